"""The layout of ``--help``, planets by name, ``effpost simulate``, and the notebook that starts from it."""

import json
import re
import shlex
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from batch.conftest import InlineWorker, cli  # noqa: F401
from click.testing import CliRunner
from scipy.interpolate import RegularGridInterpolator

from effpost.batch import pools
from effpost.cli.main import effpost as group
from effpost.validation.simulator import mock_catalog

ROOT = Path(__file__).resolve().parents[2]


def help_of(name):
    return CliRunner().invoke(group, [name, "--help"], terminal_width=78).output


@pytest.mark.parametrize("name", group.commands)
def test_help_begins_with_two_examples_and_lists_each_flag_once(name):
    text, command = help_of(name), group.commands[name]
    heading, *examples = text.split("\n\n")[1].replace("\\\n", "").splitlines()
    assert heading == "Examples:" and len(examples) == 2
    for example in examples:
        command.make_parser(command.context_class(command)).parse_args(shlex.split(example)[2:])
    flags = [flag for parameter in command.params for flag in parameter.opts if flag.startswith("--")]
    assert sorted(re.findall(r"^  (--[\w-]+)", text, re.MULTILINE)) == sorted(flags)
    assert max(map(len, text.splitlines())) <= 80


def test_help_groups_the_flags_as_the_manual_does():
    tables = re.findall(
        r"^\| (The \w+) \| \|\n((?:\|.*\n)+)", (ROOT / "docs/commands.md").read_text("utf-8"), re.M
    )
    shown = dict(re.findall(r"^(The \w+):\n((?:  .*\n)+)", help_of("fit"), re.M))
    assert list(shown) == [title for title, _ in tables] != []
    for title, rows in tables:
        listed = {
            flag for row in rows.splitlines() for flag in re.findall(r"`(--[\w-]+)", row.split(" | ")[0])
        }
        assert listed == set(re.findall(r"^  (--[\w-]+)", shown[title], re.M))


def test_a_simulated_catalogue_gives_back_its_truth(tmp_path, monkeypatch, cli):  # noqa: F811
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pools, "Worker", InlineWorker)
    assert cli("simulate", "--out", "sim")["planets"] == ["Sim-1 b", "Sim-2 b", "Sim-2 c"]
    truth = pd.read_csv("sim/truth.csv", comment="#", index_col="name").ror
    pd.read_csv("sim/catalog.csv", comment="#").drop(columns="duration_hours").to_csv("bare.csv", index=False)
    found = cli("fit", "sim/light_curves/KIC90000002.csv", "sim-2c", "--catalog", "bare.csv")
    assert found["target"] == "Sim-2 c" and found["ror"]["q025"] < truth["Sim-2 c"] < found["ror"]["q975"]
    assert "check the path" in cli("fit", "WASP-4 b", code=2)
    assert "BoxLeastSquares" in cli("fit", "sim/light_curves/KIC90000002.csv", code=2)

    Path("sim/catalog.csv").write_text("my own")
    assert "would be replaced" in cli("simulate", "--out", "sim", code=2)
    assert Path("sim/catalog.csv").read_text() == "my own" and Path("sim/truth.csv").exists()


def test_the_surveys_completeness_predicts_its_detections(monkeypatch):
    """For planets near the threshold, where the count depends most on the search."""
    monkeypatch.setattr(mock_catalog, "ALL_RADII", (1.5, 2.5))
    monkeypatch.setitem(mock_catalog.TRUTH, "radius_range", (1.5, 2.5))
    grid, stars = mock_catalog.completeness(), 8000
    axes = [np.log(np.unique(grid[name])) for name in ("radius", "period")]
    chance = RegularGridInterpolator(axes, grid["completeness"].reshape(len(axes[0]), -1))
    radius, period = np.meshgrid(np.linspace(1.501, 2.499, 60), np.linspace(3.01, 19.99, 60))
    expected = (
        0.3
        * stars
        * np.average(chance((np.log(radius), np.log(period))), weights=radius**-1.5 * period**-0.5)
    )
    assert len(list(mock_catalog.detections(stars, 0))) == pytest.approx(expected, abs=2.5 * expected**0.5)


def test_the_notebook_recovers_its_population(tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    notebook = json.loads((ROOT / "examples/light_curve_to_occurrence_rate.ipynb").read_text("utf-8"))
    names = {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert names["report"]["ok"] == len(names["survey"]["planets"]) > 20
    for name in ("rate", "alpha", "beta"):
        low, high = names["found"].marginal(name).interval(0.99)
        assert low < names["survey"]["truth"][name] < high
