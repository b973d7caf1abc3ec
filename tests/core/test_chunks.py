"""Batches of paths, which Ctrl-C can stop."""

import signal
import threading

import astropy.units as u
import pytest

from kramp_astropy import close_approaches
from kramp_astropy.core.nbody import chunks
from kramp_astropy.encounters import search

from .. import reference as ref


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="Windows has no such signal.")
def test_ctrl_c_stops_a_long_path_within_the_kernel(monkeypatch):
    integrators, ctrl_c = [], (threading.main_thread().ident, signal.SIGINT)

    def interrupted(work, *arguments):
        def spied(rows, integrator):
            if threading.current_thread() is not threading.main_thread():
                integrators.append((threading.current_thread(), integrator))
                threading.Timer(0.05, signal.pthread_kill, ctrl_c).start()
            return work(rows, integrator)

        return chunks.map_paths(spied, *arguments)

    monkeypatch.setattr(search, "map_paths", interrupted)
    orbit = ref.Conic(0.006, 0.01, 0.4, 1.0, 2.0, 0.0).elements(epoch=ref.tdb(0), model="planets")
    with pytest.raises(KeyboardInterrupt):
        close_approaches(orbit, orbit.epoch, orbit.epoch + 500 * u.year)
    ((thread, integrator),) = integrators
    thread.join()
    assert integrator.path["work_done"] < 2_500_000  # Half of what ends a path by itself.
