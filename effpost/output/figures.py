"""One way in to the figures."""

from __future__ import annotations

from typing import TYPE_CHECKING

from effpost.core.errors import InputError
from effpost.core.fitting.comparison import Comparison
from effpost.core.fitting.result import Result
from effpost.core.vetting.judgement import Vetting
from effpost.population.result import Occurrence

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(found: Result | Vetting | Comparison | Occurrence) -> Figure:
    """The figure of a fit, of its `vetting`, of a comparison, or of an occurrence rate.

    It is not tied to pyplot: show it, or call its ``savefig``.
    """
    from effpost.output.comparison_figure import comparison_figure
    from effpost.output.fit_figure import fit_figure
    from effpost.output.occurrence_figure import occurrence_figure
    from effpost.output.vetting_figure import vetting_figure

    if isinstance(found, Result):
        return fit_figure(found)
    if isinstance(found, Vetting):
        return vetting_figure(found)
    if isinstance(found, Comparison):
        return comparison_figure(found)
    if isinstance(found, Occurrence):
        return occurrence_figure(found)
    raise InputError("plot takes what effpost.fit, compare or occurrence returned, or a result's vetting")
