"""An Excel workbook's table, as the text that its user would have saved."""

from __future__ import annotations

import csv
import io
import warnings
import zipfile
import zlib
from typing import Any

from effpost.core.errors import InputError
from effpost.read.tables import limits


def workbook_text(content: bytearray, origin: str) -> bytearray:
    """The sheet that holds the numbers, separated by tabs. A formula gives the value that was last saved."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {sheet.title: _as_text(sheet, origin) for sheet in book.worksheets}
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        SyntaxError,
        OSError,
        LookupError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(f"{origin}: cannot read it as a workbook ({error}); save the sheet as CSV") from None
    most = max((count for _, count in sheets.values()), default=0)
    if most == 0:
        raise InputError(f"{origin}: no sheet holds any numbers; save the table as CSV")
    # A sheet of notes or totals has far fewer numbers than the table.
    tables = [name for name, (_, count) in sheets.items() if count > most / 10]
    if len(tables) > 1:
        raise InputError(f"{origin}: the sheets {', '.join(tables)} each hold a table; save one to a file")
    return bytearray(sheets[tables[0]][0].encode())


def _as_text(sheet: Any, origin: str) -> tuple[str, int]:
    """The text, and how many of its cells have a digit at their start."""
    text, count = io.StringIO(), 0
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    sheet.reset_dimensions()  # the stated size may be wrong, or a whole empty grid
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        limits.check_rows(number, origin)
        limits.check_bytes(text.tell(), origin, "its decompressed size")
        cells = ["" if cell is None else " ".join(str(cell).split()) for cell in row]
        count += sum(cell[:1].isdigit() for cell in cells)
        writer.writerow(cells)
    return text.getvalue(), count
