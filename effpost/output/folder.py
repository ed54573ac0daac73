"""The files that ``--out`` writes."""

from __future__ import annotations

import io
import os
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from effpost.core.errors import InputError
from effpost.core.fitting.result import Result
from effpost.core.fitting.settings import Settings
from effpost.core.inputs.measurement import Measurement
from effpost.output.atomic import replacing, write_text
from effpost.output.figures import checked_formats, new_figure, plot, save_figure
from effpost.output.json_text import to_json
from effpost.output.netcdf import write_netcdf
from effpost.output.result_file import read_result, write_result
from effpost.version import __version__

if TYPE_CHECKING:
    from effpost.core.fitting.comparison import Comparison

FORMAT_VERSION = 1  # of summary.json, compare.json, samples.csv, transit_times.csv and posterior.nc
RESULT_FILE, TIMES_FILE, TIMES_FIGURE = "result.npz", "transit_times.csv", "timing.png"
VETTING_FIGURE = "vetting.png"
LEADING = ("ror", "radius_earth", "impact", "ln_prior_ror", "ln_prior_radius")
STAMP: dict[str, Any] = {"format_version": FORMAT_VERSION, "version": __version__}


def ready_folder(path: str | os.PathLike[str]) -> Path:
    """Make a folder and check that it can be written to, before any time is spent on filling it."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file" if folder.is_file() else error.strerror
        raise InputError(f"cannot write into {folder} ({cause}); give --out another folder") from None
    return folder


def save_result(result: Result, folder: str | os.PathLike[str], *, figure_format: str = "png") -> None:
    """Write result.npz, summary.json, samples.csv, posterior.nc, the figures and transit times to a folder.

    No earlier file there is replaced until all are written.

    Parameters
    ----------
    result : Result
        One without single transits, such as a fit of a fold, has no transit_times.csv or timing.png.
    folder : path
    figure_format : {"png", "pdf", "svg"}
        The figures are written in this format as well as in PNG.
    """
    from effpost.output.timing_figure import draw_timing

    formats, folder = checked_formats(figure_format), ready_folder(folder)
    chains, attributes = result._chains()
    with ExitStack() as stack:

        def scratch(name: str) -> Path:
            return stack.enter_context(replacing(folder / name))

        scratch("summary.json").write_text(to_json(full_summary(result)) + "\n", encoding="utf-8")
        scratch("samples.csv").write_text(_samples_table(result), encoding="utf-8")
        write_netcdf(scratch("posterior.nc"), chains, attributes | STAMP)
        save_figure(plot(result), "fit", formats, scratch)
        if timed := bool(result.transit_count):
            scratch(TIMES_FILE).write_text(_times_table(result), encoding="utf-8")
            save_figure(new_figure(draw_timing, result), "timing", formats, scratch)
        if result.vetting:
            save_figure(plot(result.vetting), "vetting", formats, scratch)
        write_result(result, scratch(RESULT_FILE))
    for name in [TIMES_FILE, TIMES_FIGURE] * (not timed) + [VETTING_FIGURE] * (not result.vetting):
        (folder / name).unlink(missing_ok=True)  # an earlier result's would pass for this one's


def load_result(path: str | os.PathLike[str]) -> Result:
    """Load a result from a folder that `save_result` or ``--out`` wrote, or from the result file itself."""
    path = Path(path)
    return read_result(path / RESULT_FILE if path.is_dir() else path)


def save_comparison(comparison: Comparison, folder: Path, figure_format: str = "png") -> None:
    """Write ``compare.json`` and the figure."""
    write_text(folder / "compare.json", to_json(STAMP | comparison.summary()) + "\n")
    write_figure(comparison, folder, "compare", figure_format)


def write_figure(found: Any, folder: Path, stem: str, figure_format: str) -> None:
    """Write the figure of what `plot` takes, atomically, as PNG and in the format given."""
    with ExitStack() as stack:
        formats = checked_formats(figure_format)
        save_figure(plot(found), stem, formats, lambda name: stack.enter_context(replacing(folder / name)))


def full_summary(result: Result) -> dict[str, Any]:
    """The summary, with everything needed to tell how it was made."""
    return {
        **STAMP,
        **result.summary(),
        "settings": plain_settings(result.settings) | {"ror_range": result.ror_range},
        "ephemeris": result.ephemeris and asdict(result.ephemeris),
        "epoch_window": result.folded.epoch_window,
        "mission": result.mission,
        "inputs_hash": result.inputs_hash,
    }


def plain_settings(settings: Settings) -> dict[str, Any]:
    """Every setting as a plain value; a tabulated one by its name."""
    return _plain(settings.keywords())


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    return asdict(value) if isinstance(value, Measurement) else getattr(value, "name", value)


def _times_table(result: Result) -> str:
    table, text = result.transit_times(), io.StringIO()
    text.write(
        f"# effpost {__version__}; format_version {FORMAT_VERSION}; days in the light curve's system; "
        "relative flux\n# measured is 0 for a transit too faint to be timed alone, which has the "
        "ephemeris's time\n" + ",".join(table) + "\n"
    )
    formats = ["%d", "%.8f", "%.8f", "%.6g", "%.3g", "%d"]
    np.savetxt(text, np.column_stack(list(table.values())), fmt=formats, delimiter=",")
    return text.getvalue()


def _samples_table(result: Result) -> str:
    names = list(dict.fromkeys([*LEADING, *result.draws]))
    size = len(result.draws["ror"])
    rows = np.column_stack([result.draws.get(name, np.full(size, np.nan)) for name in names])
    text = io.StringIO()
    text.write(
        f"# effpost {__version__}; format_version {FORMAT_VERSION}; equal-weight posterior draws\n"
        "# ln_prior_ror: log density of the interim prior in ror\n"
        "# ln_prior_radius: its log density in radius_earth for that row's star\n" + ",".join(names) + "\n"
    )
    np.savetxt(
        text,
        rows[np.random.default_rng(0).permutation(size)],
        fmt=["%.12g" if name == "period" else "%.9g" for name in names],
        delimiter=",",
    )
    return text.getvalue()
