"""The joint posterior of the planet, the star and the orbit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from effpost.core.arrays import Floats, Ints
from effpost.core.constants import EARTH_RADII_PER_SOLAR
from effpost.core.likelihood.geometry import describe, speed_table
from effpost.core.likelihood.space import by_name, columns_of
from effpost.core.posterior.distribution import Distribution
from effpost.core.posterior.mixture import Components, Mixture
from effpost.core.posterior.times import FittedTimes
from effpost.core.priors.bands import numbered
from effpost.core.priors.radius import RadiusPrior
from effpost.core.priors.speed import circular_density
from effpost.core.priors.template import TemplatePrior
from effpost.core.sampling import Sobol
from effpost.core.timing.search import LN_SIGNIFICANT
from effpost.core.warnings import CodedWarning

DRAWS = 4096
SIGNIFICANT_SNR = 5.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Posterior:
    """What `EffectiveLikelihood.rebuild` returns.

    Attributes
    ----------
    ror, ror_squared : Distribution
        The radius ratio, and its square λ.
    draws : mapping of str to (4096,) array
        Equal-weight draws of everything, jointly. docs/outputs.md lists the names.
    ror_range : (float, float)
        The bounds of the prior on ror.
    ror_mc_error : mapping of str to float
        Monte Carlo error of each quantile of ror.
    ln_evidence : float or None
        Against no transit.
    snr : float
        Matched-filter SNR of the best template.
    best : mapping of str to float
        That template, named as in `draws`. Its epoch is its mid-transit.
    warnings : tuple of str
        Each also has a `code` and a `stage`.
    times : FittedTimes or None
        Each transit's time, if the period or timing offsets were fitted.
    """

    ror: Distribution
    ror_squared: Distribution
    draws: Mapping[str, Floats]
    ror_range: tuple[float, float]
    ror_mc_error: Mapping[str, float]
    ln_evidence: float | None
    snr: float
    best: Mapping[str, float]
    components: Components
    warnings: tuple[CodedWarning, ...] = ()
    times: FittedTimes | None = None

    @property
    def area(self) -> Distribution:
        """Another name for `ror_squared`."""
        return self.ror_squared

    @property
    def upper_limit(self) -> float | None:
        """The 95% upper limit on ror if no transit is detected, and otherwise None."""
        by_chance = self.times is not None and self.times.ln_significance < LN_SIGNIFICANT
        return float(self.ror.quantile(0.95)) if self.snr < SIGNIFICANT_SNR or by_chance else None

    @property
    def radius_earth(self) -> Distribution | None:
        """The planet's radius in Earth radii; None if the star has no radius."""
        return self.marginal("radius_earth") if "radius_earth" in self.draws else None

    @property
    def impact(self) -> Distribution:
        """The impact parameter."""
        return self.marginal("impact")

    @property
    def grazing_probability(self) -> float:
        """Probability that the planet never lies wholly on the star, b > 1 − ror."""
        return float(np.mean(self.draws["closest_approach"] > 1 - self.draws["ror"]))

    def marginal(self, name: str) -> Distribution:
        """The posterior of the column `name` of `draws`, in that column's unit."""
        if name not in self.draws:
            raise KeyError(f"This fit has no draws of {name!r}. It has: {', '.join(self.draws)}")
        return self.ror if name == "ror" else Distribution.of_draws(self.draws[name])


def mix(parts: Components, prior: TemplatePrior, size: RadiusPrior) -> tuple[Mixture, Floats | None]:
    """Apply the prior on the planet's size.

    A prior on the absolute radius needs each component's star, so the levels that drew them are returned too.
    """
    if not size.shape.absolute:
        return Mixture(parts, size), None
    levels = Sobol(4, 1, np.random.default_rng(0)).points(0, len(parts.mean))[:, 0]
    levels = levels[np.argsort(np.argsort(parts.mean))]
    typical = np.sqrt(np.clip(np.maximum(parts.mean, parts.sigma), size.low**2, size.high**2))
    return Mixture(
        parts, size, planets(parts, np.arange(len(levels)), typical, prior, levels)["stellar_radius"]
    ), levels


