"""The amplitude that a symmetric template measures in a noiseless Keplerian transit, less 1."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from effpost.core.arrays import Floats
from effpost.core.fold.folded import FoldedTransit
from effpost.core.likelihood.geometry import half_chord, speed_table, typical_motion
from effpost.core.likelihood.template import transit_cells
from effpost.core.priors.template import TemplatePrior
from effpost.validation.parallel import as_finished
from effpost.validation.simulator.orbit import Orbit
from effpost.validation.simulator.population import Population
from effpost.validation.simulator.schedule import KEPLER_CADENCE
from effpost.validation.simulator.system import System

TEMPLATES = ("straight chord", "effpost")
_CELLS_PER_EXPOSURE = 20


def measure(count: int, *, seed: int = 0, workers: int = 1, period: float = 44.2) -> pd.DataFrame:
    """Errors for `count` planets from the prior, at long cadence in white noise.

    Each template takes the planet's true size, limb darkening, impact parameter and speed at conjunction, and
    nothing is fitted. "straight chord" is the paper's template; effpost's is placed by the closest
    approach, and adds the orbit's typical curvature.
    """
    rng, population = np.random.default_rng(seed), Population()
    prior = TemplatePrior(population.star, period)
    table = pd.DataFrame(population.transiting(rng, period, count))
    table[["u1", "u2"]] = population.limb_darkening.draw(rng, count)
    systems = [System(period=period, epoch=0.0, **planet) for planet in table.to_dict("records")]
    found = sorted(as_finished(partial(_errors, systems, prior), range(count), workers))
    table[list(TEMPLATES)] = [errors for _, errors in found]
    return table


def _errors(systems: list[System], prior: TemplatePrior, number: int) -> tuple[int, list[float]]:
    system = systems[number]
    orbit, step = Orbit(system), KEPLER_CADENCE / _CELLS_PER_EXPOSURE
    size = 2 * math.ceil(orbit.duration / step + 2)
    centres = step * (np.arange(size) + 0.5 - size / 2)
    far = 1e4  # an orbit this wide is straight where it crosses the star
    straight = replace(system, axis=far, eccentricity=0.0, period=2 * math.pi * far / system.speed)

    ln_speed, speeds = math.log(system.speed), speed_table(prior.speed)
    e = system.eccentricity
    slope = e * math.cos(math.radians(system.omega)) / (system.axis * (1 - e * e))
    closest = system.impact / math.hypot(1, system.impact * slope)
    ln_duration = math.log(2 * half_chord(closest, system.ror)) - ln_speed
    for _ in range(8):
        ln_duration += typical_motion(ln_duration, closest, system.ror, speeds)[0] - ln_speed
    planet = {name: getattr(system, name) for name in ("ror", "u1", "u2")} | {"closest_approach": closest}
    planet |= {"duration_hours": 24 * math.exp(ln_duration), "epoch_offset": 0.0}
    grid = FoldedTransit(np.zeros(size), np.zeros((0, 0)), step, system.period, step, KEPLER_CADENCE)

    signal = _exposed(orbit.observed(centres, step))
    templates = map(_exposed, (Orbit(straight).observed(centres, step), transit_cells(grid, prior, planet)))
    return number, [float(signal @ template / (template @ template)) - 1 for template in templates]


def _exposed(cells: Floats) -> Floats:
    return np.asarray(np.convolve(cells, np.ones(_CELLS_PER_EXPOSURE)), float)


def numbers(table: pd.DataFrame) -> dict[str, Any]:
    """For each template, how large the errors are and where the large ones lie."""
    found: dict[str, Any] = {"count": len(table)}
    for name in TEMPLATES:
        size = table[name].abs()
        found[name] = {
            "median": size.median(),
            "q95": size.quantile(0.95),
            "largest": size.max(),
            "share_under_3_percent": (size < 0.03).mean(),
            "q95_for_e_under_0.9": size[table["eccentricity"] < 0.9].quantile(0.95),
            "share_with_e_over_0.9_of_those_over_5_percent": (
                table["eccentricity"][size > 0.05] > 0.9
            ).mean(),
        }
    return found


def figure(table: pd.DataFrame) -> Figure:
    """How often each error is exceeded, and effpost's 95% quantile over (e, ω)."""
    drawn = Figure(figsize=(11, 4.4), layout="constrained")
    tail, chart = drawn.subplots(1, 2)
    for name, colour in zip(TEMPLATES, ("tab:orange", "tab:blue"), strict=True):
        for sign, style, label in ((1, "-", "too high"), (-1, ":", "too low")):
            errors = np.sort(sign * table[name][sign * table[name] > 0])[::-1]
            share = np.arange(1, len(errors) + 1) / len(table)
            tail.loglog(errors, share, style, color=colour, label=f"{name}, {label}")
    tail.plot(0.03, 0.05, "k+", ms=12, label="3%, in 5% of planets")
    tail.set(xlabel="amplitude error", ylabel="share of planets with a larger one", xlim=(1e-4, None))
    tail.legend(fontsize="small", loc="lower left")

    e_edges = np.array([0, 0.2, 0.4, 0.6, 0.7, 0.8, 0.85, 0.9, 0.93, 0.96, 1])
    omega_edges = np.linspace(0, 360, 13 if len(table) > 3000 else 7)
    cells = [pd.cut(table["eccentricity"], e_edges), pd.cut(table["omega"], omega_edges)]
    worst = table["effpost"].abs().groupby(cells, observed=False).quantile(0.95).unstack()
    mesh = chart.pcolormesh(omega_edges, e_edges, worst.to_numpy(), norm=LogNorm(1e-4, 1))
    drawn.colorbar(mesh, label="95% quantile of effpost's |error|", extend="both")
    chart.set(xlabel="ω (degrees); 90 is a transit at periastron", ylabel="e")
    return drawn
