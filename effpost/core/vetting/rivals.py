"""One test for each rival of the planet."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from effpost.core.checks.profile import Profile
from effpost.core.fold.folded import FoldedTransit
from effpost.core.likelihood.template import transit_cells
from effpost.core.posterior.posterior import Posterior
from effpost.core.priors.template import TemplatePrior
from effpost.core.special import log_ndtr
from effpost.core.vetting.depths import Depths, ln_mean_likelihood
from effpost.core.vetting.eclipses import SecondDip
from effpost.core.vetting.large_body import ln_large_over_planet
from effpost.core.vetting.planet_limits import LARGEST_PLANET, largest_ror
from effpost.core.warnings import CodedWarning

# These were set on real stars; docs/vetting.md has the rates that they give.
DETECTION_SNR = 5.5
FALSE_ALARM = 1e-3  # of the test of odd and even depths, and of the search for a second dip
DECISIVE = math.log(100)  # Jeffreys's word for a Bayes factor of 100
OVERSIZE_PROBABILITY = 0.84  # that the body is larger than any planet
LIKELY = math.log(OVERSIZE_PROBABILITY / (1 - OVERSIZE_PROBABILITY))  # the same, as ln of the odds
_NOTABLE = 0.05  # the false-alarm probability below which a dip at phase 0.5 is reported before a deeper bump
_ALIAS_SIGMA = 3.0  # two depths this near are taken as equal, in naming another period
_ROUGH_DEPTH = 0.05  # of a dip that was masked, and so measured without the transit's shape


class Finding(NamedTuple):
    """A test's `ln_bayes`, its significance, why it fails the planet, and another period that would not."""

    ln_bayes: dict[str, float]
    sigma: float = 0.0
    fault: str = ""
    alias: CodedWarning | None = None


def single_event(transits: Depths) -> Finding:
    """The rival: a dip in any one of the transits, and none in the others."""
    if len(transits) < 2:
        return Finding({"single_event": 0.0})
    each = np.maximum(transits.depth / transits.error, 0)
    ln_bayes = np.logaddexp.reduce(each**2 / 2) - math.log(len(each)) - max(transits.snr, 0) ** 2 / 2
    best = int(each.argmax())
    rest = transits[np.arange(len(each)) != best]
    mean, error = rest.means()
    if not (ln_bayes > DECISIVE and each[best] > DETECTION_SNR > mean[0] / error[0]):
        return Finding({"single_event": ln_bayes})
    fault = (
        f"Transit {transits.number[best]} has an SNR of {each[best]:.1f}, and the other {len(rest)} "
        f"together {mean[0] / error[0]:.1f}."
    )
    return Finding({"single_event": ln_bayes}, fault=fault)


def odd_even(transits: Depths, depth: float, period: float) -> Finding:
    """The rivals: either parity shallower by any share of the depth, and either parity empty."""
    parity = transits.number % 2
    if len(np.unique(parity)) < 2:
        return Finding({"odd_even": 0.0, "twice_period": 0.0})
    mean, error = transits.means(parity)
    difference, spread = float(mean[1] - mean[0]), float(np.hypot(*error))
    sigma, each = abs(difference) / spread, np.maximum(mean / error, 0)
    together = max(float(mean @ error**-2), 0) ** 2 / np.sum(error**-2)
    ln_bayes = {
        "odd_even": ln_mean_likelihood(difference, spread, -2 * depth, 2 * depth) + sigma**2 / 2,
        "twice_period": np.logaddexp(*each**2 / 2) - math.log(2) - together / 2,
    }
    if math.log(2) + log_ndtr(-sigma) > math.log(FALSE_ALARM):
        return Finding(ln_bayes, sigma)
    even, odd = 1e6 * mean
    fault = f"Odd and even transits are {odd:.0f} and {even:.0f} ppm deep, {sigma:.1f} sigma apart."
    sentence = (
        "Every other transit is missing, so this may be a planet at twice the period; "
        f"fit {2 * period:.7g} d{', with the epoch one period later' * (difference > 0)}."
    )
    alias = CodedWarning("vetting", "twice_the_period", sentence) if each.min() < _ALIAS_SIGMA else None
    return Finding(ln_bayes, sigma, fault, alias)


