"""A harmless-looking edit can stop a loop from vectorising, and cost a factor of five."""

import re

import numba
import numpy as np
import pytest

from kramp_astropy.core.arrays import VIEWPOINT
from kramp_astropy.core.compiling import compiler
from kramp_astropy.core.iod import three_lanes, three_trials
from kramp_astropy.core.iod.problems import SightLines
from kramp_astropy.core.twobody import sky

ROWS, INDEX, LANES = np.zeros((0, 3)), np.zeros(0, np.int64), np.zeros(0)
VIEWPOINTS, TRIALS = np.zeros(0, VIEWPOINT), np.zeros(0, three_trials.TRIAL_PLANE)


@pytest.mark.parametrize(
    ("kernel", "arguments", "square_roots"),
    [
        (sky.fill_sight_lines, (ROWS, VIEWPOINTS, (INDEX, INDEX), 0.0, LANES, ROWS), 5),
        (three_lanes.refine_trials, (SightLines(VIEWPOINTS, ROWS, 0.0), TRIALS, LANES), 15),
    ],
    ids=["Kepler's equation", "three observations"],
)
def test_the_lanes_compile_to_vector_instructions(kernel, arguments, square_roots):
    fresh = numba.njit(**compiler.way().OPTIONS)(
        kernel.__wrapped__
    )  # A cached one cannot be inspected.
    fresh.compile(tuple(map(numba.typeof, arguments)))
    (code,) = fresh.inspect_llvm().values()
    assert len(re.findall(r"call <\d+ x double> @llvm\.sqrt", code)) >= square_roots
