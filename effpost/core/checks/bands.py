"""Each band's own radius ratio, as a check on its dilution and on the signal being a planet."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.checks.alarms import DEPTH_FLOOR
from effpost.core.checks.inspection import Inspection
from effpost.core.fold.folded import FoldedTransit
from effpost.core.special import chdtrc
from effpost.core.warnings import CodedWarning

_FALSE_ALARM = 1e-3  # one test on a few numbers, each an average over many cadences


@dataclass(frozen=True, eq=False)
class BandCheck:
    """One band alone, with the joint fit's shape and times.

    Attributes
    ----------
    name, bandpass, noise : str
        Its label, the filter if that is known, and its noise model.
    depth, depth_error : float
        In relative flux, as observed: dilution included.
    ror_squared, ror_squared_error : float
        The λ that this depth implies.
    inspection : Inspection or None
    """

    name: str
    bandpass: str | None
    noise: str
    depth: float
    depth_error: float
    ror_squared: float
    ror_squared_error: float
    inspection: Inspection | None

    @classmethod
    def of(
        cls, band: FoldedTransit, model: Floats, ror: float, noise: str, inspection: Inspection | None
    ) -> BandCheck:
        """Scale `model`, the joint fit's deficit in the band's cells, and its `ror`, to that band's data."""
        norm = max(float(model @ band.M @ model), 1e-30)
        scale = np.array([float(model @ band.y) / norm, norm**-0.5])
        (depth, error), (size, spread) = (model.max() * scale).tolist(), (ror**2 * scale).tolist()
        return cls(band.band, band.bandpass, noise, depth, error, size, spread, inspection)

    def summary(self) -> dict[str, Any]:
        """Its entry in the JSON."""
        ror, seen = math.sqrt(max(self.ror_squared, 0)), self.inspection
        return {
            "band": self.name,
            "bandpass": self.bandpass,
            "depth_ppm": 1e6 * self.depth,
            "depth_error_ppm": 1e6 * self.depth_error,
            "ror": ror,
            "ror_error": math.sqrt(ror**2 + self.ror_squared_error) - ror,
            "snr": self.ror_squared / self.ror_squared_error,
            "transits": seen and seen.transit_count,
            "noise": self.noise,
            "null_scatter": seen.null_scatter if seen and math.isfinite(seen.null_scatter) else None,
        }


def differing_bands(bands: Sequence[BandCheck], ror: float, dilution_errors: Floats) -> CodedWarning | None:
    """Warn if the sizes differ by more than their errors and the (bands,) relative errors of dilution."""
    if len(bands) < 2:
        return None
    size, error = np.array([(band.ror_squared, band.ror_squared_error) for band in bands]).T
    weight = 1 / (error**2 + ror**4 * (DEPTH_FLOOR**2 + dilution_errors**2))
    if chdtrc(len(bands) - 1, weight @ (size - np.average(size, weights=weight)) ** 2) > _FALSE_ALARM:
        return None
    each = ", ".join("{band} {ror:.4f} ± {ror_error:.4f}".format_map(band.summary()) for band in bands)
    return CodedWarning(
        "checks",
        "band_depths_differ",
        f"The bands give different radius ratios ({each}), so the joint one is a compromise. Check each "
        "band's --dilution; a depth that changes with colour also suggests a blended binary.",
    )
