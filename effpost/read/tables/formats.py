"""Open any table, choosing the format by the content."""

from __future__ import annotations

import io
import os
import re
from pathlib import Path
from typing import Any

from effpost.core.errors import InputError
from effpost.read.tables import limits
from effpost.read.tables.content import FITS_MAGIC, PARQUET_MAGIC, ZIP_MAGIC, read_content
from effpost.read.tables.fits import fits_table
from effpost.read.tables.layout import Layout, is_filler, keywords, split
from effpost.read.tables.objects import table_of_astropy, table_of_object
from effpost.read.tables.table import ArrayTable, Table
from effpost.read.tables.text import TextTable, first_lines
from effpost.read.tables.workbook import workbook_text

_LATEX_ROW_END = re.compile(rb"\\{1,2}[ \t]*$", re.MULTILINE)
_SPLIT_DATE = re.compile(rb"(?<=\d{4}[-/]\d\d[-/]\d\d) (?=\d\d:\d\d)")


def read_table(source: Any) -> Table:
    """A file (FITS, Parquet, xlsx, ECSV, IPAC, VOTable or delimited text, compressed or not) or an object."""
    if not isinstance(source, str | os.PathLike):
        return table_of_object(source)
    path = Path(source).expanduser()
    content, origin = read_content(path), str(path)
    if content.startswith(FITS_MAGIC):
        return fits_table(content, origin)
    if content.startswith(PARQUET_MAGIC):
        return _parquet(content, origin)
    if content.startswith(ZIP_MAGIC):
        content = workbook_text(content, origin)
    start = bytes(content[:2000]).lstrip()
    if start.startswith(b"<") and b"<VOTABLE" in start:
        return _votable(content, origin)
    if start.startswith((b"<", b"{", b"[{")):
        raise InputError(
            f"{origin}: this is a web page, XML or JSON, not a table; if a download failed, repeat it, "
            "or else save the data as CSV"
        )
    lines = first_lines(content)
    if sum("&" in line and line.rstrip().endswith("\\") for line in lines) > len(lines) / 2:
        content = bytearray(_LATEX_ROW_END.sub(b"", content))
        lines = first_lines(content)
    if lines and _SPLIT_DATE.search(
        lines[-1].encode()
    ):  # or it would be two cells where blanks separate them
        content = bytearray(_SPLIT_DATE.sub(b"T", content))
        lines = first_lines(content)
    layout = _ecsv(lines, origin) if start.startswith(b"# %ECSV") else _ipac(lines)
    return TextTable(content, origin, layout)


def _ipac(lines: list[str]) -> Layout | None:
    """IPAC's layout. The Archive does not always align the cells; they are then split at blanks."""
    rows = [n for n, line in enumerate(lines) if line.strip() and not line.startswith(("\\", "#"))]
    first = next((n for n in rows if not lines[n].startswith("|")), None)
    if first is None or first == rows[0] or "|" in lines[first]:
        return None
    heads = [[cell.strip(" -") for cell in lines[n].strip().strip("|").split("|")] for n in rows if n < first]
    layout = Layout(None, first, len(heads[0]), heads[0], meta=keywords(lines[: rows[0]]))
    layout.units = dict(enumerate(heads[2])) if len(heads) > 2 else {}
    layout.nulls = dict(enumerate(heads[3])) if len(heads) > 3 else {}
    bars = [match.start() for match in re.finditer(r"\|", lines[rows[0]])]
    if all(lines[n][bar : bar + 1] in ("", " ") for n in rows if n >= first for bar in bars):
        layout.bounds = bars
    return layout


def _ecsv(lines: list[str], origin: str) -> Layout:
    from astropy.table.meta import YamlParseError, get_header_from_yaml

    at = next((n for n, line in enumerate(lines) if not is_filler(line)), len(lines))
    try:
        header = get_header_from_yaml([line[2:] for line in lines[1:at] if line.startswith("# ")])
        separator = header.get("delimiter", " ").strip() or None
        names = [name.strip() for name in split(lines[at], separator)]
        declared = {column["name"]: str(column.get("unit", "")) for column in header["datatype"]}
        meta = dict(header.get("meta", {}))
    except (YamlParseError, AttributeError, IndexError, KeyError, TypeError, ValueError):
        raise InputError(f"{origin}: the ECSV header is damaged; write the file again") from None
    for name, column in meta.pop("__serialized_columns__", {}).items():
        if "Time" in column.get("__class__", "") and name in declared:
            declared[name] = str(column.get("format", ""))
    units = {column: declared.get(name, "") for column, name in enumerate(names)}
    return Layout(separator, at + 1, len(names), names, units, meta)


def _parquet(content: bytearray, origin: str) -> Table:
    import pyarrow
    from pyarrow import parquet

    def damaged(error: Exception) -> InputError:
        return InputError(f"{origin}: the Parquet file is damaged or cut short ({error}); get a new copy")

    def fetch(column: int) -> Any:
        try:
            return file.read([names[column]]).column(0).to_numpy()
        except (pyarrow.ArrowException, OSError) as error:
            raise damaged(error) from None

    try:
        file = parquet.ParquetFile(pyarrow.BufferReader(content))
        names, about = file.schema_arrow.names, file.metadata
    except (pyarrow.ArrowException, OSError, UnicodeError) as error:
        raise damaged(error) from None
    limits.check_rows(about.num_rows, origin)
    size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    limits.check_bytes(size, origin, "its decompressed size")
    if b"table_meta_yaml" not in (file.schema_arrow.metadata or {}):
        return ArrayTable(origin, names, about.num_rows, fetch)
    # astropy wrote it, and keeps units and time formats in its own metadata.
    limits.check_bytes(8 * about.num_rows * len(names), origin, "its decompressed size")
    return _with_astropy(content, "parquet", origin)


def _votable(content: bytearray, origin: str) -> Table:
    return _with_astropy(content, "votable", origin, use_names_over_ids=True)


def _with_astropy(content: bytearray, kind: str, origin: str, **options: Any) -> Table:
    from astropy.table import Table as AstropyTable

    try:
        table = AstropyTable.read(io.BytesIO(content), format=kind, **options)
    except (ValueError, OSError, KeyError, TypeError) as error:
        raise InputError(
            f"{origin}: cannot read it as {kind} ({error}); save the table as ECSV or CSV"
        ) from None
    return table_of_astropy(table, origin)
