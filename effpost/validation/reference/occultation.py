"""The light that a dark disc blocks from a star with quadratic limb darkening.

By Green's theorem it is a line integral around the covered region, done here by Gaussian quadrature. batman
would serve, but it returns NaN exactly at second contact, which is where the reference puts a node.
"""

from __future__ import annotations

import math

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.compiled import vectorised

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
_WHOLE_CIRCLE = np.cos(np.pi * _NODES)


def blocked(separations: Floats, ror: Floats, u1: Floats, u2: Floats) -> Floats:
    """Fraction of the star's flux that is hidden at (n, k) separations, for (n,) planets with 0 < ror < 1."""
    result = np.zeros(separations.shape)
    _fill_blocked(separations, ror, u1, u2, result)
    return result


@vectorised
def _fill_blocked(separations: Floats, ror: Floats, u1: Floats, u2: Floats, result: Floats) -> None:
    for i in range(len(separations)):
        r = ror[i]
        c0, c1, c2 = (1 - u1[i] - u2[i]) / 2, (u1[i] + 2 * u2[i]) / 3, -u2[i] / 4
        for j, z in enumerate(separations[i]):
            if z >= 1 + r:
                continue
            arc, limb, crossing = math.pi, 0.0, z > 1 - r
            if crossing:
                height = math.sqrt(max((1 + r - z) * (z + r - 1) * (z + 1 - r) * (z + 1 + r), 0.0))
                arc, limb = math.atan2(height, z * z + r * r - 1), math.atan2(height, z * z + 1 - r * r)
            total = 0.0
            for k in range(len(_NODES)):
                cosine = math.cos(arc * _NODES[k]) if crossing else _WHOLE_CIRCLE[k]
                square = max(1 - z * z - r * r + 2 * z * r * cosine, 0.0)  # μ² on the planet's edge
                # The flux within that distance of the star's centre, over 2π times the distance squared.
                within = c0 + c1 * (1 + square / (1 + math.sqrt(square))) + c2 * (1 + square)
                total += _WEIGHTS[k] * within * r * (r - z * cosine)
            result[i, j] = (arc * total / (c0 + c1 + c2) + limb) / math.pi
