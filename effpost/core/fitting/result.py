"""A finished fit: the posterior, how it was reached, and what it was made from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from effpost.core.checks.inspection import Inspection
from effpost.core.fitting.settings import Settings
from effpost.core.fitting.summary_text import as_html, as_text
from effpost.core.fold.folded import FoldedTransit
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.star import Star
from effpost.core.posterior.distribution import QUANTILES
from effpost.core.posterior.posterior import Posterior

ARVIZ_CHAINS = 4
ORBIT = ("eccentricity", "omega", "circular_density", "duration_hours", "epoch_offset")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result(Posterior):
    """A `Posterior` with its diagnostics and inputs.

    Attributes
    ----------
    n_eff : float
        Effective sample size over templates, by the backend's own measure.
    n_eval : int
        Every template evaluated, the set-up and the correction included.
    converged : bool
    diagnostics : mapping of str to float
        ``tau_int`` from every backend, and the backend's own.
    seconds : mapping of str to float
        ``read``, ``prepare`` (noise, fold and checks) and ``inference`` (from the fold to the quantiles).
    noise : str
        The noise model that was used.
    inspection : Inspection or None
        Checks against the light curve, such as each transit's depth and time. None for a fit of a fold.
    inputs_hash : str
        Of the light curve (or fold), the ephemerides and the star.
    inputs : tuple of mapping
        What was read, as `LightCurve.summary` gives it.
    """

    n_eff: float
    n_eval: int
    converged: bool
    diagnostics: Mapping[str, float]
    seconds: Mapping[str, float]
    settings: Settings
    star: Star
    mission: str | None
    folded: FoldedTransit
    ephemeris: Ephemeris | None = None
    noise: str = "given"
    inspection: Inspection | None = None
    inputs_hash: str = ""
    inputs: tuple[Mapping[str, Any], ...] = ()

    @property
    def backend(self) -> str:
        """The backend's name."""
        return self.settings.backend

    @property
    def name(self) -> str:
        """The planet's name, if it has one."""
        return self.ephemeris.name if self.ephemeris else ""

    @property
    def ror_draws_error(self) -> dict[str, float]:
        """The paper's error √(α(1 − α)/N_eff)/p of each quantile, which holds for plain draws of ror."""
        levels = np.array(list(QUANTILES.values()))
        errors = np.sqrt(levels * (1 - levels) / self.n_eff) / self.ror.pdf(self.ror.quantile(levels))
        return dict(zip(QUANTILES, errors.tolist(), strict=True))

    def summary(self) -> dict[str, Any]:
        """The figures that ``effpost fit --json`` prints, as plain values."""
        radius, checks = self.radius_earth, self.inspection
        return {
            "target": self.name,
            "ror": self.ror.summary(),
            "radius_earth": radius and radius.summary(),
            "impact": self.impact.summary(),
            **{name: self.marginal(name).summary() for name in ORBIT},
            "ror_mc_error": dict(self.ror_mc_error),
            "ror_draws_error": self.ror_draws_error,
            "ror_range": list(self.ror_range),
            "ror_upper_limit": self.upper_limit,
            "grazing_probability": self.grazing_probability,
            "snr": self.snr,
            "ln_evidence": self.ln_evidence,
            "ln_evidence_error": self.diagnostics.get("ln_evidence_error"),
            "backend": self.backend,
            "n_eff": self.n_eff,
            "n_eval": self.n_eval,
            "tau_int": self.diagnostics["tau_int"],
            "converged": self.converged,
            "diagnostics": dict(self.diagnostics),
            "noise": self.noise,
            "null_scatter": checks.null_scatter if checks and np.isfinite(checks.null_scatter) else None,
            "transits": checks and checks.transit_count,
            "inputs": [_as_in_json(entry) for entry in self.inputs],
            "star": _as_in_json(asdict(self.star)),
            "star_source": self.star.source,
            "warnings": list(self.warnings),
            "warning_codes": [warning.code for warning in self.warnings],
            "seconds": dict(self.seconds),
        }

    def to_arviz(self) -> Any:
        """The equal-weight draws as an `InferenceData` (ArviZ 0.23) or `DataTree` (1.x) of four chains.

        From emcee, each chain is a quarter of the walkers end to end. The other backends have no chains, so
        theirs are arbitrary. The backend's own N_eff is among the posterior's attributes.
        """
        from effpost.core.sampling import inference_data

        varied = {
            name: x for name, x in self.draws.items() if np.ptp(x) > 0 and not name.startswith("ln_prior")
        }
        attributes: dict[str, str | float] = {
            "backend": self.backend,
            "n_eff": self.n_eff,
            "n_eval": self.n_eval,
        }
        if self.ln_evidence is not None:
            attributes["ln_evidence"] = self.ln_evidence
        return inference_data({name: x.reshape(ARVIZ_CHAINS, -1) for name, x in varied.items()}, attributes)

    def __repr__(self) -> str:
        return as_text(self.summary())

    def _repr_html_(self) -> str:
        return as_html(self.summary())


def _as_in_json(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: list(value) if isinstance(value, tuple) else value for key, value in values.items()}
