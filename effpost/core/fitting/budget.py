"""A bound on the cost of a fit: where the sampler would stall, a coarser answer that says so.

A strong signal that the model cannot match, such as a grazing binary's, drives the posterior into a thin
corner of the prior, where no proposal covers it. Multiplying the noise opens that corner up.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from effpost.core import clock
from effpost.core.fitting.inference import infer
from effpost.core.fitting.result import Result
from effpost.core.fitting.settings import Settings
from effpost.core.fold.folded import FoldedTransit
from effpost.core.likelihood.layout import STRONG_SNR
from effpost.core.posterior.effective import EffectiveLikelihood
from effpost.core.posterior.warnings import VALIDATED_ROR
from effpost.core.sampling import Progress
from effpost.core.vetting.verdicts import BINARY
from effpost.core.warnings import CodedWarning

# Points for one attempt, and the same counted in usual points' cost, which is about 30 µs. A usual fit takes
# 4,000 points and a strong one 20,000. Work is counted, not timed, so that a seed gives one answer.
FULL_BUDGET, SHORT_BUDGET = (150_000, 500_000), (20_000, 130_000)
OFFSETS_BUDGET = (75_000, 200_000)  # the search for timing offsets has taken the rest
_USUAL_ENTRIES = 150_000  # of M, whose products cost as much as the rest of a point; measured on real fits
_USUAL_TEMPLATES = 2  # for a point, at most; one whose size will not settle takes up to eight
LAST_POINTS = 10_000  # the last attempt ends there, converged or not
# The SNRs that a signal is reduced to, in turn. At the last, no template has its own orbit.
COARSE_SNR, COARSEST_SNR = 100.0, 0.9 * STRONG_SNR
# The most transits that get offsets unasked, which take about 10 ms each. A binary's are fewer, but more
# than the 300 of KOI-984.01, since timing variations can smear a planet into a binary's shape.
MOST_TRANSITS, MOST_ECLIPSES = 1000, 400


class _Spent(Exception):
    pass


class _Meter:
    """Stands in for `progress`, and stops the run when its budget is spent."""

    def __init__(
        self, budget: tuple[int, int], likelihood: EffectiveLikelihood, progress: Progress | None
    ) -> None:
        cost = 1 + likelihood._layout.model.M.size / _USUAL_ENTRIES
        self._most, self._progress = min(budget[0], budget[1] / cost), progress
        self._likelihood, self._before = likelihood, likelihood.n_eval

    def __call__(self, points: int) -> None:
        if self._progress:
            self._progress(points)
        if max(points, (self._likelihood.n_eval - self._before) / _USUAL_TEMPLATES) > self._most:
            raise _Spent


def infer_within_budget(
    likelihood: EffectiveLikelihood,
    settings: Settings,
    progress: Progress | None = None,
) -> Result:
    """`infer`, at a bounded cost. A caller who has chosen how to sample gets just that, whatever it costs."""
    chosen = settings.backend_options or settings.n_eff or settings.precision
    if chosen or settings.backend != Settings.backend:
        return infer(likelihood, settings, progress)
    started, layout = clock.wall(), likelihood._layout
    if layout.typical_ror > VALIDATED_ROR:
        budget = SHORT_BUDGET
    elif layout.times and layout.times.slots:
        budget = OFFSETS_BUDGET
    else:
        budget = FULL_BUDGET
    with suppress(_Spent):
        return infer(likelihood, settings, _Meter(budget, likelihood, progress))

    result, factor, spent = None, layout.snr / COARSE_SNR, likelihood.n_eval
    if factor > 1:
        noisier = _with_noise_times(factor, likelihood)
        try:
            result = infer(noisier, settings, _Meter(SHORT_BUDGET, noisier, progress))
        except _Spent:
            spent += noisier.n_eval
    if result is None:
        factor = max(layout.snr / COARSEST_SNR, 1.0)
        capped = replace(settings, backend_options={"max_evaluations": LAST_POINTS})
        result = infer(_with_noise_times(factor, likelihood), capped, progress)
    timings = {**result.seconds, "inference": clock.wall() - started}
    result = replace(result, n_eval=result.n_eval + spent, seconds=timings, settings=settings)
    return _in_true_noise(result, likelihood.folded, factor) if factor > 1 else result


def can_afford_offsets(linear: Result) -> bool:
    """Whether a fit with timing offsets may follow this one."""
    most = MOST_ECLIPSES if linear.vetting and linear.vetting.verdict == BINARY else MOST_TRANSITS
    return "noise_factor" not in linear.diagnostics and (linear.transit_count or 0) <= most


def _with_noise_times(factor: float, likelihood: EffectiveLikelihood) -> EffectiveLikelihood:
    return EffectiveLikelihood(_scaled(likelihood.folded, factor**-2), likelihood.prior)


def _scaled(folded: FoldedTransit, weight: float) -> FoldedTransit:
    times, bands = folded.times, tuple(_scaled(band, weight) for band in folded.bands)
    if times is not None:
        windows = replace(times.windows, y=weight * times.windows.y, M=weight * times.windows.M)
        times = replace(times, windows=windows)
    return replace(folded, y=weight * folded.y, M=weight * folded.M, bands=bands, times=times)


def _in_true_noise(result: Result, folded: FoldedTransit, factor: float) -> Result:
    """The coarse posterior, with the SNR and the evidence that its best template has in the real data."""
    snr, ln_evidence = factor * result.snr, result.ln_evidence
    gain = (snr**2 - result.snr**2) / 2
    warning = CodedWarning(
        "sampling",
        "coarse_posterior",
        f"The posterior was too thin to sample in the usual time, so this is a coarser one, for noise "
        f"{factor:.1f} times the real noise. Its error bars are wider than the data allow. "
        "To sample in full, however long that takes, give --n-eff 2500.",
    )
    times = result.times
    if times is not None:
        times = replace(times, ln_significance=times.ln_significance + gain)
    return replace(
        result,
        folded=folded,
        times=times,
        snr=snr,
        ln_evidence=None if ln_evidence is None else ln_evidence + gain,
        diagnostics={**result.diagnostics, "noise_factor": factor},
        warnings=(warning, *result.warnings),
    )
