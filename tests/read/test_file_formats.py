"""Mission products and other formats, against astropy's and lightkurve's reading of them."""

import contextlib
import gzip
import shutil

import astropy.units as u
import lightkurve
import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from read.photometry_files import LONG, SHORT, simulate, write_product, write_table

from effpost.core.errors import InputError
from effpost.core.inputs.light_curve import LightCurve
from effpost.read.photometry.light_curve import read_light_curve
from effpost.read.photometry.locate import LightCurveIndex
from effpost.read.tables.formats import read_table

TIME, FLUX, ERROR = simulate()
NORMAL = FLUX / np.median(FLUX)


@pytest.mark.parametrize(
    ("pattern", "star", "mission", "offset", "seconds"),
    [
        ("*_slc.fits", "KIC 6521045", "Kepler", 2454833, 58.85),
        ("*_llc.fits.gz", "KIC 6541920", "Kepler", 2454833, 1765.5),
        ("ktwo*", "EPIC 206103150", "K2", 2454833, 1765.5),
        ("tess*s0002*", "TIC 402026209", "TESS", 2457000, 120),
        ("tess*s0008*", "TIC 413248763", "TESS", 2457000, 120),
    ],
)
def test_real_products_match_lightkurve(data, pattern, star, mission, offset, seconds):
    path = next((data / "formats").glob(pattern))
    mask = lightkurve.TessQualityFlags.DEFAULT_BITMASK & ~512 if mission == "TESS" else "default"
    theirs = lightkurve.read(path, quality_bitmask=mask).remove_nans().normalize()
    for curve in (read_light_curve(path), read_light_curve(theirs)):
        assert (curve.star_id, curve.mission, curve.time_offset) == (star, mission, offset)
        assert (curve.crowding_corrected, curve.crowdsap) == (True, theirs.meta["CROWDSAP"])
        assert_allclose(curve.time, theirs.time.value, rtol=0, atol=1e-9)
        assert_allclose(curve.flux, theirs.flux.value, rtol=3e-7)
        assert_allclose(curve.flux_err, theirs.flux_err.value, rtol=3e-7)
        assert_allclose(curve.exposure * 86400, seconds, rtol=1e-4)
        assert not curve.warnings and bool(curve.regressors) == (mission == "K2")


def test_real_exports(data):
    formats = data / "formats"
    curve = read_light_curve(formats / "Kepler-10_lightcurve_3.fits")
    assert (curve.star_id, curve.time_offset, len(curve)) == ("KIC 11904151", 2454833, 4070)
    curve = read_light_curve(formats / "kic010000009.csv.gz")
    assert_allclose(curve.flux, pd.read_csv(formats / "kic010000009.csv.gz").flux, rtol=1e-15)
    assert curve.segment.max() == 17
    curve = read_light_curve(formats / "Kepler1229.tbl")
    assert_array_equal(curve.flux, 1 + np.loadtxt(formats / "Kepler1229.tbl", skiprows=3)[:, 2])
    table = read_light_curve(next(formats.glob("*_lc.tbl")))
    original = read_light_curve(data / "kepler/6521045/kplr006521045-2009166043257_llc.fits")
    assert (table.star_id, table.time_offset) == (original.star_id, original.time_offset)
    assert_allclose(table.flux, original.flux, rtol=1e-7)
    with pytest.raises(InputError, match="different stars"):
        read_light_curve(formats)


def test_real_quarters_are_found_without_their_column(data):
    for path in sorted((data / "starlight").glob("*.gz"))[:3]:
        frame = pd.read_csv(path)
        labelled, bare = read_light_curve(frame), read_light_curve(frame.drop(columns="quarter"))
        assert_array_equal(bare.segment, labelled.segment)
        assert_array_equal(bare.flux, labelled.flux)


