"""What papers report beside the radius, worked out for each draw (Winn 2010, "Transits and occultations")."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.constants import AU_PER_SOLAR_RADIUS, SOLAR_AXIS, SOLAR_TEFF
from effpost.core.inputs.star import Star
from effpost.core.priors.stellar import StellarPrior

DERIVED = (
    "depth_ppm",
    "total_duration_hours",
    "inclination",
    "semi_major_axis_au",
    "insolation",
    "equilibrium_temperature",
)
_RINGS = 10  # of the star behind the planet; they give the depth to 1 part in 1,000


def derived_draws(draws: Mapping[str, Floats], star: Star, period: float) -> dict[str, Floats]:
    """Those of `DERIVED` that this star allows: the au need its radius, and the last two its temperature.

    Parameters
    ----------
    draws : mapping of str to (n,) array
        A posterior's.
    star : Star
    period : float
        Days. It gives a/R★ to the earliest result files, which lack that.

    Returns
    -------
    dict of str to (n,) array
        docs/outputs.md gives their units and conventions.
    """
    ror, closest, e = (draws[name] for name in ("ror", "closest_approach", "eccentricity"))
    boost = 1 + e * np.sin(np.radians(draws["omega"]))
    axis = draws.get("semi_major_axis")
    if axis is None:
        axis = SOLAR_AXIS * np.cbrt(draws["circular_density"] * period**2) * np.sqrt(1 - e**2) / boost
    latus = axis * (1 - e**2)
    distance = latus / boost
    found = {
        "semi_major_axis": axis,
        "depth_ppm": 1e6 * blocked_light(ror, closest, draws["u1"], draws["u2"]),
        "total_duration_hours": draws["duration_hours"] * _contacts_over_t(ror, closest, latus * distance),
        "inclination": np.degrees(np.arccos(np.minimum(draws["impact"] / distance, 1))),
    }
    if "stellar_radius" in draws:
        found["semi_major_axis_au"] = axis * draws["stellar_radius"] * AU_PER_SOLAR_RADIUS
    if star.teff is not None:
        # The transit says next to nothing about the temperature, so it is drawn from its prior.
        levels = (np.random.default_rng(0).permutation(len(ror)) + 0.5) / len(ror)
        teff = StellarPrior(star).marginals["teff"].quantile(levels)
        found["insolation"] = (teff / SOLAR_TEFF) ** 4 / (axis * AU_PER_SOLAR_RADIUS) ** 2
        found["equilibrium_temperature"] = teff / np.sqrt(2 * axis)
    return found


def blocked_light(ror: Floats, separation: Floats, u1: Floats, u2: Floats) -> Floats:
    """The share of a star's light behind planets at these separations, in stellar radii. All are (n,)."""

    def outside(mu: Floats) -> Floats:
        """The light, over π, from where the cosine to the line of sight is below `mu`."""
        return mu**2 * (1 - u1 - u2 + 2 / 3 * (u1 + 2 * u2) * mu - u2 / 2 * mu**2)

    # Rings that lie wholly behind the planet have a closed form. Those that cross its edge are summed at
    # nodes that crowd towards both ends, where the covered arc goes as a square root.
    z = np.maximum(separation, 1e-9)
    near, far = np.minimum(abs(z - ror), 1), np.minimum(z + ror, 1)
    places, weights = _rings()
    r = np.maximum(near + (far - near) * places[:, None], 1e-12)
    half_arc = np.arccos(np.clip((r * r + z * z - ror**2) / (2 * r * z), -1, 1))
    darkening = 1 - np.sqrt(np.maximum(1 - r * r, 0))
    crossing = 2 / np.pi * weights @ ((1 - darkening * (u1 + u2 * darkening)) * r * half_arc)
    whole = outside(np.ones(1))
    covered = np.where(z < ror, whole - outside(np.sqrt(1 - near**2)), 0)
    return (covered + (far - near) * crossing) / whole


@cache
def _rings() -> tuple[Floats, Floats]:
    """Nodes between 0 and 1 that crowd towards both, and their weights."""
    nodes, weights = np.polynomial.legendre.leggauss(_RINGS)
    angle = np.pi * (nodes + 1) / 2
    return (1 - np.cos(angle)) / 2, weights * np.sin(angle) * np.pi / 4


def _contacts_over_t(ror: Floats, b: Floats, radius_squared: Floats) -> Floats:
    """T₁₄ over the sampled duration T, on the circular orbit that bends the chord as much as the true one."""
    outer = np.maximum((1 + ror) ** 2 - b * b, 1e-20)
    # The square of `effpost.core.likelihood.geometry.half_chord`, which takes no arrays.
    sampled = np.where(b <= 1, (1 + ror / 2) ** 2 - b * b, (1 + ror / 4) / (2 + ror) * outer)
    last, given = np.arcsin(np.sqrt([outer, sampled] / np.maximum(radius_squared - b * b, outer)))
    return last / np.maximum(given, 1e-300)
