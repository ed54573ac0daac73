"""The transit times that a template is tried at: a row of epochs, or draws of an uncertain ephemeris."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.fold.folded import FoldedTransit
from effpost.core.fold.windows import IN_TIME_ORDER
from effpost.core.likelihood.resolution import Resolution
from effpost.core.likelihood.shifts import Shifts, packed, shift_data
from effpost.core.sampling import kish
from effpost.core.timing.bank import Bank
from effpost.core.timing.linear import LinearLikelihood
from effpost.core.timing.posterior import TimingPosterior, Trials
from effpost.core.timing.prior import LN_PERIOD, TIME, Cells
from effpost.core.timing.search import UncertainTimes

WORTH_A_ZOOM = 0.4  # scan again if less than this share of the durations, epochs or trials is left
MISMATCH = 0.01  # the share of ln L that a scan's best template may lose against the very best
_STALE_MISMATCH = 0.1  # and that it may lose on offsets which were found with trapezoids
# Trials for a linear ephemeris, and where more varies between them: the offsets, the orbit's prior, or in
# noise the dip itself. docs/validation.md holds the result against brute force.
LINEAR_TRIALS, VARIED_TRIALS, _FEWEST_TRIALS = 32, 128, 8
_MOST_ENTRIES = 300_000  # of all trials' M; a template then costs some 50 µs
_UNRESOLVED = 0.6  # slots are tried again while their step shrinks by more than this factor
_AVERAGED, _EPOCH_CELLS = 6, 14  # periods in a sharp transit's fold, and cells either side in its epoch's sum


@dataclass(frozen=True, eq=False)
class Scanned:
    """What a scan of templates made of some trials.

    Attributes
    ----------
    score, hopeful : (templates,) arrays
        The log posterior below the best, and the most that it could be nearby.
    by_shift : (templates, shifts) array
        Each trial's share of each template's likelihood.
    bank : callable
        Makes a bank of draws from the scan's posterior.
    """

    shifts: Shifts
    score: Floats
    hopeful: Floats
    by_shift: Floats
    bank: Callable[[], Bank]


@dataclass(frozen=True, eq=False)
class EpochTrials:
    """Of an even tiling of the epoch's prior, the epochs within `slack` days of any of `epochs`.

    A `sharp` transit fits at only one. `ln_gain` is added to every weight.
    """

    folded: FoldedTransit
    epochs: Floats
    slack: float
    fine: Resolution
    sharp: bool
    ln_gain: float = 0.0
    mismatch = MISMATCH

    def shifts(self, cell: float, half_length: float, most: int, sides: int = 1) -> Shifts:
        """The data at up to `most` trials, for templates with these cells, in days, and `sides`."""
        window, epochs = self.folded.epoch_window, self.epochs
        covered = 2 * self.slack + np.minimum(np.diff(epochs), 2 * self.slack).sum()
        count = math.ceil(2 * window / max(self.fine.shift, min(covered, 2 * window) / most))
        spacing = 2 * window / count
        slack = self.slack + spacing / 2
        first, last = np.clip(
            (np.array([epochs[0] - slack, epochs[-1] + slack]) + window) / spacing, 0, count - 1
        )
        offset = (np.arange(int(first), int(last) + 1) + 0.5) * spacing - window
        after = np.searchsorted(epochs, offset)
        distance = np.minimum(
            *(abs(offset - epochs[np.clip(i, 0, len(epochs) - 1)]) for i in (after - 1, after))
        )
        offset = offset[distance <= max(slack, distance.min())]
        y, M = shift_data(self.folded, offset, cell, half_length, sides)
        ln_weight, period = (
            np.full(len(offset), x) for x in (self.ln_gain - math.log(count), self.folded.period)
        )
        return Shifts(offset, period, ln_weight, y, M, float(cell), spacing)

    def narrowed(self, scan: Scanned, margin: float) -> tuple[EpochTrials, bool]:
        """Those within `margin` of the best log posterior, and whether another scan would tell no more."""
        likely = (np.exp(scan.hopeful)[:, None] * scan.by_shift).max(axis=0) > math.exp(2 - margin)
        likely[np.argmax(scan.by_shift[np.argmax(scan.score)])] = True
        epochs, slack = scan.shifts.offset[likely], scan.shifts.spacing
        if self.sharp:  # the scan's templates are too far apart for their epochs to overlap
            epochs, slack = (
                np.array([(epochs[0] + epochs[-1]) / 2]),
                np.ptp(epochs) / 2 + slack + self.fine.shift,
            )
        settled = scan.shifts.spacing < 2 * self.fine.shift or likely.mean() > WORTH_A_ZOOM
        return replace(self, epochs=epochs, slack=slack), bool(settled)


@dataclass(frozen=True, eq=False)
class TimeTrials:
    """Draws from the `posterior` of uncertain times, or before there is one, the search's."""

    folded: FoldedTransit
    times: UncertainTimes
    coupling: FoldedTransit | None
    detected: bool
    posterior: TimingPosterior | None = None

    @classmethod
    def of(cls, folded: FoldedTransit, detected: bool) -> TimeTrials:
        """The first trials of a fold with uncertain times."""
        assert folded.times is not None
        return cls(folded, folded.times, _coupling(folded), detected)

    @property
    def mismatch(self) -> float:
        """The share of ln L within which a scan on these trials cannot rank templates."""
        return _STALE_MISMATCH if self.times.slots and not self.posterior else MISMATCH

    def shifts(self, cell: float, half_length: float, most: int, sides: int = 1) -> Shifts:
        """As `EpochTrials.shifts`."""
        half, bands = math.ceil(half_length / cell) + 1, len(self.folded.parts)
        varied = self.times.slots or self.times.prior.one_transit or not self.detected
        affordable = max(2 * _MOST_ENTRIES // (half * sides) ** 2, _FEWEST_TRIALS)
        trials = self._trials(min(VARIED_TRIALS if varied else LINEAR_TRIALS, most, affordable))
        y, M = self.times.windows.sum(trials.times, cell, half, sides, bands)
        M = packed(M)
        if self.coupling:
            M += shift_data(self.coupling, np.zeros(1), cell, half_length, sides)[1]
        return Shifts(trials.epoch_offset, trials.period, trials.ln_weight, y, M, float(cell), 0.0)

    def narrowed(self, scan: Scanned, margin: float) -> tuple[TimeTrials, bool]:
        """Trials drawn again with the scan's templates, and whether the last ones were good already."""
        weight = np.exp(scan.score) @ scan.by_shift
        settled = kish(weight) > WORTH_A_ZOOM * kish(np.exp(scan.score) @ np.sqrt(scan.by_shift))
        found = self.times.explore(scan.bank())
        times = self.times.narrowed(found)
        if times.slots and found.slots:
            settled = settled and bool(self.posterior) and times.slots.step > _UNRESOLVED * found.slots.step
        return replace(self, times=times, posterior=found), settled

    def as_one_fold(self, bank: Bank) -> tuple[FoldedTransit, float]:
        """A fold that stands for all linear ephemerides of a sharp transit, and the ln weight that it lacks.

        The period's posterior is then too narrow to move with the template, so to first order marginalising
        it only smears the fold: y and M are averaged over a few periods, each at its best epoch.
        """
        found, prior, windows = self.times.explore(bank), self.times.prior, self.times.windows
        order = np.argsort(found.cells.centre[:, LN_PERIOD], kind="stable")
        below = np.cumsum((found.given @ found.weights)[order])
        points = found.cells.centre[order[below.searchsorted((np.arange(_AVERAGED) + 0.5) / _AVERAGED)]]
        seen = found.typical_times()
        seen = seen[windows.distance(seen) <= max(windows.distance(seen).min(), bank.half_length / 2)]
        offset, period = (x[:, None] for x in prior.ephemerides(points))
        points[:, TIME] += np.mean((seen - offset + period / 2) % period - period / 2, axis=1)
        y, M = _summed(self.folded, np.sort(prior.linear_times(points, self.times.half_length).ravel()))
        coupling = np.array([part.M for part in self.coupling.parts]) if self.coupling else 0.0
        folded = self.folded.with_data(y / _AVERAGED, M / _AVERAGED + coupling)

        size, likelihood = found.cells.size, LinearLikelihood(windows, prior, bank)
        around = points + np.arange(-_EPOCH_CELLS, _EPOCH_CELLS + 1)[:, None, None] * size * (
            np.arange(3) == TIME
        )
        cells = Cells(around.reshape(-1, 3), size, np.zeros(around.size // 3))
        likelihood.prepare(cells)
        smeared = likelihood(cells.centre).reshape(*around.shape[:2], -1).mean(axis=1)
        ln_evidence = np.logaddexp.reduce(smeared) + math.log(size[TIME] / (2 * folded.epoch_window))
        return folded, float(np.median(found.ln_evidence - ln_evidence))

    def _trials(self, count: int) -> Trials:
        return self.posterior.trials(count) if self.posterior else self.times.trials


def coupling_norms(folded: FoldedTransit, bank: Bank) -> Floats:
    """(templates,) parts of hᵀMh that couple one transit to another, which the windows leave out.

    They are large where the noise repeats at the planet's period, as a secondary eclipse does.
    """
    if (coupling := _coupling(folded)) is None:
        return np.zeros(len(bank.duration))
    edges = folded.step * np.arange(len(folded.y) + 1) - folded.half_width
    known = bank.step * np.arange(len(bank.integrals)) - bank.half_length
    h = np.diff([np.interp(edges, known, integral) for integral in bank.integrals.T]) / folded.step
    M = np.tensordot(bank.shares**2, [part.M for part in coupling.parts], 1)
    return np.sum(h @ M * h, axis=1)


def _coupling(folded: FoldedTransit) -> FoldedTransit | None:
    """What couples one transit to another hardly depends on their times, so every trial gets the fold's."""
    assert folded.times is not None
    if folded.times.windows.M.shape[1] == 1:
        return None
    y, M = _summed(folded, folded.times.folded_at)
    return folded.with_data(0 * y, np.array([part.M for part in folded.parts]) - M)


def _summed(folded: FoldedTransit, times: Floats) -> tuple[Floats, Floats]:
    """Each band's y and M on the fold's own cells, for transits at these times."""
    assert folded.times is not None
    y, M = folded.times.windows.sum(
        times[None], folded.step, len(folded.y) // 2, IN_TIME_ORDER, len(folded.parts)
    )
    return y[0], M[0]
