"""The figure of a fit: the folded data and a corner plot, above the planet's size and its single transits."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from effpost.core.fitting.quantities import QUANTITIES
from effpost.core.fitting.result import Result
from effpost.core.vetting.verdicts import PLANET
from effpost.output.posterior_panels import draw_corner, draw_density
from effpost.output.style import PAGE, Sheet, heading, place
from effpost.output.timing_figure import draw_observed_minus_calculated
from effpost.output.transit_panels import draw_residuals, draw_single_transits, draw_transit

# Inches.
TOP, CORNER, RESIDUALS = 0.5, 2.6, 0.6
BETWEEN, LOWER_ROW, BOTTOM = 0.85, 1.15, 0.42
BAND, BETWEEN_BANDS = 1.9, 0.62  # one of several bands, with its residuals


def draw_fit(figure: Figure, result: Result) -> None:
    """All the panels of a result."""
    count = len(result.folded.parts)
    height = CORNER if count == 1 else BAND
    lower = TOP + count * (height + BETWEEN_BANDS) - BETWEEN_BANDS + BETWEEN
    figure.set_size_inches(PAGE, lower + LOWER_ROW + BOTTOM)
    for band in range(count):
        top = TOP + band * (height + BETWEEN_BANDS)
        data = place(figure, 0.7, top, 3.0, height - RESIDUALS - 0.12)
        draw_transit(data, result, band)
        data.xaxis.set_visible(False)
        residuals = place(figure, 0.7, top + height - RESIDUALS, 3.0, RESIDUALS)
        draw_residuals(residuals, result, band)
        residuals.set_ylabel("residual")
    draw_corner(place(figure, 4.38, TOP, CORNER, CORNER), result)
    draw_single_transits(place(figure, 0.7, lower, 2.2, LOWER_ROW), result)
    draw_density(place(figure, 3.25, lower, 1.8, LOWER_ROW), result, "ror")
    radius = place(figure, 5.28, lower, 1.7, LOWER_ROW)
    draw_density(radius, result, "radius_earth")
    radius.set_ylabel("")
    verdict = result.vetting.verdict if result.vetting else PLANET
    alarms = f", {verdict}" * (verdict != PLANET) + ", NOT CONVERGED" * (not result.converged)
    heading(figure, f"{result.name or 'Transit'}: SNR {result.snr:.1f}{alarms}")


PER_BAND = ("transit", "residuals")
_PANELS: dict[str, Callable[..., None]] = {
    "transit": draw_transit,
    "residuals": draw_residuals,
    "single_transits": draw_single_transits,
    "timing": draw_observed_minus_calculated,
    "corner": draw_corner,
    **{name: partial(draw_density, name=name) for name in QUANTITIES if name != "epoch"},
}
SHEET = Sheet(draw_fit, _PANELS)
