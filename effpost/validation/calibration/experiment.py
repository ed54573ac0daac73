"""One calibration set-up, and one numbered simulation of it."""

from __future__ import annotations

import hashlib
import math
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from effpost.core import clock
from effpost.core.errors import InputError
from effpost.core.fitting.fit import fit
from effpost.core.fitting.settings import Settings
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.noise.autoregression import Autoregression
from effpost.core.noise.model import NoiseModel, known_noise
from effpost.core.posterior.distribution import QUANTILES
from effpost.core.priors.eccentricity import EccentricityPrior
from effpost.validation.simulator.background import Background, GaussianBackground
from effpost.validation.simulator.population import Population
from effpost.validation.simulator.schedule import KEPLER_CADENCE, kepler
from effpost.validation.simulator.simulate import Simulation, simulate_from_prior
from effpost.validation.simulator.spectrum import Spectrum
from effpost.validation.simulator.timing import Timing

MISTAKES = ("white-noise", "circular", "no-dilution", "linear-ephemeris")
Row = dict[str, Any]


def usual_background() -> GaussianBackground:
    """Kepler's 17 quarters, with noise that, like a real star's, is mostly slower than a transit."""
    return GaussianBackground(kepler().steady(), Spectrum.stated(KEPLER_CADENCE, 300e-6, 500e-6, 12.0))


