"""Real files from other pipelines and from the ground, from the command line to the published radius ratio.

benchmarks/published_cases.py also fits the slower cases of several bands.
"""

import csv
import json
import shlex

import pytest
from click.testing import CliRunner

from effpost.cli.fit import fit


@pytest.mark.parametrize(
    "name", ["kelt-11b", "hats-46b", "hd-189733b", "wasp-135b", "hat-p-23b", "k2-140b", "toi-519b"]
)
def test_a_file_as_its_maker_saved_it_gives_the_published_ratio(data, name):
    folder = data / "community"
    rows = csv.DictReader((folder / "cases.csv").read_text(encoding="utf-8").splitlines())
    case = next(row for row in rows if row["name"].startswith(name))
    run = CliRunner().invoke(fit, [str(folder / case["files"]), *shlex.split(case["flags"]), "--json"])
    assert run.exit_code == 0, run.exception
    summary, tolerance = json.loads(run.stdout), float(case["tolerance"])
    assert summary["ror"]["q50"] == pytest.approx(float(case["ror"]), abs=tolerance)
    assert summary["ror"]["q84"] - summary["ror"]["q16"] < 2 * tolerance
    assert summary["ror_upper_limit"] is None
