import gzip
import io
import subprocess
import sys

import pytest

from kramp_astropy.observations import read_observations
from kramp_astropy.tabular import sources

from ..observations.samples import read, record

DATA = (record() + "\n").encode() * 20


class Pipe:
    """A stream that can only be read, and gives a little at a time."""

    def __init__(self, data):
        self._stream = io.BytesIO(data)

    def read(self, size):
        return self._stream.read(min(size, 7))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_an_unseekable_stream(pack):
    assert len(read_observations(Pipe(pack(DATA)))) == 20


def test_lines_keep_their_numbers_across_chunks(monkeypatch):
    monkeypatch.setattr(sources, "_CHUNK", 200)
    assert read_observations(io.BytesIO(DATA))["line"].tolist() == list(range(1, 21))
    with pytest.raises(ValueError, match="line 21: longer"):
        read_observations(io.BytesIO(DATA + b"x" * 100_001))


def test_limits_on_size(monkeypatch, tmp_path):
    monkeypatch.setattr(sources, "MAX_BYTES", 1000)
    (tmp_path / "big").write_bytes(DATA)
    for source in (tmp_path / "big", Pipe(DATA)):
        with pytest.raises(ValueError, match="larger than the limit"):
            read_observations(source)
    with pytest.raises(ValueError, match="larger when unpacked than the limit"):
        read_observations(Pipe(gzip.compress(DATA)))


def test_limits_on_lines():
    with pytest.raises(ValueError, match="line 2: longer than the limit of 100,000 characters"):
        read(record(), "x" * 100_001)
    with pytest.raises(ValueError, match="limit of 10,000,000 lines"):
        read(record(), "\n" * 10_000_000)


@pytest.mark.parametrize(
    ("stream", "message"),
    [
        (io.BytesIO(gzip.compress(DATA)[:-10]), "cannot be unpacked"),
        (io.BytesIO(b"PK\x03\x04 and so on"), "not a readable workbook"),
        (io.TextIOWrapper(io.BytesIO(gzip.compress(DATA)), "utf-8"), "use mode 'rb'"),
    ],
)
def test_unreadable_streams(stream, message):
    with pytest.raises(ValueError, match=message):
        read_observations(stream)


def test_paths_that_are_not_files(tmp_path):
    with pytest.raises(ValueError, match="a folder"):
        read_observations(tmp_path)
    with pytest.raises(FileNotFoundError):
        read_observations(tmp_path / "absent.obs")


def test_reading_standard_input_loads_nothing_heavy():
    script = (
        "import sys; from kramp_astropy.observations import read_observations as read;"
        "print(len(read(sys.stdin)), {'astroquery', 'numba', 'matplotlib'} & set(sys.modules))"
    )
    output = subprocess.check_output([sys.executable, "-c", script], input=DATA)
    assert output.strip() == b"20 set()"
