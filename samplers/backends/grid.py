"""A coarse grid over the whole box, then finer ones where the mass is. It uses no random numbers."""

from __future__ import annotations

import math

import numpy as np

from ..box import Box
from ..diagnostics import kish
from ..lattice import lay_grid
from ..samples import WeightedSamples, group_deviations, group_evidence_error, normalised
from ..survey import Survey

SUBGRIDS = 8  # interleaved sets of columns, whose scatter is the discretisation error
FLATTENING = 0.8
HOPED_EFFICIENCY, POOR_EFFICIENCY = 0.6, 0.25


class Grid:
    """Refines until Kish's N_eff of the nodes is reached.

    Parameters
    ----------
    rows : int, optional
        Nodes in each column. By default they grow with the number of columns.
    """

    default_n_eff = 4000

    def __init__(
        self, box: Box, rng: np.random.Generator, *, rows: int | None = None, max_evaluations: int = 2_000_000
    ) -> None:
        self._box, self._rows, self._budget = box, rows, max_evaluations
        self._survey = Survey(box, lambda guide, count: lay_grid(guide, count // 16, 16)[0])
        self._efficiency = HOPED_EFFICIENCY

    def advance(self, n_eff: float) -> WeightedSamples:
        """Lay a grid that is worth `n_eff` independent draws."""
        box, survey = self._box, self._survey
        while True:
            nodes = max(min(1.05 * n_eff / self._efficiency, self._budget - box.n_eval), 128)
            rows = self._rows or max(round(math.sqrt(nodes / 12)), 6)
            columns = SUBGRIDS * math.ceil(nodes / rows / SUBGRIDS)
            points, ln_density = lay_grid(survey.guide, columns, rows, FLATTENING)
            weights, ln_total = normalised(box.log_normal(points) - ln_density)
            reached = kish(weights)
            if reached >= n_eff or box.n_eval >= self._budget:
                break
            self._efficiency = max(0.9 * reached / len(weights), self._efficiency / 2)
            if reached < POOR_EFFICIENCY * len(weights):
                points = lay_grid(survey.guide, 128, 16)[0]
                survey.add(points, box.log_normal(points))

        deviations = group_deviations(weights, np.repeat(np.arange(columns) % SUBGRIDS, rows))
        return WeightedSamples(
            points=box.from_normal(points),
            weights=weights,
            deviations=deviations,
            names=box.names,
            n_eff=reached,
            n_eval=box.n_eval,
            converged=reached >= n_eff,
            ln_evidence=ln_total - math.log(len(weights)),
            ln_evidence_error=group_evidence_error(deviations),
            diagnostics={"columns": columns, "rows": rows},
        )
