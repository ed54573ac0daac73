"""Candidate and stellar tables, and the flags that put a target together."""

import io
import pickle
import subprocess
import sys

import click
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from read.photometry_files import KOI_TABLE, simulate, write_product, write_table

from effpost.cli.target_options import load_target, target_options
from effpost.core.errors import InputError
from effpost.core.inputs.measurement import Measurement
from effpost.read.catalogs.catalog import read_catalog
from effpost.read.catalogs.stars import read_stars


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    (folder / "koi.csv").write_text(KOI_TABLE)
    (folder / "berger.csv").write_text(
        "kic_id,rstar,rstar_err1,rstar_err2,mstar\n1234567,1.5,0.03,-0.02,1.2\n"
    )
    (folder / "gaia.csv").write_text(
        "source_id,kepid,radius_gspphot,radius_gspphot_lower,radius_gspphot_upper,mass_flame,logg_gspphot\n"
        "2052567864561234561,1234567,1.75,1.5,2.25,1.3,4.1\n2052567864561234562,7654321,0.5,0.25,1.0,,4.7\n"
    )
    write_product(folder / "a.fits", *simulate())
    return folder


def test_a_koi_with_its_star_and_siblings(folder):
    catalog = read_catalog(folder / "koi.csv")
    found = catalog.candidate(0)
    assert all(catalog.candidate(name) == found for name in ("12.01", "K00012.01", "koi-12.01", "kepler-9b"))
    assert (found.name, found.star_id, found.mission) == ("K00012.01", "KIC 1234567", "Kepler")
    orbit = found.ephemeris
    assert (orbit.period, orbit.epoch, orbit.duration, orbit.time_offset) == (2.5, 201.25, 3.5, 2454833)
    assert (found.star.radius, found.star.feh) == (Measurement(1.25, 0.2, 0.1), Measurement(0.0))
    assert [(sibling.name, sibling.period) for sibling in found.siblings] == [("K00012.02", 7.75)]
    assert pickle.loads(pickle.dumps(found)) == found
    assert catalog.candidate("13").star.mass is None


@pytest.mark.parametrize(
    ("name", "message"),
    [("99.01", "no candidate K00099.01"), ("12", "has K00012.01, K00012.02"), ("14.01", "line 5.*--period")],
)
def test_unknown_names_and_bad_rows_fail_only_when_asked_for(folder, name, message):
    catalog = read_catalog(folder / "koi.csv")
    with pytest.raises(InputError, match=message):
        catalog.candidate(name)
    assert catalog.star_id(3) == "KIC 1111111"


@given(
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    quoting=st.sampled_from([0, 1, 2]),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
    spelling=st.sampled_from([str, str.upper, lambda name: name.replace("_", " ").title()]),
    order=st.permutations(range(13)),
    title=st.sampled_from(["", "# COLUMN kepid: KepID\n#\n", "Mes candidats, été 2024\n\n"]),
    index=st.booleans(),
)
def test_catalogues_as_people_save_them(
    folder, separator, decimal, quoting, encoding, spelling, order, title, index
):
    frame = pd.read_csv(io.StringIO(KOI_TABLE)).iloc[:, order].rename(columns=spelling)
    text = frame.to_csv(sep=separator, decimal=decimal, quoting=quoting, index=index, lineterminator="\r\n")
    (folder / "saved").mkdir(exist_ok=True)
    (folder / "saved/koi.csv").write_bytes((title + text).encode(encoding))
    saved, clean = read_catalog(folder / "saved/koi.csv"), read_catalog(folder / "koi.csv")
    assert [saved.candidate(name) for name in ("12.01", "13.01")] == [clean.candidate(0), clean.candidate(2)]
    np.testing.assert_array_equal(saved.frame[spelling("koi_period")], frame[spelling("koi_period")])


