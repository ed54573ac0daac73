"""A table as typed columns or a pandas frame, with numbers read by the same rules as everywhere else."""

from __future__ import annotations

import io
import warnings
from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from effpost.read.tables.numbers import is_missing, quick_number
from effpost.read.tables.table import Table
from effpost.read.tables.text import TextTable

if TYPE_CHECKING:
    import pandas as pd


class Columns(Mapping[str, Any]):
    """The columns of `frame_of` as arrays, each parsed when it is first asked for, and without pandas."""

    def __init__(self, table: Table, *, as_text: Collection[int] = ()) -> None:
        self._table, self._as_text, self._parsed = table, as_text, dict[str, Any]()

    def __getitem__(self, name: str) -> Any:
        if name not in self._table.names:
            raise KeyError(name)
        if name not in self._parsed:
            column = self._table.names.index(name)
            typed = _typed(self._table, column, self._table.texts(column), self._as_text)
            self._parsed[name] = np.array(typed, object) if isinstance(typed, list) else typed
        return self._parsed[name]

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys(self._table.names))

    def __len__(self) -> int:
        return len(set(self._table.names))


def frame_of(table: Table, *, as_text: Collection[int] = ()) -> pd.DataFrame:
    """Every column under its own name. One that is mostly numbers is numeric, with NaN for a bad cell."""
    import pandas as pd

    columns, texts = _parse_in_c(table, as_text) or ({}, table.all_texts())
    for column, cells in texts:
        columns[column] = _typed(table, column, cells, as_text)
    frame = pd.DataFrame(dict(sorted(columns.items())), copy=False)
    frame.columns = pd.Index(table.names)
    return frame.loc[:, ~frame.columns.duplicated()] if len(set(table.names)) < len(table.names) else frame


def _parse_in_c(
    table: Table, as_text: Collection[int]
) -> tuple[dict[int, Any], Iterator[tuple[int, list[str]]]] | None:
    """The plainly numeric columns from pandas' faster parser, and the rest as text."""
    import pandas as pd

    plain = table.plain_csv() if isinstance(table, TextTable) else None
    if plain is None:
        return None
    positions = list(range(len(table.names)))
    try:
        with warnings.catch_warnings(action="ignore"):
            frame = pd.read_csv(
                io.BytesIO(plain[0]),
                sep=plain[1],
                names=positions,
                usecols=positions,
                index_col=False,
                dtype=dict.fromkeys(as_text, str),
                skipinitialspace=True,
                float_precision="round_trip",
            )
    except ValueError:
        return None
    if len(frame) != len(table):
        return None
    numeric = {column: frame[column].to_numpy() for column in positions if frame[column].dtype.kind in "if"}
    return numeric, ((column, table.texts(column)) for column in positions if column not in numeric)


def _typed(table: Table, column: int, cells: list[str], as_text: Collection[int]) -> Any:
    numbers = None if column in as_text else _numbers(cells, table.decimal_mark(column))
    return [cell or None for cell in cells] if numbers is None else numbers


def _numbers(cells: list[str], mark: str | None) -> Any:
    try:
        if mark == ",":
            raise ValueError
        values = np.array([cell or "nan" for cell in cells], dtype=np.float64)
    except ValueError:
        values, bad = np.full(len(cells), np.nan), 0
        for row, cell in enumerate(cells):
            try:
                values[row] = quick_number(cell, mark)
            except ValueError:
                bad += 1
                if bad > max(len(cells) // 10, 1):
                    return None
        if bad and 2 * bad > sum(not is_missing(cell) for cell in cells):
            return None
    is_whole = np.all((values == np.rint(values)) & (np.abs(values) < 2**53))
    return (
        values.astype(np.int64)
        if is_whole and all(cell.lstrip("-").isdecimal() for cell in cells[:50])
        else values
    )
