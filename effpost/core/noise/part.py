"""What each kind of noise model returns for its share of a light curve."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from effpost.core.noise.autoregression import Autoregression
from effpost.core.noise.stretches import Cadences, Stretches


class MaskedDip(NamedTuple):
    """A dip that was left out of the data.

    Attributes
    ----------
    time, duration : float
        Its middle and length, in days.
    depth : float
        Relative flux.
    significance : float
        In standard deviations of the noise.
    """

    time: float
    depth: float
    duration: float
    significance: float


@dataclass(frozen=True, eq=False)
class NoisePart:
    """Rows, of which the rejected ones are no longer observed, with their covariance."""

    cadences: Cadences
    covariance: Stretches
    dips: tuple[MaskedDip, ...] = ()
    autoregression: Autoregression | None = None
