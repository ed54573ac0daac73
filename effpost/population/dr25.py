"""The chance that Kepler's DR25 pipeline finds a planet, term by term.

The coefficients are those of the authors' public codes: KeplerPORTs, ExoplanetsSysSim.jl and the DR25
occurrence tutorial. docs/occurrence.md says where each term holds.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import expit, gammainc

from effpost.core.arrays import Floats

LONGEST_PERIOD = 600.0  # days; the vetting curve was fitted up to here
WINDOW_HOLDS = 500.0  # days; the binomial window is 5% too high here for a star seen in every quarter
TEFF_RANGE = (3900.0, 7300.0)  # K; the FGK stars into which the pipeline's test signals were injected
FEWEST_TRANSITS = 3
DEPTH_INTERCEPT, DEPTH_SLOPE = 1.0874, 1.0187  # for linear limb darkening of 0.6
LARGEST_ROR = 2 * DEPTH_INTERCEPT / (3 * DEPTH_SLOPE)  # where the depth formula turns over

# Plateau, shape and scale of a gamma CDF in the expected MES.
_CHRISTIANSEN_2017 = (0.940, 30.87, 0.271)
_HSU_2019 = {  # by the fewest transits of each class
    3: (0.699093, 33.3884, 0.264472),
    4: (0.768366, 32.886, 0.269577),
    5: (0.833673, 31.5196, 0.282741),
    6: (0.859865, 30.9919, 0.286979),
    7: (0.875042, 30.1906, 0.294688),
    10: (0.886144, 31.6342, 0.279425),
    19: (0.889724, 32.6448, 0.268898),
    37: (0.945075, 27.8185, 0.32432),
}
DETECTION_MODELS = ("dr25", "no-vetting", "hsu2019")


def mean_duration(period: float, axis: Floats) -> Floats:
    """Hours, over all impact parameters of a circular orbit of `axis` stellar radii (Burke et al. 2015)."""
    return 6 * period / axis


def depth_over_area(ror: Floats) -> Floats:
    """The transit's depth in ppm, divided by ror² (Burke et al. 2015)."""
    held = np.minimum(ror, LARGEST_ROR)
    return 1e6 * (DEPTH_INTERCEPT - DEPTH_SLOPE * held) * (held / ror) ** 2


def window(chances: Floats, duty_cycle: Floats) -> Floats:
    """The binomial probability of three or more transits, out of this many chances (Burke et al. 2015)."""
    m, f = np.maximum(chances, FEWEST_TRANSITS - 1), duty_cycle
    too_few = (1 - f) ** (m - 2) * ((1 - f) ** 2 + m * f * (1 - f) + m * (m - 1) / 2 * f**2)
    return np.where(chances > FEWEST_TRANSITS - 1, np.clip(1 - too_few, 0, 1), 0.0)


def vetting(period: float, mes: Floats) -> Floats:
    """The chance that the Robovetter passes a detected planet (the tutorial to Bryson et al. 2020)."""
    amplitude, x0, kx, y0, ky, nu = 0.974108, 1.02419, 5.450634, 0.278132, 21.464484, 5.077047
    angle = math.radians(7.286436)
    x, y = period / 600, mes / 30
    rotated = 0.5 + (y - 0.5) * math.cos(angle) - (x - 0.5) * math.sin(angle)
    return amplitude * expit(-kx * (x - x0)) * expit(ky * (rotated - y0)) ** (1 / nu)


def efficiencies(model: str, period: float, transits: Floats, mes: Floats) -> list[tuple[Floats, Floats]]:
    """The chance to be detected and pass vetting, as a sum of curves that each star shares in.

    Returns
    -------
    list of ((stars,) shares, (len(mes),) curve)
        For stars with these expected numbers of `transits`.
    """
    if model != "hsu2019":
        curve = _gamma_curve(_CHRISTIANSEN_2017, mes)
        return [(np.ones(len(transits)), curve * vetting(period, mes) if model == "dr25" else curve)]
    # A fractional count lies between the curves of the two nearest whole ones.
    reached = [np.clip(transits - fewest + 1, 0, 1) for fewest in _HSU_2019]
    shares = -np.diff([*reached, np.zeros(len(transits))], axis=0)
    return [(s, _gamma_curve(c, mes)) for s, c in zip(shares, _HSU_2019.values(), strict=True) if s.any()]


def _gamma_curve(coefficients: tuple[float, float, float], mes: Floats) -> Floats:
    plateau, shape, scale = coefficients
    return plateau * gammainc(shape, mes / scale)
