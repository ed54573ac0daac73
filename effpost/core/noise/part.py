"""What each kind of noise model returns for its share of a light curve."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from effpost.core.noise.autoregression import Autoregression
from effpost.core.noise.chunks import Cadences, Chunks


class MaskedDip(NamedTuple):
    """A dip that was left out of the data.

    Attributes
    ----------
    time, duration : float
        Its middle and length, in days.
    depth : float
        Relative flux.
    significance : float
        In standard deviations of the noise when it was found. That is a lower bound, since a very deep dip
        inflates the noise until it is masked.
    """

    time: float
    depth: float
    duration: float
    significance: float


def merged(dips: Iterable[MaskedDip]) -> tuple[MaskedDip, ...]:
    """The dips in order of time, with the parts of one that was masked piece by piece made one again."""
    whole: list[MaskedDip] = []
    for dip in sorted(dips):
        if whole and dip.time - whole[-1].time < dip.duration + whole[-1].duration:
            last = whole.pop()
            start = min(last.time - last.duration / 2, dip.time - dip.duration / 2)
            stop = max(last.time + last.duration / 2, dip.time + dip.duration / 2)
            depth, significance = max(last.depth, dip.depth), max(last.significance, dip.significance)
            dip = MaskedDip((start + stop) / 2, depth, stop - start, significance)
        whole.append(dip)
    return tuple(whole)


@dataclass(frozen=True, eq=False)
class NoisePart:
    """Rows, of which the rejected ones are no longer observed, with their covariance.

    Where a second eclipse had to be masked to measure the noise, `with_eclipses` has it put back.
    """

    cadences: Cadences
    covariance: Chunks
    dips: tuple[MaskedDip, ...] = ()
    autoregression: Autoregression | None = None
    with_eclipses: NoisePart | None = None
