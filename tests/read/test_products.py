"""The files of other pipelines and programs: their columns, times, flags, scales and bands."""

from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time
from read.photometry_files import simulate, write_product, write_table

from effpost import InputError, LightCurve, read_light_curve
from effpost.cli.target_options import by_band
from effpost.read.tables.formats import read_table

TIME, FLUX, ERROR = simulate(start=2000.0, cadence=1 / 48)
BTJD, BKJD = 2457000, 2454833
ROW = np.arange(len(TIME))
FLAT, MAG = np.ones(len(TIME)), 12 - 2.5 * np.log10(FLUX)


def flags(*bits):
    """Row k has the kth value."""
    return np.r_[bits, np.zeros(len(TIME) - len(bits))].astype(np.int64)


def write_fits(path, columns, **keywords):
    table = fits.table_to_hdu(Table(columns))
    table.header.update(keywords)
    fits.HDUList([fits.PrimaryHDU(), table]).writeto(path, overwrite=True)
    return path


def assert_same(curve, offset, kept=ROW, errors=True):
    np.testing.assert_allclose(curve.time + curve.time_offset, TIME[kept] + offset, rtol=0, atol=2e-8)
    np.testing.assert_allclose(curve.flux / curve.flux.mean(), FLUX[kept] / FLUX[kept].mean(), atol=1e-7)
    if errors:
        np.testing.assert_allclose(curve.flux_err, ERROR[kept], rtol=2e-3)


# The first two rows are flagged as bad, and the third with a flag that must not drop it.
PRODUCTS = {
    "K2SFF": {"T": TIME, "FRAW": FLAT, "FCOR": FLUX, "ARCLENGTH": ROW, "MOVING": flags(1, 1)},
    "EVEREST": {
        "FLUX": 900 * FLUX, "FRAW": FLAT, "FRAW_ERR": 900 * ERROR, "QUALITY": flags(32, 2**20, 2**24),
        "TIME": TIME, "FCOR": FLAT,
    },
    "QLP": {
        "TIME": TIME, "SAP_FLUX": FLUX, "DET_FLUX": FLAT, "DET_FLUX_ERR": ERROR,
        "QUALITY": flags(4096, 2**30, 512),
    },
    "TGLC": {
        "time": TIME, "aperture_flux": 9 * FLUX, "cal_aper_flux": FLAT, "TESS_flags": flags(32, 0, 512),
        "TGLC_flags": flags(0, 1),
    },
    "CDIPS": {
        "TMID_BJD": TIME + BTJD, "IRM1": MAG, "IRE1": 1.0857 * ERROR, "TFA1": FLAT,
        "IRQ1": ["X", "C", "0"] + ["G"] * (len(TIME) - 3),
    },
    "eleanor": {
        "TIME": TIME, "RAW_FLUX": FLAT, "CORR_FLUX": 900 * FLUX, "PCA_FLUX": FLAT, "FLUX_ERR": 900 * ERROR,
        "QUALITY": flags(32, 4, 512),
    },
    "CHEOPS": {
        "MJD_TIME": TIME, "BJD_TIME": TIME + BTJD, "FLUX": 1e7 * FLUX, "FLUXERR": 1e7 * ERROR,
        "EVENT": flags(1, 100000), "ROLL_ANGLE": 1.0 * ROW,
    },
}  # fmt: skip


@pytest.mark.parametrize("name", PRODUCTS)
def test_a_product_is_known_by_its_columns(tmp_path, name):
    columns, is_k2 = PRODUCTS[name], name in ("K2SFF", "EVEREST")
    for source in (write_fits(tmp_path / "a.fits", columns), write_table(tmp_path / "a.csv", columns)):
        curve = read_light_curve(source)
        assert_same(curve, BKJD if is_k2 else BTJD, ROW[2:], errors=name not in ("K2SFF", "TGLC"))
        assert curve.bands == ("K2" if is_k2 else "CHEOPS" if name == "CHEOPS" else "TESS",)
        assert curve.summary()[0]["product"] == name and not curve.warnings
    assert len(read_light_curve(source, quality_mask="none")) == len(TIME)


