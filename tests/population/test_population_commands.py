"""``effpost occurrence`` and ``effpost learn-prior``, from files to files."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from batch.survey import BATCH, stored
from population.tables import candidate_table, grid_table, star_table

import effpost
from effpost.read.tables import chunks

GRID = ("--completeness", "grid.csv")


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = candidate_table()
    table.to_csv("planets.csv", index=False)
    table.drop(columns=["radius_err_upper", "radius_err_lower"]).to_csv("bare.csv", index=False)
    pd.concat([table, table]).to_csv("draws.csv", index=False)
    pd.concat([table, table]).assign(prior=0).to_csv("zero.csv", index=False)
    Path("grid.csv").write_text("# stars: 10,000\n" + grid_table().to_csv(index=False))
    grid_table().to_csv("uncounted.csv", index=False)
    grid_table(level=12).to_csv("percent.csv", index=False)
    grid_table()[1:].to_csv("holed.csv", index=False)


def test_the_files(files, cli):
    summary = cli("occurrence", "planets.csv", *GRID, "--radius-edges", "1,2,4", "--out", "rate")
    assert (summary["star_count"], summary["period_range"], len(summary["bins"])) == (10_000, [10, 100], 2)
    assert json.loads(Path("rate/summary.json").read_text()).items() > summary.items()
    draws = pd.read_csv("rate/samples.csv", comment="#")
    assert draws.rate.median() == pytest.approx(summary["rate"]["q50"], rel=1e-3)
    assert (draws.bin_0_0 + draws.bin_0_1).to_numpy() == pytest.approx(draws.rate, rel=1e-5)
    import xarray

    with xarray.open_dataset("rate/posterior.nc", group="posterior", engine="h5netcdf") as posterior:
        assert posterior.rate.values.ravel() == pytest.approx(draws.rate, rel=1e-5)
    assert Path("rate/occurrence.png").read_bytes().startswith(b"\x89PNG")


def test_a_table_without_rows_gives_an_upper_limit(files, cli):
    candidate_table(0).to_csv("none.csv", index=False)
    found = cli("occurrence", "none.csv", *GRID, "--point-radii")
    assert found["rate_upper_limit"] == pytest.approx(-np.log(0.05) / 100, rel=0.08)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("planets.csv --completeness grid.csv --period-range 5,100", "does not cover the domain"),
        ("planets.csv --completeness percent.csv --star-count 9", "above 1"),
        ("planets.csv --completeness uncounted.csv", "number of stars searched is missing"),
        ("planets.csv --completeness holed.csv --star-count 9", "no completeness is given at period 10"),
        ("draws.csv --completeness grid.csv", "no prior column"),
        ("zero.csv --completeness grid.csv", "line 2: prior is 0"),
        ("bare.csv --completeness grid.csv", "--point-radii"),
        ("planets.csv --completeness grid.csv --star-count 0", "at least 1"),
        ("planets.csv --completeness grid.csv --reliability period", "probability from 0 to 1"),
        ("planets.csv --completeness grid.csv --radius-range 4,1", "increasing"),
        ("planets.csv --completeness grid.csv --radius-range 1,4 --radius-edges 1,2", "begin and end"),
        ("planets.csv --completeness grid.csv --model bins", "--radius-edges"),
        ("planets.csv --completeness grid.csv --planet-like-only", "no verdicts"),
        ("planets.csv --completeness grid.csv --backend nuts", "unknown"),
        ("planets.csv --parent-stars grid.csv", "CDPP"),
        ("planets.csv", "one of --completeness and --parent-stars"),
        (". --completeness grid.csv", "no finished batch"),
    ],
)
def test_bad_input_exits_2_with_the_cause(files, cli, arguments, cause):
    assert cause in cli("occurrence", *arguments.split(), code=2)


@pytest.mark.parametrize("name", ["draws.csv", "draws.csv.gz", "draws.parquet"])
def test_a_streamed_table_is_the_same_table(tmp_path, monkeypatch, name):
    rng = np.random.default_rng(0)
    target = rng.integers(7, size=900)
    table = pd.DataFrame({"target": [f"p{n}" for n in target], "period": 10 + target, "kepid": 50 + target})
    table = table.assign(radius_earth=rng.uniform(1, 2, 900), prior=rng.random(900), note="unused")
    (table.to_parquet if "parquet" in name else table.to_csv)(tmp_path / name, index=False)
    for constant, value in {"STREAMED_FROM": 0, "ROWS": 100, "BLOCK_BYTES": 4096}.items():
        monkeypatch.setattr(chunks, constant, value)
    monkeypatch.setattr(chunks, "read_table", None)
    members = effpost.read_candidates(tmp_path / name).members
    assert len(members) == 7
    for member in members:
        rows = table[table.target == member.name]
        assert (member.period, member.host) == (rows.period.iloc[0], str(rows.kepid.iloc[0]))
        assert member.radius.radius == pytest.approx(rows.radius_earth)
        assert member.radius.ln_prior == pytest.approx(np.log(rows.prior), abs=1e-6)


def test_from_a_batch_to_a_rate_and_a_prior(survey, cli):
    survey.write(survey.table().assign(chance=[1, 0.5, 1, 0.25]))
    survey.file(3456789).unlink()
    cli(*BATCH, "--where", "period > 5", "--noise", "white")
    cli("export", "run")
    star_table(3).assign(kepid=[1234567, 2345678, 3456789], radius=1.0).to_csv("stars.csv", index=False)

    def rate(source, periods="6,30", *flags):
        domain = ("--period-range", periods, "--radius-edges", "1,4")
        return cli("occurrence", source, "--parent-stars", "stars.csv", *domain, *flags)

    def codes(summary):
        return set(summary["warning_codes"]) - {"bins_unconstrained"}

    whole = rate("run", "6,30", "--reliability", "chance")
    assert (whole["left_out"], codes(whole)) == ({"no_data": 1}, {"targets_without_result"})
    assert whole["planets_in_domain"] == pytest.approx(2.5, abs=0.01)
    assert codes(rate("run/export", "6,12")) == set()  # the lost target lies at 13 d
    assert codes(rate("run", "4,12")) == {"selection_not_in_completeness"}
    cli("export", "run", "--out", "beside")
    assert rate("beside")["left_out"] == {"no_data": 1}
    shutil.copytree("run/export", "elsewhere/export")
    assert codes(rate("elsewhere/export")) == {"selection_unknown"}
    for first, second in zip(
        *(effpost.read_candidates(s).members for s in ("run", "elsewhere/export")), strict=False
    ):
        assert (first.name, first.host, first.radius.median) == (
            second.name,
            second.host,
            second.radius.median,
        )

    learned = cli("learn-prior", "run", "--out", "prior.json", "--family", "rayleigh")
    assert (learned["fitted"], learned["left_out"], learned["warning_codes"]) == (
        3,
        {"no_data": 1},
        ["few_planets"],
    )
    cli("reweight", "run", "--out", "again", "--eccentricity", "prior.json", "--stellar-radius", "1.1")
    assert stored("a", "again").settings.eccentricity.mass == pytest.approx(
        json.loads(Path("prior.json").read_text())["mass"]
    )
    assert codes(rate("again", "4,12")) == {"selection_not_in_completeness", "stellar_catalog_differs"}
    assert "not a batch" in cli("learn-prior", "elsewhere/export", code=2)


@pytest.mark.parametrize(
    ("record", "harmless"),
    [
        ({"preset": "paper"}, False),
        ({"where": "koi_period > 20 and koi_model_snr < 130"}, False),
        ({"where": "koi_disposition == 'CONFIRMED'"}, False),
        ({"where": "5 < koi_period and koi_disposition != 'FALSE POSITIVE'"}, True),
    ],
)
def test_which_cuts_the_completeness_describes(files, cli, record, harmless):
    Path("run").mkdir()
    header, row = (Path(__file__).parents[1] / "batch/format_1/summary.csv").read_text().splitlines()
    Path("run/summary.csv").write_text(f"{header}\n{row.replace(',ok,', ',failed,')}\n")
    Path("run/batch.json").write_text(json.dumps({"command": "batch", **record}))
    found = cli("occurrence", "run", *GRID, "--radius-edges", "1,4", "--point-radii")
    assert ("selection_not_in_completeness" not in found["warning_codes"]) == harmless


def test_a_prior_file_works_as_its_distribution(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    edges = np.linspace(0, 1, 1001)
    table = {"edges": edges.tolist(), "mass": (-np.diff(np.exp(-0.5 * (edges / 0.05) ** 2))).tolist()}
    document = {"kind": "effpost eccentricity prior", "format_version": 1, "name": "mine", **table}
    Path("prior.json").write_text(json.dumps(document))
    simulated = effpost.simulate(snr=12, segments=2, period=10)[:3]
    fit = pickle.loads(pickle.dumps(effpost.fit))
    named, read = (
        fit(*simulated, noise="white", eccentricity=x).ror for x in ("rayleigh:0.05", "prior.json")
    )
    assert read.quantile([0.16, 0.84]) == pytest.approx(named.quantile([0.16, 0.84]), abs=0.05 * named.width)
    assert "mine" in json.dumps(
        cli("calibrate", "--count", "1", "--segments", "2", "--eccentricity", "prior.json")
    )
    for text, cause in ((json.dumps(document | {"format_version": 2}), "upgrade"), ("[1]", "learn-prior")):
        Path("prior.json").write_text(text)
        assert cause in cli("calibrate", "--eccentricity", "prior.json", code=2)
