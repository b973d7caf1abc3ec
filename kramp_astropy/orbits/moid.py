"""The minimum orbit intersection distance."""

from typing import Literal, get_args

import numpy as np

from ..core.arrays import Floats, map_chunks
from ..core.twobody.conics import elements_from_states
from ..core.twobody.moid import least_distances
from ..geometry.centers import CENTERS, THE_SUN
from ..geometry.quantities import check_word

Planet = Literal[
    "mercury", "venus", "earth", "mars", "jupiter", "saturn", "uranus", "neptune", "pluto"
]
BodyName = Literal["sun", "moon", Planet]
Origin = Literal["barycenter", BodyName]

_ORBITS_AT_ONCE = 1024  # Python hears Ctrl-C between chunks, which take a tenth of a second.


def distance_to_planet(elements: Floats, days: Floats, body: str) -> Floats:
    """Return the least distance of each conic from a planet's osculating orbit on a day.

    As at JPL, the Earth's orbit is that of the Earth itself, not of the Earth-Moon barycentre.
    """
    planet = CENTERS[check_word(body, "body", get_args(Planet), any_case=True)]
    states = planet.states(days)
    # A planet's osculating orbit is reckoned with its own mass added to the Sun's.
    states[:, 3:] /= np.sqrt(1 + planet.gm / THE_SUN.gm)
    planets, distances = elements_from_states(states, days), np.empty(len(days))

    def work(rows: slice) -> None:
        least_distances(elements[rows], planets[rows], distances[rows])

    map_chunks(work, len(days), 1, _ORBITS_AT_ONCE)
    return distances