def test_fits_columns_match_astropy(tmp_path):
    columns = [
        fits.Column("bits", "11X", array=np.ones((3, 11), bool)),
        fits.Column("vector", "2E", array=np.ones((3, 2))),
        fits.Column("ragged", "PJ()", array=np.array([[1], [1, 2], []], dtype=object)),
        fits.Column("word", "5A", array=["a", "bb", "ccc"]),
        fits.Column("unsigned", "I", bzero=32768, array=np.array([0, 40000, 65535], np.uint16)),
        fits.Column("holed", "K", null=-9, array=[5, -9, 7]),
        fits.Column("single", "E", array=[1.5, np.nan, -2]),
        fits.Column("truth", "L", array=[True, False, True]),
    ]
    hdus = [
        fits.PrimaryHDU(np.ones((40, 40))),
        fits.ImageHDU(np.ones(3)),
        fits.BinTableHDU.from_columns(columns),
    ]
    fits.HDUList(hdus).writeto(tmp_path / "t.fits")
    table = read_table(tmp_path / "t.fits")
    assert table.texts(3) == ["a", "bb", "ccc"]
    assert_array_equal(
        table.numbers([4, 5, 6, 7]), [[0, 40000, 65535], [5, np.nan, 7], [1.5, np.nan, -2], [1, 0, 1]]
    )
    with pytest.raises(InputError, match="one value for each row"):
        table.numbers([1])
    ascii_table = fits.TableHDU.from_columns([fits.Column("x", "D20.10", array=TIME)])
    ascii_table.writeto(tmp_path / "a.fits")
    assert_allclose(read_table(tmp_path / "a.fits").numbers([0])[0], TIME)


@pytest.mark.parametrize(
    ("mission", "bad", "harmless"), [("Kepler", 256, 2048 | 128 | 1024), ("TESS", 128, 512 | 256)]
)
def test_flags_that_can_fire_on_a_transit_are_kept(tmp_path, mission, bad, harmless):
    quality = np.r_[bad, 32, harmless, np.zeros(297)]
    path = write_product(tmp_path / "a.fits", TIME, FLUX, ERROR, mission=mission, quality=quality)
    assert_array_equal(read_light_curve(path).time, TIME[2:])
    assert read_light_curve(path).dropped == {"flagged": 2}
    assert [len(read_light_curve(path, quality_mask=mask)) for mask in ("none", "all", 32)] == [300, 297, 299]


def test_flags_written_in_binary_digits(tmp_path):
    flags = np.r_[16, 256, 8192 | 128, 262144 | 32768, 1048576, np.zeros(295, int)]
    columns = {"time": TIME, "flux": FLUX, "quality": [f"{flag:b}" for flag in flags]}
    assert_array_equal(
        read_light_curve(write_table(tmp_path / "a.csv", columns)).time, np.delete(TIME, [1, 4])
    )


def test_a_real_export_by_lightkurve_gives_the_original(data, tmp_path):
    path = data / "kepler/2857607/kplr002857607-2009350155506_llc.fits"
    lightkurve.read(path).to_csv(tmp_path / "a.csv")
    exported, original = read_light_curve(tmp_path / "a.csv"), read_light_curve(path)
    assert_allclose(exported.flux, original.flux, rtol=1e-7)
    assert_array_equal(exported.segment, original.segment)


def test_uncorrected_flux_warns_of_crowding(tmp_path):
    curve = read_light_curve(write_product(tmp_path / "a.fits", TIME, FLUX, ERROR), flux_column="sap_flux")
    assert (curve.crowding_corrected, curve.crowdsap, curve.flux_err) == (False, 0.9, None)
    assert "--dilution" in curve.warnings[0]


def test_only_the_pipelines_k2_flux_warns_of_the_roll(tmp_path):
    path = write_product(tmp_path / "a.fits", TIME, FLUX, ERROR, star=206103150, mission="K2")
    assert read_light_curve(path).warnings[0].code == "k2_roll_uncorrected"
    corrected = {"time": TIME, "pdcsap_flux": FLUX, "fcor": FLUX}
    assert read_light_curve(corrected, mission="K2").warnings == ()


@pytest.fixture(scope="module")
def product(tmp_path_factory):
    return write_product(tmp_path_factory.mktemp("fits") / "a.fits", TIME, FLUX, ERROR)


