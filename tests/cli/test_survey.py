import csv
import errno
import filecmp
import json
import signal
import socket
import sys
import time
from pathlib import Path
from unittest.mock import Mock

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable, vstack

from kramp_astropy import (
    OrbitalElements,
    fit_orbit,
    fit_orbits,
    read_observations,
    write_observations,
)
from kramp_astropy.cli import survey
from kramp_astropy.cli.runs import Journal

from ..reference import MAIN_BELT, draw_conic, nights, observation_table
from .conftest import start

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and file locks")
# One object is named like a formula.
pytestmark = pytest.mark.filterwarnings("ignore:the file is not valid ADES")


@pytest.fixture(scope="module")
def objects():
    rng, days = np.random.default_rng(8), nights(9000.0, [0, 20, 50], per_night=2)
    conics = [draw_conic(rng, "main-belt", 9000.0) for _ in range(4)]
    return [observation_table(conic, days, noise=0.1, rng=rng) for conic in conics]


def write_survey(path, objects, names):
    table = vstack(objects)[np.arange(6 * len(names)) % (6 * len(objects))]
    table["designation"] = np.repeat(names, 6)
    write_observations(table[:-5], path)  # The last object has one observation, and no orbit.
    return path


@pytest.fixture(scope="module")
def small(objects, tmp_path_factory):
    return write_survey(
        tmp_path_factory.mktemp("small") / "s.psv", objects, ["b", "=1+1", "c", "a"]
    )


@pytest.fixture(scope="module")
def large(objects, tmp_path_factory):
    names = [f"t{n}" for n in range(80)]
    return write_survey(tmp_path_factory.mktemp("large") / "s.psv", objects, names)


def finish(*arguments):
    with start(*arguments) as run:
        _, err = run.communicate()
    assert run.returncode == 0, err
    return err.decode()


@pytest.fixture(scope="module")
def unbroken(large, small):
    fit_orbits(small)  # Each of the runs that are compared then finds the core compiled.
    path = large.with_name("unbroken.json")
    finish("fit", large, "--all", "-o", path)
    return path


def interrupt_after(count, monkeypatch):
    append, lines = Journal.append, iter(range(count + 1))

    def failing(self, entry):
        if next(lines, None) is None:
            monkeypatch.setattr(Journal, "append", append)
            raise KeyboardInterrupt
        append(self, entry)

    monkeypatch.setattr(Journal, "append", failing)


def test_a_row_for_each_object(kramp, small, tmp_path):
    lines = kramp("fit", small, "--all").out.splitlines()
    assert [line.split()[:2] for line in lines[1:5:3]] == [["b", "ok"], ["a", "failed"]]
    assert "too few distinct times" in lines[4]
    assert lines[5] == "4 objects: 3 ok, 1 failed"
    assert kramp("fit", small, "--all", "--threads", 2, "-o", "o.ecsv").out == lines[5] + "\n"
    assert (QTable.read("o.ecsv")["q"][:3] == fit_orbits(small)["q"][:3]).all()
    assert [path.name for path in tmp_path.iterdir()] == ["o.ecsv"]


@pytest.mark.filterwarnings("ignore::kramp_astropy.OrbitWarning")
@pytest.mark.parametrize("name", ["o.csv", "o.json", "o.ecsv"])
def test_the_orbits_can_be_read_again(kramp, small, name):
    kramp("fit", small, "--all", "-o", name)
    orbits, expected = OrbitalElements.read(name), fit_orbits(small)[:3]
    assert (orbits.name.tolist(), orbits.model) == (["b", "=1+1", "c"], "planets")
    np.testing.assert_array_equal(orbits.covariance, expected["covariance"])


def test_a_name_is_no_formula(kramp, small):
    kramp("fit", small, "--all", "-o", "o.csv")
    rows = list(csv.DictReader(Path("o.csv").read_text().splitlines()))
    assert [row["designation"] for row in rows] == ["b", "'=1+1", "c", "a"]
    assert rows[3]["e"] == ""


@pytest.mark.parametrize(
    ("fault", "words"),
    [(OSError(5, "Input/output error"), "Input/output"), (MemoryError, "memory")],
)
def test_a_fault_of_the_machine_keeps_the_journal(kramp, small, monkeypatch, fault, words):
    with monkeypatch.context() as patch:
        patch.setattr("kramp_astropy.fitting.stages.conclude_common", Mock(side_effect=fault))
        kramp("fit", small, "--all", "-o", "o.ecsv").fails(2, words)
    assert [path.name for path in Path().iterdir()] == ["o.ecsv.journal"]
    assert "3 ok, 1 failed" in kramp("fit", small, "--all", "-o", "o.ecsv", "--resume").out


def test_no_orbit_at_all(kramp):
    assert kramp("fit", "--all", stdin="name,mjd,ra,dec,stn\na,60000,1,2,G96").code == 3