@pytest.mark.parametrize(
    "table",
    [
        "toi,tid,pl_tranmid,pl_orbper,pl_trandurh,st_rad,st_raderr1,st_logg\n"
        "232.1,402026209,2458355.5,1.5,3,0.9,0.04,4.5\n232.02,402026209,2458360.5,0,3,0.9,0.04,4.5\n",
        "TIC ID,TOI,Epoch (BJD),Epoch (BJD) err,Period (days),Duration (hours),Stellar Radius (R_Sun),"
        "Stellar Radius (R_Sun) err,Stellar log(g) (cm/s^2)\n"
        "4.02026209E+08,2.321E+02,2458355.5,0.1,1.5,3,0.9,0.04,4.5\n402026209,232.02,2458360.5,0.1,,3,,,\n",
        "name,star_id,t0,period,duration_days,stellar_radius,stellar_radius_err,logg\n"
        "TOI 232.10,TIC402026209,2458355.5,1.5,0.125,0.9,0.04,4.5\nc,TIC 402026209,2458360.5,1e5,0.125,,,\n",
    ],
    ids=["archive", "exofop", "own"],
)
def test_toi_and_own_tables(tmp_path, table):
    (tmp_path / "t.csv").write_text(table)
    found = read_catalog(tmp_path / "t.csv").candidate("232.10")
    assert (found.name, found.star_id, found.mission) == ("TOI-232.10", "TIC 402026209", "TESS")
    assert (found.ephemeris.duration, found.ephemeris.time_offset) == (pytest.approx(3), 0)
    assert (found.star.radius, found.star.logg.value) == (Measurement(0.9, 0.04, 0.04), 4.5)
    assert found.siblings[0].period > 1e4  # only its one known transit is masked


def test_stellar_tables_fall_back_in_order(folder):
    catalog = read_catalog(folder / "koi.csv")
    berger, gaia = read_stars(folder / "berger.csv"), read_stars(folder / "gaia.csv")
    star = catalog.candidate("12.01", stars=[berger, gaia]).star
    assert (star.radius, star.logg, star.teff.value) == (Measurement(1.5, 0.03, 0.02), None, 5800)
    assert star.source == "berger.csv; teff from koi.csv; feh from koi.csv"
    star = catalog.candidate("13.01", stars=[berger, gaia]).star
    assert (star.radius, star.mass, star.logg.value) == (Measurement(0.5, 0.5, 0.25), None, 4.7)
    found = catalog.candidate("13.01", stars=[berger])
    assert found.star.source == "koi.csv"
    assert "not in" in found.warnings[0]
    assert gaia.lookup("Gaia DR3 2052567864561234562").values["radius"].value == 0.5
    assert gaia.lookup("TIC 1234567") is None


def test_unlabelled_durations_in_days_are_refused(tmp_path):
    (tmp_path / "t.csv").write_text("name,period,epoch,duration,rstar,mstar\nb,42,150,0.25,1,1\n")
    with pytest.raises(InputError, match="duration_days"):
        read_catalog(tmp_path / "t.csv").candidate("b")


def test_contradictory_rows_are_refused(tmp_path):
    (tmp_path / "k.csv").write_text(KOI_TABLE + KOI_TABLE.splitlines()[1].replace("2.5", "5.0") + "\n")
    with pytest.raises(InputError, match="appears again"):
        read_catalog(tmp_path / "k.csv").candidate("12.01")
    (tmp_path / "s.csv").write_text("kic,radius,mass\n5,1.0,1.0\n5,2.0,1.0\n")
    with pytest.raises(InputError, match="appears again"):
        read_stars(tmp_path / "s.csv").lookup("KIC 5")


@pytest.mark.parametrize(
    ("file", "period", "radius"),
    [
        ("koi_dr25.csv", "koi_period", "koi_srad"),
        ("koi_archive_download.csv", "koi_period", "koi_srad"),
        ("toi_exofop.csv", "Period (days)", "Stellar Radius (R_Sun)"),
    ],
)
def test_real_catalogues_match_pandas(data, file, period, radius):
    path = data / "tables" / file
    expected = pd.read_csv(path, comment="#" if "koi" in file else None, float_precision="round_trip")
    catalog = read_catalog(path)
    assert list(catalog.frame.columns) == list(expected.columns)
    numeric = expected.select_dtypes("number")
    pd.testing.assert_frame_equal(catalog.frame[numeric.columns], numeric, check_exact=True)
    usable = expected[(expected[period] > 0) & expected[radius].notna()].index[::97]
    for row in usable:
        found = catalog.candidate(catalog.names[row], star_overrides={"mass": 1.0})
        assert (found.ephemeris.period, found.star.radius.value) == tuple(expected.loc[row, [period, radius]])


