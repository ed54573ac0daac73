"""Estimate autoregressive noise on an even grid, in the presence of transits, gaps and artefacts."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from effpost.core.arrays import Bools, Floats, Ints
from effpost.core.noise.autoregression import Autoregression, AutoregressiveCovariance, start_up_weights
from effpost.core.noise.burg import fit_filters
from effpost.core.noise.chunks import Cadences, Chunks
from effpost.core.noise.covariance import FreeBaseline
from effpost.core.noise.eclipses import bounds_between, eclipse_rows, opposite_eclipse
from effpost.core.noise.events import DIP, JUMP, Event, EventSearch, footprint
from effpost.core.noise.grids import Grid
from effpost.core.noise.part import MaskedDip, NoisePart
from effpost.core.noise.protection import is_one_sided, stands_alone
from effpost.core.noise.scatter import local_variance, robust_scatter, without_spikes
from effpost.core.noise.signal import can_mask_transits, repeating_signal
from effpost.core.noise.systematics import with_regressors

_FIRST_ORDER = 24
_HIGHEST_ORDER = 240
_ROUNDS = 8
# A deep second eclipse inflates the noise, so at first only its edges may be found.
_ECLIPSE_ROUNDS = 3


def fit_autoregression(grid: Grid, order: int, half_width: float, duration: float) -> NoisePart:
    """The noise of an even grid, with `order` lags. `half_width` and `duration` are in days."""

    def fit(cadences: Cadences, bounds: Ints) -> NoisePart:
        span = min(2 * order, _HIGHEST_ORDER) * grid.cadence
        eclipses = opposite_eclipse(cadences, span, half_width, duration)
        for remaining in reversed(range(_ECLIPSE_ROUNDS)):
            masked = replace(cadences, observed=cadences.observed & ~eclipses)
            found = RedNoiseFit(grid.with_rows(masked, bounds), order, half_width, duration)
            part = found.part
            more = eclipse_rows(part, found.dimmed, grid.cadence, duration) & ~found.guarded & ~eclipses
            if not (remaining and more.any()):
                break
            eclipses |= more
        if not eclipses.any():
            return part
        found.restore(cadences.observed & eclipses, bounds_between(cadences, eclipses))
        return replace(part, with_eclipses=found.part)

    return with_regressors(fit, grid.cadences, grid.bounds, grid.regressors, half_width, duration)


class RedNoiseFit:
    """Alternates between the noise, the repeating signal and the events. Building it runs the fit.

    Parameters
    ----------
    grid : Grid
    order : int
        Lags of the autoregression. A coherent variable gets up to twice as many.
    half_width, duration : float
        Days.

    Attributes
    ----------
    guarded : (n,) array of bool
        The rows near a transit, where no dip is masked.
    dimmed : (n,) array of bool
        The other rows that were masked for a loss of flux, or for a jump.
    """

    _filters: list[Floats]
    _sigma: Floats

    def __init__(self, grid: Grid, order: int, half_width: float, duration: float) -> None:
        self._data, self._order, self._half_width, self._duration = grid.cadences, order, half_width, duration
        self._cadence, self._bounds = grid.cadence, grid.bounds
        self._row_segment = np.repeat(grid.segment, np.diff(grid.bounds))
        self._observed = grid.cadences.observed.copy()
        self._window = grid.cadences.near(half_width)
        # A transit that is longer or later than was given has an edge beyond the window.
        self.guarded = grid.cadences.near(2 * half_width)
        self._hidden = self._window & can_mask_transits(grid.cadences, self._window)
        self._signal = np.zeros(len(self._window))
        self._edge = 0.0
        self._blocks: dict[tuple[int, int], FreeBaseline] = {}
        self._dips: list[MaskedDip] = []
        self.dimmed = np.zeros(len(self._window), bool)

        # A fixed seed: the draws only fill gaps, and the same data must give the same answer.
        generator = np.random.default_rng(0)
        self._fit_noise(*self._bridged(), min(order, _FIRST_ORDER), first=True)
        self._reject_events()
        self._fit_noise(*self._imputed(generator), order, min(2 * order, _HIGHEST_ORDER))
        self._reject_events()
        self._fit_noise(*self._imputed(generator), len(self._filters[0]) - 1)

    @property
    def part(self) -> NoisePart:
        """The outcome."""
        return NoisePart(self.cadences, self.covariance, tuple(self._dips), self.autoregression)

    def restore(self, rows: Bools, bounds: Ints) -> None:
        """Observe these rows again, and start new chunks at `bounds`, without changing the noise."""
        self._observed, self._bounds, self._blocks = (
            self._observed | rows,
            np.union1d(self._bounds, bounds),
            {},
        )

    @property
    def cadences(self) -> Cadences:
        """The rows, with the rejected ones no longer observed."""
        return replace(self._data, observed=self._observed)

    @property
    def covariance(self) -> Chunks:
        """The covariance under the present filters, mask and breaks."""
        spans = list(pairwise(self._bounds.tolist()))
        for low, high in spans:
            if (low, high) not in self._blocks:
                self._blocks[low, high] = FreeBaseline(self._block(low, high, self._observed), high - low)
        return Chunks(self._bounds, tuple(self._blocks[span] for span in spans))

    @property
    def autoregression(self) -> Autoregression:
        """The process of the segment with the median noise."""
        row = np.argpartition(self._sigma, len(self._sigma) // 2)[len(self._sigma) // 2]
        return Autoregression(-self._filters[self._row_segment[row]][-1, 1:], self._sigma[row])

    def _block(self, low: int, high: int, observed: Bools) -> AutoregressiveCovariance:
        segment = self._row_segment[low]
        weight = 1 / np.square(self._sigma[low:high])
        weight[: self._start_up.shape[1]] *= self._start_up[segment, : high - low]
        return AutoregressiveCovariance(self._filters[segment], weight, observed[low:high])

    def _centred(self, valid: Bools) -> Floats:
        """The residuals about their chunk's mean, or their segment's where that would take out noise."""
        x = self._data.deficit - self._signal
        starts, sizes = self._bounds[:-1], np.diff(self._bounds)
        total, count = np.add.reduceat(x * valid, starts), np.add.reduceat(1.0 * valid, starts)
        segment = self._row_segment[starts]
        shared = (np.bincount(segment, total) / np.maximum(np.bincount(segment, count), 1))[segment]
        long = count * self._cadence > 10 * self._duration
        return x - np.repeat(np.where(long, total / np.maximum(count, 1), shared), sizes)

    def _bridged(self) -> tuple[Floats, Bools]:
        """A first series, with straight lines across the gaps and the obvious spikes taken out."""
        valid = self._observed & ~self._hidden
        rows = np.flatnonzero(valid)
        x, gaps = self._centred(valid), np.flatnonzero(~valid)
        x[rows] = without_spikes(x[rows])
        x[gaps] = np.interp(gaps, rows, x[rows])
        return x, valid

    def _imputed(self, generator: np.random.Generator) -> tuple[Floats, Bools]:
        """The series with its gaps drawn from the present model. Their means would be too smooth."""
        valid = self._observed & ~self._hidden
        x = self._centred(valid)
        for low, high in pairwise(self._bounds.tolist()):
            x[low:high] = self._block(low, high, valid).draw_gaps(x[low:high], generator)
        return x, valid

    def _fit_noise(self, x: Floats, valid: Bools, order: int, most: int = 0, first: bool = False) -> None:
        segment = self._row_segment[self._bounds[:-1]]
        trust = valid.astype(float) if first else valid / self._sigma
        self._filters, errors = fit_filters(x, trust, self._bounds, segment, order, most)
        order = len(self._filters[0]) - 1
        self._start_up = np.array([start_up_weights(filters, order) for filters in self._filters])
        for i, (low, high) in enumerate(pairwise(self._bounds.tolist())):
            errors[low : min(low + order, high)] *= np.sqrt(self._start_up[segment[i], : high - low])
        edges = self._row_segment.searchsorted(np.arange(len(self._filters) + 1))
        if first:
            overall = robust_scatter(errors[valid])
            parts = [errors[low:high][valid[low:high]] for low, high in pairwise(edges.tolist())]
            scatter = [(robust_scatter(part) if len(part) > 30 else 0) or overall for part in parts]
            self._sigma = np.repeat(scatter, np.diff(edges))
        self._sigma = np.sqrt(local_variance(errors, valid, self._sigma, edges))
        self._blocks = {}

    def _reject_events(self) -> None:
        self._signal = repeating_signal(
            self.cadences, self.covariance, self._half_width, self._duration, not self._hidden.any()
        )
        self._edge = self._steepest_change()
        search = EventSearch(self._filters, self._order)
        residual = self._data.deficit - self._signal
        weighted, stale = np.zeros(len(residual)), np.ones(len(residual), bool)
        spared = np.zeros(len(residual), bool)
        for _ in range(_ROUNDS):
            covariance = self.covariance
            bounds = covariance.bounds
            wanted = np.flatnonzero(np.logical_or.reduceat(stale, bounds[:-1]))
            for i in wanted.tolist():
                rows = slice(bounds[i], bounds[i + 1])
                weighted[rows] = covariance.blocks[i].solve(residual[rows])
            events = search.find(
                weighted, self._sigma, bounds, self._row_segment[bounds[:-1]], wanted, spared
            )
            stale[:] = False
            for event, i in zip(
                events, bounds.searchsorted([e.row for e in events], "right") - 1, strict=True
            ):
                low, high = int(bounds[i]), int(bounds[i + 1])
                if not self._cannot_be_transit(event, covariance, i, spared[event.row]):
                    if event.kind in (JUMP, DIP):
                        # It may be a transit, and stays; but it must not shield an outlier beside it.
                        spared[max(event.row - 2 * search.page, low) : event.row + 2 * search.page] = True
                        stale[low:high] = True
                elif self._remove(event, low, high):
                    stale[low:high] = True
                    self._blocks.pop((low, high), None)
            if not stale.any():
                break

    def _steepest_change(self) -> float:
        """The most that the signal changes within a fifth of a transit, or two cadences."""
        rows = np.flatnonzero(self.guarded)
        lag = max(round(0.2 * self._duration / self._cadence), 2)
        rows = rows[rows >= lag]
        rows = rows[self._observed[rows] & self._observed[rows - lag]]
        return float(np.abs(self._signal[rows] - self._signal[rows - lag]).max(initial=0.0))

    def _cannot_be_transit(self, event: Event, covariance: Chunks, chunk: int, beside_dip: bool) -> bool:
        first, last = footprint(event)
        if not (beside_dip or self.guarded[first:last].any()):
            return True
        rows = slice(*covariance.bounds[chunk : chunk + 2])
        local = (event._replace(row=event.row - rows.start), self._data.deficit[rows], self._observed[rows])
        if event.kind == JUMP:
            widest = min(math.ceil(3 * self._half_width / self._cadence) + 2, 4 * self._order)
            return is_one_sided(*local, covariance.blocks[chunk], widest)
        if event.kind == DIP or (event.amplitude > 0 and self._duration < 2.5 * self._cadence):
            return False
        # Where the signal is steep enough for its misfit to make this event, noise must not pass the test.
        if beside_dip or self._edge > 0.3 * abs(event.amplitude):
            return stands_alone(*local, least=3.5 * self._sigma[event.row])
        return stands_alone(*local) or stands_alone(*local, level=True)

    def _remove(self, event: Event, low: int, high: int) -> bool:
        """Mask an event in the chunk from `low` to `high`, and say whether that changed anything."""
        first, last = footprint(event)
        rows = slice(max(first, low), min(last, high))
        changed = bool(self._observed[rows].any())
        self._observed[rows] = False
        if event.amplitude > 0 or event.kind == JUMP:
            self.dimmed[rows] = ~self.guarded[rows]
        if event.kind == JUMP and event.row not in self._bounds:
            self._bounds = np.insert(self._bounds, self._bounds.searchsorted(event.row), event.row)
            return True
        if event.kind == DIP and changed:
            time = float(self._data.time[event.row] + self._cadence * (event.length - 1) / 2)
            depth = float(np.ptp(self._data.deficit[rows]))
            self._dips.append(MaskedDip(time, depth, event.length * self._cadence, event.significance))
        return changed
