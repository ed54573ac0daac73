"""The analytic integral over λ of a Gaussian between two bounds, stable far into its tails."""

from __future__ import annotations

import math

from effpost.core.compiled import compiled, inlined

ROOT_TWO_PI = math.sqrt(2 * math.pi)


@compiled
def scaled_tail(z: float) -> float:
    """exp(z²/2) times the integral of exp(−x²/2) from z ≥ 0 to infinity."""
    if z < 25:
        return 0.5 * ROOT_TWO_PI * math.erfc(z / math.sqrt(2)) * math.exp(0.5 * z * z)
    return (1 - (1 - 3 / (z * z)) / (z * z)) / z


@inlined
def bounded_integral(a: float, m: float, low: float, high: float) -> tuple[float, float, float]:
    """The integral of exp(aλ − ½mλ²) from `low` to `high`, which is factor × exp(peak).

    With a = hᵀy and m = hᵀMh, the Gaussian has the mean λ̂ = a/m and the variance 1/m.

    Returns
    -------
    peak, factor : float
        `peak` is the largest exponent between the bounds.
    mean : float
        The mean of λ between the bounds.
    """
    root = math.sqrt(m)
    best = a / m
    left, right = (low - best) * root, (high - best) * root
    if right - left < 1e-4:  # the data cannot tell the bounds apart
        mean = (low + high) / 2
        return mean * (a - 0.5 * m * mean), high - low, mean
    if left < -6 and right > 6:
        return 0.5 * a * best, ROOT_TWO_PI / root, best
    if left < 0 < right:
        below_right = math.erf(right / math.sqrt(2)) if right < 8 else 1.0
        mass = 0.5 * ROOT_TWO_PI * (below_right - math.erf(left / math.sqrt(2)))
        moment = math.exp(-0.5 * left * left) - (math.exp(-0.5 * right * right) if right < 8 else 0.0)
        return 0.5 * a * best, mass / root, best + moment / (mass * root)
    edge, near, far, sign = (low, left, right, 1.0) if left >= 0 else (high, -right, -left, -1.0)
    fall = math.exp(0.5 * (near - far) * (near + far))
    mass = scaled_tail(near) - (fall * scaled_tail(far) if fall > 1e-12 else 0.0)
    mean = edge + sign * ((1 - fall) / mass - near) / root
    return edge * (a - 0.5 * m * edge), mass / root, min(max(mean, low), high)
