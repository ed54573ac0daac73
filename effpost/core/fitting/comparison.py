"""Every backend on one target: accuracy against cost, with a fine grid as the yardstick."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from effpost.core import clock
from effpost.core.errors import InputError
from effpost.core.fitting.checking import with_checks
from effpost.core.fitting.comparison_text import as_text
from effpost.core.fitting.duration import fit_any_duration
from effpost.core.fitting.fit import checked_planets
from effpost.core.fitting.inference import JUDGED, assemble
from effpost.core.fitting.preparation import Prepared
from effpost.core.fitting.result import Result
from effpost.core.fitting.settings import Settings
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.inputs.star import Star
from effpost.core.sampling import BACKENDS, start
from effpost.core.warnings import CodedWarning

YARDSTICK_N_EFF = 100_000
LADDER = (1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1)  # of the last N_eff
USUAL_N_EFF, USUAL_PRECISION = 3200, 0.05
DISAGREEMENT = 4.5  # combined errors; they are estimated from few groups, and a dozen quantiles are tested


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` returns.

    Attributes
    ----------
    results : mapping of str to Result
        Each backend's last result on the first seed.
    curves : mapping of str to list of dict
        Each backend's convergence, a row for each stage; docs/backends.md lists the keys.
    yardstick : Result
        A much finer grid.
    """

    results: Mapping[str, Result]
    curves: Mapping[str, list[dict[str, Any]]]
    yardstick: Result
    precision: float
    repeats: int

    @property
    def disagreements(self) -> list[CodedWarning]:
        """A sentence for each backend that is further from the yardstick than their errors allow."""
        truth, found = self.yardstick.ror.summary(), []
        for name, result in self.results.items():
            apart = {
                q: abs(result.ror.summary()[q] - truth[q])
                / math.hypot(result.ror_mc_error[q], self.yardstick.ror_mc_error[q], 1e-3 * result.ror.width)
                for q in JUDGED
            }
            worst = max(apart, key=lambda q: apart[q])
            if apart[worst] > DISAGREEMENT:
                text = f"{name} disagrees with the fine grid at {worst} by {apart[worst]:.1f} errors."
                found.append(CodedWarning("sampling", "backends_disagree", text))
        return found

    def cost(self, backend: str) -> dict[str, Any] | None:
        """The first stage from which a backend's errors, real and reported, stay within `precision`."""
        reached = None
        for stage in reversed(self.curves[backend]):
            errors = [stage[kind][q] for kind in ("error", "mc_error") for q in JUDGED]
            if max(errors) > self.precision or not stage["converged"]:
                break
            reached = stage
        return reached

    @property
    def cheapest(self) -> str | None:
        """The backend that reached `precision` in the least time, if any did."""
        seconds = {name: stage["seconds"] for name in self.results if (stage := self.cost(name))}
        return min(seconds, key=lambda name: seconds[name], default=None)

    def summary(self) -> dict[str, Any]:
        """What ``effpost compare --json`` prints."""
        # Backends round their numbers differently, so one warning of each kind stands for all.
        first = {w.code: r for r in reversed(list(self.results.values())) for w in r.warnings}
        notes = [w for r in self.results.values() for w in r.warnings if first[w.code] is r]
        notes = self.disagreements + notes
        return {
            "backends": {
                name: result.summary() | {"convergence": self.curves[name], "cost": self.cost(name)}
                for name, result in self.results.items()
            },
            "yardstick": self.yardstick.summary(),
            "precision": self.precision,
            "repeats": self.repeats,
            "cheapest": self.cheapest,
            "agree": not self.disagreements,
            "warnings": notes,
            "warning_codes": [warning.code for warning in notes],
        }

    def __repr__(self) -> str:
        return as_text(self.summary())