@pytest.mark.parametrize("tail", [b"", b'{"designation": "c", "n_o', b"\0\0\0\n{}\n"])
def test_resume_after_ctrl_c_and_a_torn_line(kramp, small, monkeypatch, tail):
    kramp("fit", small, "--all", "-o", "whole.ecsv")
    arguments = "fit", small, "--all", "-o", "o.ecsv"
    interrupt_after(2, monkeypatch)
    code, _, err = kramp(*arguments)
    assert (code, Path("o.ecsv").exists()) == (130, False)
    assert "2 of 4 fits are saved" in err
    with Path("o.ecsv.journal").open("ab") as journal:
        journal.write(tail)

    kramp(*arguments).fails(2, "pass --resume")
    kramp(*arguments, "--resume", "--sigma", 1).fails(2, "other observations, options")
    interrupt_after(0, monkeypatch)
    assert "resuming after 2 of 4" in kramp(*arguments, "--resume").err
    assert "resuming after 3 of 4" in kramp(*arguments, "--resume", "--threads", 2).err
    assert filecmp.cmp("o.ecsv", "whole.ecsv", shallow=False)
    kramp(*arguments, "--resume").fails(2, "o.ecsv exists")


def test_resume_when_only_the_output_is_missing(kramp, small, monkeypatch):
    def full(*args):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(survey, "deliver", full)
        kramp("fit", small, "--all", "-o", "o.csv").fails(2, "No space left")
    assert "resuming after 4 of 4" in kramp("fit", small, "--all", "-o", "o.csv", "--resume").err
    assert len(Path("o.csv").read_text().splitlines()) == 5


def test_resume_refuses_changed_observations(kramp, small, monkeypatch):
    interrupt_after(1, monkeypatch)
    kramp("fit", "--all", "-o", "o.csv", stdin=small.read_text())
    changed = small.read_text().replace("|500|", "|G96|", 1)
    kramp("fit", "--all", "-o", "o.csv", "--resume", stdin=changed).fails(2, "other observations")
    assert kramp("fit", "--all", "-o", "o.csv", "--overwrite", stdin=changed).code == 0


@posix
def test_one_run_at_a_time(kramp, small):
    other = Journal(Path("o.csv.journal"))
    kramp("fit", small, "--all", "-o", "o.csv", "--resume").fails(2, "another run")
    other.close()


@posix
@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT"])
def test_resume_after_a_real_signal(large, unbroken, tmp_path, monkeypatch, how):
    monkeypatch.chdir(tmp_path)
    arguments, journal = ("fit", large, "--all", "-o", "o.json"), Path("o.json.journal")
    with start(*arguments, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as run:
        while run.poll() is None and not (journal.exists() and journal.stat().st_size > 5000):
            time.sleep(0.005)
        run.send_signal(getattr(signal, how))
        _, err = run.communicate()
    assert run.returncode == {"SIGKILL": -9, "SIGINT": 130}[how]
    assert b"Traceback" not in err
    assert not Path("o.json").exists()
    saved = journal.read_bytes().count(b"\n") - 1
    assert f"resuming after {saved} of 80" in finish(*arguments, "--resume")
    assert filecmp.cmp("o.json", unbroken, shallow=False)
    assert len(json.loads(Path("o.json").read_text())["rows"]) == 80


def test_a_scheduler_that_does_not_answer(kramp, small, tmp_path):
    pytest.importorskip("distributed")  # Its settings must be loaded before they are changed.
    dask = pytest.importorskip("dask")
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        kramp("fit", small, "--all", "-o", "o.csv", "--scheduler", address).fails(5, address)
    kramp("fit", small, "--all", "--scheduler", "tpc://127.0.0.1:1").fails(2, "an address such as")
    assert not list(tmp_path.iterdir())


def test_on_a_dask_cluster(kramp, small):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "processes": False, "protocol": "tcp"}
    with distributed.LocalCluster(**options, dashboard_address="127.0.0.1:0") as cluster:
        address = cluster.scheduler_address
        there = kramp("fit", small, "--all", "--json", "--scheduler", address).json
        assert cluster.scheduler.n_tasks > 0
    assert there == kramp("fit", small, "--all", "--json").json


def test_all_residuals_are_saved_and_earlier_orbits_are_a_start(kramp, small):
    observations = read_observations(small)
    rng, days = np.random.default_rng(1), nights(9000.0, [0, 10, 20, 35, 50])
    stray = observation_table(MAIN_BELT, days, noise=0.1, rng=rng)[::-1]
    stray["dec"][3] += 20 * u.arcsec
    write_observations(vstack([stray, observations], metadata_conflicts="silent"), "all.psv")
    assert kramp("fit", small, "--all", "-o", "old.ecsv").code == 0
    options = "--all --initial old.ecsv -o new.ecsv --residuals rows.ecsv"
    run = kramp("fit", "all.psv", *options.split())
    assert "no residuals for 1 observation with no orbit" in run.err
    rows = QTable.read("rows.ecsv")
    assert rows["designation"].tolist() == ["2020 AB"] * 15 + [*observations["designation"][:-1]]
    assert np.flatnonzero(~rows["used"]).tolist() == [3]
    assert rows["n_sigma"][3] == pytest.approx(200, abs=4)
    own = fit_orbit(read_observations("all.psv", designation="2020 AB")).residuals
    assert np.allclose(rows["delta_ra"][:15], own["delta_ra"], atol=1e-3 * u.arcsec)
    kramp("fit", small, "--all", "--residuals", "rows.ecsv").fails(2, "rows.ecsv exists")
    kramp("fit", small, "--initial", "old.ecsv").fails(2, "--initial needs --all")
