"""Every choice that shapes a fit, checked once."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from numbers import Integral
from typing import Any

from effpost.core.errors import InputError
from effpost.core.inputs.measurement import MeasurementLike
from effpost.core.inputs.star import Star
from effpost.core.priors.eccentricity import EccentricityLike, EccentricityPrior
from effpost.core.priors.limb_darkening_law import LimbDarkeningTable
from effpost.core.priors.radius import SizeLike, SizeShape, checked_range
from effpost.core.priors.template import TemplatePrior, checked_dilution
from effpost.core.sampling import BACKENDS, OptionError, load

PRIOR_FIELDS = (
    "ror_range",
    "ror_prior",
    "radius_prior",
    "eccentricity",
    "allow_grazing",
    "dilution",
    "limb_darkening_table",
)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keyword arguments of `effpost.fit`, which documents them.

    A function given as a prior is tabulated here, so that settings can be pickled and stored.
    """

    backend: str = "importance"
    noise: str | Callable[..., Any] = "red"
    ror_range: Sequence[float] | None = None
    ror_prior: SizeLike = "flat-area"
    radius_prior: SizeLike | None = None
    eccentricity: EccentricityLike = "uniform"
    allow_grazing: bool = False
    dilution: MeasurementLike | None = None
    limb_darkening_table: LimbDarkeningTable | None = None
    linear: bool = False
    n_eff: float | None = None
    precision: float | None = None
    backend_options: Mapping[str, float] = field(default_factory=dict)
    seed: int = 0

    def __post_init__(self) -> None:
        if self.backend not in BACKENDS:
            raise InputError(f"backend (--backend): {self.backend!r} is unknown; use {', '.join(BACKENDS)}")
        if not (isinstance(self.seed, Integral) and self.seed >= 0):
            raise InputError(f"seed (--seed): {self.seed!r} is impossible; give a whole number, at least 0")
        if self.n_eff is not None and not 1 <= self.n_eff < math.inf:
            raise InputError(f"n_eff (--n-eff): {self.n_eff:g} is impossible; give a number, at least 1")
        if self.precision is not None and not 0 < self.precision <= 1:
            raise InputError(
                f"precision (--precision): {self.precision:g} is impossible; give a fraction of the "
                "posterior's width above 0 and at most 1, such as 0.05"
            )
        if self.radius_prior is not None and self.ror_prior != "flat-area":
            raise InputError(
                "ror_prior (--ror-prior) and radius_prior (--radius-prior) clash; give one of them"
            )
        checked: dict[str, Any] = {
            "ror_range": checked_range(self.ror_range),
            "dilution": checked_dilution(self.dilution),
            "backend_options": dict(self.backend_options),
            "seed": int(self.seed),
        }
        tables = {
            "ror_prior": SizeShape.of(self.ror_prior),
            "radius_prior": self.radius_prior and SizeShape.of(self.radius_prior, absolute=True),
            "eccentricity": EccentricityPrior.of(self.eccentricity),
        }
        checked |= {name: table for name, table in tables.items() if callable(getattr(self, name))}
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Settings:
        """Build from keyword arguments, naming the ones that do not exist."""
        known = [f.name for f in fields(cls)]
        for name in keywords:
            if name not in known:
                raise InputError(f"there is no setting {name!r}; the settings are {', '.join(known)}")
        return cls(**keywords)

    def load_backend(self) -> None:
        """Import the backend, and check its options."""
        with options_as_input():
            load(self.backend, self.backend_options)

    def keywords(self) -> dict[str, Any]:
        """These settings as keyword arguments of `effpost.fit`."""
        return {f.name: getattr(self, f.name) for f in fields(self)}

    def prior(self, star: Star, period: float, mission: str | None) -> TemplatePrior:
        """The prior that these settings give a target."""
        return TemplatePrior(
            star, period, mission=mission, **{name: getattr(self, name) for name in PRIOR_FIELDS}
        )


@contextmanager
def options_as_input() -> Iterator[None]:
    """Report a backend's refusal of its options as bad input."""
    try:
        yield
    except OptionError as error:
        raise InputError(f"backend_options (--option): {error}") from None
