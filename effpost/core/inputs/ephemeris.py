"""When a planet transits."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from effpost.core.arrays import Floats, Ints
from effpost.core.errors import InputError
from effpost.core.inputs.measurement import Measurement, MeasurementLike, in_unit, number_pair
from effpost.core.inputs.plain_arrays import plain_time

# A period's or an epoch's prior is flat over this many of its errors either way. It is flat because a
# catalogue's value comes from the same data, which a Gaussian would count twice.
ERRORS_SEARCHED = 5.0
_SUN_HOURS = 13.0  # a central transit of the Sun on a circular orbit of a year
_LONGEST_GUESS = 0.2  # of the period: the transit of an orbit at 1.7 stellar radii
NO_PERIOD = """\
effpost does not search for periods. Find one with astropy's box least squares:

  from astropy.timeseries import BoxLeastSquares
  curve = effpost.read_light_curve(PATH)
  found = BoxLeastSquares(curve.time, curve.flux).autopower([0.1, 0.2])
  result = effpost.fit(curve, found, effpost.Star(radius=1, mass=1))

or with transitleastsquares(curve.time, curve.flux).power(). Flatten a variable
star for the search, but fit its raw flux."""


def central_hours(period: float, density: float = 1.0) -> float:
    """Hours of a central transit on a circular orbit of `period` days; `density` is in solar units."""
    return _SUN_HOURS * (period / 365.25 / density) ** (1 / 3)


class GuessedHours(float):
    """A duration that was not given, which `effpost.fit` is therefore free to replace."""

    @classmethod
    def at_most(cls, hours: float, period: float) -> GuessedHours:
        """No longer than an orbit of `period` days has room for."""
        return cls(min(hours, 24 * _LONGEST_GUESS * period))


@dataclass(frozen=True, init=False)
class Ephemeris:
    """A planet's period, epoch and rough duration, as numbers or as astropy quantities and a Time.

    Parameters
    ----------
    period : float or (float, float)
        Days. A value alone is exact; with an error it is fitted, within five errors.
    epoch : float or (float, float)
        Days. The middle of any one transit.
    duration : float, optional
        Hours. It places the windows around the transits and is never a prior. Without it the attribute is a
        central transit of the Sun, which `fit` replaces by the star's and then by the measured one.
    transit_times : sequence of float, optional
        Measured mid-transit times, in the epoch's time system. A transit between two measured ones
        gets their interpolated shift from the linear ephemeris; one beyond them, the nearest shift.
    time_offset : float, optional
        BJD minus the epoch's time system, where that is known: 2454833 for BKJD, 0 for full BJD.
    name : str
        The planet's name, for messages and files.
    period_error, epoch_error : float
        Days. `period_error` is another way to give the period's.
    period_range : (float, float), optional
        Days, in place of `period`, for a planet seen to transit once, or twice far apart. The epoch must be
        that of a transit in the data.
    """

    period: float
    epoch: float
    duration: float
    transit_times: tuple[float, ...]
    time_offset: float | None
    name: str
    period_error: float
    epoch_error: float
    period_range: tuple[float, float] | None

    def __init__(
        self,
        *,
        period: MeasurementLike | None = None,
        epoch: float | Sequence[float],
        duration: float | None = None,
        transit_times: Iterable[float] = (),
        time_offset: float | None = None,
        name: str = "",
        period_error: float = 0.0,
        epoch_error: float = 0.0,
        period_range: Sequence[float] | None = None,
    ) -> None:
        if isinstance(epoch, Sequence) and not isinstance(epoch, str):
            if len(epoch) != 2:
                raise InputError("epoch: give a mid-transit time, or that and its error in days")
            epoch, epoch_error = epoch
        in_days = in_unit((period, period_error, period_range, epoch_error), "d", "ephemeris")
        (period, period_error, period_range, epoch_error), duration = (
            in_days,
            in_unit(duration, "h", "duration"),
        )
        if hasattr(epoch, "jd1") or hasattr(epoch, "unit"):
            days, stated = plain_time(epoch)
            epoch, time_offset = float(days), time_offset if stated is None else stated
        if hasattr(transit_times, "jd1") or hasattr(transit_times, "unit"):
            days, stated = plain_time(transit_times)
            transit_times = days + (0.0 if stated is None or time_offset is None else stated - time_offset)
        period, period_error, period_range = _checked_period(period, period_error, period_range)
        epoch, shortest = float(epoch), (period_range or (period,))[0]
        if duration is None:
            duration = GuessedHours.at_most(central_hours(period), shortest)
        duration = duration if isinstance(duration, GuessedHours) else float(duration)
        if not 0 <= epoch_error < math.inf:
            raise InputError(f"epoch_error: {epoch_error:g} is impossible; give days, at least 0")
        if not math.isfinite(epoch):
            raise InputError(f"epoch (--epoch): {epoch:g} is not a time; give a mid-transit time in days")
        if not 0 < duration < 12 * shortest:
            slip = ", and looks like minutes" if 0 < duration / 60 < 12 * shortest and duration > 20 else ""
            raise InputError(
                f"duration (--duration): {duration:g} is impossible{slip}; give it in hours, "
                f"above 0 and below half the period ({12 * shortest:g} h)"
            )
        times = tuple(sorted({float(t) for t in transit_times}))
        if not all(math.isfinite(t) for t in times):
            raise InputError("transit times (--transit-times) must be finite; remove the empty ones")
        numbers = [round((t - epoch) / period) for t in times]
        if len(set(numbers)) < len(numbers):
            raise InputError(
                f"transit times (--transit-times): two of them fall in one orbit of {period:g} d; "
                "give one time per transit, for this planet alone"
            )
        if times and period_range:
            raise InputError("--transit-times and --period-range clash; measured times need their --period")
        errors = (period_error, float(epoch_error), period_range)
        values = (period, epoch, duration, times, time_offset, name, *errors)
        for field, value in zip(self.__dataclass_fields__, values, strict=True):
            object.__setattr__(self, field, value)

    @property
    def epoch_window(self) -> float:
        """Half-width in days of the flat prior on the epoch."""
        return max(self.least_epoch_window, ERRORS_SEARCHED * self.epoch_error)

    @property
    def least_epoch_window(self) -> float:
        """That half-width for an epoch without an error: half the duration, or an hour."""
        return max(self.duration / 2, 1.0) / 24

    @property
    def period_bounds(self) -> tuple[float, float]:
        """The shortest and longest period that the prior allows, in days; equal for an exact one."""
        spread = ERRORS_SEARCHED * self.period_error
        return self.period_range or (self.period - spread, self.period + spread)

    def midtimes(self, number: Ints) -> Floats:
        """Mid-times in days of the transits with these numbers; the epoch's is number 0."""
        linear = self.epoch + self.period * np.asarray(number)
        if not self.transit_times:
            return linear
        measured = np.array(self.transit_times)
        known = np.rint((measured - self.epoch) / self.period)
        return linear + np.interp(number, known, measured - self.epoch - self.period * known)

    def phase(self, time: Floats) -> tuple[Ints, Floats]:
        """For each time, the number of the nearest transit and the days since its middle."""
        number = np.rint((time - self.epoch) / self.period).astype(np.int64)
        if self.transit_times:
            number += np.rint((time - self.midtimes(number)) / self.period).astype(np.int64)
        return number, time - self.midtimes(number)


def _checked_period(
    given: MeasurementLike | None, error: float, bounds: Sequence[float] | None
) -> tuple[float, float, tuple[float, float] | None]:
    """The period, its error and its range. A range alone gets its geometric mean as a nominal period."""
    if bounds is not None:
        low, high = bounds = number_pair(bounds, "period_range (--period-range)", "LOW,HIGH")
        if not 0 < low < high < math.inf:
            raise InputError(
                f"period_range (--period-range): {low:g},{high:g} is impossible; it needs 0 < LOW < HIGH days"
            )
        given = math.sqrt(low * high) if given is None else given
    if given is None:
        raise InputError(
            f"the ephemeris needs a period (--period), or a range of them (--period-range).\n\n{NO_PERIOD}"
        )
    measured = Measurement.of(given, "period (--period)")
    period, error = measured.value, max(measured.upper, measured.lower) or float(error)
    if not period > 0:
        raise InputError(f"period (--period): {period:g} is impossible; give a positive number of days")
    if not 0 <= error < math.inf:
        raise InputError(f"period (--period): the error {error:g} is impossible; give days, at least 0")
    if bounds is not None and (error or not low <= period <= high):
        raise InputError("period (--period) and period_range (--period-range) clash; give one of them")
    return period, error, bounds
