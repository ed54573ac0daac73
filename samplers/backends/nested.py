"""dynesty's nested sampling over the box."""

from __future__ import annotations

import math
import warnings
from typing import Any

import dynesty
import numpy as np
from numpy.typing import NDArray

from ..box import Box
from ..diagnostics import kish
from ..driver import OptionError
from ..samples import WeightedSamples, normalised
from ..target import Floats

N_EFF_PER_LIVE_POINT = 3.4
FEWEST_LIVE_POINTS = 25  # for each parameter
RESAMPLINGS = 40


class Nested:
    """Adds runs, and merges them, until Kish's N_eff is reached.

    Parameters
    ----------
    live_points : int, optional
        For each run. By default, as many as should reach N_eff in one.
    dlogz : float
        A run stops when its live points could add less than this to ln evidence.
    """

    default_n_eff = 2500

    def __init__(
        self,
        box: Box,
        rng: np.random.Generator,
        *,
        live_points: int | None = None,
        dlogz: float = 0.2,
        max_evaluations: int = 1_000_000,
    ) -> None:
        if live_points is not None and live_points < 4 * box.ndim:
            raise OptionError(f"dynesty needs at least {4 * box.ndim} live points")
        self._box, self._rng, self._live, self._dlogz, self._budget = (
            box,
            rng,
            live_points,
            dlogz,
            max_evaluations,
        )
        self._runs: list[Any] = []
        self._cut_short = False

    def advance(self, n_eff: float) -> WeightedSamples:
        """Continue until the merged runs are worth `n_eff` independent draws."""
        while True:
            reached = 0.0
            if self._runs:
                merged = (
                    self._runs[0] if len(self._runs) == 1 else dynesty.utils.merge_runs(self._runs, False)
                )
                weights = normalised(merged.logwt)[0]
                reached = kish(weights)
                if reached >= n_eff or self._box.n_eval >= self._budget:
                    break
            enough = math.ceil((n_eff - reached) / N_EFF_PER_LIVE_POINT)
            self._run(self._live or max(enough, FEWEST_LIVE_POINTS * self._box.ndim))

        first = np.cumsum([0] + [run.nlive for run in self._runs])
        strand = np.concatenate(
            [run.samples_id + start for run, start in zip(self._runs, first, strict=False)]
        )
        strand = strand[np.argsort(np.concatenate([run.logl for run in self._runs]), kind="stable")]
        return WeightedSamples(
            points=self._box.from_unit(merged.samples),
            weights=weights,
            deviations=_strand_deviations(merged.logl, strand, self._rng),
            names=self._box.names,
            n_eff=reached,
            n_eval=self._box.n_eval,
            converged=reached >= n_eff and not self._cut_short,
            ln_evidence=float(merged.logz[-1]),
            ln_evidence_error=float(merged.logzerr[-1]),
            diagnostics={"live_points": int(first[-1]), "runs": len(self._runs)},
            messages=("Nested sampling stopped before it reached the peak.",) if self._cut_short else (),
        )

    def _run(self, live: int) -> None:
        box = self._box
        with warnings.catch_warnings():
            warnings.simplefilter(
                "ignore"
            )  # of plateaus, which it handles, and of the budget, which is reported
            sampler = dynesty.NestedSampler(
                lambda unit: box.log_unit(unit[None])[0],
                lambda unit: unit,
                box.ndim,
                nlive=live,
                bound="multi",
                sample="unif",
                enlarge=1.4,
                bootstrap=0,
                update_interval=3 * live,  # refitting the ellipsoids costs more than the calls it saves
                first_update={"min_ncall": 2 * live, "min_eff": 60},
                rstate=self._rng,
            )
            calls = max(self._budget - box.n_eval, 1)
            sampler.run_nested(dlogz=self._dlogz, maxcall=calls, print_progress=False, save_bounds=False)
        self._cut_short |= box.n_eval >= self._budget
        self._runs.append(sampler.results)


def _strand_deviations(ln_likelihood: Floats, strand: NDArray[np.int64], rng: np.random.Generator) -> Floats:
    """Resample whole strands, each the history of one live point (Higson et al. 2018).

    That captures both where the points fell and the unknown volumes between them.
    """
    count, size = strand.max() + 1, len(strand)
    last = np.zeros(count, np.int64)
    np.maximum.at(last, strand, np.arange(size))

    def weights(copies: Floats) -> Floats:
        alive = np.cumsum(np.bincount(last, copies, size)[::-1])[::-1]
        shrink = copies[strand] / (alive + 1)
        ln_volume = np.r_[0, np.cumsum(np.log1p(-shrink))[:-1]]
        return normalised(ln_likelihood + ln_volume + np.log(shrink + 1e-300))[0]

    resampled = np.array([weights(c) for c in rng.multinomial(count, np.full(count, 1 / count), RESAMPLINGS)])
    return (resampled - resampled.mean(axis=0)) / math.sqrt(RESAMPLINGS - 1)
