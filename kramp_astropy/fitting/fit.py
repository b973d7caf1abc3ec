"""An orbit from many observations."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from .._utils.docstrings import shared_docs
from .._utils.tables import column_values
from ..core.arrays import Strings, check_threads
from ..exceptions import warn
from ..measurements.astrometry import object_name
from ..measurements.echoes import Echoes, as_radar, match_echoes, radar_residual_table
from ..measurements.prepare import read_observed
from ..measurements.residual_table import labels_of
from ..orbits.catalogue import OrbitLike, as_elements, one_orbit
from ..orbits.element_arrays import motion_of
from ..orbits.moid import Planet
from ..orbits.motion import Forces, Model
from ..orbits.nongravitational import LawLike, Term
from .light_curve import SLOPE_ERRORS
from .result import OrbitFit
from .review.verdict import Fitted
from .settings import read_settings
from .stages import Job, finish_fit, fit_common
from .survey_table import as_orbits, describe, warn_of_centers


@shared_docs
def fit_orbit(
    coord: Any,
    obstime: Time | None = None,
    *,
    radar: Any = None,
    sigma: u.Quantity | None = None,
    initial: OrbitLike | None = None,
    epoch: Time | None = None,
    center: Literal["auto", "sun", Planet] = "auto",
    model: Model | None = None,
    forces: Forces = "full",
    sigma_clip: float | None = 3.0,
    nongravitational: Sequence[Term] = (),
    law: LawLike | None = None,
    fixed: Mapping[str, Any] | None = None,
    debias: bool = True,
    observer: Any = None,
    light_time: bool | None = None,
    n_threads: int = 1,
) -> OrbitFit:
    """Fit an orbit to the observations of one object, with no starting guess.

    The fit starts from Kramp's triplets in the best-observed stretch, extends the arc as the
    uncertainty allows, and ends with weighted least squares and the rejection of outliers.

    Parameters
    ----------
    coord : `~astropy.coordinates.SkyCoord`, `~astropy.table.Table` or path-like
        Directions of shape (n,), or a table or file that `read_observations` takes.
        Two are enough, in any order of time.
    $obstime
    radar : `~astropy.table.Table`, path-like or file-like, optional
        Delays and Doppler shifts to :ref:`fit as well <radar-fits>`: anything that `read_radar`
        takes. They keep their own uncertainties, whatever ``sigma`` is.
    sigma : `~astropy.units.Quantity` ['angle'], optional
        The uncertainty of one coordinate on the sky: one value, one for each observation, or
        shape (n, 2) for RA and Dec. It is used as given. By default the weights come from the
        reported uncertainties, or else from the station, date and technique.
    initial : `OrbitalElements` or `OrbitFit`, optional
        An orbit to try first. A force that is fitted without ``DT`` keeps this orbit's lag.
    epoch : `~astropy.time.Time`, optional
        The epoch of the result. By default, the midnight (TDB) nearest the central observation,
        or that observation's time if the midnight is outside the arc.
    center : str, optional
        What the orbit is :ref:`about <centers>`. ``"auto"`` takes the planet of a satellite's
        designation, or one that holds the body over the whole arc, and else the Sun. A planet's
        name allows only its satellites. ``"sun"`` gives heliocentric elements for any body.
    model : {"planets", "two-body"}, optional
        The forces. By default the planets, but in `KrampFrame` two bodies.
    forces : {"full", "basic"}, optional
        How complete the model of the planets is. See :ref:`forces`.
    sigma_clip : float or None, optional
        An observation is rejected if its residual is as unlikely as this many sigmas are in one
        dimension. None keeps them all.
    nongravitational : sequence of {"A1", "A2", "A3", "DT"}, optional
        The terms of a `NonGravitational` force to fit as well.
    law : str or tuple, optional
        That force's law. By default water ice for a comet's designation, else 1/r².
    fixed : dict, optional
        Elements to :ref:`hold <fixed-elements>` at the epoch, among ``q``, ``e``, ``incl``,
        ``node``, ``argper``, ``Tp``, ``a``, ``M`` and ``DT``. ``{"e": 1}`` gives a parabola.
        With ``incl`` and ``node`` the fit starts from Problem VII, and two observations can do.
    debias : bool, optional
        Whether to subtract the :ref:`bias <debiasing>` of the star catalogue that each row names.
    observer, light_time, n_threads : optional
        See :ref:`common-arguments`. One fit runs on one thread; `fit_orbits` uses more.

    Returns
    -------
    `OrbitFit`
        Look at its ``well_constrained`` before trusting the elements of a short arc.

    Raises
    ------
    OrbitError
        If there are too few distinct times, if the observations are of different objects, or if
        no orbit comes near them.

    Warns
    -----
    OrbitWarning
        For each of the fit's ``doubts``, if masked rows or those of a spacecraft with no position
        are left out, if an echo cannot be modelled, and if the body proves to be a satellite.

    Examples
    --------
    $make_orbit
    >>> import numpy as np
    >>> from kramp_astropy import fit_orbit, sky_position
    >>> obstime = Time(np.linspace(60500, 60600, 12), format="mjd")
    >>> fit = fit_orbit(sky_position(orbit, obstime), sigma=0.3 * u.arcsec, model="two-body")
    >>> print(f"{fit.elements.a:.4f} ± {fit.elements.uncertainties['a']:.4f}")
    2.5000 AU ± 0.0001 AU
    """
    check_threads(n_threads)
    observed = read_observed(
        coord, obstime, observer=observer, sigma=sigma, light_time=light_time, debias=debias
    ).without_unplaced()
    astrometry, table = observed.astrometry, observed.table
    if len(astrometry.shape) != 1:
        raise ValueError(
            f"fit_orbit takes the observations of one object, of shape (n,), not {astrometry.shape}"
        )
    name = None if table is None else object_name(table)
    settings = read_settings(
        astrometry.frame,
        sigma,
        model=model,
        forces=forces,
        nongravitational=nongravitational,
        law=law,
        sigma_clip=sigma_clip,
        epoch=epoch,
        fixed=fixed,
        center=center,
    )
    initial = None if initial is None else as_elements(one_orbit(initial, "initial"))
    measurements = observed.measure(full_model=settings.is_full)
    designations = None if table is None else np.asarray(table["designation"])[measurements["row"]]
    job = Job(name, measurements, None if initial is None else motion_of(initial), designations)
    settings.forces_on(name).warn_beyond_asteroids(measurements["days"])
    if (radar := as_radar(radar)) is not None:
        _, reasons = match_echoes(radar, table, settings.ephemeris, astrometry.inverse_c)
        job = job._replace(echoes=Echoes.of(radar).in_order(reasons == ""))
    (common,) = fit_common([job], settings, astrometry.inverse_c)
    fitted = finish_fit(job, common, settings, astrometry.inverse_c)
    for doubt in fitted.doubts:
        warn(doubt.text)

    records = [describe(name, fitted, which) for which in range(len(fitted.parameters))]
    warn_of_centers(records[:1], settings)
    meta = {
        "source": "fit_orbit",
        **{key: records[0][key] for key in ("arc", "n_used", "rms")},
        **{key: records[0][key] for key in SLOPE_ERRORS if key in records[0]},
        **({} if radar is None else {"n_radar": records[0]["n_radar"]}),
        "converged": fitted.converged,
        "well_constrained": fitted.well_constrained,
    } | ({} if astrometry.observers.circular else {"ephemeris": settings.ephemeris.name})
    orbits = as_orbits(records, settings, meta)
    orbits = orbits if "H" in records[0] else orbits.replace(H=None, G=None)
    return OrbitFit(
        elements=orbits[0],
        alternatives=orbits[1:],
        chi2=fitted.chi2,
        converged=fitted.converged,
        well_constrained=fitted.well_constrained,
        doubts=tuple(doubt.text for doubt in fitted.doubts),
        _doubt_kinds=tuple(doubt.kind for doubt in fitted.doubts),
        frame=astrometry.frame,
        _data=fitted.data,
        _obstime=astrometry.obstime.copy(),
        _biases=observed.biases,
        _radar=None if radar is None else _radar_rows(radar, reasons, job, fitted),
        _labels=labels_of(table) | _photometry(table),
    )


def _radar_rows(radar: QTable, reasons: Strings, job: Job, fitted: Fitted) -> QTable:
    """Tabulate every echo in the order given, with the round trip that its record was made for."""
    (residuals, trips), used = np.full((2, len(radar)), np.nan), np.zeros(len(radar), dtype=bool)
    if job.echoes is not None and fitted.echoes is not None:
        _, trips[job.echoes.row], residuals[job.echoes.row], used[job.echoes.row] = fitted.echoes
    table = radar_residual_table(radar, residuals, reasons)
    table["used"], table["round_trip"] = used, trips << u.day
    return table


def _photometry(table: QTable | None) -> dict[str, Any]:
    if table is None:
        return {}
    mag, band = column_values(table, "mag", u.mag), np.array(table["band"], dtype=str)
    return {"mag": mag, "band": band, "nuclear": np.array(table["nuclear"], dtype=bool)}
