"""What the plots share."""

from typing import Any

import numpy as np
from astropy.time import Time
from matplotlib import dates
from matplotlib.axes import Axes

from ..geometry.times import to_utc

# Okabe and Ito's palette, which readers with any kind of colour vision can tell apart.
COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
MARKERS = ("o", "s", "^", "D", "v", "p")
GREY = "0.55"
_UNIX_EPOCH_JD = 2440587.5


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (6.4, 4.8)) -> Axes:
    """Return the caller's axes, or those of a new figure."""
    if ax is None:
        from matplotlib import pyplot  # chooses a backend, which a caller's own axes do not need

        return pyplot.subplots(figsize=size, layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be a matplotlib Axes or None, not {type(ax).__name__}")
    return ax


def check_result(value: object, name: str, kind: type) -> None:
    """Refuse an argument that is not the kind of result which a plot shows."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be an {kind.__name__}, not {type(value).__name__}")


def date_axis(ax: Axes, times: Time) -> Any:
    """Make the horizontal axis one of dates, and return some times as its coordinates."""
    locator = dates.AutoDateLocator(minticks=3, maxticks=9)
    ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    ax.set_xlabel("Date (UTC)")
    milliseconds = (to_utc(times).jd - _UNIX_EPOCH_JD) * 86_400_000
    return milliseconds.round().astype(np.int64).astype("datetime64[ms]")


def make_room(ax: Axes, factor: float) -> None:
    """Widen the view for labels. Axes with a fixed aspect would not keep a margin."""
    ax.update_datalim(ax.dataLim.expanded(factor, factor).get_points())
    ax.autoscale_view()


def literal(text: str) -> str:
    """Keep matplotlib from reading a name as a formula, or as a label to leave out of a legend."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def shared_name(names: object) -> str:
    """Return the name that all the orbits of a batch have, ready for a label, or nothing."""
    distinct = set() if names is None else set(np.ravel(np.asarray(names)).tolist())
    return literal(distinct.pop()) if len(distinct) == 1 else ""
