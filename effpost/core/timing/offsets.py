"""The likelihood with timing offsets: for one template each transit's is a sum, and they multiply."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy import uint64

from effpost.core.arrays import Floats, Ints
from effpost.core.compiled import finite, vectorised
from effpost.core.compiled.lanes import LANES, in_lanes, lanes_at, put_lanes, zero_lanes
from effpost.core.fold.windows import Windows
from effpost.core.timing.bank import Bank
from effpost.core.timing.prior import SCATTER, TIME, Cells, TimingPrior

MOST_NODES, MOST_NODES_EACH = 40_000, 400  # with 64 templates the table is then 20 MB
RESOLVED = 0.75  # a Gaussian of this many steps or more is summed to 3 × 10⁻⁵
_NEGLIGIBLE = 14.0  # in ln weight, below a transit's best time
_EXCLUDED = 40.0  # in ln L; the prior would have to be 9σ against a transit's best time to favour such a one
_FLOOR = -300.0  # keeps a strong transit's likelihood from underflowing
_FACTORS = 8  # of at least 10⁻³⁰ each can be multiplied before a logarithm is needed


@dataclass(frozen=True, eq=False)
class Slots:
    """Where each transit with data may be: (n,) days from the epoch, `low` to `high` by `step`."""

    low: Floats
    high: Floats
    step: float

    @classmethod
    def within_budget(cls, low: Floats, high: Floats, step: float) -> Slots:
        """With the step lengthened if it would give too many nodes."""
        length = high - low
        return cls(low, high, max(step, length.sum() / MOST_NODES, np.median(length) / MOST_NODES_EACH))


class OffsetLikelihood:
    """ln L of each of a bank's templates, with an independent normal offset summed for each transit.

    A slot belongs to whichever transit of an ephemeris is nearest, so aliases share their slots.
    """

    axes_at_once, most_cells, probes = 1, 500, 7  # evaluations are dear

    def __init__(self, windows: Windows, prior: TimingPrior, bank: Bank, slots: Slots) -> None:
        self.windows, self.prior, self.bank, self.slots = windows, prior, bank, slots
        count = np.floor((slots.high - slots.low) / slots.step).astype(np.int64) + 1
        self._start = np.r_[0, np.cumsum(count)]
        self._times = np.repeat(slots.low - slots.step * self._start[:-1], count) + slots.step * np.arange(
            count.sum()
        )
        overlap, norm = bank.match(windows, self._times)
        self._ln_each = overlap - norm / 2
        top = np.maximum.reduceat(self._ln_each, self._start[:-1])
        relative = np.maximum(self._ln_each - np.repeat(top, count, axis=0), _FLOOR)
        kept = np.flatnonzero(relative.max(axis=1) > -_EXCLUDED)
        self._start, self._times, self._ln_each = (
            kept.searchsorted(self._start),
            self._times[kept],
            self._ln_each[kept],
        )
        self._top, self._relative, self._ln_most = (
            top.sum(axis=0),
            in_lanes(np.exp(relative[kept])),
            relative[kept].max(axis=1),
        )

    def prepare(self, cells: Cells) -> None:
        """The table serves any cells."""

    def __call__(self, centre: Floats) -> Floats:
        """(n, templates) ln L at (n, 3) points."""
        out = np.zeros((len(centre), self._relative.shape[1]))
        predicted, scatter = self._predicted(centre)
        work = np.empty(len(self._times)), np.empty(out.shape), np.empty(len(out))
        _multiply(predicted, scatter, self._times, self._start, self._relative, self._ln_most, work, out)
        ln_norm = len(self.slots.low) * np.log(self.slots.step / (scatter * math.sqrt(2 * math.pi)))
        return out[:, : len(self._top)] + self._top + ln_norm[:, None]

    def draw(self, centre: Floats, template: Ints, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Transit times given each of (n, 3) points and its template.

        Returns
        -------
        times : (n, slots) array
        ln_likelihood : (n, templates) array
            Of every template at those times.
        """
        times, out = rng.random((len(centre), len(self.slots.low))), np.zeros((len(centre), len(self._top)))
        by_template = np.ascontiguousarray(self._ln_each.T)
        _draw(
            *self._predicted(centre),
            self._times,
            self._start,
            by_template,
            self._ln_each,
            template,
            np.empty(len(self._times)),
            times,
            out,
        )
        return times, out

    def _predicted(self, centre: Floats) -> tuple[Floats, Floats]:
        """(n, slots) times on the linear ephemerides, and (n,) scatters."""
        time, period = centre[:, TIME, None], self.prior.ephemerides(centre)[1][:, None]
        middle = (self.slots.low + self.slots.high) / 2
        scatter = np.maximum(abs(centre[:, SCATTER]), RESOLVED * self.slots.step)
        return time + period * np.rint((middle - time) / period), scatter


