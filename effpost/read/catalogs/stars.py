"""Stellar parameters from tables, with fallback from one table to the next."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePath
from typing import Any

from effpost.core.errors import InputError
from effpost.core.inputs.measurement import Measurement
from effpost.core.inputs.star import QUANTITIES, Star, likely_unit
from effpost.core.warnings import CodedWarning
from effpost.read.catalogs.assumed_errors import with_assumed_errors
from effpost.read.catalogs.measured_column import MeasuredColumn
from effpost.read.names import ID_COLUMNS, same_star, star_name, star_parts
from effpost.read.tables.formats import read_table
from effpost.read.tables.table import Table

# In order of preference: the KOI table, the Archive's other tables and ExoFOP, Berger et al., Gaia DR3.
_NAMES = {
    "radius": "koi_srad st_rad tce_sradius stellar_radius star_radius rstar srad rs iso_rad radius_gspphot "
    "radius_flame",
    "mass": "koi_smass st_mass stellar_mass star_mass mstar smass ms iso_mass mass_flame",
    "density": "stellar_density star_density st_dens rhostar",
    "teff": "koi_steff st_teff tce_steff stellar_eff_temp stellar_teff teff iso_teff teff_gspphot",
    "logg": "koi_slogg st_logg tce_slogg stellar_logg logg iso_logg logg_gspphot",
    "feh": "koi_smet st_met tce_smet stellar_metallicity stellar_feh feh metallicity iso_feh mh_gspphot",
}
# In a table of planets these could be the planet's.
_BARE_NAMES = {"radius": "radius rad", "mass": "mass", "density": "density"}
_SOLAR_DENSITY = 1.41  # g/cm³
_HOST_COLUMNS = ("star_id", "host", "hostname", "host_name", "host_id", "star", "star_name", "id_starname")
GAIA_COLUMNS = ("gaia_dr3_id", "gaia_id", "gaia_source_id", "dr3_source_id", "source_id")


@dataclass(frozen=True)
class StellarValues:
    """What one source says of a star, which may be too little for a `Star`.

    `assumed` has the quantities whose errors are not the source's, and whether each is a mere placeholder.
    """

    source: str
    values: Mapping[str, Measurement]
    assumed: Mapping[str, bool] = field(default_factory=dict)


class StellarColumns:
    """Where a table keeps each stellar quantity and its errors."""

    def __init__(self, table: Table, *, of_planets: bool) -> None:
        self.table = table
        self.found: dict[str, list[MeasuredColumn]] = {}
        for quantity, names in _NAMES.items():
            bare = "" if of_planets else _BARE_NAMES.get(quantity, "")
            columns = dict.fromkeys(table.find([name]) for name in f"{names} {bare}".split())
            self.found[quantity] = [MeasuredColumn(table, c) for c in columns if c is not None]

    def at(self, row: int) -> StellarValues:
        """A row's values, with wide errors where it has none. Catalogues write 0 for some that they lack."""
        values = {}
        for quantity, options in self.found.items():
            for option in options:
                value, column = option.value(row), option.column
                if math.isnan(value) or (value == 0 and quantity != "feh"):
                    continue
                in_cgs = self.table.keys[column].startswith("st_dens") or "cm" in self.table.unit(column)
                scale = 1 / _SOLAR_DENSITY if quantity == "density" and in_cgs else 1.0
                values[quantity] = Measurement(*(scale * x for x in (value, *option.errors(row))))
                break
        return StellarValues(PurePath(self.table.origin).name, *with_assumed_errors(values))


def host_columns(table: Table) -> list[tuple[int, str | None]]:
    """The columns that name a row's star, each with the catalogue that its bare numbers are from."""
    keys = {**ID_COLUMNS, **dict.fromkeys(_HOST_COLUMNS), **dict.fromkeys(GAIA_COLUMNS, "Gaia DR3")}
    found = ((table.find([key]), catalog) for key, catalog in keys.items())
    return [(column, catalog) for column, catalog in found if column is not None]


def star_keys(cells: list[str]) -> list[str]:
    """For each row, the star's name without its catalogue: a quick key for grouping and look-up."""
    return [
        cell if cell.isdecimal() and cell[0] != "0" else star_parts(star_name(cell) or "")[1]
        for cell in cells
    ]


