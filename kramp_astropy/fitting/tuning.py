"""The numbers that steer a fit outside its kernels. A χ² or a loss is for a noise scale of 1."""

import math

import numpy as np

from ..core.constants import ARCSEC

# The corrector
# While the arc is short, weak priors keep a correction from running away: 300 au on the place,
# 50 km/s on the velocity, and during the search on a force the size of a lively comet's. The
# result allows a force a hundred times that. No comet lags by much over 100 days.
# These are 1/sigma of each parameter.
SEARCH_PRIOR, WEAK_PRIOR = (1 / np.repeat([300, 0.03, a, 100], [3, 3, 3, 1]) for a in (1e-8, 1e-6))
NO_PRIOR = np.zeros_like(WEAK_PRIOR)

# The gain in χ² at which each kind of correction ends, and the most evaluations that it may take.
ROUGH_END = 0.5, 25  # Within a sigma, which is enough to go on from.
EXACT_END = 1e-4, 40  # A hundredth of a sigma.
REGULARISED_END = 1e-3, 40  # A flat valley converges slowly, and its floor matters little.
RIDGE_END = 0.01, 12  # Thousands of these are made, from good starts.
RIDGE_MISFIT_SHARE = 0.02  # Most ranges fit badly, and their loss is wanted only roughly.
# These are factors on the steps that a trial orbit may take, for a final orbit and in ranging.
EXACT_ALLOWANCE, RIDGE_ALLOWANCE = 5.0, 0.25
WANDERER_ALLOWANCE = 0.05  # A minimum whose range is open is not worth following round the Earth.

# The work of a fit is counted in steps of the integrator, so that its result does not depend on the
# machine. The search may do this much, about two seconds' worth, and the rest half as much again.
# The limit grows with measurements beyond these.
WORK_LIMIT, WORK_LIMIT_MEASUREMENTS = 900_000, 1000
CALL_WORK = 30.0  # The cost of a call from Python.

# Candidates
MAX_CANDIDATES = 6  # Each costs a correction at every step.
MAX_MINIMA = 16  # Of a whole arc. Two tracklets some years apart can have an orbit for each count.

# First orbits
# Two months suit most bodies; a near one needs less, and a distant one more.
WINDOW_DAYS, WINDOWS_OF_EACH_LENGTH = (60.0, 15.0, 250.0, 1500.0, 1.0), 3
NIGHT_BEGINS = 0.25  # Days before the first observation, so that its night is not cut in two.
REVOLUTION_DAYS, WINDOW_REVOLUTIONS = 500.0, 2  # Few orbits are quicker, and long windows are rare.
POOR_START = 10.0  # A start with this noise scale waits, since extending costs far more.
MAX_EXTENDED, MAX_POOR_EXTENDED = 6, 2  # Windows that are carried to the whole arc.

# Extension of the arc
SETBACK_GROWTH, MAX_SETBACKS = 1.3, 16  # A failed step is tried again shorter, down to this.
LOST_RANGE = 0.1  # With this relative error of the range, a prediction is not linear.
NOISE_ROUNDS = 6  # The noise scale is followed through this many changes in one step.
HOPELESS_NOISE = 5000.0  # Residuals of a degree.
MAX_BRIDGES, BRIDGE_NOISE = 4, 10.0  # Bridging is dear, and useless if the old rows fit badly.
# These are enough to land within a revolution or two.
BRIDGE_RIDGES, BRIDGE_DRAWS, BRIDGE_STARTS = 3, 400, 10
BRIDGE_OLD, BRIDGE_NEW = 30, 12  # The measurements on each side that the draws are judged by.
MAX_HOPS, HOP_SIGMAS = 8, 5.0  # Steps between counts of revolutions, within the old arc's errors.

# Gaps
GAP_DAYS = 30.0  # Across a shorter one, the motion on the sky leads to the other side.
CHECKED_NIGHTS = 6  # Twice what an orbit needs. One that fits them all has no rival.
MAX_GAPS = 2  # Those that are searched, of an arc that has several.
GAP_NEAREST, GAP_FARTHEST = 2e-3, 100.0  # au. A nearer body is not on a conic round the Sun.
GAP_SPACING = 0.15  # In the logarithm of each range. The miss seldom has narrower valleys.
# It has where a body returns to one place, so a finer search follows any χ² over that of 3 sigma.
FINE_GAP_SPACING, CLEAN_CHI2 = 0.04, 11.8
GAP_REVOLUTIONS = 40  # Twenty years, for the quickest near-Earth objects.
GAP_BASIN, GAP_MISS = 2.0, 0.15  # Shares of the motion: a cell that is refined, and an orbit kept.
GAP_REFINEMENTS = 5  # Newton's steps, from a cell to within the errors of the motion.
# An orbit that passes the Earth within these au has rivals that pass much nearer, and are bent.
HIDDEN_REACH = 0.07
GAP_STARTS, GAP_FLOORS = 16, 6  # The minima that are corrected, and other points of their valleys.

