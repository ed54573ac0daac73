"""Many independently scrambled Sobol sequences at once.

scipy.stats.qmc has the same sequence, but importing it takes ten times as long as a whole inference.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from .target import Floats

BITS = 30
# Joe and Kuo's (2008) primitive polynomials, as the bits between their ends, and initial direction numbers.
_SEEDS = (
    (0, (1,)),
    (1, (1, 3)),
    (1, (1, 3, 1)),
    (2, (1, 1, 1)),
    (1, (1, 1, 3, 3)),
    (4, (1, 3, 5, 13)),
    (2, (1, 1, 5, 5, 17)),
    (4, (1, 1, 5, 5, 5)),
    (7, (1, 1, 7, 11, 19)),
    (11, (1, 1, 5, 1, 1)),
    (13, (1, 1, 1, 3, 11)),
    (14, (1, 3, 5, 5, 31)),
)


@cache
def direction_numbers(ndim: int) -> NDArray[np.int64]:
    """(BITS, ndim) direction numbers of the unscrambled sequence."""
    columns = [[1] * BITS]
    for polynomial, initial in _SEEDS[: ndim - 1]:
        m, degree = list(initial), len(initial)
        while len(m) < BITS:
            following = m[-degree] ^ (m[-degree] << degree)
            for k in range(1, degree):
                following ^= (polynomial >> (degree - 1 - k) & 1) * (m[-k] << k)
            m.append(following)
        columns.append(m)
    return np.array(columns).T << np.arange(BITS - 1, -1, -1)[:, None]


class Sobol:
    """`replicates` sequences, each with its own linear matrix scramble and digital shift."""

    def __init__(self, ndim: int, replicates: int, rng: np.random.Generator) -> None:
        digit = 1 << np.arange(BITS)[:, None, None]
        self._has_digit = (direction_numbers(ndim)[:, None, None, :] & digit) > 0
        # Each digit goes to itself and to a random set of the less significant ones.
        self._spread = digit | rng.integers(1 << BITS, size=(BITS, replicates, ndim)) & (digit - 1)
        self._made = rng.integers(1 << BITS, size=(1, replicates, ndim))

    def points(self, start: int, stop: int) -> Floats:
        """(stop − start, replicates, ndim) points, strictly inside the unit cube."""
        while len(self._made) < stop:
            direction = np.bitwise_xor.reduce(
                self._spread * self._has_digit[len(self._made).bit_length() - 1]
            )
            self._made = np.concatenate([self._made, self._made ^ direction])
        return (self._made[start:stop] + 0.5) / (1 << BITS)