def strongest(limits: Mapping[SecondDip, float]) -> SecondDip | None:
    """The dip that is least likely by chance, or else just the most significant.

    `limits` holds each dip with the deepest occultation possible there. One that is deeper comes first.
    """
    too_deep = [dip for dip in limits if _ln_false_alarm(dip, limits[dip]) < math.log(FALSE_ALARM)]
    if unlikely := too_deep or [dip for dip in limits if _ln_false_alarm(dip, 0.0) < math.log(_NOTABLE)]:
        return min(unlikely, key=lambda dip: _ln_false_alarm(dip, 0.0))
    return max(limits, key=lambda dip: dip.mean[0] / dip.mean[1], default=None)


def _ln_false_alarm(dip: SecondDip, limit: float) -> float:
    """ln of the chance of so deep a dip from a planet whose occultation is `limit` deep.

    Half of the allowance goes to phase 0.5, and half to all the others together.
    """
    depth, error = dip.mean
    return float(max(log_ndtr((limit - depth) / error), dip.ln_coincidence) + math.log(2 * dip.trials))


def second_dip(limits: Mapping[SecondDip, float], transits: Depths, period: float) -> Finding:
    """The rivals: a second dip of any depth up to the transit's, and one of the same depth at phase 0.5.

    The planet's own has any depth up to its limit, in relative flux.
    """
    ln_bayes, found, alias = {"second_dip": 0.0, "half_period": 0.0}, strongest(limits), None
    if found is None or not len(transits):
        return Finding(ln_bayes)
    (first,), (first_error,) = transits.means()
    terms = []
    for dip, limit in limits.items():
        depth, error = dip.mean
        of_planet = np.logaddexp(ln_mean_likelihood(depth, error, 0.0, limit), dip.ln_coincidence)
        of_star = ln_mean_likelihood(depth, error, 0.0, max(first, depth, 2 * limit))
        terms.append(of_star - of_planet - math.log(2 * dip.trials))
        if dip.trials == 1:
            apart = (depth - first) / math.hypot(error, first_error, _ROUGH_DEPTH * first)
            ln_bayes["half_period"] = -(apart**2) / 2 - of_planet
            if abs(apart) < _ALIAS_SIGMA < depth / error:
                sentence = (
                    "The dip at phase 0.5 is about as deep as the transit, so this may be a planet at half "
                    f"the period; fit {period / 2:.7g} d."
                )
                alias = CodedWarning("vetting", "half_the_period", sentence)
    ln_bayes["second_dip"] = np.logaddexp.reduce(terms)
    (depth, error), limit = found.mean, limits[found]
    if _ln_false_alarm(found, limit) > math.log(FALSE_ALARM):
        return Finding(ln_bayes, depth / error)
    fault = (
        f"A second dip at phase {found.phase:.3f} is {1e6 * depth:.0f} ppm deep ({depth / error:.1f} sigma); "
        f"a planet there could lose {1e6 * limit:.0f} ppm at most."
    )
    return Finding(ln_bayes, depth / error, fault, alias)


def oversize(posterior: Posterior, folded: FoldedTransit, prior: TemplatePrior, excess: float) -> Finding:
    """The rival: a body too large for a planet, whether it crosses the star or grazes it."""
    largest, spread = largest_ror(posterior.draws, prior.star)
    best = posterior.best
    centre = Profile.of(transit_cells(folded, prior, best), folded.step, best["duration_hours"] / 24).centre
    ln_bayes = {
        "large_body": ln_large_over_planet(folded, best, centre, prior.speed, largest, spread, excess)
    }
    radius = posterior.draws.get("radius_earth")
    if radius is not None and np.mean(radius > LARGEST_PLANET) > OVERSIZE_PROBABILITY:
        fault = f"At {np.median(radius):.0f} Earth radii it is too large for a planet."
    elif ln_bayes["large_body"] > LIKELY:
        fault = "Its depth and shape favour a body too large for a planet; a grazing giant is less likely."
    else:
        fault = ""
    return Finding(ln_bayes, fault=fault)
