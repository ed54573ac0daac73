"""One way in to the figures."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from effpost.core.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "pdf", "svg")
# By the name of its class, the module whose SHEET draws a thing. Only that module is imported.
_DRAWN_BY = {
    "Result": "fit_figure",
    "Vetting": "vetting_figure",
    "Comparison": "comparison_figure",
    "Occurrence": "occurrence_figure",
}
_PANEL_HEIGHT = 2.6  # inches


def plot(
    found: Any,
    panel: str | None = None,
    *,
    ax: Axes | None = None,
    band: str | None = None,
    pyplot: bool = False,
) -> Figure:
    """The whole figure, two columns wide, or one panel of it, one column wide.

    Parameters
    ----------
    found
        What `fit`, `compare` or `occurrence` returned, or a result's ``vetting``.
    panel : str, optional
        For a fit: "transit", "residuals", "single_transits", "timing", "corner", or a quantity such as "ror"
        or "radius_earth". docs/papers.md lists them all.
    ax : matplotlib.axes.Axes, optional
        Draw the panel there, in your own fonts. Without `panel` it is the first of the list.
    band : str, optional
        For "transit" and "residuals". By default the first.
    pyplot : bool
        Let pyplot manage a new figure, so that ``plt.show()`` displays it. It then stays open until closed.

    Returns
    -------
    matplotlib.figure.Figure
        Its ``savefig`` writes PNG, PDF or SVG.
    """
    module = next((_DRAWN_BY[c.__name__] for c in type(found).__mro__ if c.__name__ in _DRAWN_BY), None)
    if module is None:
        raise InputError("plot takes what effpost.fit, compare or occurrence returned, or a result's vetting")
    sheet = import_module(f"effpost.output.{module}").SHEET
    if panel is None and ax is None and band is None:
        return new_figure(sheet.draw, found, pyplot)
    panel = next(iter(sheet.panels)) if panel is None else panel
    if not isinstance(panel, str) or panel not in sheet.panels:
        raise InputError(f"there is no panel {panel!r}; choose from {', '.join(sheet.panels)}")
    options = {} if band is None else {"band": _band_index(found, panel, band)}
    if ax is not None:
        sheet.panels[panel](ax, found, **options)
        return ax.figure.figure

    def draw_alone(figure: Figure, found: Any) -> None:
        from effpost.output.style import COLUMN

        figure.set_size_inches(COLUMN, COLUMN if panel == "corner" else _PANEL_HEIGHT)
        figure.set_layout_engine("constrained")
        sheet.panels[panel](figure.subplots(), found, **options)

    return new_figure(draw_alone, found, pyplot)


def new_figure(draw: Callable[[Figure, Any], None], found: Any, pyplot: bool = False) -> Figure:
    """A figure in the project's style, drawn by ``draw(figure, found)``."""
    from matplotlib import rc_context

    from effpost.output.style import DPI, STYLE, PaperFigure

    figure: Figure
    if pyplot:
        # Outside the style's context, which would undo what choosing a backend sets.
        figure = import_module("matplotlib.pyplot").figure(FigureClass=PaperFigure, dpi=DPI)
    else:
        figure = PaperFigure(dpi=DPI)
    figure.set_layout_engine("none")
    with rc_context(STYLE):
        draw(figure, found)
    return figure


def checked_formats(figure_format: str) -> tuple[str, ...]:
    """The formats to write: always PNG, and this one."""
    if figure_format not in FORMATS:
        raise InputError(
            f"figure_format (--figure-format): {figure_format!r} is unknown; use png, pdf or svg"
        )
    return tuple(dict.fromkeys(("png", figure_format)))


def save_figure(figure: Figure, stem: str, formats: tuple[str, ...], scratch: Callable[[str], Path]) -> None:
    """Write the figure in each format, at the path that `scratch` gives for its file name."""
    for kind in formats:
        # Light compression, since the usual takes much of a figure's time.
        options: dict[str, Any] = {"pil_kwargs": {"compress_level": 2}} if kind == "png" else {}
        figure.savefig(scratch(f"{stem}.{kind}"), format=kind, **options)


def _band_index(found: Any, panel: str, band: str) -> int:
    from effpost.output.fit_figure import PER_BAND

    if panel not in PER_BAND:
        raise InputError(f"band: only the panels {' and '.join(PER_BAND)} of a fit take one")
    return found.folded.band_index(band)
