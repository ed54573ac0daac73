"""What a table of simulations says about the posteriors."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from effpost.core.arrays import Floats
from effpost.core.posterior.distribution import QUANTILES
from effpost.output.json_text import plain

SIGNIFICANCE = 0.01
WIDTH_SIGNIFICANCE = 0.001  # a second test, so it is set where it adds few false alarms
SNR_EDGES = (-math.inf, 7, 10, 15, 25, 50, 150, math.inf)
TOLERANCES = np.array([0.015, 0.04, 0.04, 0.04, 0.015])  # of the levels of the five quantiles
TRUSTED_N_EFF = 2000
_MEASURED = ("p_value", "p_impact", "p_radius_earth", "snr", "null_scatter", "converged")
_OF_TIMING = ("p_epoch", "p_period", "offsets_fitted")


def completed(table: pd.DataFrame) -> pd.DataFrame:
    """The table with every measured column, even if no fit succeeded, and the derived ones."""
    wanted = (*_MEASURED, *_OF_TIMING, *(f"ror_{name}" for name in QUANTILES))
    table = table.assign(**{name: np.nan for name in wanted if name not in table})
    width = (table["ror_q84"] - table["ror_q16"]) / 2
    return table.assign(width=width, error=(table["ror_q50"] - table["true_ror"]) / width)


def by_snr(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The rows in each bin of measured SNR.

    Any choice that is made on the data leaves correct p-values uniform. One made on the true SNR would not.
    """
    for low, high in pairwise(SNR_EDGES):
        part = table[(table["snr"] >= low) & (table["snr"] < high)]
        if len(part):
            yield (
                f"below {high}" if low < 0 else f"over {low}" if high == math.inf else f"{low} to {high}",
                part,
            )


def moderate(table: pd.DataFrame, ror_range: tuple[float, float]) -> pd.DataFrame:
    """Rows with e and b under 0.8 whose posterior is clear of the prior's bounds: the near-Gaussian ones."""
    margin = np.minimum(table["ror_q50"] - ror_range[0], ror_range[1] - table["ror_q50"])
    return table[
        (table["true_eccentricity"] < 0.8) & (table["true_impact"] < 0.8) & (margin > 3 * table["width"])
    ]


def summarise(table: pd.DataFrame, ror_range: tuple[float, float]) -> dict[str, Any]:
    """The tests of a table of simulations, as plain values. docs/validation.md lists the keys."""
    table = completed(table)
    failures = table[table["status"] != "ok"]
    summary = _uniformity(table)
    # Too narrow a posterior sends p to both ends. Folding p about a half adds the two excesses up.
    width_p_value = _ks((2 * table["p_value"] - 1).abs())[1]
    uniform = summary["ks_p_value"] > SIGNIFICANCE and width_p_value > WIDTH_SIGNIFICANCE
    summary |= {
        "passed": bool(failures.empty and uniform),
        "failed": len(failures),
        "failures": failures[["number", "message"]].to_dict("records"),
        "not_converged": int((table["converged"] == 0).sum()),
        "warned": int(((table["status"] == "ok") & (table["message"] != "")).sum()),
        "ks_p_value_width": width_p_value,
        "ks_p_value_impact": _ks(table["p_impact"])[1],
        "ks_p_value_radius_earth": _ks(table["p_radius_earth"])[1],
        "ks_p_value_epoch": _ks(table["p_epoch"])[1],
        "ks_p_value_period": _ks(table["p_period"])[1],
        "normalised_error": {
            name: {"count": len(part), "mean": part["error"].mean(), "std": part["error"].std()}
            for name, part in (("all", table), ("moderate", moderate(table, ror_range)))
        },
        "by_snr": {label: _uniformity(part) for label, part in by_snr(table)},
        "by_star": {str(name): _uniformity(part) for name, part in table.groupby("star", sort=False)},
        "reference": _agreement(table) if "reference_n_eff" in table else None,
        "cpu_seconds_each": table["seconds"].mean(),
        "p_values": table["p_value"].tolist(),
    }
    return plain(summary)


def _ks(p_values: pd.Series) -> tuple[float, float]:
    if p_values.isna().all():
        return math.nan, math.nan
    test = stats.kstest(p_values.dropna(), "uniform")
    return float(test.statistic), float(test.pvalue)


def _median(values: pd.Series) -> float:
    return float(values.dropna().median()) if values.notna().any() else math.nan


def _uniformity(table: pd.DataFrame) -> dict[str, Any]:
    """A failed fit covers nothing, so it lowers the coverage."""
    statistic, p_value = _ks(table["p_value"])
    distance = (table["p_value"] - 0.5).abs()
    return {
        "count": len(table),
        "ks_statistic": statistic,
        "ks_p_value": p_value,
        "coverage_68": (distance < 0.34).mean(),
        "coverage_95": (distance < 0.475).mean(),
        "beyond_999": int((distance > 0.4995).sum()),
        "median_snr": _median(table["snr"]),
        "median_bias": _median(table["ror_q50"] / table["true_ror"] - 1),
        "offsets_fitted": table["offsets_fitted"].mean(),
        "median_relative_width": _median(table["width"] / table["ror_q50"]),
        "null_scatter": math.sqrt((table["null_scatter"] ** 2).mean()),
    }


def relative_width(table: pd.DataFrame, prefix: str = "") -> pd.Series:
    """Half the central 68% of ror, over its median. The prefix "reference_" gives brute force's."""
    return (table[f"{prefix}ror_q84"] - table[f"{prefix}ror_q16"]) / (2 * table[f"{prefix}ror_q50"])


def _agreement(table: pd.DataFrame) -> dict[str, Any]:
    """Where the fit's quantiles fall in the brute-force posteriors."""
    table = table[table["reference_n_eff"].notna()]
    trusted = table[table["reference_n_eff"] >= TRUSTED_N_EFF]
    offsets: Floats = trusted[[f"reference_level_{name}" for name in QUANTILES]].to_numpy() - list(
        QUANTILES.values()
    )
    used = np.max(np.abs(offsets) / TOLERANCES, axis=1)
    return {
        "count": len(table),
        "own_ks_p_value": _ks(table["reference_p_value"])[1],
        "low_n_eff": table["number"][table["reference_n_eff"] < TRUSTED_N_EFF].tolist(),
        "outside_tolerance": trusted["number"][used > 1].tolist(),
        "worst_share_of_tolerance": pd.Series(used).max(),
        "rms_central_level": math.sqrt(pd.Series(offsets[:, 1:4].ravel() ** 2).mean()),
        "median_ln_evidence_difference": _median(trusted["ln_evidence"] - trusted["reference_ln_evidence"]),
        "widths": {
            label: {
                "count": len(part),
                "fit": relative_width(part).median(),
                "brute_force": relative_width(part, "reference_").median(),
                "floor": (0.5 / part["snr"]).median(),
            }
            for label, part in by_snr(trusted)
        },
    }
