"""Tables that print the digits that mean something, and keep all of them."""

from typing import Any

import astropy.units as u
from astropy.table import QTable, TableFormatter

_CHANCES = ("p_", "probability", "share", "field_share")
_BY_UNIT = {
    u.deg: ".2f",
    u.arcsec: ".3f",
    u.arcsec / u.hour: ".3f",
    u.mag: ".2f",
    u.au: ".9f",  # 150 m
    u.km: ".3f",
    u.km / u.s: ".3f",
    u.day: ".2f",
    u.s: ".2f",
    u.us: ".3f",
    u.Hz: ".3f",
    u.au**-1: ".7f",
    u.au / u.Myr: ".4g",
}
# Places, to a milliarcsecond on the sky and to ten metres on the ground.
_BY_NAME = {"ra": ".7f", "dec": ".7f", "lon": ".4f", "lat": ".4f"}
_BY_NAME |= {"tisserand": ".3f", "n_sigma": ".2f"}


def _format_of(name: str, unit: Any) -> str | None:
    # Errors and chances are good to a few digits, whatever their size.
    if name.startswith("sigma_"):
        return ".3g"
    if name.startswith(_CHANCES):
        return "#.3g"
    return _BY_NAME.get(name) or _BY_UNIT.get(unit)


class _Formatter(TableFormatter):
    def _pformat_table(self, table: QTable, *args: Any, **kwargs: Any) -> Any:
        shown = QTable(table, copy=False)[:]
        for name, column in shown.columns.items():
            if column.info.format is None and getattr(column, "dtype", None) == float:  # noqa: E721
                column.info.format = _format_of(name, column.info.unit)
        return super()._pformat_table(shown, *args, **kwargs)


class ResultTable(QTable):
    """A `~astropy.table.QTable` that rounds its numbers only when it is printed.

    A column's own ``format`` would also cut what astropy writes to CSV. If one is set, it is used.
    """

    TableFormatter = _Formatter