@settings(max_examples=60)
@given(st.integers(1, 12900), st.booleans())
def test_a_cut_file_is_refused(product, size, zipped):
    whole = product.read_bytes()
    cut = product.with_name("cut.fits")
    cut.write_bytes(gzip.compress(whole)[: size // 5] if zipped else whole[:size])
    with pytest.raises(InputError, match=r"cut\.fits"):
        read_light_curve(cut)


@settings(max_examples=100)
@given(st.integers(0, 75), st.integers(0, 30), st.sampled_from(b"-09'X =\xff"))
def test_a_damaged_header_never_gives_a_traceback(product, card, column, byte):
    damaged = bytearray(product.read_bytes())
    damaged[80 * card + column] = byte
    product.with_name("bad.fits").write_bytes(damaged)
    with contextlib.suppress(InputError):
        read_light_curve(product.with_name("bad.fits"))


def test_overlapping_files_count_no_photon_twice(tmp_path):
    short = simulate(3000, start=TIME[100] - 14.5 * SHORT, cadence=SHORT)
    write_product(tmp_path / "b/long.fits", TIME, FLUX, ERROR)
    write_product(tmp_path / "short.fits", *short, level=4e4)
    shutil.copy(tmp_path / "b/long.fits", tmp_path / "again.fits")
    curve = read_light_curve(tmp_path)
    assert_array_equal(curve.time, np.r_[TIME[:100], short[0], TIME[200:]])
    assert_allclose(curve.exposure, np.repeat([LONG, SHORT, LONG], [100, 3000, 100]), rtol=1e-3)
    assert_array_equal(np.bincount(curve.segment), [100, 3000, 100])
    assert curve.flux_unit == "e-/s"


def test_files_in_different_systems_and_scales_are_joined(tmp_path, product):
    later = write_table(tmp_path / "b.csv", {"time": TIME + 50 + 2454833, "flux": FLUX - 1})
    curve = read_light_curve([later, product])
    assert_allclose(curve.time, np.r_[TIME, TIME + 50], rtol=0, atol=1e-8)
    assert_allclose(curve.flux, np.r_[NORMAL, FLUX], atol=2e-7)
    assert_allclose(curve.flux_err, 2e-4, rtol=0.2)
    silent = write_table(tmp_path / "c.csv", {"time": TIME + 1500, "flux": FLUX})
    with pytest.raises(InputError, match=r"c\.csv.*--time-system"):
        read_light_curve([silent, product])
    with pytest.raises(InputError, match="stated to be BKJD"):
        read_light_curve(product, time_offset="btjd")


def test_different_stars_are_refused(tmp_path, product):
    tess = write_product(tmp_path / "t.fits", TIME + 1500, FLUX, ERROR, mission="TESS", star=99)
    with pytest.raises(InputError, match=r"different stars.*--star-id"):
        read_light_curve([product, tess])
    assert read_light_curve([product, tess], star_id="kic1234567").time[-1] == pytest.approx(TIME[-1] + 3667)
    nameless = write_table(tmp_path / "x.csv", {"time": TIME, "flux": simulate(seed=5)[1]})
    with pytest.raises(InputError, match="different stars"):
        read_light_curve([product, nameless])


def test_a_folder_skips_what_is_no_light_curve_but_not_what_is_damaged(tmp_path, product):
    with pytest.raises(InputError, match="no light-curve files"):
        read_light_curve(tmp_path)
    shutil.copy(product, tmp_path)
    (tmp_path / "notes.txt").write_text("Observed in spring\n")
    write_product(tmp_path / "dead.fits", TIME + 50, FLUX * np.nan, ERROR)
    curve = read_light_curve(tmp_path)
    assert (len(curve), len(curve.warnings)) == (300, 2)
    (tmp_path / "cut.fits").write_bytes(product.read_bytes()[:7000])
    with pytest.raises(InputError, match="cut short"):
        read_light_curve(tmp_path)


@pytest.mark.parametrize("kind", ["ascii.ecsv", "ascii.ipac", "parquet", "votable", "fits"])
def test_astropy_formats_keep_units_and_masks(tmp_path, kind):
    flux = MaskedColumn(9 - 2.5 * np.log10(FLUX), mask=np.arange(300) == 4, unit="mag")
    Table({"note": ["two words"] * 300, "time": TIME, "flux": flux}).write(tmp_path / "t.dat", format=kind)
    kept = np.delete(FLUX, 4)
    assert_allclose(read_light_curve(tmp_path / "t.dat").flux, kept / np.median(kept), atol=1e-12)


def test_objects_in_memory(tmp_path):
    frame = pd.DataFrame({"Time": TIME, "Flux": FLUX, "quarter": "Q1"})
    frame.to_parquet(tmp_path / "t.parquet")
    quantities = QTable({"time": Time(TIME + 54832.5, format="mjd"), "flux": FLUX * 100 * u.percent})
    sources = [
        frame,
        frame.convert_dtypes(),
        frame.set_index("Time"),
        tmp_path / "t.parquet",
        frame.to_records(),
    ]
    for source in (*sources, {"time": TIME, "flux": FLUX}, np.c_[TIME, FLUX], quantities):
        curve = read_light_curve(source)
        assert_allclose(curve.time + (curve.time_offset or 2454833) - 2454833, TIME, rtol=0, atol=1e-8)
        assert_allclose(curve.flux, FLUX, rtol=1e-15)
    curve = LightCurve(TIME * 24 * u.hour, FLUX * 100 * u.percent, ERROR * u.one, exposure=30 * u.min)
    assert_allclose(
        [curve.time, curve.flux, curve.flux_err, curve.exposure], [TIME, FLUX, ERROR, [1 / 48] * 300]
    )
    with pytest.raises(InputError, match="cannot read a float"):
        read_light_curve([1.0, 2.0])


def test_lightkurve_objects(tmp_path):
    def quarter(shift, level):
        time, unit = Time(TIME + shift, format="bkjd"), level * u.electron / u.s
        curve = lightkurve.LightCurve(time=time, flux=FLUX * unit, flux_err=ERROR * unit)
        curve["quality"] = np.r_[128, np.zeros(299, int)]
        curve.meta.update(MISSION="Kepler", KEPLERID=42, TARGETID=42, RA=290.0, DEC=45.0)
        return curve

    first = quarter(0, 5e4)
    collection = lightkurve.LightCurveCollection([first, quarter(100, 6e4)])
    for source in (collection, collection.stitch()):
        curve = read_light_curve(source)
        assert (curve.star_id, curve.time_offset, curve.segment.max()) == ("KIC 42", 2454833, 1)
        assert_allclose(curve.flux, np.r_[NORMAL, NORMAL], rtol=1e-12)
    first.to_csv(tmp_path / "a.csv")
    first.to_fits(tmp_path / "a.fits")
    first.write(tmp_path / "a.ecsv")
    for source in (first.normalize(unit="ppm"), first.to_pandas(), *tmp_path.iterdir()):
        assert_allclose(read_light_curve(source).flux, NORMAL, rtol=2e-7)
    assert read_light_curve(tmp_path / "a.ecsv").time_offset == 2454833
    assert LightCurve(first.time, first.flux, first.flux_err).time_offset == 2454833
    assert_allclose(read_light_curve(first.bin(time_bin_size=0.1)).exposure, 0.1)
    with pytest.raises(InputError, match="folded"):
        read_light_curve(first.fold(2.0))


def test_index_finds_each_layout(tmp_path):
    wanted = {
        "KIC 757076": [
            "0007/000757076/kplr000757076-2009166043257_llc.fits",
            "757076.csv.gz",
            "757076/q1/flux.csv",
            "mastDownload/Kepler/kplr000757076_lc_Q11/kplr000757076-2009259160929_slc.fits",
        ],
        "TIC 402026209": [
            "HLSP/hlsp_qlp_tess_ffi_s0002-0000000402026209_tess_v01_llc.fits",
            "TESS/x/tess2018234235059-s0002-0000000402026209-0121-s_lc.fits",
        ],
        "EPIC 206103150": ["c3/206100000/03000/ktwo206103150-c03_llc.fits"],
        "KIC 402026209": [],
        "My star": ["my star.csv"],
    }
    others = [
        "757076/kplr000757076-2009166043257_lpd-targ.fits.gz",
        "757076/kplr000757076-20160128150956_dvt.fits",
        "757076/._flux.csv",
        "757076/README.txt",
        "TESS/x/tess2018234235059-s0002-0000000402026209-0121-s_tp.fits",
        "7570761.csv",
    ]
    for name in [*(name for names in wanted.values() for name in names), *others]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "TESS/loop").symlink_to(tmp_path)
    index = LightCurveIndex(tmp_path)
    for star, names in wanted.items():
        assert sorted(index.files(star)) == sorted(tmp_path / name for name in names)
