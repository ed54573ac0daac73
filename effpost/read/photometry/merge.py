"""Join the light curves of several files, counting no photon twice."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from effpost.core.arrays import Bools, Floats
from effpost.core.errors import InputError
from effpost.core.inputs.flux_scale import rows_by_segment
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.inputs.time_system import in_mission, system_name
from effpost.core.warnings import CodedWarning
from effpost.read.names import same_star, star_parts

# A finer cadence is taken to cover the pauses in it up to this many days.
_PAUSE = 0.25


def merge(parts: Sequence[tuple[str, LightCurve]]) -> LightCurve:
    """One light curve from several, each with the name of its origin.

    Where they overlap the shorter cadence is kept, and of equal cadences the pipeline's own product.
    """
    if len(parts) == 1:
        return parts[0][1]
    star = _common_star(parts)
    offset, shifts = _common_system(parts)
    curves = [curve for _, curve in parts]
    warnings = [warning for curve in curves for warning in curve.warnings]
    dropped = sum((Counter(curve.dropped) for curve in curves), Counter[str]())

    segments = [
        (curve, rows, curve.time[rows] + shift)
        for curve, shift in zip(curves, shifts, strict=True)
        for rows in rows_by_segment(curve.segment)
    ]
    segments.sort(
        key=lambda s: (round(4 * np.log(s[0].exposure[s[1][0]])), s[0].crowdsap is None, -len(s[1]))
    )
    kept: list[tuple[LightCurve, np.ndarray, Floats]] = []
    for curve, rows, time in segments:
        fresh = np.ones(len(rows), bool)
        for other, other_rows, other_time in kept:
            if other is not curve and other_time[0] - 1 < time[-1] and time[0] < other_time[-1] + 1:
                covered = _covered(time, curve.exposure[rows[0]], other_time, other.exposure[other_rows[0]])
                if covered.sum() > 100 and None in (curve.star_id, other.star_id):
                    _check_same_data(parts, (curve, rows, time), (other, other_rows, other_time))
                fresh &= ~covered
        dropped["overlapping"] += int((~fresh).sum())
        if fresh.any():
            kept.append((curve, rows[fresh], time[fresh]))

    kept.sort(key=lambda segment: segment[2][0])
    units = {curve.flux_unit for curve in curves}
    missions = {curve.mission for curve in curves} - {None}
    if len(missions) > 1:
        warnings.append(
            CodedWarning(
                "read",
                "mixed_missions",
                "The files are from different missions, but one limb-darkening law is fitted to them all.",
            )
        )
    known = [(curve.crowdsap, len(rows)) for curve, rows, _ in kept if curve.crowdsap is not None]
    corrected = {curve.crowding_corrected for curve, _, _ in kept}
    errors = [np.full(len(r), np.nan) if c.flux_err is None else c.flux_err[r] for c, r, _ in kept]
    return LightCurve(
        np.concatenate([time for _, _, time in kept]),
        np.concatenate([curve.flux[rows] for curve, rows, _ in kept]),
        np.concatenate(errors),
        segment=np.repeat(np.arange(len(kept)), [len(rows) for _, rows, _ in kept]),
        exposure=np.concatenate([curve.exposure[rows] for curve, rows, _ in kept]),
        flux_unit="relative",
        time_offset=offset,
        mission=next((curve.mission for curve, _, _ in kept if curve.mission), None),
        star_id=star,
        crowding_corrected=corrected.pop() if len(corrected) == 1 else None,
        crowdsap=sum(value * n for value, n in known) / sum(n for _, n in known) if known else None,
        warnings=warnings,
        dropped=dropped,
    ).with_notes(flux_unit=units.pop() if len(units) == 1 else "mixed")


def _covered(time: Floats, exposure: float, other: Floats, other_exposure: float) -> Bools:
    """Which exposures overlap the other's, or fall in one of its short pauses."""
    after = np.searchsorted(other, time)
    earlier, later = other[np.maximum(after - 1, 0)], other[np.minimum(after, len(other) - 1)]
    nearest = np.minimum(np.abs(time - earlier), np.abs(later - time))
    touching = nearest < (exposure + other_exposure) / 2 - 0.25 * min(exposure, other_exposure)
    return touching | ((earlier < time) & (time < later) & (later - earlier < _PAUSE))


def _check_same_data(
    parts: Sequence[tuple[str, LightCurve]], *pair: tuple[LightCurve, np.ndarray, Floats]
) -> None:
    """Two versions of the same exposures share their photon noise; two stars do not."""
    (first, rows1, time1), (second, rows2, time2) = pair
    exposure = first.exposure[rows1[0]]
    if abs(exposure / second.exposure[rows2[0]] - 1) > 0.05:
        return
    match = np.minimum(np.searchsorted(time2, time1 - exposure / 2), len(time2) - 1)
    both = np.abs(time2[match] - time1) < exposure / 2
    signs = [np.sign(np.diff(flux)) for flux in (first.flux[rows1[both]], second.flux[rows2[match[both]]])]
    if both.sum() > 100 and np.mean(signs[0] == signs[1]) < 0.65:
        names = [origin for origin, curve in parts if curve is first or curve is second]
        raise InputError(
            f"{names[0]} and {names[1]} cover the same times with unrelated flux, so they seem to be "
            "different stars; give the files of one star"
        )


def _common_star(parts: Sequence[tuple[str, LightCurve]]) -> str | None:
    named = [(origin, curve.star_id) for origin, curve in parts if curve.star_id]
    for origin, star in named[1:]:
        if not same_star(star, named[0][1]):
            comparable = star_parts(star)[0] == star_parts(named[0][1])[0]
            raise InputError(
                f"the files are of different stars: {named[0][0]} is {named[0][1]} and {origin} is {star}; "
                "give the files of one star"
                + ("" if comparable else ", or if they are one, name it with --star-id")
            )
    return named[0][1] if named else None


def _common_system(parts: Sequence[tuple[str, LightCurve]]) -> tuple[float | None, list[float]]:
    """The joint time offset, and the days to add to each part."""
    stated = {curve.time_offset for _, curve in parts if curve.time_offset is not None}
    if not stated:
        return None, [0.0] * len(parts)
    # A mission's own system is preferred to full BJD, and the earlier mission's to the later's.
    offset = min(stated, key=lambda value: (value == 0, value))
    for origin, curve in parts:
        if curve.time_offset is None and not in_mission(curve.time[0], curve.time[-1], offset):
            raise InputError(
                f"{origin} does not state its time system, and its times ({curve.time[0]:.1f} to "
                f"{curve.time[-1]:.1f}) do not look like the other files' {system_name(offset)}; "
                "state it with --time-system"
            )
    return offset, [0.0 if curve.time_offset is None else curve.time_offset - offset for _, curve in parts]
