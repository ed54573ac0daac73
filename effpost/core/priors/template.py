"""The prior over templates: the star and the orbit folded into η = (τ, b, u)."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.errors import InputError
from effpost.core.inputs.measurement import Measurement, MeasurementLike
from effpost.core.inputs.star import Star
from effpost.core.priors.eccentricity import EccentricityLike, EccentricityPrior
from effpost.core.priors.limb_darkening import LimbDarkeningPrior
from effpost.core.priors.limb_darkening_law import LimbDarkeningTable
from effpost.core.priors.radius import RadiusPrior, SizeLike, SizeShape, checked_range
from effpost.core.priors.speed import SpeedPrior
from effpost.core.priors.stellar import StellarPrior, through_percentiles
from effpost.core.warnings import CodedWarning

LARGEST_DILUTION = 0.999


def checked_dilution(given: MeasurementLike | None) -> Measurement | None:
    """Validate the fraction of the flux that is not the host's."""
    if given is None:
        return None
    dilution = Measurement.of(given, "dilution (--dilution)")
    if not (0 <= dilution.value < LARGEST_DILUTION and max(dilution.upper, dilution.lower) <= 1):
        raise InputError(
            f"dilution (--dilution): {dilution.value:g} ± {dilution.upper:g} is impossible; give the "
            "fraction of the flux that is not the host's, at least 0 and below 1"
        )
    return dilution


class TemplatePrior:
    """Every prior of one target, conditioned on transit (Eq. 3).

    Parameters
    ----------
    star : Star
    period : float
        Days.
    mission : str, optional
        The bandpass that sets the limb darkening. By default the fold's; an unknown one gets Kepler's, with
        a warning.
    ror_range, ror_prior, radius_prior, eccentricity, allow_grazing, dilution, limb_darkening_table
        As for `effpost.fit`.
    """

    def __init__(
        self,
        star: Star,
        period: float,
        *,
        mission: str | None = None,
        ror_range: Sequence[float] | None = None,
        ror_prior: SizeLike = "flat-area",
        radius_prior: SizeLike | None = None,
        eccentricity: EccentricityLike = "uniform",
        allow_grazing: bool = False,
        dilution: MeasurementLike | None = None,
        limb_darkening_table: LimbDarkeningTable | None = None,
    ) -> None:
        if not 0 < period < math.inf:
            raise InputError(f"period: {period:g} is impossible; give a positive number of days")
        if radius_prior is not None and star.radius is None:
            raise InputError("a prior on the planet's radius needs the star's; give --stellar-radius")
        self.star, self.period, self.mission, self.allow_grazing = star, period, mission, allow_grazing
        self.ror_range = checked_range(ror_range)
        self.size = (
            SizeShape.of(ror_prior) if radius_prior is None else SizeShape.of(radius_prior, absolute=True)
        )
        self._stellar = stellar = StellarPrior(star)
        self._table = limb_darkening_table
        self.speed = SpeedPrior(stellar, period, EccentricityPrior.of(eccentricity), allow_grazing)
        self.limb_darkening = LimbDarkeningPrior(
            star, mission=mission, table=limb_darkening_table, stellar=stellar
        )
        self.host_share = _host_share(checked_dilution(dilution))

    @property
    def notes(self) -> tuple[CodedWarning, ...]:
        """What had to be derived or assumed."""
        return self._stellar.notes + self.limb_darkening.notes

    def seen_through(self, bandpass: str | None) -> TemplatePrior:
        """This prior for data in `bandpass`, unless it was given a mission of its own."""
        if self.mission is not None or bandpass is None:
            return self
        prior = copy.copy(self)
        prior.mission = bandpass
        prior.limb_darkening = LimbDarkeningPrior(
            self.star, mission=bandpass, table=self._table, stellar=self._stellar
        )
        return prior

    def share_at(self, level: Floats) -> Floats:
        """The host's share of the flux at these levels of its prior."""
        return np.interp(level, np.linspace(0, 1, len(self.host_share)), self.host_share)

    def radius(self, low: float, high: float) -> RadiusPrior:
        """The prior on the planet's size, once its bounds on ror are settled."""
        stellar_radius = self.star.radius.value if self.star.radius else math.nan
        return RadiusPrior(self.size, low, high, stellar_radius, self.allow_grazing)


def _host_share(dilution: Measurement | None) -> Floats:
    """The host's share of the flux at evenly spaced levels of its prior; one value if it is certain."""
    if dilution is None or not (dilution.upper or dilution.lower):
        return np.array([1 - dilution.value if dilution else 1.0])
    spread = Measurement(dilution.value, max(dilution.upper, 1e-9), max(dilution.lower, 1e-9))
    levels = np.clip(np.linspace(0, 1, 4097), 2e-5, 1 - 2e-5)
    return 1 - through_percentiles(spread).within(0, LARGEST_DILUTION).quantile(levels)
