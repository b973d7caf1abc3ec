"""Results in words and figures, for a terminal, a repr or a notebook."""

import html
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Summary:
    """A result in a few sentences and a small table, for a terminal, a repr or a notebook."""

    kind: str
    """The class, and the object's name if it has one."""
    title: str
    notes: Sequence[str] = ()
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    lines: Sequence[str] | None = None
    """The table as text, where aligned columns are not the best layout."""

    def _body(self) -> list[str]:
        table = align([self.header, *self.rows]) if self.lines is None else self.lines
        return [f"  {line}" for line in (*self.notes, *table)]

    def text(self) -> str:
        """Return the repr."""
        return "\n".join([f"<{self.kind}: {self.title}", *self._body()]) + ">"

    def plain(self) -> str:
        """Return what the command prints, which names no class."""
        name = self.kind.partition(" ")[2]
        return "\n".join([f"{name}: {self.title}" if name else self.title, *self._body()])

    def html(self) -> str:
        """Return what Jupyter shows."""

        def row(tag: str, cells: Sequence[str]) -> str:
            return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

        head = f"<b>{html.escape(self.kind)}</b>: {html.escape(self.title)}"
        parts = [f"<p>{'<br>'.join([head, *map(html.escape, self.notes)])}</p>"]
        if self.rows:
            body = "".join(row("td", cells) for cells in self.rows)
            parts += [
                f"<table><thead>{row('th', self.header)}</thead><tbody>{body}</tbody></table>"
            ]
        # The classes keep MathJax from reading a name with dollar signs as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


class Summarized(ABC):
    """Gives a result its repr and its view in Jupyter."""

    @abstractmethod
    def _summary(self) -> Summary:
        """Describe the result."""

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()


def align(rows: Sequence[Sequence[str]]) -> list[str]:
    """Lay out rows of text in columns, the first flush left and the others flush right."""
    rows = [row for row in rows if row]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip()
        for first, *rest in rows
    ]


def counted(n: int, noun: str) -> str:
    """Write a count and its noun."""
    return f"{n} {noun}{'' if n == 1 else 's'}"


def first_few(items: Sequence[object], most: int) -> str:
    """List the first items, with dots if there are more."""
    listed = ", ".join(map(str, items[:most]))
    return f"{listed}, ..." if len(items) > most else listed


def round_to(value: float, sigma: float | None, decimals: int = 6) -> tuple[str, str]:
    """Write a value and its uncertainty, both to the second significant digit of the latter."""
    if sigma is None or not 0 < sigma < math.inf:
        tiny = 0 < abs(value) < 10 ** (2 - decimals) / 1000
        return (
            f"{value:.4e}" if tiny else f"{value:.{decimals}f}",
            "" if sigma is None else f"{sigma:g}",
        )
    decimals = 1 - math.floor(math.log10(float(f"{sigma:.1e}")))
    if max(abs(value), sigma) < 1e-5:
        power = math.floor(math.log10(max(abs(value), sigma)))
        return f"{value:.{max(decimals + power, 1)}e}", f"{sigma:.1e}"
    decimals = min(max(decimals, 0), 14)
    return f"{value:.{decimals}f}", f"{sigma:.{decimals}f}"
