"""What all figures share: a journal's widths and type, and colours that suit colour-blind readers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

COLUMN, PAGE = 3.4, 7.1  # inches: one and two columns of the AAS journals, A&A and MNRAS
# From the palette of Okabe and Ito, "Color Universal Design".
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
COLOURS, MARKERS = (BLUE, ORANGE, GREEN, PURPLE, RED, SKY), "os^Dvp"
POINTS: dict[str, Any] = {"ls": "", "ms": 2.4, "elinewidth": 0.5, "mew": 0}
STYLE: dict[Any, Any] = {
    **dict.fromkeys(("font.size", "axes.labelsize", "axes.titlesize", "legend.fontsize"), 8),
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize"), 8),
    **dict.fromkeys(("axes.linewidth", "xtick.major.width", "ytick.major.width"), 0.6),
    **dict.fromkeys(("xtick.major.size", "ytick.major.size", "xtick.major.pad", "ytick.major.pad"), 2.5),
    "figure.titlesize": 9,
    "lines.linewidth": 1.1,
    "axes.labelpad": 3,
    "axes.titlepad": 5,
    "axes.titley": 1.0,  # saves measuring every axis to place its title
    "axes.formatter.useoffset": False,
    **dict.fromkeys(("pdf.fonttype", "ps.fonttype"), 42),  # journals refuse Type 3 fonts
}
DPI = 170


class PaperFigure(Figure):
    """A figure that keeps `STYLE` whenever it is drawn, and leaves the user's own settings alone."""

    def draw(self, renderer: Any) -> None:
        with rc_context(STYLE):
            super().draw(renderer)

    def savefig(self, fname: Any, **options: Any) -> None:
        with rc_context(STYLE):
            super().savefig(fname, **options)


class Sheet(NamedTuple):
    """A kind of figure: the function that draws all of it, and those that draw one panel into given axes."""

    draw: Callable[[Figure, Any], None]
    panels: dict[str, Callable[..., None]]


def place(figure: Figure, left: float, top: float, width: float, height: float) -> Axes:
    """Axes at these inches from the top left corner. An automatic layout would double the time to draw."""
    across, down = figure.get_size_inches()
    axes = figure.add_axes((left / across, 1 - (top + height) / down, width / across, height / down))
    axes.locator_params(nbins=max(round(2 * width), 3), axis="x")
    axes.locator_params(nbins=max(round(3 * height), 3), axis="y")
    return axes


def heading(figure: Figure, text: str, colour: str = "k") -> None:
    """The figure's title, which may hold a user's own text."""
    figure.suptitle(text, y=1 - 0.08 / figure.get_figheight(), color=colour, parse_math=False)


def legend_above(axes: Axes, columns: int = 3, title: str | None = None) -> None:
    """A legend outside the axes, where it can cover nothing."""
    spacing: dict[str, Any] = {
        "handlelength": 1.2,
        "handletextpad": 0.4,
        "columnspacing": 1.0,
        "labelspacing": 0.2,
    }
    axes.legend(
        title=title,
        alignment="left",
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        borderaxespad=0,
        **spacing,
    )


def literal(text: str) -> str:
    """A user's text as a legend's label, with no mathematics in it and not hidden by a leading underscore."""
    return text.replace("$", r"\$").lstrip("_")


def say(axes: Axes, text: str) -> None:
    """Fill a panel that has nothing to show."""
    axes.text(0.5, 0.5, text, ha="center", va="center", color="0.35", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])