def compare(
    curve: LightCurve,
    ephemeris: Ephemeris,
    star: Star,
    *,
    siblings: Sequence[Ephemeris] = (),
    backends: Sequence[str] | None = None,
    repeats: int = 1,
    progress: Callable[[int], None] | None = None,
    **settings: Any,
) -> Comparison:
    """Run each backend in stages on one target, and measure its quantiles against a fine grid's.

    Parameters
    ----------
    curve, ephemeris, star, siblings
        As for `fit`.
    backends : sequence of str, optional
        By default, all.
    repeats : int
        Seeds to run. With more than one, the curves also hold the real scatter.
    progress : callable, optional
        Called with the number of runs finished.
    **settings
        As for `fit`, except that `n_eff` is where the curves end, and `precision` is the error at which the
        backends' costs are compared (0.05 widths by default).
    """
    if "backend" in settings or "backend_options" in settings:
        raise InputError("compare runs each backend at its defaults; choose them with backends=[...]")
    if repeats < 1:
        raise InputError(f"repeats (--repeats): {repeats} is impossible; give at least 1")
    chosen = Settings.of(settings)
    each = [replace(chosen, backend=name, precision=None) for name in dict.fromkeys(backends or BACKENDS)]
    ephemeris, *siblings = checked_planets(curve, ephemeris, star, siblings)
    for one in each:
        one.load_backend()
    last = chosen.n_eff or USUAL_N_EFF
    fine = replace(chosen, backend="grid", precision=None, n_eff=max(YARDSTICK_N_EFF, 10 * last))
    yardstick, prepared = fit_any_duration(curve, ephemeris, star, siblings, fine)

    results, curves = {}, {}
    for done, one in enumerate(each):
        runs = []
        for repeat in range(repeats):
            runs.append(_in_stages(prepared, replace(one, seed=one.seed + repeat), last))
            if progress:
                progress(done * repeats + repeat + 1)
        results[one.backend] = with_checks(runs[0][-1], prepared)[0]
        curves[one.backend] = [
            _stage(same, yardstick, prepared.setup_seconds) for same in zip(*runs, strict=True)
        ]
    return Comparison(results, curves, yardstick, chosen.precision or USUAL_PRECISION, repeats)


def _in_stages(prepared: Prepared, settings: Settings, last: float) -> list[Result]:
    """One run, rebuilt at each stage. A stage's cost leaves out the earlier stages' rebuilding."""
    likelihood = copy.copy(prepared.likelihood)
    started = clock.wall()
    run = start(settings.backend, likelihood, seed=settings.seed)
    results = []
    for share in LADDER:
        samples = run.advance(max(share * last, 1))
        paused, spent = clock.wall(), likelihood.n_eval
        posterior = likelihood.rebuild(samples, linear=settings.linear, seed=settings.seed)
        results.append(assemble(likelihood, samples, posterior, settings, started))
        likelihood.n_eval = spent
        started += clock.wall() - paused
    return results


def _stage(repeats: Sequence[Result], yardstick: Result, setup_seconds: float) -> dict[str, Any]:
    """One row of a convergence curve. Errors are in posterior widths, and rms over the repeats."""
    width, truth = yardstick.ror.width, yardstick.ror.summary()

    def in_widths(rows: Sequence[Mapping[str, float]]) -> dict[str, float]:
        return {q: float(np.sqrt(np.mean([row[q] ** 2 for row in rows])) / width) for q in JUDGED}

    quantiles = [result.ror.summary() for result in repeats]
    scatter = {
        q: float(np.std([row[q] for row in quantiles], ddof=1) / width) for q in JUDGED if len(repeats) > 1
    }
    return {
        "n_eff": float(np.mean([result.n_eff for result in repeats])),
        "n_eval": round(np.mean([result.n_eval for result in repeats])),
        "seconds": setup_seconds + float(np.mean([result.seconds["inference"] for result in repeats])),
        "converged": all(result.converged for result in repeats),
        "ror": {q: quantiles[0][q] for q in JUDGED},
        "error": in_widths([{q: row[q] - truth[q] for q in JUDGED} for row in quantiles]),
        "mc_error": in_widths([result.ror_mc_error for result in repeats]),
        "draws_error": in_widths([result.ror_draws_error for result in repeats]),
        "scatter": scatter or None,
    }
