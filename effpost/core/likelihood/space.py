"""The sampled parameters η, by name. Nothing outside this file knows which column holds which."""

from __future__ import annotations

from collections import namedtuple
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from effpost.core.arrays import Floats
from effpost.core.priors.bands import numbered


class Needs(NamedTuple):
    """What a target's data and priors ask of the space.

    Attributes
    ----------
    ln_duration : (float, float)
        The range of ln T, with T in days, that can hold the posterior.
    highest_q : float
        The end of the stretched impact parameter's range.
    own_orbits : bool
        Whether the transit is strong enough to show its orbit's shape.
    uncertain_dilutions : int
        The bands whose dilution has an error.
    """

    ln_duration: tuple[float, float] = (0.0, 1.0)
    highest_q: float = 1.0
    own_orbits: bool = False
    uncertain_dilutions: int = 0


class Parameter(NamedTuple):
    """A parameter that takes `count` columns, none if it is fixed. By default it is a prior's quantile."""

    name: str
    count: Callable[[Needs], int] = lambda needs: 1
    bounds: Callable[[Needs], tuple[float, float]] = lambda needs: (0.0, 1.0)


# The samplers want the two hardest first. docs/method.md says what each one is.
PARAMETERS = (
    Parameter("ln_duration", bounds=lambda needs: needs.ln_duration),
    Parameter("stretched_impact", bounds=lambda needs: (0.0, needs.highest_q)),
    Parameter("limb_level_1"),
    Parameter("limb_level_2"),
    Parameter("axis_level", lambda needs: needs.own_orbits),
    Parameter("orbit_level", lambda needs: needs.own_orbits),
    Parameter("dilution_level", lambda needs: needs.uncertain_dilutions),
)
ABSENT = -1
# For compiled code: the first column of each parameter, or ABSENT, as in ``point[columns.ln_duration]``.
if TYPE_CHECKING:
    Columns = Any
else:
    Columns = namedtuple("Columns", [parameter.name for parameter in PARAMETERS])


@dataclass(frozen=True, eq=False)
class ParameterSpace:
    """The columns of a point.

    Attributes
    ----------
    names : tuple of str
        A parameter with several columns numbers them from the second on: ``dilution_level_2``.
    bounds : (ndim, 2) array
    """

    names: tuple[str, ...]
    bounds: Floats

    @classmethod
    def of(cls, needs: Needs) -> ParameterSpace:
        """The space of the parameters that these needs leave free."""
        free = [(p, n) for p in PARAMETERS for n in range(p.count(needs))]
        names = tuple(numbered(p.name, n) for p, n in free)
        return cls(names, np.array([p.bounds(needs) for p, _ in free], float))

    @property
    def columns(self) -> Columns:
        """Where each parameter starts."""
        return columns_of(self.names)

    def range(self, name: str) -> tuple[float, float]:
        """One parameter's bounds."""
        low, high = self.bounds[self.names.index(name)].tolist()
        return low, high

    def points(self, **values: ArrayLike) -> Floats:
        """(n, ndim) points of these values, broadcast together; the rest are mid-range."""
        middle = dict(zip(self.names, self.bounds.mean(axis=1), strict=True))
        return np.stack([x.ravel() for x in np.broadcast_arrays(*(middle | values).values())], axis=1)


def columns_of(names: tuple[str, ...]) -> Columns:
    """Where each parameter starts among these `names`."""
    return Columns(*(names.index(p.name) if p.name in names else ABSENT for p in PARAMETERS))


def by_name(points: Floats, names: tuple[str, ...]) -> Any:
    """A view of (n, ndim) points whose columns read, and write, as ``eta.ln_duration``."""
    return points.view([(name, float) for name in names])[:, 0].view(np.recarray)
