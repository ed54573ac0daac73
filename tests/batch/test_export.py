"""The exported files, and the names in them."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from batch.survey import BATCH, LEVELS, NAMES, stored, summary
from hypothesis import given
from hypothesis import strategies as st

import effpost
from effpost.batch.summary import as_text, result_path


def test_samples_over_their_interim_prior_match_a_direct_log_uniform_fit(survey, cli):
    cli(*BATCH)
    cli("export", "run")
    cli(*BATCH, "--ror-prior", "log-uniform", "--n-eff", 20000, "--out", "direct")
    for variable in ("ror", "radius_earth"):  # log-uniform in one is log-uniform in the other
        for name, frame in effpost.read_frames("run/export", variable).items():
            direct, weights = stored(name, "direct"), 1 / (frame[variable] * frame.prior)
            for quantity in ("ror", "radius_earth"):
                found = np.quantile(frame[quantity], LEVELS, weights=weights, method="inverted_cdf")
                expected = direct.marginal(quantity)
                assert abs(found - expected.quantile(LEVELS)).max() < 0.05 * expected.width, (name, quantity)


def test_gwpopulation_takes_the_frames(survey, cli):
    """With the interim prior's range, a population's likelihood is each target's ratio of evidences."""
    from gwpopulation.hyperpe import HyperparameterLikelihood

    def power_law(dataset, slope):
        return dataset["ror"] ** slope * (slope + 1) / 0.1 ** (slope + 1)

    cli(*BATCH, "--ror-range", "0,0.1")
    cli("export", "run")
    cli(*BATCH, "--ror-range", "0,0.1", "--ror-prior", "uniform", "--out", "uniform")
    likelihood = HyperparameterLikelihood(list(effpost.read_frames("run/export", "ror").values()), power_law)
    expected = sum(stored(name, "uniform").ln_evidence - stored(name).ln_evidence for name in NAMES)
    assert likelihood.log_likelihood_ratio({"slope": 0.0}) == pytest.approx(expected, abs=0.1)
    assert likelihood.log_likelihood_ratio({"slope": 1.0}) == pytest.approx(0, abs=0.01)


def test_the_files_agree_with_each_other_and_with_the_run(survey, cli):
    cli(*BATCH, "--ror-range", "0,0.1")
    assert cli("export", "run", "--samples", 256, "--out", "files")["warnings"] == []
    frames, arrays, rows = effpost.read_frames("files"), np.load("files/exopop.npz"), summary()
    koi = pd.read_csv("files/koi_style.csv", index_col="kepoi_name")
    assert list(frames) == list(arrays["targets"]) == list(koi.index) == NAMES
    assert arrays["catalogs"].shape == (256, 4, 2)
    for n, (name, frame) in enumerate(frames.items()):
        assert np.allclose(np.exp(arrays["catalogs"][:, n]), frame[["period", "radius_earth"]])
        assert np.allclose(np.exp(arrays["lnweights"][:, n]), frame.prior * frame.radius_earth)
        assert np.allclose(np.exp(frame.ln_prior_ror), 2 * frame.ror / 0.1**2, rtol=1e-3)
        assert np.allclose(frame.prior * frame.radius_earth, np.exp(frame.ln_prior_ror) * frame.ror)
        assert frame.radius_earth.median() == pytest.approx(rows.radius_earth_q50[name], rel=0.003)
        assert abs(np.corrcoef(frame.index, frame.radius_earth)[0, 1]) < 0.25
    assert np.allclose(koi.koi_ror + koi.koi_ror_err2, rows.ror_q16)
    assert np.allclose(koi.koi_prad + koi.koi_prad_err1, rows.radius_earth_q84)
    table = survey.table()
    assert np.allclose(koi.koi_time0bk, table.epoch, atol=0.02) and list(koi.kepid) == list(table.kepid)
    assert json.loads(pq.read_schema("files/samples.parquet").metadata[b"effpost"])["prior_variable"] == (
        "radius_earth"
    )


def test_what_is_left_out_is_counted(survey, cli):
    table = survey.table().iloc[1:].assign(kepid=[7654321, 2345678, 3456789], rhostar=1)
    survey.write(table.assign(rstar=[1, None, 1], mstar=None))
    cli(*BATCH)
    first, second = cli("export", "run", "--samples", 4)["warnings"]
    assert first.startswith("1 of the selected") and second.startswith(
        "1 of the targets have no stellar radius"
    )
    assert list(np.load("run/export/exopop.npz")["targets"]) == ["d"]
    assert list(effpost.read_frames("run/export", "ror")) == ["c", "d"]
    with pytest.raises(effpost.InputError, match="no stellar radius"):
        effpost.read_frames("run/export")


