"""The XML form of the Astrometry Data Exchange Standard."""

from ...tabular.report import Report
from ...tabular.safe_xml import XMLWalker
from ...tabular.vocabulary import NamedColumns
from ..sheet import StandardRecord, standard_columns

_OBSERVATIONS = ("optical", "offset", "occultation", "radar")
_RESIDUALS = ("opticalResidual", "radarResidual")
# ADES has other elements whose names would mean something in a CSV file.
_ELEMENTS = (
    "permID provID trkSub artSat mode stn sys ctr pos1 pos2 pos3 obsTime ra dec raStar decStar "
    "obsCenter deltaRA deltaDec dist pa rmsRA rmsDec rmsCorr astCat mag band precTime precRA "
    "precDec deprecated delay doppler rmsTime prog rmsDelay rmsDoppler trx rcv com frq obsID "
    "nucMag obsSubID"
)


class _Collector(XMLWalker):
    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self.records: list[StandardRecord] = []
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
            record = StandardRecord(self._record_line, self._record)
            if self._kind in _RESIDUALS:
                reason = "a residual, not an observation"
                self.report.put_aside(record.line, reason, str(record), damaged=False)
            else:
                self.records.append(record)
            self._kind = ""


def parse_ades_xml(document: str, report: Report) -> NamedColumns:
    """Gather the observations of an ADES XML document."""
    collector = _Collector(report)
    collector.walk(document)
    absent = "the XML holds no ADES observation"
    return standard_columns(collector.records, report, absent, only=_ELEMENTS.split())
