"""The compile cache, on a copy of the core with a kernel added, and what numba must keep doing."""

import importlib
import pkgutil
import shutil

import numba
import numpy as np
import pytest

import kramp_astropy
from kramp_astropy.core import signatures
from kramp_astropy.core.compiling import compiler, marks, plain

from ..processes import PACKAGE, run_python

CALLEE = "from ..compiling.marks import compiled\n\n@compiled\ndef answer():\n    return {}\n"
CALLER = (
    "from .lsq.callee import answer\nfrom .compiling.marks import kernel\n\n"
    "@kernel\ndef ask():\n    return answer()\n"
)
SIGNATURES = """
from types import SimpleNamespace as Group
from . import caller, other

def list_groups():
    return [Group(seconds=1, for_fits=True, calls=[(f,)]) for f in (caller.ask, other.ask_again)]
"""
ASK = """
    import logging, sys
    logging.basicConfig(stream=sys.stdout, level=logging.INFO, format="%(message).9s")
    logging.getLogger().handlers[0].addFilter(lambda record: "tested" not in record.msg)
    from copied.caller import ask
    print(ask())
"""
IS_CACHED = """
    from copied import caller
    from copied.compiling import compiler
    print(compiler.is_cached(caller.ask.function))
"""
UNTESTED = """
    import numba
    numba.__version__ = "99.0.0"
"""
only_fast = pytest.mark.skipif(compiler.way() is plain, reason="this numba is not a tested one")


@pytest.fixture
def core(tmp_path):
    folder = tmp_path / "copied"
    shutil.copytree(PACKAGE / "core", folder, ignore=shutil.ignore_patterns("__pycache__"))
    (folder / "lsq" / "callee.py").write_text(CALLEE.format(1))
    (folder / "caller.py").write_text(CALLER)
    return folder


def test_the_cache_is_reused_until_a_callee_in_a_subfolder_changes(core):
    assert run_python(ASK, root=core.parent).split() == ["compiling", "1"]
    assert run_python(ASK, root=core.parent).split() == ["1"]
    (core / "lsq" / "callee.py").write_text(CALLEE.format(22))
    assert run_python(ASK, root=core.parent).split() == ["compiling", "22"]
    assert len(list(core.rglob("*.nbi"))) == 1  # The first version's files are gone.


def test_an_untested_numba_is_used_through_its_public_interface(core):
    (core / "compiling" / "fast.py").unlink()
    (core / "compiling" / "cache.py").unlink()
    ask = UNTESTED + ASK.replace(".9s", "s").replace('"tested" not in record.msg', "True")
    said, compiling, answer = run_python(ask, root=core.parent).splitlines()
    assert "99.0.0 is not a tested release" in said
    assert (compiling[:9], answer) == ("compiling", "1")
    assert run_python(ask, root=core.parent).splitlines() == [said, "1"]
    (core / "lsq" / "callee.py").write_text(CALLEE.format(22))
    assert run_python(ask, root=core.parent).split()[-1] == "22"


PREDICT = """
    import astropy.units as u, numpy as np
    from astropy.time import Time
    import kramp_astropy as kramp
    orbit = kramp.OrbitalElements(
        q=0.9 * u.au, e=0.4, incl=5 * u.deg, node=80 * u.deg, argper=280 * u.deg, model="planets",
        Tp=Time("2025-01-01", scale="tdb"), epoch=Time("2025-01-01", scale="tdb"),
        covariance=1e-16 * np.eye(6),
    )
    later = orbit.propagate(Time("2026-01-01", scale="tdb"))
    print(later.q.value.hex(), later.covariance.tobytes().hex())
"""


@only_fast
def test_the_plain_way_gives_the_same_bits(tmp_path):
    assert run_python(UNTESTED + PREDICT, NUMBA_CACHE_DIR=str(tmp_path)) == run_python(PREDICT)


def test_a_fit_runs_with_compiling_disabled():
    fit = """
    obstime = Time(np.linspace(60500, 60540, 6), format="mjd")
    seen = kramp.sky_position(orbit, obstime, observer="G96")
    fit = kramp.fit_orbit(seen, observer="G96", epoch=orbit.epoch)
    print(fit.elements.q.value, fit.well_constrained)
    """
    q, is_sure = run_python(PREDICT + fit, NUMBA_DISABLE_JIT="1").split()[-2:]
    assert (float(q), is_sure) == (pytest.approx(0.9, abs=1e-6), "True")


