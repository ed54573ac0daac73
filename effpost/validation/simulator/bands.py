"""One planet seen in several bands."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.validation.simulator.background import Background
from effpost.validation.simulator.simulate import transit_deficit
from effpost.validation.simulator.system import System


class Band(NamedTuple):
    """A band's noise and cadences, its true limb darkening, and its true dilution."""

    background: Background
    limb_darkening: tuple[float, float]
    dilution: float = 0.0


def observe_bands(
    rng: np.random.Generator, truth: System, ephemeris: Ephemeris, bands: Mapping[str, Band]
) -> LightCurve:
    """The light curve of `truth` in each of the `bands`, by label."""
    curves = []
    for band in bands.values():
        seen = replace(truth, u1=band.limb_darkening[0], u2=band.limb_darkening[1], dilution=band.dilution)
        curves.append(band.background.observe(rng, transit_deficit(seen, ephemeris, band.background)))
    time, flux, error, segment, exposure = (
        np.concatenate([getattr(curve, name) for curve in curves])
        for name in ("time", "flux", "flux_err", "segment", "exposure")
    )
    labels = np.repeat(list(bands), [len(curve) for curve in curves])
    return LightCurve(
        time, flux, error, segment=segment, exposure=exposure, band=labels, flux_unit="relative"
    )
