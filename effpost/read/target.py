"""Put a light curve, an ephemeris and a star together, and check that they belong together."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from effpost.core.errors import InputError
from effpost.core.inputs.cadence import mission_of
from effpost.core.inputs.ephemeris import NO_PERIOD, Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.inputs.reconcile import reconcile, time_warnings
from effpost.core.inputs.slips import dip_warnings
from effpost.core.inputs.star import Star
from effpost.core.warnings import CodedWarning
from effpost.read.catalogs.catalog import Candidate
from effpost.read.catalogs.stars import StarTable, assumption_warnings, build_star
from effpost.read.catalogs.transit_times import with_transit_times
from effpost.read.names import planet_name, same_star, star_parts

_HARMLESS_DRIFT = 0.1  # of the duration: about one ingress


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
    names = (host or "", *candidate.other_ids)
    if own and host and star_parts(host)[1].isdecimal() and not any(same_star(own, name) for name in names):
        comparable = star_parts(own)[0] == star_parts(host)[0]
        raise InputError(
            f"the light curve is of {own}, a different star from {candidate.name}'s host, {host}; give that "
            "star's files" + ("" if comparable else f", or if the two are one star, pass --star-id '{host}'")
        )
    ephemeris = reconcile(curve, candidate.ephemeris)
    _refuse_magnitudes(curve, ephemeris)
    siblings = tuple(reconcile(curve, sibling) for sibling in candidate.siblings)
    warnings = (*candidate.warnings, *time_warnings(curve, ephemeris))
    warnings += _rounding_warnings(curve, ephemeris, candidate.period_rounding)
    return Target(
        curve.with_notes(mission=_mission_if_likely(curve, candidate.mission), warnings=warnings),
        ephemeris,
        candidate.star,
        siblings,
    )


def _refuse_magnitudes(curve: LightCurve, ephemeris: Ephemeris) -> None:
    """Unlabelled values that rise at the transits would otherwise give a false upper limit."""
    for band in curve.by_band().values():
        guessed = any(source.flux_unit_guessed for source in band.sources)
        if guessed and any(warning.code == "flux_rises" for warning in dip_warnings(band, ephemeris)):
            raise InputError(
                "the values rise at the transits and nothing names their unit, so they seem to be "
                "magnitudes; pass --flux-unit mag, or --flux-unit relative if they are flux"
            )


def _mission_if_likely(curve: LightCurve, mission: str | None) -> str | None:
    """The catalogue's mission for data that name none, unless they are from the ground or Kepler's."""
    by_cadence = mission_of(float(curve.exposure[0]))
    if "airmass" in curve.regressors or (np.ptp(curve.time) < 1 and by_cadence != mission):
        return None
    return "Kepler" if by_cadence == "Kepler" and mission == "TESS" else mission


def _rounding_warnings(curve: LightCurve, ephemeris: Ephemeris, rounding: float) -> tuple[CodedWarning, ...]:
    orbits = np.abs(curve.time[[0, -1]] - ephemeris.epoch).max() / ephemeris.period
    hours = 24 * rounding * orbits
    if hours <= _HARMLESS_DRIFT * ephemeris.duration or orbits < 1:
        return ()
    sentence = (
        f"The catalogue gives the period, {ephemeris.period:.10g} d, no error, so it is taken as exact. Its "
        f"rounding alone could move transits by {60 * hours:.0f} minutes and smear the fold; add a column of "
        f"errors, or pass --period {ephemeris.period:.10g},{rounding:.1g}."
    )
    return (CodedWarning("read", "period_rounded", sentence),)


def from_values(
    curve: LightCurve, orbit: Mapping[str, Any], tables: Sequence[StarTable], star: Mapping[str, Any]
) -> Target:
    """A target from keyword arguments of `Ephemeris` and of `Star`, the latter over any stellar tables."""
    no_period = orbit.get("period") is None and orbit.get("period_range") is None
    if missing := ["--period"] * no_period + ["--epoch"] * (orbit.get("epoch") is None):
        raise InputError(
            f"the ephemeris lacks {', '.join(missing)}; give --period and --epoch, or name a candidate with "
            "--koi or --toi" + f".\n\n{NO_PERIOD}" * no_period
        )
    ephemeris = reconcile(
        curve, Ephemeris(**{key: value for key, value in orbit.items() if value is not None})
    )
    _refuse_magnitudes(curve, ephemeris)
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
    warnings += tuple(assumption_warnings(host, found))
    if tables and not any(found):
        warnings += (
            CodedWarning(
                "read",
                "star_not_in_table",
                f"{curve.star_id} is not in {tables[0].origin}, so only the flags describe the star.",
            ),
        )
    return Target(curve.with_notes(warnings=warnings), ephemeris, host)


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
