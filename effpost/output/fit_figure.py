"""The figure of a fit: the folded data with the model, the posterior of ror, and a corner plot."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from effpost.core.arrays import Floats
from effpost.core.cells import averaging_matrix
from effpost.core.fitting.result import Result
from effpost.core.fitting.summary_text import measured
from effpost.core.likelihood.template import transit_cells
from effpost.core.priors.template import TemplatePrior

BAND_DRAWS = 200
COLOUR = "C0"


def fit_figure(result: Result) -> Figure:
    """Draw a result."""
    count = len(result.folded.parts)
    figure = Figure(figsize=(13, max(7.5, 2.5 + 2.8 * count)), dpi=110, layout="constrained")
    halves = figure.add_gridspec(1, 2)
    left, right = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    *panels, density = left.subplots(2 * count + 1, 1, height_ratios=[3, 1] * count + [2.2])
    prior = result._prior()
    for band in range(count):
        _draw_transit(panels[2 * band], panels[2 * band + 1], result, prior, band)
    _draw_ror(density, result)
    _draw_corner(right, result)
    state = "" if result.converged else ", NOT CONVERGED"
    figure.suptitle(
        f"{result.name or 'Transit'}: SNR {result.snr:.1f} ({result.backend}{state})", parse_math=False
    )
    return figure


def _draw_transit(data: Axes, residuals: Axes, result: Result, prior: TemplatePrior, band: int) -> None:
    """The models are the likelihood's own templates, integrated over an exposure as the data are."""
    folded = result.folded.parts[band]
    rows = np.linspace(0, len(result.draws["ror"]) - 1, BAND_DRAWS).astype(int)
    planets = [result.best, *({name: float(result.draws[name][i]) for name in result.best} for i in rows)]
    cells = np.array([transit_cells(result.folded, prior, planet, band) for planet in planets])
    time, half = (
        np.linspace(-folded.half_width, folded.half_width, 600),
        max(folded.exposure, folded.step) / 2,
    )
    models = (
        -1e6
        * cells
        @ averaging_matrix(-folded.half_width, folded.step, len(folded.y), time - half, time + half).T
    )
    for level, label in ((2.5, None), (16, "68% and 95% of models")):
        edges = np.percentile(models[1:], [level, 100 - level], axis=0)
        data.fill_between(24 * time, *edges, color=COLOUR, alpha=0.25, lw=0, label=label)
    data.plot(24 * time, models[0], color=COLOUR, label="best fit")

    phase, deficit, error, model = _points(result, band, cells[0])
    style = {"fmt": "o", "color": "k", "ms": 2.5, "elinewidth": 0.6}
    data.errorbar(24 * phase, -1e6 * deficit, 1e6 * error, label="folded data", **style)  # type: ignore[arg-type]
    residuals.errorbar(24 * phase, -1e6 * (deficit - model), 1e6 * error, **style)  # type: ignore[arg-type]
    residuals.axhline(0, color=COLOUR)
    residuals.sharex(data)
    data.set(ylabel="flux − 1 (ppm)", xlim=(-24 * folded.half_width, 24 * folded.half_width))
    data.tick_params(labelbottom=False)
    data.legend(fontsize=8, loc="lower left")
    if result.folded.bands:
        data.set_title(f"band {folded.band}", loc="left", fontsize=10, parse_math=False)
    origin = "the fitted times" if result.folded.times else "the given epoch"
    residuals.set(xlabel=f"hours from {origin}", ylabel="residual")


