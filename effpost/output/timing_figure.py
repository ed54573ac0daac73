"""The figure of the ephemeris: observed minus calculated times, and the posteriors of what was fitted."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from effpost.core.fitting.result import SCATTER, Result

MINUTES = 1440
_BROAD = 0.05  # a period whose 68% interval is wider than this share of itself is drawn on a log axis


def timing_figure(result: Result) -> Figure:
    """Draw a result of `effpost.fit`."""
    fitted = [
        "epoch_offset",
        *(name for name in ("period", SCATTER) if np.ptp(result.draws.get(name, 0.0)) > 0),
    ]
    figure = Figure(figsize=(10, 6.5), dpi=110, layout="constrained")
    grid = figure.add_gridspec(2, len(fitted), height_ratios=[3, 2])
    draw_observed_minus_calculated(figure.add_subplot(grid[0, :]), result)
    for column, name in enumerate(fitted):
        _draw_posterior(figure.add_subplot(grid[1, column]), result, name)
    figure.suptitle(f"{result.name or 'Transit'}: transit times", parse_math=False)
    return figure


def draw_observed_minus_calculated(axes: Axes, result: Result) -> None:
    """Each transit's time less the fitted linear ephemeris's."""
    table, given, best = result.transit_times(), result.ephemeris, result.best
    assert given is not None
    calculated = given.epoch + best["epoch_offset"] + table["number"] * best.get("period", given.period)
    late, error, measured = (
        MINUTES * (table["time"] - calculated),
        MINUTES * table["error"],
        table["measured"],
    )
    label = "posterior of each time" if SCATTER in result.draws else "timed alone"
    for rows, name, colour in (
        (measured, label, "k"),
        (~measured, "too faint to time: the ephemeris's", "0.6"),
    ):
        if rows.any():
            axes.errorbar(
                table["time"][rows], late[rows], error[rows], fmt="o", ms=3, lw=0.7, color=colour, label=name
            )
    axes.axhline(0, color="C0", lw=1)
    axes.set(xlabel="time (days)", ylabel="observed − calculated (minutes)")
    axes.ticklabel_format(axis="x", useOffset=False, style="plain")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, fontsize=9)


def _draw_posterior(axes: Axes, result: Result, name: str) -> None:
    values, label = result.draws[name], "timing scatter (minutes)"
    if name == "epoch_offset":
        values, label = MINUTES * values, "minutes from the given epoch"
    elif name == "period" and result.period.width > _BROAD * np.median(values):
        values, label = np.log10(values), "log₁₀ of the period in days"
    elif name == "period":
        middle = round(float(np.median(values)), 5)
        values, label = MINUTES * (values - middle), f"period − {middle:.5f} d (minutes)"
    axes.hist(values, 60, color="C0", alpha=0.6, histtype="stepfilled")
    axes.set(xlabel=label, yticks=[])
    axes.xaxis.set_major_locator(MaxNLocator(5))
