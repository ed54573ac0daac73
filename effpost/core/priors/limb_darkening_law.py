"""Theoretical quadratic limb darkening as a smooth function of Teff, log g and [Fe/H]."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from functools import cache
from importlib import resources
from itertools import product

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from effpost.core.arrays import Floats, Ints
from effpost.core.errors import InputError

FORMAT_VERSION = 1
DEGREES = (9, 3, 3)  # in ln Teff, log g and [Fe/H]
TOTAL_DEGREE = 9

# Each bandpass's other spellings, in lower case and without spaces or punctuation. Those of two letters are
# the filter codes of the AAVSO (SR) and of Las Cumbres Observatory (rp), and Cousins's R and I.
_SPELLINGS = {
    "Kepler": "kepler kep kp",
    "K2": "k2",
    "TESS": "tess",
    "CHEOPS": "cheops",
    "PLATO": "plato",
    "U": "johnsonu bessellu besselu",
    "B": "b johnsonb bessellb besselb",
    "V": "v johnsonv bessellv besselv",
    "R": "rc rj johnsonr cousinsr johnsoncousinsr bessellr besselr",
    "I": "ic ij johnsoni cousinsi johnsoncousinsi besselli besseli",
    "u'": "su up uprime sloanu sdssu",
    "g'": "g sg gp gprime sloang sdssg",
    "r'": "sr rp rprime sloanr sdssr",
    "i'": "si ip iprime sloani sdssi",
    "z'": "z sz zp zs zprime sloanz sdssz",
}
BANDPASSES = tuple(_SPELLINGS)


@dataclass(frozen=True, eq=False)
class LimbDarkeningLaw:
    """A Chebyshev fit to a limb-darkening table. Outside its range it takes the nearest value inside.

    Attributes
    ----------
    ranges : (3, 2) array
        Lowest and highest Teff, log g and [Fe/H].
    coefficients : (terms, 2) array
        For u₁ and u₂.
    degree : int
        The highest total degree of a term.
    """

    name: str
    ranges: Floats
    coefficients: Floats
    degree: int = TOTAL_DEGREE

    def __call__(self, atmosphere: Floats) -> Floats:
        """(n, 2) coefficients for (n, 3) rows of Teff, log g and [Fe/H]."""
        return design_matrix(atmosphere, self.ranges, self.degree) @ self.coefficients


@dataclass(frozen=True, eq=False)
class LimbDarkeningTable:
    """A full table, interpolated linearly. Outside its grid it takes the nearest entry.

    Attributes
    ----------
    atmosphere : (n, 3) array
        Teff, log g and [Fe/H].
    u : (n, 2) array
    """

    name: str
    atmosphere: Floats
    u: Floats

    @property
    def ranges(self) -> Floats:
        """Lowest and highest Teff, log g and [Fe/H]."""
        return np.stack([self.atmosphere.min(axis=0), self.atmosphere.max(axis=0)], axis=1)

    def __call__(self, atmosphere: Floats) -> Floats:
        """(n, 2) coefficients for (n, 3) rows of Teff, log g and [Fe/H]."""
        from scipy import ndimage

        axes, cell = zip(
            *(np.unique(column, return_inverse=True) for column in self.atmosphere.T), strict=True
        )
        grid = np.full((*map(len, axes), 2), np.nan)
        grid[cell] = self.u
        holes = np.isnan(grid[..., 0])
        grid = grid[tuple(ndimage.distance_transform_edt(holes, return_distances=False, return_indices=True))]
        where = [np.interp(x, axis, np.arange(len(axis))) for x, axis in zip(atmosphere.T, axes, strict=True)]
        return np.stack(
            [ndimage.map_coordinates(u, where, order=1, mode="nearest") for u in np.moveaxis(grid, -1, 0)], 1
        )


def design_matrix(atmosphere: Floats, ranges: Floats, degree: int = TOTAL_DEGREE) -> Floats:
    """The law's polynomial terms at each row of Teff, log g and [Fe/H]."""
    x, limits = np.clip(atmosphere, *ranges.T), ranges.copy()
    x[:, 0], limits[0] = np.log(x[:, 0]), np.log(limits[0])
    x = 2 * (x - limits[:, 0]) / np.ptp(limits, axis=1) - 1
    teff, logg, feh = (chebvander(x[:, i], DEGREES[i])[:, _powers(degree)[:, i]] for i in range(3))
    return teff * logg * feh


@cache
def _powers(degree: int) -> Ints:
    return np.array([p for p in product(*(range(d + 1) for d in DEGREES)) if sum(p) <= degree])


def known_bandpass(name: str | None) -> str | None:
    """The one of `BANDPASSES` that a mission's or filter's name means, or None.

    Case matters only in the lone letters U, R and I, which are Johnson's, and u, r and i, which are Sloan's.

    Examples
    --------
    >>> [known_bandpass(name) for name in ("R", "r", "SDSS-i", "Cheops", "clear")]
    ['R', "r'", "i'", 'CHEOPS', None]
    """
    text = re.sub("['\u2019\u2032]", "prime", name or "")
    text = re.sub("(?i)(band|filter)$", "", re.sub(r"[\W_]", "", text))
    if text in ("U", "R", "I", "u", "r", "i"):
        return text if text.isupper() else text + "'"
    text = re.sub("^((?:sloan|sdss).)(?:prime|p)$", r"\1", text.lower())
    return next((band for band, spellings in _SPELLINGS.items() if text in spellings.split()), None)


@cache
def law_for(bandpass: str | None) -> LimbDarkeningLaw:
    """The shipped fit for a bandpass, spelt as `known_bandpass` allows. K2, and any unknown, get Kepler's."""
    stored = json.loads(resources.files(__package__).joinpath("limb_darkening_fits.json").read_text("utf-8"))
    if stored["format_version"] != FORMAT_VERSION:
        raise InputError("the limb-darkening fits do not match this version; reinstall effpost")
    band = stored.get(known_bandpass(bandpass), stored["Kepler"])
    return LimbDarkeningLaw(
        band["source"], np.array(band["ranges"]), np.array(band["coefficients"]), band["degree"]
    )
