"""Tables as people save them: CSV, TSV, aligned text, xlsx or a DataFrame. Each says how it was read."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from operator import itemgetter
from os import PathLike
from statistics import mode
from typing import Any, TypeAlias

from exactsize._errors import DataError, TooLargeError, optional, quoted, unknown
from exactsize._files import cells, text

Rows: TypeAlias = Iterator[tuple[int, Sequence[Any]]]  # each with its line number
Known: TypeAlias = Callable[[str], bool]  # whether a heading, in its plain form, means something to the caller

MOST_BYTES = 200_000_000
_MOST_UNPACKED_BYTES = 10**9
_TOP = 60  # rows among which the header is sought
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", "  ": "runs of spaces", " ": "spaces"}


@dataclass(frozen=True)
class Form:
    """What the user says of a file, where it would otherwise be ambiguous."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    columns: Any = None  # from our name for a column to its heading


@dataclass
class Table:
    header: list[str]  # all blank if there is none
    rows: Callable[[], Rows]  # those below the header that are not empty
    how: list[str]
    unit: str = "line"
    decimal: str | None = None
    reads_totals: bool = False
    renamed: dict[int, str] = field(default_factory=dict)  # the headings that the user's mapping replaced
    _wholes: dict[Any, int] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return list(map(cells.plain_name, self.header))

    def heading(self, column: int) -> str:
        heading = self.renamed.get(column, self.header[column])
        return quoted(heading) if heading else str(column + 1)

    def column(self, heading: Any) -> int:
        """The one column with this heading."""
        found = [i for i, x in enumerate(self.header) if x == cells.text_of(heading)]
        found = found or [i for i, name in enumerate(self.names) if name and name == cells.plain_name(heading)]
        if len(found) > 1:
            raise DataError(f"{len(found)} columns are headed {quoted(heading)}")
        if not found:
            raise DataError(unknown("column", heading, (x for x in self.header[:50] if x and x.isprintable())))
        return found[0]

    def rename(self, pairs: Sequence[tuple[str, str]]) -> None:
        """A pair that fits only the other way round, as pandas would have it, is taken so."""
        names = self.names
        pairs = [
            pair[::-1] if cells.plain_name(pair[1]) not in names and cells.plain_name(pair[0]) in names else pair
            for pair in pairs
        ]
        for column, name in [(self.column(heading), name) for name, heading in pairs]:
            if column in self.renamed:
                raise DataError(f"columns names {self.heading(column)} twice")
            self.renamed[column], self.header[column] = self.header[column], name

    def place(self, line: int, column: int | None = None) -> str:
        return f"{self.unit} {line}" + ("" if column is None else f", column {self.heading(column)}")

    def whole(self, cell: Any, line: int, column: int, least: int | None = 0) -> int:
        key = type(cell), cell
        if key not in self._wholes:
            try:
                self._wholes[key] = cells.whole(cell, self.decimal)
            except DataError as error:
                raise DataError(f"{self.place(line, column)}: {error}") from None
        if least is not None and self._wholes[key] < least:
            raise DataError(f"{self.place(line, column)}: a count cannot be negative; got {self._wholes[key]}")
        return self._wholes[key]

    def label(self, cell: Any, line: int, column: int) -> str:
        text = cells.text_of(cell)
        if text.isdigit():
            return text
        if cells.is_missing(text) and text.lower() != "none":  # which may well be the name of a treatment
            raise DataError(f"{self.place(line, column)}: the value is missing")
        if not text.isprintable():
            raise DataError(f"{self.place(line, column)}: a name must be printable; got {quoted(text)}")
        return text

    def flag(self, cell: Any, line: int, column: int) -> bool:
        try:
            return cells.flag(cell)
        except DataError as error:
            raise DataError(f"{self.place(line, column)}: {error}") from None

    def picked(self, columns: Sequence[int]) -> Iterator[tuple[int, tuple[Any, ...]]]:
        """Each row's cells in these columns. A last row of totals is no observation."""
        width, pick, totals = len(self.header), itemgetter(*columns, columns[0]), None
        for line, row in self.rows():
            if totals is not None:
                raise DataError(f"{self.place(totals)} holds totals, in the middle of the table; remove it")
            if cells.is_total(row[0]) and not self.reads_totals:
                totals = line
                self.how.append(f"the totals on {self.place(line)} left out")
                continue
            if len(row) != width:
                if any(map(cells.text_of, row[width:])):
                    raise DataError(f"{self.place(line)} has {len(row)} values, for {width} column{'s' * (width > 1)}")
                row = [*row, *[None] * width]
            yield line, pick(row)[:-1]

    def tallied(self, columns: Sequence[int]) -> Iterator[tuple[int, tuple[Any, ...], int]]:
        """The different rows in these columns, each with its first line and how often it occurs."""
        found: dict[tuple[Any, ...], list[int]] = {}
        for line, row in self.picked(columns):
            found.setdefault(row, [line, 0])[1] += 1
        if not found:
            raise DataError("there are no rows of data")
        return ((line, row, count) for row, (line, count) in found.items())


