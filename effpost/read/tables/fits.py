"""The first table of a FITS file.

Plain binary tables are mapped straight onto NumPy. astropy takes 0.4 s to import and 13 ms for each Kepler
file, which is more than the fit itself; it reads every other table, and the tests compare the two.
"""

from __future__ import annotations

import io
import math
import re
import warnings
from typing import Any

import numpy as np

from effpost.core.errors import InputError
from effpost.read.tables import limits
from effpost.read.tables.objects import table_of_astropy
from effpost.read.tables.table import ArrayTable, Table

_BLOCK, _CARD = 2880, 80
_TYPES = {"L": "S1", "B": "u1", "I": ">i2", "J": ">i4", "K": ">i8", "E": ">f4", "D": ">f8", "A": "S1"}
_PLAIN_FORM = re.compile(r"(\d*)([LBIJKEDA])")


def fits_table(content: bytearray, origin: str) -> Table:
    """The first table, with the primary header's keywords and its own. Values in `meta` are text."""
    try:
        primary, start = _header(content, 0)
        header, index = primary, 0
        while header.get("XTENSION") not in ("BINTABLE", "TABLE") or header.get("ZIMAGE") == "T":
            start += -(-_data_size(header) // _BLOCK) * _BLOCK
            if start >= len(content):
                raise InputError(
                    f"{origin}: this FITS file has no table, or is cut short; give a light-curve file"
                )
            (header, start), index = _header(content, start), index + 1
        limits.check_rows(int(header["NAXIS2"]), origin)
        if start + _data_size(header) > len(content):
            raise ValueError("its table ends early")
        meta = {**primary, **{key: value for key, value in header.items() if value}}
        if not _is_plain(header):
            return _with_astropy(content, index, meta, origin)
        return _binary_table(content, start, header, meta, origin)
    except InputError:
        raise
    except (KeyError, ValueError, OverflowError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(
            f"{origin}: the FITS file is damaged or cut short ({cause}); get a new copy"
        ) from None


def _header(content: bytearray, start: int) -> tuple[dict[str, str], int]:
    """The keywords of the header at `start`, and where its data begin."""
    header: dict[str, str] = {}
    for block in range(start, min(len(content), start + 1000 * _BLOCK), _BLOCK):
        text = content[block : block + _BLOCK].decode("latin-1")
        for at in range(0, len(text), _CARD):
            card = text[at : at + _CARD]
            if card[8:10] == "= ":
                key, value = card[:8].rstrip(), card[10:].lstrip()
            elif card.startswith("HIERARCH"):
                key, _, value = (part.strip() for part in card[8:].partition("="))
            elif card.startswith("END     "):
                return header, block + _BLOCK
            else:
                continue
            quoted = value.startswith("'")
            header[key] = (value[1:].partition("'") if quoted else value.partition("/"))[0].strip()
    raise ValueError("a header has no end")


def _data_size(header: dict[str, str]) -> int:
    axes = [int(header[f"NAXIS{axis + 1}"]) for axis in range(int(header["NAXIS"]))]
    extra = int(header.get("PCOUNT", 0))
    if min([*axes, extra]) < 0:
        raise ValueError("a size is negative")
    return abs(int(header["BITPIX"])) // 8 * (math.prod(axes) + extra) if axes else 0


def _is_plain(header: dict[str, str]) -> bool:
    """Whether the table is binary, and its columns are unscaled numbers and text of fixed width."""
    fields = range(1, int(header["TFIELDS"]) + 1)
    return (
        header["XTENSION"] == "BINTABLE"
        and not any(key.startswith(("TSCAL", "TZERO")) for key in header)
        and all(_PLAIN_FORM.fullmatch(header[f"TFORM{field}"]) for field in fields)
    )


def _binary_table(
    content: bytearray, start: int, header: dict[str, str], meta: dict[str, str], origin: str
) -> Table:
    rows, width, count = (int(header[key]) for key in ("NAXIS2", "NAXIS1", "TFIELDS"))
    forms, offset = [], 0
    for field in range(1, count + 1):
        repeat, code = header[f"TFORM{field}"][:-1], header[f"TFORM{field}"][-1]
        forms.append((offset, int(repeat or 1), code))
        offset += int(repeat or 1) * np.dtype(_TYPES[code]).itemsize
    if offset != width:
        raise ValueError("its columns do not fill a row")
    nulls = [header.get(f"TNULL{field}", "") for field in range(1, count + 1)]

    def fetch(column: int) -> Any:
        offset, repeat, code = forms[column]
        if rows == 0 or (repeat != 1 and code != "A"):
            return np.empty((rows, 0) if rows else 0)
        values = np.ndarray(
            rows, f"S{repeat}" if code == "A" else _TYPES[code], content, start + offset, width
        )
        if code in "BIJK" and re.fullmatch(r"[+-]?\d+", nulls[column]):
            return np.ma.array(values, mask=values == int(nulls[column]))
        return values == b"T" if code == "L" else values

    names = [header.get(f"TTYPE{column + 1}", "") for column in range(count)]
    units = {column: header.get(f"TUNIT{column + 1}", "") for column in range(count)}
    return ArrayTable(origin, names, rows, fetch, units, meta)


def _with_astropy(content: bytearray, index: int, meta: dict[str, str], origin: str) -> Table:
    from astropy.io.fits import VerifyError
    from astropy.table import Table as AstropyTable

    try:
        with warnings.catch_warnings(action="ignore"):
            table = AstropyTable.read(
                io.BytesIO(content), format="fits", hdu=index, unit_parse_strict="silent"
            )
    except (VerifyError, OSError, TypeError, IndexError, AssertionError) as error:
        raise ValueError(error) from None
    table.meta.update(meta)
    return table_of_astropy(table, origin)
