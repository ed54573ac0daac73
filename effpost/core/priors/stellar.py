"""Priors on the star: skew-normals through the catalogue's percentiles, widened by error floors."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from effpost.core.arrays import Floats
from effpost.core.constants import SOLAR_LOGG
from effpost.core.errors import InputError
from effpost.core.inputs.measurement import Measurement
from effpost.core.inputs.star import Star
from effpost.core.warnings import CodedWarning

# The paper's systematic errors, added in quadrature to the catalogue's.
RELATIVE_FLOORS = {"radius": 0.06, "mass": 0.04, "teff": 0.04}
ABSOLUTE_FLOORS = {"logg": 0.06, "feh": 0.27}
SOLAR_ATMOSPHERE = {"teff": Measurement(5772, 800, 800), "logg": Measurement(4.44, 0.3, 0.3)}
LEVELS = (0.158655, 0.5, 0.841345)
_Z = np.linspace(-6.0, 6.0, 1201)


@dataclass(frozen=True, eq=False)
class Tabulated:
    """A distribution given by its CDF at increasing values."""

    values: Floats
    levels: Floats

    def cdf(self, x: ArrayLike) -> Floats:
        """Probability below `x`."""
        return np.interp(np.asarray(x, float), self.values, self.levels)

    def quantile(self, level: ArrayLike) -> Floats:
        """Value below which lies the probability `level`."""
        return np.interp(np.asarray(level, float), self.levels, self.values)

    def within(self, low: float, high: float) -> Tabulated:
        """The same distribution, cut to a range."""
        low, high = max(low, self.values[0]), min(high, self.values[-1])
        values = np.r_[low, self.values[(self.values > low) & (self.values < high)], high]
        levels = self.cdf(values)
        return Tabulated(values, (levels - levels[0]) / (levels[-1] - levels[0]))


def through_percentiles(measured: Measurement) -> Tabulated:
    """The skew-normal with this median and these errors.

    No skew-normal has one error more than 1.55 times the other. Beyond that, each side of the median is
    half of a normal with its own width.
    """
    wide, narrow = max(measured.upper, measured.lower), min(measured.upper, measured.lower)
    shapes, ratios = _asymmetries()
    if wide > ratios[-1] * narrow or wide == narrow:
        offsets = _Z * np.where(_Z > 0, measured.upper, measured.lower)
        return Tabulated(measured.value + offsets, _skew_normal_cdf(0.0))
    levels = _skew_normal_cdf(float(np.interp(wide / narrow, ratios, shapes)))
    low, median, high = np.interp(LEVELS, levels, _Z)
    offsets = (_Z - median) * (wide + narrow) / (high - low)
    if measured.upper < measured.lower:
        offsets, levels = -offsets[::-1], 1 - levels[::-1]
    return Tabulated(measured.value + offsets, levels)


def _skew_normal_cdf(shape: float) -> Floats:
    density = np.exp(-0.5 * _Z**2) * np.interp(shape * _Z, _Z, _normal_cdf())
    levels = np.r_[0, np.cumsum(density[1:] + density[:-1])]
    return levels / levels[-1]


@cache
def _normal_cdf() -> Floats:
    return np.array([0.5 * math.erfc(-z / math.sqrt(2)) for z in _Z])


@cache
def _asymmetries() -> tuple[Floats, Floats]:
    """Skew-normal shapes, and the ratio of upper to lower error that each gives."""
    shapes = np.r_[0, np.geomspace(0.5, 12, 30)]
    low, median, high = np.array([np.interp(LEVELS, _skew_normal_cdf(a), _Z) for a in shapes]).T
    return shapes, np.maximum.accumulate((high - median) / (median - low))


def _with_floor(name: str, measured: Measurement) -> Measurement:
    if name == "density":
        # A measured density owes nothing to the catalogues whose disagreement sets the floors.
        # One that comes without an error gets what they would allow.
        implied = math.hypot(3 * RELATIVE_FLOORS["radius"], RELATIVE_FLOORS["mass"])
        floor = (0.01 if measured.upper or measured.lower else implied) * measured.value
        return Measurement(measured.value, max(measured.upper, floor), max(measured.lower, floor))
    floor = ABSOLUTE_FLOORS.get(name) or RELATIVE_FLOORS[name] * measured.value
    return Measurement(measured.value, math.hypot(measured.upper, floor), math.hypot(measured.lower, floor))


class StellarPrior:
    """Independent priors on the star's radius, mass (or density), Teff, log g and [Fe/H].

    Attributes
    ----------
    marginals : dict of str to Tabulated
        Radius and mass are there only if they are known or, for the mass, needed.
    notes : tuple of str
        What had to be derived or assumed.
    """

    def __init__(self, star: Star) -> None:
        given = {name: getattr(star, name) for name in ("radius", "mass", "density", "teff", "logg", "feh")}
        known = {name: measured for name, measured in given.items() if measured is not None}
        notes = []
        if "density" not in known and "mass" not in known:
            text = "The stellar mass is not given, so it is derived from log g and the radius."
            notes.append(CodedWarning("prior", "mass_from_logg", text))
        if "logg" not in known and star.radius and star.mass:
            known["logg"] = Measurement(SOLAR_LOGG + math.log10(star.mass.value / star.radius.value**2))
        if "teff" not in known and star.limb_darkening is None:
            text = "Teff is not given, so the limb darkening is a Sun-like star's; give --teff."
            notes.append(CodedWarning("prior", "teff_missing", text))
        known = SOLAR_ATMOSPHERE | {"feh": Measurement(0.0)} | known
        self.marginals = {name: _physical(name, _with_floor(name, m)) for name, m in known.items()}
        self.notes = tuple(notes)
        # Density is Q / radius^power for one more independent quantity Q: the mass, or the gravity.
        self._source = next(name for name in ("density", "mass", "logg") if given[name] is not None)
        self._power = {"density": 0, "mass": 3, "logg": 1}[self._source]

    def draw(self, rng: np.random.Generator, size: int) -> dict[str, Floats]:
        """Independent draws of every quantity, and the density in solar units that they imply."""
        drawn = {name: marginal.quantile(rng.random(size)) for name, marginal in self.marginals.items()}
        if self._power:
            drawn["density"] = self._numerator(drawn[self._source]) / drawn["radius"] ** self._power
        return drawn

    def ln_density_range(self) -> tuple[float, float, float]:
        """Lowest and highest ln density that matter, and the half-width of its central 68%."""
        levels = np.array([1e-6, LEVELS[0], LEVELS[2], 1 - 1e-6])
        terms = [np.log(self._numerator(self.marginals[self._source].quantile(levels)))]
        if self._power:
            terms.append(-self._power * np.log(self.marginals["radius"].quantile(1 - levels)))
        total = np.sum(terms, axis=0)
        return total[0], total[3], math.hypot(*((term[2] - term[1]) / 2 for term in terms))

    def joint(self, ln_density_edges: Floats) -> tuple[Floats, Floats | None]:
        """The joint distribution of density and radius, before conditioning on transit.

        Returns
        -------
        mass : (bins, nodes) array
            Probability of each bin of ln density, split over quadrature nodes of the other variable.
        radius : (bins, nodes) array or None
            The radius at each.
        """
        levels = np.interp(np.linspace(-4.2, 4.2, 50), _Z, _normal_cdf())
        levels[[0, -1]] = 0, 1
        share, middle = np.diff(levels), (levels[1:] + levels[:-1]) / 2
        density = np.exp(ln_density_edges)[:, None]
        source, radius = self.marginals[self._source], self.marginals.get("radius")
        if radius is None:
            return np.diff(source.cdf(density), axis=0), None
        spread = [
            np.ptp(np.log(q)) for q in (self._numerator(source.quantile(LEVELS)), radius.quantile(LEVELS))
        ]
        # The nodes go on whichever variable moves the density less, so that the other smooths them over.
        if spread[0] < self._power * spread[1]:
            edges = (self._numerator(source.quantile(middle)) / density) ** (1 / self._power)
            return -np.diff(radius.cdf(edges), axis=0) * share, np.sqrt(edges[1:] * edges[:-1])
        nodes = radius.quantile(middle)
        needed = density * nodes**self._power
        below = source.cdf(SOLAR_LOGG + np.log10(needed) if self._source == "logg" else needed)
        mass = np.diff(below, axis=0) * share
        return mass, np.broadcast_to(nodes, mass.shape)

    def _numerator(self, value: Floats) -> Floats:
        return 10 ** (value - SOLAR_LOGG) if self._source == "logg" else value


def _physical(name: str, measured: Measurement) -> Tabulated:
    if measured.upper > 100 * abs(measured.value) + 100:
        raise InputError(f"stellar {name}: the error {measured.upper:g} dwarfs the value; check its units")
    prior = through_percentiles(measured)
    return prior if name in ABSOLUTE_FLOORS else prior.within(0.02 * measured.value, math.inf)
