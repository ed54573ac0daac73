"""A table of any length, a part at a time. Draws of thousands of planets exceed what `read_table` holds."""

from __future__ import annotations

import csv
import os
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from effpost.core.arrays import Ints
from effpost.core.errors import InputError
from effpost.read.tables.content import PARQUET_MAGIC, read_content
from effpost.read.tables.formats import read_table
from effpost.read.tables.table import ArrayTable, NotSuchTable, Table

STREAMED_FROM = 8_000_000  # bytes on disk; a smaller file gets `read_table`, which forgives more
ROWS, BLOCK_BYTES = 262_144, 1 << 22  # in one part

Needs = Callable[[Table], tuple[Collection[int], Collection[int]]]
"""Given a table's names, the columns wanted as numbers and as text."""


class _ArrowPart(ArrayTable):
    def __init__(self, origin: str, names: list[str], batch: Any, first_row: int) -> None:
        def fetch(column: int) -> Any:
            return batch.column(names[column]).to_numpy(zero_copy_only=False)

        super().__init__(origin, names, batch.num_rows, fetch)
        self.batch, self._first_row = batch, first_row

    def text(self, row: int, column: int) -> str:
        value = self.batch.column(self.names[column])[row].as_py()
        return "" if value is None else str(value).strip()

    def place(self, row: int) -> str:
        return super().place(self._first_row + row)


def distinct(table: Table, column: int) -> Ints:
    """For each row, a number that it shares with just the rows that hold the same value."""
    if isinstance(table, _ArrowPart):
        values = table.batch.column(table.names[column]).dictionary_encode()
        return values.indices.fill_null(-1).to_numpy()
    if isinstance(table, ArrayTable) and (cells := table._column(column)).dtype.kind in "iuU":
        return np.unique(np.asarray(cells), return_inverse=True)[1]
    seen: dict[str, int] = {}
    return np.array([seen.setdefault(cell, len(seen)) for cell in table.texts(column)], np.int64)


def read_chunks(source: Any, needs: Needs) -> Iterator[Table]:
    """Consecutive parts of a table. A large Parquet or plain CSV file is never held whole."""
    path = Path(source).expanduser() if isinstance(source, str | os.PathLike) else None
    if (
        path is None
        or not (path.is_file() and os.access(path, os.R_OK))
        or path.stat().st_size < STREAMED_FROM
    ):
        yield _whole(source)
        return
    import pyarrow

    done = 0
    try:
        with path.open("rb") as file:
            batches = _parquet if file.read(4) == PARQUET_MAGIC else _csv
        for names, batch in batches(path, needs):
            yield _ArrowPart(str(path), names, batch, done)
            done += batch.num_rows
    except (pyarrow.ArrowException, OSError, UnicodeError, csv.Error, InputError) as error:
        if done:
            raise InputError(
                f"{path}: cannot read on after row {done:,} ({error}); correct that, or get a new copy"
            ) from None
    if not done:
        yield _whole(source)


def _whole(source: Any) -> Table:
    """As `read_table`, but a header with no rows under it is a table too: a survey may find nothing."""
    try:
        return read_table(source)
    except NotSuchTable:
        lines = bytes(read_content(path := Path(source).expanduser())).splitlines()
        at, _, names = _header(lines)
        if len(names) < 2 or any(line.strip() for line in lines[at + 1 :]):
            raise
        return _names_only(path, names)


def _header(lines: list[bytes]) -> tuple[int, str, list[str]]:
    """The first line that is not a comment: its number, its separator and its names."""
    at = next((n for n, line in enumerate(lines) if line.strip() and not line.startswith(b"#")), 0)
    header = lines[at].decode(errors="replace")
    separator = max(",;\t ", key=lambda mark: (mark != " " and mark in header, header.count(mark)))
    return at, separator, [name.strip() for name in next(csv.reader([header], delimiter=separator), [])]


def _names_only(path: Path, names: list[str]) -> Table:
    return ArrayTable(str(path), names, 0, lambda column: np.empty(0))


def _parquet(path: Path, needs: Needs) -> Iterator[tuple[list[str], Any]]:
    from pyarrow import parquet

    with parquet.ParquetFile(path, pre_buffer=False, buffer_size=BLOCK_BYTES) as file:
        names = file.schema_arrow.names
        wanted = [names[column] for column in set().union(*needs(_names_only(path, names)))]
        for batch in file.iter_batches(ROWS, columns=wanted, use_threads=False):
            yield names, batch


def _csv(path: Path, needs: Needs) -> Iterator[tuple[list[str], Any]]:
    import pyarrow
    from pyarrow import csv as arrow_csv

    with pyarrow.input_stream(path) as stream:
        lines = stream.read(BLOCK_BYTES).removeprefix(b"\xef\xbb\xbf").splitlines()
    at, separator, names = _header(lines)
    numbers, texts = needs(_names_only(path, names))
    types = {names[c]: pyarrow.float64() for c in numbers} | {names[c]: pyarrow.string() for c in texts}
    with arrow_csv.open_csv(
        path,
        arrow_csv.ReadOptions(
            use_threads=False, block_size=BLOCK_BYTES, skip_rows=at + 1, column_names=names
        ),
        arrow_csv.ParseOptions(delimiter=separator),
        arrow_csv.ConvertOptions(column_types=types, include_columns=list(types)),
    ) as reader:
        for batch in reader:
            yield names, batch
