"""CPU time and peak memory of the whole ``effpost occurrence`` command, on large inputs."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv, parquet

from effpost.validation.simulator.survey import PERIODS, RADII, SURVEY_STARS, ToySurvey, posterior_draws

DRAWS, TARGETS_AT_ONCE = 4096, 250
DOMAIN = ["--period-range", "{},{}".format(*PERIODS), "--radius-range", "{},{}".format(*RADII)]


def measure(label, *arguments):
    """Run the command in a process of its own."""
    command = [sys.executable, "-m", "effpost", "occurrence", *map(str, arguments), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        _, _, usage = os.wait4(process.pid, 0)
    summary = json.loads(output)
    print(
        f"{label}: {usage.ru_utime + usage.ru_stime:.1f} s, {usage.ru_maxrss / 1024:.0f} MB; "
        f"{summary['fitted']} fitted, rate {summary['rate']['q50']:.3f}",
        flush=True,
    )


def write_draws(path, targets):
    """Write a survey of about this many targets, and return its number of stars."""
    survey, rng = ToySurvey(stars=SURVEY_STARS * targets // 2000), np.random.default_rng(0)
    detections, writer = survey.detections(rng), None
    for first in range(0, len(detections[0]), TARGETS_AT_ONCE):
        part = posterior_draws(rng, *(x[first : first + TARGETS_AT_ONCE] for x in detections), DRAWS, first)
        table = pa.table(part | {"target": pa.array(part["target"]).cast(pa.string())})
        writer = writer or (parquet.ParquetWriter if path.suffix == ".parquet" else csv.CSVWriter)(
            path, table.schema
        )
        writer.write_table(table)
    writer.close()
    return survey.stars


def write_stars(path, source, count):
    """Real stars, repeated with a little scatter so that no two are alike. The first keep their numbers."""
    real, rng = pd.read_csv(source), np.random.default_rng(0)
    stars = real.iloc[np.arange(count) % len(real)].reset_index(drop=True)
    stars["kepid"] += 10**8 * (np.arange(count) // len(real))
    for name in ("radius", "mass", *(name for name in stars if name.startswith("rrmscdpp"))):
        stars[name] = (stars[name] * np.exp(0.05 * rng.standard_normal(count))).round(3)
    stars.to_csv(path, index=False)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with stars_k.csv.gz and bryson_gk_candidates.csv")
    parser.add_argument(
        "--targets", type=int, nargs="*", default=[4000, 40_000], help="the last needs 3 GB of disk"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        grid, stars = Path(name, "completeness.csv"), Path(name, "stars.csv")
        pd.DataFrame(ToySurvey().completeness()).to_csv(grid, index=False)
        for targets in options.targets:
            for kind in ("parquet", "csv") if targets == options.targets[0] else ("parquet",):
                count = write_draws(draws := Path(name, f"draws.{kind}"), targets)
                label = f"{targets} targets of {DRAWS} draws, {kind}"
                measure(label, draws, "--completeness", grid, "--star-count", count, *DOMAIN)
        write_stars(stars, options.data / "stars_k.csv.gz", 150_000)
        for periods in ("50,400", "0.5,500"):
            candidates = options.data / "bryson_gk_candidates.csv"
            measure(
                f"150000 stars, {periods} d", candidates, "--parent-stars", stars, "--period-range", periods
            )


if __name__ == "__main__":
    main()
