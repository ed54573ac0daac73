"""The figure of a comparison: N_eff and accuracy against cost, and the posteriors overlaid."""

from __future__ import annotations

from functools import partial
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator

from effpost.core.fitting.comparison import Comparison
from effpost.core.fitting.inference import JUDGED
from effpost.core.posterior.distribution import QUANTILES
from effpost.output.posterior_panels import axis_label
from effpost.output.style import COLOURS, MARKERS, PAGE, Sheet, heading, legend_above, place
from effpost.output.ticks import plain_log_ticks

SMALLEST_ERROR = 2e-4  # a chance hit on the yardstick would otherwise stretch the axis
N_EVAL = r"$N_{\rm eval}$"
KINDS = {
    "error": ("o", "against the fine grid"),
    "mc_error": ("-", "reported"),
    "draws_error": (":", "paper's law for draws"),
    "scatter": ("x", "scatter over seeds"),
}


def draw_comparison(figure: Figure, comparison: Comparison) -> None:
    """Six panels, with one legend for the backends and one for the kinds of error."""
    figure.set_size_inches(PAGE, 5.0)
    for i, draw in enumerate(SHEET.panels.values()):
        axes = place(figure, 0.62 + 2.36 * (i % 3), 0.55 + 2.35 * (i // 3), 1.66, 1.65)
        draw(axes, comparison)
        legend_above(axes, 6)
        axes.get_legend().set_visible(i % 3 == 0)  # type: ignore[union-attr]
    heading(figure, f"{comparison.yardstick.name or 'Transit'}: convergence of the backends")


def _draw_posteriors(axes: Axes, comparison: Comparison) -> None:
    yardstick = comparison.yardstick.ror
    ror = np.linspace(yardstick.quantile(0.001), yardstick.quantile(0.997), 400)
    axes.fill_between(ror, yardstick.pdf(ror), color="0.85", lw=0, label="fine grid")
    for (name, result), colour in zip(comparison.results.items(), cycle(COLOURS)):
        axes.plot(ror, result.ror.pdf(ror), color=colour, lw=0.9, label=name)
    axes.set(xlabel=axis_label("ror"), ylabel="posterior density", ylim=(0, None), yticks=[])
    legend_above(axes)


def _draw_n_eff(axes: Axes, comparison: Comparison, cost: str) -> None:
    for (name, curve), colour, marker in zip(comparison.curves.items(), cycle(COLOURS), cycle(MARKERS)):
        spent, n_eff = ([stage[key] for stage in curve] for key in (cost, "n_eff"))
        axes.loglog(spent, n_eff, marker=marker, ms=3, color=colour, label=name)
    if cost == "n_eval":
        ends = np.array(axes.get_xlim())
        axes.plot(
            ends, ends / 3, color="0.6", lw=0.8, ls="--", scalex=False, scaley=False, label=f"{N_EVAL} / 3"
        )
    axes.set(xlabel=N_EVAL if cost == "n_eval" else cost, ylabel=r"$N_{\rm eff}$")
    _ticks(axes, cost)
    legend_above(axes, 2)


def _draw_errors(axes: Axes, comparison: Comparison, q: str) -> None:
    kinds = {kind: key for kind, key in KINDS.items() if kind != "scatter" or comparison.repeats > 1}
    for curve, colour in zip(comparison.curves.values(), cycle(COLOURS)):
        for kind, (style, _) in kinds.items():
            if curve[0][kind] and (kind != "scatter" or curve[-1][kind][q] > 1e-9):
                errors = np.maximum([stage[kind][q] for stage in curve], SMALLEST_ERROR)
                axes.loglog([stage["n_eval"] for stage in curve], errors, style, color=colour, ms=2.5)
    for style, label in kinds.values():
        axes.plot([], [], style, color="k", ms=2.5, label=label)
    axes.axhline(comparison.precision, color="0.6", lw=0.8, ls="--", label="wanted")
    axes.set(xlabel=N_EVAL, ylabel=f"error at {QUANTILES[q]:.0%} (widths)")
    _ticks(axes, "n_eval")
    legend_above(axes, 2)


def _ticks(axes: Axes, cost: str) -> None:
    plain_log_ticks(axes.xaxis, axes.yaxis)
    low, high = axes.get_xlim()
    if high > 10 * low:  # there is no room for three labels in a decade
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3) if high < 300 * low else (1,)))
    if cost == "n_eval":
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))


SHEET = Sheet(
    draw_comparison,
    {
        "ror": _draw_posteriors,
        **{cost: partial(_draw_n_eff, cost=cost) for cost in ("n_eval", "seconds")},
        **{q: partial(_draw_errors, q=q) for q in JUDGED},
    },
)
