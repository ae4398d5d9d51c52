"""A square table of numbers, with or without labels above and beside it."""

from typing import Any

from exactsize._errors import DataError, concerning, quoted
from exactsize._files.tables import cells, table_file
from exactsize._files.tables.table import Form, Table

Labels = list[str] | None


def read(source: Any) -> tuple[Labels, Labels, list[list[str]]]:
    """The labels of the rows and of the columns, and the numbers as text."""
    with concerning(table_file.label(source, "the matrix")):
        table = table_file.read(source, lambda name: any(map(str.isalpha, name)), Form(has_keywords=False))
        rows = [(line, _trimmed(row)) for line, row in table.rows()]
        header = _trimmed(table.header)
        width = max((len(row) for _, row in rows), default=0)
        if header and width == len(rows) + 2 and all(map(cells.is_number, header[1:])):  # it is the first row
            rows, header = [(rows[0][0] - 1, header), *rows], []
        elif not header and rows and (not rows[0][1][0] or len(rows) == width + 1):  # its labels are numbers
            (_, header), *rows = rows
        size = len(rows)
        for line, row in rows:
            if len(row) != width or width not in (size, size + 1):
                raise DataError(f"{table.place(line)} has {len(row)} values, but a matrix of {size} rows needs {size}")
        if not rows or (header and len(header) not in (size, size + 1)):
            raise DataError(f"it has {size} rows of numbers under {len(header)} headings; a matrix is square")
        numbers = [[_number(table, line, cell) for cell in row[-size:]] for line, row in rows]
    return _labels([row[0] for _, row in rows] * (width > size)), _labels(header[-size:]), numbers


def _trimmed(row: Any) -> list[str]:
    texts = list(map(cells.text_of, row))
    while texts and not texts[-1]:
        texts.pop()
    return texts


def _number(table: Table, line: int, cell: str) -> str:
    text = cell.replace(",", ".") if table.decimal != "." else cell
    if not cells.is_number(text) and not (text.count("/") == 1 and all(map(cells.is_number, text.split("/")))):
        raise DataError(f"{table.place(line)}: expected a number; got {quoted(cell)}")
    return text


def _labels(texts: list[str]) -> Labels:
    """R and pandas number the rows and columns that have no names."""
    numberings = [[f"{mark}{first + i}" for i in range(len(texts))] for mark in ("", "V", "X") for first in (0, 1)]
    return None if texts in numberings else texts