def _points(result: Result, band: int, best: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Phase, deficit, error and model of the binned data."""
    checks, folded = (
        result.bands[band].inspection if result.bands else result.inspection,
        result.folded.parts[band],
    )
    if checks is not None and len(checks.phase):
        return checks.phase, checks.deficit, checks.deficit_error, checks.deficit_model
    # Without the light curve, each point is the model plus the offset in its bin that the fold would prefer.
    size = len(folded.y)
    label = np.arange(size) // max(round(folded.exposure / folded.step), size // 50, 1)
    bins = (label == np.unique(label)[:, None]).astype(float)
    information = np.einsum("bi,ij,bj->b", bins, folded.M, bins)
    bins, information = (
        bins[information > 1e-3 * information.max()],
        information[information > 1e-3 * information.max()],
    )
    phase, model = (
        bins @ x / bins.sum(axis=1) for x in ((np.arange(size) + 0.5) * folded.step - folded.half_width, best)
    )
    return phase, model + bins @ (folded.y - folded.M @ best) / information, information**-0.5, model


def _draw_ror(axes: Axes, result: Result) -> None:
    ror = result.ror
    x = np.linspace(ror.quantile(1e-4), ror.quantile(0.998), 500)
    low, median, high = ror.quantile([0.16, 0.5, 0.84])
    axes.plot(x, ror.pdf(x), color=COLOUR)
    if result.upper_limit is None:
        axes.fill_between(x, ror.pdf(x), where=(x >= low) & (x <= high), color=COLOUR, alpha=0.3, lw=0)
        axes.axvline(median, color=COLOUR, lw=1, label=" ".join(measured(ror.summary())[:2]))
    else:
        axes.axvline(result.upper_limit, color="C3", label=f"< {result.upper_limit:.4f} at 95%")
    axes.legend(loc="upper right")
    axes.set(xlabel=r"$R_p/R_\star$", ylabel="posterior density", ylim=(0, None))


def _draw_corner(figure: SubFigure, result: Result) -> None:
    draws = result.draws
    # τ is zero for a planet whose centre misses the star, so a fit that allows those shows T.
    symbol, hours = ("T", "duration_hours") if result.settings.allow_grazing else (r"\tau", "tau_hours")
    columns = {
        r"$\lambda = (R_p/R_\star)^2$ (ppm)": 1e6 * draws["ror"] ** 2,
        "$b$": draws["impact"],
        rf"$\ln({symbol}\,/\,\mathrm{{day}})$": np.log(np.maximum(draws[hours], 1e-6) / 24),
    }
    labels, values = list(columns), list(columns.values())
    limits = [tuple(np.quantile(x, [0.001, 0.997]) + np.array([-1e-9, 1e-9])) for x in values]
    grid = figure.add_gridspec(3, 3)
    for i in range(3):
        for j in range(i + 1):
            axes = figure.add_subplot(grid[i, j])
            if i == j:
                axes.hist(values[i], 35, range=limits[i], color=COLOUR, alpha=0.6, histtype="stepfilled")
                axes.set_yticks([])
            else:
                axes.plot(values[j], values[i], ".", color=COLOUR, ms=1.5, alpha=0.3, mew=0)
                _contours(axes, values[j], values[i], [limits[j], limits[i]])
                axes.set(ylim=limits[i], ylabel=labels[i] if j == 0 else "")
            axes.set(xlim=limits[j], xlabel=labels[j] if i == 2 else "")
            axes.xaxis.set_major_locator(MaxNLocator(3))
            axes.tick_params(labelbottom=i == 2, labelleft=j == 0)


def _contours(axes: Axes, x: Floats, y: Floats, limits: list[tuple[float, ...]]) -> None:
    """Around 68% and 95% of the draws."""
    from scipy.ndimage import gaussian_filter

    counts, x_edges, y_edges = np.histogram2d(x, y, 36, limits)
    counts = gaussian_filter(counts, 1.0)
    ordered = np.sort(counts.ravel())
    levels = np.unique(ordered[np.searchsorted(np.cumsum(ordered), np.array([0.05, 0.32]) * ordered.sum())])
    centres = ((edges[1:] + edges[:-1]) / 2 for edges in (x_edges, y_edges))
    axes.contour(*centres, counts.T, levels, colors="k", linewidths=0.7)
