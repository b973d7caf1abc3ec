"""Collocation at eight Gauss-Legendre nodes: order 16 at the end of a step and 10 within it.

Each node is a lane. An array of accelerations has a row for each coordinate.
"""

import numpy as np
from numpy.polynomial import Polynomial

from ..arrays import Floats
from ..compiling.lanes import WIDTH, Lanes, Vectors, get, multiply_add, same
from ..compiling.marks import inlined

# For each node, its Lagrange polynomial integrated once and twice. The argument runs from −1 to
# 1 across the step, where powers are well conditioned.
_GAUSS: tuple[Floats, Floats] = np.polynomial.legendre.leggauss(WIDTH)
_ROOTS, _WEIGHTS = _GAUSS[0], _GAUSS[1] / 2
_LAGRANGE = [Polynomial.fromroots(np.delete(_ROOTS, j)) for j in range(WIDTH)]
_LAGRANGE = [basis / basis(root) for basis, root in zip(_LAGRANGE, _ROOTS, strict=True)]
_ONCE = np.array([[*basis.integ(lbnd=-1).coef, 0] for basis in _LAGRANGE], float).T.copy() / 2
_TWICE = np.array([basis.integ(2, lbnd=-1).coef for basis in _LAGRANGE], float).T.copy() / 4

NODES = 0.5 * (_ROOTS + 1)
"""As shares of the step."""
ONCE_TO_NODES = (np.vander(_ROOTS, WIDTH + 2, increasing=True) @ _ONCE).T.copy()
TWICE_TO_NODES = (np.vander(_ROOTS, WIDTH + 2, increasing=True) @ _TWICE).T.copy()


@inlined
def integrate(matrix: Floats, accelerations: Floats, row: int) -> Vectors:
    """Integrate three rows from the start of a step of length 1 to each node."""
    x = y = z = same(0.0)
    for k in range(WIDTH):
        weights = get(matrix, k)
        x = multiply_add(weights, accelerations[row, k], x)
        y = multiply_add(weights, accelerations[row + 1, k], y)
        z = multiply_add(weights, accelerations[row + 2, k], z)
    return x, y, z


@inlined
def weights_at(share: float) -> tuple[Lanes, Lanes]:
    """Return the weights that integrate once and twice, up to a share of a step of length 1."""
    if share == 1:  # Rounding in the polynomials would add up from step to step.
        return get(_WEIGHTS, 0), get(_WEIGHTS, 0) * (1 - get(NODES, 0))
    once = twice = same(0.0)
    for power in range(WIDTH + 1, -1, -1):
        once = multiply_add(once, 2 * share - 1, get(_ONCE, power))
        twice = multiply_add(twice, 2 * share - 1, get(_TWICE, power))
    return once, twice
