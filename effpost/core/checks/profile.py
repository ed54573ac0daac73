"""A fitted transit as a shape that can be moved in time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from effpost.core.arrays import Floats

_CONTACT = 1e-3  # of the depth; cells with less hold only the ringing of the interpolation


@dataclass(frozen=True, eq=False)
class Profile:
    """A transit of unit depth, as its running integral `integral` at the cell `edges`.

    `depth` is the fitted depth in relative flux. `centre` and `duration` are in days.
    """

    edges: Floats
    integral: Floats
    depth: float
    centre: float
    duration: float

    @classmethod
    def of(cls, model: Floats, step: float, duration: float) -> Profile:
        """From a deficit in cells of `step` days. A box of `duration` days stands in for an empty model."""
        edges = step * (np.arange(len(model) + 1) - len(model) / 2)
        depth = max(float(model.max()), 0.0)
        shape = model / depth if depth else 1.0 * (np.abs(edges[1:] - step / 2) < max(duration / 2, step))
        inside = np.flatnonzero(shape > _CONTACT)
        low, high = edges[inside[0]], edges[inside[-1] + 1]
        return cls(edges, step * np.append(0, np.cumsum(shape)), depth, (low + high) / 2, high - low)

    def __call__(self, phase: Floats, exposure: Floats) -> Floats:
        """The mean over exposures of these lengths, centred on these phases. Both in days."""
        before, after = (
            np.interp(phase + side * exposure, self.edges, self.integral) for side in (-0.5, 0.5)
        )
        return (after - before) / exposure
