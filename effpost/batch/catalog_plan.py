"""From a catalogue and a folder of light curves to the plan of a run."""

from __future__ import annotations

import math
import re
from collections import ChainMap, Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from effpost.archive.errors import DownloadError, NoLightCurves
from effpost.batch.ledger import identity_of
from effpost.batch.pools import Call
from effpost.batch.run import Plan, Planned
from effpost.batch.selection import PRESETS, select
from effpost.batch.summary import SEPARATOR, TABLE_COLUMNS
from effpost.batch.tasks import check_flags, fit_target
from effpost.batch.worker import one_line
from effpost.core.errors import InputError
from effpost.core.fingerprint import fingerprint
from effpost.core.fitting.settings import Settings
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.flux_scale import checked_unit
from effpost.core.inputs.time_system import parse_offset
from effpost.output.folder import plain_settings
from effpost.read.catalogs.catalog import Candidate, Catalog, long_identifiers
from effpost.read.catalogs.stars import StarTable, host_columns
from effpost.read.names import star_name, star_parts
from effpost.read.photometry.light_curve import read_light_curve
from effpost.read.photometry.locate import LightCurveIndex
from effpost.read.tables.formats import read_table
from effpost.read.tables.frame import Columns
from effpost.read.tables.table import key_of
from effpost.version import __version__

if TYPE_CHECKING:
    from effpost.archive.settings import Settings as ArchiveSettings

_RATIOS, _IMPACTS = ("koi_ror", "pl_ratror", "ror"), ("koi_impact", "pl_imppar", "impact")
_DISPOSITIONS = ("koi_disposition", "tfopwg_disposition", "tfopwg_disp", "disposition", "koi_pdisposition")
_PLANET_SUFFIX = re.compile(r"(\.\d\d| [b-i])$")


def plan_catalog(
    catalog: str | Path,
    light_curves: str | Path,
    settings: Settings,
    *,
    stars: Sequence[StarTable] = (),
    star_overrides: Mapping[str, Any] | None = None,
    where: str | None = None,
    preset: str | None = None,
    reading: Mapping[str, Any] | None = None,
    epoch_offset: float | None = None,
    period_overrides: Mapping[str, Any] | None = None,
    download: ArchiveSettings | None = None,
    figures: bool = False,
) -> Plan:
    """Plan a fit of each selected row.

    Parameters
    ----------
    stars, star_overrides
        As for `Catalog.candidate`.
    where, preset : str, optional
        A filter, and the name of one. A row must pass both.
    reading : mapping, optional
        Keyword arguments of `read_light_curve`.
    epoch_offset : float, optional
        BJD minus the catalogue's epochs, if it does not say.
    period_overrides : mapping, optional
        ``period_error`` for every row, and ``period_range`` for the rows that have no period.
    download : archive settings, optional
        Fetch the light curves that `light_curves` lacks into it.
    """
    overrides, reading = dict(star_overrides or {}), dict(reading or {})
    check_flags(settings, overrides)
    _check_reading(reading)
    orbit = {"time_offset": epoch_offset, **(period_overrides or {})}
    if "period_range" in orbit:
        Ephemeris(period_range=orbit["period_range"], epoch=0.0, duration=1e-3)  # refused once, not per row
    common = fingerprint(__version__, settings, reading, overrides, epoch_offset)
    tables = fingerprint(common, orbit, identity_of([catalog, *(table.origin for table in stars)]))
    source = read_table(catalog)
    table = Catalog(source)
    names = [name or f"row {row + 1}" for row, name in enumerate(table.names)]
    columns = Columns(source, as_text=long_identifiers(source))
    # A ChainMap writes only to its first mapping.
    with_target = ChainMap({} if "target" in list(columns) else {"target": np.array(names, object)}, columns)  # type: ignore[arg-type]
    chosen = np.ones(len(table), bool)
    for flag, condition in (("--preset", preset and PRESETS[preset]), ("--where", where)):
        if condition is not None:
            chosen &= select(with_target, condition, flag)
    carried, finder = _carried_columns(columns), _Finder(Path(light_curves).expanduser(), download)
    # With the host's other names, reweighting finds it in any stellar table where a fit would have.
    identifiers = [(source.texts(column), kind) for column, kind in host_columns(source)[1:]]
    repeated = {name for name, count in Counter(names).items() if count > 1}
    twins: dict[str, list[int]] = {}
    hosts: dict[str, list[int]] = {}
    selected: dict[str, int] = {}

    def host_of(row: int) -> str:
        return table.star_id(row) or _PLANET_SUFFIX.sub("", names[row])

    for row, name in enumerate(names):
        if name in repeated:
            twins.setdefault(name, []).append(row)
        if chosen[row] and name not in selected:
            selected[name] = row
            hosts.setdefault(host_of(row), []).append(row)

    def has_data(name: str) -> bool:
        return bool(download or finder.on_disk(host_of(selected[name])) or finder.on_disk(name))

    def candidate(row: int) -> Candidate:
        own = orbit | {"period_range": None} if table.has_period(row) else orbit
        found = table.candidate(row, stars=stars, star_overrides=overrides, ephemeris_overrides=own)
        return replace(found, row=0, name=names[row])  # moving a row changes nothing

    def build(row: int, files: tuple[Path, ...], table_ror: float | None) -> tuple[str, Call]:
        own = candidate(row)
        for other in map(candidate, twins.get(names[row], ())):
            if (other.star_id, other.ephemeris, other.star) != (own.star_id, own.ephemeris, own.star):
                raise InputError(f"{own.name} appears twice with different values; keep one row for it")
        own = replace(own, siblings=tuple(sorted(own.siblings, key=lambda e: (e.name, e.period, e.epoch))))
        own = replace(own, warnings=(*own.warnings, *finder.lost.get(own.star_id, ())))
        call = partial(fit_target, own, files, reading, settings, table_ror, figures)
        return fingerprint(common, own, table_ror), call

    def planned() -> Iterator[list[Planned]]:
        for host, rows in hosts.items():
            files, verdict = finder.files(host)
            group = []
            for row in rows:
                about = {"target": names[row], "star_id": table.star_id(row)}
                about |= {
                    name: value
                    for name, cells in carried.items()
                    if (value := _plain(cells[row])) is not None
                }
                others = dict.fromkeys(star_name(cells[row], kind) for cells, kind in identifiers)
                about["other_ids"] = SEPARATOR.join(n for n in others if n)
                own = files or tuple(finder.on_disk(names[row]) if about["star_id"] is None else ())
                if own:
                    group.append(
                        Planned(about, own, partial(build, row, own, _plain(about.get("table_ror"))))
                    )
                else:
                    group.append(Planned(about | verdict))
            yield group

    record = {
        "command": "batch",
        "catalog": str(catalog),
        "light_curves": str(light_curves),
        "stars": [stellar.origin for stellar in stars],
        "star_overrides": overrides,
        "where": where,
        "preset": preset,
        "reading": reading,
        "epoch_offset": epoch_offset,
        "period_overrides": dict(period_overrides or {}),
        "settings": plain_settings(settings),
    }
    return Plan(list(selected), planned(), tables, settings, record, figures, has_data)


