"""Which orbit of a catalogue a tracklet belongs to."""

from concurrent.futures import Executor
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..._utils.display import ResultTable
from ..._utils.tables import mask_nan
from ...core.constants import ARCSEC
from ...exceptions import warn
from ...fitting.spread import warn_if_unconstrained
from ...measurements.tracklets import read_tracklets
from ...orbits.catalogue import Catalogue, OrbitLike
from .attribution import NO_MATCHES, Attribution, Matches
from .background import background_density
from .scanning import joined, scan

_LEAST_PROBABILITY = 0.001


def identify(
    observations: Any,
    orbits: OrbitLike,
    *,
    sigma: u.Quantity | None = None,
    debias: bool = True,
    observer: Any = None,
    executor: Executor | None = None,
    n_threads: int = 1,
    progress: bool | None = None,
) -> QTable:
    """Find the orbits that each tracklet may belong to.

    The position, motion and magnitude of a tracklet are compared with what each orbit predicts,
    and with those of all the bodies that may not be in the catalogue. :ref:`identification` has
    the method and its limits.

    Parameters
    ----------
    observations : path-like, file-like or `~astropy.table.Table`
        Anything that `read_observations` takes. Rows that share a designation are one tracklet,
        which may be a single detection. Of a longer arc, the last five days are used, with a
        warning.
    orbits : `OrbitalElements`, `OrbitFit`, `~astropy.table.QTable` or list
        A catalogue, a fit, the table of `fit_orbits`, or a list of those. An orbit's error comes
        from its covariance, else from the MPC's U, which is taken as 2 if there is none. A fit
        that is not well constrained answers from its samples.
    sigma, debias : optional
        As in `fit_orbit`.
    observer, n_threads : optional
        See :ref:`common-arguments`.
    executor, progress : optional
        As in `fit_orbits`.

    Returns
    -------
    `~astropy.table.QTable`
        The candidates of each tracklet, the likeliest first. The tracklets are in order of first
        appearance, and one with no candidate of 0.001 or more has no row.

        ================ ======================================================================
        ``designation``  The tracklet's
        ``orbit``        The flat index of the orbit
        ``name``         Its name, or empty
        ``probability``  That the tracklet is of this orbit, and not of another or a new body
        ``separation``   From the predicted place, at the middle of the tracklet
        ``n_sigma``      The distance in position and motion together, in their errors
        ``delta_mag``    Observed minus predicted V, masked if either is unknown
        ================ ======================================================================

    Examples
    --------
    $make_orbit
    >>> from astropy.table import QTable
    >>> from kramp_astropy import identify, sky_position
    >>> orbits = orbit.replace(argper=[280, 281] * u.deg, name=["first", "second"])
    >>> obstime = Time("2024-09-20 04:00") + [0, 20, 40] * u.min
    >>> seen = sky_position(orbits[1], obstime, observer="G96")
    >>> tracklet = QTable({"obstime": obstime, "ra": seen.ra, "dec": seen.dec})
    >>> tracklet["station"], tracklet["designation"] = "G96", "ABC123"
    >>> (match,) = identify(tracklet, orbits)
    >>> print(match["designation"], match["name"], f"{match['probability']:.2f}")
    ABC123 second 1.00
    """
    catalogue, tracklets = Catalogue(orbits), read_tracklets(observations, observer, sigma, debias)
    attribution = Attribution(tracklets)
    days = attribution.screen.ends["days"]
    answers = scan(attribution, catalogue, days, tracklets.inverse_c, executor, n_threads, progress)
    found = joined([NO_MATCHES, *answers])

    total = np.bincount(found.tracklet, found.likelihood, len(tracklets.names))
    sigma_rate = np.sqrt(np.einsum("nii->ni", tracklets.covariance)[:, 2:])
    for k in np.unique(found.tracklet):
        seen, magnitude = tracklets.measurements[tracklets.middle[k]], tracklets.magnitude[k]
        total[k] += background_density(seen, tracklets.rate[k], sigma_rate[k], magnitude)
    probability = found.likelihood / total[found.tracklet]
    order = np.lexsort((found.orbit, -probability, found.tracklet))
    order = order[probability[order] >= _LEAST_PROBABILITY]
    found = Matches(*(column[order] for column in found))
    unnamed = np.flatnonzero(tracklets.names == "")
    if (count := np.diff(tracklets.bounds)[unnamed].sum()) > 1 and unnamed[0] not in found.tracklet:
        warn(
            f"{count} observations have no designation, and match nothing as one tracklet; if they "
            "are of several objects, give each object a name"
        )
    for part, _, index in catalogue.share_out(found.orbit):
        warn_if_unconstrained(part.orbit, "the probabilities", index)
    columns = {
        "designation": tracklets.names[found.tracklet],
        "orbit": found.orbit,
        "name": catalogue.names()[found.orbit],
        "probability": probability[order],
        "separation": found.separation / ARCSEC << u.arcsec,
        "n_sigma": found.n_sigma,
        "delta_mag": mask_nan(found.delta_mag, u.mag),
    }
    return ResultTable(columns)
