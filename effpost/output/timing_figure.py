"""The figure of the ephemeris: observed minus calculated times, and the posteriors of what was fitted."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from effpost.core.fitting.result import SCATTER, Result
from effpost.output.style import BLUE, PAGE, POINTS, heading, legend_above, place, say

MINUTES = 1440
_BROAD = 0.05  # a period whose 68% interval is wider than this share of itself is drawn on a log axis


def draw_timing(figure: Figure, result: Result) -> None:
    """All the panels, for a result of `effpost.fit`."""
    free = [name for name in ("period", SCATTER) if np.ptp(result.draws.get(name, 0.0)) > 0]
    figure.set_size_inches(PAGE, 4.3)
    draw_observed_minus_calculated(place(figure, 0.7, 0.5, 6.25, 1.8), result)
    pitch = 6.6 / (1 + len(free))
    for column, name in enumerate(["epoch_offset", *free]):
        _draw_posterior(place(figure, 0.7 + column * pitch, 2.85, pitch - 0.35, 1.0), result, name)
    heading(figure, f"{result.name or 'Transit'}: transit times")


def draw_observed_minus_calculated(axes: Axes, result: Result) -> None:
    """Each transit's time less the fitted linear ephemeris's."""
    if not (result.ephemeris and result.transit_count):
        say(axes, "Transit times need the light curve.")
        return
    table, given, best = result.transit_times(), result.ephemeris, result.best
    calculated = given.epoch + best["epoch_offset"] + table["number"] * best.get("period", given.period)
    late, error, measured = (
        MINUTES * (table["time"] - calculated),
        MINUTES * table["error"],
        table["measured"],
    )
    label = "posterior of each time" if SCATTER in result.draws else "timed alone"
    for rows, name, colour in (
        (measured, label, "k"),
        (~measured, "too faint to time", "0.55"),
    ):
        if rows.any():
            axes.errorbar(
                table["time"][rows], late[rows], error[rows], marker="o", color=colour, label=name, **POINTS
            )
    axes.axhline(0, color=BLUE, lw=0.9)
    axes.set(xlabel="time (days)", ylabel="O − C (minutes)")
    axes.locator_params(axis="x", nbins=4 if given.epoch > 1e4 else 6)
    axes.ticklabel_format(axis="x", useOffset=False, style="plain")
    legend_above(axes)


def _draw_posterior(axes: Axes, result: Result, name: str) -> None:
    values, label = result.draws[name], "timing scatter (minutes)"
    if name == "epoch_offset":
        values, label = MINUTES * values, "minutes from the given epoch"
    elif name == "period" and result.period.width > _BROAD * np.median(values):
        values, label = np.log10(values), "log₁₀ of the period in days"
    elif name == "period":
        middle = round(float(np.median(values)), 5)
        values, label = MINUTES * (values - middle), f"period − {middle:.5f} d (minutes)"
    axes.stairs(*np.histogram(values, 40), fill=True, color=BLUE, alpha=0.5)
    axes.set(xlabel=label, yticks=[])
