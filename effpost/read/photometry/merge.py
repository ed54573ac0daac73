"""Join the light curves of several files, counting no photon twice."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from effpost.core.arrays import Bools, Floats, Ints
from effpost.core.errors import InputError
from effpost.core.inputs.flux_scale import rows_by_segment
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.inputs.time_system import in_mission, system_name
from effpost.read.names import same_star, star_parts
from effpost.read.photometry.file_bands import band_names

# A finer cadence is taken to cover the pauses in it up to this many days.
_PAUSE = 0.25


class _Segment(NamedTuple):
    """Some rows of a light curve of one band, with their times in the joint system."""

    origin: str
    band: str
    curve: LightCurve
    rows: Ints
    time: Floats

    @property
    def exposure(self) -> float:
        return float(self.curve.exposure[self.rows[0]])

    def column(self, values: Floats | None) -> Floats:
        return np.full(len(self.rows), np.nan) if values is None else values[self.rows]


def merge(parts: Sequence[tuple[str, LightCurve]]) -> LightCurve:
    """One light curve from several, each with the name of its origin.

    Where those of one band overlap the shorter cadence is kept, and of equal cadences the pipeline's own.
    """
    if len(parts) == 1:
        return parts[0][1]
    dropped = sum((Counter(curve.dropped) for _, curve in parts), Counter[str]())
    star, warnings = _common_star(parts), [warning for _, curve in parts for warning in curve.warnings]
    parts = [(origin, band) for origin, curve in parts for band in curve.by_band().values()]
    (offset, shifts), bands = _common_system(parts), band_names(parts)
    segments = [
        _Segment(origin, band, curve, rows, curve.time[rows] + shift)
        for (origin, curve), band, shift in zip(parts, bands, shifts, strict=True)
        for rows in rows_by_segment(curve.segment)
    ]
    kept = sorted(_without_overlaps(segments), key=lambda s: (bands.index(s.band), s.time[0]))
    sizes = [len(s.rows) for s in kept]
    dropped["overlapping"] += sum(len(s.rows) for s in segments) - sum(sizes)
    used = {id(s.curve): s for s in kept}.values()
    units, corrected = {s.curve.flux_unit for s in used}, {s.curve.crowding_corrected for s in used}
    known = [(s.curve.crowdsap, len(s.rows)) for s in kept if s.curve.crowdsap is not None]
    return LightCurve(
        np.concatenate([s.time for s in kept]),
        np.concatenate([s.column(s.curve.flux) for s in kept]),
        np.concatenate([s.column(s.curve.flux_err) for s in kept]),
        segment=np.repeat(np.arange(len(kept)), sizes),
        exposure=np.repeat([s.exposure for s in kept], sizes),
        band=np.repeat([s.band for s in kept], sizes) if len(set(bands)) > 1 else bands[0],
        bandpass={s.band: s.curve.bandpasses[0] for s in reversed(kept) if s.curve.bandpasses[0]},
        regressors={
            name: np.concatenate([s.column(s.curve.regressors.get(name)) for s in kept])
            for name in dict.fromkeys(name for s in used for name in s.curve.regressors)
        },
        flux_unit="relative",
        time_offset=offset,
        mission=next((s.curve.mission for s in kept if s.curve.mission), None),
        star_id=star,
        crowding_corrected=corrected.pop() if len(corrected) == 1 else None,
        crowdsap=sum(value * n for value, n in known) / sum(n for _, n in known) if known else None,
        warnings=warnings,
        dropped=dropped,
    ).with_notes(
        flux_unit=units.pop() if len(units) == 1 else "mixed",
        sources=[replace(source, band=s.band) for s in used for source in s.curve.sources],
    )


def _without_overlaps(segments: list[_Segment]) -> list[_Segment]:
    kept: list[_Segment] = []
    for own in sorted(
        segments, key=lambda s: (round(4 * np.log(s.exposure)), s.curve.crowdsap is None, -len(s.rows))
    ):
        fresh = np.ones(len(own.rows), bool)
        for other in kept:
            near = other.time[0] - 1 < own.time[-1] and own.time[0] < other.time[-1] + 1
            if near and other.band == own.band and other.curve is not own.curve:
                covered = _covered(own.time, own.exposure, other.time, other.exposure)
                if covered.sum() > 100 and None in (own.curve.star_id, other.curve.star_id):
                    _check_same_data(own, other)
                fresh &= ~covered
        if fresh.any():
            kept.append(own._replace(rows=own.rows[fresh], time=own.time[fresh]))
    return kept


def _covered(time: Floats, exposure: float, other: Floats, other_exposure: float) -> Bools:
    """Which exposures overlap the other's, or fall in one of its short pauses."""
    after = np.searchsorted(other, time)
    earlier, later = other[np.maximum(after - 1, 0)], other[np.minimum(after, len(other) - 1)]
    nearest = np.minimum(np.abs(time - earlier), np.abs(later - time))
    touching = nearest < (exposure + other_exposure) / 2 - 0.25 * min(exposure, other_exposure)
    return touching | ((earlier < time) & (time < later) & (later - earlier < _PAUSE))


def _check_same_data(first: _Segment, second: _Segment) -> None:
    """Two versions of the same exposures share their photon noise; two stars do not."""
    if abs(first.exposure / second.exposure - 1) > 0.05:
        return
    match = np.minimum(np.searchsorted(second.time, first.time - first.exposure / 2), len(second.time) - 1)
    both = np.abs(second.time[match] - first.time) < first.exposure / 2
    fluxes = first.curve.flux[first.rows[both]], second.curve.flux[second.rows[match[both]]]
    signs = [np.sign(np.diff(flux)) for flux in fluxes]
    if both.sum() > 100 and np.mean(signs[0] == signs[1]) < 0.65:
        raise InputError(
            f"{second.origin} and {first.origin} cover the same times with unrelated flux, so they seem to "
            "be different stars; give the files of one star, or make each a band with --bandpass FILE=NAME"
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
