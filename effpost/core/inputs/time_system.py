"""Time systems, each named by its offset: BJD minus the time as written."""

from __future__ import annotations

import math
import re
from datetime import UTC, datetime

from effpost.core.errors import InputError
from effpost.core.warnings import CodedWarning

BKJD = 2454833.0
BTJD = 2457000.0
MJD = 2400000.5
OFFSETS = {"bjd": 0.0, "bkjd": BKJD, "btjd": BTJD, "mjd": MJD, "bmjd": MJD}
UNIX_EPOCH = 2440587.5  # the Julian date of 1970-01-01T00:00
_DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d[t _]\d\d:\d\d.*", re.IGNORECASE)
NOT_BARYCENTRIC = CodedWarning(
    "read",
    "time_not_barycentric",
    "The times seem to be UTC on Earth, and were taken as barycentric. They can be up to 9 minutes off, "
    "which smears a fold of nights that lie weeks apart; convert them to BJD_TDB.",
)
# When Kepler, K2 and TESS observed, in their own systems.
_OBSERVED = {BKJD: ((120.0, 1592.0), (1930.0, 3600.0)), BTJD: ((1320.0, 7000.0),)}


def parse_offset(given: str | float, flag: str) -> float:
    """The offset in days that a name such as ``bkjd``, ``BJD-2450000`` or a number stands for."""
    text = str(given).strip().lower()
    offset = OFFSETS.get(text, stated_offset(text))
    if offset is None:
        try:
            offset = float(text)
        except ValueError:
            offset = math.nan
    if not (offset == 0 or 2.3e6 < offset < 2.5e6):
        raise InputError(
            f"{flag}: cannot read {given!r}; write bkjd, btjd, bjd, mjd or an offset like 2450000"
        )
    return offset


def stated_offset(label: str) -> float | None:
    """The offset that a column's name or unit states. A bare "BJD" states none: it is used loosely."""
    label = label.lower().replace("−", "-").replace("–", "-")
    label = re.sub(r"\b2[, ](\d{3})[, ](\d{3})", r"2\1\2", label)
    if number := re.search(r"(?:jd|time|tdb)[\s_)\]]*(?:-|_|minus)?[\s_]*(24\d{5}(?:\.\d+)?)(?!\d)", label):
        return float(number[1])
    for word in re.findall(r"[a-z]+", label):
        if word in ("bkjd", "btjd", "mjd", "bmjd", "tjd", "tbjd"):
            return OFFSETS.get(word, BTJD)
    return None


def julian_date(text: str) -> float | None:
    """The Julian date of an ISO 8601 date and time, in UTC if it names no zone; None for any other text."""
    if not _DATE.fullmatch(text):
        return None
    try:
        moment = datetime.fromisoformat(text.upper().removesuffix("UTC").strip().replace("/", "-"))
    except ValueError:
        return None
    return UNIX_EPOCH + moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() / 86400


def evident_offset(time: float, stated: float | None) -> float | None:
    """The stated offset, unless the value can only be a full Julian date."""
    return 0.0 if 2.3e6 < time < 2.6e6 else stated


def system_name(offset: float) -> str:
    """A system as a message names it."""
    name = {0.0: "full BJD", BKJD: "BKJD", BTJD: "BTJD", MJD: "MJD"}.get(offset)
    formula = f"BJD - {offset:.10g}"
    return formula if name is None else name if offset == 0 else f"{name} ({formula})"


def in_mission(first: float, last: float, offset: float) -> bool:
    """Whether times from `first` to `last` fall while the mission that uses this system observed."""
    return any(start <= first and last <= stop for start, stop in _OBSERVED.get(offset, ()))
