"""Warnings that the posterior itself calls for."""

from __future__ import annotations

import math

import numpy as np

from effpost.core.constants import SOLAR_AXIS
from effpost.core.posterior.posterior import SIGNIFICANT_SNR, Posterior
from effpost.core.priors.template import TemplatePrior
from effpost.core.warnings import CodedWarning

VALIDATED_SNR, VALIDATED_ROR, VALIDATED_AXIS = 1000, 0.3, 3.0  # how far the calibrations go
LEEWAY = 1.1  # on the SNR and on λ, so that noise does not carry a case at the limit over it
EDGE_DENSITY = 0.02  # per width; a Gaussian has that 2.4σ out
LIKELY_GRAZING, LIKELY_CONTACT = 0.1, 0.25  # probabilities that reach into the 68% interval
HIGH_ECCENTRICITY, FAR_TAIL = 0.6, 1e-3  # few small planets are known above this e
ORDINARY_BOOST = 1.8  # speed over a circular orbit's, either way; it needs only e = 0.53


def posterior_warnings(posterior: Posterior, prior: TemplatePrior) -> tuple[CodedWarning, ...]:
    """What a reader should know before using this posterior."""
    if posterior.upper_limit is not None:
        why = (
            f"below {SIGNIFICANT_SNR:g}"
            if posterior.snr < SIGNIFICANT_SNR
            else "which the search gives by chance"
        )
        found = [
            CodedWarning(
                "posterior",
                "no_significant_transit",
                f"No significant transit (SNR {posterior.snr:.1f}, {why}). Take this as "
                f"an upper limit: ror < {posterior.upper_limit:.4f} at 95%.",
            ),
            _against_bounds(posterior),
        ]
    else:
        found = [
            _against_bounds(posterior),
            _grazing(posterior, prior),
            _extreme_orbit(posterior, prior),
            _unvalidated(posterior, prior),
        ]
    return (*prior.notes, *filter(None, found))


def _against_bounds(posterior: Posterior) -> CodedWarning | None:
    ror = posterior.ror
    for side, bound in zip(("lower", "upper"), posterior.ror_range, strict=True):
        if bound > 0 and ror.pdf(bound) * ror.width > EDGE_DENSITY:
            return CodedWarning(
                "posterior",
                "ror_prior_edge",
                f"The posterior runs into the prior's {side} bound, ror = {bound:.4g}, so it depends on that "
                "bound; set it with --ror-range.",
            )
    return None


def _grazing(posterior: Posterior, prior: TemplatePrior) -> CodedWarning | None:
    if prior.allow_grazing or posterior.grazing_probability < LIKELY_GRAZING:
        return None
    return CodedWarning(
        "posterior",
        "grazing",
        f"The transit is grazing (b > 1 - ror) with probability {posterior.grazing_probability:.2f}, "
        "and the prior stops at b = 1. A larger, grazing planet may fit as well; try --allow-grazing.",
    )


def _extreme_orbit(posterior: Posterior, prior: TemplatePrior) -> CodedWarning | None:
    density, period = (float(np.median(posterior.draws[name])) for name in ("circular_density", "period"))
    speed = 2 * math.pi * SOLAR_AXIS * (density / period) ** (1 / 3)
    probability = float(prior.speed.cdf(math.log(speed)))
    least = float(np.quantile(posterior.draws["eccentricity"], 0.16))
    if least < HIGH_ECCENTRICITY and FAR_TAIL < probability < 1 - FAR_TAIL:
        return None
    boost = speed * prior.period / (2 * math.pi * prior.speed.typical_axis)
    if (
        least >= HIGH_ECCENTRICITY
        and posterior.components.own_orbits
        and abs(math.log(boost)) < math.log(ORDINARY_BOOST)
    ):
        return CodedWarning(
            "posterior",
            "lopsided_transit",
            f"The transit's shape, not its length, needs an eccentricity above {least:.2f}. Spots and trends "
            "also make a transit lopsided; look at the residuals, or set --eccentricity.",
        )
    needs = (
        f"needs an eccentricity above {least:.2f}"
        if least >= HIGH_ECCENTRICITY
        else "lies in the far tail of the prior"
    )
    return CodedWarning(
        "posterior",
        "extreme_orbit",
        f"The transit is {'short' if probability > 0.5 else 'long'} for this star and period: it {needs}. "
        f"A circular orbit needs a star of {density:.2g} solar densities; check its radius and the period.",
    )


def _unvalidated(posterior: Posterior, prior: TemplatePrior) -> CodedWarning | None:
    draws = posterior.draws
    touches = posterior.components.own_orbits and (
        np.mean(draws["semi_major_axis"] * (1 - draws["eccentricity"]) < 1 + draws["ror"]) > LIKELY_CONTACT
    )
    beyond = {
        "an orbit on which the planet would touch its star": touches,
        f"SNR above {VALIDATED_SNR}": posterior.snr > LEEWAY * VALIDATED_SNR,
        f"ror above {VALIDATED_ROR}": posterior.ror.quantile(0.16) > math.sqrt(LEEWAY) * VALIDATED_ROR,
        f"an orbit within {VALIDATED_AXIS:g} stellar radii": prior.speed.typical_axis < VALIDATED_AXIS,
    }
    named = [name for name, holds in beyond.items() if holds]
    text = f"This case is outside the validated range: {' and '.join(named)}."
    return CodedWarning("posterior", "outside_validated_range", text) if named else None
