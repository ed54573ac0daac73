"""``--where``: a filter on a catalogue's rows. It is parsed into a tree and never run as code."""

from __future__ import annotations

import ast
import difflib
import operator
import re
import warnings
from collections.abc import Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from effpost.core.arrays import Bools
from effpost.core.errors import InputError
from effpost.read.tables.table import key_of

PRESETS = {
    "paper": "30 <= koi_period <= 500 and koi_ror < 0.1 and koi_duration < 24 and koi_max_sngle_ev <= 7 "
    "and koi_max_mult_ev >= 7.75 and koi_disposition != 'FALSE POSITIVE'"
}
_GRAMMAR = "compare columns with numbers or quoted text, and join the comparisons with and, or, not"
_TOKEN = re.compile(r"""('[^']*'|"[^"]*")|`([^`]*)`|(&&?|\|\|?|[<>=!]=|<>|[=~!]|\b[^\W\d]\w*|\s+)""")
_SPELLINGS = {"&": "and", "&&": "and", "|": "or", "||": "or", "~": "not", "!": "not", "=": "==", "<>": "!="}
_SPELLINGS |= {word: word for word in ("and", "or", "not", "in")}
_ARITHMETIC = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
}
_ORDER = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}


class _Truth(NamedTuple):
    """Where a condition holds and where it fails. With a missing value it does neither, as in SQL."""

    holds: Any
    fails: Any

    def both(self, other: _Truth) -> _Truth:
        return _Truth(self.holds & other.holds, self.fails | other.fails)

    def either(self, other: _Truth) -> _Truth:
        return _Truth(self.holds | other.holds, self.fails & other.fails)

    def negated(self) -> _Truth:
        return _Truth(self.fails, self.holds)


def select(columns: Mapping[str, Any], where: str, flag: str = "--where") -> Bools:
    """(rows,) whether each row of the table meets the condition. docs/batch.md gives the grammar."""
    quoted: dict[str, str] = {}

    def respell(token: re.Match[str]) -> str:
        if token[2] is not None:
            quoted[name := f"_quoted_{len(quoted)}"] = token[2]
            return f" {name} "
        if token[3] and token[3].lower() in _SPELLINGS:
            return f" {_SPELLINGS[token[3].lower()]} "
        return " " if token[0].isspace() else token[0]

    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            text = _TOKEN.sub(respell, where).strip()
            if "#" in re.sub(r"""'[^']*'|"[^"]*\"""", "", text):  # Python would drop the rest as a comment
                raise SyntaxError
            truth = _Reader(columns, quoted).condition(ast.parse(text, mode="eval").body)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None
    except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
        raise InputError(
            f"{flag}: cannot read {where[:200]!r}; {_GRAMMAR}. Put a column name with spaces in `backticks`"
        ) from None
    return np.broadcast_to(truth.holds, len(columns[next(iter(columns))])).copy()


class _Reader:
    """Values are arrays of floats, or of text in lower case. A missing one is NaN, or empty."""

    def __init__(self, columns: Mapping[str, Any], quoted: dict[str, str]) -> None:
        self._columns, self._quoted = columns, quoted

    def condition(self, node: ast.expr) -> _Truth:
        match node:
            case ast.BoolOp(op, values):
                join = _Truth.both if isinstance(op, ast.And) else _Truth.either
                return reduce(join, map(self.condition, values))
            case ast.UnaryOp(ast.Not(), operand):
                return self.condition(operand).negated()
            case ast.Compare(left, ops, rights):
                return reduce(_Truth.both, map(self._compare, [left, *rights], ops, rights))
            case ast.Call(ast.Name("missing"), [argument], []):
                absent = _missing(self._value(argument))
                return _Truth(absent, ~absent)
        raise InputError(f"{self._shown(node)} is not a condition; {_GRAMMAR}")

    def _compare(self, left: ast.expr, op: ast.cmpop, right: ast.expr) -> _Truth:
        if isinstance(op, ast.In | ast.NotIn) and isinstance(right, ast.List | ast.Tuple | ast.Constant):
            value, options = self._value(left), getattr(right, "elts", [right])
            tests = (self._test(value, operator.eq, left, option) for option in options)
            found = reduce(_Truth.either, tests, _Truth(np.False_, np.True_))
            return found if isinstance(op, ast.In) else found.negated()
        if type(op) not in _ORDER:
            raise InputError("compare with <, <=, >, >=, ==, != or in [...]; find gaps with missing(column)")
        return self._test(self._value(left), _ORDER[type(op)], left, right)

    def _test(self, first: Any, test: Any, left: ast.expr, right: ast.expr) -> _Truth:
        second = self._value(right)
        known = ~(_missing(first) | _missing(second))
        if first.dtype.kind != second.dtype.kind:
            if known.any():
                raise InputError(
                    f"of {self._shown(left)} and {self._shown(right)}, one is text and the other a number; "
                    "put text in quotes, and numbers without"
                )
            return _Truth(known, known)
        holds = test(first, second)
        return _Truth(known & holds, known & ~holds)

    def _value(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(str() as text):
                if not text.strip():
                    raise InputError("an empty cell equals nothing; find it with missing(column)")
                return np.array(text.strip().lower())
            case ast.Constant(int() | float() as number) if not isinstance(number, bool):
                return np.array(float(number))
            case ast.Name(name):
                return self._column(self._quoted.get(name, name))
            case ast.UnaryOp(ast.USub() | ast.UAdd() as op, operand):
                return self._number(operand) * (-1 if isinstance(op, ast.USub) else 1)
            case ast.BinOp(left, op, right) if type(op) in _ARITHMETIC:
                return _ARITHMETIC[type(op)](self._number(left), self._number(right))
            case ast.Call(ast.Name("abs"), [argument], []):
                return abs(self._number(argument))
        raise InputError(f"{self._shown(node)} is not allowed; {_GRAMMAR}")

    def _number(self, node: ast.expr) -> Any:
        value = self._value(node)
        if value.dtype.kind != "f":
            raise InputError(f"{self._shown(node)} is text; arithmetic needs numbers")
        return value

    def _column(self, name: str) -> Any:
        names = list(self._columns)
        found = [name] if name in names else [other for other in names if key_of(other) == key_of(name)]
        if len(found) > 1:
            raise InputError(f"{name} could be {' or '.join(f'`{n}`' for n in found)}; write one of those")
        if not found:
            near = difflib.get_close_matches(name, names) or names[:25]
            raise InputError(
                f"the catalogue has no column {name!r}; it has {', '.join(near)}. Quote any text"
            )
        column = np.asarray(self._columns[found[0]])
        if column.dtype.kind in "fiu":
            return column.astype(float)
        return np.array([cell.lower() if isinstance(cell, str) else "" for cell in column], str)

    def _shown(self, node: ast.expr) -> str:
        text = re.sub(r"_quoted_\d+", lambda name: self._quoted.get(name[0], name[0]), ast.unparse(node))
        return repr(text[:80])


def _missing(value: Any) -> Any:
    return np.isnan(value) if value.dtype.kind == "f" else np.asarray(value == "")
