"""Compiled orbits and likelihoods for the reference.

Orbits are followed in eccentric anomaly, where time and position are both explicit, so Kepler's equation is
never solved. An orbit is a row of (ror, b, a/R★, e, ω), and times are in radians of mean anomaly.
"""

from __future__ import annotations

import math

import numpy as np

from effpost.core.arrays import Floats, Ints
from effpost.core.bisection import first_at_least
from effpost.core.compiled import compiled, vectorised

ORBIT = ("ror", "impact", "axis", "eccentricity", "omega")
PANELS = 8  # parabolas in each of ingress, the two halves of the floor, and egress
NODES = 8 * PANELS + 1
_EVEN = np.linspace(0, 1, PANELS + 1)
# The flux bends fastest at the contacts, so the panels crowd towards them.
_EDGES = np.r_[
    (1 - np.cos(np.pi * _EVEN[:-1])) / 2,
    1 + _EVEN[:-1] ** 2,
    3 - _EVEN[:0:-1] ** 2,
    3 + (1 - np.cos(np.pi * _EVEN)) / 2,
]
_PLACES = np.interp(np.arange(NODES) / 2, np.arange(len(_EDGES)), _EDGES)

Ellipse = tuple[float, float, float, float, float]


@compiled
def _ellipse(orbit: Floats) -> Ellipse:
    """The orbit's two semi-axes as vectors on the sky, and its eccentricity."""
    _, b, a, e, omega = orbit
    sine, cosine, minor = math.sin(omega), math.cos(omega), a * math.sqrt(1 - e * e)
    tilt = b * (1 + e * sine) / (a * (1 - e * e))
    return a * cosine, a * sine * tilt, -minor * sine, minor * cosine * tilt, e


@compiled
def _sky(ellipse: Ellipse, anomaly: float) -> tuple[float, float, float, float]:
    """Separation², half of its slope and of its curvature, and the speed², all by eccentric anomaly."""
    px, py, qx, qy, e = ellipse
    sine, cosine = math.sin(anomaly), math.cos(anomaly)
    x, y = px * (cosine - e) + qx * sine, py * (cosine - e) + qy * sine
    dx, dy = qx * cosine - px * sine, qy * cosine - py * sine
    speed = dx * dx + dy * dy
    return x * x + y * y, x * dx + y * dy, speed - x * (x + px * e) - y * (y + py * e), speed


@compiled
def _eccentric(true: float, e: float) -> float:
    ratio = e / (1 + math.sqrt(1 - e * e))
    return true - 2 * math.atan2(ratio * math.sin(true), 1 + ratio * math.cos(true))


@compiled
def _crossing(ellipse: Ellipse, middle: float, end: float, radius: float) -> float:
    """The anomaly between closest approach and `end` where the separation reaches `radius`; else `end`."""
    least, _, _, speed = _sky(ellipse, middle)
    wanted = math.sqrt(max(radius * radius - least, 0.0))
    inner, outer = middle, end
    anomaly = middle + math.copysign(wanted / math.sqrt(speed), end - middle)
    for _ in range(60):
        if not min(inner, outer) <= anomaly <= max(inner, outer):
            anomaly = (inner + outer) / 2
        square, slope, _, _ = _sky(ellipse, anomaly)
        along = math.sqrt(max(square - least, 0.0))  # nearly linear in the anomaly
        if abs(along - wanted) < 1e-7:
            break
        inner, outer = (anomaly, outer) if along < wanted else (inner, anomaly)
        anomaly -= (along - wanted) * along / slope
    return anomaly if min(middle, end) <= anomaly <= max(middle, end) else outer


@compiled
def _near_side(orbit: Floats, ellipse: Ellipse) -> tuple[float, float, float]:
    """Anomalies at which the planet comes in front of the star's plane, is closest, and goes behind it."""
    e, omega = orbit[3], orbit[4]
    first, last = _eccentric(-omega, e), _eccentric(math.pi - omega, e)
    anomaly = _eccentric(math.pi / 2 - omega, e)
    for _ in range(40):
        _, slope, curvature, speed = _sky(ellipse, anomaly)
        step = slope / max(curvature, 0.3 * speed)
        anomaly = min(max(anomaly - step, first), last)
        if step * step * speed < 1e-14:
            break
    return first, anomaly, last


def impacts(orbits: Floats) -> tuple[Floats, Floats]:
    """For (n, 5) orbits that hold their least separation in place of b: b, and its slope in that separation.

    The least separation² is concave in b², so Newton's method climbs to the root. b is 2 if it is over that.
    """
    found, slopes = np.full(len(orbits), 2.0), np.ones(len(orbits))
    _fill_impacts(np.array(orbits, order="C"), found, slopes)
    return found, slopes


@compiled
def _fill_impacts(orbits: Floats, found: Floats, slopes: Floats) -> None:
    for i in range(len(orbits)):
        orbit, wanted = orbits[i], orbits[i, 1]
        for _ in range(30):
            ellipse = _ellipse(orbit)
            middle = _near_side(orbit, ellipse)[1]
            height = ellipse[1] * (math.cos(middle) - orbit[3]) + ellipse[3] * math.sin(middle)
            step = (wanted**2 - _sky(ellipse, middle)[0]) / height**2
            if abs(step) < 1e-8:
                found[i], slopes[i] = orbit[1], wanted * orbit[1] / height**2
                break
            orbit[1] *= math.sqrt(max(1 + step, 0.25))
            if not orbit[1] < 2:
                break


