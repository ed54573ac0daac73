"""Everything that the data say about a transit at one ephemeris."""

from __future__ import annotations

from dataclasses import dataclass

from effpost.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class FoldedTransit:
    """The sum of the transits' blocks: ln L(s) = sᵀy − ½ sᵀMs, against no transit.

    `s` is the mean flux deficit in each of a row of equal cells that is centred on the epoch.

    Attributes
    ----------
    y : (n,) array
        AᵀC⁻¹d, where A integrates over exposures, C is the noise covariance and d the flux deficit.
    M : (n, n) array
        AᵀC⁻¹A.
    step : float
        Width of a cell in days.
    period : float
        Days.
    epoch_window : float
        Half-width in days of the flat prior on the epoch.
    exposure : float
        Days. The shortest exposure that matters, which is the finest detail that the data hold.
    bandpass : str or None
        The filter that sets the limb darkening, if it is known.
    """

    y: Floats
    M: Floats
    step: float
    period: float
    epoch_window: float
    exposure: float
    bandpass: str | None = None

    @property
    def half_width(self) -> float:
        """Days from the epoch to either end of the cells."""
        return self.step * len(self.y) / 2

    @property
    def reach(self) -> float:
        """Another name for `half_width`."""
        return self.half_width
