"""One spelling for the names of stars and planets."""

from __future__ import annotations

import re
from decimal import Decimal

MISSION_OF = {"KIC": "Kepler", "EPIC": "K2", "TIC": "TESS"}
CATALOG_OF = {mission: catalog for catalog, mission in MISSION_OF.items()}
# Column keys that hold a star's number, and whose number it is.
ID_COLUMNS = {
    **dict.fromkeys(("kepid", "kic_id", "kic", "kepler_id"), "KIC"),
    **dict.fromkeys(("epic_id", "epic", "epic_hostname", "epic_number", "epic_name"), "EPIC"),
    **dict.fromkeys(("tic_id", "tid", "tic"), "TIC"),  # last, since every star has one
}
_PREFIXES = {"kic": "KIC", "kplr": "KIC", "epic": "EPIC", "ktwo": "EPIC", "tic": "TIC"}
_STAR = re.compile(r"(kic|kplr|epic|ktwo|tic|gaia ?e?dr3)?[\s_-]*0*(\d+)(?:[.,]0+)?", re.IGNORECASE)
EXPONENT = re.compile(r"[1-9]\.([0-9]+)[eE]\+?([0-9]{1,2})")
_IN_NAME = re.compile(r"(?<![a-z])(kic|kplr|epic|ktwo|tic)[\s_-]?0*(\d{3,})", re.IGNORECASE)
_TESS_FILE = re.compile(r"(?:^tess\d+-s\d{4}-|_tess_.*?(?<!\d))(\d{16})(?!\d)")
_K2_PRODUCT = re.compile(r"_k2_[a-z]+_(\d{9})-c\d+")
_PLANET = re.compile(r"(koi|toi|k)?[\s_-]*0*(\d+)(?:[.,](\d{1,2})0*)?", re.IGNORECASE)


def star_name(given: object, catalog: str | None = None) -> str | None:
    """``"KIC 2857607"`` for ``kplr002857607`` and the like. A bare number takes `catalog` as its prefix."""
    text = " ".join(str("" if given is None else given).split())
    if re.fullmatch(r"\d{1,3}([ ,.']\d{3})+", text):
        text = re.sub(r"\D", "", text)
    text = _without_exponent(text)
    match = _STAR.fullmatch(text)
    if match is None:
        return None if text.lower() in ("", "nan", "none", "null") else text
    prefix = _PREFIXES.get(match[1].lower(), "Gaia DR3") if match[1] else catalog
    return f"{prefix} {match[2]}" if prefix else match[2]


def _without_exponent(text: str) -> str:
    """Undo a spreadsheet's 4.13248763E+08, unless digits seem to have been lost."""
    match = EXPONENT.fullmatch(text)
    return f"{Decimal(text):.0f}" if match and len(match[1]) >= int(match[2]) - 2 > 0 else text


def star_in_file_name(name: str) -> str | None:
    """The star that a file or folder is named for, where the name says whose number it is."""
    for pattern, catalog in ((_TESS_FILE, "TIC"), (_K2_PRODUCT, "EPIC")):
        if match := pattern.search(name):
            return f"{catalog} {int(match[1])}"
    match = _IN_NAME.search(name)
    return f"{_PREFIXES[match[1].lower()]} {match[2]}" if match else None


def star_parts(name: str) -> tuple[str | None, str]:
    """The catalogue of a `star_name`, if it has one, and the rest in lower case."""
    catalog, _, number = name.rpartition(" ")
    return (catalog, number) if catalog in (*MISSION_OF, "Gaia DR3") else (None, name.lower())


def mission_of_star(name: str | None) -> str | None:
    """The mission whose catalogue numbers this star."""
    return None if name is None else MISSION_OF.get(star_parts(name)[0] or "")


def same_star(first: str, second: str) -> bool:
    """Whether two `star_name` results agree. A bare number agrees with that number in any catalogue."""
    (catalog1, number1), (catalog2, number2) = star_parts(first), star_parts(second)
    return number1 == number2 and (catalog1 == catalog2 or None in (catalog1, catalog2))


def is_planet_name(text: str) -> bool:
    """Whether text like ``Kepler-11 e``, ``WASP-4b`` or ``KOI-157.03`` reads as a planet and not a path."""
    lettered = re.fullmatch(r"[A-Za-z0-9][\w +-]*(\d ?| )[b-i]", text)
    return bool(lettered or re.fullmatch(r"(?i)(koi|toi|k)[ _-]?\d+\.\d\d", text))


def planet_name(given: object, kind: str | None) -> str:
    """``K04659.01`` or ``TOI-232.01`` for any spelling of a KOI or TOI; other names as they are.

    A bare number is of the given `kind`, "KOI" or "TOI". Without its decimals the name is the host's.
    """
    text = " ".join(str(given).split())
    match = _PLANET.fullmatch(f"{float(text):.2f}" if kind and EXPONENT.fullmatch(text) else text)
    if match and match[1] and (match[3] or match[1].lower() != "k"):
        kind = "TOI" if match[1].lower() == "toi" else "KOI"
    if match is None or kind is None:
        return text
    # A spreadsheet turns planet .10 into .1.
    planet = f".{match[3]:0<2}" if match[3] else ""
    return f"K{int(match[2]):05d}{planet}" if kind == "KOI" else f"TOI-{int(match[2])}{planet}"
