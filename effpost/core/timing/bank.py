"""A few templates that stand for all, while the transit times are explored."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.fold.windows import Windows

# Durations in a first bank differ by at most this factor, so any transit between two keeps 85% of its SNR².
_DURATION_RATIO = 1.4
_INGRESSES = (0.12, 0.4)  # as shares of the duration: a flat bottom, and nearly a V
_EDGES, _EDGES_IN_SHORTEST = 200, 12


@dataclass(frozen=True, eq=False)
class Bank:
    """Transits as running integrals of their deficit.

    Attributes
    ----------
    integrals : (edges, templates) array
        At times `step` days apart, centred on the transit.
    duration, depth : (templates,) arrays
        Days, and any measure of the depth. Without `depth`, each takes the one that fits best.
    shares : (bands,) array
        The host's share of the flux.
    from_posterior : bool
        Whether the templates are equal-weight posterior draws. If not, the data weigh them.
    ln_speed_prior : callable, optional
        (n, templates) log prior of each template's speed, given (n,) periods, where that depends on them.
    """

    integrals: Floats
    step: float
    duration: Floats
    depth: Floats | None
    shares: Floats
    from_posterior: bool = False
    ln_speed_prior: Callable[[Floats], Floats] | None = None

    @classmethod
    def of_trapezoids(
        cls, shortest: float, longest: float, bands: int, ingresses: tuple[float, ...] = _INGRESSES
    ) -> Bank:
        """Shapes of any depth, from `shortest` to `longest` days long, for when nothing is known yet."""
        count = math.ceil(math.log(longest / shortest) / math.log(_DURATION_RATIO)) + 1
        duration, ingress = (
            x.ravel() for x in np.meshgrid(np.geomspace(shortest, longest, count), ingresses)
        )
        edges = max(_EDGES, math.ceil(_EDGES_IN_SHORTEST * longest / shortest))
        time = longest * ((np.arange(edges)[:, None] + 0.5) / edges - 0.5)
        deficit = np.clip((0.5 - abs(time) / duration) / ingress, 0, 1)
        step = longest / edges
        return cls(running_integrals(deficit, step), step, duration * (1 - ingress), None, np.ones(bands))

    def at_depths(self, depth: Floats) -> Bank:
        """Each template at each of its (depths, templates) depths."""
        integrals = (self.integrals[:, None] * depth).reshape(len(self.integrals), -1)
        return replace(
            self, integrals=integrals, duration=np.tile(self.duration, len(depth)), depth=depth.ravel()
        )

    @property
    def half_length(self) -> float:
        """Days from the middle of the longest template to its end."""
        return (len(self.integrals) - 1) * self.step / 2

    def match(self, windows: Windows, times: Floats) -> tuple[Floats, Floats]:
        """hᵀy and hᵀMh, each (times, templates), for one transit at each of the increasing `times`."""
        return windows.match(times, self.integrals, self.step, self.shares)


def running_integrals(deficit: Floats, step: float) -> Floats:
    """(cells + 1, templates) integrals of (cells, templates) deficits in cells of `step` days."""
    integrals = np.zeros((len(deficit) + 1, deficit.shape[1]))
    np.cumsum(step * deficit, axis=0, out=integrals[1:])
    return integrals
