"""From the sampled coordinates to a transit's geometry. Compiled, and callable from Python.

A template is placed by ln T, where T is the time that the planet's centre spends within 1 + ror/2 stellar
radii, and by a stretched impact parameter q. From 0 to 1, q covers b from 0 to 1, forty times more finely at
the limb. Above 1 it fixes (b − 1)/ror instead of b: a grazing transit then keeps its shape as the planet
grows, and so stays nearly linear in λ. Here b is the closest approach; see `effpost.core.priors.tilt`.

The orbit bends the chord. A faint transit cannot tell how much, and takes the curvature that is typical of
its speed. A strong one has two more coordinates, which choose its own orbit; see
`effpost.core.priors.orbits`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.compiled import compiled, inlined, shared
from effpost.core.likelihood.keplerian import conjunction, time_to, track_of
from effpost.core.likelihood.space import Columns
from effpost.core.priors import tilt
from effpost.core.priors.interpolation import interpolate, interpolate_2d
from effpost.core.priors.orbits import NO_ORBITS, OrbitTable, orbit_at, table_columns
from effpost.core.priors.speed import TAIL_SLOPE, SpeedPrior

GRAZING_SPAN = 0.6  # of q; it makes the prior nearly continuous across the limb for a small planet
_LIMB_STRETCH = 1 - 0.01**0.2  # the paper's transform of b (Section 2.3.6), with c = 0.99 and m = 0.2
_LARGEST_BEND = 0.7  # an orbit that skims the star has no meaningful chord
_SLIGHT_BEND = 0.04  # R★/a; below it the bend moves ln v by under 10⁻³, and needs no iteration
_SERIES_BEND = 0.15  # below it a series for the arcsine is good to 10⁻⁴, and much cheaper
_SECANT_STEPS, _SPEED_TOLERANCE = 4, 5e-4  # in ln v, which is half the finest step of its prior
_SPAN = 0.1  # in ln v, over which the slope of the curvature's effect is taken
_STEEPEST = 0.6  # of that slope; at 1, two speeds would give the same T
_CLIFF = 2000.0  # fall in ln density per stellar radius beyond the largest b; it keeps every template finite

Orbit = tuple[float, float, float]  # a/R★, e sin ω, e cos ω


class Place(NamedTuple):
    """ln T, the stretched impact parameter, and the orbit's `table_columns`."""

    ln_duration: float
    q: float
    across: float
    along: float


class Geometry(NamedTuple):
    """What `describe` returns, as (n,) arrays. The last four are NaN unless the orbit is sampled."""

    closest_approach: Floats
    ln_speed: Floats
    ln_prior: Floats
    impact: Floats
    axis: Floats
    e_sin_omega: Floats
    e_cos_omega: Floats


class Speeds(NamedTuple):
    """A `SpeedPrior` as the compiled functions take it."""

    first: float  # ln v of the first column
    step: float
    table: Floats  # rows of ln density and curvature
    tilt: Floats  # a row for each of fewer speeds: ln density in each cell of the closest approach, then s²
    grazing: bool
    orbits: OrbitTable

    @property
    def highest_q(self) -> float:
        """The end of the stretched impact parameter's range."""
        return 1 + GRAZING_SPAN * self.grazing


def speed_table(prior: SpeedPrior, own_orbits: bool = False) -> Speeds:
    """Pack a prior for the compiled functions, for points with or without their own orbits."""
    tilted = np.column_stack([tilt.ln_density(prior.impact_below), prior.slope_squared])
    table = np.array([prior.ln_density, prior.curvature])
    orbits = prior.orbits if own_orbits else NO_ORBITS
    return Speeds(float(prior.ln_speed[0]), prior.step, table, tilted, bool(prior.grazing), orbits)


@inlined
def impact(q: float, ror: float) -> tuple[float, float]:
    """The impact parameter b, and db/dq."""
    if q <= 1:
        rest = 1 - _LIMB_STRETCH * q
        return min((1 - rest**5) / 0.99, 1.0), 5 * _LIMB_STRETCH * rest**4 / 0.99
    rest = max(1 - (q - 1) / GRAZING_SPAN, 1e-4)
    return 1 + ror * (1 - rest**2), 2 * ror * rest / GRAZING_SPAN


@inlined
def half_chord(b: float, ror: float) -> float:
    """Half the distance, in stellar radii, that the planet covers in the time T."""
    if b <= 1:
        return math.sqrt((1 + ror / 2) ** 2 - b * b)
    return math.sqrt((1 + ror / 4) / (2 + ror) * (1 + ror - b) * (1 + ror + b))


@inlined
def steepest_chord(b: float, ror: float) -> float:
    """Roughly where along the chord the flux changes fastest. The epoch is midway between those moments."""
    return math.sqrt(max((1 - ror / 4) ** 2 - b * b, 0.4 * half_chord(b, ror) ** 2))


@inlined
def place_of(point: Floats, columns: Columns, speeds: Speeds) -> Place:
    """The coordinates of a point that set its geometry."""
    across, along = 0.0, 0.0
    if len(speeds.orbits.angle):
        across, along = table_columns(point[columns.axis_level], point[columns.orbit_level])
    return Place(point[columns.ln_duration], point[columns.stretched_impact], across, along)


@inlined
def typical_motion(ln_duration: float, b: float, ror: float, speeds: Speeds) -> tuple[float, float, float]:
    """ln v at conjunction, the orbital angle swept in the time T/2, and d ln v / d ln(1/T)."""
    chord = half_chord(b, ror)
    ln_speed = math.log(2 * chord) - ln_duration
    excess, angle = _bent(ln_speed, b, chord, ror, speeds)
    if angle < _SLIGHT_BEND * chord:
        return ln_speed + excess, angle, 1.0
    return _bent_further(ln_speed, excess, b, ror, speeds)


