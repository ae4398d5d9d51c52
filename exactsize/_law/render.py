"""A sheet as terminal text, HTML or LaTeX. Users' names stay text in each."""

import re
import textwrap
import unicodedata
from contextvars import ContextVar
from html import escape

from exactsize._law.sheet import FormulaCell, Sheet

COLUMNS: ContextVar[int | None] = ContextVar("columns", default=None)

_LATEX = {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
} | {character: "\\" + character for character in "&%$#_{}"}


def text(sheet: Sheet) -> str:
    table = [sheet.columns, *sheet.rows]
    widths = [max(map(_width, column)) for column in zip(*table, strict=True)]

    def line(cells: list[str]) -> str:
        pads = [" " * (width - _width(cell)) for cell, width in zip(cells, widths, strict=True)]
        aligned = [
            pad + cell if i < sheet.counts else cell + pad
            for i, (cell, pad) in enumerate(zip(cells, pads, strict=True))
        ]
        return "  ".join(aligned).rstrip()

    rule = "  ".join("-" * min(width, 60) for width in widths)
    body = [line(sheet.columns), rule, *map(line, sheet.rows), ""] if sheet.rows else []
    return "\n".join([*map(wrapped, sheet.heading), "", *body, *map(wrapped, sheet.notes)]).strip("\n")


def wrapped(prose: str) -> str:
    """To the terminal's width, if the command line has set one. Later lines are indented further."""
    width = COLUMNS.get()
    if width is None or len(prose) <= width:
        return prose
    indent = " " * (len(prose) - len(prose.lstrip()) + 2)
    return textwrap.fill(prose, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)


def _width(cell: str) -> int:
    return len(cell) if cell.isascii() else sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in cell)


def html(sheet: Sheet) -> str:
    def row(cells: list[str], tag: str) -> str:
        sides = ("right" if i < sheet.counts else "left" for i in range(len(cells)))
        parts = (
            f'<{tag} style="text-align:{side}">{_html_cell(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{''.join(parts)}</tr>"

    def paragraph(lines: list[str]) -> str:
        return f"<p>{'<br>'.join(escape(line.strip()) for line in lines)}</p>"

    body = "".join(row(cells, "td") for cells in sheet.rows)
    table = f"<table><thead>{row(sheet.columns, 'th')}</thead><tbody>{body}</tbody></table>"
    # The classes keep a notebook's MathJax from reading a name such as $x$ as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{paragraph(sheet.heading)}{table}{paragraph(sheet.notes)}</div>'


def _html_cell(cell: str) -> str:
    if isinstance(cell, FormulaCell):
        return rf'<span class="tex2jax_process mathjax_process">\({escape(cell.latex)}\)</span>'
    return escape(cell)


def latex(sheet: Sheet) -> str:
    """A ``tabular`` that needs no package, with the heading and notes as comments."""
    alignment = "r" * sheet.counts + "l" * (len(sheet.columns) - sheet.counts)
    return "\n".join(
        [
            *(f"% {line}".rstrip() for line in sheet.heading),
            rf"\begin{{tabular}}{{{alignment}}}",
            " & ".join(map(_latex_text, sheet.columns)) + r" \\",
            r"\hline",
            *(" & ".join(map(_latex_cell, row)) + r" \\" for row in sheet.rows),
            r"\end{tabular}",
            *(f"% {line}" for line in sheet.notes),
        ]
    )


def _latex_text(cell: str) -> str:
    return "".join(_LATEX.get(character, character) for character in cell)


def _latex_cell(cell: str) -> str:
    if isinstance(cell, FormulaCell):
        return f"${cell.latex}$"
    if fraction := re.fullmatch(r"([0-9]+)/([0-9]+)", cell):
        return rf"$\frac{{{fraction[1]}}}{{{fraction[2]}}}$"
    if scientific := re.fullmatch(r"([0-9.]+)e(-?[0-9]+)", cell):
        return rf"${scientific[1]} \times 10^{{{scientific[2]}}}$"
    return cell.replace("-", "--") if re.fullmatch(r"[0-9]+-[0-9]+", cell) else _latex_text(cell)
