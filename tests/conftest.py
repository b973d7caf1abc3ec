import numba
import pytest

from kramp_astropy.core import signatures
from kramp_astropy.core.compiling import compiler, marks

compiler.recognise(marks.Callee)  # For the tests that compile a function of their own.


@pytest.fixture(scope="session", autouse=True)
def kernels_keep_their_signatures():
    """A call with types that are not listed would make a user wait after ``kramp compile``."""
    yield
    if not compiler.IS_DISABLED:
        for kernel, *arguments in (c for group in signatures.list_groups() for c in group.calls):
            listed = tuple(map(numba.typeof, arguments))
            others = [s for s in compiler.dispatcher_of(kernel.function).signatures if s != listed]
            assert not others, f"{kernel.__name__} was called with {others}"
