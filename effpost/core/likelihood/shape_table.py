"""batman's quadratically limb-darkened transit, tabulated once for every radius ratio and position.

The intensity is linear in 1, μ and μ², so three curves give every limb darkening. Each is stored as its
integral over the covered part of the star, per unit of the planet's area.
"""

from __future__ import annotations

import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.compiled.cache import cached_table

ROWS = 64  # even steps in √ror, from 0 to 1
INSIDE = 128  # even steps in √(1 − z²/(1 − ror)²), from second contact to the centre of the star
LIMB = 192  # even steps in z, from second contact to first
# batman's flux has an absolute error of 2e-8, which is 2e-4 of the depth here and grows as 1/ror².
SMALLEST_TRUSTED = 0.01


def import_batman() -> Any:
    """The batman module. It brings setuptools with it, which takes as long as a fit."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # batman imports distutils
        import batman
    return batman


def _from_batman(z: Floats, ror: float) -> Floats:
    """(len(z), 3) integrals of 1, μ and μ², per unit of the planet's area."""
    batman = import_batman()
    orbit = batman.TransitParams()
    orbit.t0, orbit.per, orbit.rp, orbit.a, orbit.inc, orbit.ecc, orbit.w = (
        0.0,
        2 * np.pi,
        ror,
        4.0,
        90.0,
        0.0,
        90.0,
    )
    orbit.limb_dark, orbit.u = "quadratic", [0.0, 0.0]
    model = batman.TransitModel(orbit, np.arcsin(z / 4))
    covered = []
    for u1, u2 in ((0.0, 0.0), (1.0, 0.0), (0.0, 1.0)):
        orbit.u = [u1, u2]
        covered.append((1 - model.light_curve(orbit)) * (1 - u1 / 3 - u2 / 6) / ror**2)
    return np.stack([covered[0], covered[1], 2 * covered[1] - covered[2]], axis=1)


def _row(ror: float) -> Floats:
    inside = (1 - ror) * np.sqrt(1 - np.linspace(0, 1, INSIDE + 1) ** 2)
    z = np.r_[inside, 1 + ror * np.linspace(-1, 1, LIMB + 1)]
    # batman switches formulas at z = 0, ror and 1 − ror, and rounding can pick the wrong one there.
    z = z + 1e-5 * ror * np.r_[np.full(INSIDE, -1.0), 1.0, np.ones(LIMB + 1)]
    if ror >= SMALLEST_TRUSTED:
        return _from_batman(z, ror)
    # Near the limb a small planet is a scale model of a larger one; far from it, both are points.
    twin = 1 - (1 - z) * SMALLEST_TRUSTED / ror
    mu_squared = np.where(twin > 0, ror / SMALLEST_TRUSTED * (1 + z) / (1 + abs(twin)), 1 - z**2)
    return _from_batman(np.maximum(twin, 1e-4), SMALLEST_TRUSTED) * mu_squared[:, None] ** [0, 0.5, 1]


def _tabulate() -> Floats:
    shapes = np.stack([_row(ror) for ror in np.clip(np.linspace(0, 1, ROWS + 1) ** 2, 1e-8, 0.999)])
    shapes[:, -1] = 0
    return shapes


def _version() -> str:
    """This file and batman's first, which holds its version number."""
    sources = __file__, getattr(find_spec("batman"), "origin", None)
    return str([Path(source).read_bytes() for source in sources if source])


SHAPES = cached_table("shapes", _version(), _tabulate)
