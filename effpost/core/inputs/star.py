"""What is known of the host star."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from effpost.core.constants import SOLAR_LOGG
from effpost.core.errors import InputError
from effpost.core.inputs.measurement import Measurement, MeasurementLike, in_unit, number_pair

# name: (flag, lowest, highest, unit). Wide enough for any star; a slip of units falls outside.
QUANTITIES = {
    "radius": ("--stellar-radius", 0.005, 2000.0, "solar radii"),
    "mass": ("--stellar-mass", 0.01, 200.0, "solar masses"),
    "density": ("--stellar-density", 1e-8, 1e7, "solar densities"),
    "teff": ("--teff", 1000.0, 200000.0, "kelvin"),
    "logg": ("--logg", -1.0, 9.5, "log10 of cm/s²"),
    "feh": ("--feh", -6.0, 2.0, "dex"),
}
_ASTROPY_UNITS = {
    "radius": "solRad",
    "mass": "solMass",
    "density": "1.41 g/cm3",
    "teff": "K",
    "logg": "dex(cm/s2)",
    "feh": "dex",
}
# The Sun's value in the units that a quantity is given in by mistake.
_SUN_IN = {
    "radius": {"km": 6.957e5, "metres": 6.957e8, "cm": 6.957e10, "AU": 0.00465},
    "mass": {"kg": 1.988e30, "grams": 1.988e33, "Jupiter masses": 1047.6, "Earth masses": 332946.0},
    "teff": {"thousands of kelvin, or a logarithm": 5.772},
    "logg": {"cm/s², without the logarithm": 27420.0, "m/s², without the logarithm": 274.2},
}


@dataclass(frozen=True, init=False)
class Star:
    """The host star.

    Each quantity is a value, ``(value, error)`` or ``(value, upper, lower)``, as numbers or astropy
    quantities.

    Parameters
    ----------
    radius, mass : measurement, optional
        In solar units. A missing mass is derived from `logg` and `radius`.
    density : measurement, optional
        Mean density in solar units. It stands in for mass and radius in the orbit's prior.
    teff, logg, feh : measurement, optional
        Kelvin, log10(cm/s²) and dex. They set the limb darkening.
    limb_darkening : (float, float), optional
        Centre of the quadratic limb-darkening prior, in place of the table lookup.
    source : str
        Where the values came from. It is stored with the result.
    """

    radius: Measurement | None
    mass: Measurement | None
    density: Measurement | None
    teff: Measurement | None
    logg: Measurement | None
    feh: Measurement | None
    limb_darkening: tuple[float, float] | None
    source: str

    def __init__(
        self,
        *,
        radius: MeasurementLike | None = None,
        mass: MeasurementLike | None = None,
        density: MeasurementLike | None = None,
        teff: MeasurementLike | None = None,
        logg: MeasurementLike | None = None,
        feh: MeasurementLike | None = None,
        limb_darkening: Sequence[float] | None = None,
        source: str = "given",
    ) -> None:
        given = {"radius": radius, "mass": mass, "density": density, "teff": teff, "logg": logg, "feh": feh}
        for name, value in given.items():
            object.__setattr__(self, name, None if value is None else _checked(name, value))
        object.__setattr__(self, "limb_darkening", checked_law(limb_darkening))
        object.__setattr__(self, "source", source)
        if density is None and (radius is None or (mass is None and logg is None)):
            raise InputError(
                "the star needs a radius and a mass (--stellar-radius, --stellar-mass), "
                "a radius and log g (--logg), or a density (--stellar-density)"
            )

    @property
    def typical_density(self) -> float:
        """The mean density in solar units, from the medians of what is given."""
        if self.density:
            return self.density.value
        assert self.radius is not None
        if self.mass:
            return self.mass.value / self.radius.value**3
        assert self.logg is not None
        return 10 ** (self.logg.value - SOLAR_LOGG) / self.radius.value


def likely_unit(name: str, value: float) -> str:
    """A clause that names the unit in which an impossible value is within ten times the Sun's, if any."""
    unit = next((unit for unit, sun in _SUN_IN.get(name, {}).items() if 0.1 < value / sun < 10), None)
    return "" if unit is None else f", and looks like {unit}"


def _checked(name: str, given: MeasurementLike) -> Measurement:
    flag, low, high, unit = QUANTITIES[name]
    measured = Measurement.of(
        in_unit(given, _ASTROPY_UNITS[name], f"stellar {name}"), f"stellar {name} ({flag})"
    )
    if not low <= measured.value <= high:
        raise InputError(
            f"stellar {name} ({flag}): {measured.value:g} is impossible{likely_unit(name, measured.value)}; "
            f"give it in {unit}, between {low:g} and {high:g}"
        )
    return measured


def checked_law(given: Sequence[float] | None) -> tuple[float, float] | None:
    """Validate a pair of quadratic limb-darkening coefficients."""
    if given is None:
        return None
    u1, u2 = number_pair(given, "limb darkening (--limb-darkening)", "U1,U2")
    if not (u1 >= 0 and u1 + u2 <= 1 and u1 + 2 * u2 >= 0):
        raise InputError(
            f"limb darkening (--limb-darkening): {u1:g},{u2:g} is unphysical; "
            "it needs u1 >= 0, u1 + u2 <= 1 and u1 + 2 u2 >= 0"
        )
    return u1, u2
