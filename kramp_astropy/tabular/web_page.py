"""The text of a web page, with its tables as rows of cells."""

import re
from html.parser import HTMLParser

_PAGE = re.compile(
    r"\s*<(?:!doctype html|html|head|meta|body|pre|table|div|p|h\d)\b", re.IGNORECASE
)
_BREAKS = ("br", "p", "div", "pre", "li", "table", "caption", "h1", "h2", "h3", "h4")


def is_html(text: str) -> bool:
    """Say whether text begins as a page or a part of one does."""
    return _PAGE.match(re.sub(r"(?s)<\?.*?\?>|<!--.*?-->", "", text[:2000])) is not None


class _Page(HTMLParser):
    """Gathers the lines, each under its number in the file unless an earlier one has taken it."""

    def __init__(self) -> None:
        super().__init__()
        self.pieces: list[str] = []
        self._line = 1
        self._hidden = self._in_row = False
        self._span = 0  # how many columns the last cell took

    def _add(self, text: str) -> None:
        if text:
            self.pieces.append(text)
        self._line += text.count("\n")

    def _end_line(self) -> None:
        if self.pieces and not self.pieces[-1].endswith("\n"):
            self._add("\n")

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._hidden = tag in ("script", "style", "title")
        if tag == "tr" or (tag in _BREAKS and (tag == "pre" or not self._in_row)):
            self._end_line()
            self._add("\n" * (self.getpos()[0] - self._line))
            self._in_row, self._span = tag == "tr", 0
        elif tag in ("td", "th") and self._in_row:
            span = dict(attrs).get("colspan") or "1"
            self._add("\t" * self._span)
            self._span = int(span) if re.fullmatch("[1-9]", span) else 1

    def handle_endtag(self, tag: str) -> None:
        self._hidden = False
        if tag in ("tr", "table"):
            self._in_row = False

    def handle_data(self, data: str) -> None:
        if not self._hidden and data:
            is_spare = data.startswith("\n") and self._line > self.getpos()[0]
            self._add(re.sub(r"\s+", " ", data) if self._in_row else data[is_spare:])


def html_to_text(document: str) -> str:
    """Remove the markup. The cells of a table's row are parted by tabs."""
    page = _Page()
    page.feed(document)
    page.close()
    return "".join(page.pieces)
