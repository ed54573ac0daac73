"""Name the bands of files that name none themselves, where the files are not all of one instrument."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from effpost.core.inputs.bandpass import bandpass_name
from effpost.core.inputs.cadence import mission_of
from effpost.core.inputs.light_curve import LightCurve

_NIGHT = 1.0  # days: anything shorter is one night or one visit


def stem_of(origin: str) -> str:
    """A file's name without its folder and endings, which can serve as its band's."""
    path = PurePath(origin)
    return PurePath(path.stem).stem if path.suffix in (".gz", ".bz2", ".xz", ".zip") else path.stem


def band_names(parts: Sequence[tuple[str, LightCurve]]) -> list[str]:
    """The band of each light curve of one band, given with its origin. All are ``""`` if nothing parts them.

    A file without a band joins the mission whose cadence it has. Otherwise it is named for itself if the
    others have bands, if every file is named for a bandpass, or if another watched the same night.
    """
    named = [curve.bands[0] for _, curve in parts if curve.bands[0]]
    unnamed = [(stem_of(origin), curve) for origin, curve in parts if not curve.bands[0]]
    of_bandpass = {bandpass_name(name): name for name in reversed(named)}
    by_stem = {bandpass_name(stem) for stem, _ in unnamed}
    missions = {_mission(curve) for _, curve in unnamed}
    nights = any(np.ptp(curve.time) < _NIGHT for _, curve in unnamed)
    differ = named or {"Kepler", "TESS"} <= missions or (nights and len(missions) > 1)

    def name(origin: str, curve: LightCurve) -> str:
        if curve.bands[0]:
            return curve.bands[0]
        if None not in by_stem and len(by_stem) > 1:
            return stem_of(origin)
        if differ and (mission := _mission(curve)):
            return of_bandpass.get(mission, mission)
        twins = [stem for stem, other in unnamed if np.array_equal(other.flux, curve.flux)]
        return twins[0] if differ or any(_side_by_side(curve, other) for _, other in unnamed) else ""

    return [name(origin, curve) for origin, curve in parts]


def _mission(curve: LightCurve) -> str | None:
    """Telescopes on the ground use TESS's round cadences too, so one night is no mission's."""
    return mission_of(float(curve.exposure[0])) if np.ptp(curve.time) > _NIGHT else None


def _side_by_side(first: LightCurve, second: LightCurve) -> bool:
    """Whether two single nights overlap, and are not the same rows twice."""
    short = max(np.ptp(first.time), np.ptp(second.time)) < _NIGHT
    overlap = first.time[0] < second.time[-1] and second.time[0] < first.time[-1]
    return bool(short and overlap and not np.array_equal(first.flux, second.flux))
