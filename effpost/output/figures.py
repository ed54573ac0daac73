"""One way in to the figures."""

from __future__ import annotations

from typing import TYPE_CHECKING

from effpost.core.errors import InputError
from effpost.core.fitting.comparison import Comparison
from effpost.core.fitting.result import Result
from effpost.core.vetting.judgement import Vetting

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(found: Result | Vetting | Comparison) -> Figure:
    """The figure of a fit, of its `vetting`, or of a comparison.

    It is not tied to pyplot: show it, or call its ``savefig``.
    """
    from effpost.output.comparison_figure import comparison_figure
    from effpost.output.fit_figure import fit_figure
    from effpost.output.vetting_figure import vetting_figure

    if isinstance(found, Result):
        return fit_figure(found)
    if isinstance(found, Vetting):
        return vetting_figure(found)
    if isinstance(found, Comparison):
        return comparison_figure(found)
    raise InputError("plot takes what effpost.fit or effpost.compare returned, or a result's vetting")