def load(*arguments):
    @click.command()
    @target_options
    def command(**params):
        target = load_target(params)[0]
        assert params == {"limb_darkening_by_band": {}}  # a setting of the fit, not of the target
        return target

    return command.main([str(argument) for argument in arguments], standalone_mode=False)


ORBIT = ("--period", 2.5, "--epoch", 2455034.25, "--duration", 3)


def test_flags_alone(folder):
    star = ("--stellar-radius", "1,+0.2,-0.1", "--logg", 9, "--logg", 4.4, "--feh", "-0.1,0.1")
    target = load(folder / "a.fits", *ORBIT, *star, "--limb-darkening", "0.4,0.2", "--sibling", "9,203,2")
    assert (target.ephemeris.epoch, target.siblings[0].period) == (201.25, 9)
    assert (target.star.logg.value, target.star.feh) == (4.4, Measurement(-0.1, 0.1, 0.1))
    assert target.star.limb_darkening == (0.4, 0.2)
    stars = ("--stars", folder / "gaia.csv", "--stars", folder / "berger.csv")
    assert load(folder / "a.fits", *ORBIT, *stars).star.source == "berger.csv"


def test_flags_override_the_catalogue(folder):
    named = (folder / "a.fits", "--koi", "12.01", "--catalog", folder / "koi.csv")
    target = load(*named, "--epoch", 2455034.5, "--stellar-mass", "2,0.1")
    assert (target.ephemeris.period, target.ephemeris.epoch, target.siblings[0].epoch) == (2.5, 201.5, 203.5)
    assert (target.star.mass.value, target.star.radius.value) == (2, 1.25)
    assert target.star.source == "koi.csv; mass given"


@pytest.mark.parametrize(
    "table",
    [
        "time\n201.26\n203.74\n",
        "n,Time\n0,2455034.26\n1,2455036.74\n",
        "time\n201,26\n203,74\n",
        "201.26\n203.74",
        "time,\n201.26,\n203.74,\n",
    ],
)
def test_transit_times(folder, tmp_path, table):
    (tmp_path / "t.csv").write_text(table)
    sibling = write_table(tmp_path / "s.csv", {"time": [203.52]})
    named = (folder / "a.fits", "--koi", "12.01", "--catalog", folder / "koi.csv")
    target = load(*named, "--transit-times", tmp_path / "t.csv", "--sibling-times", f"12.02={sibling}")
    assert target.ephemeris.transit_times == pytest.approx((201.26, 203.74), abs=1e-8)
    assert target.siblings[0].transit_times == (203.52,)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "nothing to fit"),
        ("absent.csv", "absent.csv: no such file"),
        ("a.fits --period 3", "lacks --epoch;"),
        ("a.fits --period 3 --epoch 201 --duration 2", "--stellar-radius"),
        ("a.fits --koi 13.01 --catalog koi.csv", "different star"),
        ("a.fits --koi 12.01 --toi 1.01", "give one"),
        ("a.fits --catalog koi.csv", "choose one"),
        ("a.fits --candidate b", "--catalog"),
        ("a.fits --koi 12.01 --catalog berger.csv", "no period column"),
        ("a.fits --koi 12.01 --catalog koi.csv --stars a.fits", "names the star"),
        ("a.fits --koi 12.01 --catalog koi.csv --teff hot", "--teff"),
        ("a.fits --koi 12.01 --catalog koi.csv --sibling 1,2", "PERIOD,EPOCH,HOURS"),
        ("a.fits --koi 12.01 --catalog koi.csv --sibling-times x=y", "siblings are K00012.02"),
        ("a.fits --koi 12.01 --catalog koi.csv --transit-times other.csv", "this planet's"),
    ],
)
def test_bad_flags(folder, monkeypatch, arguments, message):
    monkeypatch.chdir(folder)
    write_table(folder / "other.csv", {"time": [202.2, 204.7]})
    with pytest.raises(InputError, match=message):
        load(*arguments.split())


def test_reading_imports_nothing_heavy(folder):
    script = f"""
import sys
import effpost.cli.target_options
assert "numpy" not in sys.modules
import effpost.read.target
from effpost.read.catalogs.catalog import read_catalog
from effpost.read.photometry.light_curve import read_light_curve
read_light_curve({str(folder / "a.fits")!r})
read_catalog({str(folder / "koi.csv")!r}).candidate("12.01")
assert not {{"astropy", "pandas", "pyarrow", "scipy", "requests"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
