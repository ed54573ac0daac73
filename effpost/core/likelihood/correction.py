"""The exact correction: refit each Gaussian in λ to the true, non-linear likelihood.

T stays fixed while λ varies, so the template's shape, the sky speed and its prior all move with λ. A second
template at another radius tells how the shape moves: its norm and its matched-filter SNR are smooth in ln λ.
"""

from __future__ import annotations

import math

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.compiled import compiled
from effpost.core.likelihood.gaussian import bounded_integral
from effpost.core.likelihood.geometry import Place, Speeds, ln_orbit_prior, place_of
from effpost.core.likelihood.kernel import (
    COARSE_LAMBDA,
    LN_ORBIT_PRIOR,
    LN_TERM,
    NORM,
    OVERLAP,
    SHIFT,
    Model,
    build,
    match,
    scratch,
)

FURTHEST = 6.0  # extrapolation, in units of the distance between the two templates
STEEPEST = 8.0  # change of the log posterior between nodes; a Gaussian's is 1.3
NODES = 48  # for the moments of a curve that is no parabola
REFITS, SETTLED = 3, 0.3  # a parabola has settled once its middle moves by this share of its half-span
LEAST_CURVATURE = 0.1  # of the linear model's; where the data hardly bend the curve, the prior can unbend it
# The nodes of a parabola lie 1.6σ out, which spans 89% of a Gaussian, or 1.2 widths of a truncated one. They
# stay a quarter of the way from a bound, and their middle a twentieth of a width.
NODE_SIGMAS, NODE_WIDTHS, NODE_ROOM, MIDDLE_ROOM = 1.6, 1.2, 0.75, 0.05
LARGEST_GAIN = 3.0  # in ln weight, so that one template which barely touches the data cannot outweigh all
Curve = tuple[Place, float, float, float, float, float, float]


def components(points: Floats, evaluated: Floats, model: Model, exact: bool) -> tuple[Floats, int]:
    """One Gaussian in λ for each point, at the epoch that was drawn for it.

    Returns
    -------
    gaussians : (n, 3) array
        a, m and c, such that exp(aλ − ½mλ² + c) times the prior on λ is the posterior, relative to
        the weight that a sampler gave the point.
    templates : int
        How many were built.
    """
    out = np.empty((len(points), 3))
    _components(points, evaluated, model, exact, *scratch(model), out)
    return out, len(points) * exact


@compiled
def _components(
    points: Floats,
    evaluated: Floats,
    model: Model,
    exact: bool,
    h: Floats,
    work: Floats,
    pairs: Floats,
    out: Floats,
) -> None:
    for k in range(len(points)):
        place = place_of(points[k], model.columns, model.speeds)
        a, m, ror_squared = evaluated[k, OVERLAP], evaluated[k, NORM], evaluated[k, COARSE_LAMBDA]
        c = evaluated[k, LN_ORBIT_PRIOR]
        if exact:
            first, last = _bulk(a, m, model.low, model.high)
            other = last if first * last > ror_squared * ror_squared else first
            cells = build(points[k], place, other, model, h, work, pairs)[0]
            second_a, second_m = match(h, cells, pairs, model.y, model.M, int(evaluated[k, SHIFT]))
            root, other_root = math.sqrt(m), math.sqrt(second_m)
            snr, snr_change = a / root, second_a / other_root - a / root
            ln_root_change = math.log(other_root / root)
            ln_span = math.log(other / ror_squared)
            curve = (place, ror_squared, ln_span, root, ln_root_change, snr, snr_change)
            linear = c + _ln_integral(a, m, model.low, model.high)
            a, m, c = _refit(curve, first, last, model.low, model.high, model.speeds)
            c = min(c, linear + LARGEST_GAIN - _ln_integral(a, m, model.low, model.high))
        out[k, 0], out[k, 1], out[k, 2] = a, m, c - evaluated[k, LN_TERM]


@compiled
def _ln_posterior(at: float, curve: Curve, speeds: Speeds) -> float:
    """The non-linear log likelihood of one template at λ = `at`, plus the log prior of its orbit."""
    place, ror_squared, ln_span, root, ln_root_change, snr, snr_change = curve
    x = min(max(math.log(at / ror_squared) / ln_span, -FURTHEST), FURTHEST)
    strength = at * root * math.exp(x * ln_root_change)
    ln_prior = ln_orbit_prior(place, math.sqrt(at), speeds)
    return strength * (snr + x * snr_change - 0.5 * strength) + ln_prior


@compiled
def _refit(
    curve: Curve, first: float, last: float, low: float, high: float, speeds: Speeds
) -> tuple[float, float, float]:
    """a, m and c of a parabola through three points of `_ln_posterior`, moved until they span its bulk."""
    start, stop = max(2 * first - last, low), min(2 * last - first, high)
    for _ in range(REFITS):
        middle, half = (first + last) / 2, (last - first) / 2
        left, centre, right = (
            _ln_posterior(first, curve, speeds),
            _ln_posterior(middle, curve, speeds),
            _ln_posterior(last, curve, speeds),
        )
        if max(abs(left - centre), abs(right - centre)) > STEEPEST:
            break
        m = max((2 * centre - left - right) / half**2, LEAST_CURVATURE * curve[3] ** 2)
        a = (right - left) / (2 * half) + m * middle
        first, last = _bulk(a, m, low, high)
        if abs((first + last) / 2 - middle) < SETTLED * half:
            return a, m, centre - middle * (a - 0.5 * m * middle)

    # The curve is no parabola, and one through it could peak far above it. That happens where a growing
    # planet's ingress first reaches any data. Match its moments instead.
    step, top, total, mean, square = (stop - start) / NODES, -np.inf, 0.0, 0.0, 0.0
    for i in range(NODES):
        value = _ln_posterior(start + (i + 0.5) * step, curve, speeds)
        kept, weight, top = math.exp(min(top - value, 0.0)), math.exp(min(value - top, 0.0)), max(top, value)
        total, mean, square = kept * total + weight, kept * mean + weight * i, kept * square + weight * i * i
    m = 1 / ((square / total - (mean / total) ** 2 + 1 / 12) * step**2)
    a = m * (start + (mean / total + 0.5) * step)
    return a, m, top + math.log(total * step) - _ln_integral(a, m, low, high)


@compiled
def _ln_integral(a: float, m: float, low: float, high: float) -> float:
    peak, factor, _ = bounded_integral(a, m, low, high)
    return peak + math.log(factor)


@compiled
def _bulk(a: float, m: float, low: float, high: float) -> tuple[float, float]:
    """Two values of λ that span most of a truncated Gaussian, both strictly between the bounds."""
    _, width, mean = bounded_integral(a, m, low, high)
    mean = min(max(mean, low + MIDDLE_ROOM * width), high - MIDDLE_ROOM * width)
    spread = min(NODE_SIGMAS / math.sqrt(m), NODE_WIDTHS * width)
    return mean - min(spread, NODE_ROOM * (mean - low)), mean + min(spread, NODE_ROOM * (high - mean))
