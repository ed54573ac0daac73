"""Adaptive importance sampling with scrambled Sobol points and defensive tails."""

from __future__ import annotations

import math

import numpy as np

from ..box import Box
from ..diagnostics import kish, pareto_k
from ..samples import WeightedSamples, group_deviations, group_evidence_error, normalised
from ..sobol import Sobol
from ..survey import Survey, sobol_placer

REPLICATES = 16  # independent scrambles, whose scatter is the Monte Carlo error
WORST_PARETO_K = 0.7
HARMLESS_WEIGHT = 0.005  # k̂ knows no scale: it can be large when even the largest weight is nothing
HOPED_EFFICIENCY, POOR_EFFICIENCY = 0.85, 0.3
MOST_REFITS = 4


class Importance:
    """Fits a proposal to the posterior, then draws from it until Kish's N_eff is reached."""

    default_n_eff = 2500

    def __init__(self, box: Box, rng: np.random.Generator, *, max_evaluations: int = 1_000_000) -> None:
        self._box, self._rng, self._budget = box, rng, max_evaluations
        self._survey = Survey(box, sobol_placer(box.ndim, rng))
        self._refits = 0
        self._restart()

    def _restart(self) -> None:
        self._sobol = Sobol(self._box.ndim + 1, REPLICATES, self._rng)
        self._points = np.empty((0, self._box.ndim))
        self._ln_target, self._ln_guide = np.empty(0), np.empty(0)

    def advance(self, n_eff: float) -> WeightedSamples:
        """Continue until the sample is worth `n_eff` independent draws."""
        wanted = n_eff / HOPED_EFFICIENCY
        while True:
            self._extend(wanted)
            weights, ln_total = normalised(self._ln_target - self._ln_guide)
            reached, k = kish(weights), pareto_k(weights)
            reliable = k < WORST_PARETO_K or weights.max() < HARMLESS_WEIGHT
            if (reliable and reached >= n_eff) or self._box.n_eval + 8 * REPLICATES > self._budget:
                break
            if reached < POOR_EFFICIENCY * len(weights) and self._refits < MOST_REFITS:
                self._survey.add(self._points, self._ln_target)
                self._refits += 1
                self._restart()
            else:
                wanted = len(weights) * min(1.05 * n_eff / reached, 4) if reliable else 1.5 * len(weights)

        messages = [] if reliable else [f"A few points carry the importance sample (Pareto k = {k:.2f})."]
        deviations = group_deviations(weights, np.arange(len(weights)) % REPLICATES)
        return WeightedSamples(
            points=self._box.from_normal(self._points),
            weights=weights,
            deviations=deviations,
            names=self._box.names,
            n_eff=reached,
            n_eval=self._box.n_eval,
            converged=bool(reliable and reached >= n_eff),
            ln_evidence=ln_total - math.log(len(weights)),
            ln_evidence_error=group_evidence_error(deviations),
            diagnostics={"pareto_k": k, "largest_weight": float(weights.max())},
            messages=tuple(messages),
        )

    def _extend(self, wanted: float) -> None:
        have, each = len(self._points) // REPLICATES, max(wanted / REPLICATES, 8)
        block = 2 ** (int(math.log2(each)) - 1)  # Sobol points are balanced in runs of a power of two
        affordable = have + max((self._budget - self._box.n_eval) // REPLICATES, 0)
        each = max(min(block * math.ceil(each / block), affordable), 8)
        if each > have:
            guide = self._survey.guide
            points = guide.place(self._sobol.points(have, each).reshape(-1, self._box.ndim + 1))
            self._points = np.concatenate([self._points, points])
            self._ln_target = np.r_[self._ln_target, self._box.log_normal(points)]
            self._ln_guide = np.r_[self._ln_guide, guide.log_pdf(points)]
