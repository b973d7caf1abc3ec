"""What the tables of close approaches and of impacts share: their arguments and first columns."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time

from ...core.arrays import Floats, check_threads
from ...core.constants import AU_KM
from ...core.nbody.bodies import SUN
from ...encounters.search import NAMES, Encounters, Search
from ...exceptions import warn
from ...fitting.result import OrbitFit
from ...fitting.spread import last_seen, linear_elements, warn_if_unconstrained
from ...geometry.quantities import AU_PER_DAY, check_word, to_value
from ...geometry.solar_system import current_ephemeris
from ...geometry.times import format_date, from_days, one_time, to_days
from ...orbits.catalogue import OrbitLike
from ...orbits.element_arrays import motion_of
from ...orbits.elements import OrbitalElements
from ...orbits.motion import why_lost

KM_S = AU_PER_DAY.to(u.km / u.s)
_HIGHEST_KM = 2000  # The top of low orbits. No air is left there.


def one_length(value: u.Quantity, name: str) -> float:
    """Return an argument that is a single length, in au."""
    length = to_value(value, u.au, name)
    if length.size != 1:
        raise ValueError(f"{name} must be a single length, but its shape is {length.shape}")
    return float(length.item())


def read_span(start: Time, stop: Time) -> tuple[float, float]:
    """Return the first and the last day of a search."""
    first, last = float(to_days(one_time(start, "start"))), float(to_days(one_time(stop, "stop")))
    if last < first:
        raise ValueError(f"stop ({format_date(last)}) is before start ({format_date(first)})")
    current_ephemeris().check_span(np.array([first, last]))
    return first, last


def read_search(
    orbit: OrbitLike, start: Time, stop: Time, bodies: Any, height: u.Quantity, n_threads: int
) -> Search:
    """Check the arguments that say where and when to look."""
    span, known = read_span(start, stop), NAMES.tolist()
    names = [bodies] if isinstance(bodies, str) or not np.iterable(bodies) else list(bodies)
    names = [check_word(name, "bodies", known, any_case=True) for name in names or [bodies]]
    if not 0 <= (above := one_length(height, "height")) * AU_KM <= _HIGHEST_KM + 1e-6:
        raise ValueError(f"height must be from 0 to {_HIGHEST_KM} km, not {height}")
    check_threads(n_threads)
    indices = tuple(sorted(set(map(known.index, names))))
    return Search(*span, indices, above, n_threads, last_seen(orbit))


def follow_nominal(
    orbit: OrbitLike, search: Search, reach: float, variations: Floats | None = None
) -> Encounters:
    """Return the encounters of the orbits as given, and warn of any doubt."""
    motion = motion_of(linear_elements(orbit))
    size, first = len(motion.epochs), search.first
    if isinstance(orbit, OrbitFit):  # Its epoch may be after its impact.
        first = min(first, search.last_seen)
    found, _, lost = search.follow(motion, reach, variations, (first, search.last))
    if len(astray := np.flatnonzero(~np.isnan(lost))):
        epoch = motion.epochs[astray[0]]
        day = first if lost[astray[0]] < epoch else search.last
        error = why_lost(current_ephemeris(), epoch, day)
        if len(astray) == size:
            raise error
        warn(
            f"{len(astray)} of {size} orbits cannot be followed over the whole span, and may lack "
            f"rows; for the one at index {astray[0]}, {error}"
        )
    is_wanted = search.wants(found)
    if len(ended := found[found.is_entry & ~is_wanted]):
        which = "the nominal orbit"
        if size > 1:
            which = f"{len(ended)} of {size} orbits end early: the one at index {ended.orbit[0]}"
        warn(
            f"{which} strikes a body ({NAMES[ended.body[0]].title()}) on "
            f"{format_date(ended.day[0])}, and has no rows after that"
        )
    if motion.forces.model == "two-body" and search.bodies != (SUN,):
        warn(
            "under model='two-body' no planet attracts the orbit, so its encounters are rough; "
            "with_model('planets') includes them"
        )
    motion.forces.warn_beyond_asteroids(
        motion.epochs[np.isnan(lost)], np.array([search.first, search.last])
    )
    warn_if_unconstrained(orbit, "the errors and probabilities")
    return found[is_wanted]


def first_columns(elements: OrbitalElements, found: Encounters) -> dict[str, Any]:
    """Return the columns that say who meets what, and when."""
    names = np.full(elements.size, "") if elements.name is None else np.ravel(elements.name)
    orbit, time = found.orbit.copy(), Time(from_days(found.day), format="iso")
    return {"orbit": orbit, "name": names[orbit], "body": NAMES[found.body], "time": time}


def model_meta(elements: OrbitalElements) -> dict[str, Any]:
    """Return a table's ``meta``."""
    name = current_ephemeris().name
    return {"model": elements.model, "forces": elements.forces, "ephemeris": name}
