"""A column of a catalogue together with its errors, wherever the table keeps them."""

from __future__ import annotations

import math
from collections.abc import Sequence

from effpost.read.tables.numbers import errors_in_cell
from effpost.read.tables.table import Table

_PAIRS = (
    ("err1", "err2"),
    ("err_upper", "err_lower"),
    ("upper_err", "lower_err"),
    ("err_plus", "err_minus"),
    ("err_hi", "err_lo"),
    ("err_high", "err_low"),
    ("err_up", "err_down"),
    ("errp", "errm"),
    ("ep", "em"),
    ("upper", "lower"),
)
_SINGLES = (
    "{}_err",
    "{}_error",
    "{}_unc",
    "{}_uncertainty",
    "{}_sigma",
    "{}_e",
    "e_{}",
    "err_{}",
    "sigma_{}",
)
NO_VALUE = (-99, -999, -9999)


class MeasuredColumn:
    """A quantity's column and those of its upper and lower errors, which are None if there are none.

    Parameters
    ----------
    stem : str, optional
        The column's key without its unit, if the errors may be named for that.
    suffixes : sequence of str
        Units that an error's name may end in.
    """

    def __init__(self, table: Table, column: int, stem: str = "", suffixes: Sequence[str] = ("",)) -> None:
        self.table, self.column = table, column
        self.upper, self.lower, self._percentiles = self._find_errors(stem, suffixes)

    def _find_errors(self, stem: str, suffixes: Sequence[str]) -> tuple[int | None, int | None, bool]:
        table, name = self.table, self.table.names[self.column]
        if f"E_{name}" in table.names and f"e_{name}" in table.names:  # VizieR tells them apart by case
            return table.names.index(f"E_{name}"), table.names.index(f"e_{name}"), False
        stems = list(dict.fromkeys(filter(None, (table.keys[self.column], stem))))

        def find(*forms: str) -> int | None:
            return table.find(form.format(s) + suffix for form in forms for s in stems for suffix in suffixes)

        for pair in _PAIRS:
            upper, lower = (find(f"{{}}_{end}") for end in pair)
            if upper is not None or lower is not None:
                return upper, lower, pair[0] == "upper"
        both = find(*_SINGLES)
        return both, both, False

    def value(self, row: int) -> float:
        """A row's value; NaN if it has none."""
        value = self.table.number(row, self.column)
        return value if math.isfinite(value) and value not in NO_VALUE else math.nan

    def errors(self, row: int) -> tuple[float, float]:
        """A row's upper and lower error, from their columns or its own cell; zeros if it has none."""
        table, value = self.table, self.value(row)
        up, down = (math.nan if c is None else table.number(row, c) for c in (self.upper, self.lower))
        # Gaia's _upper and _lower bracket the value; anyone else's may be plain errors.
        if self._percentiles and not (up < value or down > value) and (up != down or up == value):
            up, down = up - value, value - down
        if self.upper == self.lower and up < 0:  # the TCE tables write -1 where a fit failed
            up = down = math.nan
        errors = [abs(error) for error in (up, down) if math.isfinite(error) and error not in NO_VALUE]
        errors = errors or errors_in_cell(table.text(row, self.column), table.decimal_mark(self.column))
        return (errors[0], errors[-1]) if errors else (0.0, 0.0)
