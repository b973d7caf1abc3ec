"""What a survey's table keeps of a short arc, so that the arc's orbits can be sampled later.

The text is saved in files. It names each field of a measurement, so a release may add fields.
"""

import json
from typing import Any

import numpy as np

from ..core.lsq.measurements import MEASUREMENT
from ..geometry.times import format_date, from_days
from ..orbits.connect import CONVERTERS
from ..orbits.elements import OrbitalElements, with_parameters
from .result import OrbitFit
from .review.verdict import Fitted
from .sampling import FitData

_FIELDS = MEASUREMENT.names or ()
_MOST_OBSERVATIONS = 100  # Each takes 1 kB of text. An arc with more is seldom short.


def arc_to_text(fitted: Fitted) -> str | None:
    """Return the text of a fit that is not well constrained, and else None."""
    data = fitted.data
    if fitted.well_constrained or data.n_radar or data.used.sum() > _MOST_OBSERVATIONS:
        return None
    rows = data.measurements[data.used]
    rows["row"] = np.arange(len(rows))
    entry = {
        "measurements": {name: rows[name].tolist() for name in _FIELDS if rows[name].any()},
        "residuals": data.residuals[data.used].tolist(),
        "noise": data.noise,
        "inverse_c": data.inverse_c,
        "alternatives": fitted.parameters[1:].tolist(),
        "chi2": fitted.chi2,
        "converged": bool(fitted.converged),
        "doubts": [[doubt.kind, doubt.text] for doubt in fitted.doubts],
    }
    return json.dumps(entry, separators=(",", ":"))


def fit_from_text(orbit: OrbitalElements, text: str) -> OrbitFit:
    """Join one orbit of a survey's table to its arc."""
    try:
        return _rebuild(orbit, json.loads(text))
    except (LookupError, TypeError, ValueError) as error:
        raise ValueError(f"the short arc of {orbit.name} in meta is damaged: {error!r}") from None


def _rebuild(orbit: OrbitalElements, entry: dict[str, Any]) -> OrbitFit:
    residuals = np.array(entry["residuals"], dtype=float)
    rows, used = np.zeros(len(residuals), MEASUREMENT), np.ones(len(residuals), dtype=bool)
    for name in entry["measurements"].keys() & set(_FIELDS):
        rows[name] = entry["measurements"][name]
    orbit.meta.update(arc=[format_date(day) for day in rows["days"][[0, -1]]])
    others = np.array(entry["alternatives"], dtype=float)
    return OrbitFit(
        elements=orbit,
        alternatives=with_parameters(orbit, others) if len(others) else orbit.ravel()[:0],
        chi2=entry["chi2"],
        converged=entry["converged"],
        well_constrained=False,
        doubts=tuple(text for _, text in entry["doubts"]),
        _doubt_kinds=tuple(kind for kind, _ in entry["doubts"]),
        frame="icrs",
        _data=FitData(rows, residuals, used, entry["noise"], entry["inverse_c"]),
        _obstime=from_days(rows["days"]),
        _biases=np.zeros_like(residuals),
        _radar=None,
        _labels={},
    )


CONVERTERS["short_arc"] = fit_from_text
