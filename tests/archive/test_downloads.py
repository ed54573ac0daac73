"""Downloads, against the loopback server of conftest.py."""

import time

import click
import numpy as np
import pytest
from read.photometry_files import simulate, write_product

from effpost.archive.errors import DownloadError, NoLightCurves
from effpost.archive.exoplanet_archive import fetch_catalog
from effpost.archive.mast import download_light_curves
from effpost.archive.settings import Settings
from effpost.cli.target_options import load_target, target_options
from effpost.core.errors import InputError
from effpost.read.photometry.light_curve import read_light_curve
from effpost.read.photometry.locate import LightCurveIndex

STAR = "KIC 1234567"
NAMES = [f"kplr001234567-200916604325{k}_llc.fits" for k in range(3)]
SHORT = "kplr001234567-2009166043250_slc.fits"


@pytest.fixture
def stocked(archives, tmp_path):
    for k, name in enumerate([*NAMES, SHORT]):
        archives.files[name] = write_product(
            tmp_path / "source" / name, *simulate(start=200 + 20 * k)
        ).read_bytes()
    for unwanted in (
        "kplr001234567-2009166043250_lpd-targ.fits.gz",
        f"../{NAMES[0]}",
        "kplr007654321-1_llc.fits",
    ):
        archives.files[unwanted] = b"not to be fetched"
    return archives


def quick(**more):
    return Settings.from_environment(pause=1e-5, **more)


def load(*arguments):
    command = click.command()(target_options(lambda **params: load_target(params)[0]))
    return command.main(list(arguments), standalone_mode=False)


def test_a_planets_own_name_finds_its_koi_and_unnamed_siblings(stocked):
    target = load("kepler-9b")
    assert (target.ephemeris.name, target.siblings[0].name) == ("K00012.01", "K00012.02")
    with pytest.raises(InputError, match="no candidate Kepler-9 c"):
        load("Kepler-9 c")


def test_a_name_is_enough_and_the_second_run_needs_no_network(stocked, monkeypatch, capsys):
    target = load("--koi", "12.01")
    assert (len(target.curve), target.ephemeris.period, target.siblings[0].name) == (900, 2.5, "K00012.02")
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "Downloading KIC 1234567" in printed.err
    stocked.requests.clear()
    monkeypatch.setenv("EFFPOST_OFFLINE", "1")
    assert load("--koi", "K00012.02").ephemeris.period == 7.75
    with pytest.raises(click.ClickException, match="EFFPOST_OFFLINE"):
        load("--koi", "13.01")
    assert stocked.requests == []


def test_refresh_asks_again_but_keeps_whole_files(stocked):
    load("--koi", "12.01")
    stocked.requests.clear()
    stocked.catalog = stocked.catalog.replace("2.5,201.25", "2.75,201.25")
    assert load("--koi", "12.01", "--refresh").ephemeris.period == 2.75
    assert "file" not in stocked.requests


def test_real_files_arrive_unchanged(archives, data):
    folder = data / "kepler/2857607"
    archives.catalog, archives.target = (data / "tables/koi_dr25.csv").read_text(), "kplr002857607"
    archives.files = {path.name: path.read_bytes() for path in folder.iterdir()}
    np.testing.assert_array_equal(load("--koi", "4659.01").curve.flux, read_light_curve(folder).flux)


def test_a_toi(archives, tmp_path):
    name = "tess2018234235059-s0002-0000000000000099-0121-s_lc.fits"
    product = write_product(tmp_path / name, *simulate(start=1354), mission="TESS", star=99)
    archives.target, archives.files = "99", {name: product.read_bytes()}
    archives.catalog = (
        "tid,toi,pl_tranmid,pl_orbper,pl_trandurh,st_rad,st_logg\n99,232.01,2458355.5,1.5,2,1,4.4\n"
    )
    assert load("--toi", "232.01").ephemeris.epoch == 1355.5


def test_a_folder_for_a_batch(stocked, tmp_path):
    paths = download_light_curves(STAR, tmp_path / "curves", settings=quick(cadence="short"), progress=False)
    assert {path.name: path.read_bytes() for path in paths} == {n: stocked.files[n] for n in [*NAMES, SHORT]}
    assert LightCurveIndex(tmp_path / "curves").files(STAR) == paths