@dataclass(frozen=True, kw_only=True, eq=False)
class Experiment:
    """What to simulate and how to fit it. Calling it with a number runs that simulation.

    The defaults are the paper's set-up. A simulation depends only on the set-up, the seed and its number.

    Attributes
    ----------
    population : Population
        The prior, for the simulator and the fit alike.
    backgrounds : dict of str to background
        Named sources of noise, which the simulations take in turn.
    period : float
        Days.
    timing_scatter : float
        Hours by which single transits are shifted, rms.
    timing, period_error, period_range
        As for `Timing`. The fit is given the scatter of independent offsets, and nothing of sinusoidal ones.
    fit_scatter : str or float, optional
        The fit's `timing_scatter`, in place of that.
    siblings : tuple of Ephemeris
        Known planets of a real star, to be masked.
    noise : {"known", "red", "white"}
        "known" hands the fit the true covariance; the others are as for `effpost.fit`.
    backend, linear
        As for `effpost.fit`.
    wrong : str, optional
        One of `MISTAKES`, which the fit then makes on purpose.
    references : int
        The simulations numbered below this also get a brute-force posterior.
    seed : int
    """

    population: Population = field(default_factory=Population)
    backgrounds: dict[str, Background] = field(default_factory=lambda: {"simulated": usual_background()})
    period: float = 44.2
    timing_scatter: float = 0.0
    timing: str = "known"
    period_error: float = 0.0
    period_range: tuple[float, float] | None = None
    fit_scatter: str | float | None = None
    siblings: tuple[Ephemeris, ...] = ()
    noise: str = "known"
    backend: str | None = None
    linear: bool = False
    wrong: str | None = None
    references: int = 0
    seed: int = 0

    def __post_init__(self) -> None:
        if not 0 < self.period < math.inf:
            raise InputError(
                f"period (--period): {self.period:g} is impossible; give a positive number of days"
            )
        if self.wrong not in (None, *MISTAKES):
            raise InputError(f"--wrong: {self.wrong!r} is unknown; use {', '.join(MISTAKES)}")
        if self.noise not in ("known", "red", "white"):
            raise InputError(f"--noise: {self.noise!r} is unknown; use known, red or white")
        simulated = [b for b in self.backgrounds.values() if isinstance(b, GaussianBackground)]
        if len(simulated) < len(self.backgrounds) and (self.noise == "known" or self.references):
            raise InputError(
                "a real star's noise is not known, so --inject-into allows neither --noise known nor "
                "--reference; --spectrum-of simulates noise like that star's"
            )
        if self.noise == "known" and any(np.ptp(b.schedule.level) for b in simulated):
            raise InputError("known noise needs one level throughout; use the schedule's steady()")
        if self.wrong == "no-dilution" and self.population.dilution is None:
            raise InputError("--wrong no-dilution has nothing to ignore; give --dilution too")
        if self.wrong == "linear-ephemeris" and not (self.timing_scatter or self.period_error):
            raise InputError(
                "--wrong linear-ephemeris has nothing to ignore; give --timing-scatter or --period-error"
            )
        if self.references and (self.timing != "known" or self.period_error or self.period_range):
            raise InputError("brute force takes the transit times as known; leave out --reference")
        # A bad setting should be one message now, not a failure in every simulation.
        Settings(**self._keywords(0)).load_backend()
        self.simulation(0)

    def simulation(self, number: int) -> Simulation:
        """The light curve and truth of this number."""
        rng = np.random.default_rng([self.seed, number])
        background = self.backgrounds[self._name(number)]
        timing = Timing(
            scatter=self.timing_scatter,
            kind=self.timing,
            period_error=self.period_error,
            period_range=self.period_range,
        )
        return simulate_from_prior(rng, self.population, background, self.period, timing)

    def __call__(self, number: int) -> Row:
        """Simulate and fit. A failure is recorded in the row's "message"."""
        Settings(**self._keywords(number)).load_backend()
        started = clock.cpu()
        run = self.simulation(number)
        row: Row = {"number": number, "star": self._name(number), "status": "ok", "message": ""}
        row |= {f"true_{name}": value for name, value in asdict(run.truth).items()}
        try:
            row |= self._measure(run, number)
        except Exception as error:  # whatever went wrong, it counts against the fit
            row |= {"status": "failed", "message": f"{type(error).__name__}: {error}"}
        row["seconds"] = clock.cpu() - started
        if number < self.references and row["status"] == "ok":
            row |= self._compare(run, number, row)
        return row

    def describe(self) -> dict[str, Any]:
        """Everything but `references` that the results depend on, as plain values."""
        population = asdict(self.population)
        eccentricity = EccentricityPrior.of(self.population.eccentricity)
        population["eccentricity"] = eccentricity.name
        digest = hashlib.sha256(eccentricity.mass.tobytes())
        for background in self.backgrounds.values():
            curve = background.observe(np.random.default_rng(0), np.zeros(len(background.time)))
            for column in (curve.time, curve.flux, curve.flux_err, curve.segment, curve.exposure):
                digest.update(np.ascontiguousarray(0 if column is None else column).tobytes())
        names: tuple[str, ...] = ("period", "timing_scatter", "noise", "backend", "linear", "wrong", "seed")
        names += ("timing", "period_error", "period_range", "fit_scatter")
        return (
            population
            | {name: getattr(self, name) for name in names}
            | {
                "siblings": [asdict(sibling) for sibling in self.siblings],
                "stars": list(self.backgrounds),
                "data_hash": digest.hexdigest(),
            }
        )

    def _name(self, number: int) -> str:
        return list(self.backgrounds)[number % len(self.backgrounds)]

    @cached_property
    def _known(self) -> dict[str, _KnownNoise]:
        return {
            name: _KnownNoise(Autoregression(*background.spectrum.predictor()))
            for name, background in self.backgrounds.items()
            if isinstance(background, GaussianBackground)
        }

    def _keywords(self, number: int) -> dict[str, Any]:
        population = self.population
        noise = self._known[self._name(number)] if self.noise == "known" else self.noise
        scatter = 60 * self.timing_scatter if self.timing == "independent" else "auto"
        scatter = scatter if self.fit_scatter is None else self.fit_scatter
        return ({} if self.backend is None else {"backend": self.backend}) | {
            "noise": "white" if self.wrong == "white-noise" else noise,
            "ror_range": population.ror_range,
            "ror_prior": population.ror_prior,
            "eccentricity": "circular" if self.wrong == "circular" else population.eccentricity,
            "dilution": None if self.wrong == "no-dilution" else population.dilution,
            "allow_grazing": population.allow_grazing,
            "linear": self.linear,
            "timing_scatter": 0 if self.wrong == "linear-ephemeris" else scatter,
            "seed": int(np.random.default_rng([self.seed, number, 1]).integers(2**31)),
        }

    def _measure(self, run: Simulation, number: int) -> Row:
        curve, ephemeris, star, truth = run
        if self.wrong == "linear-ephemeris":
            ephemeris = Ephemeris(period=ephemeris.period, epoch=ephemeris.epoch, duration=ephemeris.duration)
        result = fit(curve, ephemeris, star, siblings=self.siblings, **self._keywords(number))
        row: Row = {"p_value": float(result.ror.sf(truth.ror)), "snr": result.snr}
        row |= {f"ror_{name}": float(result.ror.quantile(level)) for name, level in QUANTILES.items()}
        if not np.isfinite(list(row.values())).all():
            raise FloatingPointError("the posterior is not finite")
        radius = result.radius_earth
        return row | {
            "p_impact": float(result.impact.sf(truth.impact)),
            "p_radius_earth": math.nan if radius is None else float(radius.sf(truth.radius_earth)),
            "p_epoch": float(result.marginal("mid_transit_offset").sf(truth.epoch - ephemeris.epoch)),
            "p_period": float(result.period.sf(truth.period)) if result.period.width else math.nan,
            "offsets_fitted": float("timing_scatter_minutes" in result.draws),
            "ln_bayes_timing": math.nan if result.ln_bayes_timing is None else result.ln_bayes_timing,
            "significant": float(result.upper_limit is None),
            "ln_evidence": math.nan if result.ln_evidence is None else result.ln_evidence,
            "null_scatter": result.inspection.null_scatter if result.inspection else math.nan,
            "converged": float(result.converged),
            "message": " ".join(result.warnings),
        }

    def _compare(self, run: Simulation, number: int, row: Row) -> Row:
        from effpost.validation.reference.posterior import brute_force

        background = self.backgrounds[self._name(number)]
        assert isinstance(background, GaussianBackground)
        reference = brute_force(
            run.curve,
            run.ephemeris,
            self.population,
            spectrum=background.spectrum,
            truth=run.truth,
            seed=number,
        )
        found = {"n_eff": reference.n_eff, "ln_evidence": reference.ln_evidence}
        found["p_value"] = 1 - float(reference.cdf("ror", run.truth.ror))
        for name, level in QUANTILES.items():
            found[f"ror_{name}"] = float(reference.quantile("ror", level))
            found[f"level_{name}"] = float(reference.cdf("ror", row[f"ror_{name}"]))
        return {f"reference_{name}": value for name, value in found.items()}


@dataclass(frozen=True)
class _KnownNoise:
    autoregression: Autoregression

    def __call__(self, curve: LightCurve, ephemeris: Ephemeris, half_width: float | None) -> NoiseModel:
        return known_noise(curve, ephemeris, autoregression=self.autoregression, half_width=half_width)
