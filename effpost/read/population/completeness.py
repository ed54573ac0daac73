"""A grid of completeness, and the table of parent stars from which one is computed."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from effpost.core.arrays import Bools
from effpost.core.constants import SOLAR_LOGG
from effpost.core.errors import InputError
from effpost.core.warnings import CodedWarning
from effpost.population.completeness import Completeness
from effpost.population.parent_stars import ParentStars
from effpost.read.catalogs.stars import StellarColumns, host_columns, star_keys
from effpost.read.tables.formats import read_table
from effpost.read.tables.numbers import parse_number
from effpost.read.tables.table import Table

_GRID = {
    "period": ("period", "period_days"),
    "radius": ("radius", "radius_earth"),
    "completeness": ("completeness",),
}
_STAR_COUNT = re.compile(r"^[#\\\s\"]*stars\s*[:=]\s*(.*?)[\s\",;]*$", re.IGNORECASE | re.MULTILINE)
_CDPP = re.compile(r"(?:rrms)?_?cdpp_?(\d+)p(\d+)")  # rrmscdpp04p5 is for 4.5 h


def _column(table: Table, names: tuple[str, ...], needed: str) -> int:
    column = table.find(names)
    if column is None:
        raise InputError(
            f"{table.origin}: found no {names[0]} column among {table.listing()}; it needs {needed}"
        )
    return column


def read_completeness(source: Any, star_count: float | None = None) -> Completeness:
    """Read a survey's mean completeness on a grid.

    Parameters
    ----------
    source : path or table
        A row for each node, in any order, with ``period`` (days), ``radius`` (Earth radii) and
        ``completeness``: the mean over the stars searched of the chance to transit, be detected and pass
        vetting.
    star_count : float, optional
        The number of those stars. It overrides a line ``# stars: N`` above the table.
    """
    table = read_table(source)
    columns = [_column(table, names, "period, radius and completeness") for names in _GRID.values()]
    period, radius, values = table.numbers(columns)
    if (blank := ~np.isfinite(period + radius)).any():
        raise InputError(
            f"{table.place(int(np.argmax(blank)))}: the period or the radius is missing; give both"
        )
    (periods, row), (radii, column) = (np.unique(x, return_inverse=True) for x in (period, radius))
    if len(periods) * len(radii) > 2 * len(values):
        raise InputError(
            f"{table.origin}: its {len(values)} rows hold {len(periods)} periods and {len(radii)} radii, so "
            "they are not a grid; give a row for every pair, with the same values each time"
        )
    grid = np.full((len(periods), len(radii)), np.nan)
    grid[row, column] = values
    if len(again := np.flatnonzero((grid[row, column] != values) & ~np.isnan(values))):
        raise InputError(
            f"{table.origin}: period {period[again[0]]:g} and radius {radius[again[0]]:g} appear twice with "
            "different completeness; keep one row for each"
        )
    count = _stated_count(table) if star_count is None else star_count
    return Completeness(period=periods, radius=radii, values=grid, star_count=count, origin=table.origin)


def _stated_count(table: Table) -> float:
    line = _STAR_COUNT.search(str(table.meta.get("PREAMBLE", "")))
    stated = line[1] if line else str(table.meta.get("STARS", ""))
    if not stated:
        raise InputError(
            f"{table.origin}: the number of stars searched is missing; pass --star-count N, or begin the "
            "file with a line '# stars: N'"
        )
    if re.fullmatch(r"[1-9]\d{0,2}([ ,.'_]\d{3})+", stated):  # a count has no decimals
        stated = re.sub(r"\D", "", stated)
    try:
        return parse_number(stated)
    except ValueError:
        raise InputError(
            f"{table.origin}: cannot read the number of stars, {stated[:40]!r}; write '# stars: N', or pass "
            "--star-count N"
        ) from None


def read_parent_stars(source: Any, detection_model: str = "dr25") -> ParentStars:
    """Read the stars that Kepler searched, with or without a candidate.

    Parameters
    ----------
    source : path or table
        With the columns of the DR25 stellar table: ``kepid``, ``radius``, ``mass`` (or else ``logg``),
        ``dataspan``, ``dutycycle``, and the CDPP in ppm from ``rrmscdpp01p5`` to ``rrmscdpp15p0``.
    detection_model : {"dr25", "no-vetting", "hsu2019"}
        The chance to be detected and pass vetting, given the expected MES.
    """
    table = read_table(source)
    needed = "radius, mass, dataspan, dutycycle and CDPP at two or more durations, such as rrmscdpp04p5"
    noise = {float(f"{m[1]}.{m[2]}"): c for c, key in enumerate(table.keys) if (m := _CDPP.fullmatch(key))}
    stellar = {
        name: found[0].column
        for name, found in StellarColumns(table, of_planets=False).found.items()
        if found
    }
    if len(noise) < 2 or "radius" not in stellar or not stellar.keys() & {"mass", "logg"}:
        raise InputError(f"{table.origin}: a table of parent stars needs {needed}; it has {table.listing()}")
    columns: dict[str, int] = {
        name: stellar[name] for name in ("radius", "mass", "logg", "teff") if name in stellar
    }
    columns |= {name: _column(table, (name,), needed) for name in ("dataspan", "dutycycle")}
    durations = sorted(noise)
    numbers = table.numbers([*columns.values(), *(noise[hours] for hours in durations)])
    values, cdpp = dict(zip(columns, numbers, strict=False)), np.column_stack(numbers[len(columns) :])

    absent = np.full(len(cdpp), np.nan)
    from_gravity = 10 ** (values.get("logg", absent) - SOLAR_LOGG) * values["radius"] ** 2
    mass = np.where(values.get("mass", absent) > 0, values.get("mass", absent), from_gravity)
    if (over := values["dutycycle"] > 1).any():
        raise InputError(f"{table.place(int(np.argmax(over)))}: dutycycle is above 1; give it as a fraction")
    required = np.column_stack([values["radius"], mass, values["dataspan"], values["dutycycle"], cdpp])
    usable = ((required > 0) & np.isfinite(required)).all(axis=1)
    if not usable.any():
        raise InputError(f"{table.origin}: no star has every value above 0; it needs {needed}")
    warnings = []
    if not usable.all():
        text = (
            f"{(~usable).sum()} of the {len(usable)} parent stars lack a size, a time span or a CDPP. They "
            "are left out, with any candidates that they host."
        )
        warnings.append(CodedWarning("population", "parent_stars_incomplete", text))
    return ParentStars(
        names=_names(table, usable),
        radius=values["radius"][usable],
        mass=mass[usable],
        teff=values.get("teff", absent)[usable],
        data_span=values["dataspan"][usable],
        duty_cycle=values["dutycycle"][usable],
        durations=np.array(durations),
        cdpp=cdpp[usable],
        detection_model=detection_model,
        origin=table.origin,
        warnings=tuple(warnings),
    )


def _names(table: Table, usable: Bools) -> list[str] | None:
    hosts = host_columns(table)
    if not hosts:
        return None
    names, seen = star_keys(table.texts(hosts[0][0])), set()
    if len(names) != len(usable):
        raise InputError(
            f"{table.origin}: some rows are not stars; keep one row for each star, and no others"
        )
    for row, name in enumerate(names):
        if name and name in seen:
            raise InputError(
                f"{table.place(row)}: star {name} appears again, and would be counted twice; keep one row "
                "for each star"
            )
        seen.add(name)
    return [name for name, kept in zip(names, usable, strict=True) if kept]
