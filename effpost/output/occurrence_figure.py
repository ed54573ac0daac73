"""The figure of an occurrence rate: its map, the radius distribution, and the counts that it predicts."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from effpost.core.arrays import Floats, Ints
from effpost.core.fitting.summary_text import measured
from effpost.output.style import BLUE, PAGE, RED, Sheet, legend_above, place
from effpost.output.ticks import plain_log_ticks
from effpost.population.result import Occurrence

RADIUS, PERIOD = r"radius ($R_\oplus$)", "period (d)"
SHOWN_BEYOND = 1.5  # the factor in radius by which the panels reach past the domain
COUNT_BINS = 8  # across the domain
MOST_ERROR_BARS = 300
BANDS = (((0.025, 0.975), 0.2, "95%"), ((0.16, 0.84), 0.4, "68%"))
POISSON_REPEATS = 8  # simulated counts for each draw of the population


def draw_occurrence(figure: Figure, found: Occurrence) -> None:
    """Four panels."""
    figure.set_size_inches(PAGE, 5.7)
    _rate_map(place(figure, 0.55, 0.55, 2.45, 2.0), found)
    _radius_distribution(place(figure, 4.3, 0.55, 2.65, 2.0), found)
    _counts_by_period(place(figure, 0.55, 3.4, 2.95, 1.85), found)
    _counts_by_radius(place(figure, 4.3, 3.4, 2.65, 1.85), found)
    figure.suptitle(_title(found), y=0.985)


def _shown(found: Occurrence) -> Ints:
    """The cells of radius that the panels reach."""
    radius, (low, high) = found.cells.radius, found.cells.radius_range
    return np.flatnonzero((radius > low / SHOWN_BEYOND) & (radius < high * SHOWN_BEYOND))


def _counts_by_period(axes: Axes, found: Occurrence) -> None:
    cells, fitted = found.cells, found.diagnostics
    in_domain = fitted.membership[:, cells.inside].sum(axis=1)
    observed = np.bincount(cells.period_cell, in_domain, len(cells.period)).astype(float)
    cuts = np.unique(np.linspace(0, len(cells.period), COUNT_BINS + 1).round().astype(np.int64))
    _counts(axes, cells.period_edges, cuts, observed, fitted.expected_by_period)
    axes.set(xlabel=PERIOD, ylabel="detections in the domain", xlim=found.period_edges[[0, -1]])
    _finish(axes, 2)


def _counts_by_radius(axes: Axes, found: Occurrence) -> None:
    cells, fitted = found.cells, found.diagnostics
    low, high = cells.radius_range
    inner = np.linspace(cells.inside.start, cells.inside.stop, COUNT_BINS + 1).round().astype(np.int64)
    width = np.log(high / low) / COUNT_BINS
    steps = np.arange(1, int(np.log(SHOWN_BEYOND) / width) + 1) * width
    outer = np.searchsorted(cells.radius, np.r_[low * np.exp(-steps), high * np.exp(steps)])
    cuts = np.unique(np.r_[inner, outer])
    _counts(axes, cells.radius_edges, cuts, fitted.membership.sum(axis=0), fitted.expected_by_radius)
    if cells.inside.start:
        edges = cells.radius_edges[cuts]
        medians = np.histogram(cells.median, edges, weights=cells.reliability)[0]
        axes.plot(np.sqrt(edges[1:] * edges[:-1]), medians, "x", ms=4, color=RED, label="their medians")
    axes.set(xlabel=RADIUS, ylabel="detections", xlim=cells.radius_edges[cuts[[0, -1]]])
    _shade_outside(axes, found)
    _finish(axes, 2)


def _shade_outside(axes: Axes, found: Occurrence, label: str | None = None) -> None:
    (left, right), (low, high) = axes.get_xlim(), found.cells.radius_range
    axes.axvspan(left, low, color="0.5", alpha=0.15, lw=0, label=label)
    axes.axvspan(high, right, color="0.5", alpha=0.15, lw=0)


def _finish(axes: Axes, columns: int) -> None:
    legend_above(axes, columns)
    axes.set_ylim(bottom=0)
    _log_ticks(axes.xaxis)


def _title(found: Occurrence) -> str:
    where = f"around {found.cells.star_count:,.0f} stars ({found.model})"
    if found.upper_limit is not None:
        return f"Under {found.upper_limit:.2g} planets per star at 95%, {where}"
    median, errors, _ = measured(found.rate.summary())
    return "${}^{{{}}}_{{{}}}$ planets per star, {}".format(median, *errors.split(), where)


def _log_ticks(*axes: Axis) -> None:
    """Plain numbers, and enough of them on a range as short as a domain's radii."""
    plain_log_ticks(*axes)
    for axis in axes:
        low, high = axis.get_view_interval()
        if high < 12 * low:
            axis.set_major_locator(
                LogLocator(subs=(1, 1.5, 2, 3, 5, 7)) if high > 3 * low else MaxNLocator(6)
            )


