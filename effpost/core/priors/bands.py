"""What differs between bands: the limb darkening and the dilution."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from effpost.core.arrays import Floats, Ints
from effpost.core.errors import InputError
from effpost.core.inputs.measurement import Measurement, MeasurementLike
from effpost.core.inputs.star import checked_law
from effpost.core.priors.limb_darkening import LimbDarkeningPrior
from effpost.core.priors.stellar import through_percentiles

LARGEST_DILUTION = 0.999
MOST_UNCERTAIN = 6  # dilutions; the samplers take twelve parameters
_QUANTILES = np.clip(np.linspace(0, 1, 4097), 2e-5, 1 - 2e-5)  # to 4σ

DilutionLike = MeasurementLike | Mapping[str, MeasurementLike] | None
LimbDarkeningLike = Sequence[float] | Mapping[str, Sequence[float]] | None


class Bands(NamedTuple):
    """The bands' priors, as compiled code takes them.

    Attributes
    ----------
    limb_darkening : (bands, 3) array
        A band's u₁ and u₂ are its first two numbers plus its third times the first band's.
    host_share : (bands, n) array
        One minus the dilution, at evenly spaced quantiles of its prior.
    dilution : (bands,) array
        Each band's place among those with an uncertain dilution, or −1.
    """

    limb_darkening: Floats
    host_share: Floats
    dilution: Ints

    @classmethod
    def of(cls, laws: Sequence[LimbDarkeningPrior], dilutions: Sequence[Measurement | None]) -> Bands:
        """One deviation of the limb darkening is shared by all bands, scaled by each one's scatter."""
        scale = np.array([law.scatter / laws[0].scatter for law in laws])[:, None]
        offset = np.array([law.centre for law in laws]) - scale * laws[0].centre
        uncertain = np.array([bool(d and (d.upper or d.lower)) for d in dilutions])
        if uncertain.sum() > MOST_UNCERTAIN:
            raise InputError(
                f"dilution (--dilution): {uncertain.sum()} bands have one with an error, and at most "
                f"{MOST_UNCERTAIN} can; give the best known without theirs"
            )
        shares = np.array([_host_share(d, len(_QUANTILES) if uncertain.any() else 2) for d in dilutions])
        return cls(np.hstack([offset, scale]), shares, np.where(uncertain, np.cumsum(uncertain) - 1, -1))

    @property
    def typical_shares(self) -> Floats:
        """(bands,) medians of the host's share of the flux."""
        return self.host_share[:, self.host_share.shape[1] // 2].copy()

    def share_at(self, band: int, quantile: Floats) -> Floats:
        """One band's host share at these quantiles of its prior."""
        return np.interp(quantile, np.linspace(0, 1, self.host_share.shape[1]), self.host_share[band])


def numbered(name: str, index: int) -> str:
    """The name of the first of several, and then ``name_2``, ``name_3`` and so on."""
    return f"{name}_{index + 1}" if index else name


def checked_dilution(given: DilutionLike) -> Any:
    """Validate the fraction of the flux that is not the host's: one for all bands, or a mapping by label."""
    if isinstance(given, Mapping):
        return {str(band): checked_dilution(value) for band, value in given.items()}
    if given is None:
        return None
    dilution = Measurement.of(given, "dilution (--dilution)")
    if not (0 <= dilution.value < LARGEST_DILUTION and max(dilution.upper, dilution.lower) <= 1):
        raise InputError(
            f"dilution (--dilution): {dilution.value:g} ± {dilution.upper:g} is impossible; give the "
            "fraction of the flux that is not the host's, at least 0 and below 1"
        )
    return dilution


def checked_limb_darkening(given: LimbDarkeningLike) -> Any:
    """The same for the centre of the limb darkening's prior."""
    if isinstance(given, Mapping):
        return {str(band): checked_law(value) for band, value in given.items()}
    return checked_law(given)


def _host_share(dilution: Measurement | None, count: int) -> Floats:
    if dilution is None or not (dilution.upper or dilution.lower):
        return np.full(count, 1 - dilution.value if dilution else 1.0)
    spread = Measurement(dilution.value, max(dilution.upper, 1e-9), max(dilution.lower, 1e-9))
    return 1 - through_percentiles(spread).within(0, LARGEST_DILUTION).quantile(_QUANTILES)
