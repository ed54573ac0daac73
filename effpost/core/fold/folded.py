"""Everything that the data say about a transit at one ephemeris."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.errors import InputError
from effpost.core.timing.search import UncertainTimes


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
    band : str
        The band's label.
    bands : tuple of FoldedTransit
        Each band's own fold, if there are several. `y` and `M` are then their plain sums.
    times : UncertainTimes or None
        Where the period or timing offsets are to be fitted, what that takes. The cells are then centred on
        the likeliest times.
    """

    y: Floats
    M: Floats
    step: float
    period: float
    epoch_window: float
    exposure: float
    bandpass: str | None = None
    band: str = ""
    bands: tuple[FoldedTransit, ...] = ()
    times: UncertainTimes | None = None

    @classmethod
    def of_bands(cls, bands: Sequence[FoldedTransit], exposure: float) -> FoldedTransit:
        """The fold of several bands on the same cells, or a lone one itself."""
        if len(bands) == 1:
            return bands[0]
        y, M = np.sum([band.y for band in bands], axis=0), np.sum([band.M for band in bands], axis=0)
        return replace(bands[0], y=y, M=M, exposure=exposure, bands=tuple(bands))

    @property
    def parts(self) -> tuple[FoldedTransit, ...]:
        """A fold for each band, be there one or several."""
        return self.bands or (self,)

    def band_index(self, name: str | None) -> int:
        """The place in `parts` of the band with this label; the first for None."""
        names = [part.band for part in self.parts]
        if name is not None and name not in names:
            raise InputError(f"band: {name!r} was not fitted; the bands are {', '.join(map(repr, names))}")
        return 0 if name is None else names.index(name)

    def with_data(self, y: Floats, M: Floats) -> FoldedTransit:
        """The same cells with other (bands, n) `y` and (bands, n, n) `M`, on an exact ephemeris."""
        parts = [replace(part, y=y[i], M=M[i], times=None) for i, part in enumerate(self.parts)]
        return self.of_bands(parts, self.exposure)

    @property
    def half_width(self) -> float:
        """Days from the epoch to either end of the cells."""
        return self.step * len(self.y) / 2

    @property
    def reach(self) -> float:
        """Another name for `half_width`."""
        return self.half_width
