"""Find a text table's separator, header and first row."""

from __future__ import annotations

import csv
import re
from collections import Counter
from dataclasses import dataclass, field

from effpost.read.tables.numbers import is_missing, is_number
from effpost.read.tables.table import NotSuchTable

COMMENTS = ("#", "%", "!", "//", "\\", "```")
# A comma is tried late since it may be a decimal mark; None is any white space.
_SEPARATORS = ("\t", ";", "|", "&", ",", None)
_PROSE = {"and", "vs", "vs.", "versus", "of", "in", "the", "for", "from", "is"}
_RULE = re.compile(r"[-=_+|:*\s,;]*")
_WORD = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'(?!\S)|(\S+))""")


@dataclass
class Layout:
    """How a text table is laid out.

    `first_line` counts from 0, and `names` is None without a header. `bounds` are the positions between
    fixed-width columns, and `nulls` is each column's own word for a missing value. `doubtful` names may be
    a title that happens to have a word for each column.
    """

    separator: str | None
    first_line: int
    width: int
    names: list[str] | None = None
    units: dict[int, str] = field(default_factory=dict)
    meta: dict[str, object] = field(default_factory=dict)
    doubtful: bool = False
    bounds: list[int] | None = None
    nulls: dict[int, str] = field(default_factory=dict)


def split(line: str, separator: str | None) -> list[str]:
    """A line's cells, unquoted but not trimmed."""
    if '"' not in line and "'" not in line:
        return line.split(separator)
    if separator is None:
        return ["".join(match) for match in _WORD.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)
    return [cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell for cell in cells]


def is_filler(line: str) -> bool:
    """Whether a line is a comment, blank, only separators, or a ruled line."""
    text = line.lstrip(' \t\xa0"')
    if text.startswith(COMMENTS):
        return True
    return not text[:1].isalnum() and _RULE.fullmatch(text.replace('"', "")) is not None


def find_layout(lines: list[str], origin: str) -> Layout:
    """The layout of the table that begins with these lines."""
    live = [number for number, line in enumerate(lines) if not is_filler(line)]
    if not live:
        raise NotSuchTable(f"{origin}: the file has only comments and no rows; get a new copy")
    separator = _separator([lines[number] for number in live[-60:]])
    shapes = Counter(_shape(split(lines[number], separator)) for number in live[-15:])
    # The last of equally common shapes, since in a very short table the others are titles.
    usual = max(reversed(shapes), key=lambda shape: (shape[1] > 0, shapes[shape]))
    rows = (n for n in live if _is_row(split(lines[n], separator), *usual))
    first = next(rows, None)
    if first is None:
        raise NotSuchTable(
            f"{origin}: found no rows of numbers (it begins {lines[live[0]][:50]!r}); "
            "give a FITS, Parquet or text table with data in it"
        )
    layout = Layout(separator, first, usual[0], meta=keywords(lines[:first]))
    if (separator, usual) == (",", (2, 2)) and first and _is_one_column(lines[first - 1], lines[first:]):
        layout.separator, layout.width = ";", 1
    _find_header(layout, lines, [number for number in live if number < first])
    return layout


def keywords(lines: list[str]) -> dict[str, object]:
    """``KEY = value`` pairs in the comments above a table, and under ``PREAMBLE`` the lines themselves."""
    found: dict[str, object] = {"PREAMBLE": "\n".join(lines)}
    for line in lines:
        if match := re.fullmatch(r"[#\\]\s*([\w-]+)\s*[=:]\s*(\S.*)", line.strip()):
            found.setdefault(match[1].upper(), match[2].split(" / ")[0].strip(" '\",;"))
    return found


def _is_one_column(header: str, rows: list[str]) -> bool:
    """Whether rows like ``150,251`` under a single name are numbers with decimal commas."""
    return header.strip().isidentifier() and all(re.fullmatch(r"(\d+,\d+)?", row.strip()) for row in rows)


def _shape(cells: list[str]) -> tuple[int, int]:
    return len(cells), sum(map(is_number, cells))


