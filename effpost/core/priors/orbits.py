"""The prior on the whole orbit given its sky speed, for transits strong enough to show the orbit's shape.

Orbits with the same boost g = (1 + e sin ω)/√(1 − e²) lie on an ellipse in the plane of (e cos ω, e sin ω).
An angle ψ runs round it from the least eccentric of them, at 0, to e = 1 at ±π. Two levels, each uniform
under the prior, choose first a/R★ and then ψ. Only those two are interpolated, so every orbit has exactly its
speed.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.compiled import compiled
from effpost.core.priors.eccentricity import EccentricityPrior
from effpost.core.priors.interpolation import interpolate_2d

AXIS_LEVELS = np.clip(np.sin(np.linspace(0, np.pi / 2, 17)) ** 2, 5e-4, 1 - 5e-4)
_ANGLE_LEVELS = np.minimum(1 - np.linspace(1, 0, 25) ** 3, 1 - 2e-5)
_STEPS = np.linspace(0, 1, 65) ** 2  # of the widest ψ; narrow priors on e live near zero


class OrbitTable(NamedTuple):
    """Quantiles of ln a and of |ψ| on an even grid of ln v. It has no rows where orbits are not sampled."""

    first: float  # ln v of the first row
    step: float
    ln_mean_motion: float
    ln_axis: Floats  # (speeds, axis levels)
    angle: Floats  # (speeds, axis levels × angle levels)


NO_ORBITS = OrbitTable(0.0, 1.0, 0.0, np.empty((0, 0)), np.empty((0, 0)))


def tabulate(ln_speed: Floats, ln_axis: Floats, period: float, prior: EccentricityPrior) -> OrbitTable:
    """Add the quantiles of ψ to those of ln a, which has a row of `AXIS_LEVELS` for each of `ln_speed`."""
    ln_mean_motion = math.log(2 * math.pi / period)
    boost = np.exp(ln_speed[:, None] - ln_mean_motion - ln_axis).reshape(-1, 1)
    # Periastron must clear the star, and √(1 − e²) = g (1 + cos ψ)/(1 + g²).
    least_root = np.sqrt(1 - np.maximum(1 - np.exp(-ln_axis), 0) ** 2).reshape(-1, 1)
    edges = np.arccos(np.minimum(least_root * (boost + 1 / boost) - 1, 1 - 1e-9)) * _STEPS
    height = 1 + np.cos((edges[:, 1:] + edges[:, :-1]) / 2)
    e = np.sqrt(np.maximum(1 - (height / (boost + 1 / boost)) ** 2, 1e-12))
    density = np.interp(e, (prior.edges[1:] + prior.edges[:-1]) / 2, prior.mass / np.diff(prior.edges))
    # The Jacobian of (ln g, ψ) times the weight of transiting is ∝ (1 + cos ψ)/e.
    mass = density * height / e * np.diff(edges)
    mass[:, 0] += 1e-300
    below = np.pad(np.cumsum(mass, axis=1) / mass.sum(axis=1, keepdims=True), ((0, 0), (1, 0)))
    line = 2 * np.arange(len(below))[:, None]
    angle = np.interp(_ANGLE_LEVELS + line, (below + line).ravel(), edges.ravel())
    step = float(ln_speed[1] - ln_speed[0])
    return OrbitTable(float(ln_speed[0]), step, ln_mean_motion, ln_axis, angle.reshape(len(ln_speed), -1))


@compiled
def table_columns(axis_level: float, angle_level: float) -> tuple[float, float]:
    """Where two levels lie among the table's. The second is signed: below a half, e cos ω is negative."""
    signed = min(max(2 * angle_level - 1, -1.0), 1.0)
    across = math.asin(math.sqrt(min(max(axis_level, 0.0), 1.0))) * 2 / math.pi
    along = math.copysign(1 - (1 - abs(signed)) ** (1 / 3), signed)
    return across * (len(AXIS_LEVELS) - 1), along * (len(_ANGLE_LEVELS) - 1)


@compiled
def orbit_at(ln_speed: float, across: float, along: float, table: OrbitTable) -> tuple[float, float, float]:
    """a/R★, e sin ω and e cos ω at this speed and these `table_columns`."""
    row = min(max((ln_speed - table.first) / table.step, 0.0), len(table.ln_axis) - 1.0)
    ln_axis = interpolate_2d(table.ln_axis, row, across)
    i = min(int(across), len(AXIS_LEVELS) - 2)
    near = interpolate_2d(table.angle, row, i * len(_ANGLE_LEVELS) + abs(along))
    far = interpolate_2d(table.angle, row, (i + 1) * len(_ANGLE_LEVELS) + abs(along))
    angle = math.copysign(near + (across - i) * (far - near), along)
    squared = math.exp(2 * (table.first + row * table.step - table.ln_mean_motion - ln_axis))
    return (
        math.exp(ln_axis),
        (squared * math.cos(angle) - 1) / (1 + squared),
        math.sin(angle) * math.sqrt(squared / (1 + squared)),
    )