def test_a_users_own_flux_wins_over_the_products():
    for columns in (PRODUCTS["QLP"], PRODUCTS["eleanor"], {"time": TIME, "corr_flux": FLAT}):
        curve = read_light_curve({**columns, "flux": FLUX[::-1]}, quality_mask="none")
        np.testing.assert_array_equal(curve.flux, FLUX[::-1])
        assert curve.summary()[0]["flux_column"] == "flux"


def test_astroimagej_without_barycentric_times(tmp_path):
    columns = {
        "J.D.-2400000": TIME + 57000,
        "JD_UTC": TIME + BTJD,
        "BJD_TDB": np.nan * TIME,
        "AIRMASS": 1 + ROW / 300,
    }
    columns |= {
        "Label": ["ship_0001_zs_out.fit"] * 300,
        "EXPTIME": 40 * FLAT,
        "rel_flux_T1": 0.04 * FLUX,
        "rel_flux_err_T1": 0.04 * ERROR,
    }
    curve = read_light_curve(write_table(tmp_path / "Measurements.xls", columns, "\t"))
    assert_same(curve, BTJD)
    assert curve.bandpasses == ("z'",)
    assert [w.code for w in curve.warnings] == ["time_not_barycentric"] and curve.exposure[0] == 40 / 86400
    np.testing.assert_array_equal(curve.regressors["airmass"], columns["AIRMASS"])
    assert_same(
        read_light_curve({"bjd": TIME + BTJD, "flux": 0.04 * FLUX}, flux_unit="relative"), BTJD, errors=False
    )


def test_an_aavso_report_in_magnitudes(tmp_path):
    columns = {
        "#DATE": TIME + BTJD,
        "DIFF": MAG - 10.5,
        "ERR": 1.0857 * ERROR,
        "DETREND_1": ROW,
        "DETREND_2": 1 + ROW / 300,
    }
    path = write_table(tmp_path / "report.txt", columns)
    head = "#TYPE=EXOPLANET\n#DATE_TYPE=BJD_UTC\n#MEASUREMENT_TYPE=Dmag\n#FILTER=SR\n#EXPOSURE_TIME=60\n"
    path.write_text(f"{head}#DETREND_PARAMETERS=Width_T1, AIRMASS\n{path.read_text()}")
    curve = read_light_curve(path)
    assert_same(curve, BTJD)
    assert (curve.bandpasses, curve.warnings, curve.exposure[0]) == (("r'",), (), 60 / 86400)
    np.testing.assert_array_equal(curve.regressors["airmass"], columns["DETREND_2"])