DAMAGE = {
    "cut short": lambda data: data[: len(data) // 2],
    "empty": lambda data: b"",
    "zeros within": lambda data: data[:-600] + bytes(300) + data[-300:],
}


@only_fast
@pytest.mark.parametrize(
    ("suffix", "damage"),
    [("nbc", "cut short"), ("nbc", "zeros within"), ("nbi", "cut short"), ("nbi", "empty")],
)
def test_a_damaged_cache_is_rebuilt(core, suffix, damage):
    run_python(ASK, root=core.parent)
    (path,) = core.rglob(f"*.{suffix}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert run_python(IS_CACHED, root=core.parent) == "False"
    assert run_python(ASK, root=core.parent).split()[-2:] == ["compiling", "1"]
    assert run_python(ASK, root=core.parent).split() == ["1"]


@only_fast
def test_a_full_disk_only_costs_time(core):
    pytest.importorskip("resource")
    limited = f"""
    import resource, signal
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
    {ASK}"""
    found = run_python(limited, root=core.parent, PYTHONDONTWRITEBYTECODE="1")
    assert found.split() == ["compiling", "1"]
    assert (len(list(core.rglob("*.nbi"))), len(list(core.rglob("*.nbc")))) == (1, 0)
    assert run_python(IS_CACHED, root=core.parent) == "False"
    assert run_python(ASK, root=core.parent).split() == ["compiling", "1"]


@only_fast
@pytest.mark.parametrize("named", [False, True])
def test_a_cache_that_cannot_be_written_is_still_read(core, named):
    """So it is in a container image that another user runs."""
    folder = {"NUMBA_CACHE_DIR": str(core.parent / "cache")} if named else {}
    run_python(ASK, root=core.parent, **folder)
    # Permissions do not stop the superuser, so numba's trial of a folder is made to fail.
    read_only = f"""
    import tempfile, unittest.mock
    tempfile.TemporaryFile = unittest.mock.Mock(side_effect=PermissionError)
    {ASK}"""
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), str(core.parent))
    assert run_python(read_only, root=core.parent, **folder, **homes).split() == ["1"]


def test_two_kinds_of_processor_share_no_file(core):
    """With one index for both, two that compile at once can be given each other's code."""
    run_python(ASK, root=core.parent)
    assert run_python(ASK, root=core.parent, NUMBA_CPU_NAME="generic").split() == ["compiling", "1"]
    assert len(list(core.rglob("*.nbi"))) == 2


def test_an_interrupt_while_machine_code_is_made_is_not_lost(core):
    """It arrives in the next Python to run, which is a callback that cannot raise."""
    code = """
        import signal
        from numba.core.codegen import JITCodeLibrary
        from copied import caller

        def interrupt(module, buffer):
            if module.name.startswith("ask"):
                signal.raise_signal(signal.SIGINT)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        JITCodeLibrary._object_compiled_hook = interrupt
        try:
            print(caller.ask())
        except KeyboardInterrupt:
            print("interrupted")
    """
    assert run_python(code, root=core.parent) == "interrupted"


def test_every_kernel_is_listed_once():
    prefix = f"{kramp_astropy.__name__}."
    names = [found.name for found in pkgutil.walk_packages(kramp_astropy.__path__, prefix)]
    modules = [importlib.import_module(name) for name in names if ".core." in name]
    kernels = {
        x for module in modules for x in vars(module).values() if isinstance(x, marks.Kernel)
    }
    listed = [call[0] for group in signatures.list_groups() for call in group.calls]
    assert sorted(listed, key=id) == sorted(kernels, key=id)


def test_groups_are_built_in_several_processes(core):
    (core / "signatures.py").write_text(SIGNATURES)
    (core / "other.py").write_text(CALLER.replace("ask", "ask_again"))
    code = """
        from copied import building, caller, other
        from copied.compiling import compiler, marks
        with marks.built_by(lambda: print(building.build(2, only_fits=True))):
            print(caller.ask(), len(compiler.dispatcher_of(other.ask_again.function).signatures))
        print(compiler.is_cached(other.ask_again.function), other.ask_again())
    """
    assert run_python(code, root=core.parent).split() == ["True", "1", "0", "True", "1"]
    assert run_python(code, root=core.parent).split() == ["1", "0", "True", "1"]


def test_no_writable_folder(core):
    # A file in the way stops even the superuser, whom permissions do not.
    blocked = core / "__pycache__"
    blocked.touch()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), str(blocked))
    assert run_python(ASK, root=core.parent, **homes).split() == ["compiling", "1"]
    assert not list(core.parent.rglob("*.nbi"))


@only_fast
def test_numba_still_compiles_without_its_runtime():
    """``_nrt`` is private. If it were ignored, every array passed would cost a reference count."""
    with pytest.raises(Exception, match="NRT"):
        numba.njit(**compiler.way().OPTIONS)(lambda: np.zeros(3))()


@only_fast
def test_numba_still_compiles_a_callee_once_for_all_constants():
    """This rests on a subclass of numba's type of dispatchers."""
    double = marks.compiled(lambda x: 2 * x)
    assert numba.njit(**compiler.way().OPTIONS)(lambda: double(1) + double(2))() == 6
    assert len(numba.typeof(double).dispatcher.signatures) == 1


@only_fast
def test_numba_still_makes_no_machine_code_for_a_callee():
    """This rests on a subclass of numba's libraries."""
    triple = marks.compiled(lambda x: 3 * x)
    assert numba.njit(**compiler.way().OPTIONS)(lambda: triple(2))() == 6
    (result,) = numba.typeof(triple).dispatcher.overloads.values()
    assert isinstance(result.library, compiler.way()._CalleeLibrary)