def _rate_map(axes: Axes, found: Occurrence) -> None:
    cells, shown = found.cells, _shown(found)
    density = found.diagnostics.density[:, cells.inside]
    edges = cells.radius_edges[cells.inside.start : cells.inside.stop + 1]
    top = max(density.max(), 1e-30)
    norm = LogNorm(np.clip(density.min(), 1e-3 * top, top / 3), top, clip=True)
    mesh = axes.pcolormesh(
        cells.period_edges,
        edges,
        np.maximum(density.T, 1e-300),
        norm=norm,
        cmap="Blues",
        alpha=0.6,
        rasterized=True,
    )
    bar = axes.figure.colorbar(
        mesh, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label=r"$d^2f\,/\,d\ln P\,d\ln R$"
    )
    _log_ticks(bar.ax.yaxis)
    completeness = cells.completeness[:, shown]
    levels = np.outer(10.0 ** np.arange(-7, 0), [1, 3]).ravel()
    levels = levels[(levels > completeness.min()) & (levels < completeness.max())][-7:]
    axes.set(xscale="log", yscale="log", xlabel=PERIOD, ylabel=RADIUS)
    axes.set(xlim=cells.period_edges[[0, -1]], ylim=cells.radius_edges[[shown[0], shown[-1] + 1]])
    if len(levels):
        lines = axes.contour(
            cells.period, cells.radius[shown], completeness.T, levels, colors="0.3", linewidths=0.8
        )
        axes.clabel(lines, fmt="%g", fontsize=7)
    few = len(cells.candidates) <= MOST_ERROR_BARS
    colours = np.tile(to_rgba(RED), (len(cells.candidates), 1))
    colours[:, 3] = 0.15 + 0.85 * cells.reliability
    axes.scatter(cells.candidate_period, cells.median, 7 if few else 2, colours, lw=0)
    if few and cells.inside.start:
        below = np.cumsum(cells.likelihood, axis=1)
        ends = (cells.radius[np.argmax(below >= level, axis=1)] for level in (0.16, 0.84))
        axes.vlines(cells.candidate_period, *ends, color=RED, lw=0.5, alpha=0.35)
    axes.set_title("candidates, and contours of completeness")
    _log_ticks(axes.xaxis, axes.yaxis)


def _radius_distribution(axes: Axes, found: Occurrence) -> None:
    cells, rate, shown = found.cells, found.diagnostics.rate_by_radius, _shown(found)
    for levels, alpha, label in BANDS:
        axes.fill_between(
            cells.radius[shown],
            *np.quantile(rate[:, shown], levels, axis=0),
            color=BLUE,
            alpha=alpha,
            lw=0,
            label=label,
        )
    axes.plot(cells.radius[shown], np.median(rate[:, shown], axis=0), color=BLUE, label="median")
    top = 1.3 * np.quantile(rate[:, cells.inside], 0.975, axis=0).max()
    axes.set(xscale="log", xlabel=RADIUS, ylabel=r"planets per star, $df\,/\,d\ln R$", ylim=(0, top))
    axes.set_xlim(*cells.radius_edges[[shown[0], shown[-1] + 1]])
    _shade_outside(axes, found, "nuisance" if cells.inside.start else None)
    _finish(axes, 4)


def _counts(axes: Axes, edges: Floats, cuts: Ints, observed: Floats, expected: Floats) -> None:
    """Observed counts between the `cuts` of the cells, over the range that the model and chance allow."""
    observed, expected = (
        np.add.reduceat(x[..., : cuts[-1]], cuts[:-1], axis=-1) for x in (observed, expected)
    )
    simulated = np.random.default_rng(0).poisson(np.tile(np.minimum(expected, 1e9), (POISSON_REPEATS, 1)))
    edges = edges[cuts]
    for levels, alpha, label in BANDS:
        lowest, highest = np.quantile(simulated, levels, axis=0)
        axes.stairs(
            highest, edges, baseline=lowest, fill=True, color=BLUE, alpha=alpha, label=f"predicted, {label}"
        )
    axes.plot(
        np.sqrt(edges[1:] * edges[:-1]), observed, "o", ms=3.5, color="k", label="candidates", clip_on=False
    )
    axes.set_xscale("log")


SHEET = Sheet(
    draw_occurrence,
    {
        "map": _rate_map,
        "radius": _radius_distribution,
        "period_counts": _counts_by_period,
        "radius_counts": _counts_by_radius,
    },
)