@finite
def _with_prior(
    ln_likelihood: Floats, times: Floats, low: int, high: int, middle: float, scatter: float, out: Floats
) -> tuple[float, int, int]:
    """Write ln(likelihood × prior) of nodes `low` up to `high`. Returns its peak and the range near it."""
    best, curvature = -1e300, 0.5 / scatter**2
    for i in range(uint64(low), uint64(high)):
        value = ln_likelihood[i] - curvature * (times[i] - middle) ** 2
        out[i] = value
        best = value if value > best else best
    while low < high - 1 and out[uint64(low)] <= best - _NEGLIGIBLE:
        low += 1
    while low < high - 1 and out[uint64(high - 1)] <= best - _NEGLIGIBLE:
        high -= 1
    return best, low, high


@vectorised
def _multiply(
    predicted: Floats,
    scatter: Floats,
    times: Floats,
    start: Ints,
    relative: Floats,
    ln_most: Floats,
    work: tuple[Floats, Floats, Floats],
    out: Floats,
) -> None:
    count, (weight, product, shared) = out.shape[1], work
    # Transit by transit, so that its part of the table stays in the processor's cache for all the cells.
    for n in range(predicted.shape[1]):
        for c in range(len(predicted)):
            if n % _FACTORS == 0:
                shared[c] = 0.0
                for j in range(count):
                    product[c, j] = 1.0
            best, low, high = _with_prior(
                ln_most, times, start[n], start[n + 1], predicted[c, n], scatter[c], weight
            )
            for i in range(uint64(low), uint64(high)):
                weight[i] = math.exp(weight[i] - best - ln_most[i]) if weight[i] > best - _NEGLIGIBLE else 0.0
            shared[c] += best
            for j in range(0, count, LANES):
                total = zero_lanes() + 1e-30
                for node in range(low, high):
                    total += weight[uint64(node)] * lanes_at(relative, node, j)
                put_lanes(product, c, j, lanes_at(product, c, j) * total)
            if n % _FACTORS == _FACTORS - 1 or n == predicted.shape[1] - 1:
                for j in range(count):
                    out[c, j] += math.log(product[c, j]) + shared[c]


@vectorised
def _draw(
    predicted: Floats,
    scatter: Floats,
    times: Floats,
    start: Ints,
    by_template: Floats,
    ln_each: Floats,
    template: Ints,
    below: Floats,
    drawn: Floats,
    out: Floats,
) -> None:
    """Turn the uniform numbers in `drawn` into times, and add every template's ln L there to `out`."""
    for n in range(predicted.shape[1]):
        for d in range(len(predicted)):
            own, total = by_template[template[d]], 0.0
            best, low, high = _with_prior(
                own, times, start[n], start[n + 1], predicted[d, n], scatter[d], below
            )
            for i in range(uint64(low), uint64(high)):
                total += math.exp(below[i] - best) if below[i] > best - _NEGLIGIBLE else 0.0
                below[i] = total
            # The first node whose running sum is above the level.
            chosen, last, level = low, high - 1, drawn[d, n] * total
            while chosen < last:
                half = (chosen + last) // 2
                chosen, last = (half + 1, last) if below[half] <= level else (chosen, half)
            drawn[d, n] = times[chosen]
            for j in range(out.shape[1]):
                out[d, j] += ln_each[uint64(chosen), j]
