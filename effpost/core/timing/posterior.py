"""The posterior of the transit times under a bank of templates, and the trial times that stand for it.

The likelihood of any template is an integral over transit times. A few dozen weighted trials, drawn from this
posterior, do that integral for all templates near the bank. Each trial is a fold like any other, so λ stays
analytic and every backend runs as it does on an exact ephemeris.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from effpost.core.arrays import Floats, Ints
from effpost.core.fold.windows import Windows
from effpost.core.timing.bank import Bank
from effpost.core.timing.linear import LinearLikelihood
from effpost.core.timing.offsets import RESOLVED, OffsetLikelihood, Slots
from effpost.core.timing.prior import SCATTER, Cells, TimingPrior
from effpost.core.timing.refinement import Likelihood, refine, systematic

_OFFSET_DRAWS = 768  # they fix each transit's mean time to 4% of its error
_BALANCING = 6  # rounds; each takes about half of what is left of the templates' errors
STEPS_PER_DURATION = 16
_SPARE_RANGE, _SPARE_STEPS = 0.25, 2  # beyond a transit's earliest and latest draw, which are some 3σ out
_FINEST_ZOOM = 4  # times that sit on one node say only that the step is too long, not by how much


@dataclass(frozen=True, eq=False)
class Trials:
    """Sets of transit times, with the prior probability that each stands for.

    Attributes
    ----------
    times : (trials, transits) array
        Days from the given epoch, increasing. Some may be far from any data.
    ln_weight, epoch_offset, period : (trials,) arrays
        The last two in days.
    """

    times: Floats
    ln_weight: Floats
    epoch_offset: Floats
    period: Floats


class TimingPosterior:
    """Explores the times from `cells`, with offsets if `slots` are given.

    Attributes
    ----------
    cells : Cells
    ln_evidence : (templates,) array
        Each template's likelihood with the times marginalised.
    weights : (templates,) array
        Each template's probability.
    given : (cells, templates) array
        Each cell's probability given each template.
    """

    def __init__(
        self, windows: Windows, prior: TimingPrior, bank: Bank, cells: Cells, slots: Slots | None
    ) -> None:
        self.prior, self.bank, self.slots = prior, bank, slots
        self._rng = np.random.default_rng(
            0
        )  # fixed, since a likelihood must not change with a sampler's seed
        self.likelihood: Likelihood = (
            OffsetLikelihood(windows, prior, bank, slots) if slots else LinearLikelihood(windows, prior, bank)
        )
        self.cells, self._ln_likelihood = refine(cells, self.likelihood, self._rng)
        self.given, self.ln_evidence = _normalised(self._ln_likelihood + prior.ln_mass(self.cells)[:, None])
        self.weights = _normalised(self.ln_evidence * (not bank.from_posterior))[0]

    @property
    def best(self) -> Floats:
        """The (1, 3) point where the likelihood is highest, among those that the prior allows."""
        return self.cells.centre[
            np.argmax(self.given @ self.weights * np.exp(-self.cells.ln_count), keepdims=True)
        ]

    @cached_property
    def offset_draws(self) -> tuple[Ints, Floats, Floats]:
        """Equal-weight draws with offsets: their cells, (n, slots) times, and (n, templates) ln L."""
        assert isinstance(self.likelihood, OffsetLikelihood)
        joint = (self.given * self.weights).T.ravel()
        template, cell = np.divmod(systematic(joint, _OFFSET_DRAWS, self._rng), len(self.cells))
        return cell, *self.likelihood.draw(self.cells.centre[cell], template, self._rng)

    def typical_times(self) -> Floats:
        """Times to fold at: the best linear ones, or a draw, which aligns noise no more than the truth."""
        if self.slots:
            return self.offset_draws[1][_OFFSET_DRAWS // 2]
        return self.prior.linear_times(self.best, self.bank.half_length)[0]

    def narrowed_slots(self) -> Slots | None:
        """Slots that hold just this posterior, with steps that resolve it."""
        if not self.slots:
            return None
        (cell, times, _), old = self.offset_draws, self.slots
        spare = _SPARE_RANGE * np.ptp(times, axis=0) + _SPARE_STEPS * old.step
        sharpest = min(np.quantile(times.std(axis=0), 0.1), np.median(self.cells.centre[cell, SCATTER]))
        step = min(
            max(sharpest / RESOLVED, old.step / _FINEST_ZOOM),
            self.weights @ self.bank.duration / STEPS_PER_DURATION,
        )
        first, last = times.min(axis=0), times.max(axis=0)
        low, high, halfway = first - spare, last + spare, (last[:-1] + first[1:]) / 2
        return Slots.within_budget(
            np.maximum(low, np.r_[-np.inf, halfway]), np.minimum(high, np.r_[halfway, np.inf]), float(step)
        )

    def trials(self, count: int) -> Trials:
        """Up to `count` trials, spread evenly over what they say of the depth and the duration."""
        if self.slots:
            cell, times, ln_likelihood = self.offset_draws
            probability = np.full(len(cell), 1 / len(cell))
        else:
            cell, ln_likelihood, probability = (
                np.arange(len(self.cells)),
                self._ln_likelihood,
                self.given @ self.weights,
            )
        ln_gain = ln_likelihood - self.ln_evidence
        belongs, ln_density = _normalised((ln_gain + np.log(self.weights + 1e-300)).T)
        offset, period = self.prior.ephemerides(self.cells.centre[cell])
        depth = offset if self.bank.depth is None else self.bank.depth @ belongs
        order = _serpentine(self.bank.duration @ belongs, depth, probability, math.isqrt(count))
        chosen, repeats = np.unique(
            order[systematic(probability[order], count, self._rng)], return_counts=True
        )
        ln_weight = np.log(repeats / count) - ln_density[chosen]
        # The bank's likelihoods are known exactly, so the weights are nudged until the trials reproduce them.
        for _ in range(_BALANCING):
            ln_excess = _normalised(ln_gain[chosen] + ln_weight[:, None])[1]
            ln_weight += np.log(np.exp(-np.clip(ln_excess, -2, 2)) @ belongs[:, chosen])
        centre = self.cells.centre[cell[chosen]]
        times = times[chosen] if self.slots else self.prior.linear_times(centre, 2 * self.bank.half_length)
        return Trials(times, ln_weight, offset[chosen], period[chosen])

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """(templates, count, 3) points given each template, spread evenly within their cells."""
        order = np.lexsort(self.cells.centre.T)
        cell = np.array([order[systematic(given[order], count, rng)] for given in self.given.T])
        return self.cells.centre[cell] + self.cells.size * (
            rng.random((*cell.shape, len(self.cells.size))) - 0.5
        )


def _normalised(ln_values: Floats) -> tuple[Floats, Floats]:
    """exp(`ln_values`) scaled to sum to one along the first axis, and ln of the sums that they had."""
    top = ln_values.max(axis=0)
    values = np.exp(np.maximum(ln_values - top, -200))
    total = values.sum(axis=0)
    return values / total, top + np.log(total)


def _serpentine(across: Floats, along: Floats, weight: Floats, strips: int) -> Ints:
    """An order that runs up and down `along`, within strips of `across` that have equal weight."""
    order, strip = np.argsort(across), np.empty(len(across), np.int64)
    strip[order] = (np.cumsum(weight[order]) - weight[order] / 2) / weight.sum() * strips
    return np.lexsort((np.where(strip % 2, -along, along), strip))
