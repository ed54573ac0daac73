"""Completeness from the table of the stars that were searched."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.constants import EARTH_RADII_PER_SOLAR, SOLAR_AXIS
from effpost.core.errors import InputError
from effpost.core.warnings import CodedWarning
from effpost.population import dr25
from effpost.population.completeness import Completeness, Range

NODE_STEP = 0.05  # of the grid, in ln P and ln R
RADII = (0.1, 100.0)  # Earth radii; the grid's least extent
# Stars that agree this well in ln R★ and in ln MES are summed as one. That moves C by under 0.1%.
SIZE_STEP, MES_STEP = 0.2, 0.005
LN_MES = np.linspace(0, math.log(100), 2001)  # every curve is zero below this range and level above it
MOST_UNUSUAL = 0.05  # share of the stars that may lie outside the formulas' range without a warning
LARGEST_DWARF = 2.0  # solar radii


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ParentStars:
    """The stars that Kepler searched, as `effpost.read_parent_stars` returns them.

    Attributes
    ----------
    names : list of str, or None
        Each star's number, without its catalogue's prefix.
    radius, mass : (stars,) arrays
        Solar units.
    teff : (stars,) array
        Kelvin; NaN where it is not given.
    data_span, duty_cycle : (stars,) arrays
        Days from the first cadence to the last, and the share of them with data.
    durations : (durations,) array
        Hours, increasing.
    cdpp : (stars, durations) array
        The noise in a transit of each duration, in ppm.
    detection_model : {"dr25", "no-vetting", "hsu2019"}
    """

    names: list[str] | None
    radius: Floats
    mass: Floats
    teff: Floats
    data_span: Floats
    duty_cycle: Floats
    durations: Floats
    cdpp: Floats
    detection_model: str = "dr25"
    origin: str = "the parent stars"
    warnings: tuple[CodedWarning, ...] = ()

    def __post_init__(self) -> None:
        if self.detection_model not in dr25.DETECTION_MODELS:
            raise InputError(
                f"detection_model (--detection-model): {self.detection_model!r} is unknown; use "
                f"{', '.join(dr25.DETECTION_MODELS)}"
            )

    def __len__(self) -> int:
        return len(self.radius)

    def __repr__(self) -> str:
        return f"ParentStars({len(self)} from {self.origin})"

    def covering(self, period_range: Range, radius_range: Range) -> Completeness:
        """A grid over the domain's periods, and over radii far beyond the domain's."""
        period = _nodes(*period_range)
        radius = _nodes(min(RADII[0], radius_range[0] / 4), max(RADII[1], radius_range[1] * 4))
        return Completeness(
            period=period,
            radius=radius,
            values=self.at(period, radius),
            star_count=len(self),
            origin=self.origin,
            warnings=(*self.warnings, *self._out_of_range(period_range[1])),
        )

    def at(self, period: Floats, radius: Floats) -> Floats:
        """(periods, radii) mean completeness, for days and Earth radii."""
        return np.array([self._at_period(p, np.asarray(radius, float)) for p in np.asarray(period, float)])

    def _at_period(self, period: float, radius: Floats) -> Floats:
        axis = SOLAR_AXIS * np.cbrt(self.mass * period**2) / self.radius
        transits = np.maximum(self.duty_cycle * self.data_span / period, dr25.FEWEST_TRANSITS)
        seen = np.minimum(1 / axis, 1) * dr25.window(self.data_span / period, self.duty_cycle)
        # MES = depth/ror² × R² × sensitivity, and the first factor hardly depends on the star's size.
        size = self.radius * EARTH_RADII_PER_SOLAR
        ln_sensitivity = np.log(np.sqrt(transits) / (self._noise(dr25.mean_duration(period, axis)) * size**2))
        by_size, by_mes = (
            ((x - x.min()) / step).astype(np.int64)
            for x, step in ((np.log(size), SIZE_STEP), (ln_sensitivity, MES_STEP))
        )
        group = by_size * (by_mes.max() + 1) + by_mes
        total = np.zeros(len(radius))
        for share, curve in dr25.efficiencies(self.detection_model, period, transits, np.exp(LN_MES)):
            weight = np.bincount(group, seen * share)
            used = weight > 0
            inverse_size, ln_typical = (
                (np.bincount(group, seen * share * x)[used] / weight[used])
                for x in (1 / size, ln_sensitivity)
            )
            depth = dr25.depth_over_area(radius[:, None] * inverse_size) * radius[:, None] ** 2
            total += np.interp(np.log(depth) + ln_typical, LN_MES, curve, left=0) @ weight[used]
        return total / len(self)

    def _noise(self, hours: Floats) -> Floats:
        """Each star's CDPP, interpolated linearly in duration and held at the table's ends."""
        place = np.interp(hours, self.durations, np.arange(len(self.durations)))
        left, stars = np.minimum(place.astype(np.int64), len(self.durations) - 2), np.arange(len(self))
        return self.cdpp[stars, left] + (place - left) * (self.cdpp[stars, left + 1] - self.cdpp[stars, left])

    def _out_of_range(self, longest_period: float) -> list[CodedWarning]:
        found = []
        if longest_period > dr25.WINDOW_HOLDS:
            found.append(
                f"The domain reaches {longest_period:g} d. Beyond {dr25.WINDOW_HOLDS:g} d the binomial "
                f"window is over 5% too high, and beyond {dr25.LONGEST_PERIOD:g} d the vetting curve is "
                "extrapolated, so the rate there is too low; shorten --period-range."
            )
        coolest, hottest = dr25.TEFF_RANGE
        unusual = np.mean((self.teff < coolest) | (self.teff > hottest) | (self.radius > LARGEST_DWARF))
        if unusual > MOST_UNUSUAL:
            found.append(
                f"{unusual:.0%} of the parent stars are not FGK dwarfs, for which DR25's detection curves "
                "were measured; cut the table, or give your own --completeness."
            )
        return [CodedWarning("population", "completeness_model_range", text) for text in found]


def _nodes(low: float, high: float) -> Floats:
    return np.geomspace(low, high, max(math.ceil(math.log(high / low) / NODE_STEP), 4) + 1)
