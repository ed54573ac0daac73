"""What a table says of itself, in keywords, labels and comments: star, mission, band, exposure."""

from __future__ import annotations

import re
from pathlib import PurePath

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.errors import InputError
from effpost.core.inputs import flux_scale
from effpost.core.inputs.bandpass import bandpass_name
from effpost.core.inputs.cadence import cadence_of, mission_of
from effpost.core.inputs.light_curve import MISSIONS
from effpost.read.names import CATALOG_OF, ID_COLUMNS, mission_of_star, star_in_file_name, star_name
from effpost.read.photometry.columns import Columns
from effpost.read.photometry.options import ReadOptions
from effpost.read.photometry.products import Product
from effpost.read.tables.table import Table

_MISSION_OF_COLUMN = {"quarter": "Kepler", "campaign": "K2", "sector": "TESS"}


def star_and_mission(table: Table, columns: Columns, options: ReadOptions) -> tuple[str | None, str | None]:
    """The star and the mission, from the options or else the table. A star given by the user implies none."""
    try:
        own = stated_star(table, stated_mission(table, columns, None))
    except InputError:
        if not options.star_id:
            raise
        own = None
    mission = MISSIONS.get((options.mission or "").lower()) or stated_mission(table, columns, own)
    return star_name(options.star_id) or own, mission


def stated_mission(table: Table, columns: Columns, star: str | None) -> str | None:
    """The mission, from the keywords, the star's catalogue or the name of the segment column."""
    for key in ("MISSION", "TELESCOP"):
        if mission := MISSIONS.get(str(table.meta.get(key)).strip().lower()):
            return "K2" if mission == "Kepler" and table.keyword("CAMPAIGN") is not None else mission
    by_column = None if columns.segment is None else _MISSION_OF_COLUMN.get(table.keys[columns.segment])
    return mission_of_star(star) or by_column


def mission_of_flags(table: Table, quality: int, time: Floats) -> str | None:
    """Whose quality bits these are, in a table that names no mission."""
    unique = np.unique(time)
    if table.keys[quality] == "sap_quality":
        return "Kepler"
    return mission_of(cadence_of(unique)) if len(unique) > 1 else None


def stated_star(table: Table, mission: str | None) -> str | None:
    """The star, from the keywords, an id column or the file's name."""
    keywords = {"TICID": "TIC", "TIC_ID": "TIC", "KEPLERID": "KIC", "TARGETID": CATALOG_OF.get(mission or "")}
    for key, catalog in keywords.items():
        if catalog and (number := table.keyword(key)):
            is_k2 = catalog == "KIC" and (mission == "K2" or number > 2e7)
            return f"{'EPIC' if is_k2 else catalog} {int(number)}"
    for key, catalog in ID_COLUMNS.items():
        if (column := table.find([key])) is not None:
            try:
                cells = np.unique(table.numbers([column])[0]).tolist()
            except InputError:
                cells = list(set(table.texts(column)))
            stars = sorted({name for cell in cells if (name := star_name(cell, catalog))})
            if len(stars) > 1:
                raise InputError(f"it holds different stars ({stars[0]}, {stars[1]}); give the rows of one")
            return next(iter(stars), None)
    return star_in_file_name(str(table.meta.get("OBJECT"))) or star_in_file_name(PurePath(table.origin).name)


def stated_band(table: Table, columns: Columns, product: Product, mission: str | None) -> str:
    """The band of a table without a column of them: its mission, telescope or filter; ``""`` if unknown."""
    magnitude = re.fullmatch(r"(\w)_?mag", table.names[columns.flux])
    said = [str(table.meta.get(key, "")) for key in ("TELESCOP", "FILTER", "BAND")]
    known = filter(bandpass_name, [*said, magnitude[1] if magnitude else ""])
    return product.band or mission or next(known, "")


def stated_exposure(table: Table, time: Floats) -> float | None:
    """TIMEDEL, unless the rows were binned or joined to another cadence since it was written."""
    stated = table.keyword("TIMEDEL")
    if stated is None or stated <= 0:
        return None
    steps = np.abs(np.diff(time)) / stated
    return stated if np.mean(np.abs(steps - 1) < 0.05) > 0.5 and is_one_visit(table, time) else None


def is_one_visit(table: Table, time: Floats) -> bool:
    """Whether the header describes all the rows. A stitched light curve keeps only one of its headers."""
    start, stop = table.keyword("TSTART"), table.keyword("TSTOP")
    return start is not None and stop is not None and bool(np.ptp(time) <= min(stop - start + 0.1, 100))


def crowding(table: Table, flux: int) -> tuple[bool | None, float | None]:
    """Whether this flux column is corrected for crowding, and CROWDSAP."""
    key = table.keys[flux]
    if key == "flux":
        key = str(table.meta.get("FLUX_ORIGIN", "")).lower()
    corrected = True if re.match("pdc|lc_detrend", key) else False if key == "sap_flux" else None
    return corrected, table.keyword("CROWDSAP")


def commented_flux_unit(table: Table) -> str | None:
    """The unit in a comment such as ``# flux in ppm``, if the comments name only one."""
    pattern = r"flux\W+(?:(?:is|in|units?|of)\W+)*(ppm|ppt|percent|mmag|magnitudes?)\b"
    units = {flux_scale.known_unit(word) for word in re.findall(pattern, _preamble(table))}
    return units.pop() if len(units) == 1 else None


def _preamble(table: Table) -> str:
    return str(table.meta.get("PREAMBLE", "")).lower()
