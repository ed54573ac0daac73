"""The template h: a transit per unit of λ, averaged over cells of time from its middle outwards.

A template with the typical orbit is symmetric, and only its second half is kept. One with its own orbit has
both halves, interleaved: the first cell after the middle, the first before it, the second after it, and so
on.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from numpy import uint64

from effpost.core.arrays import Floats
from effpost.core.cells import averaging_band
from effpost.core.compiled import finite, inlined, shared_finite
from effpost.core.fold.folded import FoldedTransit
from effpost.core.likelihood.chord import integrate_chord, outer_contact
from effpost.core.likelihood.geometry import (
    Orbit,
    Place,
    Speeds,
    half_chord,
    impact,
    own_motion,
    speed_table,
    steepest_chord,
    typical_motion,
)
from effpost.core.likelihood.keplerian import fill_edges, time_to, track_of
from effpost.core.likelihood.shape_table import SHAPES
from effpost.core.priors.bands import numbered
from effpost.core.priors.template import TemplatePrior

HALF_LENGTH = 0.72  # of T: a transit on the limb lasts √2 T from first contact to last
NO_ORBIT = (0.0, 0.0, 0.0)
_SMALLEST_ROR, _LARGEST_ROR = 1e-6, 0.999
_FINE_PANELS = 12  # for a single template, whose cost does not matter


@inlined
def locate(place: Place, ror: float, speeds: Speeds) -> tuple[float, float, float, Orbit]:
    """The arguments of `fill_template` that a place gives a planet of this size."""
    ror = min(max(ror, _SMALLEST_ROR), _LARGEST_ROR)
    b = impact(place.q, ror)[0]
    orbit = own_motion(place, b, ror, speeds.orbits)[2] if len(speeds.orbits.angle) else NO_ORBIT
    return place.ln_duration, b, ror, orbit


def room_for(cells: int, panels: int) -> Floats:
    """The space in which `fill_template` works, for an `h` of so many cells."""
    return np.empty((4, max(cells, 4 * panels) + 1))


@shared_finite
def fill_template(
    h: Floats,
    work: Floats,
    step: float,
    planet: tuple[float, float, float, Orbit],
    u1: float,
    u2: float,
    speeds: Speeds,
    shapes: Floats,
    panels: int,
) -> tuple[int, float]:
    """Write into `h` the mean deficit per unit λ in cells of `step` days.

    Parameters
    ----------
    work : array
        From `room_for`.
    planet : tuple
        ln T, the closest approach, ror, and the orbit or `NO_ORBIT`.

    Returns
    -------
    cells : int
        How many cells the transit covers. The rest of `h` is not touched.
    ingress : float
        The fraction of the chord on which the planet crosses the limb.
    """
    ln_duration, b, ror, orbit = planet
    edges, integral = work[0, : len(h) + 1], work[1, :]
    chord, outer, share = half_chord(b, ror), outer_contact(b, ror), step / math.exp(ln_duration)
    symmetric = orbit[0] == 0
    if symmetric:
        angle = typical_motion(ln_duration, b, ror, speeds)[1]
        centre, count = 0, _circular_edges(edges, chord, angle, share, outer)
    else:
        track = track_of(orbit[0], orbit[1], orbit[2], b)
        length, steepest = time_to(track, chord) - time_to(track, -chord), steepest_chord(b, ror)
        middle = (time_to(track, steepest) + time_to(track, -steepest)) / 2
        centre = len(edges) // 2
        count = fill_edges(edges, track, middle, share * length, outer)
    first = 0 if symmetric else centre - count
    ingress = integrate_chord(
        integral, edges, work[2:], first, centre + count, b, ror, u1, u2, shapes, panels
    )
    if symmetric:
        for i in range(count):
            h[i] = (integral[uint64(i + 1)] - integral[i]) / (edges[uint64(i + 1)] - edges[i])
        return count, ingress
    for i in range(count):
        for side, low in enumerate((centre + i, centre - i - 1)):
            h[2 * i + side] = (integral[low + 1] - integral[low]) / (edges[low + 1] - edges[low])
    return 2 * count, ingress


@finite
def _circular_edges(edges: Floats, chord: float, angle: float, share: float, outer: float) -> int:
    """Distances along the chord at each `share` of T on a circular orbit, and the steps to pass `outer`."""
    amplitude, turn = chord / _sine(angle), 2 * angle * share
    # The edges lie at amplitude × sin(phase), which a rotation steps through without further sines.
    turn_cos, turn_sin = 1 - 2 * _sine(turn / 2) ** 2, _sine(turn)
    cos, sin, count = turn_cos, turn_sin, 0
    edges[0] = 0.0
    while amplitude * sin < outer and count < len(edges) - 2 and turn * (count + 1) < 1.5:
        count += 1
        edges[count] = amplitude * sin
        cos, sin = cos * turn_cos - sin * turn_sin, sin * turn_cos + cos * turn_sin
    # The last cell is only partly covered, so its share of time comes from the speed on that part.
    mean_sine = min((edges[count] + outer) / (2 * amplitude), 0.99)
    edges[count + 1] = edges[count] + amplitude * turn * math.sqrt(1 - mean_sine**2)
    return count + 1


@inlined
def _sine(x: float) -> float:
    """Most orbits turn so little that a series is exact to 2e-10."""
    return x * (1 - x * x / 6 * (1 - x * x / 20)) if x < 0.1 else math.sin(x)


def transit_cells(
    folded: FoldedTransit, prior: TemplatePrior, planet: Mapping[str, float], band: int = 0
) -> Floats:
    """One band's deficit in each of a fold's cells, for a planet described as a posterior's `best` is."""
    size, step, ror = len(folded.y), folded.step, min(max(planet["ror"], _SMALLEST_ROR), _LARGEST_ROR)
    orbit = NO_ORBIT
    if "semi_major_axis" in planet:
        e, omega = planet["eccentricity"], math.radians(planet["omega"])
        orbit = (planet["semi_major_axis"], e * math.sin(omega), e * math.cos(omega))
    shape = (math.log(planet["duration_hours"] / 24), float(planet["closest_approach"]), float(ror), orbit)
    h, work = np.zeros(2 * size + 2), room_for(2 * size + 2, _FINE_PANELS)
    offset_1, offset_2, scale = prior.bands.limb_darkening[band]
    law = offset_1 + scale * planet["u1"], offset_2 + scale * planet["u2"]
    used, _ = fill_template(h, work, float(step), shape, *law, speed_table(prior.speed), SHAPES, _FINE_PANELS)
    h = h[:used]
    whole = np.r_[h[::-1], h] if orbit is NO_ORBIT else np.r_[h[::-2], h[::2]]
    whole *= ror**2 * (1 - planet.get(numbered("dilution", band), 0.0))
    low = step * np.arange(size) - folded.half_width
    middle = 0.0 if folded.times else planet["epoch_offset"]  # such a fold is centred on the fitted times
    first, weights = averaging_band(middle - len(whole) / 2 * step, step, low, low + step)
    index = np.clip(first[:, None] + np.arange(weights.shape[1]) + 1, 0, len(whole) + 1)
    return (np.r_[0, whole, 0][index] * weights).sum(axis=1)
