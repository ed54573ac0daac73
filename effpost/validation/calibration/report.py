"""A calibration's summary, as files and as text."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from effpost.core.fitting.summary_text import as_table, wrapped
from effpost.output.atomic import write_text
from effpost.validation.calibration.experiment import Experiment
from effpost.validation.calibration.runner import FORMAT_VERSION
from effpost.validation.calibration.statistics import SIGNIFICANCE, WIDTH_SIGNIFICANCE, summarise
from effpost.version import __version__

_COLUMNS = {
    "KS p": ("ks_p_value", ".2g"),
    "in 68%": ("coverage_68", ".1%"),
    "in 95%": ("coverage_95", ".1%"),
    "width": ("median_relative_width", ".1%"),
    "null": ("null_scatter", ".2f"),
    "bias": ("median_bias", "+.1%"),
    "offsets": ("offsets_fitted", ".1%"),
}


def report(experiment: Experiment, table: pd.DataFrame, out: Path | None = None) -> dict[str, Any]:
    """The tests of `table` with the set-up behind it. With `out`, also write them and their figures there."""
    ror_range = experiment.population.ror_range
    summary = {"format_version": FORMAT_VERSION, "version": __version__, "setup": experiment.describe()}
    summary |= summarise(table, ror_range)
    if out is not None:
        from effpost.validation.calibration.figures import calibration_figure, save, width_figure

        write_text(out / "summary.json", json.dumps(summary, indent=1, allow_nan=False) + "\n")
        save(calibration_figure(table, ror_range), out / "calibration.png")
        if summary["reference"] and summary["reference"]["count"]:  # type: ignore[index, call-overload]
            save(width_figure(table), out / "widths.png")
        else:
            (out / "widths.png").unlink(missing_ok=True)  # one from an earlier set-up would mislead
    return summary


def lines(summary: dict[str, Any]) -> Iterator[str]:
    """The summary for a terminal."""
    groups = {"all": summary} | {f"SNR {label}": part for label, part in summary["by_snr"].items()}
    if len(summary["by_star"]) > 1:
        groups |= summary["by_star"]
    rows = [("", "count", *_COLUMNS)]
    for label, part in groups.items():
        rows.append(
            (label, str(part["count"]), *(_text(part[key], style) for key, style in _COLUMNS.values()))
        )
    yield as_table(rows)
    yield ""
    yield wrapped(
        f"KS p of the widths alone {_text(summary['ks_p_value_width'], '.3g')}, "
        f"of the radius {_text(summary['ks_p_value_radius_earth'], '.3g')}, "
        f"of the impact parameter {_text(summary['ks_p_value_impact'], '.3g')}, "
        f"of the epoch {_text(summary['ks_p_value_epoch'], '.3g')}, "
        f"of the period {_text(summary['ks_p_value_period'], '.3g')}."
    )
    if reference := summary["reference"]:
        yield wrapped(
            f"Against {reference['count']} brute-force posteriors: {len(reference['outside_tolerance'])} "
            f"beyond tolerance, the worst at {_text(reference['worst_share_of_tolerance'], '.2f')} of it; "
            f"{len(reference['low_n_eff'])} too noisy to judge by."
        )
        for label, part in reference["widths"].items():
            yield f"  SNR {label}: median width {part['fit'] / part['brute_force']:.3f} of brute force's"
    yield (
        f"Fits: {summary['failed']} failed, {summary['not_converged']} did not converge, "
        f"{summary['warned']} warned; {summary['cpu_seconds_each']:.2f} CPU seconds each."
    )
    for failure in summary["failures"][:5]:
        yield f"  simulation {failure['number']}: {failure['message']}"
    if summary["passed"]:
        yield f"Passed: the p-values are consistent with uniform (KS p > {SIGNIFICANCE})."
    elif summary["failed"]:
        yield "Not passed: some fits failed."
    elif summary["ks_p_value"] > SIGNIFICANCE:
        yield f"Not passed: the posteriors are too narrow or too wide (KS p ≤ {WIDTH_SIGNIFICANCE})."
    else:
        yield f"Not passed: the p-values are not uniform (KS p ≤ {SIGNIFICANCE})."


def _text(value: float | None, style: str) -> str:
    return "-" if value is None else format(value, style)
