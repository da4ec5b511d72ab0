"""Tables of text for a terminal and for a notebook. Names and cells stay text in both."""

import html
import shutil
from collections.abc import Sequence

from runpack._errors import printable

_LONGEST_CELL = 60
_GAP = "  "


def _short(cell: str) -> str:
    return printable(cell if len(cell) <= _LONGEST_CELL else cell[: _LONGEST_CELL - 1] + "…")


def as_text(title: str, rows: Sequence[Sequence[str]]) -> str:
    """A title, and the rows in aligned columns below it."""
    cells = [[_short(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = (_GAP.join(["", *map(str.ljust, row, widths)]).rstrip() for row in cells)
    return "\n".join([printable(title), *lines])


def as_fitted_text(title: str, rows: Sequence[Sequence[str]]) -> str:
    """The same, without the last columns if the terminal is too narrow. The first row names the columns."""
    spare = shutil.get_terminal_size().columns
    kept = 0
    for column in zip(*rows, strict=True):
        spare -= len(_GAP) + max(len(_short(cell)) for cell in column)
        if spare < 0 and kept:
            break
        kept += 1
    text = as_text(title, [row[:kept] for row in rows])
    if left_out := rows[0][kept:]:
        text += f"\n{_GAP}and {len(left_out)} more columns: {_short(', '.join(left_out))}"
    return text


def _escape(text: str) -> str:
    # Notebooks typeset what lies between dollar signs, unless each stands in an element of its own.
    return html.escape(text).replace("$", "<span>$</span>")


def as_html(title: str, headers: Sequence[Sequence[str]], rows: Sequence[Sequence[str]]) -> str:
    """A table with a caption."""

    def lines(tag: str, part: Sequence[Sequence[str]]) -> str:
        cells = ("".join(f"<{tag}>{_escape(_short(cell))}</{tag}>" for cell in row) for row in part)
        return "".join(f"<tr>{row}</tr>" for row in cells)

    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><caption>{_escape(printable(title))}</caption>'
        f"<thead>{lines('th', headers)}</thead><tbody>{lines('td', rows)}</tbody></table>"
    )
