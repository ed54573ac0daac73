"""One spelling for the names of bandpasses, and a band's bandpass from its label."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

from effpost.core.errors import InputError

_TELESCOPES = {"kepler": "Kepler", "k2": "Kepler", "tess": "TESS", "cheops": "CHEOPS", "plato": "PLATO"}
BANDPASSES = ("Kepler", "TESS", "CHEOPS", "PLATO", *"UBVRI", *(f"{letter}'" for letter in "ugriz"))
# Las Cumbres writes Sloan's filters as gp, rp, ip and zs, and the AAVSO as SG, SR, SI and SZ.
_SLOAN = re.compile(r"(?:sloan|sdss|s)([ugriz])['p]?|([ugriz])['p]|(z)s")
_JOHNSON = re.compile(r"(?:johnson|cousins|bessell?|johnsoncousins)([ubvri])c?|([ri])c")


def bandpass_name(text: str) -> str | None:
    """The member of `BANDPASSES` that this spelling means, if any. R is Johnson's and r is Sloan's."""
    squeezed = re.sub(r"[\s_-]", "", re.sub("[′’]", "'", text))
    lowered = squeezed.lower()
    if squeezed in BANDPASSES:
        return squeezed
    if match := _SLOAN.fullmatch(lowered) or re.fullmatch("([ugriz])", squeezed):
        return f"{match[match.lastindex or 1]}'"
    if match := _JOHNSON.fullmatch(lowered):
        return match[match.lastindex or 1].upper()
    # A mission's name may carry a sector, a campaign or a cadence, as in TESS_s12 or K2-SC.
    mission = re.match(r"k2(?!\d)|kepler|tess|cheops|plato", text.strip().lower())
    return _TELESCOPES[mission[0]] if mission else None


def for_each_band(given: Any, bands: Sequence[str], what: str) -> list[Any]:
    """One value for each band, from one for them all or a mapping by label, in which ``""`` is the rest.

    Raises
    ------
    InputError
        If the mapping names a band that is not among `bands`. The message begins with `what`.
    """
    if not isinstance(given, Mapping):
        return [given] * len(bands)
    if unknown := [name for name in given if name and name not in bands]:
        known = ", ".join(band for band in bands if band)
        has = f"the bands are {known}" if known else "the light curve has no named bands; see --band-column"
        raise InputError(f"{what}: there is no band {unknown[0]!r}; {has}")
    return [given.get(band, given.get("")) for band in bands]


def bandpasses_of(
    bands: Sequence[str], given: str | Mapping[str, str | None] | None, mission: str | None
) -> tuple[str | None, ...]:
    """Each band's bandpass: the given one, or the one that its label names, or a lone band's mission's."""
    found = []
    for band, name in zip(bands, for_each_band(given, bands, "bandpass (--bandpass)"), strict=True):
        if name is not None and bandpass_name(name) is None:
            raise InputError(
                f"bandpass (--bandpass): {name!r} is unknown; use the nearest of {', '.join(BANDPASSES)}"
            )
        # Beside a band A, B is the second of a list and not Johnson's filter.
        own = None if band == "B" and "A" in bands else bandpass_name(band)
        own = bandpass_name(name) if name else own
        found.append(own or (bandpass_name(mission or "") if len(bands) == 1 else None))
    return tuple(found)
