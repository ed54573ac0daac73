"""The planets of ``effpost simulate``: a few chosen ones, or what a search finds in a known population."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from effpost.core.arrays import Floats
from effpost.core.constants import EARTH_RADII_PER_SOLAR
from effpost.core.inputs.ephemeris import central_hours
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.inputs.star import Star
from effpost.core.priors.stellar import StellarPrior
from effpost.validation.simulator.simulate import Simulation, simulate
from effpost.validation.simulator.system import scaled_axis

LISTED = {"radius": (1.0, 0.03), "mass": (1.0, 0.04), "teff": (5772.0, 80.0)}  # every host, in the catalogue
SUN = Star(radius=LISTED["radius"], mass=LISTED["mass"], teff=LISTED["teff"])
# d²f / dR dP ∝ R^alpha P^beta, with `rate` planets per star in the two ranges. All orbits are circular.
TRUTH: dict[str, Any] = {
    "rate": 0.3,
    "alpha": -1.5,
    "beta": -0.5,
    "period_range": (3.0, 20.0),
    "radius_range": (1.5, 4.0),
}
ALL_RADII = (0.8, 6.0)  # the planets do not stop at the edges of the range
QUARTERS, NOISE = 3, 400e-6  # in one cadence
THRESHOLD = 7.1  # the SNR of a detection, as in Kepler's pipeline
LAW = (0.40, 0.26)  # the survey's limb darkening
_STARS_AVERAGED, _IMPACTS = 200, 20  # in the completeness, which they give to about 1%


class Host(NamedTuple):
    """A star's light curve, and the planets in it."""

    curve: LightCurve
    planets: list[Simulation]


def showcase(seed: int) -> Iterator[Host]:
    """Four years of a faint planet in red noise; then two quarters of a hot Jupiter and its small sibling."""
    faint = simulate(ror=0.02, impact=0.4, period=44.2, snr=12, red=100e-6, star=SUN, seed=seed)
    yield Host(faint.curve, [faint])
    giant = simulate(ror=0.11, impact=0.5, period=3.52, white=600e-6, segments=2, star=SUN, seed=seed + 1)
    small = simulate(ror=0.03, impact=0.2, period=8.13, into=giant.curve, star=SUN)
    yield Host(small.curve, [giant, small])


def detections(stars: int, seed: int) -> Iterator[Host]:
    """The planets of `TRUTH` that transit and pass a search, each as if it were alone with its star."""
    rng, alpha = np.random.default_rng(seed), TRUTH["alpha"]
    share = np.ptp(np.power(TRUTH["radius_range"], alpha + 1)) / np.ptp(np.power(ALL_RADII, alpha + 1))
    count = rng.poisson(stars * TRUTH["rate"] / share)
    periods = _power_law(TRUTH["beta"], TRUTH["period_range"], rng.random(count))
    sizes, host = _power_law(alpha, ALL_RADII, rng.random(count)), StellarPrior(SUN).draw(rng, count)
    impacts = rng.random(count) * scaled_axis(host["density"] * periods**2, 1.0)  # for a uniform cos i
    for n in np.flatnonzero(impacts < 1):
        planet = simulate(
            ror=sizes[n] / EARTH_RADII_PER_SOLAR / host["radius"][n],
            impact=impacts[n],
            period=periods[n],
            star=Star(radius=host["radius"][n], density=host["density"][n], limb_darkening=LAW),
            white=NOISE,
            segments=QUARTERS,
            seed=int(rng.integers(2**31)),
        )
        # Detection depends on the data alone, as a pipeline's does.
        inside = abs(planet.ephemeris.phase(planet.curve.time)[1]) < _box_days(periods[n]) / 2
        if (1 - planet.curve.flux[inside]).sum() > THRESHOLD * NOISE * np.sqrt(inside.sum()):
            yield Host(planet.curve, [planet])


def completeness() -> dict[str, Floats]:
    """The chance that a planet transits and passes that search, as `effpost.read_completeness` takes it."""
    shortest, longest = TRUTH["period_range"]
    period, radius = (
        x.ravel() for x in np.meshgrid(np.geomspace(shortest, longest, 8), np.geomspace(0.3, 30, 61))
    )
    host = StellarPrior(SUN).draw(np.random.default_rng(0), _STARS_AVERAGED)
    axis = scaled_axis(host["density"] * period[:, None] ** 2, 1.0)
    # A small planet blocks ror² of the mean intensity along its chord, which has a closed form.
    half_chord, (u1, u2) = np.sqrt(1 - ((np.arange(_IMPACTS) + 0.5) / _IMPACTS) ** 2), LAW
    intensity = 1 - u1 - u2 + (u1 + 2 * u2) * np.pi / 4 * half_chord - u2 * 2 / 3 * half_chord**2
    blocked = (radius[:, None] / EARTH_RADII_PER_SOLAR / host["radius"]) ** 2 / (np.pi * axis)
    mean_deficit = blocked[..., None] * half_chord * intensity / (1 - u1 / 3 - u2 / 6)
    cadences = len(simulate(ror=0, segments=QUARTERS).curve)
    snr = mean_deficit * (np.sqrt(cadences * period / _box_days(period)) / NOISE)[:, None, None]
    found = (ndtr(snr - THRESHOLD).mean(axis=2) / axis).mean(axis=1)
    return {"period": period, "radius": radius, "completeness": found}


def _box_days(period: Any) -> Any:
    """The search's box, which holds the whole transit of nearly every star."""
    return 1.15 * central_hours(period) / 24


def _power_law(exponent: float, limits: tuple[float, float], level: Floats) -> Floats:
    """Quantiles of x^exponent between the limits."""
    low, high = np.power(limits, exponent + 1)
    return (low + level * (high - low)) ** (1 / (exponent + 1))
