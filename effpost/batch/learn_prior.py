"""The eccentricity prior of a finished run's planets."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from effpost.batch.candidates import locate
from effpost.batch.summary import read_rows, result_path
from effpost.core.errors import InputError
from effpost.core.fitting.result import Result
from effpost.core.priors.eccentricity import EccentricityPrior
from effpost.core.vetting.verdicts import PLANET
from effpost.core.warnings import coded
from effpost.output.result_file import read_result
from effpost.population.learned_prior import LearnedPrior, learn_eccentricity
from effpost.population.orbit_likelihood import OrbitDraws
from effpost.population.selection import WIDEST_PERIOD, not_planet_like_counted


def learn_prior(
    source: str | os.PathLike[str] | Iterable[Result],
    *,
    family: str | None = None,
    planet_like_only: bool = False,
    seed: int = 0,
) -> LearnedPrior:
    """Infer the eccentricity distribution of all planets from the fits of those that transit.

    Parameters
    ----------
    source : path, or iterable of Result
        The folder of ``effpost batch``, or results of `effpost.fit`. Fit them with a broad prior on e, such
        as the default.
    family : {"rayleigh", "beta"}, optional
        By default both, weighed by their evidence.
    planet_like_only : bool
        Leave out the targets with another verdict.
    seed : int

    Returns
    -------
    LearnedPrior
        Pass its ``prior`` to `effpost.fit` as `eccentricity`.
    """
    left_out: Counter[str] = Counter()
    doubtful: list[str] = []

    def planets() -> Iterator[OrbitDraws]:
        for number, result in enumerate(_results(source, left_out), 1):
            name = result.name or f"result {number}"
            verdict = result.vetting.verdict if result.vetting else PLANET
            if not result.converged:
                left_out["not_converged"] += 1
            elif result.period.width > WIDEST_PERIOD * result.folded.period:
                left_out["period_uncertain"] += 1  # the duration then says nothing of e
            elif planet_like_only and verdict != PLANET:
                left_out["not_planet_like"] += 1
            else:
                doubtful.extend([name] * (verdict != PLANET))
                yield OrbitDraws(
                    name=name,
                    period=result.folded.period,
                    star=result.star,
                    interim=EccentricityPrior.of(result.settings.eccentricity),
                    circular_density=result.draws["circular_density"],
                    eccentricity=result.draws["eccentricity"] if result.components.own_orbits else None,
                )

    learned = learn_eccentricity(planets(), family, seed)
    counted = [not_planet_like_counted(doubtful)] if doubtful else []
    return replace(learned, left_out=dict(left_out), warnings=coded([*counted, *learned.warnings]))


def _results(source: Any, left_out: Counter[str]) -> Iterator[Result]:
    if not isinstance(source, str | os.PathLike):
        for result in source if isinstance(source, Iterable) else [None]:
            if not isinstance(result, Result):
                raise InputError(
                    "learn_prior takes the folder of a batch, or a list of effpost.fit's results"
                )
            yield result
        return
    batch, _ = locate(source)
    if batch is None:
        raise InputError(
            f"{source} is not a batch; learning a prior needs each fit's star and priors, so give the --out "
            "folder of effpost batch"
        )
    for row in read_rows(batch):
        if row["status"] == "ok":
            yield read_result(batch / result_path(row["target"]))
        else:
            left_out[row["status"]] += 1
