"""Text tables as people save them give the clean file's light curve, or a message."""

import bz2
import contextlib
import gzip
import lzma
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from read.photometry_files import simulate, write_table

from effpost.core.errors import InputError
from effpost.read.photometry.light_curve import read_light_curve
from effpost.read.tables import content, limits, text

TIME, FLUX, ERROR = simulate(200)
CLEAN = {"time": TIME, "flux": FLUX, "flux_err": ERROR}
ROWS = [[f"{t:.7f}", f"{f:.8f}", f"{e:.4f}"] for t, f, e in zip(TIME, FLUX, ERROR, strict=True)]
BODY = "".join(",".join(row) + "\n" for row in ROWS)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("text") / "curve.csv"


def assert_clean(curve):
    for name, values in CLEAN.items():
        assert_array_equal(getattr(curve, name), values)
    assert curve.warnings == ()


@settings(max_examples=150)
@given(
    separator=st.sampled_from([",", ", ", ";", "\t", " ", "   ", "|"]),
    comma=st.booleans(),
    quoted=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    names=st.sampled_from(
        [None, ("time", "flux", "flux_err"), ("TIME", "Flux", "FLUX-ERROR"), ("t", "f", "sigma")]
    ),
    order=st.permutations(range(3)),
    title=st.sampled_from([[], ["# réduit, 2024", "#"], ["Light curve of a star", ""], ["sep=;"]]),
    blanks=st.lists(st.integers(0, 200), max_size=3),
    shuffled=st.booleans(),
    ending=st.sampled_from([[], [""], ["", "", "# end"]]),
)
def test_any_ordinary_spelling(
    file, separator, comma, quoted, encoding, newline, names, order, title, blanks, shuffled, ending
):
    comma = comma and (quoted or "," not in separator)
    order = order if names else range(3)
    rows = [ROWS[k] for k in np.random.default_rng(0).permutation(200)] if shuffled else ROWS
    rows = [[cell.replace(".", ",") if comma else cell for cell in row] for row in rows]
    quote = '"' * quoted
    lines = [
        separator.join(quote + row[k] + quote for k in order) for row in ([names] if names else []) + rows
    ]
    for at in blanks:
        lines.insert(at, separator * (at % 3))
    file.write_bytes(newline.join(title + lines + ending).encode(encoding))
    assert_clean(read_light_curve(file))


@pytest.mark.parametrize(
    "table",
    [
        "# time, flux, flux_err\n" + BODY,
        "Kepler light curve\n" + BODY.replace(",", " "),
        "# time and flux\n" + BODY,
        "x,y,yerr\n" + BODY,
        "# Time (d)  Flux  Flux error\n" + BODY.replace(",", " "),
        "time,flux,flux_err\n(days),(relative),(relative)\n" + BODY,
        "Quarter,4\nPeriod,42.1\n\ntime,flux,flux_err\n-----,----,----\n" + BODY,
        "time,flux,flux_err\n" + BODY.replace("\n", ",\n"),
        "time,flux,flux_err,note\n" + BODY,
        "time,flux,flux_err\n" + BODY + "time,flux,flux_err\n" + BODY,
        "time,flux,flux_err\n" + BODY + "Total,40406.6,200\nExported by a spreadsheet\n",
        "time,flux,flux_err\n" + BODY.replace("0.0002\n", "2.0D-04  # checked\n"),
        "time,flux,flux_err\n" + "".join(f"{k + 1},{','.join(row)}\n" for k, row in enumerate(ROWS)),
        "".join(f"{k} {' '.join(row)} 0 7\n" for k, row in enumerate(ROWS)),
        "time,flux,flux_err,note\n" + BODY.replace("\n", ',"two\nlines, quoted"\n'),
        "time,flux,flux_err\n199.9,,\n199.91,NA,--\n199.92,-999,1\n199.93,0,1\n" + BODY,
    ],
    ids=range(16),
)
def test_other_layouts(file, table):
    file.write_text(table)
    assert_clean(read_light_curve(file))


@pytest.mark.parametrize(("group", "mark"), [(",", "."), (".", ","), ("\u202f", ","), ("'", ".")])
def test_thousands_separators(file, group, mark):
    def spelled(value):
        return f"{value:,.5f}".translate({ord(","): group, ord("."): mark})

    columns = {"time": [*map(spelled, TIME + 1000)], "flux": [*map(spelled, FLUX * 5e4)]}
    curve = read_light_curve(write_table(file, columns, ";"))
    assert_allclose(curve.time, TIME + 1000, atol=1e-5)
    assert_allclose(curve.flux, FLUX / np.median(FLUX), atol=1e-9)


@pytest.mark.parametrize("module", [gzip, bz2, lzma, zipfile])
def test_compression_is_told_by_content(file, module):
    if module is zipfile:
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("inner.csv", BODY)
    else:
        file.write_bytes(module.compress(BODY.encode()))
    assert_clean(read_light_curve(file))


def test_block_boundaries_do_not_matter(file, monkeypatch):
    monkeypatch.setattr(content, "_CHUNK", 401)
    monkeypatch.setattr(text, "_BLOCK", 333)
    file.write_bytes(("time,flux,flux_err\n" + BODY).replace("\n", "\r\n").encode("utf-16"))
    assert_clean(read_light_curve(file))


