import sys

import numba
import pytest


@pytest.fixture(scope="session", autouse=True)
def kernels_keep_their_signatures():
    """A call with types that are not listed would make a user wait after ``kramp compile``."""
    yield
    if "kramp_astropy.core.compiling.compiler" in sys.modules:
        from kramp_astropy.core import signatures
        from kramp_astropy.core.compiling import compiler

        for kernel, *arguments in (c for group in signatures.list_groups() for c in group.calls):
            listed = tuple(map(numba.typeof, arguments))
            others = [s for s in compiler.kernel_dispatcher(kernel).signatures if s != listed]
            assert not others, f"{kernel.__name__} was called with {others}"
