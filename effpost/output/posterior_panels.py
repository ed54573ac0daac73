"""Panels of the posterior: the density of one quantity, and a corner plot."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.ticker import MaxNLocator

from effpost.core.arrays import Floats
from effpost.core.fitting.paper_table import in_latex
from effpost.core.fitting.quantities import QUANTITIES, SIZES
from effpost.core.fitting.result import Result
from effpost.output.style import BLUE, RED, say

CORNER_BINS = 32
GAP = 0.025  # between the corner's panels, as a share of its width
_DENSITY_BINS, _BLUR = 240, 5.0  # fine bins, and the Gaussian in bins that smooths 4,096 draws over them


def axis_label(name: str) -> str:
    """A quantity's LaTeX, with a star that can be seen in matplotlib's font."""
    return QUANTITIES[name].latex.replace(r"\star", r"\bigstar")


def draw_density(axes: Axes, result: Result, name: str = "ror") -> None:
    """One quantity's posterior with its central 68%, or its 95% upper limit."""
    if name not in result.draws or not np.ptp(result.draws[name]):
        say(axes, f"{QUANTITIES[name].label} is {'fixed' if name in result.draws else 'not known'}.")
        return
    found, is_limit = result.marginal(name), result.upper_limit is not None and name in SIZES
    edges = np.linspace(found.quantile(2e-4), found.quantile(0.997), _DENSITY_BINS + 1)
    x, density = (edges[1:] + edges[:-1]) / 2, np.diff(found.cdf(edges)) / np.diff(edges)
    if name != "ror":  # that one is a smooth mixture already
        density = _smoother(_DENSITY_BINS, _BLUR) @ density
    low, mark, high = found.quantile([0, 0.95, 0.95] if is_limit else [0.16, 0.5, 0.84])
    axes.plot(x, density, color=BLUE)
    axes.fill_between(x, density, where=(x >= low) & (x <= high), color=BLUE, alpha=0.3, lw=0)
    axes.plot([mark] * 2, [0, np.interp(mark, x, density)], color=RED if is_limit else BLUE)
    axes.set(xlabel=axis_label(name), ylabel="posterior density", ylim=(0, None), yticks=[])
    axes.set_title(f"${in_latex(found, is_limit)}$" + " at 95%" * is_limit)


def draw_corner(axes: Axes, result: Result) -> None:
    """The size, the impact parameter and the duration, with contours round 68% and 95% of the draws."""
    names = ("ror", "impact", "total_duration_hours")
    values = [result.draws[name] for name in names]
    limits = [tuple(np.quantile(x, [0.001, 0.995]) + np.array([-1e-9, 1e-9])) for x in values]
    side = (1 - 2 * GAP) / 3
    axes.set_axis_off()
    for i in range(3):
        for j in range(i + 1):
            cell = axes.inset_axes((j * (side + GAP), (2 - i) * (side + GAP), side, side))
            if i == j:
                counts, edges = np.histogram(values[i], CORNER_BINS, limits[i])
                cell.stairs(counts, edges, fill=True, color=BLUE, alpha=0.5)
            else:
                _contours(cell, values[j], values[i], [limits[j], limits[i]])
                cell.set_ylim(limits[i])
            cell.set_xlim(limits[j])
            for axis, name, shown in ((cell.xaxis, names[j], i == 2), (cell.yaxis, names[i], j == 0 < i)):
                if shown:
                    axis.set_major_locator(MaxNLocator(3))
                    axis.set_label_text(axis_label(name))
                else:
                    axis.set_visible(False)
            cell.tick_params(axis="x", labelrotation=45)


def _contours(axes: Axes, x: Floats, y: Floats, limits: list[tuple[float, ...]]) -> None:
    blur = _smoother(CORNER_BINS, 1.0)
    counts = blur @ np.histogram2d(x, y, CORNER_BINS, limits)[0] @ blur.T
    ordered = np.sort(counts.ravel())
    levels = np.unique(ordered[np.searchsorted(np.cumsum(ordered), np.array([0.05, 0.32]) * ordered.sum())])
    # The outer bins are repeated at the limits, so that a posterior against its bound fills the panel.
    centres = np.r_[0, (np.arange(CORNER_BINS) + 0.5) / CORNER_BINS, 1]
    grid = (low + (high - low) * centres for low, high in limits)
    colours = [to_rgba(BLUE, 0.3), to_rgba(BLUE, 0.75)]
    axes.contourf(*grid, np.pad(counts.T, 1, mode="edge"), [*levels, 2 * ordered[-1]], colors=colours)


def _smoother(size: int, sigma: float) -> Floats:
    """A Gaussian of `sigma` bins as a (size, size) matrix, which keeps a flat density flat at its ends."""
    kernel = np.exp(-0.5 * (np.subtract.outer(np.arange(size), np.arange(size)) / sigma) ** 2)
    return kernel / kernel.sum(axis=1, keepdims=True)
