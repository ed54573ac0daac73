"""The folded matched filter at random ephemerides, where a right noise model makes it standard normal."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from effpost.core.fold.blocks import Blocks
from effpost.core.fold.fold import fold
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.noise.model import estimate_noise
from effpost.validation.parallel import as_finished
from effpost.validation.simulator.orbit import Orbit
from effpost.validation.simulator.system import System

DURATIONS = (2.0, 6.0, 14.0)  # hours
PERIODS = (20.0, 60.0)  # days


def measure(stars: Mapping[str, LightCurve], count: int, *, seed: int = 0, workers: int = 1) -> pd.DataFrame:
    """hᵀy / √(hᵀMh) at `count` ephemerides for each star and duration.

    The noise is estimated anew each time, as a fit would. Each fold has room for three transits end to end,
    and gives a row for each.
    """
    job = partial(_statistics, dict(stars), seed)
    found = sorted(as_finished(job, range(count * len(stars) * len(DURATIONS)), workers))
    return pd.DataFrame([row for rows in found for row in rows], columns=["number", "star", "hours", "z"])


def _statistics(stars: dict[str, LightCurve], seed: int, number: int) -> list[tuple[int, str, float, float]]:
    rng = np.random.default_rng([seed, number])
    name, hours = list(stars)[number // len(DURATIONS) % len(stars)], DURATIONS[number % len(DURATIONS)]
    curve, period, duration = stars[name], rng.uniform(*PERIODS), hours / 24
    ephemeris = Ephemeris(
        period=period, epoch=rng.choice(curve.time) + rng.uniform(-0.01, 0.01), duration=hours
    )
    folded = fold(Blocks.of(estimate_noise(curve, ephemeris)))
    axis = period / np.pi * np.sqrt(1.02**2 - 0.5**2) / duration
    orbit = Orbit(System(ror=0.02, impact=0.5, period=period, epoch=0.0, axis=axis))
    centres = folded.step * (np.arange(len(folded.y)) + 0.5) - folded.half_width
    templates = [orbit.observed(centres - place * duration, folded.step) for place in (-1, 0, 1)]
    return [(number, name, hours, float(h @ folded.y / np.sqrt(h @ folded.M @ h))) for h in templates]


def _scatters(table: pd.DataFrame) -> pd.DataFrame:
    """The root mean square, so that a bias counts too, with a row per star and a column per duration."""
    return np.sqrt(table.assign(z=table["z"] ** 2).pivot_table("z", "star", "hours"))


def numbers(table: pd.DataFrame) -> dict[str, Any]:
    """The scatter over all stars, and its range over single stars, at each duration."""
    scatters = _scatters(table)
    return {
        "values_per_star_and_duration": len(table) // scatters.size,
        **{
            f"{hours:g} h": {
                "all": np.sqrt(np.mean(each**2)),
                "lowest": {each.idxmin(): each.min()},
                "highest": {each.idxmax(): each.max()},
            }
            for hours, each in scatters.items()
        },
    }


def figure(table: pd.DataFrame) -> Figure:
    """Each star's scatter, with its sampling error."""
    scatters = _scatters(table)
    error, rows = np.sqrt(scatters.size / (2 * len(table))), np.arange(len(scatters))
    drawn = Figure(figsize=(7, 2 + 0.3 * len(rows)), layout="constrained")
    axes = drawn.subplots()
    axes.axvspan(0.9, 1.12, color="0.9", label="0.9 to 1.12")
    for k, (hours, each) in enumerate(scatters.items()):
        axes.errorbar(each, rows + 0.22 * (k - 1), xerr=error * each, fmt="o", ms=4, label=f"{hours:g} h")
    axes.set_yticks(rows, scatters.index)
    axes.set(xlabel="root mean square of the matched-filter statistic")
    drawn.legend(loc="outside upper center", ncols=4)
    return drawn