def is_frame(source: Any) -> bool:
    return hasattr(source, "columns") and hasattr(source, "__getitem__")


def from_columns(source: Any) -> Table:
    """From a DataFrame, or a mapping of headings to columns. Rows are numbered from 0."""
    header = list(source if isinstance(source, Mapping) else source.columns)
    try:
        columns = [source.iloc[:, i] if hasattr(source, "iloc") else source[name] for i, name in enumerate(header)]
        values = [column.tolist() if hasattr(column, "tolist") else list(column) for column in columns]
    except TypeError:
        raise DataError("each column must be a list of values") from None
    if len(set(map(len, values))) > 1:
        raise DataError("the columns must all have one length")
    for name, column in zip(header, values, strict=True):
        if not all(issubclass(kind, Hashable) and kind is not tuple for kind in set(map(type, column))):
            raise DataError(f"a cell of the column {quoted(name)} holds a list, not one value")
    return Table(
        list(map(cells.text_of, header)), lambda: enumerate(zip(*values, strict=True)), ["a table in memory"], "row"
    )


def from_bytes(content: bytes, known: Known, form: Form) -> Table:
    if form.decimal not in (None, ".", ","):
        raise DataError(f'decimal must be "." or ","; got {quoted(form.decimal)}')
    if content.startswith(b"PK\x03\x04"):
        return _from_workbook(content, known, form)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError("this is an old or protected Excel file; save it as .xlsx or CSV")
    if form.sheet is not None:
        raise DataError("sheet goes with an xlsx file only")
    lines, encoding = text.decode_any(content, form.encoding)
    if "\0" in lines:
        raise DataError("this is not a text file; save it as CSV or .xlsx")
    declared = re.match(r'"?sep=(.)"?\n', lines)
    candidates = [declared[1]] if declared else _SEPARATORS
    separator = max(candidates, key=lambda each: _fitness(partial(_split, lines[:200_000], each), known))
    table = _headed(partial(_split, lines, separator), known, "line")
    words = _SEPARATORS.get(separator, repr(separator))
    table.how[:0] = [f"{encoding} text" + f" separated by {words}" * (len(table.header) > 1)]
    table.decimal = form.decimal or ("." if separator == "," and len(table.header) > 1 else None)
    return table


def _split(lines: str, separator: str) -> Rows:
    stream = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", lines))
    if separator.startswith(" "):
        gap = re.compile(r"\s{2,}|\t" if separator == "  " else r"\s+")
        yield from enumerate(([cell.strip('"') for cell in gap.split(line.strip())] for line in stream), 1)
        return
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
    try:
        yield from ((reader.line_num, row) for row in reader)
    except csv.Error as error:
        raise DataError(f"line {reader.line_num} cannot be read, perhaps for a stray quote: {error}") from None


def _filled(rows: Iterable[tuple[int, Sequence[Any]]]) -> Rows:
    """Without empty rows, comments, and the rules that underline a header."""
    for line, row in rows:
        first = row[0] if row else None
        if isinstance(first, str) and first[:1].isalnum():
            yield line, row
            continue
        texts = list(map(cells.text_of, row))
        if (
            any(texts)
            and not re.match(r"#(\s|#|$)", texts[0])
            and not all(re.fullmatch(r":?-{3,}:?|```\w*|", x) for x in texts)
        ):
            yield line, row


def _width(row: Sequence[Any]) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cells.text_of(cell)), default=0)


def _score(row: Sequence[Any], known: Known) -> float:
    """Numbers head columns only if they rise across the row, after a corner that is no number."""
    texts = [text for text in map(cells.text_of, row[1:]) if text]
    numbers = [int(text) for text in texts if re.fullmatch("[0-9]{1,6}", text) and known(text)]
    is_wide = len(numbers) > 1 and numbers == sorted(set(numbers)) and not cells.is_number(row[0])
    return 1.5 * is_wide + sum(known(cells.plain_name(x)) for x in row if cells.text_of(x) and not cells.is_number(x))


def _header_position(top: Sequence[Sequence[Any]], known: Known) -> tuple[int | None, float]:
    """The row with the most known headings, else the last row of words before the numbers; and how many it has."""
    widths = [len(row) for row in reversed(top)] or [0]
    width = max(widths[0], mode(widths))  # the words of a title are no headings, with no data beneath them
    scores = [_score(row[:width], known) for row in top]
    if any(scores):
        best = scores.index(max(scores))
        while best + 1 < len(top) and scores[best + 1] == scores[best] and not any(map(cells.is_number, top[best + 1])):
            best += 1
        return best, scores[best]
    is_data = [all(cells.is_number(cell) or cells.is_missing(cell) for cell in row) for row in top]
    first = is_data.index(True) if True in is_data else 1
    return (first - 1 if first else None), 0


