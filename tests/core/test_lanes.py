"""The machine code of lanes, against their definitions in numpy."""

import numba
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from kramp_astropy.core.compiling import compiler
from kramp_astropy.core.compiling.lanes import (
    choose,
    exceeds,
    floor,
    gather,
    get,
    largest,
    put,
    same,
    sqrt,
    total,
)
from kramp_astropy.core.lane_vectors import larger


def every_operation(given, single, found):
    a, b = get(given, 0), get(given, 1)
    put(found, 0, (a + b) * 2 - (1 - a) / (b * b + 1.5))
    put(found, 1, sqrt(larger(a, -a)) + get(single, 1))
    put(found, 2, choose(a, b, floor(a), 3))
    put(found, 3, gather(given, floor(larger(-larger(-a, -7), 0)), 5))
    put(found, 4, same(total(a)))
    put(found, 5, same(largest(b)))
    put(found, 6, same(exceeds(a, b)))


COMPILED = numba.njit(**compiler.way().OPTIONS)(every_operation)


@settings(deadline=None)
@given(arrays(float, 16, elements=st.floats(-20, 20)))
def test_every_operation_has_the_bits_of_its_definition(numbers):
    found, expected = np.empty((2, 7, 8))
    COMPILED(numbers, numbers.astype(np.float32), found)
    every_operation(numbers, numbers.astype(np.float32), expected)
    assert_array_equal(found, expected)
