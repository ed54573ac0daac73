"""A fitted transit as flux at any times, from the likelihood's own templates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from effpost.core.arrays import Floats, Ints
from effpost.core.errors import InputError
from effpost.core.fold.folded import FoldedTransit
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.inputs.plain_arrays import plain_days, plain_time
from effpost.core.inputs.time_system import evident_offset, system_name
from effpost.core.likelihood.template import transit_cells
from effpost.core.posterior.ephemeris import mid_transit_offset
from effpost.core.posterior.posterior import Posterior
from effpost.core.priors.template import TemplatePrior

_CELLS = 2000  # across two durations, so that an Earth's ingress has ten
_FARTHEST = 3e4  # days from the epoch; a time beyond that is in another system, not another century


def planet_of(posterior: Posterior, row: int | None) -> Mapping[str, float]:
    """One row of the draws, described as the best fit is; that itself for None."""
    best, draws = posterior.best, posterior.draws
    if row is None:
        return best
    middle = float(mid_transit_offset(draws)[row])
    return {name: float(draws[name][row]) for name in best} | {"epoch_offset": middle}


@dataclass(frozen=True, eq=False)
class FluxModel:
    """A posterior, with what it takes to place its planets in time. See `Result.model`."""

    posterior: Posterior
    folded: FoldedTransit
    prior: TemplatePrior
    ephemeris: Ephemeris | None

    def __call__(self, time: Any, draws: int | None, exposure: Any, band: str | None, seed: int) -> Floats:
        """The best fit's flux, shaped as `time`, or that many random draws' along a first axis."""
        size = len(self.posterior.draws["ror"])
        if draws is not None and not (isinstance(draws, int | np.integer) and 0 < draws <= size):
            raise InputError(f"draws: {draws!r} is impossible; give a whole number from 1 to {size}")
        days, lengths, bands = self._cadences(time, exposure, band)
        rng = np.random.default_rng(seed)
        rows = [None] if draws is None else rng.choice(size, draws, replace=False).tolist()
        flux = np.full((len(rows), *days.shape), np.nan)
        for i, row in enumerate(rows):
            planet = planet_of(self.posterior, row)
            for index in np.unique(bands[np.isfinite(days)]).tolist():
                own = (bands == index) & np.isfinite(days)
                phase = self._phase(days[own], planet, row, np.random.default_rng([seed, i]))
                flux[i, own] = 1 - self.deficit(planet, index, phase, lengths[own])
        return flux[0] if draws is None else flux

    def deficit(self, planet: Mapping[str, float], band: int, phase: Floats, exposure: Floats) -> Floats:
        """One minus the relative flux, `phase` days from mid-transit, averaged over exposures in days."""
        step = planet["duration_hours"] / 12 / _CELLS
        fine = replace(self.folded, y=np.zeros(_CELLS), step=step)
        cells = transit_cells(fine, self.prior, {**planet, "epoch_offset": 0.0}, band)
        edges, integral = step * np.arange(-_CELLS // 2, _CELLS // 2 + 1), np.r_[0, np.cumsum(cells)] * step
        width = np.maximum(exposure, step)
        before, after = (np.interp(phase + side * width, edges, integral) for side in (-0.5, 0.5))
        return (after - before) / width

    def _cadences(self, time: Any, exposure: Any, band: str | None) -> tuple[Floats, Floats, Ints]:
        """Days from the given epoch, exposures in days, and places among the fitted bands."""
        if isinstance(time, LightCurve):
            days, stated, usual = time.time, time.time_offset, time.exposure
            names = time.bands if band is None and self.folded.bands else (band,) * len(time.bands)
            bands = np.array([self.folded.band_index(name) for name in names])[time.band]
        else:
            (days, stated), index = plain_time(time), self.folded.band_index(band)
            bands, usual = np.full(np.shape(days), index), np.array(self.folded.parts[index].exposure)
        lengths = usual if exposure is None else plain_days(exposure, "exposure")
        if lengths.shape not in ((), bands.shape) or not np.all((lengths >= 0) & (lengths < 1)):
            raise InputError("exposure: give days, at least 0 and below 1, for all times or for each")
        return self._from_epoch(np.asarray(days), stated), np.broadcast_to(lengths, bands.shape), bands

    def _from_epoch(self, days: Floats, stated: float | None) -> Floats:
        given = self.ephemeris
        if given is None or not np.isfinite(days).any():
            return days
        middle = float(np.nanmedian(days))
        stated, own = evident_offset(middle, stated), given.time_offset
        origin = given.epoch if stated is None or own is None else given.epoch + own - stated
        if abs(middle - origin) > _FARTHEST:
            system = "the light curve's system" if own is None else system_name(own)
            raise InputError(f"time: {middle:.10g} is far from the epoch, {given.epoch:.10g}; use {system}")
        return np.asarray(days - origin)

    def _phase(
        self, days: Floats, planet: Mapping[str, float], row: int | None, rng: np.random.Generator
    ) -> Floats:
        """Days from the middle of the nearest transit."""
        given, times, draws = self.ephemeris, self.posterior.times, self.posterior.draws
        period, offset = planet.get("period", self.folded.period), planet["epoch_offset"]
        number = np.rint((days - offset) / period).astype(np.int64)
        if given and given.transit_times:
            return given.phase(given.epoch + days - offset)[1]
        if times is None or "timing_scatter_minutes" not in draws:
            return days - offset - period * number
        # A transit with data has its own posterior. Any other has the ephemeris's time, and the scatter.
        each = np.arange(min(number.min(), times.number.min()), max(number.max(), times.number.max()) + 1)
        middle = offset + period * each
        error = np.full(len(each), draws["timing_scatter_minutes"][row or 0] / 1440)
        middle[times.number - each[0]], error[times.number - each[0]] = times.mean, times.error
        if row is not None:
            middle += error * rng.standard_normal(len(each))
        return days - middle[number - each[0]]
