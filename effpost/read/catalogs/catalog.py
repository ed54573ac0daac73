"""Tables of planet candidates: the KOI table, the TOI table, or a user's own."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from effpost.core.errors import InputError
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.light_curve import MISSIONS
from effpost.core.inputs.star import Star
from effpost.core.warnings import CodedWarning
from effpost.read.catalogs.ephemerides import EphemerisColumns
from effpost.read.catalogs.stars import (
    StarTable,
    StellarColumns,
    assumption_warnings,
    build_star,
    host_columns,
    star_keys,
)
from effpost.read.names import EXPONENT, mission_of_star, planet_name, star_name
from effpost.read.tables.formats import read_table
from effpost.read.tables.frame import frame_of
from effpost.read.tables.table import Table

if TYPE_CHECKING:
    import pandas as pd

_KINDS = {"kepoi_name": "KOI", "koi": "KOI", "koi_name": "KOI", "toi": "TOI", "full_toi_id": "TOI"}
_NAMES = ("name", "target", "planet", "planet_name", "candidate", "pl_name", "epic_candname", "id")
_ALIASES = ("kepler_name", "planet_name", "pl_name", "epic_candname", "k2_name", "tce_id")


@dataclass(frozen=True)
class Candidate:
    """One planet candidate, ready to fit.

    Attributes
    ----------
    name : str
        ``K04659.01``, ``TOI-232.01``, or as a user's table has it.
    star_id, mission : str or None
        Such as ``"KIC 2857607"`` and ``"Kepler"``.
    ephemeris : Ephemeris
        In the catalogue's time system.
    star : Star
    siblings : tuple of Ephemeris
        The host's other rows.
    row : int
        Its position in the catalogue and in `Catalog.frame`.
    warnings : tuple of str
    other_ids : tuple of str
        The host's other names in the catalogue.
    period_rounding : float
        Days. Half a unit in the period's last digit, if the catalogue gives it no error.
    """

    name: str
    star_id: str | None
    mission: str | None
    ephemeris: Ephemeris
    star: Star
    siblings: tuple[Ephemeris, ...]
    row: int
    warnings: tuple[str, ...] = ()
    other_ids: tuple[str, ...] = ()
    period_rounding: float = 0.0


def long_identifiers(table: Table) -> list[int]:
    """The columns of numbers that must stay text, since a float would round them."""
    return [column for column, catalog in host_columns(table) if catalog == "Gaia DR3"]


class Catalog:
    """A table of candidates, as `read_catalog` returns it. A row is parsed only when it is asked for.

    Attributes
    ----------
    origin : str
    kind : {"KOI", "TOI", None}
    """

    def __init__(self, table: Table) -> None:
        self._table, self.origin = table, table.origin
        self._name = table.find(_KINDS)
        self.kind = next((kind for key, kind in _KINDS.items() if table.find([key]) is not None), None)
        self._name = table.find(_NAMES) if self._name is None else self._name
        self._hosts = host_columns(table)
        self._stellar = StellarColumns(table, of_planets=True)
        self._orbits = EphemerisColumns(table)
        self._default, self._transiting = table.find(["default_flag"]), table.find(["tran_flag"])
        if self._name is None and not self._hosts:
            raise InputError(f"{self.origin}: no column names the candidates; add one called name")

    def __len__(self) -> int:
        return len(self._table)

    @cached_property
    def frame(self) -> pd.DataFrame:
        """The whole table under its own column names, indexed by row. Only this imports pandas."""
        return frame_of(self._table, as_text=long_identifiers(self._table))

    @cached_property
    def names(self) -> list[str]:
        """Every row's name. Without a name column, rows are numbered within their host."""
        if self._name is None:
            rows, column = range(len(self)), self._table.find(["tce_plnt_num"])
            given = [""] * len(self) if column is None else self._table.texts(column)
            return [
                f"{self.star_id(row)}.{given[row] or self._family(row).index(row) + 1:0>2}" for row in rows
            ]
        return [
            cell if len(cell) == 9 and cell[:2] == "K0" and cell[6] == "." else planet_name(cell, self.kind)
            for cell in self._table.texts(self._name)
        ]

    def star_id(self, row: int) -> str | None:
        """A row's host, such as ``"KIC 2857607"``, even if the rest of the row is bad."""
        if not self._hosts:
            return None
        catalog = self._hosts[0][1] or {"KOI": "KIC", "TOI": "TIC"}.get(self.kind or "")
        return star_name(self._host_cells[row], catalog) or next(iter(self._host_names(row)), None)

    def has_period(self, row: int) -> bool:
        """Whether a row's planet has a period. One seen to transit once has none."""
        return self._orbits.has_period(self._versions(row))

    def row(self, name: str) -> int:
        """The row of a candidate, by any usual spelling of its name or by the planet's."""
        wanted = planet_name(name, self.kind)
        spellings = dict.fromkeys([wanted, planet_name(name, "KOI"), planet_name(name, "TOI"), name.strip()])
        rows = next((self._rows[key.lower()] for key in spellings if key.lower() in self._rows), None)
        rows = rows or self._rows_by_alias(name, wanted)
        others = [row for row in rows if row not in self._versions(rows[0])]
        if any(self._orbits.numbers(row) != self._orbits.numbers(rows[0]) for row in others):
            place = self._table.place(rows[-1])
            raise InputError(f"{place}: {wanted} appears again with another ephemeris; keep one row for it")
        return rows[0]

    def candidate(
        self,
        which: str | int,
        *,
        stars: Sequence[StarTable] = (),
        star_overrides: Mapping[str, Any] | None = None,
        ephemeris_overrides: Mapping[str, Any] | None = None,
    ) -> Candidate:
        """One candidate with its star and siblings.

        Parameters
        ----------
        which : str or int
            Its name, or its row from 0.
        stars : sequence of StarTable
            Tried in order, before the catalogue's own star.
        star_overrides, ephemeris_overrides : mapping, optional
            Keyword arguments of `Star` and `Ephemeris` that replace the tables' values. A
            ``time_offset`` applies to a given epoch, and to the table's if it states no system.

        Raises
        ------
        InputError
            If the name is unknown or the row is unusable.
        """
        row = self.row(which) if isinstance(which, str) else range(len(self))[which]
        rows = self._versions(row)
        row, name, star_id = rows[0], self.names[row], self.star_id(row)
        if EXPONENT.fullmatch(star_id or ""):
            raise InputError(
                f"{self._table.place(row)}: the star's number, {star_id}, is rounded; save it in full"
            )
        overrides = ephemeris_overrides or {}
        ephemeris = self._orbits.at(rows, name, overrides)
        others = [other for other in self._host_names(row) if other != star_id]
        found = [table.lookup(*filter(None, [star_id, *others])) for table in stars]
        sources = [*found, *map(self._stellar.at, rows)]
        try:
            star = build_star(sources, star_overrides)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        warnings = []
        if stars and not any(found):
            lacking = " or ".join(table.origin for table in stars)
            sentence = f"{star_id or name} is not in {lacking}, so the catalogue's star is used."
            warnings.append(CodedWarning("read", "star_not_in_table", sentence))
        warnings += assumption_warnings(star, sources)
        siblings = self._siblings(row, overrides.get("time_offset"), warnings)
        column = self._table.find(["mission"])
        mission = None if column is None else MISSIONS.get(self._table.text(row, column).lower())
        mission = mission or {"KOI": "Kepler", "TOI": "TESS"}.get(self.kind or "") or mission_of_star(star_id)
        given = any(overrides.get(key) is not None for key in ("period", "period_error", "period_range"))
        rounding = 0.0 if given else self._orbits.period_rounding(rows)
        return Candidate(
            name, star_id, mission, ephemeris, star, siblings, row, tuple(warnings), tuple(others), rounding
        )

    def _siblings(
        self, row: int, offset: float | None, warnings: list[CodedWarning]
    ) -> tuple[Ephemeris, ...]:
        siblings: dict[str, Ephemeris] = {}
        for other in dict.fromkeys(self._versions(member)[0] for member in self._family(row)):
            name = self.names[other]
            if name == self.names[row] and self._orbits.numbers(other) == self._orbits.numbers(row):
                continue
            if self._transiting is not None and self._table.number(other, self._transiting) == 0:
                continue
            try:
                sibling = self._orbits.at(self._versions(other), name, {"time_offset": offset}, sibling=True)
                siblings.setdefault(f"{name} {sibling.period}", sibling)
            except InputError as error:
                sentence = f"The transits of {name} are not masked: {error}."
                warnings.append(CodedWarning("read", "sibling_not_masked", sentence))
        return tuple(siblings.values())

    def _versions(self, row: int) -> list[int]:
        """A planet's rows, the default first: the Archive's ps and k2pandc tables have one for each paper."""
        if (flag := self._default) is None:
            return [row]
        return sorted(self._rows[self.names[row].lower()], key=lambda r: self._table.number(r, flag) != 1)

    def _host_names(self, row: int) -> list[str]:
        names = (star_name(self._table.text(row, column), catalog) for column, catalog in self._hosts)
        return [name for name in names if name]

    @cached_property
    def _host_cells(self) -> list[str]:
        return self._table.texts(self._hosts[0][0])

    @cached_property
    def _rows(self) -> dict[str, list[int]]:
        rows: dict[str, list[int]] = {}
        for row, name in enumerate(self.names):
            rows.setdefault(name.lower(), []).append(row)
        return rows

    @cached_property
    def _families(self) -> tuple[list[str], dict[str, list[int]]]:
        if self._hosts:
            keys = star_keys(self._host_cells)
            keys = [key or self.star_id(row) or "" for row, key in enumerate(keys)]
        else:
            keys = [
                match[1] if (match := re.fullmatch(r"(.+)(\.\d\d| [b-i])", n)) else "" for n in self.names
            ]
        rows: dict[str, list[int]] = {}
        for row, key in enumerate(keys):
            rows.setdefault(key, []).append(row)
        return keys, rows

    def _family(self, row: int) -> list[int]:
        keys, rows = self._families
        return rows[keys[row]] if keys[row] else [row]

    def _rows_by_alias(self, name: str, wanted: str) -> list[int]:
        def squeezed(text: str) -> str:
            return re.sub(r"[\s_-]", "", text.lower())

        for column in {self._table.find([key]) for key in _ALIASES} - {None}:
            assert column is not None
            cells = enumerate(self._table.texts(column))
            if rows := [row for row, cell in cells if cell and squeezed(cell) == squeezed(name)]:
                return rows
        if rows := [row for row, other in enumerate(self.names) if squeezed(other) == squeezed(name)]:
            return rows
        kind = "TOI" if wanted.startswith("TOI") else "KOI"
        if rows := [row for row, other in enumerate(self.names) if planet_name(other, kind) == wanted]:
            return rows
        host = wanted.partition(".")[0]
        others = sorted({other for other in self.names if other.partition(".")[0] == host})
        if host == wanted and len(others) == 1:
            return self._rows[others[0].lower()]
        fix = (
            f"its host has {', '.join(others)}; name one of them"
            if others
            else "check the name and the table"
        )
        raise InputError(f"{self.origin} has no candidate {wanted}{_also_called(wanted)}; {fix}")


def _also_called(name: str) -> str:
    return f" (KOI {name[1:].lstrip('0')})" if re.fullmatch(r"K\d{5}(\.\d\d)?", name) else ""


def read_catalog(source: Any) -> Catalog:
    """Read a table of planet candidates.

    Parameters
    ----------
    source : path or table
        The TOI table from ExoFOP; the Exoplanet Archive's KOI, TOI, TCE, ``k2pandc``, ``ps`` or
        ``pscomppars`` table; or a table with ``name``,
        ``star_id``, ``period`` and ``epoch`` in days and, optionally, ``duration`` in hours,
        ``stellar_radius``, ``stellar_mass``, ``teff``, ``logg`` and ``feh``.
    """
    return Catalog(read_table(source))
