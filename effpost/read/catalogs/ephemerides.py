"""The period, epoch and duration in a table of candidates, with their errors, units and time system."""

from __future__ import annotations

import contextlib
import math
import statistics
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from effpost.core.errors import InputError
from effpost.core.inputs.ephemeris import Ephemeris, central_hours
from effpost.core.inputs.plain_arrays import DAYS_PER
from effpost.core.inputs.time_system import BKJD, BTJD, evident_offset, stated_offset
from effpost.read.catalogs.measured_column import MeasuredColumn
from effpost.read.tables.numbers import last_digit
from effpost.read.tables.table import Table

_EPHEMERIS = {
    "period": "koi_period pl_orbper tce_period period orbital_period per porb p",
    "epoch": "koi_time0bk koi_time0 pl_tranmid tce_time0bk tce_time0bt epoch transit_epoch t0 tc time0 tmid",
    "duration": "koi_duration pl_trandurh pl_trandur tce_duration duration transit_duration t14 dur tdur",
}
_SYSTEMS = ("_bjd", "_bjd_tdb", "_bkjd", "_btjd", "_mjd")
_SUFFIXES = ("", *(f"_{unit}" for unit in DAYS_PER), *_SYSTEMS, "_value")
_OFFSET_OF_ENDING = {"time0bk": BKJD, "time0bt": BTJD}
_IN_HOURS = ("koi", "pl_", "tce")  # how the Archive's column names begin
_ONE_TRANSIT = 1e5  # days: the period given to a sibling that has none, so that one transit is masked


class EphemerisColumns:
    """Where a table keeps each planet's ephemeris."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._columns: dict[str, MeasuredColumn] = {}
        for quantity, names in _EPHEMERIS.items():
            stem = next((n for n in names.split() if table.find(n + s for s in _SUFFIXES) is not None), "")
            column = table.find(stem + suffix for suffix in _SUFFIXES) if stem else None
            if column is None and quantity == "duration":
                continue
            if column is None:
                raise InputError(
                    f"{table.origin}: found no {quantity} column among {table.listing()}; give the KOI or "
                    "TOI table, or one with name, star_id, period (days) and epoch (days)"
                )
            self._columns[quantity] = MeasuredColumn(table, column, stem, _SUFFIXES)

    @cached_property
    def _durations_look_like_days(self) -> bool:
        """Whether the first rows' transits are typically over ten times too short for a Sun-like star."""
        ratios = []
        for row in range(min(len(self._table), 25)):
            with contextlib.suppress(InputError):
                period, _, duration = self.numbers(row)
                if period and duration and period > 0:
                    ratios.append(duration / (central_hours(period)))
        return bool(ratios) and statistics.median(ratios) < 0.08

    def numbers(self, row: int) -> list[float | None]:
        """A row's period, epoch and duration as written, to tell repeated rows from contradictory ones."""
        values = (column.value(row) for column in self._columns.values())
        return [None if math.isnan(value) else value for value in values]

    def has_period(self, rows: Sequence[int]) -> bool:
        """Whether a planet has one. The TOI table writes 0 for a single transit."""
        return self._columns["period"].value(self._row_with("period", rows)) > 0

    def period_rounding(self, rows: Sequence[int]) -> float:
        """Half a unit in the last digit of a period that comes without an error, in days; otherwise 0."""
        row, period = self._row_with("period", rows), self._columns["period"]
        if not self.has_period(rows) or any(period.errors(row)):
            return 0.0
        unit = last_digit(self._table.text(row, period.column), self._table.decimal_mark(period.column))
        return 0.5 * unit * (self._days_per(period.column) or 1.0)

    def at(
        self, rows: Sequence[int], name: str, overrides: Mapping[str, Any], *, sibling: bool = False
    ) -> Ephemeris:
        """A planet's ephemeris, with keyword arguments of `Ephemeris` in place of its own values.

        `rows` are the table's versions of the planet, the preferred first. An error goes with its value: a
        period or an epoch that is given takes none from the table.
        """
        table = self._table
        values = {key: value for key, value in overrides.items() if value is not None}
        for quantity, measured in self._columns.items():
            if quantity in values or (quantity == "period" and "period_range" in values):
                continue
            row, column = self._row_with(quantity, rows), measured.column
            value = measured.value(row)
            if quantity == "period" and sibling and not value > 0:
                values["period"] = _ONE_TRANSIT
                continue
            if quantity == "duration" and (math.isnan(value) or value == 0):
                continue
            if math.isnan(value) or (value == 0 and quantity != "epoch"):
                other = ", or for a single transit --period-range LOW,HIGH" * (quantity == "period")
                raise InputError(
                    f"{table.place(row)}: {name} has no {quantity} ({table.names[column]}); "
                    f"fill it in or pass --{quantity}{other}"
                )
            days = self._days_per(column)
            if quantity == "duration":
                values["duration"] = value if days is None else value * (days / (1 / 24))
                self._check_duration_unit(column, days)
                continue
            if quantity == "epoch":
                label, days = f"{table.unit(column)} {table.names[column]}", 1.0
                stated = _OFFSET_OF_ENDING.get(table.keys[column][-7:]) or stated_offset(label)
                values["time_offset"] = evident_offset(value, stated or values.get("time_offset"))
            values[quantity] = value * (days or 1.0)
            own_unit = None if measured.upper is None else self._days_per(measured.upper)
            values.setdefault(f"{quantity}_error", max(measured.errors(row)) * (own_unit or days or 1.0))
        try:
            return Ephemeris(**values, name=name)
        except InputError as error:
            raise InputError(f"{table.place(rows[0])}: {name}: {error}") from None

    def _row_with(self, quantity: str, rows: Sequence[int]) -> int:
        """The first row with this quantity. A period and an epoch were fitted together, and stay together."""
        for needed in ([quantity] if quantity == "duration" else ["period", "epoch"], [quantity]):
            for row in rows:
                if not any(math.isnan(self._columns[name].value(row)) for name in needed):
                    return row
        return rows[0]

    def _days_per(self, column: int) -> float | None:
        return DAYS_PER.get(self._table.unit(column).lower() or self._table.keys[column].rpartition("_")[2])

    def _check_duration_unit(self, column: int, days: float | None) -> None:
        table = self._table
        if days is None and table.keys[column][:3] not in _IN_HOURS and self._durations_look_like_days:
            raise InputError(
                f"{table.origin}: the durations are so short that they seem to be days, not hours; "
                f"rename column {table.names[column]} to duration_days or duration_hours"
            )
