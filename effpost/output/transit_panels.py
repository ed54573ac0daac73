"""Panels of the data: the folded transit with its models, the residuals, and each transit's depth."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from effpost.core.arrays import Floats
from effpost.core.cells import averaging_matrix
from effpost.core.fitting.model_flux import planet_of
from effpost.core.fitting.result import Result
from effpost.core.likelihood.template import transit_cells
from effpost.output.style import BLUE, COLOURS, MARKERS, POINTS, legend_above, literal, say

BAND_DRAWS = 200
PERCENT_ABOVE = 5e-3  # a deeper transit is drawn in per cent
LIMIT_POINTS = 30  # with no transit to resolve, more would only hide the models
MOST_BARS = 150  # with more transits than this, error bars only hide the points
SHOWN_DURATIONS = 1.5  # either side of a detected transit; a fold may be far wider


def draw_transit(axes: Axes, result: Result, band: int = 0) -> None:
    """The models are the likelihood's own templates, integrated over an exposure as the data are."""
    folded, prior, (scale, unit) = result.folded.parts[band], result._prior(), _unit(result)
    rows = np.linspace(0, len(result.draws["ror"]) - 1, BAND_DRAWS).astype(int)
    planets = [planet_of(result, row) for row in (None, *rows)]
    cells = np.array([transit_cells(result.folded, prior, planet, band) for planet in planets])
    time, half = np.linspace(*_shown(result), 400), max(folded.exposure, folded.step) / 2
    exposures = averaging_matrix(-folded.half_width, folded.step, len(folded.y), time - half, time + half)
    models = -scale * cells @ exposures.T
    for level, label in ((2.5, None), (16, "68%, 95%")):
        edges = np.percentile(models[1:], [level, 100 - level], axis=0)
        axes.fill_between(24 * time, *edges, color=BLUE, alpha=0.25, lw=0, label=label)
    axes.plot(24 * time, models[0], color=BLUE, label="best fit")
    phase, deficit, error, _ = _points(result, band)
    label = f"band {literal(folded.band)}" if result.folded.bands else "folded data"
    axes.errorbar(24 * phase, -scale * deficit, scale * error, marker="o", color="k", label=label, **POINTS)
    _label(axes, result, f"flux − 1 ({unit})")
    legend_above(axes)


def draw_residuals(axes: Axes, result: Result, band: int = 0) -> None:
    """The folded data less the best fit."""
    (phase, deficit, error, model), (scale, unit) = _points(result, band), _unit(result)
    axes.axhline(0, color=BLUE)
    axes.errorbar(24 * phase, -scale * (deficit - model), scale * error, marker="o", color="k", **POINTS)
    reach = 1.1 * scale * np.max(abs(deficit - model) + error, initial=1e-9)
    axes.set_ylim(-reach, reach)
    _label(axes, result, f"residual ({unit})")


def draw_single_transits(axes: Axes, result: Result) -> None:
    """Each transit's depth at the fitted shape and time, with each band's mean."""
    bands = [(band.name, band.inspection) for band in result.bands] or [("", result.inspection)]
    timed = [(name, seen) for name, seen in bands if seen and np.isfinite(seen.depth).any()]
    if not timed:
        say(axes, "Single transits need\nthe light curve.")
        return
    scale, unit = _unit(result)
    for i, (name, seen) in enumerate(timed):
        colour, weight = COLOURS[i % len(COLOURS)], seen.depth_error**-2.0
        bars = scale * seen.depth_error if len(seen.depth) <= MOST_BARS else None
        marker, ink = MARKERS[i % len(MARKERS)], colour if len(timed) > 1 else "k"
        axes.errorbar(
            seen.number, scale * seen.depth, bars, marker=marker, color=ink, label=literal(name), **POINTS
        )
        axes.axhline(scale * (weight @ seen.depth) / weight.sum(), color=colour, lw=0.9)
    axes.set(xlabel="transit number", ylabel=f"depth ({unit})")
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    if len(timed) > 1:
        legend_above(axes, 4)


def _unit(result: Result) -> tuple[float, str]:
    return (100, "%") if result.best["ror"] ** 2 > PERCENT_ABOVE else (1e6, "ppm")


def _shown(result: Result) -> tuple[float, float]:
    """The range of phases, in days."""
    widest = result.folded.half_width
    if result.upper_limit is not None:
        return -widest, widest
    middle = 0.0 if result.folded.times else result.best["epoch_offset"]
    reach = max(SHOWN_DURATIONS * result.best["duration_hours"] / 24, 4 * result.folded.exposure)
    return max(middle - reach, -widest), min(middle + reach, widest)


def _label(axes: Axes, result: Result, quantity: str) -> None:
    origin = "the fitted times" if result.folded.times else "the given epoch"
    axes.set(xlabel=f"hours from {origin}", ylabel=quantity, xlim=24 * np.array(_shown(result)))


def _points(result: Result, band: int) -> Floats:
    """Phase, deficit, error and model of the binned data, as (4, points)."""
    checks = result.bands[band].inspection if result.bands else result.inspection
    if checks is not None and len(checks.phase):
        points = np.array([checks.phase, checks.deficit, checks.deficit_error, checks.deficit_model])
    else:
        points = _points_of_the_fold(result, band)
    low, high = _shown(result)
    points = points[:, (points[0] >= low) & (points[0] <= high)]
    if result.upper_limit is None or points.shape[1] <= LIMIT_POINTS:
        return points
    starts, weight = np.arange(0, points.shape[1], -(-points.shape[1] // LIMIT_POINTS)), points[2] ** -2.0
    total = np.add.reduceat(weight, starts)
    points = np.add.reduceat(weight * points, starts, axis=1) / total
    points[2] = total**-0.5
    return points


def _points_of_the_fold(result: Result, band: int) -> Floats:
    """Without the light curve, a point is the model plus the offset in its bin that the fold would prefer."""
    folded = result.folded.parts[band]
    best, size = transit_cells(result.folded, result._prior(), result.best, band), len(folded.y)
    label = np.arange(size) // max(round(folded.exposure / folded.step), size // 50, 1)
    bins = (label == np.unique(label)[:, None]).astype(float)
    information = ((bins @ folded.M) * bins).sum(axis=1)
    seen = information > 1e-3 * information.max()
    bins, information = bins[seen], information[seen]
    middles = (np.arange(size) + 0.5) * folded.step - folded.half_width
    phase, model = (bins @ x / bins.sum(axis=1) for x in (middles, best))
    return np.array(
        [phase, model + bins @ (folded.y - folded.M @ best) / information, information**-0.5, model]
    )