# Satellites
# The days above suit orbits of months or more, as the Sun's and the giant planets' are. Those about
# a small planet are so many times quicker. One of half a day takes about that many steps a day.
QUICKER = 120.0
HILL_SPACING = 0.15  # Between ranges, as a share of the distance from the planet.
SLOWEST_SATELLITE = math.radians(1)  # A day: the Earth's, on a circle as wide as its Hill sphere.
# The least semi-major axis in km that the forces suit. They lack the air, the finer shape of a
# planet and each large moon's own pull. The Earth's is that of a period of eight hours.
LOWEST_ORBIT_KM = {"earth": 2e4, "mars": 5e4, "jupiter": 4e6, "saturn": 4e6}
LOWEST_ORBIT_KM |= {"uranus": 1.2e6, "neptune": 7e5, "pluto": 1e5}

# Radar
TIGHTENING = 10.0  # An echo's weight grows so at each step. At 10 sigma a robust loss still pulls.
# A parabola follows the transmitter to 0.001 mm/s for a second, in days. A first orbit whose round
# trip is farther out is followed by one that the echoes have corrected.
SAME_ROUND_TRIP, RADAR_PASSES = 1 / 86_400, 3

# Ranging
NEAREST, FARTHEST = 5e-5, 300.0  # au: from just above the ground to beyond any known body.
RANGE_SPACING = 0.2  # In the logarithm. The loss is smooth on this scale, away from a minimum.
AROUND_MINIMUM = np.linspace(-5, 5, 21)  # Sigmas of the range, where it is not.
FASTEST = 0.4  # au/day: more than a body has at the Sun's surface.
LINGERING = 2e-4, 0.01  # A free body leaves at over 0.3 km/s, until it is out of the Hill sphere.
LINEAR_DAYS = 30.0  # Over longer, a chord says little of the velocity.
LONGEST_RANGED_ARC = 500.0  # Days. Starts along the sight lines do not converge on a longer one.
HOPELESS_LOSS = 100.0  # Above the least loss: no prior makes up for 10 sigma.
RANGED_ON_CONICS = 12  # The measurements that a first, cheap pass over all ranges uses.
# Within this range the Earth's pull matters. Such ranges are kept if no conic has a χ² under 3 for
# each measurement, or if the arc reaches less than these days and so cannot show that pull.
PULLED_RANGE, CONIC_CHI2, BRIEF_ARC = 0.03, 3.0, 0.15
# In a day. Where the pull bends a brief arc, parallax alone moves a body six times as fast.
PULLED_RATE = math.radians(2)
RESOLVED_MINIMUM = 1.0  # A relative error of the range that needs no nodes of its own.
RIDGE_SIGMAS = 5.0  # How far to each side of its crest a ridge is taken to reach.
VELOCITY_CELL, MAX_SLICES = 0.04, 40  # Of the circular speed: the prior's finest bump in e.
BOUND_CELLS, GAUSSIAN_CELLS = 32, 14  # Across a slice: that fine among bound orbits, and 0.7 sigma.
COARSE_CELLS = 2  # A fit needs only medians, which cells of this many times the size still give.
SATELLITE_CELLS = 8  # Among those bound to a planet, whose prior is smoother.
BORROWED_SHARE = 0.05  # From each neighbouring cell, which keeps the weights of draws even.
NEGLIGIBLE_MASS = 1e-6  # A ridge with this share of the posterior would give no sample.
DRAWS_FOR_A_SAMPLE, SPARE_DRAWS = 1.3, 50  # Enough for one round if the grid is good.
SAMPLING_ROUNDS, DISTINCT_SAMPLES = 12, 0.95  # Draws go on until few samples are repeats.

