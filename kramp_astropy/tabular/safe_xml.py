"""Walking through XML with no entity expanded, nothing fetched, and a limit on depth."""

import re
from xml.parsers import expat

from .report import Report

MAX_DEPTH = 64

_PROLOGUE = re.compile(r"\s*(?:<\?.*?\?>|<!--.*?-->)", re.DOTALL)
_ROOT = re.compile(r"\s*<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([\w.-]+)")


def root_name(text: str) -> str | None:
    """Give the name of an XML document's root element, or None for other text."""
    position = 0
    while found := _PROLOGUE.match(text, position):
        position = found.end()
    found = _ROOT.match(text, position)
    return found[1] if found else None


class XMLWalker:
    """A pass over a document. Subclasses say what to do at each element."""

    def __init__(self, report: Report) -> None:
        self.report = report
        self.depth = 0
        self._parser = expat.ParserCreate()
        self._lines_skipped = 0

    @property
    def line(self) -> int:
        """The line that the parser has reached."""
        return self._parser.CurrentLineNumber + self._lines_skipped

    def start(self, name: str, attributes: dict[str, str]) -> None:
        """Enter an element, whose name has lost any namespace prefix."""

    def text(self, text: str) -> None:
        """Take a piece of character data."""

    def end(self) -> None:
        """Leave the element at the present depth."""

    def walk(self, document: str) -> None:
        """Visit every element, or raise an error that names the line at fault."""
        body = document.lstrip()  # XML forbids even a blank line before its declaration
        self._lines_skipped = document.count("\n", 0, len(document) - len(body))
        parser = self._parser
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self.text
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity
        try:
            parser.Parse(body, True)
        except expat.ExpatError as error:
            message = f"damaged XML ({expat.ErrorString(error.code)})"
            raise self.report.error(message, error.lineno + self._lines_skipped) from None

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.report.error(f"XML nested deeper than the limit of {MAX_DEPTH}", self.line)
        self.start(name.rpartition(":")[2], attributes)

    def _end(self, name: str) -> None:
        self.end()
        self.depth -= 1

    def _refuse_entity(self, name: str, *details: object) -> None:
        message = f"the XML entity {name[:40]!r} is refused, since entities are never expanded"
        raise self.report.error(message, self.line)