def _check_reading(reading: Mapping[str, Any]) -> None:
    """Refuse flags that no light curve could be read with. Each fit checks that they suit its files."""
    if reading.get("flux_unit"):
        checked_unit(reading["flux_unit"])
    if reading.get("time_offset") is not None:
        parse_offset(reading["time_offset"], "--time-system")
    general = {name: reading[name] for name in ("mission", "quality_mask") if name in reading}
    steps = np.arange(64)
    trial = {"time": 200 + 0.02 * steps, "flux": 1 + 1e-4 * np.sin(steps), "quality": 0 * steps}
    exposure = reading.get("exposure")
    for days in exposure.values() if isinstance(exposure, Mapping) else [exposure]:
        read_light_curve(trial, **general, exposure=None if days is None or days > 0 else days)
    for name in reading.get("bandpass", {}).values():
        read_light_curve(trial, bandpass=name)


def _carried_columns(given: Columns) -> dict[str, Any]:
    """The catalogue's columns that go into the summary, under their names there."""
    keys = {key_of(name).replace("_", ""): name for name in given}

    def first(options: Sequence[str], suffixes: Sequence[str] = ("",)) -> Any:
        spellings = ((option + suffix).replace("_", "") for option in options for suffix in suffixes)
        return next((given[keys[key]] for key in spellings if key in keys), None)

    ratio = [option for option in _RATIOS if first([option]) is not None][:1]
    columns = first(ratio), first(ratio, ("err1", "err")), first(ratio, ("err2", "err")), first(_IMPACTS)
    numbers = {
        name: cells.astype(float)
        for name, cells in zip(TABLE_COLUMNS, columns, strict=True)
        if cells is not None and cells.dtype.kind in "fi"
    }
    if (disposition := first(_DISPOSITIONS)) is None:
        return numbers
    return numbers | {"disposition": [cell if isinstance(cell, str) else None for cell in disposition]}


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value


class _Finder:
    """Each star's files, downloaded first if that was asked for."""

    def __init__(self, folder: Path, download: ArchiveSettings | None) -> None:
        if download is not None:
            from effpost.archive.cache import make_folder

            make_folder(folder)
        self._download = download
        self.lost: dict[str | None, list[str]] = {}  # each star's warnings of files that did not arrive
        self._index = LightCurveIndex(folder.absolute())  # a worker elsewhere has another working directory

    def on_disk(self, name: str) -> list[Path]:
        """The files named for a star, or for a planet whose row names no star."""
        return self._index.files(name)

    def files(self, star: str) -> tuple[tuple[Path, ...], dict[str, str]]:
        """The files, and the status and message to record if there are none."""
        files, folder = self._index.files(star), self._index.folder
        absent = f"No light curve of {star} was found; name its files or folder for it, or pass --download."
        catalog, number = star_parts(star)
        # Files where downloads go may be the first few of a download that was cut short.
        if self._download and all(file.parent == folder / f"{catalog}{number}" for file in files):
            from effpost.archive.mast import download_light_curves

            try:
                warn = self.lost.setdefault(star, []).append
                fetched = download_light_curves(
                    star, folder, settings=self._download, progress=False, warn=warn
                )
                files = sorted({*files, *fetched})
            except NoLightCurves as error:
                absent = str(error)
            except (DownloadError, InputError) as error:
                if catalog or not files:
                    return (), {"status": "failed", "message": one_line(error)}
        return tuple(files), {"status": "no_data", "message": absent}
