"""Delimited text. Light curves are parsed a block at a time; catalogues only in the rows asked for."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.errors import InputError
from effpost.read.tables import limits
from effpost.read.tables.content import decode
from effpost.read.tables.layout import COMMENTS, Layout, find_layout, is_filler, split
from effpost.read.tables.numbers import (
    decimal_marks,
    has_thousands_comma,
    is_missing,
    is_number,
    parse_number,
    quick_number,
)
from effpost.read.tables.table import Table, key_of

_BLOCK = 1 << 21  # bytes
_TOTALS = re.compile(r"[\s,;|\"]*((grand |sub)?totals?|sum|mean|average)\b:?\"?([\t,;|]| +[-\d])")
_SAMPLE = 150  # rows that show the layout and the decimal marks


def first_lines(content: bytearray) -> list[str]:
    """The comments at the top of a text, and enough lines after them to show its layout."""
    lines: list[str] = []
    start = live = 0
    while start < min(len(content), 4 * _BLOCK) and live < _SAMPLE:
        stop = content.find(b"\n", start) + 1 or len(content) + 1
        lines.append(decode(content[start : stop - 1]))
        live += not is_filler(lines[-1])
        start = stop
    return lines


class TextTable(Table):
    """A table in UTF-8 text. Its layout is found from the first lines unless it is given."""

    def __init__(self, content: bytearray, origin: str, layout: Layout | None = None) -> None:
        lines = first_lines(content)
        layout = layout or find_layout(_whole_records(lines), origin)
        self._content, self._separator, self._first_line = content, layout.separator, layout.first_line
        self._bounds, self._start = layout.bounds, 0
        self._nulls = {column: parse_number(null) for column, null in layout.nulls.items() if is_number(null)}
        for _ in range(layout.first_line):
            self._start = content.find(b"\n", self._start) + 1 or len(content)
        body = [line for line in _whole_records(lines[layout.first_line :]) if not is_filler(line)]
        self._sample = [self._split(line) for line in body]
        self._marks: dict[int, str | None] = {}
        self._last: tuple[int, list[str]] = (-1, [])
        names = layout.names or [str(column + 1) for column in range(layout.width)]
        if len(names) == layout.width - 1 and self._has_row_names(layout.width):
            names = ["", *names]
        super().__init__(origin, names, layout.units, layout.meta, headed=layout.names is not None)
        self.doubtful_names = layout.doubtful

    def __len__(self) -> int:
        return len(self._records[0])

    def numbers(self, columns: Sequence[int]) -> list[Floats]:
        blocks = [np.empty((0, len(columns)))]
        for first, text in self._blocks():
            block = self._parse_plain(text, columns)
            blocks.append(self._parse_carefully(first, text, columns) if block is None else block)
        found = [np.concatenate([block[:, k] for block in blocks]) for k in range(len(columns))]
        for column, values in zip(columns, found, strict=True):
            values[values == self._nulls.get(column, np.nan)] = np.nan
        return found

    def number(self, row: int, column: int) -> float:
        value = super().number(row, column)
        return np.nan if value == self._nulls.get(column) else value

    def texts(self, column: int) -> list[str]:
        separator, lines = self._separator, self._records[1]
        if self._bounds:
            return [self._split(line)[column].strip() for line in lines]
        # Splitting only as far as the column is what keeps a look-up in a large catalogue quick.
        rows = [line.split(separator, column + 1)[: column + 1] for line in lines]
        if b'"' in self._content or b"'" in self._content:
            for row, cells in enumerate(rows):
                if '"' in (reached := "".join(cells)) or "'" in reached:
                    rows[row] = self._split(lines[row])
        return [cells[column].strip() if column < len(cells) else "" for cells in rows]

    def sample(self, column: int) -> list[str]:
        return [row[column].strip() for row in self._sample if len(row) == len(self.names)]

    def plain_csv(self) -> tuple[bytes, str] | None:
        """The rows alone and their separator, if any CSV parser would read the numbers as this class does."""
        if self._separator is None or "," in self._table_marks or self._nulls:
            return None
        return "\n".join(self._records[1]).encode(), self._separator

    def all_texts(self) -> Iterator[tuple[int, list[str]]]:
        # A few columns at a time, since a string for every cell would take ten times the file's size.
        width = len(self.names)
        step = max(3_000_000 // max(len(self), 1), 1)
        for start in range(0, width, step):
            columns = range(start, min(start + step, width))
            rows = [self._split(line)[start : columns.stop] for line in self._records[1]]
            for k, column in enumerate(columns):
                yield column, [row[k].strip() if k < len(row) else "" for row in rows]

    def text(self, row: int, column: int) -> str:
        last = self._last
        if last[0] != row:
            last = self._last = (row, self._cells(self._records[0][row], self._records[1][row]))
        return last[1][column].strip()

    def place(self, row: int) -> str:
        return f"{self.origin}, line {self._records[0][row]}"

    def decimal_mark(self, column: int) -> str | None:
        if column not in self._marks:
            marks = decimal_marks(row[column] for row in self._sample[:25] if column < len(row))
            marks = marks or self._table_marks
            if len(marks) == 2 and not any(has_thousands_comma(cell) for row in self._sample for cell in row):
                # Both marks are in use, as after a partial conversion, so each stands for decimals.
                cells = [row[column] for row in self._sample if column < len(row)]
                marks = {mark for mark in marks if any(mark in cell for cell in cells)}
            self._marks[column] = next(iter(marks)) if len(marks) == 1 else None
        return self._marks[column]

    @cached_property
    def _table_marks(self) -> set[str]:
        marks = decimal_marks(cell for row in self._sample[:20] for cell in row)
        # Semicolons are what spreadsheets write where the comma is the decimal mark.
        commas = self._separator == ";" and not any("." in cell for row in self._sample for cell in row)
        return marks or ({","} if commas else set())

    @cached_property
    def _records(self) -> tuple[list[int], list[str]]:
        limits.check_catalog(self._content.count(b"\n") - 1000, len(self._content), self.origin)
        text = decode(self._content[self._start :])
        found = list(self._rows(self._first_line + 1, text))
        return [number for number, _ in found], [line for _, line in found]

    def _split(self, line: str) -> list[str]:
        if self._bounds is None:
            return split(line, self._separator)
        return [line[start:stop] for start, stop in pairwise(self._bounds)]

    def _has_row_names(self, width: int) -> bool:
        """R writes a first column without a name. A spare last separator is the other way to be one over."""
        full = [row for row in self._sample if len(row) == width]
        firsts = [int(row[0]) for row in full if row[0].strip().isdecimal()]
        counts = len(firsts) == len(full) and all(0 < b - a < 5 for a, b in pairwise(firsts))
        return counts and any(row[-1].strip() for row in full)

    def _blocks(self) -> Iterator[tuple[int, str]]:
        """Whole lines, with the number of the first."""
        start, number = self._start, self._first_line + 1
        while start < len(self._content):
            stop = self._content.find(b"\n", start + _BLOCK) + 1 or len(self._content)
            text = decode(self._content[start:stop])
            yield number, text
            start, number = stop, number + text.count("\n")

    def _rows(self, first: int, text: str) -> Iterator[tuple[int, str]]:
        """The lines that hold data, with their numbers."""
        lines = text.split("\n")
        lines = _whole_records(lines) if '"' in text else lines
        for number, line in enumerate(lines, first):
            if line[:1].isdigit() or not (is_filler(line) or self._is_note(line)):
                yield number, line

    def _is_note(self, line: str) -> bool:
        """Whether a line is the header again, as where files were joined, a row of totals, or prose."""
        lowered = line.lower()
        if _TOTALS.match(lowered):
            return True
        whole = line.count(self._separator or "\n") == len(self.names) - 1
        if whole and line.rstrip()[-1] != self._separator and self._longest_name not in lowered:
            return False
        cells = self._split(line)
        if self.headed and self._longest_name in lowered and list(map(key_of, cells)) == self.keys:
            return True
        filled = [cell.strip() for cell in cells if cell.strip()]
        if not filled or is_number(filled[0]) or is_missing(filled[0]):
            return False
        if self._separator is None and self._bounds is None:
            return len(filled) != len(self.names) and 2 * sum(map(is_number, filled)) < len(filled)
        return len(self.names) > 1 and len(filled) == 1 and " " in filled[0]

    @cached_property
    def _longest_name(self) -> str:
        return max(self.names, key=len).lower()

    def _cells(self, number: int, line: str) -> list[str]:
        cells, width = self._split(line), len(self.names)
        if len(cells) == width:
            return [*cells[:-1], cells[-1].partition(" #")[0]] if " #" in line and '"' not in line else cells
        if "#" in line and len(cells) > width:
            return self._cells(number, line[: line.rindex("#")])
        if len(cells) > width and not "".join(cells[width:]).strip():
            return cells[:width]
        # Some programs leave out empty last cells. A last line with no line end was cut off instead.
        if len(cells) < width and self._separator and not self._content.endswith(line.encode()):
            return cells + [""] * (width - len(cells))
        if len(cells) < width and self._separator and any(len(row) < width for row in self._sample[:-1]):
            return cells + [""] * (width - len(cells))
        cause = (
            "quote cells that hold the separator, and do not use commas for both decimals and columns"
            if len(cells) > width
            else "the file may be cut short; write nan for a missing value"
        )
        raise InputError(
            f"{self.origin}, line {number}: {len(cells)} cells where {width} are expected; {cause}"
        )

    def _parse_plain(self, text: str, columns: Sequence[int]) -> Floats | None:
        """The block at C speed; None if anything in it needs a closer look."""
        separator, marks = self._separator, {self.decimal_mark(column) for column in columns}
        if (
            '"' in text
            or "#" in text
            or "_" in text
            or _TOTALS.match(text.rstrip().rpartition("\n")[2].lower())
        ):
            return None
        # A comment or a row of bare separators would be met only in the first column.
        starts = [f"\n{start}" for start in (*COMMENTS, separator or "#")]
        if 0 not in columns and any(start in text or text.startswith(start[1:]) for start in starts):
            return None
        if "," in marks:
            if separator == "," or "." in text or marks != {","}:
                return None
            text = text.replace(",", ".")
        if separator is not None:
            empty, filled = separator * 2, f"{separator}nan{separator}"
            if empty in text:
                text = text.replace(empty, filled).replace(empty, filled)
            text = text.replace(f"{separator}\n", f"{separator}nan\n")
        try:
            with warnings.catch_warnings(action="ignore"):
                block = np.loadtxt(
                    text.split("\n"),
                    delimiter=separator,
                    usecols=None if separator is None else columns,
                    comments=None,
                    ndmin=2,
                )
        except ValueError:
            return None
        if separator is None:
            return block[:, list(columns)] if block.shape[1] == len(self.names) else None
        return block if text.count(separator) == len(block) * (len(self.names) - 1) else None

    def _parse_carefully(self, first: int, text: str, columns: Sequence[int]) -> Floats:
        rows = [(number, self._cells(number, line)) for number, line in self._rows(first, text)]
        block = np.empty((len(rows), len(columns)))
        for k, column in enumerate(columns):
            mark, values = self.decimal_mark(column), []
            for number, cells in rows:
                try:
                    values.append(quick_number(cells[column], mark))
                except ValueError as error:
                    place = f"{self.origin}, line {number}, column {self.names[column]}"
                    raise InputError(f"{place}: {error}{_advice(cells[column])}") from None
            block[:, k] = values
        return block


def _advice(cell: str) -> str:
    is_date = re.match(r"\s*\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}", cell)
    return ". Write a date with its time and the year first, as in 2016-12-17T12:00:00" if is_date else ""


def _whole_records(lines: list[str]) -> list[str]:
    """Join the lines of quoted cells that hold line breaks, leaving blanks so that line numbers hold."""
    joined = list(lines)
    for start in [number for number, line in enumerate(lines) if line.count('"') % 2]:
        if (
            not joined[start]
            or is_filler(joined[start])
            or not re.search(r'(^|[,;\t|])"[^"]*(""[^"]*)*$', joined[start])
        ):
            continue
        stops = (n for n in range(start + 1, min(start + 50, len(lines))) if lines[n].count('"') % 2)
        if (stop := next(stops, None)) is not None:
            joined[start : stop + 1] = [" ".join(lines[start : stop + 1])] + [""] * (stop - start)
    return joined
