"""Fit every row of a table of cases as a user would, and hold it against the known radius ratio.

    python benchmarks/published_cases.py DATA/community/cases.csv DATA/faults/cases.csv

A row has `files` beside the table, `flags`, `ror` and `tolerance`. It is "ok" if the transit is
significant, the median lies within the tolerance, and the 68% interval is narrower than twice that; "wide" if
only the last fails. A refusal is ok only if its row's `kind` allows one, and it names the flag. Exits 1 if
any row is "WRONG".
"""

from __future__ import annotations

import argparse
import csv
import json
import re
import shlex
import sys
import time
from pathlib import Path

from click.testing import CliRunner

from effpost.cli.fit import fit
from effpost.core.errors import InputError


def judge(folder: Path, row: dict[str, str]) -> tuple[str, str]:
    """A row's verdict, and what its fit gave."""
    files = [str(folder / name) for name in row["files"].split()]
    run = CliRunner().invoke(fit, [*files, *shlex.split(row["flags"]), "--json"])
    if run.exit_code:
        allowed = re.search(r"exit 2 naming (\S+)", row.get("kind", ""))
        fair = isinstance(run.exception, InputError) and allowed and allowed[1] in str(run.exception)
        return "ok" if fair else "WRONG", repr(run.exception)
    summary = json.loads(run.stdout)
    low, median, high = (summary["ror"][key] for key in ("q16", "q50", "q84"))
    tolerance = float(row["tolerance"])
    right = abs(median - float(row["ror"])) <= tolerance and summary["ror_upper_limit"] is None
    verdict = "WRONG" if not right else "ok" if high - low < 2 * tolerance else "wide"
    found = f"{median:.4f} +{high - median:.4f} -{median - low:.4f} for {row['ror']} +/- {tolerance}"
    codes = " ".join(summary["warning_codes"])
    return verdict, f"{found}, SNR {summary['snr']:.0f} {codes}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+", type=Path)
    parser.add_argument("--only", default="", help="a pattern that a row's name must match")
    arguments, failures = parser.parse_args(), 0
    for table in arguments.tables:
        for row in csv.DictReader(table.read_text(encoding="utf-8").splitlines()):
            name, started = row.get("name", row["files"]), time.process_time()
            if re.search(arguments.only, name):
                verdict, found = judge(table.parent, row)
                failures += verdict == "WRONG"
                seconds = time.process_time() - started
                print(f"{verdict:7}{name:24}{seconds:5.1f} s  {found}", flush=True)
    sys.exit(failures > 0)


if __name__ == "__main__":
    main()
