"""A one-dimensional posterior."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from effpost.core.arrays import Floats
from effpost.core.errors import InputError

QUANTILES = {"q025": 0.025, "q16": 0.16, "q50": 0.5, "q84": 0.84, "q975": 0.975}
LEVELS = np.array(list(QUANTILES.values()))


@dataclass(frozen=True, eq=False, repr=False)
class Distribution:
    """A distribution tabulated as its CDF. Every method takes a number or an array.

    Attributes
    ----------
    values, levels : (n,) arrays
        Increasing values, and the probability below each.
    """

    values: Floats
    levels: Floats

    @classmethod
    def of_draws(cls, draws: Floats) -> Distribution:
        """From equal-weight draws, at levels far enough apart for a smooth density."""
        levels = np.r_[
            0, 0.002, 0.005, 0.01, 0.0175, np.linspace(0.025, 0.975, 58), 0.9825, 0.99, 0.995, 0.998, 1
        ]
        ordered = np.sort(draws)
        return _OfDraws(
            np.interp(levels * len(ordered) - 0.5, np.arange(len(ordered)), ordered), levels, draws
        )

    def pdf(self, x: ArrayLike) -> Any:
        """Probability density."""
        width = np.diff(self.values)
        wide = width > 0
        x = np.asarray(x, float)
        if not wide.any():
            return np.where(x == self.values[0], np.inf, 0.0)[()]
        density = np.interp(x, (self.values[:-1] + width / 2)[wide], np.diff(self.levels)[wide] / width[wide])
        return density * ((x >= self.values[0]) & (x <= self.values[-1]))

    def cdf(self, x: ArrayLike) -> Any:
        """Probability of a value at most `x`."""
        return np.interp(np.asarray(x, float), self.values, self.levels, left=0.0, right=1.0)

    def sf(self, x: ArrayLike) -> Any:
        """Probability of a value above `x`."""
        return 1 - self.cdf(x)

    def quantile(self, level: ArrayLike) -> Any:
        """The value below which lies the probability `level`."""
        level = np.asarray(level, float)
        if not ((level >= 0) & (level <= 1)).all():
            raise InputError("quantile levels must lie between 0 and 1; write 0.84, not 84")
        return np.interp(level, self.levels, self.values)

    def sample(self, size: int, seed: int | np.random.Generator = 0) -> Floats:
        """`size` independent draws."""
        return self.quantile(np.random.default_rng(seed).random(size))

    def interval(self, probability: float = 0.68) -> tuple[float, float]:
        """The ends of the interval that holds this probability, with equal tails."""
        if not 0 <= probability <= 1:
            raise InputError("an interval's probability must lie between 0 and 1; write 0.68, not 68")
        low, high = self.quantile([(1 - probability) / 2, (1 + probability) / 2]).tolist()
        return low, high

    @property
    def median(self) -> float:
        """The 50% quantile."""
        return float(self.quantile(0.5))

    @property
    def mean(self) -> float:
        """The expected value."""
        return self._moments()[0]

    @property
    def std(self) -> float:
        """The standard deviation."""
        return self._moments()[1]

    @property
    def width(self) -> float:
        """Half the distance between the 16% and 84% quantiles."""
        return float(np.ptp(self.quantile([0.16, 0.84])) / 2)

    def summary(self) -> dict[str, float]:
        """The quantiles at 2.5, 16, 50, 84 and 97.5%."""
        return dict(zip(QUANTILES, self.quantile(list(QUANTILES.values())).tolist(), strict=True))

    def _moments(self) -> tuple[float, float]:
        """The density is flat between neighbouring values."""
        mass, width = np.diff(self.levels) / np.ptp(self.levels), np.diff(self.values)
        middle = self.values[:-1] + width / 2
        mean = float(mass @ middle)
        return mean, float(np.sqrt(mass @ ((middle - mean) ** 2 + width**2 / 12)))

    def __repr__(self) -> str:
        low, median, high = self.quantile([0.16, 0.5, 0.84])
        return f"Distribution({median:.5g} +{high - median:.2g} -{median - low:.2g})"


@dataclass(frozen=True, eq=False, repr=False)
class _OfDraws(Distribution):
    """It keeps its draws for the moments, which its few levels would overstate in a long tail."""

    _draws: Floats

    def _moments(self) -> tuple[float, float]:
        return self.median + float(np.mean(self._draws - self.median)), float(
            np.std(self._draws - self.median)
        )


def quantile_errors(distribution: Distribution, level_error: Floats) -> dict[str, float]:
    """The errors of the five `QUANTILES`, from the errors of the CDF at them."""
    error = np.minimum(level_error, 0.99 * np.minimum(LEVELS, 1 - LEVELS))
    errors = (distribution.quantile(LEVELS + error) - distribution.quantile(LEVELS - error)) / 2
    return dict(zip(QUANTILES, errors.tolist(), strict=True))
