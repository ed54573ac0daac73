"""What release 0.2.0 (commit 12c0730) offered and stored. It wrote the two files; never redo them."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
from batch.conftest import InlineWorker, cli  # noqa: F401
from batch.survey import BATCH, stored, summary
from compatibility.public_names import RUN, public_names

import effpost
from effpost.batch import pools


def test_no_public_name_has_gone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pools, "Worker", InlineWorker)
    released = set(Path(__file__).with_name("names_0.2.0.txt").read_text("utf-8").splitlines())
    today = public_names()
    required = {name for name in released if name.endswith(" is required")}
    assert sorted(released - required - today) == []
    # Nor may a call that was complete lack an argument now.
    callables = {name.partition("(")[0] for name in released}
    needed = {name for name in today if name.endswith(" is required") and name.partition("(")[0] in callables}
    assert sorted(needed - required) == []


@pytest.fixture
def old(tmp_path, monkeypatch):
    """A catalogue, its light curve, and the run of them that the release made. The row of its one fit."""
    monkeypatch.chdir(tmp_path)
    with zipfile.ZipFile(RUN) as archive:
        archive.extractall()
    return summary().loc["a"]


def test_its_result_loads_plots_and_is_saved_again(old):
    result = stored("a")
    assert result.ror.quantile(0.5) == old.ror_q50 and result.summary()["transits"] == old.transits
    assert " | ".join(result.warnings) == old.warnings
    assert [warning.code for warning in result.warnings] == ["mass_from_logg", "teff_missing"]
    effpost.save_result(result, "again")  # which draws its figure
    assert effpost.load_result("again").summary() == result.summary()
    assert "Rp/R*" in repr(result) and len(effpost.plot(result).axes) == 6


def test_its_run_is_reweighted(old, cli):  # noqa: F811
    report = cli("reweight", "run", "--teff", 5772, "--stellar-mass", 1, "--out", "new")
    assert (report["ok"], report["no_data"]) == (1, 1)
    assert stored("a", "new").warnings == () and stored("a", "new").settings.eccentricity == "beta"
    assert summary("new").ror_q50["a"] == pytest.approx(old.ror_q50, abs=0.1 * (old.ror_q84 - old.ror_q50))


def test_its_run_is_exported(old, cli):  # noqa: F811
    assert "before there were verdicts" in cli("export", "run", "--verdict", "planet-like", code=2)
    assert cli("export", "run")["targets"] == 1
    assert np.array_equal(
        np.sort(effpost.read_frames("run/export")["a"].ror), np.sort(stored("a").draws["ror"])
    )


def test_its_run_is_resumed(old, cli):  # noqa: F811
    """As under any new version, the fits are made again once, so that a summary never mixes two."""
    command = (*BATCH, "--n-eff", 300, "--eccentricity", "beta")
    Path("empty").mkdir()
    assert "left as it is" in cli(*command, "--light-curves", "empty", code=2)
    assert [cli(*command)["kept"] for _ in range(2)] == [0, 1]
    assert summary().status.tolist() == ["ok", "no_data"]
    assert summary().ror_q50["a"] == pytest.approx(old.ror_q50, abs=0.2 * (old.ror_q84 - old.ror_q50))
