"""Backends against the brute-force reference posteriors.

python benchmarks/reference_cases.py ../shared/data
"""

import argparse
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import effpost
from samplers import BACKENDS

LEVELS = np.array([0.025, 0.16, 0.5, 0.84, 0.975])
BAR = np.array([0.015, 0.04, 0.04, 0.04, 0.015])
JUDGED = ("ror", "radius_earth", "epoch_offset", "period")
Case = tuple[tuple[Any, ...], dict[str, Any], dict[str, Any]]


def load_case(path: Path) -> Case:
    """The arguments and settings of `effpost.fit` for a case, and its reference posterior.

    A white or red case uses only what release 0.2.0 has, which `against_release.py` relies on.
    """
    case = json.loads(path.read_text())
    period = (case["period"], case["period_error"]) if case.get("period_error") else case["period"]
    ephemeris = effpost.Ephemeris(period=period, epoch=case["epoch"], duration=case["duration_hours"])
    star = effpost.Star(
        radius=(case["radius"], case["radius_err"]),
        mass=(case["mass"], case["mass_err"]),
        limb_darkening=(case["u1"], case["u2"]),
    )
    reading, settings = {}, {"noise": case["noise"], "ror_range": (0, 0.2)}
    if case.get("timing_scatter_minutes"):
        settings["timing_scatter"] = case["timing_scatter_minutes"]
    if band := case.get("second_band"):
        reading["exposure"] = {"B": band["exposure"]}
        settings |= {"dilution": {"B": band["dilution"]}, "limb_darkening": {"B": (band["u1"], band["u2"])}}
    curve = effpost.read_light_curve(path.with_suffix(".csv.gz"), **reading)
    return (curve, ephemeris, star), settings, case["reference"]


def level_errors(result: effpost.Result, reference: dict[str, Any], name: str = "ror") -> np.ndarray:
    """The levels of five quantiles in the reference, minus the levels that they should have."""
    return np.interp(result.marginal(name).quantile(LEVELS), reference[name], reference["levels"]) - LEVELS


def worst(cases: list[Case], backend: str, seeds: int) -> str:
    """The largest share of the bar for each quantity, and the largest error of ln evidence."""
    rows = []
    for inputs, settings, reference in cases:
        for seed in range(seeds):
            result = effpost.fit(*inputs, **settings, backend=backend, seed=seed)
            shares = [
                abs(level_errors(result, reference, name) / BAR).max() if name in reference else np.nan
                for name in JUDGED
            ]
            rows.append([*shares, abs((result.ln_evidence or np.nan) - reference["ln_evidence"])])
    return "".join(f"{value:14.2f}" for value in np.max(rows, axis=0))


def main() -> None:
    """Print the worst errors on the white-noise cases, and the rms on the red."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--backends", default=",".join(BACKENDS))
    parser.add_argument("--seeds", type=int, default=1)
    given = parser.parse_args()
    kinds = {
        kind: [load_case(path) for path in sorted((given.data / "reference").glob(f"{kind}-*.json"))]
        for kind in ("white", "period", "timing", "bands", "red")
    }
    red = kinds.pop("red")
    kinds["no duration"] = [
        ((curve, replace(ephemeris, duration=None), star), *rest)
        for (curve, ephemeris, star), *rest in kinds["white"]
    ]
    print(" " * 24 + "".join(f"{name:>14}" for name in (*JUDGED, "ln evidence")))
    for kind, cases in kinds.items():
        for backend in given.backends.split(","):
            print(f"{kind:13}{backend:11}{worst(cases, backend, given.seeds)}", flush=True)
    errors = [
        level_errors(effpost.fit(*inputs, **settings), reference)[1:4] for inputs, settings, reference in red
    ]
    print(f"{len(red)} red cases: rms of the central levels {np.sqrt(np.mean(np.square(errors))):.3f}")


if __name__ == "__main__":
    main()