def test_an_export_that_a_later_run_outdates_is_named(survey, cli):
    one = (*BATCH, "--where", "name == 'c'")
    cli(*one)
    cli("export", "run", "--samples", 4)
    assert cli(*one)["warnings"] == []
    assert "repeat effpost export" in cli(*one, "--stellar-radius", 2)["warnings"][0]


def test_bad_input_leaves_the_last_export_whole(survey, cli):
    cli(*BATCH, "--where", "name == 'c'")
    cli("export", "run", "--samples", 4)
    before = {path: path.read_bytes() for path in Path("run/export").iterdir()}
    assert "--samples" in cli("export", "run", "--samples", 5000, code=2)
    assert "no finished run" in cli("export", "curves", code=2)
    Path("run", summary().result_file["c"]).write_bytes(b"damaged")
    assert "damaged" in cli("export", "run", code=2)
    assert {path: path.read_bytes() for path in Path("run/export").iterdir()} == before
    with pytest.raises(effpost.InputError, match="run effpost export"):
        effpost.read_frames("table.csv")


def test_awkward_names_come_through_every_file(survey, cli):
    names = ["=1+1", "../../x", '\'Ω, "b"', "007.10"]
    survey.write(survey.table().assign(name=names))
    cli(*BATCH)
    cli("export", "run", "--samples", 4)
    assert list(effpost.read_frames("run/export")) == names
    for path in ("run/summary.csv", "run/export/koi_style.csv"):
        with open(path, encoding="utf-8", newline="") as file:
            assert [row[0] for row in csv.reader(file)][1:] == ["'=1+1", names[1], f"'{names[2]}", "'007.10"]
    assert len(list(Path("run/results").glob("*/*.npz"))) == 4


def test_what_a_spreadsheet_would_alter_is_marked_as_text():
    altered = "=A1|+1|-b|@x| =x|\tx|#N/A|007|12.10|1.|.5|1e5|2E-3|123456789012|1-2|3/4|1,000|12:30|5%|$5|(12)"
    altered += "|1 1/2|3 PM|MAR1|1-Sept|May 2020|1 Jan 2020|2020-01-01T12:00|1.234567890123456789|TRUE"
    assert [name for name in altered.split("|") if as_text(name) != f"'{name}"] == []
    plain = "K04659.01|TOI-232.01|KIC 123|55 Cnc e|2MASS J0523|Kepler-10 b|101.01|1234567|Mars 1|May|1 e|b"
    assert [name for name in plain.split("|") if as_text(name) != name] == []


@given(st.text(max_size=300) | st.sampled_from(["..", "/", "CON", "nul.01", "com1.a b", "x" * 999]))
def test_any_name_makes_a_safe_file_name_and_can_be_read_back(name):
    path = result_path(name)
    assert re.fullmatch(r"results/[0-9a-f]{2}/\w[\w.-]{,80}\.npz", path, re.ASCII)
    assert not re.search(r"/(con|prn|aux|nul|com\d|lpt\d)\.", path, re.IGNORECASE)  # devices on Windows
    assert path.lower() != result_path(name + " ").lower()
    assert as_text(name).removeprefix("'") == name


def test_names_that_differ_in_case_have_different_files():
    assert result_path("b").lower() != result_path("B").lower()


def test_verdicts_stand_beside_the_catalogues_own_and_select_the_export(survey, cli):
    table = survey.table().assign(koi_disposition=["CONFIRMED", None, "FALSE POSITIVE", "CANDIDATE"])
    table.loc[2, "period"] *= 2
    table.loc[3, "epoch"] += 3
    survey.write(table)
    counts = cli(*BATCH)["verdicts"]
    assert counts == {"planet-like": 2, "eclipsing binary": 1, "single event": 0, "not significant": 1}
    cli("reweight", "run", "--teff", 5700, "--out", "new")
    for rows in (summary(), summary("new")):
        assert rows.columns.get_loc("verdict") == rows.columns.get_loc("disposition") + 1
        assert rows.loc["c", ["disposition", "verdict"]].tolist() == ["FALSE POSITIVE", "eclipsing binary"]
        assert pd.isna(rows.disposition["b"])
    assert cli("export", "run", "--samples", 4)["warning_codes"] == ["not_planet_like"]
    for verdicts, names in (("planet-like", ["a", "b"]), ("eclipsing-binary, Not significant", ["c", "d"])):
        assert cli("export", "run", "--samples", 4, "--verdict", verdicts)["left_out_by_verdict"] == 2
        assert list(effpost.read_frames("run/export")) == names
    for verdict, cause in (("single event", "no target"), ("planet", "is unknown")):
        assert cause in cli("export", "run", "--verdict", verdict, code=2)
