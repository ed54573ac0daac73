"""The prior over templates: the star and the orbit folded into η = (τ, b, u)."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Sequence

from effpost.core.errors import InputError
from effpost.core.fold.folded import FoldedTransit
from effpost.core.inputs.bandpass import for_each_band
from effpost.core.inputs.star import Star
from effpost.core.priors.bands import (
    Bands,
    DilutionLike,
    LimbDarkeningLike,
    checked_dilution,
    checked_limb_darkening,
)
from effpost.core.priors.eccentricity import EccentricityLike, EccentricityPrior
from effpost.core.priors.limb_darkening import LimbDarkeningPrior
from effpost.core.priors.limb_darkening_law import LimbDarkeningTable
from effpost.core.priors.period_range import SpeedOverPeriods
from effpost.core.priors.radius import RadiusPrior, SizeLike, SizeShape, checked_range
from effpost.core.priors.speed import SpeedPrior
from effpost.core.priors.stellar import StellarPrior
from effpost.core.warnings import CodedWarning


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
    limb_darkening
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
        dilution: DilutionLike = None,
        limb_darkening_table: LimbDarkeningTable | None = None,
        limb_darkening: LimbDarkeningLike = None,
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
        self._stellar, self._eccentricity = StellarPrior(star), EccentricityPrior.of(eccentricity)
        self._table, self._dilution = limb_darkening_table, checked_dilution(dilution)
        self._centre = checked_limb_darkening(limb_darkening)
        self.speed = SpeedPrior(self._stellar, period, self._eccentricity, allow_grazing)
        self._period_range: tuple[float, float] | None = None
        self._set_bands((("", mission),), strictly=False)

    @property
    def notes(self) -> tuple[CodedWarning, ...]:
        """What had to be derived or assumed."""
        return self._stellar.notes + self._band_notes

    def for_fold(self, folded: FoldedTransit) -> TemplatePrior:
        """This prior for a fold's bands, and for its range of periods if it has one."""
        prior, own = copy.copy(self), None if folded.bands else self.mission
        bands = tuple((part.band, own or part.bandpass) for part in folded.parts)
        prior.mission, by_label = (
            bands[0][1],
            any(isinstance(x, Mapping) for x in (self._dilution, self._centre)),
        )
        if by_label or len(bands) > 1 or bands[0][1] != self._bands[0][1] or len(self._bands) > 1:
            prior._set_bands(bands, strictly=True)
        times = folded.times and folded.times.prior
        if times and times.one_transit and self._period_range != (times.shortest, times.longest):
            prior._period_range = times.shortest, times.longest
            prior.speed = SpeedOverPeriods(
                self._stellar, prior._period_range, self._eccentricity, self.allow_grazing
            )
        return prior

    def _set_bands(self, bands: tuple[tuple[str, str | None], ...], strictly: bool) -> None:
        """From each band's label and bandpass. Until the bands are known, any label may be given values."""
        labels = [label for label, _ in bands]
        centres, dilutions = (
            for_each_band(x.get("") if isinstance(x, Mapping) and not strictly else x, labels, name)
            for x, name in (
                (self._centre, "limb darkening (--limb-darkening)"),
                (self._dilution, "dilution (--dilution)"),
            )
        )
        laws = [
            LimbDarkeningPrior(
                self.star, mission=bandpass, table=self._table, stellar=self._stellar, centre=centre
            )
            for (_, bandpass), centre in zip(bands, centres, strict=True)
        ]
        self._bands, self.limb_darkening, self.bands = bands, laws[0], Bands.of(laws, dilutions)
        self._band_notes = tuple(
            note.in_bands(label) if len(bands) > 1 else note
            for label, law in zip(labels, laws, strict=True)
            for note in law.notes
        )

    def radius(self, low: float, high: float) -> RadiusPrior:
        """The prior on the planet's size, once its bounds on ror are settled."""
        stellar_radius = self.star.radius.value if self.star.radius else math.nan
        return RadiusPrior(self.size, low, high, stellar_radius, self.allow_grazing)
