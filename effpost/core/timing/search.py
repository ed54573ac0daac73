"""The first look for the transit times, which needs no star: trapezoids over the whole prior."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from effpost.core.arrays import Floats, Ints
from effpost.core.errors import InputError
from effpost.core.fold.windows import Windows
from effpost.core.timing.bank import Bank
from effpost.core.timing.linear import LinearLikelihood, transit_spans
from effpost.core.timing.offsets import RESOLVED, Slots
from effpost.core.timing.posterior import STEPS_PER_DURATION, TimingPosterior, Trials
from effpost.core.timing.prior import Cells, TimingPrior, presses_on_edge
from effpost.core.timing.refinement import systematic, thin

# The first cells move a transit by the first of these shares of its duration that gives few enough of them.
_STEPS, _STEPS_WITH_OFFSETS = (1 / 8, 1 / 6, 1 / 4), (1 / 3,)
MOST_CELLS, _AT_ONCE = 4_000_000, 30_000  # about a second, and 8 MB at a time
# Of the best ln L: about what a transit half a cell away loses, and what timing offsets can take from it.
_CELL_LOSS, _OFFSET_LOSS = 0.08, 0.3
_SURVIVORS, _SURVIVORS_WITH_OFFSETS = 4000, 100
_OFFSET_GAINS = np.array([0.5, 0.8, 1.15, 1.6, 2.4])  # the SNR with offsets, over that without
_LEAST_SNR = 3.0
SIGMAS = 4.0  # how far an offset may go; one transit in 16,000 goes further
_SHORTEST, _LONGEST, _INGRESS = 0.2, 4 / 3, 0.15  # trapezoids, over the duration and over the half-length
# A search is repeated for a transit this much shorter, if that is cheap or the first had this ln L to show.
_FAR_SHORTER, _LN_HINT, _MOST_REPEATS = 0.45, 4.0, 2
_SPARE = 1.1  # for the rounding of the cells
_RESOLVED_EXPOSURES = 1.5  # a shorter transit looks this long
_FIRST_TRIALS, _EDGE_DRAWS = 32, 500
# A template's likelihood averages to 1 in noise, so it passes this under e⁻⁹ of the time however many times
# were tried. At one ephemeris it is about what SNR 5 gives.
LN_SIGNIFICANT = 9.0


@dataclass(frozen=True, eq=False)
class UncertainTimes:
    """What a fold needs if its transit times are to be marginalised. Times are days from the given epoch.

    Attributes
    ----------
    prior : TimingPrior
    windows : Windows
    duration : float
        The one that the search was made for.
    half_length : float
        Of the longest transit that the windows hold.
    cells : Cells
        Ephemerides that the search leaves in play, generously.
    slots : Slots or None
        Likewise for each transit's time, if there are offsets.
    trials : Trials
        A first set.
    folded_at : (transits,) array
        The times at which the fold's y and M were summed.
    ln_significance : float
        ln L of the best trapezoid, with the times marginalised.
    at_epoch_edge : bool
        Whether the posterior presses on an edge of the epoch's window.
    """

    prior: TimingPrior
    windows: Windows
    duration: float
    half_length: float
    cells: Cells
    slots: Slots | None
    trials: Trials
    folded_at: Floats
    ln_significance: float
    at_epoch_edge: bool

    @property
    def is_significant(self) -> bool:
        """Whether the search found more than noise gives."""
        return self.ln_significance > LN_SIGNIFICANT

    def explore(self, bank: Bank) -> TimingPosterior:
        """The posterior of the times under `bank`."""
        return TimingPosterior(self.windows, self.prior, bank, self.cells, self.slots)

    def narrowed(self, found: TimingPosterior) -> UncertainTimes:
        """With just the offsets that `found` allows in play. A linear search is cheap, and stays wide."""
        return replace(self, cells=found.cells, slots=found.narrowed_slots()) if self.slots else self


def first_grid(prior: TimingPrior, duration: float) -> tuple[Floats, Floats, Floats]:
    """`TimingPrior.grid` for a transit of `duration` days.

    Raises
    ------
    InputError
        If there are too many periods to search.
    """
    for share in _STEPS_WITH_OFFSETS if prior.most_scatter else _STEPS:
        step = share * duration
        if (
            _cell_count(prior, step) < MOST_CELLS
            and math.prod(map(len, (grid := prior.grid(step))[:2])) < 1.5 * MOST_CELLS
        ):
            return grid
    flag = "--period-range" if prior.one_transit else "--period"
    raise InputError(
        f"{flag}: periods from {prior.shortest:.6g} to {prior.longest:.6g} d are too wide a range to search "
        f"with a transit of {24 * duration:.2g} h and data over {prior.last - prior.first:.0f} d; narrow the "
        "range, give an epoch within the data, or leave out the data that lie farthest from it"
    )


def all_cells(prior: TimingPrior, duration: float) -> Cells:
    """The whole prior in cells, without its timing scatter."""
    ln_period, offset, size = first_grid(prior, duration)
    return prior.cells(np.repeat(ln_period, len(offset)), np.tile(offset, len(ln_period)), size)


def possible_spans(cells: Cells, prior: TimingPrior, half_length: float) -> Floats:
    """(spans, 2) disjoint times that a transit of any of these cells, with its offset, can touch."""
    spare = half_length + SIGMAS * prior.most_scatter
    origin = prior.first - spare
    pages = np.ones(math.ceil((prior.last + spare - origin) / half_length), bool)
    low, high = transit_spans(cells, prior, origin, half_length, pages)
    low, high = low[high >= low] - spare, high[high >= low] + spare
    apart = np.r_[True, low[1:] > high[:-1]][: len(low)]
    return np.column_stack([low[apart], high[np.r_[apart[1:], True][: len(low)]]])


def search(
    windows: Windows, prior: TimingPrior, duration: float, half_length: float, cells: Cells | None = None
) -> tuple[UncertainTimes, TimingPosterior]:
    """Search the whole prior, or just `cells`, for a transit of about `duration` days.

    One that turns out far shorter can hide between the first cells, so the search is then repeated for it.
    """
    if prior.one_transit and not cells:
        alone = replace(prior, period=4 * prior.lever, shortest=4 * prior.lever, longest=4 * prior.lever)
        duration = _shortened(
            duration, _search(windows, alone, _SHORTEST * duration, half_length, None), prior
        )
    found = _search(windows, prior, duration, half_length, cells)
    for _ in range(0 if cells else _MOST_REPEATS):
        shorter = _shortened(duration, found, prior)
        hinted = found.ln_evidence.max() > _LN_HINT or _cell_count(prior, _STEPS[0] * shorter) < _AT_ONCE
        if shorter > _FAR_SHORTER * duration or not hinted:
            break
        found, duration = _search(windows, prior, shorter, half_length, None), shorter
    trials, times = found.trials(_FIRST_TRIALS), found.typical_times()
    drawn = systematic(found.given @ found.weights, _EDGE_DRAWS, np.random.default_rng(0))
    offsets = prior.ephemerides(found.cells.centre[drawn])[0]
    at_edge = bool(presses_on_edge(offsets, -prior.epoch_window, prior.epoch_window))
    in_play = found.cells, found.narrowed_slots(), trials
    return UncertainTimes(
        prior, windows, duration, half_length, *in_play, times, float(found.ln_evidence.max()), at_edge
    ), found


def _search(
    windows: Windows, prior: TimingPrior, duration: float, half_length: float, cells: Cells | None
) -> TimingPosterior:
    bands, longest = int(windows.band.max()) + 1, _LONGEST * half_length
    shortest = min(max(_SHORTEST * duration, float(windows.exposure.min())), longest / 2)
    bank, slots = Bank.of_trapezoids(shortest, longest, bands), None
    linear = LinearLikelihood(windows, prior, Bank.of_trapezoids(shortest, longest, bands, (_INGRESS,)))
    if cells is None:
        cells = _survivors(linear, duration)
        cells = prior.with_scatter(cells) if prior.most_scatter else cells
    if prior.most_scatter:
        bank, slots = _bank_for_offsets(linear, cells), _first_slots(windows, prior, cells, duration)
    return TimingPosterior(windows, prior, bank, cells, slots)


def _shortened(duration: float, found: TimingPosterior, prior: TimingPrior) -> float:
    """The duration that was `found`, if that is shorter, as far as the exposures and the cost allow."""
    seen, windows = math.exp(found.weights @ np.log(found.bank.duration)), found.likelihood.windows
    affordable = duration * math.sqrt(_cell_count(prior, _STEPS[-1] * duration) / MOST_CELLS) * _SPARE
    return min(max(seen, _RESOLVED_EXPOSURES * float(windows.exposure.min()), affordable), duration)


def _cell_count(prior: TimingPrior, step: float) -> float:
    """About how many cells move a transit by `step` days."""
    return (
        max(math.log(prior.longest / prior.shortest) * prior.lever / step, 1) * 2 * prior.epoch_window / step
    )


def _survivors(linear: LinearLikelihood, duration: float) -> Cells:
    """The first cells, thinned by how well a linear ephemeris fits."""
    prior = linear.prior
    ln_period, offset, size = first_grid(prior, duration)

    def cells_at(index: Ints) -> Cells:
        column, row = np.divmod(index, len(offset))
        return prior.cells(ln_period[column], offset[row], size)

    count, most = len(ln_period) * len(offset), _SURVIVORS_WITH_OFFSETS if prior.most_scatter else _SURVIVORS
    if count <= most:
        return cells_at(np.arange(count))
    linear.prepare(cells_at(np.arange(min(count, _AT_ONCE))), everywhere=count > _AT_ONCE)
    score = np.empty(count, np.float32)
    for start in range(0, count, _AT_ONCE):
        score[start : start + _AT_ONCE] = linear(
            cells_at(np.arange(start, min(start + _AT_ONCE, count))).centre
        ).max(axis=1)
    top = score.max()
    temperature = 1 + (_OFFSET_LOSS if prior.most_scatter else _CELL_LOSS) * top
    kept, ln_gain = thin(np.exp((score - top) / temperature), score, most, np.random.default_rng(0))
    return cells_at(kept).take(slice(None), ln_gain)


def _bank_for_offsets(linear: LinearLikelihood, cells: Cells) -> Bank:
    """Offsets need the depth given, so each trapezoid comes at several SNRs around the best linear one."""
    linear.prepare(cells)
    overlap, norm = linear.sums(cells.centre)
    typical = np.maximum(np.quantile(norm, 0.75, axis=0), 1e-30)
    snr = np.maximum(overlap, 0) / np.sqrt(np.maximum(norm, typical))
    return linear.bank.at_depths(max(snr.max(), _LEAST_SNR) * _OFFSET_GAINS[:, None] / np.sqrt(typical))


def _first_slots(windows: Windows, prior: TimingPrior, cells: Cells, duration: float) -> Slots:
    """A slot for each transit that any cell can bring to the data."""
    spare, likeliest = SIGMAS * prior.most_scatter + cells.size[0], cells.centre[[np.argmin(cells.ln_count)]]
    middle = prior.linear_times(likeliest, prior.longest)[0]
    period = float(prior.ephemerides(likeliest)[1][0])
    middle = middle[windows.distance(middle) < period]
    offsets, periods = (x[:, None] for x in prior.ephemerides(cells.centre))
    times = offsets + periods * np.rint((middle - offsets) / periods)
    low = np.maximum(times.min(axis=0) - spare, middle - period / 2)
    high = np.minimum(times.max(axis=0) + spare, middle + period / 2)
    seen = windows.distance((low + high) / 2) < (high - low + duration) / 2
    step = min(duration / STEPS_PER_DURATION, prior.most_scatter / RESOLVED)
    return Slots.within_budget(low[seen], high[seen], step)
