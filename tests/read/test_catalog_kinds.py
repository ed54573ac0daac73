"""Errors on the ephemeris and the star, and the tables of the archives and of papers."""

import click
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from read.photometry_files import simulate, write_table

from effpost import Ephemeris, InputError, LightCurve, read_catalog, read_light_curve, read_stars
from effpost.cli.target_options import load_target, target_options
from effpost.core.inputs.measurement import Measurement
from effpost.read.catalogs.transit_times import with_transit_times
from effpost.read.tables.numbers import errors_in_cell, parse_number
from effpost.read.target import from_candidate

STAR = {"density": 1.0}


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "table.txt").write_text(text, encoding="utf-8")
        return tmp_path / "table.txt"

    return write


def codes(thing):
    return [warning.code for warning in thing.warnings]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        (
            "koi_period,koi_period_err1,koi_period_err2,koi_time0bk,koi_time0bk_err1",
            "3.5,1e-4,-2e-4,200,.003",
        ),
        ("Period (days),Period (days) err,Epoch (BJD),Epoch (BJD) err", "3.5,2e-4,2458000,.003"),
        ("pl_orbper,pl_orbpererr1,pl_orbpererr2,pl_tranmid,pl_tranmiderr1", "3.5,2e-4,-1e-4,2458000,.003"),
        ("tce_period,tce_period_err,tce_time0bt,tce_time0bt_err", "3.5,2e-4,1400,.003"),
        ("period_hours,period_err,epoch_bkjd,epoch_err_min", "84,0.0048,200,4.32"),
        ("Per,e_Per,E_Per,T0,e_T0", "3.5,2e-4,1e-4,200,.003"),
        ("P (d),T0 (BJD-2457000)", "3.5 ± 0.0002,1400.000(3)"),
    ],
)
def test_errors_of_the_period_and_epoch_in_every_kind_of_table(table, header, cells):
    catalog = read_catalog(table(f"name,T14 (h),{header}\nX b,2,{cells}\nX c,3,{cells}\n"))
    found = catalog.candidate("X b", star_overrides=STAR)
    for orbit in (found.ephemeris, found.siblings[0]):
        assert (orbit.period, orbit.period_error, orbit.epoch_error) == pytest.approx((3.5, 2e-4, 0.003))
    given = catalog.candidate(0, star_overrides=STAR, ephemeris_overrides={"period": 3.6}).ephemeris
    assert (given.period_error, given.epoch_error) == (0, pytest.approx(0.003))


@given(*[st.floats(1e-6, 1e4).map(lambda x: float(f"{x:.4g}"))] * 3)
def test_a_cell_may_hold_its_errors(value, up, down):
    for form in ("{} +{} -{}", "${}^{{+{}}}_{{-{}}}$", "{0}_{{−{2}}}^{{+{1}}}", "{} (+{}/-{})"):
        cell = form.format(value, up, down)
        assert (parse_number(cell), errors_in_cell(cell)) == (value, [up, down])
    for sign in ("±", " +/- ", r"\pm"):
        assert errors_in_cell(f"{value}{sign}{up}") == [up]


@pytest.mark.parametrize(
    ("period", "overrides", "warned"),
    [
        ("3.93", {}, True),
        ("3.930000", {}, False),
        ("3.93±0.01", {}, False),
        ("3.93", {"period_error": 0}, False),
    ],
)
def test_a_rounded_period_warns_if_it_could_smear_the_fold(table, period, overrides, warned):
    catalog = read_catalog(table(f"name,period,epoch,duration\nb,{period},150,2\n"))
    found = catalog.candidate(0, star_overrides=STAR, ephemeris_overrides=overrides)
    assert codes(from_candidate(LightCurve(*simulate()), found).curve) == ["period_rounded"] * warned


def test_a_row_without_a_period_takes_a_range(table):
    catalog = read_catalog(
        table("TOI,TIC ID,Period (days),Epoch (BJD),Duration (hours)\n1.01,5,0,2458400,6\n")
    )
    with pytest.raises(InputError, match="--period-range"):
        catalog.candidate(0, star_overrides=STAR)
    found = catalog.candidate(0, star_overrides=STAR, ephemeris_overrides={"period_range": ["20", "80"]})
    assert found.ephemeris.period_range == (20, 80) and not catalog.has_period(0)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--period 3.3,-0.1", "is negative"),
        ("--period 3.3 --period-range 3,9", "--period and --period-range clash"),
        ("--period 3.3,0.1 --exact-period", "--exact-period and the error"),
        ("--period-range 3,9 --exact-period", "--exact-period and --period-range clash"),
        ("--period-range 9,3", "LOW < HIGH"),
        ("--period 3,3", "decimal comma; write 3.3"),
        ("--period 3.3 --duration 2,7", "decimal point"),
    ],
)
def test_bad_period_flags_are_refused(tmp_path, flags, cause):
    path = write_table(tmp_path / "a.csv", dict(zip(("time", "flux"), simulate(), strict=False)))
    rest = f"--epoch 201 --duration 2 --stellar-density 1 {flags}"
    command = click.command()(target_options(lambda **params: load_target(params)))
    with pytest.raises((InputError, click.UsageError), match=cause):
        command([str(path), *rest.split()], standalone_mode=False)


def test_transit_times_as_a_fit_writes_them(table):
    text = "# format_version 1\nnumber,time,error,depth,depth_error\n-1,,,,\n0,201.01,.1,1e-3,1e-4\n1,,,2,1\n"
    orbit = Ephemeris(period=2, epoch=201, duration=2)
    timed = with_transit_times(table(text + "2,205.02,.1,,\n3,,,,\n"), orbit, LightCurve(*simulate()))
    assert timed.transit_times == (201.01, 205.02)


