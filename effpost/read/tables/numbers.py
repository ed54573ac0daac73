"""Numbers as people, spreadsheets and Fortran spell them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

from effpost.core.inputs.time_system import julian_date

MISSING = frozenset(
    {"", "nan", "-nan", "na", "n/a", "n.a.", "null", "none", "masked", "indef", "<na>", "\\n", "?", "."}
    | {"-", "--", "---", "...", "—", "#n/a", "#nv", "#num!", "#div/0!", "#value!"}
)
_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|[+-]?inf(?:inity)?")
_SIMPLE = re.compile(r" *-?[0-9]+(?:\.[0-9]+)?(?:e[+-]?[0-9]+)? *")
_SPACED = re.compile(r"[+-]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
# A value with its errors in one cell, as in a paper's table: 1.2 ± 0.1, 1.2 +0.1 -0.2 or $1.2^{+0.1}_{-0.2}$.
_DIGITS = r"[\d.,]*\d(?:e[+-]?\d+)?"
_WITH_ERRORS = re.compile(
    rf"([+-]?{_DIGITS})(?:(?:±|\+/?-|\\pm)({_DIGITS})|\+({_DIGITS})/?-({_DIGITS})|-({_DIGITS})/?\+({_DIGITS}))"
)
_LAST_DIGITS = re.compile(r"([+-]?\d+[.,](\d+)) ?\((\d+)\)")  # 1.234(5)


def parse_number(cell: str, mark: str | None = ".") -> float:
    """A cell's value, NaN if it is missing. An ISO date and time gives its Julian date.

    Parameters
    ----------
    mark : {".", ",", None}
        The column's decimal mark. It settles ``1,234`` and ``1.234``, which could be read either way.

    Raises
    ------
    ValueError
        With the cause and the fix.
    """
    text = _tidy(cell)
    if text in MISSING:
        return math.nan
    readings = _readings(text)
    if not readings:
        raise ValueError(f"{cell.strip()[:40]!r} is not a number; correct it or leave the cell empty")
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    if mark is None and "," in text:
        raise ValueError(
            f"the comma in {cell.strip()!r} could mark decimals or thousands; "
            "save the table with decimal points and no thousands separators"
        )
    return readings[mark or "."]


def quick_number(cell: str, mark: str | None) -> float:
    """As `parse_number`, and ten times as fast on a plain cell."""
    if "_" not in cell and (mark != "," or "." not in cell):
        try:
            return float(cell.replace(",", ".") if mark == "," else cell)
        except ValueError:
            pass
    return parse_number(cell, mark)


def errors_in_cell(cell: str, mark: str | None = ".") -> list[float]:
    """The error, or the upper and lower errors, that a cell such as ``1.2 ± 0.1`` holds beside its value."""
    return [parse_number(error, mark) for error in _value_and_errors(_tidy(cell))[1:]]


def last_digit(cell: str, mark: str | None = ".") -> float:
    """The size of a unit in the last written digit of a number: 0.001 for ``3.931``."""
    digits, _, exponent = _value_and_errors(_tidy(cell))[0].replace("d", "e").partition("e")
    return 10.0 ** (int(exponent or 0) - len(digits.partition(mark or ("," if "," in digits else "."))[2]))


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return _SIMPLE.fullmatch(cell) is not None or bool(cell and _readings(_tidy(cell)))


def is_missing(cell: str) -> bool:
    """Whether the cell is empty or a word for "no value"."""
    return _tidy(cell) in MISSING


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks shown by cells that can be read only one way."""
    marks: set[str] = set()
    for cell in cells:
        readings = _readings(_tidy(cell))
        if len(readings) == 1:
            marks.update(readings)
    return marks


def has_thousands_comma(cell: str) -> bool:
    """Whether the cell shows for certain that commas group its digits, as ``1,234.5`` does."""
    return "," in cell and set(_readings(_tidy(cell))) == {"."}


def _tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-").replace("\u200b", "")
    # Spreadsheets keep a number as text by writing '1.5 or ="1.5".
    return cell.strip().lower().removeprefix("=").strip("\"' ")


def _value_and_errors(text: str) -> list[str]:
    if match := _LAST_DIGITS.fullmatch(text):
        return [match[1], f"{match[3]}e-{len(match[2])}"]
    if match := _WITH_ERRORS.fullmatch(re.sub(r"(?<![\d.,]) | (?![\d.,])|[$^_{}()]", "", text)):
        return [part for part in match.group(1, 2, 3, 4, 6, 5) if part]
    return [text[1:-1] if len(text) > 2 and text[0] == text[-1] == "$" else text]


def _readings(text: str) -> dict[str, float]:
    """The value under each decimal mark that the text allows."""
    if (date := julian_date(text)) is not None:
        return dict.fromkeys(".,", date)
    text = _value_and_errors(text)[0]
    if _SPACED.fullmatch(text):
        text = re.sub("[ '’]", "", text)
    text = re.sub(r"(?<=[\d.])d(?=[+-]?\d)", "e", text)
    readings = {}
    for mark, group in (".,", ",."):
        plain = text.replace(group, "") if _GROUPED[mark].fullmatch(text) else text
        if group not in plain and _PLAIN.fullmatch(plain := plain.replace(mark, ".")):
            readings[mark] = float(plain)
    return readings