@pytest.mark.parametrize(
    ("extra", "bands"),
    [
        ([["LCO"] * 100 + ["K2"] * 200], ("LCO", "K2")),
        ([["LCO"] * 300, np.sin(ROW)], ("LCO",)),
        ([ROW // 200, -FLAT, -FLAT], ("",)),
        ([ROW // 200], ("",)),
        ([1 + ROW / 300, np.sin(ROW), np.cos(ROW), 500 + ROW % 7, FLAT], ("",)),
    ],
    ids=["juliet", "juliet with a regressor", "PyORBIT", "numbered instruments", "many columns"],
)
def test_tables_without_a_header(tmp_path, extra, bands):
    columns = dict(enumerate([TIME + BTJD, FLUX, ERROR, *extra]))
    curve = read_light_curve(write_table(tmp_path / "lc.dat", columns, " ", header=False))
    assert_same(curve, BTJD)
    assert curve.bands == bands


def test_many_columns_whose_third_is_no_error_are_refused(tmp_path):
    columns = dict(enumerate([TIME, 1 + ROW / 300, 900 * FLUX, ERROR, FLAT, FLAT, FLAT]))
    with pytest.raises(InputError, match="--flux-column"):
        read_light_curve(write_table(tmp_path / "lc.dat", columns, " ", header=False))


def test_dates_in_text_workbooks_and_objects(tmp_path):
    dates = [datetime(2020, 5, 30, 12) + timedelta(minutes=30 * int(row)) for row in ROW]
    assert Time(dates[0]).jd == TIME[0] + BTJD
    book = openpyxl.Workbook()
    book.active.append(["Notes on night", 1])
    sheet = book.create_sheet("data")
    for row in [("My star",), ("Date", "Flux"), *zip(dates, FLUX, strict=True)]:
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    zoned = [f"{date + timedelta(hours=2):%Y-%m-%dT%H:%M:%S}+02:00" for date in dates]
    sources = [
        tmp_path / "a.xlsx",
        write_table(tmp_path / "a.csv", {"time": zoned, "flux": FLUX}),
        write_table(tmp_path / "a.dat", {"utc": dates, "flux": FLUX}, " "),
        pd.DataFrame({"time": dates, "flux": FLUX}),
        Table({"time": Time(dates), "flux": FLUX}),
    ]
    for curve in [*map(read_light_curve, sources), LightCurve(dates, FLUX), LightCurve(Time(dates), FLUX)]:
        np.testing.assert_allclose(curve.time, TIME + BTJD, rtol=0, atol=1e-7)
        assert [warning.code for warning in curve.warnings] == ["time_not_barycentric"]
    book.copy_worksheet(sheet)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="each hold a table"):
        read_light_curve(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("time", "keywords"),
    [
        (TIME - 0.5, {"BJDREFI": BTJD, "TIMEZERO": 0.5}),
        (TIME - 0.25, {"BJDREFI": BTJD, "BJDREFF": "2.5D-1"}),
        (TIME, {"MJDREFI": 56999, "MJDREFF": 0.5}),
        (86400 * TIME - 600, {"JDREF": BTJD, "TIMEUNIT": "s", "TIMEZERO": 600}),
        (TIME - 1 / 96, {"BJDREF": BTJD, "TIMEPIXR": 0, "TIMEDEL": 1 / 48}),
    ],
)
def test_the_zero_of_fits_times(tmp_path, time, keywords):
    path = write_fits(tmp_path / "a.fits", {"T": time, "FLUX": FLUX, "FLUX_ERR": ERROR}, **keywords)
    path.write_bytes(path.read_bytes().replace(b"'2.5D-1  '", b"    2.5D-1"))
    assert_same(read_light_curve(path), BTJD)


def test_unsigned_columns_keep_every_digit(tmp_path):
    ids = np.array([5707485527450614657, 2**64 - 1], np.uint64)
    assert read_table(write_fits(tmp_path / "a.fits", {"id": ids})).texts(0) == [str(x) for x in ids]
    columns = {"BTJD": TIME, "FLUX": FLUX, "FLUX_ERR": ERROR, "QUALITY": flags(1, 4).astype(np.uint64)}
    assert_same(read_light_curve(write_fits(tmp_path / "a.fits", columns)), BTJD, ROW[2:])


def test_files_of_different_instruments_are_bands(tmp_path):
    k2 = write_product(tmp_path / "k2.fits", *simulate(start=2500), mission="K2")
    tess = write_product(tmp_path / "tess.fits", TIME, FLUX, ERROR, mission="TESS")
    time, flux, _ = simulate(start=2459500, cadence=1 / 720)
    night = write_table(
        tmp_path / "lco.csv", {"bjd": time, "flux": flux, "airmass": 1 + ROW / 300, "FWHM": ROW}
    )
    curve = read_light_curve(
        [tess, k2, night], star_id="K2-1", exposure={"lco": 1e-3}, bandpass={"lco": "ip"}, regress="fwhm"
    )
    assert (curve.bands, curve.bandpasses) == (("TESS", "K2", "lco"), ("TESS", "Kepler", "i'"))
    bands = curve.by_band()
    assert_same(bands["TESS"], BTJD)
    assert [band.crowding_corrected for band in bands.values()] == [True, True, None]
    assert [list(band.regressors) for band in bands.values()] == [[], [], ["airmass", "fwhm"]]
    assert bands["lco"].exposure[0] == 1e-3 and curve.summary()[2]["default_regressors"] == ("airmass",)
    assert list(read_light_curve(night, regress=["none", "FWHM"]).regressors) == ["fwhm"]
    for keywords, cause in (({"regress": "sky"}, "--regress"), ({"exposure": {"B": 1e-3}}, "no band 'B'")):
        with pytest.raises(InputError, match=cause):
            read_light_curve([tess, night], **keywords)


def test_cameras_side_by_side_are_bands_but_a_copy_is_not(tmp_path):
    paths = []
    for name, seed in (("blue", 1), ("red", 2), ("copy", 2)):
        time, flux, _ = simulate(start=2459500, cadence=1 / 720, seed=seed)
        paths.append(write_table(tmp_path / f"{name}.csv", {"time": time, "flux": flux}))
    curve = read_light_curve(paths)
    assert (curve.bands, len(curve), curve.dropped) == (("blue", "red"), 600, {"overlapping": 300})


def test_a_band_column_and_flags_by_band():
    columns = {"time": np.r_[TIME, TIME], "flux": np.r_[FLUX, 700 * FLUX], "instrument": ["M2"] * 600}
    curve = read_light_curve(columns | {"filter": np.repeat(["g", "z_s"], 300)})
    assert curve.bandpasses == ("g'", "z'") and np.ptp(curve.flux) < 0.01
    assert by_band(["30", "B=600", "20"]) == {"": "20", "B": "600"}


def test_real_products_against_astropy(data):
    path = next((data / "community").glob("hlsp_k2sff*"))
    curve, table = read_light_curve(path), fits.getdata(path, "BESTAPER")
    np.testing.assert_array_equal([curve.time, curve.flux], [table["T"], table["FCOR"]])
    assert curve.time_offset == BKJD
    raw = read_light_curve(data / "formats/ktwo206103150-c03_llc.fits")
    assert list(raw.regressors) == ["pos_corr1", "pos_corr2"] and not raw.warnings
    path = next((data / "community").glob("CH_*"))
    curve, table = read_light_curve(path), fits.getdata(path)
    np.testing.assert_array_equal(curve.regressors["roll_angle"], table["ROLL_ANGLE"][table["EVENT"] == 0])
    assert curve.exposure[0] * 86400 == pytest.approx(30)


def test_columns_stay_in_step_around_empty_rows(tmp_path):
    columns = {"bjd": TIME + BTJD, "flux": FLUX, "airmass": 1 + ROW / 300}
    path = write_table(tmp_path / "a.csv", columns)
    path.write_text(path.read_text().replace("\n", "\n,,\n%1,2,3\n", 2))
    np.testing.assert_array_equal(read_light_curve(path).regressors["airmass"], columns["airmass"])


@pytest.mark.parametrize(
    "name",
    "edited_flux.csv instrument_column.dat vmag.csv iso_dates.csv table.xlsx timezero.fits d_exponent.fits "  # noqa: SIM905
    "bare_magnitudes.txt".split(),
)
def test_each_misread_file_now_equals_its_clean_twin(data, name):
    time, flux, error = np.loadtxt(data / "faults/clean.csv", delimiter=",", skiprows=1).T
    curve = read_light_curve(data / "faults" / name, flux_unit="mag" if name.startswith("bare") else None)
    np.testing.assert_allclose(curve.time + curve.time_offset, time, rtol=0, atol=1e-6)
    np.testing.assert_allclose(curve.flux / curve.flux.mean(), flux / flux.mean(), atol=1e-6)
    np.testing.assert_allclose(curve.flux_err, error, rtol=0.01)


def test_pipe_drops_its_flagged_rows_and_regresses_the_roll(tmp_path):
    columns = {
        "MJD_TIME": TIME + 56999.5,
        "BJD_TIME": TIME + BTJD,
        "FLUX": 3e6 * FLUX,
        "FLUXERR": 3e6 * ERROR,
    }
    columns |= {"ROLL": 77.0 * ROW % 360, "FLAG": flags(1, 2)}
    curve = read_light_curve(write_fits(tmp_path / "visit_sa.fits", columns))
    assert_same(curve, BTJD, ROW[2:])
    assert curve.bandpasses == ("CHEOPS",) and "roll" in str(curve.summary()).lower()


def test_allesfitter_files_of_one_night_are_bands_named_for_the_file(tmp_path):
    nights = {"Leonardo": ROW[:16], "Michelangelo": ROW[4:22]}
    for name, kept in nights.items():
        rows = np.c_[TIME + BTJD, FLUX, ERROR][kept]
        np.savetxt(tmp_path / f"{name}.csv", rows, delimiter=",", header="time,flux,flux_err", comments="#")
    bands = read_light_curve(sorted(tmp_path.iterdir())).by_band()
    assert list(bands) == list(nights)
    for name, kept in nights.items():
        assert_same(bands[name], BTJD, kept)