def _fitness(rows: Callable[[], Rows], known: Known) -> tuple[Any, ...]:
    """How well a separator splits the top of a file."""
    try:
        top = [row for _, row in islice(_filled(rows()), _TOP)]
    except DataError:
        return (-1,)
    position, score = _header_position(top, known)
    body = top[0 if position is None else position + 1 :]
    width, count = Counter(map(len, body)).most_common(1)[0] if body else (0, 0)
    agrees = position is None or (bool(top) and len(top[position]) >= min(width, _width(body[0]) if body else 0))
    numbers = sum(cells.is_number(cell) for row in body for cell in row) / max(sum(map(_width, body)), 1)
    return score, agrees, round(numbers, 1), round(count / max(len(body), 1), 1), width


def _headed(rows: Callable[[], Rows], known: Known, unit: str) -> Table:
    top = list(islice(_filled(rows()), _TOP))
    if not top:
        raise DataError("it is empty")
    position, _ = _header_position([row for _, row in top], known)
    if position is None:
        return Table([""] * _width(top[0][1]), lambda: _filled(rows()), ["no header"], unit)
    line, header = top[position]
    width = max(_width(header), min(len(header), max(_width(row) for _, row in top[position:])))
    how = [f"the header on {unit} {line}" + ", below a title" * bool(position)]
    return Table(
        list(map(cells.text_of, header[:width])), lambda: islice(_filled(rows()), position + 1, None), how, unit
    )


def _from_workbook(content: bytes, known: Known, form: Form) -> Table:
    sheets = _sheets(content)
    if form.sheet is not None and form.sheet not in sheets:
        raise DataError(unknown("sheet", form.sheet, sheets))
    tops = {name: [row for _, row in islice(_filled(rows()), _TOP)] for name, rows in sheets.items()}
    scores = {name: _header_position(top, known)[1] for name, top in tops.items() if top}
    chosen = (
        [form.sheet] if form.sheet is not None else [name for name in scores if scores[name] == max(scores.values())]
    )
    if len(chosen) > 1:
        raise DataError(f"the sheets {', '.join(map(quoted, chosen))} all hold tables; pass sheet=NAME")
    if not chosen:
        raise DataError("it is empty")
    table = _headed(sheets[chosen[0]], known, "row")
    table.how[:0], table.decimal = [f"the sheet {quoted(chosen[0])} of a workbook"], form.decimal
    return table


def _sheets(content: bytes) -> dict[str, Callable[[], Rows]]:
    import zipfile

    openpyxl = optional("openpyxl", "reading an xlsx file")

    def guarded(read: Callable[[], Any]) -> Any:
        try:
            with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
                return read()
        except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
            raise DataError(f"this is not an xlsx workbook that can be read: {quoted(str(error))}") from None

    def rows(sheet: Any) -> Rows:
        sheet.reset_dimensions()  # some programs state them wrongly
        values = enumerate(sheet.iter_rows(values_only=True), 1)
        while part := guarded(lambda: list(islice(values, _TOP))):
            yield from part

    if (
        guarded(lambda: sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()))
        > _MOST_UNPACKED_BYTES
    ):
        raise TooLargeError("a workbook may unpack to at most 1 GB; save the table as CSV")
    book = guarded(lambda: openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True))
    return {sheet.title: partial(rows, sheet) for sheet in book.worksheets}


def read(source: Any, known: Known, form: Form) -> Table:
    """From a path, an open file, a DataFrame, a mapping of columns or a list of rows that are mappings."""
    pairs = _pairs(form.columns)
    mapped = {cells.plain_name(name) for pair in pairs for name in pair}
    if is_frame(source) or isinstance(source, Mapping):
        table = from_columns(source)
    elif isinstance(source, list | tuple) and source and all(isinstance(row, Mapping) for row in source):
        header = dict.fromkeys(name for row in source for name in row)
        table = from_columns({name: [row.get(name) for row in source] for name in header})
    else:
        table = from_bytes(_content(source), lambda name: name in mapped or known(name), form)
    table.rename(pairs)
    return table


def _pairs(columns: Any) -> list[tuple[str, str]]:
    if columns is not None and not isinstance(columns, Mapping):
        raise DataError(f'columns must map our names to your headings, as in {{"cases": "ill"}}; got {quoted(columns)}')
    return [(cells.text_of(name), cells.text_of(heading)) for name, heading in (columns or {}).items()]


def _content(source: Any) -> bytes:
    if not is_file(source):
        raise DataError(f"expected the path of a table, a DataFrame or a mapping of columns; got {quoted(source)}")
    if not hasattr(source, "read"):
        return text.read_bytes(source, MOST_BYTES)
    content = getattr(source, "buffer", source).read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise TooLargeError(f"a table may have at most {MOST_BYTES // 10**6} MB")
    return content.encode() if isinstance(content, str) else content


def is_file(source: Any) -> bool:
    return not is_frame(source) and (isinstance(source, str | PathLike) or hasattr(source, "read"))


def label(source: Any, otherwise: str) -> str:
    """How a message names the table."""
    return text.file_label(source) if isinstance(source, str | PathLike) else otherwise