def _separator(lines: list[str]) -> str | None:
    """The separator that cuts the rows into the most numbers, preferring one that leaves no debris."""
    lines = lines[-1:] if len(lines) < 3 else lines[len(lines) // 2 :: max(len(lines) // 10, 1)]
    best, most = None, 0.0
    for separator in _SEPARATORS:
        if separator is not None and sum(separator in line for line in lines) < len(lines) / 2:
            continue
        rows = [split(line, separator) for line in lines]
        cells = [cell for row in rows for cell in row]
        numbers = sum(map(is_number, cells))
        if len(cells) > len(rows) and numbers + sum(map(is_missing, cells)) == len(cells) and numbers:
            return separator
        # A tab, semicolon or bar on every line is no accident, whereas commas may be decimal marks.
        score = numbers * (4 if separator in ("\t", ";", "|") else 1 if separator else 0.45)
        if score > most:
            best, most = separator, score
    return best


def _is_row(cells: list[str], width: int, numbers: int) -> bool:
    """Whether these cells are data, rather than a title or a header."""
    found = sum(map(is_number, cells))
    words = len(cells) - found - sum(map(is_missing, cells))
    if found == 0 or 2 * len(cells) <= width:
        return False
    return words == 0 or (2 * found > numbers and (len(cells) == width or found >= words))


def _find_header(layout: Layout, lines: list[str], above: list[int]) -> None:
    """Take the nearest line above the rows that names the columns, minding a line of units below it."""
    row = split(lines[layout.first_line], layout.separator)
    comments = [n for n in range(layout.first_line) if lines[n].lstrip().startswith(COMMENTS)]
    for candidates in (above, comments):
        wide = [(n, cells) for n in candidates if (cells := _names(lines[n], layout, row))]
        wide = [(n, cells) for n, cells in wide if not any(map(is_number, cells))] or wide
        if not wide:
            continue
        number, names = wide[-1]
        if len(wide) > 1 and _are_units(names) and not _are_units(wide[-2][1]):
            layout.units = {column: unit.strip("()[] ") for column, unit in enumerate(names)}
            number, names = wide[-2]
        elif candidates is above and number != above[-1] and len(names) == layout.width:
            # What lies between is a row too sparse to have been recognised, or else a note.
            sparse = [n for n in above if n > number and len(split(lines[n], layout.separator)) == len(names)]
            layout.first_line = next(iter(sparse), layout.first_line)
        layout.doubtful = candidates is comments or layout.separator is None
        layout.names, layout.width = names, max(layout.width, len(names))
        return


def _names(line: str, layout: Layout, row: list[str]) -> list[str] | None:
    """The line's cells, if they could name those of the first row."""
    commented = line.lstrip().startswith(COMMENTS)
    text = line.lstrip().lstrip("#%!/\\") if commented else line
    if commented:
        text = re.sub(r"(?i)^\s*(columns?|fields)\s*:", "", text)
    options = [split(text, layout.separator)]
    if layout.separator is None or commented:
        options += [re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", text)]
        options += [re.split(r"\s{2,}|\t", text.strip()), text.split(",")]
    for cells in options:
        names = [cell.strip() for cell in cells]
        words = sum(not is_number(name) and not is_missing(name) for name in names)
        if _are_units(names) and len(names) == layout.width:
            return names
        if _PROSE & {name.lower() for name in names}:
            continue
        # One word is a title, unless there is only one column besides pandas' unnamed index.
        least = min(2, sum(bool(cell.strip()) for cell in row) - (names[:1] == [""]))
        if 2 * words <= sum(map(bool, names)) or words < least:
            continue
        if len(names) == layout.width:
            return names
        # Rows may have lost their empty last cells, gained a last separator, or have R's row names.
        if layout.separator and not commented and cells is options[0] and len(names) >= layout.width - 1:
            return names
    return None


def _are_units(cells: list[str]) -> bool:
    units = (
        r"d|days?|h|hrs?|hours?|s|k|dex|ppm|ppt|%|m?mag|e.?/s|electrons? ?/ ?s|rel(ative)?|[rm]_?sun|sol.*"
    )
    filled = [cell.strip().lower() for cell in cells if cell.strip(" -")]
    plain = sum(bool(re.fullmatch(rf"{units}|[(\[].*[)\]]", cell)) for cell in filled)
    systems = sum(bool(re.fullmatch(r"(b[kt]?|m)jd.*", cell)) for cell in filled)
    return plain > 0 and plain + systems > 0.7 * len(filled)
