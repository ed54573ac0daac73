"""``summary.csv``: a row for each selected target, safe to open in a spreadsheet."""

from __future__ import annotations

import csv
import hashlib
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from effpost.core.errors import InputError
from effpost.core.fitting.result import Result
from effpost.core.fitting.reweighting import FOLD_FAULTS
from effpost.core.posterior.distribution import QUANTILES
from effpost.core.warnings import coded

FORMAT_VERSION = 1  # of summary.csv, batch.json and the exported files
SUMMARY_FILE, REPORT_FILE, EXPORT_FOLDER = "summary.csv", "batch.json", "export"
STATUSES = ("ok", "failed", "no_data")
TABLE_COLUMNS = ("table_ror", "table_ror_err1", "table_ror_err2", "table_impact")
SEPARATOR = " | "  # between the items of a list in one cell
CATALOG_COLUMNS = ("star_id", "other_ids", "disposition", *TABLE_COLUMNS)
_CENTRAL = ("q16", "q50", "q84")
_QUANTILES = {"ror": QUANTILES, "radius_earth": QUANTILES, "impact": _CENTRAL, "duration_hours": _CENTRAL}
_COPIED = ("ror_upper_limit", "grazing_probability", "snr", "ln_evidence", "n_eff", "converged", "transits")
_VETTING = ("verdict", "odd_even_sigma", "secondary_sigma", "secondary_phase")
_FIRST_COLUMNS = (
    *("target", "status", "message", "star_id", "other_ids", "period"),
    *(f"{name}_{level}" for name, levels in _QUANTILES.items() for level in levels),
    *_COPIED,
    *("ror_mc_error_q50", "ror_min", "ror_max", "stellar_radius", "star_source", "mass_derived", "noise"),
    *("method", "n_eff_left", "seed", *TABLE_COLUMNS, "p_value", "warnings", "result_file", "format_version"),
)
# Later columns come last, so that each earlier one keeps its place. An older summary has them empty.
COLUMNS = (
    *(*_FIRST_COLUMNS, "warning_codes", "period_error", "timing_scatter_minutes"),
    *("disposition", *_VETTING, "verdict_reason"),
)
_DEVICE = re.compile(r"(?<=^con|^prn|^aux|^nul)\.|(?<=^com\d|^lpt\d)\.", re.IGNORECASE)  # reserved on Windows
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
_FORMULA = re.compile(r"\s*[=+\-@'#＝＋－＠]|[\t\r\n]|(true|false)$", re.IGNORECASE)
# Spreadsheets read numbers, sums of money, dates and times in many forms, but with no other words than these.
_VALUE_WORDS = re.compile(rf"{_MONTH}|(?<=\d)\s*[ap]m?\b|(?<=[\d.])[et](?=[+-]?\d)", re.IGNORECASE)
_LONGEST_VALUE = 64  # characters; it spares long messages the search
_SHOWN_AS_WRITTEN = re.compile(r"(?=.{1,11}$)(0|[1-9]\d*)(\.\d*[1-9])?")


def as_text(cell: str) -> str:
    """The cell, behind an apostrophe if a spreadsheet would not leave it as it is."""
    is_value = (
        len(cell) < _LONGEST_VALUE
        and re.search(r"\d", cell)
        and not any(map(str.isalpha, _VALUE_WORDS.sub("", cell)))
    )
    return (
        f"'{cell}" if _FORMULA.match(cell) or (is_value and not _SHOWN_AS_WRITTEN.fullmatch(cell)) else cell
    )


def result_path(name: str) -> str:
    """Where a target's result lies in the folder. The hash keeps apart names that a file system would not."""
    digest = hashlib.sha256(name.encode()).hexdigest()
    stem = re.sub(r"[^A-Za-z0-9.-]+", "_", name).strip("._-")[:60]
    return f"results/{digest[:2]}/{_DEVICE.sub('_', stem)}_{digest[:12]}.npz"


def row_of(result: Result, table_ror: float | None) -> dict[str, Any]:
    """The columns that come from a result. None is a time, so the same run gives the same bytes."""
    summary, star = result.summary(), result.star
    vetting = summary["vetting"] or {}
    method, warnings = "refitted" if "reweighted" in result.diagnostics else "fitted", coded(result.warnings)
    faults = [] if result.converged else ["The run did not converge; do not rely on this posterior."]
    faults += [warning for warning in warnings if method == "refitted" and warning.code in FOLD_FAULTS]
    return {
        "status": "ok",
        "message": SEPARATOR.join(faults),
        "period": summary["period"]["q50"],
        "period_error": result.period.width,
        "timing_scatter_minutes": (summary["timing_scatter_minutes"] or {}).get("q50"),
        **{f"{name}_{q}": summary[name][q] for name, qs in _QUANTILES.items() if summary[name] for q in qs},
        **{name: summary[name] for name in (*_COPIED, "star_source", "noise")},
        "ror_mc_error_q50": result.ror_mc_error["q50"],
        "ror_min": result.ror_range[0],
        "ror_max": result.ror_range[1],
        "stellar_radius": star.radius and star.radius.value,
        "mass_derived": star.mass is None and star.density is None,
        "method": method,
        "n_eff_left": result.diagnostics.get("n_eff_left"),
        "seed": result.settings.seed,
        "p_value": None if table_ror is None else float(result.ror.sf(table_ror)),
        "warnings": SEPARATOR.join(warnings),
        "warning_codes": SEPARATOR.join(warning.code for warning in warnings),
        **{name: vetting.get(name) for name in _VETTING},
        "verdict_reason": vetting.get("reason"),
    }


def write_rows(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    """Write a table a row at a time, with the format's version in each."""
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        for row in rows:
            stamped = {**row, "format_version": FORMAT_VERSION}
            writer.writerow([_cell(stamped.get(name)) for name in columns])


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return as_text(value) if value else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def is_summary(path: Path) -> bool:
    """Whether a file begins as a run's summary does."""
    with path.open("rb") as file:
        return file.read(21) == b"target,status,message"


def read_rows(folder: Path) -> Iterator[dict[str, str]]:
    """The rows of a finished run, one at a time, as text and with the names as the catalogue had them."""
    path = folder / SUMMARY_FILE
    if not (path.is_file() and is_summary(path)):
        raise InputError(
            f"{folder} holds no finished run; give the --out folder of effpost batch, and if that run was "
            "stopped, repeat its command first"
        )
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        for row in csv.DictReader(file, restval=""):
            if row.get("format_version") != str(FORMAT_VERSION) or not row.keys() >= set(_FIRST_COLUMNS):
                raise InputError(
                    f"{path} was edited, or written by another version of effpost; repeat the run's command"
                )
            yield {name: row.get(name, "").removeprefix("'") for name in COLUMNS}