class StarTable:
    """A table of stars, as `read_stars` returns it."""

    def __init__(self, table: Table) -> None:
        self._table, self._columns = table, StellarColumns(table, of_planets=False)
        self._hosts = host_columns(table)
        if not self._hosts and (column := table.find(["id", "name", "target"])) is not None:
            self._hosts = [(column, None)]
        if not self._hosts:
            raise InputError(
                f"{table.origin}: found no column that names the star among {table.listing()}; "
                "add one called kepid, tic_id, epic_id or star_id"
            )
        if not any(self._columns.found.values()):
            raise InputError(
                f"{table.origin}: found no stellar parameters among {table.listing()}; "
                "call them radius, mass, teff, logg and feh, with errors such as radius_err"
            )

    @property
    def origin(self) -> str:
        """The file, for messages."""
        return self._table.origin

    @cached_property
    def _rows(self) -> list[dict[str, list[int]]]:
        indexes: list[dict[str, list[int]]] = [{} for _ in self._hosts]
        for index, (column, _) in zip(indexes, self._hosts, strict=True):
            for row, key in enumerate(star_keys(self._table.texts(column))):
                index.setdefault(key, []).append(row)
        return indexes

    def lookup(self, *star_ids: str) -> StellarValues | None:
        """What the table says of the star that goes by any of these names; None if it lacks the star."""
        for star in filter(None, map(star_name, star_ids)):
            for index, (column, catalog) in zip(self._rows, self._hosts, strict=True):
                rows = index.get(star_parts(star)[1], [])
                rows = [
                    r for r in rows if same_star(star_name(self._table.text(r, column), catalog) or "", star)
                ]
                found = [(row, values) for row in rows if (values := self._columns.at(row)).values]
                for row, other in found[1:]:
                    if _disagree(found[0][1], other):
                        place = self._table.place(row)
                        raise InputError(f"{place}: {star} appears again with other values; keep one row")
                if found:
                    return found[0][1]
        return None


def _disagree(first: StellarValues, second: StellarValues) -> bool:
    shared = (
        (first.values[name], second.values[name]) for name in first.values.keys() & second.values.keys()
    )
    return any(abs(a.value - b.value) > max(a.upper, a.lower, 0.01 * abs(a.value)) for a, b in shared)


def read_stars(source: Any) -> StarTable:
    """Read a table of stars: Berger et al. 2020, Gaia DR3, or a user's own.

    Parameters
    ----------
    source : path or table
        With a column that names the star (``kepid``, ``tic_id``, ``star_id``, ...) and values in solar
        units, kelvin and dex.
    """
    return StarTable(read_table(source))


def build_star(sources: Iterable[StellarValues | None], overrides: Mapping[str, Any] | None = None) -> Star:
    """The star from the first source that is complete enough, with the overrides on top.

    Radius, mass and log g come from one source, since they were fitted together. Only a temperature or a
    metallicity that it lacks is taken from the others.

    Parameters
    ----------
    sources : iterable of StellarValues
        In order of precedence. None is skipped.
    overrides : mapping, optional
        Keyword arguments of `Star`. None is skipped.
    """
    given = {name: value for name, value in (overrides or {}).items() if value is not None}
    tables = [source for source in sources if source is not None]
    usable = [source for source in tables if _is_enough({*source.values, *given})]
    if not usable and tables and not _is_enough(set(given)):
        has = ", ".join(sorted({name for source in tables for name in source.values})) or "nothing"
        raise InputError(
            f"the star has no radius with a mass or log g in {' or '.join(s.source for s in tables)} "
            f"(found: {has}); pass --stellar-radius and --stellar-mass, or a table with --stars"
        )
    main = max(usable, key=lambda s: (_is_enough(set(s.values)), not s.assumed.get("radius")), default=None)
    values: dict[str, Any] = {
        name: v for name, v in (main.values if main else {}).items() if name not in given
    }
    if "density" in values and _is_enough({*values, *given} - {"density"}):
        del values["density"]
    origins = [main.source] if main and values else []
    for name in ("teff", "feh"):
        other = next((source for source in tables if name in source.values), None)
        if name not in values and name not in given and other is not None:
            values[name] = other.values[name]
            origins.append(f"{name} from {other.source}")
    for name, measured in values.items():
        flag, low, high, unit = QUANTITIES[name]
        if not low <= measured.value <= high:
            raise InputError(
                f"{origins[0]}: the stellar {name}, {measured.value:g}, is impossible in {unit}"
                f"{likely_unit(name, measured.value)}; correct the table or pass {flag}"
            )
    if origins and given:
        origins.append(f"{', '.join(given)} given")
    return Star(**values, **given, source="; ".join(origins) or "given")


def assumption_warnings(star: Star, sources: Iterable[StellarValues | None]) -> list[CodedWarning]:
    """A warning if `build_star` took values from these sources that they had not measured."""
    for source in filter(None, sources):
        used = [name for name in source.assumed if getattr(star, name) is source.values[name]]
        if not used:
            continue
        wide = ", ".join(f"{name} {source.values[name]}" for name in used)
        fix = f"a wide prior is used ({wide}). Give better values with --stars or the stellar flags."
        if any(source.assumed[name] for name in used):
            sentence = f"{source.source} has the Sun's values in place of this star's, so {fix}"
            return [CodedWarning("read", "star_placeholder", sentence)]
        sentence = f"{source.source} gives no error for the stellar {' or '.join(used)}, so {fix}"
        return [CodedWarning("read", "star_errors_assumed", sentence)]
    return []


def _is_enough(names: set[str]) -> bool:
    return "density" in names or ("radius" in names and bool(names & {"mass", "logg"}))
