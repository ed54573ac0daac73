"""A finished fit: the posterior, how it was reached, and what it was made from."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.checks.bands import BandCheck
from effpost.core.checks.inspection import Inspection
from effpost.core.errors import InputError
from effpost.core.fitting.model_flux import FluxModel
from effpost.core.fitting.paper_table import as_frame, as_latex
from effpost.core.fitting.quantities import QUANTITIES as REPORTED
from effpost.core.fitting.settings import Settings
from effpost.core.fitting.summary_text import as_html, as_text
from effpost.core.fitting.transit_table import transit_table
from effpost.core.fold.folded import FoldedTransit
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.star import Star
from effpost.core.posterior.derived import DERIVED, derived_draws
from effpost.core.posterior.distribution import QUANTILES, Distribution
from effpost.core.posterior.ephemeris import aliases, first_transit_after
from effpost.core.posterior.posterior import Posterior
from effpost.core.priors.template import TemplatePrior
from effpost.core.vetting.judgement import Vetting

if TYPE_CHECKING:
    import pandas as pd

ARVIZ_CHAINS = 4
SCATTER = "timing_scatter_minutes"
ORBIT = ("eccentricity", "omega", "circular_density", "duration_hours", "epoch_offset", "semi_major_axis")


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
    rejected_cadences : int or None
        How many it left out as bad points, flares or dips. None where that was not recorded.
    inspection : Inspection or None
        Checks against the light curve, such as each transit's depth and time. None for a fit of a fold.
    vetting : Vetting or None
        The verdict, and the evidence of each rival. None only in results that release 0.2 stored.
    inputs_hash : str
        Of the light curve (or fold), the ephemerides and the star.
    inputs : tuple of mapping
        What was read, as `LightCurve.summary` gives it.
    bands : tuple of BandCheck
        Each band's own depth and checks. `inspection` is the strongest band's.
    ln_bayes_timing : float or None
        For timing offsets over a linear ephemeris, where `timing_scatter` was "auto".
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
    vetting: Vetting | None = None
    inputs: tuple[Mapping[str, Any], ...] = ()
    bands: tuple[BandCheck, ...] = ()
    ln_bayes_timing: float | None = None
    rejected_cadences: int | None = None

    def __post_init__(self) -> None:
        if DERIVED[0] not in self.draws:  # a new fit, or a file from before they were stored
            derived = derived_draws(self.draws, self.star, (self.ephemeris or self.folded).period)
            object.__setattr__(self, "draws", {**self.draws, **derived})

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

    @property
    def period(self) -> Distribution:
        """The period in days. An exact one has no width."""
        return Distribution.of_draws(self._timing_draws["period"])

    @property
    def transit_count(self) -> int | None:
        """Transits with data in any band; None for a fit of a fold."""
        return (
            len(np.unique(np.concatenate([seen.number for seen in self._inspections])))
            if self._inspections
            else None
        )

    def transit_times(self) -> dict[str, Any]:
        """Each transit with data, as columns of equal length.

        Returns
        -------
        dict of str to array
            ``number``; ``time`` and ``error`` in days, in the light curve's system; ``depth`` and
            ``depth_error`` in relative flux; and ``measured``, which is false where a transit is too faint to
            be timed alone and has the linear ephemeris's time.
        """
        if not (self.ephemeris and self._inspections):
            raise InputError("a fit of a fold knows no single transits; fit the light curve with effpost.fit")
        return transit_table(
            self._inspections, self.times, self.draws, self.ephemeris.epoch, self.best["epoch_offset"]
        )

    def next_transit(self, after: float) -> Distribution:
        """The mid-time of the first transit after a given time, timing scatter included.

        Parameters
        ----------
        after : float
            Days, in the light curve's time system, as the result is.
        """
        given = self.ephemeris
        if given is None or not math.isfinite(after):
            raise InputError("a prediction (--predict) needs a time in days, and a fit of a light curve")
        linear = first_transit_after(self._timing_draws, after - given.epoch)
        number = np.rint(linear / given.period).astype(np.int64)
        return Distribution.of_draws(given.midtimes(number) + linear - number * given.period)

    def summary(self) -> dict[str, Any]:
        """The figures that ``effpost fit --json`` prints, as plain values."""
        radius, checks = self.radius_earth, self.inspection
        return {
            "target": self.name,
            "ror": self.ror.summary(),
            "radius_earth": radius and radius.summary(),
            "impact": self.impact.summary(),
            **{name: self.marginal(name).summary() for name in ORBIT},
            **{name: self.marginal(name).summary() if name in self.draws else None for name in DERIVED},
            "period": self.period.summary(),
            "period_aliases": self._aliases(),
            "timing_scatter_minutes": self.marginal(SCATTER).summary() if SCATTER in self.draws else None,
            "ln_bayes_timing": self.ln_bayes_timing
            if math.isfinite(self.ln_bayes_timing or math.nan)
            else None,
            "bands": [band.summary() for band in self.bands],
            "ror_mc_error": dict(self.ror_mc_error),
            "ror_draws_error": self.ror_draws_error,
            "ror_range": list(self.ror_range),
            "ror_upper_limit": self.upper_limit,
            "grazing_probability": self.grazing_probability,
            "snr": self.snr,
            "ln_evidence": self.ln_evidence,
            "ln_evidence_error": self.diagnostics.get("ln_evidence_error"),
            "vetting": self.vetting and self.vetting.summary(),
            "backend": self.backend,
            "n_eff": self.n_eff,
            "n_eval": self.n_eval,
            "tau_int": self.diagnostics["tau_int"],
            "converged": self.converged,
            "diagnostics": dict(self.diagnostics),
            "noise": self.noise,
            "rejected_cadences": self.rejected_cadences,
            "null_scatter": checks.null_scatter if checks and np.isfinite(checks.null_scatter) else None,
            "transits": self.transit_count,
            "inputs": [_as_in_json(entry) for entry in self.inputs],
            "star": _as_in_json(asdict(self.star)),
            "star_source": self.star.source,
            "warnings": list(self.warnings),
            "warning_codes": [warning.code for warning in self.warnings],
            "seconds": dict(self.seconds),
        }

    def model(
        self,
        time: Any,
        *,
        draws: int | None = None,
        exposure: Any = None,
        band: str | None = None,
        seed: int = 0,
    ) -> Floats:
        """The transit's relative flux, on a baseline of 1 and averaged over each exposure as in the fit.

        Parameters
        ----------
        time : array, astropy Time or LightCurve
            Days in the light curve's system; for a fit of a fold, days from the epoch. A `LightCurve` also
            gives each row's exposure and band.
        draws : int, optional
            Return this many random posterior draws, in place of the best fit.
        exposure : float or array, optional
            Days; 0 is instantaneous. By default the band's in the fit, after any binning.
        band : str, optional
            Whose limb darkening and dilution to use. By default the first.
        seed : int

        Returns
        -------
        array
            Shaped as `time`, or (draws, ...) with `draws`.
        """
        return FluxModel(self, self.folded, self._prior(), self.ephemeris)(time, draws, exposure, band, seed)

    def plot(self, panel: str | None = None, *, ax: Any = None, band: str | None = None) -> Any:
        """As `effpost.plot`, but a new figure is pyplot's, so that ``plt.show()`` and notebooks display it.

        Returns
        -------
        matplotlib.figure.Figure
        """
        # The core's one call upwards, by name, so that it can be imported and used without the figures.
        return import_module("effpost.output.figures").plot(self, panel, ax=ax, band=band, pyplot=True)

    def to_pandas(self) -> pd.DataFrame:
        """The table for a paper, with a row for each quantity that is known.

        Returns
        -------
        pandas.DataFrame
            ``median``; ``lower`` and ``upper``, its distances to the 16% and 84% quantiles; ``q025`` and
            ``q975``; ``upper_limit``, at 95% for the sizes if no transit is detected; and ``unit``.
        """
        return as_frame(self._reported(), self.upper_limit is not None)

    def to_latex(self, quantities: Sequence[str] | None = None, *, row: bool = False) -> str:
        """Medians with 68% errors, as a ``tabular`` that needs no package. Undetected sizes are 95% limits.

        Parameters
        ----------
        quantities : sequence of str, optional
            Rows of `to_pandas`; by default all.
        row : bool
            One line for a table of many planets: the name, and then by default ``period``, ``epoch``,
            ``ror``, ``radius_earth``, ``impact``, ``total_duration_hours`` and ``insolation``.
        """
        return as_latex(self.name, self._reported(), self.upper_limit is not None, quantities, row)

    def to_arviz(self) -> Any:
        """The equal-weight draws as an `InferenceData` (ArviZ 0.23) or `DataTree` (1.x) of four chains.

        From emcee, each chain is a quarter of the walkers end to end. The other backends have no chains, so
        theirs are arbitrary. The backend's own N_eff is among the posterior's attributes.
        """
        from effpost.core.sampling import inference_data

        return inference_data(*self._chains())

    def _chains(self) -> tuple[dict[str, Floats], dict[str, str | float]]:
        """The variables and attributes of `to_arviz`."""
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
        return {name: x.reshape(ARVIZ_CHAINS, -1) for name, x in varied.items()}, attributes

    @property
    def _inspections(self) -> list[Inspection]:
        return [seen for seen in [band.inspection for band in self.bands] or [self.inspection] if seen]

    @property
    def _timing_draws(self) -> Mapping[str, Floats]:
        """The draws, with the period that a result of format 1 lacks."""
        return {"period": np.full(len(self.draws["ror"]), self.folded.period), **self.draws}

    def _reported(self) -> dict[str, Distribution]:
        found = {name: self.marginal(name) for name in REPORTED if name in self.draws} | {
            "period": self.period
        }
        if self.ephemeris:
            found["epoch"] = Distribution.of_draws(self.ephemeris.epoch + self.draws["epoch_offset"])
        return {name: found[name] for name in REPORTED if name in found}

    def _aliases(self) -> list[dict[str, Any]]:
        if self.times is None or self.upper_limit is not None or not self._inspections:
            return []
        return aliases(
            self.draws["period"], float(np.ptp(np.concatenate([seen.time for seen in self._inspections])))
        )

    def _prior(self) -> TemplatePrior:
        """The prior that the fit used."""
        return self.settings.prior(self.star, self.folded.period, self.mission).for_fold(self.folded)

    def __repr__(self) -> str:
        return as_text(self.summary())

    def _repr_html_(self) -> str:
        return as_html(self.summary())


def _as_in_json(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: list(value) if isinstance(value, tuple) else value for key, value in values.items()}
