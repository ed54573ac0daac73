"""What ``effpost batch`` takes: catalogues, stellar tables, folder layouts, downloads and flags."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from batch.survey import BATCH, NAMES, STARS, done, stored, summary, summary_bytes
from read.photometry_files import write_product

import effpost
from effpost.batch import tasks

QUANTILES = ["ror_q16", "ror_q50", "ror_q84"]


def test_a_row_is_what_fit_gives_with_its_seed_and_each_star_is_read_once(survey, cli, monkeypatch):
    survey.write(survey.table().iloc[[0, 2, 1, 3]])
    reads = []
    monkeypatch.setattr(
        tasks,
        "read_light_curve",
        lambda files, **more: reads.append(files) or effpost.read_light_curve(files),
    )
    assert cli(*BATCH, "--ror-prior", "uniform")["ok"] == 4
    assert reads == [[survey.file(star)] for star in STARS]
    rows = summary()
    assert list(rows.index) == ["a", "c", "b", "d"] and rows.seed.is_unique
    assert (abs(rows.ror_q50 - 0.019) < 2 * (rows.ror_q84 - rows.ror_q16)).all()
    chosen = (
        "--catalog",
        "table.csv",
        "--candidate",
        "b",
        "--seed",
        rows.seed["b"],
        "--ror-prior",
        "uniform",
    )
    alone = cli("fit", survey.file(STARS[0]), *chosen)
    for name in ("ror", "radius_earth", "impact"):
        assert rows[f"{name}_q50"]["b"] == alone[name]["q50"]


def test_a_sibling_is_masked_even_if_it_is_not_selected(survey, cli):
    cli(*BATCH, "--where", "kepid == 1234567")
    both = summary()
    assert cli(*BATCH, "--where", "target == 'A'", "--out", "one")["selected"] == 1
    assert summary("one").loc["a"].equals(both.loc["a"])


def test_the_archives_default_download_has_no_masses(survey, cli):
    row = survey.table().iloc[2]
    Path("table.csv").write_text(
        "# This file was produced by the NASA Exoplanet Archive\n#\n"
        "kepid,kepoi_name,koi_period,koi_time0bk,koi_duration,koi_srad,koi_slogg,koi_steff\n"
        f"{row.kepid},K00012.01,{row.period},{row.epoch},{row.duration},1,4.44,5772\n"
    )
    cli(*BATCH)
    row = summary().loc["K00012.01"]
    assert row.mass_derived and "derived from log g" in row.warnings
    assert row.ror_q50 == pytest.approx(0.019, abs=0.004)


def test_tois_in_lightkurves_folders(survey, cli):
    row, curve = survey.table().iloc[2], effpost.read_light_curve(survey.file(STARS[1]))
    product = "tess2018234235059-s0002-0000000402026209-0121-s"
    path = Path("curves/mastDownload/TESS", product, f"{product}_lc.fits")
    write_product(path, curve.time + 1200, curve.flux, curve.flux_err, star=402026209, mission="TESS")
    path.with_name(f"{product}_tp.fits").write_text("pixels")
    Path("table.csv").write_text(
        "TIC ID,TOI,Epoch (BJD),Period (days),Duration (hours),Stellar Radius (R_Sun),Stellar Mass (M_Sun)\n"
        f"402026209,232.01,{row.epoch + 2458200},{row.period},{row.duration},1,1\n"
        "402026210,233.01,2458400,3,2,1,1\n"
    )
    cli(*BATCH, "--where", "`Period (days)` > 2")
    assert summary().status.to_dict() == {"TOI-232.01": "ok", "TOI-233.01": "no_data"}
    assert stored("TOI-232.01").mission == "TESS" and stored("TOI-232.01").snr > 7


def test_layouts_give_the_same_numbers_and_notes_beside_the_files_are_left_out(survey, cli):
    only = ("--where", "name == 'c'")
    cli(*BATCH, *only)
    file = survey.file(STARS[1])
    for folder, inside in {
        "lightkurve": f"mastDownload/Kepler/kplr002345678_lc_Q111111111111111111/{file.name}",
        "own": "2345678/first.fits",
    }.items():
        (path := Path(folder, inside)).parent.mkdir(parents=True)
        shutil.copy(file, path)
        path.with_name("observers.csv").write_text("who,where\nA,B\nC,D\n")
        cli(*BATCH, *only, "--light-curves", folder, "--out", f"{folder}-run")
        assert summary(f"{folder}-run")[QUANTILES].equals(summary()[QUANTILES])
        assert "observers.csv" in summary(f"{folder}-run").warnings["c"]


def test_files_named_for_a_planet_without_a_star(survey, cli):
    survey.write(survey.table().iloc[[2]].drop(columns="kepid").assign(name="Mine b"))
    survey.file(STARS[1]).rename("curves/Mine b.fits")
    assert cli(*BATCH)["ok"] == 1


def test_stellar_tables_fall_back_and_the_source_is_recorded(survey, cli):
    gaia_ids = ["2050233807328471424"] * 2 + ["2050233807328471425", "2050233807328471426"]
    survey.write(survey.table().assign(gaia_id=gaia_ids))
    Path("berger.csv").write_text(
        "kic_id,mstar,mstar_err1,mstar_err2,rstar,rstar_err1,rstar_err2,teff\n"
        "1234567,1,0.1,-0.1,1.3,0.1,-0.1,5700\n2345678,1,0.1,-0.1,1.2,0.1,-0.05,5700\n"
    )
    Path("gaia.csv").write_text(
        "source_id,radius_gspphot,radius_gspphot_lower,radius_gspphot_upper,mass_flame,logg_gspphot\n"
        f"{gaia_ids[0]},1.1,1.05,1.2,,4.35\n{gaia_ids[2]},,,,,4.4\n"
    )
    tables = ("--stars", "berger.csv", "--stars", "gaia.csv")
    cli(*BATCH, *tables)
    rows = summary()
    assert rows.stellar_radius.tolist() == [1.1, 1.1, 1.2, 1.0]
    assert rows.mass_derived.tolist() == [True, True, False, False]
    assert rows.star_source.tolist() == [*["gaia.csv; teff from berger.csv"] * 2, "berger.csv", "table.csv"]
    assert "catalogue's star is used" in rows.warnings["d"]
    radius = stored("a").star.radius
    assert (radius.upper, radius.lower) == pytest.approx((0.1, 0.05))
    assert np.allclose(rows.radius_earth_q50 / rows.ror_q50, 109.076 * rows.stellar_radius, rtol=0.08)


def test_bad_rows_and_files_fail_alone(survey, cli):
    table = survey.table()
    table.loc[1, "epoch"] = np.nan
    survey.write(pd.concat([table, table.iloc[[0]], table.iloc[[0]].assign(name="e", kepid=7654321)]))
    survey.file(STARS[1]).write_bytes(survey.file(STARS[1]).read_bytes()[:9000])
    fits.setval(survey.file(STARS[2]), "KEPLERID", value=1111111)
    report = cli(*BATCH, code=1)
    rows = summary()
    assert rows.status.tolist() == ["ok", "failed", "failed", "failed", "no_data"]
    assert [failure["target"] for failure in report["failures"]] == NAMES[1:]
    for name, cause in (("b", "no epoch"), ("c", "kplr002345678"), ("d", "different star")):
        assert cause in rows.message[name]
    assert rows.ror_q50.count() == 1


def test_contradictory_rows_are_not_fitted(survey, cli):
    row = survey.table().iloc[[2]]
    survey.write(pd.concat([row, row.assign(rstar=2)]))
    assert "appears twice" in cli(*BATCH, code=1)["failures"][0]["message"]


@pytest.mark.parametrize(
    "flags, cause",
    [
        (("--light-curves", "nowhere"), "no such folder"),
        (("--out", "table.csv"), "it is a file"),
        (("--where", "perod > 1"), "period"),
        (("--preset", "paper"), "koi_period"),
        (("--stars", "absent.csv"), "absent.csv"),
        (("--stellar-radius", "-1"), "--stellar-radius"),
        (("--flux-unit", "furlongs"), "furlongs"),
        (("--quality-mask", "some"), "--quality-mask"),
        (("--time-system", "noon"), "--time-system"),
        (("--mission", "Hubble"), "--mission"),
        (("--exposure", "0"), "--exposure"),
        (("--timeout", "nan"), "--timeout"),
        (("--option", "wings=2"), "wings"),
        (("--workers", "2", "--scheduler", "x"), "clash"),
    ],
)
def test_a_bad_flag_is_refused_before_the_last_run_is_touched(survey, cli, flags, cause):
    cli(*BATCH, "--where", "name == 'none'")
    before = summary_bytes()
    assert cause in cli(*BATCH, *flags, code=2)
    assert summary_bytes() == before


@pytest.mark.parametrize(
    "flags",
    [
        *(("--flux-unit", unit) for unit in ("relative", "e-/s", "ppm", "ppt", "percent", "mag", "mmag")),
        *(("--time-system", system) for system in ("bkjd", "btjd", "bjd", "mjd", "2454900")),
        *(("--mission", mission) for mission in ("Kepler", "K2", "TESS")),
        *(("--quality-mask", mask) for mask in ("none", "all", "130")),
        ("--exposure", "20", "--flux-column", "sap_flux"),
        ("--stellar-mass", "1"),
    ],
)
def test_good_flags_pass_the_early_check(survey, cli, flags):
    assert "No target was selected" in cli(*BATCH, "--where", "period < 0", *flags)["warnings"][0]


def test_flux_in_ppm_and_times_in_full_bjd(survey, cli):
    only = ("--where", "name == 'c'", "--noise", "white")
    cli(*BATCH, *only)
    curve = effpost.read_light_curve(survey.file(STARS[1]))
    Path("ppm").mkdir()
    columns = {"time": curve.time + 2454833, "flux": 1e6 * (curve.flux - 1), "flux_err": 1e6 * curve.flux_err}
    pd.DataFrame(columns).to_csv("ppm/2345678.csv", index=False)
    stated = ("--flux-unit", "ppm", "--time-system", "bjd", "--epoch-system", "bkjd")
    cli(*BATCH, *only, *stated, "--light-curves", "ppm", "--out", "other")
    assert np.allclose(summary("other")[QUANTILES], summary()[QUANTILES], rtol=0.003)


def test_a_summary_that_is_not_ours_is_not_overwritten(survey, cli):
    Path("summary.csv").write_text("my,notes\n")
    assert "would be lost" in cli(*BATCH, "--out", ".", code=2)
    assert summary_bytes(".") == b"my,notes\n"


def test_figures(survey, cli):
    only = (*BATCH, "--where", "name == 'c'")
    cli(*only)
    before, figure = summary_bytes(), Path("run", summary().result_file["c"]).with_suffix(".png")
    cli(*only, "--figures")
    assert figure.read_bytes().startswith(b"\x89PNG") and summary_bytes() == before
    assert done(cli(*only, "--figures")) == (0, 1)
    cli(*only, "--seed", "1")
    assert not figure.exists()


def test_a_download_is_completed_and_then_not_repeated(survey, cli, archives):
    curve = effpost.read_light_curve(survey.file(STARS[0]))
    for n, rows in enumerate(np.array_split(np.arange(len(curve)), 2)):
        path = Path(f"mast/kplr001234567-200916604325{n}_llc.fits")
        write_product(path, curve.time[rows], curve.flux[rows], curve.flux_err[rows])
        archives.files[path.name] = path.read_bytes()
    survey.file(STARS[0]).unlink()
    survey.file(STARS[2]).unlink()
    command = (*BATCH, "--download", "--where", "name != 'b'")
    archives.faults["file"] = [None, 404]
    cli(*command)
    assert summary().status.tolist() == ["ok", "ok", "no_data"]
    assert "404" in summary().warnings["a"] and "MAST has no" in summary().message["d"]
    assert done(cli(*command)) == (1, 1)
    assert len(list(Path("curves/KIC1234567").iterdir())) == 2
    archives.requests.clear()
    assert done(cli(*command)) == (0, 2) and "file" not in archives.requests
    assert cli("batch", "table.csv", "--download", "--out", "cached", "--where", "name == 'a'")["ok"] == 1
    assert summary("cached").ror_q50["a"] == summary().ror_q50["a"]


def test_real_kois_with_each_table(data, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tables, only = data / "tables", ("--light-curves", data / "kepler", "--where", "kepid == 2857607")
    report = cli("batch", tables / "koi_dr25.csv", *only, "--stars", tables / "berger2020.csv", "--out", "a")
    cli("batch", tables / "koi_archive_download.csv", *only, "--out", "b")
    first, second = (summary(out).loc["K04659.01"] for out in "ab")
    assert (first.star_source, first.mass_derived, second.mass_derived) == ("berger2020.csv", False, True)
    assert first.ror_q16 < second.ror_q50 < first.ror_q84
    assert report["comparison"]["count"] == 1 and (first.table_ror, first.table_impact) == (0.013675, 0.923)


def test_a_real_toi(data, cli, tmp_path):
    flags = ("--light-curves", data / "formats", "--where", "toi == 232.01", "--out", tmp_path)
    cli("batch", data / "tables" / "toi_exofop.csv", *flags)
    assert summary(tmp_path).ror_q50["TOI-232.01"] == pytest.approx(0.152, abs=0.006)


def test_the_papers_preset_selects_420(data, cli, tmp_path):
    flags = ("--preset", "paper", "--light-curves", tmp_path, "--out", tmp_path / "run")
    report = cli("batch", data / "tables" / "koi_dr25.csv", *flags)
    assert report["selected"] == report["no_data"] == 420
    assert "check --light-curves" in report["warnings"][0]


def test_flags_for_bands_regressors_and_periods_reach_each_target(survey, cli):
    survey.write(survey.table().assign(period_err=1e-6))
    flags = ("--bandpass", "Kepler=TESS", "--exposure", "Kepler=1700", "--regress", "none", "--exact-period")
    cli(*BATCH, "--where", "name == 'c'", "--period-range", "20,40", *flags)
    result = stored("c")
    assert (result.ephemeris.period_error, result.ephemeris.period_range) == (0, None)
    assert [(entry["band"], entry["bandpass"]) for entry in result.inputs] == [("Kepler", "TESS")]
    assert result.folded.exposure == pytest.approx(1700 / 86400)
    cli(*BATCH, "--bandpass", "Kepler=infrared", code=2)