def landmarks(orbits: Floats, radius: float) -> Floats:
    """For each of (n, 5) orbits: the least separation, and the times from it to the separation `radius`."""
    found = np.empty((len(orbits), 3))
    _fill_landmarks(orbits, radius, found)
    return found


@compiled
def _fill_landmarks(orbits: Floats, radius: float, found: Floats) -> None:
    for i, orbit in enumerate(orbits):
        ellipse = _ellipse(orbit)
        first, middle, last = _near_side(orbit, ellipse)
        found[i, 0] = math.sqrt(_sky(ellipse, middle)[0])
        for column, end in ((1, first), (2, last)):
            anomaly = _crossing(ellipse, middle, end, radius)
            found[i, column] = anomaly - middle - orbit[3] * (math.sin(anomaly) - math.sin(middle))


def paths(orbits: Floats) -> tuple[Floats, Floats]:
    """(n, NODES) times since closest approach, and separations, from first to last contact."""
    times, separations = np.empty((len(orbits), NODES)), np.empty((len(orbits), NODES))
    _fill_paths(orbits, times, separations)
    return times, separations


@compiled
def _fill_paths(orbits: Floats, times: Floats, separations: Floats) -> None:
    for i, orbit in enumerate(orbits):
        ror, e, ellipse = orbit[0], orbit[3], _ellipse(orbit)
        first, middle, last = _near_side(orbit, ellipse)
        start, stop = _crossing(ellipse, middle, first, 1 + ror), _crossing(ellipse, middle, last, 1 + ror)
        if _sky(ellipse, middle)[0] < (1 - ror) ** 2:
            second, third = (
                _crossing(ellipse, middle, start, 1 - ror),
                _crossing(ellipse, middle, stop, 1 - ror),
            )
        else:
            second, third = (start + middle) / 2, (stop + middle) / 2
        knots = (start, second, middle, third, stop)
        origin = middle - e * math.sin(middle)
        for j, place in enumerate(_PLACES):
            piece = min(int(place), 3)
            anomaly = knots[piece] + (place - piece) * (knots[piece + 1] - knots[piece])
            times[i, j] = anomaly - e * math.sin(anomaly) - origin
            separations[i, j] = math.sqrt(_sky(ellipse, anomaly)[0])


@compiled
def _running_integral(time: Floats, deficit: Floats, cubics: Floats) -> None:
    """Fill `cubics` with each panel's start and the coefficients of the area up to a time in it."""
    area = 0.0
    for k in range(len(cubics) - 1):
        half, whole = time[2 * k + 1] - time[2 * k], time[2 * k + 2] - time[2 * k]
        slope = bend = 0.0
        if 1e-12 < half < whole - 1e-12:
            rise = (deficit[2 * k + 1] - deficit[2 * k]) / half
            bend = ((deficit[2 * k + 2] - deficit[2 * k]) / whole - rise) / (whole - half)
            slope = rise - bend * half
        cubics[k, 0], cubics[k, 1], cubics[k, 2] = time[2 * k], area, deficit[2 * k]
        cubics[k, 3], cubics[k, 4] = slope / 2, bend / 3
        area += whole * (deficit[2 * k] + whole * (slope / 2 + whole * bend / 3))
    cubics[-1] = 0.0
    cubics[-1, 0], cubics[-1, 1] = time[-1], area


@compiled
def _area(cubics: Floats, panel: int, time: float) -> tuple[int, float]:
    """The panel that holds `time`, searching forward from `panel`, and the area up to that time."""
    while panel + 1 < len(cubics) and cubics[panel + 1, 0] <= time:
        panel += 1
    x = max(time - cubics[panel, 0], 0.0)
    return panel, cubics[panel, 1] + x * (cubics[panel, 2] + x * (cubics[panel, 3] + x * cubics[panel, 4]))


def ln_likelihoods(
    times: Floats,
    deficits: Floats,
    phase: Floats,
    exposure: float,
    edges: Ints,
    weighted: Floats,
    precision: Floats,
) -> Floats:
    """sᵀC⁻¹d − ½ sᵀC⁻¹s for each row of `times` (days) and `deficits`. `Unfolded` describes the rest."""
    result = np.zeros(len(times))
    cubics, model = np.empty((NODES // 2 + 1, 5)), np.empty(len(phase))
    _fill_ln_likelihoods(times, deficits, phase, exposure, edges, weighted, precision, cubics, model, result)
    return result


@vectorised
def _fill_ln_likelihoods(
    times: Floats,
    deficits: Floats,
    phase: Floats,
    exposure: float,
    edges: Ints,
    weighted: Floats,
    precision: Floats,
    cubics: Floats,
    model: Floats,
    result: Floats,
) -> None:
    for i in range(len(times)):
        _running_integral(times[i], deficits[i], cubics)
        total = 0.0
        for block in range(len(edges) - 1):
            low = first_at_least(phase, edges[block], edges[block + 1], times[i, 0] - exposure / 2)
            high = first_at_least(phase, low, edges[block + 1], times[i, -1] + exposure / 2)
            opening = closing = 0
            for j in range(low, high):
                opening, before = _area(cubics, opening, phase[j] - exposure / 2)
                closing, after = _area(cubics, closing, phase[j] + exposure / 2)
                model[j] = (after - before) / exposure
                earlier = 0.5 * precision[j, 0] * model[j]
                for lag in range(1, min(j - low + 1, precision.shape[1])):
                    earlier += precision[j, lag] * model[j - lag]
                total += model[j] * (weighted[j] - earlier)
        result[i] = total