def test_stars_without_errors_get_wide_ones_and_a_warning(table):
    catalog = read_catalog(
        table(
            "name,period,epoch,duration,st_rad,st_raderr1,st_mass,st_masserr1,st_logg,st_teff\n"
            "sun,3,200,2,1.0,,1.0,,4.438,5780\nbare,3,200,2,2.0,,1.5,0.1,4,6000\ngood,3,200,2,1.0,.05,1,.1,4.4,\n"
        )
    )
    sun, bare, good = map(catalog.candidate, range(3))
    assert (codes(sun), codes(bare), codes(good)) == (["star_placeholder"], ["star_errors_assumed"], [])
    assert sun.star.radius.upper > 0.5 and sun.star.teff.lower > 500
    assert (bare.star.radius, bare.star.mass) == (Measurement(2, 0.6, 0.3), Measurement(1.5, 0.1, 0.1))
    assert codes(catalog.candidate(1, star_overrides={"radius": 2.0})) == []


def test_the_real_tables_placeholders_and_errors(data):
    unknown = read_catalog(data / "tables/koi_dr25.csv").candidate("K02324.01")
    assert codes(unknown) == ["star_placeholder"]
    old = read_catalog(data / "timing/toi_january_2020.csv").candidate("144.01")
    assert (old.ephemeris.period_error, old.ephemeris.epoch_error) == (9.9e-05, 0.001062)
    assert old.star.teff == Measurement(5950) and old.star.radius.upper > 0.5


def test_the_archives_tables_with_a_row_for_each_paper(table):
    catalog = read_catalog(
        table(
            "pl_name,hostname,tic_id,epic_hostname,default_flag,tran_flag,pl_orbper,pl_tranmid,pl_trandur,"
            "st_rad,st_raderr1,st_mass,st_masserr1\n"
            "K2-3 b,K2-3,TIC 17,EPIC 2013,0,1,10.1,2456813.1,2.5,0.6,.1,0.6,.1\n"
            "K2-3 b,K2-3,TIC 17,EPIC 2013,1,1,10.2,2456813.2,,0.5,.1,0.5,.1\n"
            "K2-3 c,K2-3,TIC 17,EPIC 2013,1,1,24.6,,3.4,,,,\n"
            "K2-3 c,K2-3,TIC 17,EPIC 2013,0,1,24.7,2456812.3,3.5,,,,\n"
            "K2-3 e,K2-3,TIC 17,EPIC 2013,1,0,400,,,,,,\n"
        )
    )
    found = catalog.candidate("k2-3b")
    assert (found.star_id, found.mission, found.star.radius.value, codes(found)) == (
        "EPIC 2013",
        "K2",
        0.5,
        [],
    )
    assert (found.ephemeris.period, found.ephemeris.duration) == (10.2, 2.5) and found == catalog.candidate(0)
    assert [(s.period, s.epoch, s.duration) for s in found.siblings] == [(24.7, 2456812.3, 3.4)]
    tess = LightCurve(*simulate(start=2458500), star_id="TIC 17", mission="TESS")
    assert from_candidate(tess, found).curve.mission == "TESS"


def test_tce_tables(table):
    found = read_catalog(
        table(
            "ticid,tce_plnt_num,tce_period,tce_period_err,tce_time0bt,tce_duration,tce_steff,tce_slogg,"
            "tce_slogg_err,tce_sradius,tce_sradius_err\n25,2,3.5,-1,1400.5,2,5000,4.5,.1,0.8,.05\n"
        )
    ).candidate("TIC 25.02")
    assert (found.ephemeris.time_offset, found.ephemeris.period_error) == (2457000, 0)
    assert (found.star.radius.upper, found.star.logg.value, found.star.teff.value) == (0.05, 4.5, 5000)


@pytest.mark.parametrize(
    "text",
    [
        "KIC&iso_mass&iso_mass_err1&iso_rad&iso_rad_err1&iso_rad_err2\\\\\n757076&1.2&0.1&4.0&0.2&-0.1\\\\\n",
        "id_starname,iso_mass,iso_mass_err1,iso_rad,iso_rad_err1,iso_rad_err2\nkic757076,1.2,0.1,4.0,0.2,-0.1\n",
        "KIC & M* (Msun) & R* (Rsun) \\\\\n757076 & $1.2\\pm0.1$ & $4.0^{+0.2}_{-0.1}$ \\\\\n",
    ],
)
def test_bergers_tables_and_a_papers(table, text):
    values = read_stars(table(text)).lookup("KIC 757076").values
    assert values == {"radius": Measurement(4, 0.2, 0.1), "mass": Measurement(1.2, 0.1, 0.1)}


def test_a_star_id_leaves_the_mission_alone(tmp_path):
    time, flux, _ = simulate()
    path = write_table(tmp_path / "kic123456.csv", {"time": time, "flux": flux})
    assert read_light_curve(path, star_id="TIC 5").mission == "Kepler"
    assert read_light_curve({"time": time, "flux": flux}, star_id="TIC 5").mission is None
    assert read_light_curve({"time": time, "flux": flux, "quarter": np.ones(300)}, star_id="TIC 5").bands == (
        "Kepler",
    )


def test_a_catalogues_mission_is_not_given_to_data_from_the_ground(table):
    catalog = read_catalog(table("TOI,TIC ID,period,epoch,duration\n1.01,5,3.00000,2458400,2\n"))
    found, (time, flux, _) = (
        catalog.candidate(0, star_overrides=STAR),
        simulate(start=2458400, cadence=1 / 48),
    )
    assert from_candidate(LightCurve(time, flux), found).curve.bandpasses == ("TESS",)
    assert from_candidate(LightCurve(time, flux, regressors={"airmass": flux}), found).curve.bandpasses == (
        None,
    )
