"""The numbers that steer the kernels of a fit. A χ² or a loss is for a noise scale of 1."""

import math

import numpy as np

# The corrector
CAUCHY_SCALE = 9.0  # The χ² at which a measurement has half its weight in a robust fit: 3 sigma.
REWEIGHTINGS, REWEIGHTING_GAIN = 8, 0.02  # Reweighting ends once it adds this share to the gain.
UPHILL_STEPS = 2  # Steps in a row that may raise the loss, to get round a bend of its valley.
LEAST_DAMPING = 1e-4  # The step has been cut to a quarter seven times without a gain.
ROUNDING_GAIN, QUIET_STEPS = 0.02, 4  # A long integration's rounding can hide a gain this small.
TRUSTED_GAIN = 0.5  # The partials leave out small forces, so their minimum can be this far off.
LINEAR_STEP = 1e-4  # As a share of the range, a step whose effect the partials give exactly enough.
# A rough correction ends with such a step too, unless it gains so much that the weights change.
ROUGH_TOLERANCE, LINEAR_GAIN = 0.01, 100.0
STUCK = 1000.0  # In ranging, a loss above this that a step has not halved will not come to fit.

# A trial orbit may take a step a day, and this many for encounters. One that needs more has
# fallen into orbit round a planet.
ENCOUNTER_STEPS = 400
MEASUREMENT_WORK = 0.2  # The cost of one residual, in steps of the integrator.
# The scatter of real tracklets varies tenfold from night to night, as Student's t does with these.
SCATTER_DOF = 2.0
WIDEST_SCATTER = 4.0  # Times the likely one. A hundredth of real tracklets exceed that.

# Outliers
FREE_REJECTIONS, FREE_REFITS = 12, 5  # Rounds in which a rejected measurement may come back.
HIGH_LEVERAGE = 0.1  # An outlier that bends the fit this much makes good measurements look bad.
MASKED_SHARE = 1 / 16  # One under this share of the worst χ² waits: the worst may be its cause.
WELL_MEASURED, SEVERE_DAMPING = 4, 1 / 16  # The attributable is damped only below this damping.
GROSS_OUTLIER = 4.0  # Times the limit on χ²: these are left out before the first plain fit.
LARGEST_CHI2 = 1e30  # Half a turn, at a nanoarcsecond, is less.
NOISY = 1.5  # Chance does not raise the median residual this far above what the sigmas predict.

# Candidates
FITS = 25.0  # The χ² below which a measurement is explained while the orbit is rough: 5 sigma.
AS_WELL = 9.0  # Another orbit fits as well if its χ² is within 3 sigma of the best.
CANDIDATE_MARGIN = 25.0  # Rough orbits are carried on within 5 sigma.
MOST, NEARLY_ALL = 0.6, 0.85  # Shares explained. A real record has up to 15% of bad places.

# First orbits
ENOUGH_NIGHTS, MANY_NIGHTS = 3, 10  # Three fix an orbit, and beyond ten precision counts for more.
PRECISION_WEIGHT = 0.3  # A window with sigmas five times smaller is worth one more night.
WINDOW_MEASUREMENTS = 40  # More only slow the search.
# Where in a window each triplet lies. No observation is in all, so no bad one spoils them all.
TRIPLETS = np.array([[0, 0.5, 1], [0.12, 0.45, 0.88], [0, 0.35, 0.7], [0.3, 0.65, 1]])
TRIPLETS_BY_ROW = 2  # These first ones are also placed by row, for a window with a long gap.
MAX_STARTS, SAME_RANGE = 4, 0.1  # Starts within a tenth in range converge to one orbit.
# Once an orbit fits, a start with this mean loss is not tried. It misses by tens of sigmas.
HOPELESS_START = 30.0

# Extension of the arc
SAFE_DRIFT = 0.01  # Radians along the orbit: a correction this small is nearly linear.
LEAST_GROWTH, MOST_GROWTH = 2.0, 40.0  # Of the arc in one step: few steps, and none blind.
STRAIN = 16.0  # A step that worsens a window's own fit by 4 sigma may have found a wrong minimum.
LONG_GAP = 200.0  # Days. No orbit gains or loses a revolution in less.
NOISE_CHANGE = 2.0  # The loss follows a noise scale that changes by this factor.

# Verdicts
FEWEST_FOR_SURE = 5  # Four measurements have too little to spare to tell which is an outlier.
SURE_RANGE = 0.02  # With the range known this well from several nights, no other orbit fits.
SURE_RANGE_FEW_NIGHTS = 0.002  # Three nights can have two exact solutions.
TIGHT_POSITION = 0.1  # A 1-sigma error of position beyond this share of the range is not linear.
TIGHT_ECCENTRICITY = 0.15  # Of the vector. An error of 0.1 in each part spans a population.
SURE_ECCENTRICITY = 0.01  # Below this, the prior cannot outweigh the data's word on an open orbit.

MEDIAN_CHI2 = 2 * math.log(2)  # Of two components.
