"""The files that ``effpost simulate`` writes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.errors import InputError
from effpost.output.atomic import write_text
from effpost.output.folder import ready_folder
from effpost.validation.simulator.mock_catalog import LISTED, Host

FORMAT_VERSION = 1
CURVES, CATALOG, TRUTH, COMPLETENESS = "light_curves", "catalog.csv", "truth.csv", "completeness.csv"
_MARK = "# Written by effpost simulate"
_FIRST_STAR = 90_000_000  # the Kepler Input Catalog ends far below it, so no real star is meant
PERIOD_ERROR = 1e-5  # days; the order of a strong KOI's
_COLUMNS = {"radius": "stellar_radius", "mass": "stellar_mass", "teff": "teff"}


def unused_folder(path: str) -> Path:
    """Make the folder, and clear an earlier simulation from it. Anyone else's files are never replaced."""
    folder = ready_folder(path)
    earlier = [folder / name for name in (CATALOG, TRUTH, COMPLETENESS) if (folder / name).exists()]
    earlier += (folder / CURVES).glob("KIC90??????.csv")
    for file in earlier:
        if not (file.is_file() and file.read_bytes().startswith(_MARK.encode())):
            raise InputError(
                f"{file} is not a simulation's, and would be replaced; give --out another folder"
            )
    for file in earlier:
        file.unlink()
    ready_folder(folder / CURVES)
    return folder


def write_hosts(hosts: Iterable[Host], folder: Path) -> list[str]:
    """Write each light curve, the catalogue and the truth. Returns the planets' names."""
    catalog: list[dict[str, Any]] = []
    truths = []
    for number, (curve, planets) in enumerate(hosts, 1):
        star = _FIRST_STAR + number
        columns = {"time_bkjd": curve.time, "flux": curve.flux, "flux_err": curve.flux_err}
        _write(folder / CURVES / f"KIC{star}.csv", columns | {"quarter": curve.segment + 1})
        for letter, (_, ephemeris, _, truth) in zip("bcdefgh", planets, strict=False):
            name = f"Sim-{number} {letter}"
            row = {"name": name, "kepid": star, "period": truth.period, "period_err": PERIOD_ERROR}
            row |= {"epoch_bkjd": truth.epoch, "duration_hours": round(ephemeris.duration, 2)}
            for quantity, (value, error) in LISTED.items():
                row |= {_COLUMNS[quantity]: value, f"{_COLUMNS[quantity]}_err": error}
            catalog.append(row)
            known = ("ror", "radius_earth", "impact", "period", "stellar_radius")
            truths.append({"name": name, **{key: getattr(truth, key) for key in known}})
    if not catalog:
        raise InputError("the survey found no planet; give --survey more stars, such as 4000")
    for name, rows in ((TRUTH, truths), (CATALOG, catalog)):
        _write(folder / name, {key: [row[key] for row in rows] for key in rows[0]})
    return [row["name"] for row in catalog]


def write_completeness(grid: Mapping[str, Floats], stars: int, folder: Path) -> None:
    """Write the grid, with the number of stars searched."""
    _write(folder / COMPLETENESS, grid, f"# stars: {stars}\n")


def _write(path: Path, columns: Mapping[str, Any], note: str = "") -> None:
    cells = [np.asarray(values).tolist() for values in columns.values()]
    line = ",".join("%s" if isinstance(column[0], str) else "%.10g" for column in cells) + "\n"
    rows = "".join(line % row for row in zip(*cells, strict=True))
    write_text(path, f"{_MARK}; format_version {FORMAT_VERSION}\n{note}{','.join(columns)}\n{rows}")
