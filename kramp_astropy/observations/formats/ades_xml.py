"""The XML form of the Astrometry Data Exchange Standard."""

import numpy as np

from ...tabular.report import Report, Sieve
from ...tabular.safe_xml import XMLWalker
from ...tabular.vocabulary import NamedColumns
from ..sheet import standard_columns

_OBSERVATIONS = ("optical", "offset", "occultation", "radar")
_RESIDUALS = ("opticalResidual", "radarResidual")
# ADES has other elements whose names would mean something in a CSV file.
_ELEMENTS = (
    "permID provID trkSub artSat mode stn sys ctr pos1 pos2 pos3 obsTime ra dec raStar decStar "
    "obsCenter deltaRA deltaDec dist pa rmsRA rmsDec rmsCorr astCat mag band precTime precRA "
    "precDec deprecated delay doppler rmsTime prog rmsDelay rmsDoppler trx rcv com frq obsID"
)


class _Collector(XMLWalker):
    """Gathers the fields of each observation, whether or not it is within a block."""

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self.records: list[dict[str, str]] = []
        self.lines: list[int] = []
        self._kind = ""
        self._record: dict[str, str] = {}
        self._record_depth = self._record_line = 0
        self._field = ""
        self._pieces: list[str] = []

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if not self._kind and name in _OBSERVATIONS + _RESIDUALS:
            self._kind, self._record = name, {}
            self._record_depth, self._record_line = self.depth, self.line
        elif self._kind and self.depth == self._record_depth + 1:
            if name in self._record or name in _OBSERVATIONS:
                message = f"<{name}> is out of place within <{self._kind}>, or repeated"
                raise self.report.error(message, self.line)
            self._field, self._pieces = name, []

    def text(self, text: str) -> None:
        if self._kind and self.depth == self._record_depth + 1:
            self._pieces.append(text)

    def end(self) -> None:
        if self._kind and self.depth == self._record_depth + 1:
            self._record[self._field] = "".join(self._pieces).strip()
        elif self._kind and self.depth == self._record_depth:
            if self._kind in _RESIDUALS:
                reason, record = "a residual, not an observation", _describe(self._record)
                self.report.put_aside(self._record_line, reason, record, damaged=False)
            else:
                self.records.append(self._record)
                self.lines.append(self._record_line)
            self._kind = ""


def _describe(record: dict[str, str]) -> str:
    return ", ".join(f"{name}={value}" for name, value in record.items())


def parse_ades_xml(document: str, report: Report) -> NamedColumns:
    """Gather the observations of an ADES XML document."""
    collector = _Collector(report)
    collector.walk(document)
    records = collector.records
    if not records and not report.set_aside:
        raise report.error("the XML holds no ADES observation")
    sieve = Sieve(report, np.array(collector.lines, np.int64), lambda n: _describe(records[n]))
    return standard_columns(records, sieve, only=_ELEMENTS.split())