def draw_jointly(
    parts: Components,
    mixture: Mixture,
    star_levels: Floats | None,
    prior: TemplatePrior,
    size: RadiusPrior,
    order: Ints,
    rng: np.random.Generator,
) -> tuple[dict[str, Floats], Ints]:
    """Draw a template, λ given the template, and the star and orbit given the speed that those imply.

    The draws are stratified, so their quantiles are much closer to the posterior's than independent ones'
    would be. They come out sorted by the `order` of their components, which are returned too.
    """
    unit = Sobol(6, 1, rng).points(0, DRAWS)[:, 0]
    unit = unit[np.argsort(unit[:, 0])]
    by_size = np.argsort(parts.mean)
    which = by_size[
        np.minimum(np.searchsorted(np.cumsum(mixture.weights[by_size]), unit[:, 0]), len(by_size) - 1)
    ]
    sequence = np.argsort(order[which] * DRAWS + np.arange(DRAWS))
    which, unit = which[sequence], unit[sequence]
    ror = np.sqrt(mixture.component_quantile(which, unit[:, 1]))
    draws = planets(parts, which, ror, prior, unit[:, 2:] if star_levels is None else star_levels[which])
    stellar_radius = draws.pop("stellar_radius")
    draws["ln_prior_ror"] = ln_prior = size.ln_pdf(np.clip(ror, size.low, size.high), stellar_radius)
    if prior.star.radius is not None:
        scale = stellar_radius * EARTH_RADII_PER_SOLAR
        draws |= {"radius_earth": ror * scale, "ln_prior_radius": ln_prior - np.log(scale)}
        draws["stellar_radius"] = stellar_radius
    return {name: np.ascontiguousarray(values) for name, values in draws.items()}, which


def planets(
    parts: Components, which: Ints, ror: Floats, prior: TemplatePrior, levels: Floats | None = None
) -> dict[str, Floats]:
    """What the components `which` say of planets of these sizes, by name.

    With (n, 4) uniform `levels`, whatever they leave open of the orbit and the star is drawn too.
    """
    assert parts.period is not None
    points, period, speed = parts.points[which], parts.period[which], prior.speed
    eta, speeds = by_name(points, parts.names), speed_table(speed, parts.own_orbits)
    closest, ln_speed, _, b, *orbit = describe(points, columns_of(parts.names), ror, speeds)
    u1, u2 = prior.limb_darkening.transform(np.column_stack([eta.limb_level_1, eta.limb_level_2])).T
    draws = {
        "ror": ror,
        "impact": np.minimum(b, 1 + speed.grazing * ror)
        if parts.own_orbits
        else speed.impact(ln_speed, closest, ror),
        "closest_approach": closest,
        "tau_hours": 48 * np.sqrt(np.maximum(1 - closest**2, 0)) * np.exp(-ln_speed),
        "duration_hours": 24 * np.exp(eta.ln_duration),
        "epoch_offset": parts.offset[which],
        "period": period,
        "u1": u1,
        "u2": u2,
        "circular_density": circular_density(ln_speed, period),
    }
    for band, uncertain in enumerate(prior.bands.dilution.tolist()):
        if (prior.bands.host_share[band] != 1).any():
            quantile = eta[numbered("dilution_level", uncertain)] if uncertain >= 0 else np.zeros(len(ror))
            draws[numbered("dilution", band)] = 1 - prior.bands.share_at(band, quantile)
    if levels is not None and parts.own_orbits:
        draws["stellar_radius"] = speed.stellar_radius(orbit[0], levels[:, 2])
    elif levels is not None:
        *orbit, draws["stellar_radius"] = speed.orbit_and_star(ln_speed, period, levels)
    elif not parts.own_orbits:
        return draws
    draws["semi_major_axis"], e_sin, e_cos = orbit
    draws["eccentricity"] = e = np.hypot(e_sin, e_cos)
    draws["omega"] = np.where(e > 0, np.degrees(np.arctan2(e_sin, e_cos)) % 360, 90.0)
    return draws