@pytest.mark.parametrize(
    ("kind", "fault"),
    [
        *(("file", fault) for fault in (503, 429, "cut", "cut, no length", b"", b"<html>Maintenance</html>")),
        *(("query", fault) for fault in (500, b"", b"{}", b"[1]", b'{"status": "ERROR", "msg": "busy"}')),
    ],
)
def test_faults_are_retried_and_leave_nothing_half_written(stocked, tmp_path, kind, fault):
    stocked.faults[kind] = [fault] * (18 if kind == "file" else 10)
    with pytest.raises(DownloadError, match="failed 8 times"):
        download_light_curves(STAR, settings=quick())
    assert list(tmp_path.glob("cache/light-curves/*/*")) == []
    paths = download_light_curves(STAR, settings=quick())
    assert [path.read_bytes() for path in paths] == [stocked.files[name] for name in NAMES]


def test_a_missing_file_loses_no_other_and_is_tried_again(stocked):
    stocked.faults["file"] = [404]
    curve = load("--koi", "12.01").curve
    lost = [warning for warning in curve.warnings if warning.code == "download_incomplete"]
    assert len(curve) == 600 and NAMES[0] in lost[0] and "HTTP 404" in lost[0]
    assert len(download_light_curves(STAR, settings=quick())) == 3
    assert stocked.requests.count("file") == 4


def test_one_file_that_keeps_failing_is_left_out_but_all_of_them_are_an_error(stocked, tmp_path):
    stocked.faults["file"] = [None] + [503] * 8
    with pytest.warns(UserWarning, match="1 of the 3 files"):
        assert [path.name for path in download_light_curves(STAR, settings=quick())] == NAMES[::2]
    stocked.faults["file"] = [404] * 3
    with pytest.raises(DownloadError, match="HTTP 404"):
        download_light_curves(STAR, tmp_path / "other", settings=quick())


def test_an_outage_of_a_minute_is_waited_out(stocked, monkeypatch, capsys):
    pauses = []

    def sleep(seconds):
        pauses.append(seconds)
        if sum(pauses) > 60:
            stocked.faults.clear()

    monkeypatch.setattr(time, "sleep", sleep)
    stocked.faults["query"] = [503] * 100
    assert len(download_light_curves(STAR, progress=False)) == 3
    assert pauses == sorted(set(pauses)) and "trying again in 30 s" in capsys.readouterr().err


def test_a_star_with_only_full_frames(archives, tmp_path, monkeypatch):
    spoc = "hlsp_tess-spoc_tess_phot_0000000000000099-s0001_tess_v1_lc.fits"
    qlp = [
        f"hlsp_qlp_tess_ffi_s000{s}-0000000000000099_tess_v0{v}_llc.fits" for s, v in ((1, 1), (2, 1), (2, 2))
    ]
    body = write_product(tmp_path / "a.fits", *simulate(start=1354), mission="TESS", star=99).read_bytes()
    archives.target = "99"
    archives.files = dict.fromkeys([*qlp, spoc, spoc.replace("_lc", "_tp")], body)
    paths = download_light_curves("TIC 99", tmp_path / "curves", settings=quick())
    assert [path.name for path in paths] == [spoc, qlp[2]]
    assert set(LightCurveIndex(tmp_path / "curves").files("TIC 99")) == set(paths)
    monkeypatch.setenv("EFFPOST_OFFLINE", "1")
    assert download_light_curves("TIC 99", tmp_path / "curves", settings=quick()) == paths


def test_a_running_query_is_polled(stocked):
    stocked.faults["query"] = [b'{"status": "EXECUTING"}'] * 6
    assert len(download_light_curves(STAR, settings=quick())) == 3


def test_a_silent_server_times_out(stocked):
    stocked.faults["table"] = ["silent"] * 2
    with pytest.raises(DownloadError, match="--download-timeout"):
        fetch_catalog("K00012.01", quick(timeout=0.1, attempts=2))


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (b"ERROR<br>\nError Type: UserError<br>\nMessage: no such table", "no such table"),
        (b'<VOTABLE><INFO name="QUERY_STATUS" value="ERROR">ORA-00904</INFO></VOTABLE>', "ORA-00904"),
        (b"", "it is empty"),
        (400, "HTTP 400"),
    ],
)
def test_a_bad_table_is_reported_and_not_cached(archives, fault, message):
    archives.faults["table"] = [fault] * 8
    with pytest.raises(DownloadError, match=message):
        fetch_catalog("K00012.01", quick())
    archives.faults.clear()
    assert "K00012.02" in fetch_catalog("K00012.01", quick()).read_text()


def test_unknown_names_are_the_input_s_fault(stocked):
    with pytest.raises(InputError, match=r"no candidate K00099\.01"):
        load("--koi", "99.01")
    with pytest.raises(InputError, match="not a KOI or TOI number"):
        load("--koi", "twelve")
    with pytest.raises(NoLightCurves, match="KIC 7654321"):
        load("--koi", "13.01")
    with pytest.raises(InputError, match="KIC, EPIC or TIC"):
        download_light_curves("my star", settings=quick())
