"""Every choice that shapes a fit, checked once."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from numbers import Integral
from typing import Any

from effpost.core.errors import InputError
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.measurement import number_pair
from effpost.core.inputs.star import Star
from effpost.core.priors.bands import (
    DilutionLike,
    LimbDarkeningLike,
    checked_dilution,
    checked_limb_darkening,
)
from effpost.core.priors.eccentricity import EccentricityLike, EccentricityPrior
from effpost.core.priors.limb_darkening_law import LimbDarkeningTable
from effpost.core.priors.radius import SizeLike, SizeShape, checked_range
from effpost.core.priors.template import TemplatePrior
from effpost.core.sampling import BACKENDS, OptionError, load

PRIOR_FIELDS = (
    "ror_range",
    "ror_prior",
    "radius_prior",
    "eccentricity",
    "allow_grazing",
    "dilution",
    "limb_darkening_table",
    "limb_darkening",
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
    dilution: DilutionLike = None
    limb_darkening_table: LimbDarkeningTable | None = None
    linear: bool = False
    n_eff: float | None = None
    precision: float | None = None
    backend_options: Mapping[str, float] = field(default_factory=dict)
    seed: int = 0
    limb_darkening: LimbDarkeningLike = None
    timing_scatter: str | float = "auto"
    exact_period: bool = False
    period_range: Sequence[float] | None = None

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
            "limb_darkening": checked_limb_darkening(self.limb_darkening),
            "timing_scatter": _checked_scatter(self.timing_scatter),
            "period_range": self.period_range and number_pair(self.period_range, "period_range", "LOW,HIGH"),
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

    def timing(self, ephemeris: Ephemeris) -> tuple[Ephemeris, float | None]:
        """The ephemeris under these settings, and its timing scatter in days; None if that is fitted."""
        if self.exact_period and (self.period_range or ephemeris.period_range):
            raise InputError(
                "exact_period (--exact-period) and period_range (--period-range) clash; give one"
            )
        scatter = (
            0.0
            if self.timing_scatter == "auto"
            else None
            if self.timing_scatter == "fit"
            else float(self.timing_scatter) / 1440
        )
        if ephemeris.transit_times and scatter != 0:
            raise InputError("--timing-scatter and --transit-times clash; measured times are taken as exact")
        if self.period_range:
            return replace(ephemeris, period=None, period_error=0.0, period_range=self.period_range), scatter  # type: ignore[arg-type]
        exact = self.exact_period or ephemeris.transit_times
        return replace(ephemeris, period_error=0.0) if exact else ephemeris, scatter

    def prior(self, star: Star, period: float, mission: str | None) -> TemplatePrior:
        """The prior that these settings give a target."""
        return TemplatePrior(
            star, period, mission=mission, **{name: getattr(self, name) for name in PRIOR_FIELDS}
        )


def _checked_scatter(given: str | float) -> str | float:
    if given in ("auto", "fit"):
        return given
    try:
        minutes = float(given)
    except (TypeError, ValueError):
        minutes = math.nan
    if not 0 <= minutes < math.inf:
        raise InputError(
            f"timing_scatter (--timing-scatter): {given!r} is impossible; give auto, fit, or minutes, at "
            "least 0"
        )
    return minutes


@contextmanager
def options_as_input() -> Iterator[None]:
    """Report a backend's refusal of its options as bad input."""
    try:
        yield
    except OptionError as error:
        raise InputError(f"backend_options (--option): {error}") from None
