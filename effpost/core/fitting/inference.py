"""From a likelihood to a result, on any backend."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from effpost.core import clock, sampling
from effpost.core.fitting.result import Result
from effpost.core.fitting.settings import Settings, options_as_input
from effpost.core.posterior.effective import EffectiveLikelihood
from effpost.core.posterior.posterior import Posterior
from effpost.core.sampling import Progress
from effpost.core.warnings import CodedWarning

GENEROUS_MARGIN = 60.0  # in ln posterior; five times the usual
JUDGED = ("q16", "q50", "q84")  # the quantiles that a requested precision applies to


def infer(likelihood: EffectiveLikelihood, settings: Settings, progress: Progress | None = None) -> Result:
    """Sample and rebuild. If the posterior touches what the set-up dropped, do it again with less dropped."""
    started = clock.wall()
    samples, posterior = _sample(likelihood, settings, progress)
    if likelihood._layout.touches_pruned(posterior.draws):
        spent = likelihood.n_eval
        likelihood = EffectiveLikelihood(likelihood.folded, likelihood.prior, margin=GENEROUS_MARGIN)
        likelihood.n_eval += spent
        samples, posterior = _sample(likelihood, settings, progress)
    return assemble(likelihood, samples, posterior, settings, started)


def assemble(
    likelihood: EffectiveLikelihood,
    samples: sampling.WeightedSamples,
    posterior: Posterior,
    settings: Settings,
    started: float,
) -> Result:
    """Join a posterior to the diagnostics of the run that began at the `clock.wall` `started`."""
    diagnostics = {"tau_int": samples.n_eval / samples.n_eff, **samples.diagnostics}
    if samples.ln_evidence_error is not None:
        diagnostics["ln_evidence_error"] = samples.ln_evidence_error
    warnings = list(posterior.warnings)
    if not samples.converged:
        advice = "Do not rely on this posterior; try another --backend, or a larger max_evaluations."
        text = " ".join(["The run did not converge.", *samples.messages, advice])
        warnings.insert(0, CodedWarning("sampling", "not_converged", text))
    inherited: dict[str, Any] = vars(replace(posterior, warnings=tuple(warnings)))
    return Result(
        **inherited,
        n_eff=float(samples.n_eff),
        n_eval=likelihood.n_eval,
        converged=bool(samples.converged),
        diagnostics=diagnostics,
        seconds={"read": 0.0, "prepare": 0.0, "inference": clock.wall() - started},
        settings=settings,
        star=likelihood.prior.star,
        mission=likelihood.prior.mission,
        folded=likelihood.folded,
    )


def _sample(
    likelihood: EffectiveLikelihood, settings: Settings, progress: Progress | None
) -> tuple[sampling.WeightedSamples, Posterior]:
    rebuilt: dict[sampling.WeightedSamples, Posterior] = {}

    def posterior_of(samples: sampling.WeightedSamples) -> Posterior:
        if samples not in rebuilt:
            rebuilt.clear()
            rebuilt[samples] = likelihood.rebuild(samples, linear=settings.linear, seed=settings.seed)
        return rebuilt[samples]

    def shortfall(samples: sampling.WeightedSamples) -> float:
        posterior = posterior_of(samples)
        return max(posterior.ror_mc_error[q] for q in JUDGED) / (
            posterior.ror.width * (settings.precision or 1)
        )

    with options_as_input():
        samples = sampling.run(
            settings.backend,
            likelihood,
            seed=settings.seed,
            n_eff=settings.n_eff,
            shortfall=shortfall if settings.precision else None,
            progress=progress,
            **settings.backend_options,
        )
    return samples, posterior_of(samples)