# Fixed elements
SAFE_STEP = 0.5  # Of the range and of the speed: a longer step may cross the observer or the Sun.
PROJECTIONS = 12  # Enough such steps to reach the surface of held values, and three to settle.
SURFACE_MEASUREMENTS = 60  # Those by which a first look over the surface judges orbits.
SURFACE_ROUNDS = 4  # Returns to the valley of χ². Each roughly squares the relative miss.
SURFACE_DRAWS = 100  # With the crests, they show each stretch of the surface that fits.
SURFACE_OVERSAMPLING = 3  # Draws for a sample, since some cannot reach the surface and still fit.
MAX_PLANE_REVOLUTIONS = 20  # Between a pair of observations. More cannot be told apart.
SMALLEST_ROUND = 0.2  # Of the first. A later round grows with the repeats that it has to mend.

# The lag of a force
# A lag needs a term of this many sigmas: on made-up comets, weaker ones gave it too small an error.
CLEAR_FORCE, UNSEEN_LAG = 5.0, 50.0  # An error of so many days is the spread of comets' lags.
TRIAL_LAGS = -60.0, 60.0  # Days. With zero, one of these is near the lag of any known comet.

# Magnitudes
SLOPE_NIGHTS, SLOPE_ROUNDS = 10, 6  # With fewer nights, their scatter is too poorly known.
# G shapes the curve near opposition, so it needs phases there and well away.
NEAR_OPPOSITION, PHASE_RANGE = math.radians(10), math.radians(15)
DISTANCE_RATIO = 1.25  # A usual comet changes by a magnitude over this range of distances.
# The least and the most that bodies have, and an error at which the usual value is as good.
G_LIMITS, K1_LIMITS = (-0.2, 0.8, 0.08), (-10.0, 50.0, 3.0)
MOST_PERSISTENCE = 0.95  # Of the misses from night to night. At 1 the error would be infinite.
# A night is left out if it misses by this many median misses, or 4 sigma, and this many magnitudes.
OUTBURST, LEAST_OUTBURST = 6.0, 0.3

# Verdicts
OTHER_RANGE = 0.5  # An orbit whose range differs by this share is clearly another.
PLAUSIBLE_PRIOR, CENTRAL_SHARE = 0.2, 0.8  # A least-squares orbit this common and central is kept.
LIKELY_SHARE = 0.05  # Parallax can make a sharp minimum close by, where few bodies are.
LINEAR_POSITION = 1e-4  # Errors under this share of the distance are too small for motion to bend.
HOPELESS_MISS = 1800 * ARCSEC  # No telescope errs by half a degree.
MISIDENTIFIED_CHI2 = 100.0  # A designation whose median is 10 sigma off is another object.
# With this few degrees of freedom, residuals of 10 sigma or under 75% used leave no orbit to trust.
FEW_DEGREES, INCREDIBLE_NOISE, LEAST_USED = 10, 10.0, 0.75
DOUBTFUL_NOISE = 3.0  # Weights are seldom wrong by more than a factor of two.
# Residuals, since 1900 and before.
BEYOND_TELESCOPES, BEYOND_OLD_TELESCOPES = 10 * ARCSEC, 30 * ARCSEC
SYSTEMATIC_SIGMAS, SYSTEMATIC_SIGNIFICANCE = 1.2, 3.0  # Star catalogues alone leave under a sigma.
SYSTEMATIC_NIGHTS = 8  # With fewer, a trend is looked for from one measurement to the next.
END_REJECTED, END_NIGHTS = 5, 3  # One observer's bad run is seldom so long.
END_SPAN = 0.25  # A shorter one matters if the arc would be this much longer with it.
# The orbit rests on rows whose loss multiplies its errors so.
ONE_MEASUREMENT, ONE_NIGHT = 20.0, 3.0
FORCE_SIGMAS = 6.0  # Twice the false force that the errors of two centuries give Ceres.
UNSEEN_FORCE = 5e-7  # au/day². With a larger error, not even the force on 1I would show.
FASTEST_VISITOR = 100 / 1731.457  # 100 km/s in au/day. Nearby stars pass at 30 to 60.
SATELLITE_CHECKS = 8  # Places at which a satellite must keep to its planet; parallax parts them.
FOREGROUND = 0.75  # Of a planet's distance. The main belt lies within this share of Jupiter's.
PAST_MAIN_BELT = 3.9  # au from the Sun. A body that is surely nearer is no giant planet's moon.
SATELLITE_RATE = math.radians(120)  # A day. A natural body keeps up 5° an hour only as it strikes.
DEEP_GRAVITY = 0.01  # A planet's pull that has changed a by this share shows in its third digit.
