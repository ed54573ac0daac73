"""A table of planet candidates: a row each with the radius's errors, or many posterior draws each."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from effpost.core.arrays import Floats, Ints
from effpost.core.errors import InputError
from effpost.population.candidates import Candidates, PlanetCandidate, RadiusDraws, RadiusErrors
from effpost.read.catalogs.measured_column import MeasuredColumn
from effpost.read.catalogs.stars import host_columns, star_keys
from effpost.read.names import planet_name
from effpost.read.tables.chunks import distinct, read_chunks
from effpost.read.tables.formats import read_table
from effpost.read.tables.table import Table

_TARGET = (
    "target",
    "kepoi_name",
    "koi",
    "toi",
    "name",
    "planet",
    "planet_name",
    "candidate",
    "pl_name",
    "id",
)
_NUMBERS = {
    "period": ("period", "period_days", "koi_period", "pl_orbper"),
    "radius": ("radius_earth", "koi_prad", "pl_rade", "planet_radius", "radius"),
    "prior": ("prior",),
    "ln_prior": ("ln_prior_radius",),
    "stellar_radius": ("stellar_radius", "koi_srad", "st_rad", "rstar"),
}
_TEXTS = {"verdict": ("verdict",), "disposition": ("disposition", "koi_disposition", "tfopwg_disp")}


def target_column(table: Table) -> int:
    """The column that names the candidates."""
    column = table.find(_TARGET)
    if column is None:
        raise InputError(
            f"{table.origin}: no column names the candidates among {table.listing()}; add target"
        )
    return column


class _Columns:
    """Where a table keeps what a population needs."""

    def __init__(self, table: Table, reliability: str | None) -> None:
        self.target = target_column(table)
        found = {quantity: table.find(names) for quantity, names in _NUMBERS.items()}
        for quantity in ("period", "radius"):
            if found[quantity] is None:
                raise InputError(
                    f"{table.origin}: found no {_NUMBERS[quantity][0]} column among {table.listing()}; give "
                    "a batch folder, or a table with target, period and radius_earth"
                )
        self.radius = MeasuredColumn(table, found["radius"] or 0, "radius")
        found |= {"upper": self.radius.upper, "lower": self.radius.lower}
        if reliability is not None:
            found["reliability"] = table.choose(reliability, "--reliability")
        texts = {quantity: table.find(names) for quantity, names in _TEXTS.items()}
        texts["host"] = next((column for column, _ in host_columns(table)), None)
        self.numbers = {quantity: column for quantity, column in found.items() if column is not None}
        self.texts = {quantity: column for quantity, column in texts.items() if column is not None}

    def needs(self) -> tuple[Collection[int], Collection[int]]:
        return self.numbers.values(), [self.target, *self.texts.values()]


def read_candidate_table(source: Any, reliability: str | None = None) -> Candidates:
    """The candidates of a file or an object, with their reliability from the column of that name."""
    firsts: dict[str, PlanetCandidate] = {}
    parts: dict[str, list[Any]] = {}
    for table in read_chunks(source, lambda names: _Columns(names, reliability).needs()):
        columns = _Columns(table, reliability)
        values = dict(zip(columns.numbers, table.numbers(list(columns.numbers.values())), strict=True))
        _check(table, columns, values)
        with np.errstate(divide="ignore", invalid="ignore"):
            ln_prior = np.log(values["prior"]) if "prior" in values else values.get("ln_prior")
        draws = [values["period"], values["radius"], *([] if ln_prior is None else [ln_prior])]
        compact = np.array(draws, np.float32)
        for rows in _rows_of_each(distinct(table, columns.target)):
            name = table.text(rows[0], columns.target)
            if not name:
                raise InputError(f"{table.place(rows[0])}: the row has no target; name it, or remove it")
            if name not in firsts:
                firsts[name] = _candidate(name, table, columns, values, rows[0])
            parts.setdefault(name, []).append(compact[:, rows])
    members = [_with_draws(one, np.hstack(parts.pop(name)), table.origin) for name, one in firsts.items()]
    return Candidates(origin=table.origin, members=tuple(members), reliability_column=reliability)


def _rows_of_each(codes: Ints) -> Iterator[Ints]:
    order = np.argsort(codes, kind="stable")
    yield from np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(codes) else ()


def _check(table: Table, columns: _Columns, values: dict[str, Floats]) -> None:
    """A blank radius is a target without a result. Every other number must be possible."""
    given = ~np.isnan(values["radius"])
    for quantity, x in values.items():
        if quantity == "reliability":
            wrong, rule = (x < 0) | (x > 1), "a probability from 0 to 1"
        elif quantity in ("period", "radius", "prior"):
            wrong, rule = given & ~((x > 0) & (x < np.inf)), "a number above 0"
        elif quantity == "ln_prior" and "prior" not in values:
            wrong, rule = given & ~np.isfinite(x), "a finite number"
        else:
            continue
        if wrong.any():
            row = int(np.argmax(wrong))
            shown = "blank" if np.isnan(x[row]) else f"{x[row]:g}"
            raise InputError(
                f"{table.place(row)}: {table.names[columns.numbers[quantity]]} is {shown}; give {rule}"
            )


def _candidate(
    name: str, table: Table, columns: _Columns, values: dict[str, Floats], row: int
) -> PlanetCandidate:
    """As its first row has it."""
    number = {quantity: float(x[row]) for quantity, x in values.items()}
    text = {quantity: table.text(row, column) for quantity, column in columns.texts.items()}
    known = not math.isnan(number["radius"])
    return PlanetCandidate(
        name=name,
        period=number["period"],
        radius=RadiusErrors(number["radius"], *columns.radius.errors(row)) if known else None,
        missing="" if known else "no_radius",
        reliability=number.get("reliability", 1.0),
        host=star_keys([text.get("host", "")])[0] or None,
        stellar_radius=number["stellar_radius"] if number.get("stellar_radius", 0) > 0 else None,
        verdict=text.get("verdict", "").lower(),
        disposition=text.get("disposition", ""),
    )


def _with_draws(first: PlanetCandidate, draws: Floats, origin: str) -> PlanetCandidate:
    period, radius, *ln_prior = draws
    blank = np.isnan(radius)
    if blank.all() or len(radius) == 1:
        return first
    if not ln_prior:
        raise InputError(
            f"{origin}: {first.name} has {len(radius)} rows, so they are draws, but there is no prior "
            "column; add prior, the interim prior's density in radius_earth at each draw, or keep one row "
            "for each candidate"
        )
    if blank.any():
        raise InputError(f"{origin}: {blank.sum()} of the draws of {first.name} have no radius; remove them")
    # One draw of the star says nothing of its catalogue.
    found = replace(first, radius=RadiusDraws(radius.copy(), ln_prior[0].copy()), stellar_radius=None)
    return found if period.min() == period.max() else with_period_draws(found, period)


def with_period_draws(candidate: PlanetCandidate, period: Floats) -> PlanetCandidate:
    """The candidate with the median and the width of these draws of its period."""
    low, median, high = np.quantile(period, [0.16, 0.5, 0.84]).tolist()
    return replace(candidate, period=median, period_error=(high - low) / 2)


def target_key(name: str, kind: str = "KOI") -> str:
    """One spelling of a candidate's name, by which two tables are matched."""
    return planet_name(name, kind).lower()


