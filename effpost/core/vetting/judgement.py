"""The evidence for each rival of the planet, and one verdict."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from effpost.core.fold.folded import FoldedTransit
from effpost.core.posterior.posterior import Posterior
from effpost.core.priors.template import TemplatePrior
from effpost.core.vetting import rivals
from effpost.core.vetting.depths import Depths
from effpost.core.vetting.eclipses import Eclipses
from effpost.core.vetting.planet_limits import brightest_occultation
from effpost.core.vetting.rivals import DETECTION_SNR, Finding
from effpost.core.vetting.verdicts import BINARY, NOTHING, PLANET, SINGLE
from effpost.core.warnings import CodedWarning


@dataclass(frozen=True, eq=False)
class Vetting:
    """Whether the signal looks like a planet's. A faint background binary does too, and is not excluded.

    Attributes
    ----------
    verdict : {"planet-like", "eclipsing binary", "single event", "not significant"}
    reason : str
    odd_even_sigma : float
        How far odd and even transits differ in depth; 0 without one of each.
    secondary_sigma, secondary_phase, secondary_depth : float
        The strongest second dip: its significance, periods after the transit, and relative flux. Without
        data at any other phase they are 0, None and None.
    occultation_limit : float or None
        The deepest dip that this planet could cause at that phase, in relative flux.
    ln_bayes : mapping of str to float
        ln of each rival's evidence over the planet's; 0 where the data cannot tell. ``no_signal`` is None
        from a backend that gives no evidence.
    eclipses : Eclipses or None
        The measurements. None for a fit of a fold, which is judged by its significance and size alone.
    """

    verdict: str
    reason: str
    odd_even_sigma: float
    secondary_sigma: float
    secondary_phase: float | None
    secondary_depth: float | None
    occultation_limit: float | None
    ln_bayes: Mapping[str, float | None]
    eclipses: Eclipses | None

    def summary(self) -> dict[str, Any]:
        """All but the measurements, as plain values."""
        plain = {name: value for name, value in vars(self).items() if name != "eclipses"}
        return plain | {"ln_bayes": dict(self.ln_bayes)}


def vet(
    posterior: Posterior, folded: FoldedTransit, prior: TemplatePrior, eclipses: Eclipses | None
) -> tuple[Vetting, tuple[CodedWarning, ...]]:
    """Judge a fit, at the period that it used. Returns the vetting, and the warnings that it calls for."""
    none = Depths(np.empty(0, np.int64), np.empty(0), np.empty(0))
    transits, excess = (eclipses.transits, eclipses.excess) if eclipses else (none, 1.0)
    period = eclipses.period if eclipses else folded.period
    undiluted = posterior.best["ror"] ** 2 * (1 - posterior.best.get("dilution", 0.0))
    depth = max(float(transits.means()[0][0]) if len(transits) else undiluted, np.finfo(float).eps)
    limits = {
        dip: depth * brightest_occultation(posterior.draws, prior.star, dip.phase)
        for dip in (eclipses.second_dips if eclipses else ())
    }
    dip = rivals.strongest(limits)
    single, parity = rivals.single_event(transits), rivals.odd_even(transits, depth, period)
    second = rivals.second_dip(limits, transits, period)
    size = rivals.oversize(posterior, folded, prior, excess)
    # A second eclipse is itself in the null scatter, and must not hide the first.
    snr = posterior.snr / (1.0 if second.fault else excess)
    if single.fault:
        verdict, reason = SINGLE, single.fault
    elif snr < DETECTION_SNR:
        scaled = " after allowing for the null scatter" * (posterior.snr >= DETECTION_SNR)
        verdict, reason = NOTHING, f"The SNR is {snr:.1f}{scaled}, below {DETECTION_SNR:g}."
    elif posterior.upper_limit is not None:
        verdict, reason = NOTHING, f"The search over transit times finds an SNR of {snr:.1f} in noise too."
    elif faults := [finding.fault for finding in (second, parity, size) if finding.fault]:
        verdict, reason = BINARY, " ".join(faults)
    else:
        verdict, reason = PLANET, " ".join(_untested(eclipses)) or "No test speaks against a planet."

    ln_bayes = {"no_signal": None if posterior.ln_evidence is None else -float(posterior.ln_evidence)}
    ln_bayes |= {
        name: float(x) for found in (single, parity, second, size) for name, x in found.ln_bayes.items()
    }
    vetting = Vetting(
        verdict=verdict,
        reason=reason,
        odd_even_sigma=parity.sigma,
        secondary_sigma=second.sigma,
        secondary_phase=dip.phase if dip else None,
        secondary_depth=dip.mean[0] if dip else None,
        occultation_limit=float(limits[dip]) if dip else None,
        ln_bayes=ln_bayes,
        eclipses=eclipses,
    )
    return vetting, tuple(_warnings(verdict, parity, second))


def _warnings(verdict: str, *findings: Finding) -> Iterator[CodedWarning]:
    if verdict == BINARY:
        sentence = "The signal looks like an eclipsing binary's, so do not take this radius for a planet's."
        yield CodedWarning("vetting", "eclipsing_binary", sentence)
        yield from (finding.alias for finding in findings if finding.alias)
    elif verdict == SINGLE:
        sentence = "One event makes the signal; the other transits lack it. Check the period and the epoch."
        yield CodedWarning("vetting", "single_event", sentence)


def _untested(eclipses: Eclipses | None) -> Iterator[str]:
    if eclipses is None:
        yield "Only the significance and the size were tested; the other tests need the light curve."
        return
    if len(np.unique(eclipses.transits.number % 2)) < 2:
        yield "Odd and even transits could not be compared."
    if not any(dip.trials == 1 for dip in eclipses.second_dips):
        yield "No data cover phase 0.5."
