"""The population's eccentricity distribution, inferred from its planets' posteriors."""

from __future__ import annotations

import math
from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betainc, ndtr, ndtri, softmax

from effpost.core.arrays import Floats
from effpost.core.errors import InputError
from effpost.core.fitting.settings import Settings
from effpost.core.fitting.summary_text import as_table, as_warning, measured
from effpost.core.posterior.distribution import Distribution
from effpost.core.posterior.posterior import DRAWS
from effpost.core.priors.eccentricity import EDGES, EccentricityPrior
from effpost.core.warnings import CodedWarning, coded
from effpost.population.diagnostics import MOST_VARIANCE
from effpost.population.orbit_likelihood import ECCENTRICITY, OrbitDraws, OrbitLikelihood
from effpost.population.sampling import Chain, find_mode, in_chunks, sample

FEWEST_PLANETS = 30  # below this the learned prior is mostly its own prior
BROAD, LEAST_BROAD = 0.5, 0.01  # an interim prior must hold this much above this eccentricity
OUTLIER_CHANCE = 0.01  # that any planet of a population which the model describes is called an outlier
SCAN_POINTS = 64


@dataclass(frozen=True)
class _Family:
    """A distribution of e. Its `parameters` map (n, count) uniform levels of their priors to values."""

    names: tuple[str, ...]
    parameters: Callable[[Floats], Floats]
    below: Callable[..., Floats]

    def mass(self, points: Floats) -> Floats:
        """(n, e bins) probability, at points where each prior is a standard normal."""
        values = self.parameters(ndtr(points))
        mass = np.maximum(np.diff(self.below(*values.T[:, :, None]), axis=1), 0)
        return mass / mass.sum(axis=1, keepdims=True)


# σ is uniform from 0.002, half a bin of e, to 1. a and b are log-uniform over 0.1 to 10 and 0.5 to 500.
FAMILIES = {
    "rayleigh": _Family(
        ("sigma",), lambda u: 0.002 + 0.998 * u, lambda sigma: -np.exp(-0.5 * (EDGES / sigma) ** 2)
    ),
    "beta": _Family(
        ("a", "b"),
        lambda u: np.array([0.1, 0.5]) * np.power([100.0, 1000.0], u),
        lambda a, b: betainc(a, b, EDGES),
    ),
}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class LearnedPrior:
    """What `effpost.learn_prior` returns.

    Attributes
    ----------
    prior : EccentricityPrior
        For the `eccentricity` of `effpost.fit`: the distribution, averaged over the families and the
        posterior of their parameters.
    draws : mapping of str to (4096,) array
        Rayleigh's ``sigma`` and the beta distribution's ``a`` and ``b``, each given its own family, and the
        ``mean_eccentricity`` over both.
    families : mapping
        Each one's probability, its parameters' quantiles, and its ln evidence over the interim priors.
    variance : float
        The Monte Carlo variance of ln L.
    """

    prior: EccentricityPrior
    draws: Mapping[str, Floats]
    families: Mapping[str, Mapping[str, Any]]
    planets: int
    left_out: Mapping[str, int]
    variance: float
    converged: bool
    warnings: tuple[CodedWarning, ...]

    def summary(self) -> dict[str, Any]:
        """The figures that ``effpost learn-prior --json`` prints, as plain values."""
        return {
            "name": self.prior.name,
            "mean_eccentricity": Distribution.of_draws(self.draws["mean_eccentricity"]).summary(),
            "families": dict(self.families),
            "fitted": self.planets,
            "left_out": dict(self.left_out),
            "likelihood_variance": self.variance,
            "converged": self.converged,
            "warnings": list(self.warnings),
            "warning_codes": [warning.code for warning in self.warnings],
        }

    def __repr__(self) -> str:
        return "\n".join([as_text(self.summary()), *map(as_warning, self.warnings)])


def as_text(s: Mapping[str, Any]) -> str:
    """A summary for the terminal, without its warnings."""
    rows = [("", "median", "68%", "95% interval"), ("mean eccentricity", *measured(s["mean_eccentricity"]))]
    for family, found in s["families"].items():
        rows += [(f"{family}: {name}", *measured(q)) for name, q in found["parameters"].items()]
    shares = ", ".join(f"{family} {found['probability']:.0%}" for family, found in s["families"].items())
    reasons = ", ".join(f"{count} {reason.replace('_', ' ')}" for reason, count in s["left_out"].items())
    return (
        f"Eccentricities of {s['fitted']} planets{f' (left out: {reasons})' * bool(reasons)}\n\n"
        f"{as_table(rows)}\n\nThe learned prior weighs the families by their evidence: {shares}\n"
        f"Monte Carlo variance of ln L {s['likelihood_variance']:.2g}"
    )


