"""Burg's recursion on all of a star's segments at once, each borrowing strength from the others.

One quarter alone measures a hundred lags so noisily that the error moves the posterior. At every lag,
therefore, the pooled reflection coefficient is shrunk towards zero and each segment's towards the pooled one,
by as much as the scatter at neighbouring lags says is noise. A segment that really differs keeps its own.
"""

from __future__ import annotations

import numpy as np
from numpy import uint64

from effpost.core.arrays import Floats, Ints
from effpost.core.compiled import vectorised

# The scatter that sets the shrinkage is a running mean over about this many of the latest lags.
_MEMORY = 6.0
# More lags are added if the later half of them are, in the mean square, this far above their noise.
_STILL_USEFUL = 6.0


def fit_filters(
    x: Floats, trust: Floats, bounds: Ints, segment: Ints, order: int, most: int = 0
) -> tuple[list[Floats], Floats]:
    """Fit an autoregression to each segment.

    Parameters
    ----------
    x : (n,) array
        The series, of zero mean, with a value in every row.
    trust : (n,) array
        One over each row's noise, up to a factor per segment. Zero where the value was made up.
    bounds, segment : (chunks + 1,) and (chunks,) arrays
        The rows of each unbroken chunk, and its segment, counted from 0.
    order, most : int
        Lags to fit, and how many at most if the last ones are still significant, as on coherent variables.

    Returns
    -------
    filters : list of (lags + 1, lags + 1) arrays
        One per segment, as `Autoregression.filters`.
    errors : (n,) array
        Each row's prediction error.
    """
    count, most = int(segment.max()) + 1, max(order, most)
    forward, backward = x.copy(), x.copy()
    reflections, sums = np.zeros((most + 1, count)), np.empty((3, count))
    powers, late_power = np.zeros(2), 0.0
    for lag in range(1, most + 2):
        sums[:] = 0
        _advance(forward, backward, trust, bounds, segment, lag, reflections[lag - 1], sums)
        if lag > most or (lag == order + 1 and late_power < _STILL_USEFUL):
            break
        _shrink(sums, 1 / min(lag, _MEMORY), powers, reflections[lag])
        late_power += (lag > order / 2) * powers[0] / (order / 2)
    filters = np.zeros((count, lag, lag))
    filters[:, :, 0] = 1
    for k in range(1, lag):
        previous = filters[:, k - 1, : k + 1]
        filters[:, k, : k + 1] = previous + reflections[k, :, None] * previous[:, ::-1]
    return list(filters), forward


@vectorised
def _shrink(sums: Floats, rate: float, powers: Floats, reflection: Floats) -> None:
    """Write one lag's reflection coefficients, and update the running `powers` that shrink them.

    The powers are the square of the pooled coefficient and the segments' variance about it. Both are in units
    of the sampling variance, so 1 if there is nothing but noise.
    """
    total, pooled, present = 1e-9, 0.0, 0
    for i in range(len(reflection)):
        reflection[i] = -2 * sums[0, i] / max(sums[1, i], 1e-300)
        total += sums[2, i]
        pooled += sums[2, i] * reflection[i]
        present += sums[2, i] > 0
    pooled /= total
    variance = max(1 - pooled * pooled, 1e-6)
    square, spread = total * pooled * pooled / variance, 0.0
    for i in range(len(reflection)):
        spread += sums[2, i] * (reflection[i] - pooled) ** 2 / variance / max(present - 1, 1)
    # The caps let the running means forget the huge first few lags.
    powers[0] += rate * (min(square, 30.0) - powers[0])
    powers[1] += rate * (min(spread, 10.0) - powers[1])
    pooled *= 1 - 1 / max(max(powers[0], square / 4), 1.0)
    for i in range(len(reflection)):
        excess = max(max(powers[1], spread / 2) - 1, 0.0) * sums[2, i] * present / total
        value = pooled + excess / (1 + excess) * (reflection[i] - pooled)
        reflection[i] = min(max(value, -1 + 1e-9), 1 - 1e-9)


@vectorised
def _advance(
    forward: Floats,
    backward: Floats,
    trust: Floats,
    bounds: Ints,
    segment: Ints,
    lag: int,
    reflection: Floats,
    sums: Floats,
) -> None:
    """Apply the previous lag's reflections to the errors, then add this lag's sums for each segment."""
    for i in range(len(segment)):
        low, high, k = bounds[i], bounds[i + 1], reflection[segment[i]]
        for t in range(low + lag - 1, high):
            f, b = forward[uint64(t)], backward[uint64(t - lag + 1)]
            forward[uint64(t)] = f + k * b
            backward[uint64(t - lag + 1)] = b + k * f
        cross, power, pairs = 0.0, 0.0, 0.0
        for t in range(low + lag, high):
            f, b = forward[uint64(t)], backward[uint64(t - lag)]
            weight = trust[uint64(t)] * trust[uint64(t - lag)]
            cross += weight * f * b
            power += weight * (f * f + b * b)
            pairs += 1.0 if weight > 0 else 0.0
        sums[0, segment[i]] += cross
        sums[1, segment[i]] += power
        sums[2, segment[i]] += pairs
