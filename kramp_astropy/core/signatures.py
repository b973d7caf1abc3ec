"""Every kernel, with arguments of the types that it is called with, so that it can be built ahead.

A test fails if a kernel is missing here, or is called with other types.
"""

from typing import Any, NamedTuple

import numpy as np

from . import population
from .arrays import N_PARAMETERS, VIEWPOINT
from .iod import gap, one, plane, three, three_lanes, three_trials, two
from .iod.problems import SightLines, make_roots
from .linking import field, growth, pairing, partners
from .lsq import common_case, corrector, errors, extension, outliers, radar, windows
from .lsq.measurements import MEASUREMENT
from .nbody import chebyshev, earth, encounters, propagation
from .nbody.forces import Dynamics
from .nbody.integrator import make_integrator
from .twobody import conics, moid, sky


class Group(NamedTuple):
    """Kernels that share callees, and so compile faster in one process."""

    seconds: float
    """About how long that takes, which decides how groups are shared among processes."""
    for_fits: bool
    calls: list[tuple[Any, ...]]
    """Each is a kernel, then its arguments."""


def list_groups() -> list[Group]:
    """Return all the kernels."""
    f1, f2, f3, flags = *(np.zeros((1,) * ndim) for ndim in (1, 2, 3)), np.zeros(1, bool)
    i1, i2 = np.zeros(1, np.int64), np.zeros((1, 1), np.int64)
    views, rows, trials, objects = (
        np.zeros(1, kind) for kind in (VIEWPOINT, MEASUREMENT, three.TRIAL_PLANE, common_case.CASE)
    )
    ends, joins, pair_trials = (np.zeros(1, kind) for kind in (gap.END, gap.JOIN, two.TRIAL))
    words, asteroids = np.zeros(1), np.zeros((1, 1, 1, 1), np.float32)
    words.flags.writeable = asteroids.flags.writeable = False
    tables = chebyshev.PlanetTables(words, f3, asteroids)
    integrator = make_integrator(Dynamics(0, False, (0.0,) * 5, 0.0, tables, (0.0, 0.0)), 0)
    lines, roots = SightLines(views, f2, 0.0), make_roots(1, 1, 1)

    policy, orbit = corrector.Policy(f1, 0.0, 0.0, 0, 0.0, 0.0, False), errors.Estimate(f1, f2, f2)
    method, work = corrector.Method(0.0, f2, policy, 0.0), corrector.make_workspace(1, 1)
    outcomes = corrector.make_outcomes(np.zeros((1, N_PARAMETERS)), 1)
    cases = common_case.Cases(objects, f3, i2, rows, f1, f1, i1, rows, outcomes, f1)
    policies = common_case.Policies(policy, policy, policy)
    scratch = common_case.Scratch(integrator, work, outcomes, f2)
    batch = propagation.Batch(f2, f1, f3, i1)

    corrections = [
        (common_case.fit_common_cases, integrator, cases, policies, scratch, work, outcomes),
        (corrector.correct, integrator, rows, method, work, outcomes),
    ]
    first_orbits = [
        (three_trials.list_trials, lines, 0, f1, trials, i1),
        (three_lanes.refine_trials, lines, trials, f1),
        (three._keep_orbits, lines, 0, trials, roots, f1),
        (conics._to_states, f2, i1, f1, f2),
        (conics._to_elements, f2, f1, f2),
        (population._fill_densities, f2, f1, population.make_vicinity(np.zeros(6)), f1),
        (moid.least_distances, f2, f2, f1),
    ]
    stages = [
        (windows.best_stretches, rows, i1, 0.0, i2),
        (windows.choose_triplets, f1, i1, i2),
        (errors.drift_rate, orbit),
        (errors.eccentricity, orbit),
        (errors.has_tight_positions, orbit, work.track, flags, 0.0),
        (errors.differ, f1, f2, f2, f1),
        (extension.explains_nearly_all, f1, i1),
        (outliers.noise_scale, f1),
        (outliers.revise_used, work.problem, f1, 0, f2),
        (corrector.displace_each, f1, f2, f2, 0.0, f1, f2),
    ]
    paths = [
        (propagation.follow_each, integrator, batch, views, work.track, i1),
        (chebyshev.fill_states, tables, i1, f1, f2),
        (earth.fill_viewpoints, tables, f1, f2, views, i1),
        (earth.turn_sites, f3, i1, f1, f2, f2),
    ]
    others = [
        (sky.fill_sight_lines, f2, views, (i1, i1), 0.0, f1, f2),
        (sky.arctangent_arguments, f2, f3),
        (plane.cut_planes, lines, f2, f2, i1),
        (one._solve, lines, f2, roots),
        (two._solve, lines, f2, (0, False), (f2, f2), roots, pair_trials),
        (radar.echo_residuals, rows, f2, False, f1),
    ]
    watch, starts = encounters.Watch(f1, f2), encounters.Paths(f2, f1, f3, f2, f3, f1)
    log = encounters.Log(np.zeros(1, encounters.ENCOUNTER), f3, i1)
    seen, pairs = np.zeros(1, pairing.DETECTION), np.zeros(1, pairing.PAIRING)[0]
    sky_field = field.index_field(np.ones(1, field.ATTRIBUTABLE), i1)
    allowed, room = partners.Hypotheses(0.0, 0.0, 0.0, 0.0, 0.0), growth.make_work()
    linking = [
        (pairing._mark_still, seen, sky_field.trees, pairs, flags),
        (pairing._find_tracklets, seen, sky_field.trees, 0, 0.0, i2, pairs),
        (growth.search, sky_field, i1, allowed, flags, room, room[0]),
        (growth.extend, sky_field, room, room[0]),
    ]
    return [
        Group(15, False, linking),
        Group(16, True, corrections),
        Group(7, True, first_orbits),
        Group(7, True, paths),
        Group(3, True, stages),
        Group(5, False, others),
        Group(2, False, [(gap.join_ends, ends, 0.0, joins, pair_trials)]),
        Group(7, False, [(encounters.watch_each, integrator, watch, starts, log)]),
    ]