def learn_eccentricity(
    planets: Iterable[OrbitDraws], family: str | None = None, seed: int = 0
) -> LearnedPrior:
    """Fit one family, or both and weigh them by their evidence."""
    if family not in (None, *FAMILIES):
        raise InputError(f"family (--family): {family!r} is unknown; use {' or '.join(FAMILIES)}")
    run = Settings(seed=seed)
    names, likelihoods, interims = [], [], {}
    for planet in planets:
        if not np.array_equal(planet.interim.edges, EDGES):
            raise InputError(
                f"{planet.name} was fitted with circular orbits, so its draws say nothing of eccentricity; "
                "run effpost reweight with --eccentricity uniform first"
            )
        names.append(planet.name)
        likelihoods.append(OrbitLikelihood(planet))
        interims[planet.interim.name] = planet.interim.mass
    if not likelihoods:
        raise InputError("no converged fit is left to learn from; give a batch with fitted planets")
    data, transit = (np.array([getattr(one, part) for one in likelihoods]).T for part in ("data", "transit"))

    def ln_ratios(mass: Floats) -> Floats:
        return np.log(np.maximum(mass @ data, 1e-300) / np.maximum(mass @ transit, 1e-300))

    fits = {name: _fit(FAMILIES[name], ln_ratios, run) for name in ([family] if family else FAMILIES)}
    chains, draws, masses = zip(*fits.values(), strict=True)
    shares = softmax([chain.ln_evidence for chain in chains])
    mass = shares @ np.array(masses)
    means = np.array([found["mean_eccentricity"] for found in draws])
    which = np.random.default_rng(run.seed).choice(len(shares), DRAWS, p=shares)
    variance = sum(one.variance(mass) for one in likelihoods)
    return LearnedPrior(
        prior=EccentricityPrior(f"learned, mean {mass @ ECCENTRICITY:.3g}", EDGES, mass),
        draws=dict(ChainMap({"mean_eccentricity": means[which, np.arange(DRAWS)]}, *draws)),
        families={
            name: _described(FAMILIES[name], *fits[name][:2]) | {"probability": share}
            for name, share in zip(fits, shares.tolist(), strict=True)
        },
        planets=len(names),
        left_out={},
        variance=variance,
        converged=all(chain.converged for chain in chains),
        warnings=coded(
            [
                *_cautions(interims, dict(zip(names, ln_ratios(mass), strict=True)), variance),
                *(warning for chain in chains for warning in chain.warnings),
            ]
        ),
    )


def _fit(
    family: _Family, ln_ratios: Callable[[Floats], Floats], run: Settings
) -> tuple[Chain, dict[str, Floats], Floats]:
    """The chain, the named draws, and the posterior mean of each bin's probability."""
    count = len(family.names)

    def log_posterior(points: Floats) -> Floats:
        ln_prior = -0.5 * ((points**2).sum(axis=1) + count * math.log(2 * math.pi))
        return ln_ratios(family.mass(points)).sum(axis=1) + ln_prior

    starts = ndtri(np.random.default_rng(run.seed).random((SCAN_POINTS, count)))
    mode = find_mode(log_posterior, starts[np.argmax(in_chunks(log_posterior, starts))])
    chain = sample(log_posterior, mode, run.backend, run.seed)
    masses = family.mass(chain.points)
    draws = dict(zip(family.names, family.parameters(ndtr(chain.points)).T, strict=True))
    return chain, draws | {"mean_eccentricity": masses @ ECCENTRICITY}, masses.mean(axis=0)


def _described(family: _Family, chain: Chain, draws: Mapping[str, Floats]) -> dict[str, Any]:
    quantiles = {name: Distribution.of_draws(values).summary() for name, values in draws.items()}
    return {
        "parameters": {name: quantiles[name] for name in family.names},
        "mean_eccentricity": quantiles["mean_eccentricity"],
        "ln_evidence": chain.ln_evidence,
    }


def _cautions(
    interims: Mapping[str, Floats], ln_ratios: Mapping[str, float], variance: float
) -> Iterator[CodedWarning]:
    if len(ln_ratios) < FEWEST_PLANETS:
        yield CodedWarning(
            "population",
            "few_planets",
            f"{len(ln_ratios)} planets say little of the eccentricity distribution; a prior learned from "
            "them mostly repeats the family's own.",
        )
    if variance > MOST_VARIANCE:
        yield CodedWarning(
            "population",
            "likelihood_variance",
            f"The Monte Carlo variance of ln L is {variance:.1f}, and should be well below 1. Run effpost "
            "reweight with --eccentricity beta, which is nearer most populations, and learn from that.",
        )
    for name, interim in interims.items():
        if interim[ECCENTRICITY > BROAD].sum() < LEAST_BROAD:
            yield CodedWarning(
                "population",
                "interim_prior_narrow",
                f"The fits' own prior, {name}, all but excludes e above {BROAD:g}, so their draws cannot "
                "show such orbits; learn from a batch fitted with --eccentricity uniform or beta.",
            )
    # By Markov's inequality, a planet of the population has a likelihood ratio below r with a chance under r.
    least = math.log(OUTLIER_CHANCE / len(ln_ratios))
    if outliers := sorted((name for name, x in ln_ratios.items() if x < least), key=ln_ratios.__getitem__):
        yield CodedWarning(
            "population",
            "eccentricity_outliers",
            f"The durations of {len(outliers)} planets ({', '.join(outliers[:5])}) do not fit the learned "
            "distribution, and widen it; check their stars and whether they are planets.",
        )
