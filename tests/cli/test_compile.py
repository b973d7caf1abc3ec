from kramp_astropy.core import building, signatures
from kramp_astropy.core.compiling import compiler


def test_every_kernel_is_in_the_cache_afterwards(kramp):
    code, out, _ = kramp("compile")
    assert (code, str(building.common_cache_folder()) in out) == (0, True)
    assert all(
        compiler.is_cached(c[0].function) for group in signatures.list_groups() for c in group.calls
    )


def test_no_folder_is_an_error(kramp, monkeypatch):
    monkeypatch.setattr(compiler, "cache_folder", lambda kernel: None)
    kramp("compile").fails(2, "NUMBA_CACHE_DIR")


def test_code_that_is_not_saved_is_an_error(kramp, monkeypatch):
    monkeypatch.setattr(compiler, "is_cached", lambda kernel: False)
    kramp("compile", "--processes", 1).fails(2, "could not be saved")
