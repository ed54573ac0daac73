"""Put a light curve, an ephemeris and a star together, and check that they belong together."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from effpost.core.errors import InputError
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.inputs.reconcile import reconcile, time_warnings
from effpost.core.inputs.star import Star
from effpost.core.warnings import CodedWarning
from effpost.read.catalogs.catalog import Candidate
from effpost.read.catalogs.stars import StarTable, build_star
from effpost.read.catalogs.transit_times import with_transit_times
from effpost.read.names import mission_of_star, planet_name, same_star, star_parts


@dataclass(frozen=True)
class Target:
    """Everything that one fit takes, in the light curve's time system. Warnings are on the curve."""

    curve: LightCurve
    ephemeris: Ephemeris
    star: Star
    siblings: tuple[Ephemeris, ...] = ()


def from_candidate(curve: LightCurve, candidate: Candidate) -> Target:
    """A catalogue's candidate on a light curve, which must be of its host."""
    own, host = curve.star_id, candidate.star_id
    # A host with a free name such as "Kepler-10" cannot be compared with a number.
    if own and host and star_parts(host)[1].isdecimal() and not same_star(own, host):
        comparable = star_parts(own)[0] == star_parts(host)[0]
        raise InputError(
            f"the light curve is of {own}, a different star from {candidate.name}'s host, {host}; give that "
            "star's files" + ("" if comparable else f", or if the two are one star, pass --star-id '{host}'")
        )
    ephemeris = reconcile(curve, candidate.ephemeris)
    siblings = tuple(reconcile(curve, sibling) for sibling in candidate.siblings)
    warnings = (*candidate.warnings, *time_warnings(curve, ephemeris))
    return Target(
        curve.with_notes(mission=candidate.mission, warnings=warnings), ephemeris, candidate.star, siblings
    )


def from_values(
    curve: LightCurve, orbit: Mapping[str, Any], tables: Sequence[StarTable], star: Mapping[str, Any]
) -> Target:
    """A target from keyword arguments of `Ephemeris` and of `Star`, the latter over any stellar tables."""
    missing = [f"--{name}" for name in ("period", "epoch", "duration") if orbit.get(name) is None]
    if missing:
        raise InputError(
            f"the ephemeris lacks {', '.join(missing)}; give all three of --period, --epoch and --duration, "
            "or name a candidate with --koi or --toi"
        )
    ephemeris = reconcile(curve, Ephemeris(**orbit))
    if tables and curve.star_id is None:
        raise InputError("the light curve does not name its star, so --stars cannot be used; pass --star-id")
    found = [table.lookup(curve.star_id or "") for table in tables]
    warnings = time_warnings(curve, ephemeris)
    try:
        host = build_star(found, star)
    except InputError as error:
        if not tables or any(found):
            raise
        raise InputError(f"{curve.star_id} is not in {tables[0].origin} (--stars), and {error}") from None
    if tables and not any(found):
        warnings += (
            CodedWarning(
                "read",
                "star_not_in_table",
                f"{curve.star_id} is not in {tables[0].origin}, so only the flags describe the star.",
            ),
        )
    return Target(
        curve.with_notes(mission=mission_of_star(curve.star_id), warnings=warnings), ephemeris, host
    )


def parse_sibling(text: str, number: int, time_offset: float | None) -> Ephemeris:
    """The ephemeris in ``PERIOD,EPOCH,HOURS``, named by its number."""
    try:
        period, epoch, duration = (float(part) for part in text.split(","))
        return Ephemeris(
            period=period, epoch=epoch, duration=duration, time_offset=time_offset, name=f"sibling {number}"
        )
    except InputError as error:
        raise InputError(f"--sibling {text}: {error}") from None
    except ValueError:
        raise InputError(f"--sibling: cannot read {text!r}; write PERIOD,EPOCH,HOURS") from None


def with_timing(
    target: Target, more_siblings: Sequence[Ephemeris], times: Any, sibling_times: Sequence[str]
) -> Target:
    """The target with further siblings, its own table of transit `times`, and ``NAME=FILE`` for siblings'."""
    curve, ephemeris = target.curve, target.ephemeris
    siblings = [*target.siblings, *(reconcile(curve, sibling) for sibling in more_siblings)]
    if times is not None:
        ephemeris = with_transit_times(times, ephemeris, curve)
    for text in sibling_times:
        name, _, path = text.partition("=")
        spellings = (name, f"sibling {name}", planet_name(name, "KOI"), planet_name(name, "TOI"))
        at = next((k for k, sibling in enumerate(siblings) if sibling.name in spellings), None)
        if at is None or not path:
            known = ", ".join(sibling.name for sibling in siblings) or "none; add one with --sibling"
            raise InputError(f"--sibling-times: write NAME=FILE, not {text!r}; the siblings are {known}")
        siblings[at] = with_transit_times(path, siblings[at], curve)
    return dataclasses.replace(target, ephemeris=ephemeris, siblings=tuple(siblings))
