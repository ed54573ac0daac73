"""A planet's true track across the star, which is bent, and lopsided unless it is crossed at an apse.

Let θ be the orbital angle from conjunction, and t = tan(θ/2). Position and time are then rational in t, so
Kepler's equation is never solved. Times are given as lengths: the distance covered at conjunction's speed.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.compiled import compiled, finite

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2


class Track(NamedTuple):
    """An orbit and its inclination. Lengths are in stellar radii."""

    latus: float  # a (1 − e²)
    boost: float  # 1 + e sin ω
    drift: float  # e cos ω
    tilt: float  # cos² i
    closest: float  # the least separation on the sky
    middle: float  # t there


@compiled
def track_of(axis: float, e_sin: float, e_cos: float, closest: float) -> Track:
    """Incline an orbit so that it passes `closest` from the centre of the star."""
    boost, closest = 1 + e_sin, max(closest, 1e-4)
    latus = max(axis * (1 - e_sin**2 - e_cos**2), 1.0, boost)  # keeps the planet outside the star
    t, tilt = 0.0, (closest * boost / latus) ** 2
    for _ in range(4):
        bend = (closest / latus) ** 2 * _nearness(boost, e_cos, t)
        t = min(max(-e_cos * bend / max(2 - tilt * (1 - t * t) - (2 - boost) * bend, 0.3), -0.5), 0.5)
        tilt = max((closest * _nearness(boost, e_cos, t) / latus) ** 2 - 4 * t * t, 1e-20) / (1 - t * t) ** 2
    return Track(latus, boost, e_cos, tilt, closest, t)


@compiled
def conjunction(track: Track) -> tuple[float, float]:
    """The separation at conjunction, b, and its slope in the closest approach."""
    b, t = math.sqrt(track.tilt) * track.latus / track.boost, track.middle
    return b, track.closest / b * (_nearness(track.boost, track.drift, t) / (track.boost * (1 - t * t))) ** 2


@compiled
def time_to(track: Track, chord: float) -> float:
    """Time from closest approach until the planet is `chord` along, or behind the star. Both are signed."""
    last, last_along = track.middle, 0.0
    t = min(max(last + chord * track.boost / (2 * track.latus), -1.0), 1.0)
    for _ in range(12):
        along = _along(track, t)
        if abs(along - chord) < 1e-6 * abs(chord) or not (along - last_along) * (t - last) > 0:
            break
        last, last_along, t = t, along, t + (chord - along) * (t - last) / (along - last_along)
        t = min(max(t, track.middle), 1.0) if chord > 0 else max(min(t, track.middle), -1.0)
    total = 0.0
    for i in range(len(_NODES)):
        total += _WEIGHTS[i] / _rate(track, track.middle + _NODES[i] * (t - track.middle))
    return total * (t - track.middle)


@finite
def fill_edges(edges: Floats, track: Track, start: float, step: float, outer: float) -> int:
    """Write the distance along the chord at times `step` apart, either side of the time `start`.

    That goes in the middle of `edges`. Returns the steps taken each way to pass ± `outer`, room allowing.
    """
    centre = len(edges) // 2
    early = late = _advanced(track, _advanced(track, track.middle, start / 2), start / 2)
    edges[centre], count = _along(track, late), 0
    while count < centre and (count == 0 or min(edges[centre + count], -edges[centre - count]) < outer):
        early, late = _advanced(track, early, -step), _advanced(track, late, step)
        before = _along(track, early) if early > -1 else -2 * outer
        after = _along(track, late) if late < 1 else 2 * outer
        edges[centre - count - 1] = min(before, edges[centre - count] - 1e-7)
        edges[centre + count + 1] = max(after, edges[centre + count] + 1e-7)
        count += 1
    return count


@finite
def _nearness(boost: float, drift: float, t: float) -> float:
    """(1 + t²) a (1 − e²) over the distance from the star."""
    return boost + t * ((2 - boost) * t - 2 * drift)


@finite
def _along(track: Track, t: float) -> float:
    """±√(z² − closest²), for the separation z: where a straight chord would have the same flux."""
    scale = track.latus / _nearness(track.boost, track.drift, t)
    squared = scale**2 * (4 * t * t + track.tilt * (1 - t * t) ** 2) - track.closest**2
    return math.copysign(math.sqrt(max(squared, 0.0)), t - track.middle)


@finite
def _rate(track: Track, t: float) -> float:
    """The rate of change of t, by Kepler's second law."""
    return _nearness(track.boost, track.drift, t) ** 2 / (2 * track.latus * track.boost * (1 + t * t))


@finite
def _advanced(track: Track, t: float, time: float) -> float:
    return min(max(t + time * _rate(track, t + time / 2 * _rate(track, t)), -1.0), 1.0)
