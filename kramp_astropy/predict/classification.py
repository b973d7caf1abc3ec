"""What an object is."""

import astropy.units as u
import numpy as np
from astropy.table import MaskedColumn, QTable

from .._utils.display import ResultTable
from .._utils.tables import mask_gaps, mask_nan
from ..fitting.review.physics import PHYSICAL_UNITS
from ..fitting.review.summary import characterize
from ..fitting.spread import cloud_of, warn_if_unconstrained
from ..orbits.catalogue import OrbitLike, as_elements
from .lists import over_lists


@over_lists
def classify(orbit: OrbitLike) -> QTable:
    """Say what kind of body an orbit belongs to, how near the Earth it comes, and how large it is.

    Parameters
    ----------
    orbit : `OrbitalElements`, `OrbitFit` or list
        A fit that is not well constrained, such as one of a single night, answers from its samples.

    Returns
    -------
    `~astropy.table.QTable`
        A row for each orbit. What an orbit does not give is masked.

        ================================== ======================================================
        ``name``                           Empty if it has none
        ``orbit_class``                    See :ref:`classes`. Of samples, the commonest
        ``p_class``                        The share of the samples in that class
        ``p_neo``                          The probability that q is under 1.3 au
        ``p_satellite``                    The probability that it is bound to a planet
        ``moid``                           The least distance from the Earth's orbit
        ``tisserand``                      Tisserand's parameter with respect to Jupiter
        ``U``                              The MPC's uncertainty parameter, from 0 (best) to 9
        ``H``                              The absolute magnitude
        ``diameter_min``, ``diameter_max`` For albedos of 0.25 and 0.05, and 68% of any samples
        ``inverse_a_original``,            A long-period comet's barycentric 1/a at 250 au
        ``inverse_a_future``
        ``da_dt``                          The mean :ref:`drift <drift>` that a force causes
        ``v_infinity``                     A hyperbolic body's barycentric speed before it came
        ``radiant_ra``, ``radiant_dec``    Where it came from, in the ICRS
        ================================== ======================================================

        The last six have their errors in columns that begin with ``sigma_``. That of the right
        ascension is measured on the sky.

    Examples
    --------
    $make_orbit
    >>> from kramp_astropy import classify
    >>> (row,) = classify(orbit.replace(q=0.9 * u.au, H=20))
    >>> print(row["orbit_class"], row["p_neo"], f"{row['diameter_max']:.1f}")
    Apollo 1.0 0.6 km
    """
    orbits = as_elements(orbit).ravel()
    warn_if_unconstrained(orbit, "the class and the probability")
    figures = characterize(orbits, cloud_of(orbit))
    units = {"H": u.mag, "diameter_min": u.km, "diameter_max": u.km} | PHYSICAL_UNITS
    units |= {name: u.au**-1 for name in figures if "inverse_a" in name}
    figures |= {name: mask_nan(figures[name], unit) for name, unit in units.items()}
    figures["moid"] = mask_gaps(figures["moid"] << u.au)
    if (gaps := np.isnan(figures["tisserand"])).any():
        figures["tisserand"] = MaskedColumn(figures["tisserand"], mask=gaps)
    figures["p_class"] = MaskedColumn(figures["p_class"], mask=np.isnan(figures["p_class"]))
    grades = figures["U"]
    figures["U"] = MaskedColumn(np.nan_to_num(grades).astype(int), mask=np.isnan(grades))
    names = np.full(orbits.size, "") if orbits.name is None else orbits.name
    return ResultTable({"name": names} | figures)
