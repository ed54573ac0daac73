"""What every file format is reduced to: named columns, their units, and header keywords."""

from __future__ import annotations

import math
import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.errors import InputError
from effpost.core.inputs.plain_arrays import holds_dates, plain_dates, plain_floats
from effpost.read.tables.numbers import is_missing, is_number, quick_number

_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")


class NotSuchTable(InputError):
    """A file that is not damaged but holds something else, such as notes beside the light curves."""


@lru_cache(maxsize=4096)
def key_of(name: str) -> str:
    """A name without case, punctuation or bracketed unit: ``"Flux Err (ppm)"`` gives ``flux_err``."""
    name = unicodedata.normalize("NFKC", name).lower()
    name = re.sub(r"\[?fe/h\]?", "feh", name)
    name = re.sub(r"log ?\(g\)", "logg", name)
    name = re.sub(r"(?<=[rm])_?\{?[*★⋆∗]", "star", name)
    return "_".join(re.findall(r"[^\W_]+", _BRACKETS.sub(" ", name)))


class Table(ABC):
    """Columns are addressed by position, since names may repeat.

    Attributes
    ----------
    origin : str
        The file or object, for messages.
    names : list of str
        As written; ``"1"``, ``"2"``, ... if `headed` is false.
    units : dict of int to str
    meta : dict
        Header keywords in upper case.
    doubtful_names : bool
        Whether the names may be the words of a title.
    """

    doubtful_names = False

    def __init__(
        self,
        origin: str,
        names: Sequence[str],
        units: Mapping[int, str] | None = None,
        meta: Mapping[str, Any] | None = None,
        *,
        headed: bool = True,
    ) -> None:
        self.origin, self.names, self.headed = origin, list(names), headed
        self.units = dict(units or {})
        self.meta = {str(key).upper(): value for key, value in (meta or {}).items()}

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def numbers(self, columns: Sequence[int]) -> list[Floats]:
        """These columns, each of shape (rows,), with NaN where a value is missing."""

    @abstractmethod
    def texts(self, column: int) -> list[str]:
        """A column as trimmed text, empty where a value is missing."""

    @abstractmethod
    def text(self, row: int, column: int) -> str:
        """One cell as text."""

    @abstractmethod
    def sample(self, column: int) -> list[str]:
        """A column's first cells as text, which costs little in a table of any size."""

    def holds_words(self, column: int) -> bool:
        """Whether a column begins with labels rather than numbers."""
        cells = [cell for cell in self.sample(column)[:20] if not is_missing(cell)]
        return 2 * sum(map(is_number, cells)) < len(cells)

    def holds_dates(self, column: int) -> bool:
        """Whether a column is of calendar dates, which `numbers` gives as Julian dates."""
        return holds_dates(self.sample(column)[:20])

    def keyword(self, key: str) -> float | None:
        """A header keyword's value, if it is a finite number."""
        try:
            value = quick_number(str(self.meta.get(key, "")), ".")
        except ValueError:
            return None
        return value if math.isfinite(value) else None

    def all_texts(self) -> Iterator[tuple[int, list[str]]]:
        """Each column's position and `texts`."""
        return ((column, self.texts(column)) for column in range(len(self.names)))

    def number(self, row: int, column: int) -> float:
        """One cell as a number; NaN if it is missing."""
        cell = self.text(row, column)
        try:
            return quick_number(cell, self.decimal_mark(column))
        except ValueError as error:
            raise InputError(f"{self.place(row)}, column {self.names[column]}: {error}") from None

    def decimal_mark(self, column: int) -> str | None:
        """The column's decimal mark; None if nothing shows it."""
        return "."

    def place(self, row: int) -> str:
        """Where a row is, for messages."""
        return f"{self.origin}, row {row + 1}"

    def single_precision(self, column: int) -> bool:
        """Whether the column is stored as float32."""
        return False

    def unit(self, column: int) -> str:
        """The column's declared unit, or else what its name has in brackets."""
        found = _BRACKETS.findall(re.sub(r"(?i)\[fe/h\]|log ?\(g\)", "", self.names[column]))
        return self.units.get(column) or ("".join(found[-1]).strip() if found else "")

    @cached_property
    def keys(self) -> list[str]:
        """Each column's `key_of`."""
        return [key_of(name) for name in self.names]

    def find(self, wanted: Iterable[str]) -> int | None:
        """The column with the first of these keys that the table has. Underscores do not count."""
        for key in wanted:
            found = self._by_key.get(key.replace("_", ""))
            if not found:
                continue
            labels = [(self.names[column].lower(), self.unit(column)) for column in found]
            if labels.count(labels[0]) > 1 and self.texts(found[0]) != self.texts(
                found[labels.index(labels[0], 1)]
            ):
                raise InputError(
                    f"{self.origin}: two different columns are named {self.names[found[0]]!r}; rename one"
                )
            return found[0]
        return None

    def choose(self, given: str | int, flag: str) -> int:
        """The column that a user named, or numbered from 1."""
        name = str(given).strip()
        if name in self.names:
            return self.names.index(name)
        found = self.find([key_of(name)])
        if found is None and name.isdecimal() and 1 <= int(name) <= len(self.names):
            found = int(name) - 1
        if found is None:
            raise InputError(f"{self.origin}: no column is named {name!r} ({flag}); it has {self.listing()}")
        return found

    def listing(self) -> str:
        """The column names, for messages."""
        shown = ", ".join(name[:30] for name in self.names[:25])
        return shown + (", ..." if len(self.names) > 25 else "")

    @cached_property
    def _by_key(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for column, key in enumerate(self.keys):
            found.setdefault(key.replace("_", ""), []).append(column)
        return found


class ArrayTable(Table):
    """A table of typed columns, each fetched when first needed."""

    def __init__(
        self,
        origin: str,
        names: Sequence[str],
        rows: int,
        fetch: Callable[[int], Any],
        units: Mapping[int, str] | None = None,
        meta: Mapping[str, Any] | None = None,
        *,
        headed: bool = True,
    ) -> None:
        super().__init__(origin, names, units, meta, headed=headed)
        self._rows, self._fetch = rows, fetch
        self._columns: dict[int, Any] = {}

    def __len__(self) -> int:
        return self._rows

    def _column(self, column: int) -> Any:
        if column not in self._columns:
            values = self._fetch(column)
            if np.shape(values) != (self._rows,):
                raise InputError(
                    f"{self.origin}: column {self.names[column]} does not hold one value for each row; "
                    "give a light curve, not a target pixel file"
                )
            self._columns[column] = values
        return self._columns[column]

    def numbers(self, columns: Sequence[int]) -> list[Floats]:
        return [self._numbers(column) for column in columns]

    def _numbers(self, column: int) -> Floats:
        values = self._column(column)
        if values.dtype.kind == "M":
            return plain_dates(values)
        if values.dtype.kind in "OSUT":
            return np.array([self.number(row, column) for row in range(len(self))], dtype=np.float64)
        return plain_floats(values, f"{self.origin}: column {self.names[column]}")

    def texts(self, column: int) -> list[str]:
        return [_text(value) for value in self._column(column).tolist()]

    def text(self, row: int, column: int) -> str:
        return _text(self._column(column)[row : row + 1].tolist()[0])

    def sample(self, column: int) -> list[str]:
        values = self._column(column)[:150]
        return [
            _text(value) for value in (values.astype(str) if values.dtype.kind == "M" else values).tolist()
        ]

    def single_precision(self, column: int) -> bool:
        return self._column(column).dtype.str[1:] == "f4"


def _text(value: Any) -> str:
    text = (value.decode("latin-1") if isinstance(value, bytes) else str(value)).strip()
    return "" if text in ("None", "nan", "<NA>") else text
