"""How far an orbit's uncertainty lets its arc be extended, and whether a step succeeded."""

import math

from ..arrays import Floats, Integers
from ..compiling.marks import compiled, inlined, kernel
from . import thresholds
from .windows import end_of_night


@inlined
def reach_of(days: Floats, rows: slice, epoch: float) -> float:
    """Return the days from an epoch to the farthest of some rows."""
    return max(epoch - days[rows.start], days[rows.stop - 1] - epoch)


@compiled
def next_rows(days: Floats, rows: slice, epoch: float, drift: float, growth: float) -> slice:
    """Return the rows that an orbit can be trusted to reach, and at least the next night's."""
    reach, start, stop = reach_of(days, rows, epoch), rows.start, rows.stop
    reach = min(max(thresholds.SAFE_DRIFT / drift, thresholds.LEAST_GROWTH * reach), growth * reach)
    before = epoch - days[start - 1] if start else math.inf
    after = days[stop] - epoch if stop < len(days) else math.inf
    nearest = min(before, after)
    reach = max(nearest + min(0.5, nearest), reach)
    while start > 0 and days[start - 1] >= epoch - reach:
        start -= 1
    while stop < len(days) and days[stop] < epoch + reach:
        stop += 1
    return slice(start, stop)


@inlined
def may_miscount(drift: float, reach: float) -> bool:
    """Tell whether the nearest minimum may be a revolution out, however well it fits."""
    return drift * reach > 1 and reach > thresholds.LONG_GAP


@compiled
def _count_fits(chi2: Floats, noise: float) -> int:
    count = 0
    for value in chi2:
        count += value < thresholds.FITS * noise * noise
    return count


@inlined
def explains(chi2: Floats, old: slice, new: slice, noise: float) -> bool:
    """Tell whether an orbit fits most of the added rows, if any, and most of the old ones."""
    kept = chi2[old.start - new.start : old.stop - new.start]
    old_fits, n_added = _count_fits(kept, noise), len(chi2) - len(kept)
    added_fits = _count_fits(chi2, noise) - old_fits
    both = old_fits > thresholds.MOST * len(kept) and added_fits > thresholds.MOST * n_added
    return both or not n_added


@inlined
def strains(chi2: Floats, old: slice, new: slice, old_loss: float, noise: float) -> bool:
    """Tell whether reaching the added rows has spoilt the fit of a short window."""
    if old.stop - old.start > thresholds.WINDOW_MEASUREMENTS:
        return False
    scale, loss = thresholds.CAUCHY_SCALE * noise * noise, 0.0
    for value in chi2[old.start - new.start : old.stop - new.start]:
        loss += scale * math.log1p(value / scale)
    return loss > old_loss + thresholds.STRAIN * noise * noise


@inlined
def is_steady(noise: float, before: float) -> bool:
    """Tell whether the loss need not follow a change of the noise scale."""
    return 1 / thresholds.NOISE_CHANGE < noise / before < thresholds.NOISE_CHANGE


@kernel
def explains_nearly_all(chi2: Floats, nights: Integers) -> bool:
    """Tell whether an orbit fits nearly all measurements, or most and some of nearly each night."""
    share, fitted_nights = _count_fits(chi2, 1.0) / len(chi2), 0
    for k in range(len(nights)):
        stop = end_of_night(nights, k, len(chi2))
        fitted_nights += _count_fits(chi2[nights[k] : stop], 1.0) > 0
    return (
        share >= thresholds.MOST
        and max(share, fitted_nights / len(nights)) >= thresholds.NEARLY_ALL
    )
