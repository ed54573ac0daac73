"""The data around each transit, weighted by the noise. The fit and the checks see nothing else."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from effpost.core.arrays import Bools, Floats, Ints
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.noise.chunks import Cadences, Exposures
from effpost.core.noise.model import NoiseModel
from effpost.core.noise.part import MaskedDip

Shape = Callable[[Floats, Floats], Floats]
"""The deficit in exposures, given their phases and lengths in days."""

# The finest detail in the data is the shortest exposure that makes up this share of the time observed.
_TELLING_SHARE = 0.05
_MOST_SCANNED = 3_000_000  # blocks by shifts by cadences; about 0.3 s and 150 MB
_LEAST_CHUNK = 256  # cadences of C⁻¹ formed at once


class Block(NamedTuple):
    """One transit in one band, on its own cadences: ln L(s) = sᵀy − ½ sᵀMs for the deficit s in each.

    Attributes
    ----------
    y : (n,) array
        C⁻¹d at these cadences, for the noise covariance C and the flux deficit d of the whole light curve.
    M : (n, n) array
        C⁻¹ between them.
    band : str
    transit : int
    phase, exposure : (n,) arrays
        Days from the block's mid-time, and days.
    """

    y: Floats
    M: Floats
    band: str
    transit: int
    phase: Floats
    exposure: Floats


@dataclass(frozen=True, eq=False)
class Blocks:
    """One band's blocks. Each M is formed only when it is asked for, since thousands would not fit in memory.

    Attributes
    ----------
    number, midtime : (blocks,) arrays
        Each block's transit number, and its middle in days, increasing. A block may hold no data.
    half_width : float
        Days either side. Blocks never overlap: they meet halfway.
    band, bandpass : str
        The band's label, and the filter that sets its limb darkening if that is known.
    """

    number: Ints
    midtime: Floats
    half_width: float
    band: str
    bandpass: str | None
    _noise: NoiseModel
    _solved: Floats

    @classmethod
    def of(cls, noise: NoiseModel, band: str = "", bandpass: str | None = None) -> Blocks:
        """The blocks of the transits that a noise model was made for."""
        cadences = noise.cadences
        number = np.arange(cadences.number.min(), cadences.number.max() + 1)
        midtime, solved = noise.ephemeris.midtimes(number), noise.covariance.solve(cadences.deficit)
        return cls(number, midtime, noise.half_width, band, bandpass, noise, solved)

    def cut(
        self, midtime: Floats | None = None, half_width: float | None = None, number: Ints | None = None
    ) -> Blocks:
        """The same data cut at other increasing times, numbered from 0 by default, or to another width."""
        if midtime is None:
            midtime, number = self.midtime, self.number
        number = np.arange(len(midtime)) if number is None else number
        return replace(self, number=number, midtime=midtime, half_width=half_width or self.half_width)

    def between(self, length: float, clearance: float, most: int) -> Blocks:
        """Up to `most` blocks of `length` days that tile the data, none within `clearance` days of these."""
        cadences = self._noise.cadences
        slot = np.floor(cadences.time[cadences.observed] / length)
        midtime = length * (np.unique(slot[np.diff(slot, prepend=np.nan) != 0]) + 0.5)
        inside = self.midtime.searchsorted(midtime + clearance) > self.midtime.searchsorted(
            midtime - clearance
        )
        midtime = midtime[~inside]
        count = min(len(midtime), most)
        return self.cut(midtime[np.arange(count) * len(midtime) // max(count, 1)], length / 2)

    def less(self, model: Floats, step: float) -> Blocks:
        """The residuals from a transit in every block, given as its deficit in cells of `step` days."""
        transits = self._exposures(step, len(model)).observe(model, len(self._solved))
        return replace(self, _solved=self._solved - self._noise.covariance.solve(transits))

    def sum(self, step: float, size: int) -> tuple[Floats, Floats]:
        """The blocks' y and M added up on `size` cells of `step` days, centred on their mid-times.

        M includes what couples one block to another: red noise at short periods, and a shared baseline.
        """
        exposures = self._exposures(step, size)
        return exposures.collect(self._solved, size), self._noise.covariance.gram(exposures, size)

    def observe(self, shape: Shape, delay: Floats) -> Floats:
        """A transit as `match` takes it, for (trials, blocks) delays in days. It can be scaled and added."""
        runs = self._runs
        return shape(runs.phase - delay[:, runs.block, None], runs.exposure) * runs.used

    def match(self, observed: Floats) -> tuple[Floats, Floats]:
        """hᵀy and hᵀMh, each (trials, blocks), for the transits h from `observe`."""
        runs, (trials, count, width) = self._runs, observed.shape
        flat = observed.swapaxes(0, 1).reshape(-1, width)
        norms = self._noise.covariance.norms(np.repeat(runs.rows[:, 0], trials), flat)
        totals = np.zeros((2, len(self), trials))
        np.add.at(totals[0], runs.block, np.einsum("trw,rw->rt", observed, self._solved[runs.rows]))
        np.add.at(totals[1], runs.block, norms.reshape(count, trials))
        return totals[0].T, totals[1].T

    def scan(
        self, shapes: Sequence[Shape], centre: float, half_length: float, shifts: Floats
    ) -> tuple[Floats, Floats]:
        """hᵀy and hᵀMh, each (blocks, shifts, shapes), of transits moved by each of the increasing `shifts`.

        The shapes lie within `half_length` days of the phase `centre`. If there are too many blocks, an even
        sample of them is scanned and the rest are zero.
        """
        runs = self.cut(self.midtime + centre, abs(shifts).max() + half_length)._runs
        totals = np.zeros((2, len(self), len(shifts), len(shapes)))
        if not len(runs.block):
            return totals[0], totals[1]
        apart = (np.ptp(runs.phase) + 1) * 2 * np.arange(len(runs.block))[:, None]
        extent, ordered = half_length + runs.exposure[:, :1] / 2, (runs.phase + apart).ravel()
        first, end = (ordered.searchsorted(shifts + apart + side * extent) for side in (-1, 1))
        length = (runs.rows[:, -1] - runs.rows[:, 0] + 1 + runs.rows.shape[1] * np.arange(len(apart)))[
            :, None
        ]
        first, end = np.minimum(first, length - 1), np.minimum(end, length)
        column = np.arange(max((end - first).max(), 1))
        # An odd stride keeps both odd and even transits.
        chosen = runs.block % (first.size * len(column) // _MOST_SCANNED // 2 * 2 + 1) == 0
        first, end = first[chosen, :, None], end[chosen, :, None]
        index = np.minimum(first + column, runs.rows.size - 1)
        phase, exposure = runs.phase.take(index) + (centre - shifts[:, None]), runs.exposure.take(index)
        used, rows = (first + column < end) & runs.used.take(index), runs.rows.take(index)
        y, start = self._solved[rows], rows[..., 0].ravel()
        order = np.argsort(start, kind="stable")
        for i, shape in enumerate(shapes):
            h, norms = shape(phase, exposure) * used, np.empty(len(start))
            norms[order] = self._noise.covariance.norms(start[order], h.reshape(len(start), -1)[order])
            np.add.at(totals[0, :, :, i], runs.block[chosen], np.einsum("rsw,rsw->rs", h, y))
            np.add.at(totals[1, :, :, i], runs.block[chosen], norms.reshape(-1, len(shifts)))
        return totals[0], totals[1]

    def runs(
        self, origin: float, spans: Floats, length: float
    ) -> Iterator[tuple[Floats, Floats, Floats, Floats]]:
        """The time, exposure, y and M of each run of `Windows` over the disjoint (n, 2) `spans`.

        Those and the times are in days from `origin`. M reaches over `length` days.
        """
        cadences, covariance = self._noise.cadences, self._noise.covariance
        place = spans.ravel().searchsorted(cadences.time - origin)
        rows = np.flatnonzero(cadences.observed & (place % 2 == 1))
        cuts = (np.diff(place[rows]) != 0) | (np.diff(covariance.bounds.searchsorted(rows, "right")) != 0)
        for run in np.split(rows, np.flatnonzero(cuts) + 1) if len(rows) else ():
            time = cadences.time[run]
            if self.noise == "white":
                M = covariance.norms(run, np.ones((len(run), 1)))[:, None]
            else:
                reached = time.searchsorted(time - length - cadences.exposure[run])
                M = self._banded_precision(run, int((np.arange(len(run)) - reached).max()) + 1)
            yield time - origin, cadences.exposure[run], self._solved[run], M

    def deepest(self, observed: Floats) -> Floats:
        """(blocks,) largest deficit that each block's data see of one transit from `observe`."""
        deepest = np.zeros(len(self))
        np.maximum.at(deepest, self._runs.block, observed.max(axis=(0, 2), initial=0))
        return deepest

    def cadences(self, most: int) -> tuple[Floats, Floats, Floats, Floats]:
        """The phase, exposure, y and diagonal of M of every cadence. Beyond `most`, neighbours share an M."""
        runs = self._runs
        rows = runs.rows[runs.used]
        stride = max(-(-len(rows) // most), 1)
        weight = self._noise.covariance.norms(rows[::stride], np.ones((len(rows[::stride]), 1)))
        weight = np.maximum(np.repeat(weight, stride)[: len(rows)], 0)
        return runs.phase[runs.used], runs.exposure[runs.used], self._solved[rows], weight

    def throughout(self) -> tuple[Floats, Floats, Floats]:
        """Every cadence's time, y and rough variance of y (its segment's mean y²), in a block or not."""
        cadences, bounds = self._noise.cadences, self._noise.covariance.bounds
        power, count = (np.add.reduceat(x, bounds[:-1]) for x in (self._solved**2, 1.0 * cadences.observed))
        variance = np.repeat(power / np.maximum(count, 1), np.diff(bounds))
        return cadences.time, self._solved, variance * cadences.observed

    @property
    def span(self) -> tuple[float, float]:
        """The first and last time of all the data, in days."""
        return float(self._noise.cadences.time.min()), float(self._noise.cadences.time.max())

    @property
    def masked_dips(self) -> tuple[MaskedDip, ...]:
        """The dips away from the transits that the noise model left out, and that no block holds."""
        return self._noise.masked_dips

    @property
    def ephemeris(self) -> Ephemeris:
        """The one whose transits the noise model kept clear of."""
        return self._noise.ephemeris

    @property
    def noise(self) -> str:
        """The noise model's name."""
        return self._noise.name

    @property
    def rejected(self) -> int:
        """How many cadences the noise model left out as bad points, flares or dips."""
        return self._noise.rejected

    @property
    def exposure(self) -> float:
        """Days. The shortest exposure that matters, which is the finest detail that the data hold."""
        exposure = self._runs.exposure[self._runs.used]
        exposure = np.sort(exposure if len(exposure) else self._noise.cadences.exposure)
        total = np.cumsum(exposure)
        return float(exposure[total.searchsorted(_TELLING_SHARE * total[-1])])

    def __len__(self) -> int:
        return len(self.number)

    def __iter__(self) -> Iterator[Block]:
        """The blocks that hold data. A transit that two segments share gives one for each."""
        runs = self._runs
        for block, rows, used, phase, exposure in zip(*runs, strict=True):
            if used.any():
                M = self._precision(rows[used])
                y, transit = self._solved[rows[used]], int(self.number[block])
                yield Block(y, M, self.band, transit, phase[used], exposure[used])

    def _precision(self, rows: Ints) -> Floats:
        """C⁻¹ between rows of one segment."""
        covariance, count = self._noise.covariance, len(rows)
        i, half = covariance.bounds.searchsorted(rows[0], "right") - 1, np.zeros((count, count))
        loss = covariance.blocks[i].gram(
            rows - covariance.bounds[i], np.arange(count), np.ones((count, 1)), half
        )
        return half + half.T - loss.T @ loss

    def _banded_precision(self, rows: Ints, width: int) -> Floats:
        """(rows, width) C⁻¹ between each row and those before it."""
        band, chunk = np.empty((len(rows), width)), max(3 * width, _LEAST_CHUNK)
        for start in range(0, len(rows), chunk):
            first = max(start - width + 1, 0)
            dense = self._precision(rows[first : start + chunk])
            own = np.arange(start - first, len(dense))[:, None]
            other = own - np.arange(width)
            band[start : start + chunk] = dense[own, other] * (other >= 0)
        return band

    @cached_property
    def _runs(self) -> _Runs:
        block, start, stop = self._spans(self.half_width)
        column = np.arange((stop - start).max(initial=1))
        rows = np.minimum(start[:, None] + column, stop[:, None] - 1)
        cadences = self._noise.cadences
        used = (column < (stop - start)[:, None]) & cadences.observed[rows]
        return _Runs(
            block, rows, used, cadences.time[rows] - self.midtime[block, None], cadences.exposure[rows]
        )

    def _spans(self, half_width: float) -> tuple[Ints, Ints, Ints]:
        """The block, first row and end of each run of rows that lies in one block and one segment."""
        cadences, bounds, midtime = self._noise.cadences, self._noise.covariance.bounds, self.midtime
        time, half_width = cadences.time, half_width + cadences.exposure.max() / 2
        halfway = np.r_[-np.inf, (midtime[1:] + midtime[:-1]) / 2, np.inf]
        low, high = (
            np.maximum(midtime - half_width, halfway[:-1]),
            np.minimum(midtime + half_width, halfway[1:]),
        )
        first, last = high.searchsorted(time[bounds[:-1]]), low.searchsorted(time[bounds[1:] - 1], "right")
        count = np.maximum(last - first, 0)
        chunk, cuts = np.repeat(np.arange(len(count)), count), np.r_[0, np.cumsum(count)]
        block = np.arange(len(chunk)) + (first - cuts[:-1])[chunk]
        limits = np.column_stack([low, high])[block]
        pieces = zip(pairwise(bounds.tolist()), pairwise(cuts.tolist()), strict=True)
        found = [time[slice(*rows)].searchsorted(limits[slice(*own)]) for rows, own in pieces]
        start, stop = bounds[chunk] + np.concatenate(found).T
        return block[stop > start], start[stop > start], stop[stop > start]

    def _exposures(self, step: float, size: int) -> Exposures:
        """The matrix A for these cells."""
        block, start, stop = self._spans(step * (size / 2 + 2))
        length = stop - start
        rows = np.repeat(start - np.cumsum(length) + length, length) + np.arange(length.sum())
        block, whole = np.repeat(block, length), self._noise.cadences
        time, exposure, observed = whole.time[rows], whole.exposure[rows], whole.observed[rows]
        near = Cadences(time, exposure, whole.deficit[rows], observed, block, time - self.midtime[block])
        found = Exposures.of(near, step, size)
        return found._replace(rows=rows[found.rows])


class _Runs(NamedTuple):
    """Rows of the noise model, padded to (runs, width). Those not `used` are padding or were not observed."""

    block: Ints
    rows: Ints
    used: Bools
    phase: Floats
    exposure: Floats
