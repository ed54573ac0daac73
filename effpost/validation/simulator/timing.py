"""When a simulated planet transits, and how much of that its ephemeris tells."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.errors import InputError
from effpost.core.inputs.ephemeris import Ephemeris

KINDS = ("known", "independent", "sinusoidal")
_SHORTEST_CYCLE = 6  # orbits in one cycle of a sinusoid; the longest cycle is the data's span


@dataclass(frozen=True, kw_only=True)
class Timing:
    """How the true times differ from the given ephemeris.

    Attributes
    ----------
    scatter : float
        Rms of the transits' offsets, in hours.
    kind : {"known", "independent", "sinusoidal"}
        Known offsets are independent too, but the ephemeris lists the true times.
    period_error : float
        Days. The true period is drawn from the prior that this gives.
    period_range : (float, float), optional
        Days. The same for a single transit's prior.
    """

    scatter: float = 0.0
    kind: str = "known"
    period_error: float = 0.0
    period_range: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"timing (--timing): {self.kind!r} is unknown; use {', '.join(KINDS)}")
        if self.kind != "known" and not self.scatter:
            raise InputError(f"--timing {self.kind} has no offsets to hide; give --timing-scatter too")
        if self.scatter and self.kind == "known" and (self.period_error or self.period_range):
            raise InputError("known transit times fix the period; choose --timing independent or sinusoidal")

    def given(self, period: float, epoch: float, duration: float) -> Ephemeris:
        """The linear ephemeris that a fit gets. `duration` is in hours."""
        errors = {"period_error": self.period_error, "period_range": self.period_range}
        return Ephemeris(period=period, epoch=epoch, duration=duration, **errors)  # type: ignore[arg-type]

    def true_period(self, rng: np.random.Generator, given: Ephemeris) -> float:
        """A draw from the prior of `given`, in days."""
        low, high = given.period_bounds
        if low == high:
            return low
        return 1 / rng.uniform(1 / high, 1 / low) if self.period_range else rng.uniform(low, high)

    def shifted(self, rng: np.random.Generator, linear: Ephemeris, time: Floats) -> Ephemeris:
        """An exact ephemeris with every transit near `time` given its offset."""
        if not 0 <= self.scatter < linear.period:  # a twenty-fourth of the period keeps the transits in order
            raise InputError(
                f"--timing-scatter: {self.scatter:g} is impossible; give hours, from 0 to {linear.period:g}"
            )
        if not self.scatter:
            return linear
        first, last = np.rint((time[[0, -1]] - linear.epoch) / linear.period)
        number = np.arange(first, last + 1)
        if self.kind == "sinusoidal":
            cycle = _SHORTEST_CYCLE * max(len(number) / _SHORTEST_CYCLE, 1) ** rng.random()
            offsets = math.sqrt(2) * np.sin(2 * np.pi * (number / cycle + rng.random()))
        else:
            offsets = rng.standard_normal(len(number))
        return replace(
            linear, transit_times=tuple(linear.epoch + linear.period * number + self.scatter / 24 * offsets)
        )

    def told(self, given: Ephemeris, true: Ephemeris) -> Ephemeris:
        """The ephemeris for the fit."""
        return replace(given, transit_times=true.transit_times) if self.kind == "known" else given


PUNCTUAL = Timing()