@compiled
def _bent_further(
    ln_speed: float, excess: float, b: float, ror: float, speeds: Speeds
) -> tuple[float, float, float]:
    """The curvature changes with the speed, and so with the excess itself."""
    chord = half_chord(b, ror)
    slope = (_bent(ln_speed + excess / 2 + _SPAN, b, chord, ror, speeds)[0] - excess) / (excess / 2 + _SPAN)
    stretch = 1 / (1 - min(slope, _STEEPEST))
    return ln_speed + excess * stretch, _bent(ln_speed + excess * stretch, b, chord, ror, speeds)[1], stretch


@inlined
def _bent(ln_speed: float, b: float, chord: float, ror: float, speeds: Speeds) -> tuple[float, float]:
    """ln v over that of a straight crossing in the same time, and the angle, for typical orbits at ln v."""
    position = (ln_speed - speeds.first) / speeds.step
    bend = min(max(interpolate(speeds.table[1], position), 1e-6), _LARGEST_BEND / (1 + ror))
    tilted = b * b / 2 * interpolate(speeds.tilt[:, tilt.CELLS], _tilt_row(position, speeds))
    if bend < _SERIES_BEND:
        excess = bend**2 * (b * b / 2 + chord**2 / 6)
        return excess - tilted, chord * bend * (1 + excess)
    angle = math.asin(chord * bend / math.sqrt(1 - (b * bend) ** 2))
    return math.log(angle / (chord * bend)) - tilted, angle


@shared
def own_motion(place: Place, b: float, ror: float, orbits: OrbitTable) -> tuple[float, float, Orbit]:
    """ln v at conjunction, d ln v / d ln(1/T), and the orbit, where that is sampled too.

    The orbit depends on the speed, and the speed that gives T on the orbit, so this is a secant search.
    """
    chord = half_chord(b, ror)
    straight = math.log(2 * chord) - place.ln_duration
    ln_speed, last_speed, last_excess, stretch = straight, 0.0, 0.0, 1.0
    for attempt in range(_SECANT_STEPS):
        orbit = orbit_at(ln_speed, place.across, place.along, orbits)
        track = track_of(orbit[0], orbit[1], orbit[2], b)
        excess = math.log((time_to(track, chord) - time_to(track, -chord)) / (2 * chord))
        if attempt:
            stretch = 1 / (1 - min(max((excess - last_excess) / (ln_speed - last_speed), -1.0), _STEEPEST))
        last_speed, last_excess = ln_speed, excess
        ln_speed += (straight + excess - ln_speed) * stretch
        if abs(ln_speed - last_speed) < _SPEED_TOLERANCE:
            break
    return ln_speed, stretch, orbit


@inlined
def ln_orbit_prior(place: Place, ror: float, speeds: Speeds) -> float:
    """Log of the template prior (Eq. 3) for a planet of this size: that of ln v, and uniform in b."""
    return _described(place, ror, speeds)[2]


@shared
def _described(place: Place, ror: float, speeds: Speeds) -> tuple[float, float, float, float, Orbit]:
    """The fields of a `Geometry`."""
    closest, slope = impact(place.q, ror)
    largest = 1 + speeds.grazing * ror
    if len(speeds.orbits.angle):
        ln_speed, stretch, orbit = own_motion(place, closest, ror, speeds.orbits)
        position = (ln_speed - speeds.first) / speeds.step
        b, widening = conjunction(track_of(orbit[0], orbit[1], orbit[2], closest))
        distance = orbit[0] * (1 - orbit[1] ** 2 - orbit[2] ** 2) / (1 + orbit[1])
        tilted = math.log(widening) - _CLIFF * max(b - min(largest, max(distance, 1.0)), 0.0)
    else:
        ln_speed, _, stretch = typical_motion(place.ln_duration, closest, ror, speeds)
        position = (ln_speed - speeds.first) / speeds.step
        b, orbit = math.nan, (math.nan, math.nan, math.nan)
        cell = (1 - math.sqrt(max(1 - closest / largest, 0.0))) * tilt.CELLS - 0.5
        tilted = interpolate_2d(speeds.tilt, _tilt_row(position, speeds), min(cell, tilt.CELLS - 1.0))
    beyond = max(-position, position - (speeds.table.shape[1] - 1), 0.0)
    ln_density = interpolate(speeds.table[0], position) - TAIL_SLOPE * beyond
    return closest, ln_speed, ln_density + tilted + math.log(slope * stretch), b, orbit


@inlined
def _tilt_row(position: float, speeds: Speeds) -> float:
    return position * (len(speeds.tilt) - 1) / (speeds.table.shape[1] - 1)


def describe(points: Floats, columns: Columns, ror: Floats, speeds: Speeds) -> Geometry:
    """The geometry and the log prior density of (n, ndim) points, for planets of these (n,) sizes."""
    out = np.empty((len(Geometry._fields), len(points)))
    _describe(points, columns, ror, speeds, out)
    return Geometry(*out)


@compiled
def _describe(points: Floats, columns: Columns, ror: Floats, speeds: Speeds, out: Floats) -> None:
    for k in range(len(points)):
        found = _described(place_of(points[k], columns, speeds), max(ror[k], 1e-7), speeds)
        out[0, k], out[1, k], out[2, k], out[3, k], (out[4, k], out[5, k], out[6, k]) = found
