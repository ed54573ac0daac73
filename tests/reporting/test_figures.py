"""Figures for papers: their formats, their panels, and that nothing in them overlaps or is cut off."""

import matplotlib
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

import effpost
from effpost.output.fit_figure import SHEET

matplotlib.use("agg")


def test_only_a_results_own_method_opens_a_pyplot_figure(result):
    pyplot.close("all")
    before = dict(matplotlib.rcParams)
    effpost.plot(result, "ror")
    assert pyplot.get_fignums() == []
    assert result.plot("ror") is pyplot.gcf() and dict(matplotlib.rcParams) == before
    pyplot.close("all")


@pytest.mark.parametrize("which", ["result", "limit", "vetting", "column"])
def test_text_is_legible_and_on_the_page_and_legends_cover_nothing(which, result, limit):
    arguments = {
        "result": [result],
        "limit": [limit],
        "vetting": [result.vetting],
        "column": [result, "transit"],
    }
    figure = effpost.plot(*arguments[which])
    FigureCanvasAgg(figure).draw()
    assert figure.get_figwidth() == (3.4 if which == "column" else 7.1)
    assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text()) >= 8
    drawn, page = figure.get_tightbbox(), figure.bbox_inches
    assert page.contains(*drawn.p0) and page.contains(*drawn.p1)
    legends = [axes.get_legend().get_window_extent().padded(-1) for axes in figure.axes if axes.get_legend()]
    assert legends and not any(legend.overlaps(axes.bbox) for legend in legends for axes in figure.axes)


def test_every_panel_goes_into_the_users_axes(result):
    figure = Figure()
    for panel in SHEET.panels:
        axes = figure.add_axes((0, 0, 1, 1))
        assert result.plot(panel, ax=axes) is figure
        assert axes.has_data() or axes.child_axes or panel in ("period", "timing_scatter_minutes")
    assert len(figure.axes) == len(SHEET.panels)
    x, density = effpost.plot(result, "radius_earth").axes[0].lines[0].get_data()
    assert x @ density / density.sum() == pytest.approx(result.radius_earth.mean, rel=0.01)
    for wrong, fix in (({"panel": "radius"}, "radius_earth"), ({"band": "V"}, "Kepler")):
        with pytest.raises(effpost.InputError, match=fix):
            effpost.plot(result, **wrong)


def test_vector_formats(result, tmp_path):
    effpost.save_result(result, tmp_path, figure_format="pdf")
    assert {path.stem for path in tmp_path.glob("*.pdf")} == {path.stem for path in tmp_path.glob("*.png")}
    content = (tmp_path / "fit.pdf").read_bytes()
    assert content.startswith(b"%PDF") and b"/Type3" not in content and b"/Subtype /Image" not in content
    effpost.plot(result, "ror").savefig(tmp_path / "ror.svg")
    assert "<svg" in (tmp_path / "ror.svg").read_text()