def _by_target(table: Table, column: int) -> Iterator[tuple[int, str, float]]:
    """The row, the `target_key` and the value, wherever this column has one."""
    target = target_column(table)
    for row, name in enumerate(table.texts(target)):
        if not math.isnan(value := table.number(row, column)):
            yield row, target_key(name, "TOI" if table.keys[target] == "toi" else "KOI"), value


def periods_by_target(source: Any) -> dict[str, float]:
    """A catalogue's periods in days, by `target_key`."""
    table = read_table(source)
    column = table.find(_NUMBERS["period"])
    return {} if column is None else {key: value for _, key, value in _by_target(table, column) if value > 0}


def with_reliability(candidates: Candidates, source: Any, column: str) -> Candidates:
    """The candidates with their reliability from another table. One that it lacks gets NaN."""
    table, found = read_table(source), dict[str, float]()
    for row, key, value in _by_target(table, table.choose(column, "--reliability or --reliability-table")):
        if not 0 <= value <= 1:
            raise InputError(f"{table.place(row)}: {column} is {value:g}; give a probability from 0 to 1")
        if found.setdefault(key, value) != value:
            raise InputError(
                f"{table.place(row)}: the target appears again with another {column}; keep one row"
            )
    members = (replace(c, reliability=found.get(target_key(c.name), math.nan)) for c in candidates.members)
    return replace(candidates, members=tuple(members), reliability_column=column)