@pytest.mark.parametrize(
    "columns",
    [
        {"Time (BKJD)": TIME, "Flux (ppm)": (FLUX - 1) * 1e6, "Flux error (ppm)": ERROR * 1e6},
        {"time_bkjd": TIME, "flux": FLUX, "flux_err_ppm": ERROR * 1e6},
        {"BJD-2454833": TIME, "mag": 14 - 2.5 * np.log10(FLUX), "mag_err": ERROR * 1.0857362},
        {
            "bkjd": TIME,
            "sap_flux": 9 + FLUX,
            "sap_flux_err": ERROR,
            "pdcsap_flux": 80 * FLUX,
            "error": 80 * ERROR,
        },
    ],
)
def test_units_and_systems_in_names(file, columns):
    curve = read_light_curve(write_table(file, columns))
    assert curve.time_offset == 2454833
    assert_allclose(curve.flux, FLUX, atol=3e-5)
    assert_allclose(np.diff(curve.flux), np.diff(FLUX), atol=1e-7)
    assert_allclose(curve.flux_err, ERROR, rtol=2e-3)


def test_units_and_systems_in_comments(file):
    write_table(file, {"time": TIME, "flux": (FLUX - 1) * 1e6})
    file.write_text(
        "# Times are BJD - 2454833, flux in ppm\n# transit time: BJD-2454900\n" + file.read_text()
    )
    curve = read_light_curve(file)
    assert curve.time_offset == 2454833
    assert_allclose(curve.flux, FLUX, atol=1e-12)


@pytest.mark.parametrize("title", ["My star,", "sep=,", "time,flux"])
def test_two_columns_under_a_padded_title(file, title):
    file.write_text(title + "\n" + BODY.replace(",0.0002", ""))
    assert_array_equal(read_light_curve(file).flux, FLUX)


def test_columns_by_flag(file):
    write_table(file, {"b": FLUX, "c": ERROR, "a": TIME})
    with pytest.raises(InputError, match="b, c, a; name it with --time-column"):
        read_light_curve(file)
    assert_clean(read_light_curve(file, time_column="A", flux_column="b", error_column=2))
    write_table(file, {"b": FLUX, "c": ERROR, "a": TIME}, header=False)
    with pytest.raises(InputError, match="--time-column"):
        read_light_curve(file)
    assert_clean(read_light_curve(file, time_column=3, flux_column=1, error_column=2))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("", "empty"),
        ("time,flux\n", "no rows"),
        ("<html>Not found</html>", "web page"),
        ("time,flux,flux_err\n" + BODY + "204.2,1.0", "line 202.*cut short"),
        ("time,flux,flux_err\n" + BODY + "204.2,1.0,0.1,7\n", "line 202.*4 cells"),
        ("time,flux,flux_err\n" + BODY + "204.2,high,0.1\n", "line 202, column flux.*'high'"),
        ("time,flux,flux_err\n" + BODY.replace(".", ","), "Commas cannot"),
        ("time,flux\n" + "01/02/2020 00:00,1.0\n01/02/2020 00:30,1.1\n", "date with its time"),
        ("time,flux,flux\n" + BODY, "two different columns"),
        ("time,flux,flux_err,quality\n" + BODY.replace("\n", ",1\n"), "--quality-mask"),
        (
            "time,flux,flux_err,kepid\n" + BODY.replace("\n", ",11\n", 9).replace("2\n", "2,12\n"),
            "different stars",
        ),
    ],
    ids=range(11),
)
def test_bad_tables_name_the_file_and_the_cause(file, table, message):
    file.write_text(table)
    with pytest.raises(InputError, match=f"curve.csv.*{message}"):
        read_light_curve(file)


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(st.integers(0, 400), st.binary(max_size=3) | st.sampled_from([b'"', b",", b"\n", b"|"]))
    )
)
def test_damage_never_gives_a_traceback(file, edits):
    damaged = bytearray(("time,flux,flux_err\n" + BODY[:400]).encode())
    for at, replacement in edits:
        damaged[at : at + 2] = replacement
    file.write_bytes(damaged)
    with contextlib.suppress(InputError):
        assert np.isfinite(read_light_curve(file).flux).all()


@pytest.mark.parametrize(
    ("limit", "value", "payload", "message"),
    [
        ("MAX_BYTES", 1000, BODY.encode(), "the file is over the limit"),
        ("MAX_BYTES", 10_000, gzip.compress(b"1,1\n" * 50_000), "decompressed size is over the limit"),
        ("MAX_ROWS", 1000, gzip.compress(b"1,1\n" * 50_000), "rows are over the limit"),
        ("MAX_ROWS", 100, BODY.encode(), "rows are over the limit"),
        ("MAX_LINE", 1000, b"1," * 5000, "a line is over the limit"),
    ],
    ids=range(5),
)
def test_limits(file, monkeypatch, limit, value, payload, message):
    monkeypatch.setattr(limits, limit, value)
    file.write_bytes(payload)
    with pytest.raises(InputError, match=message):
        read_light_curve(file)
