"""A catalogue value with its asymmetric errors."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from effpost.core.errors import InputError

_LARGEST_WHOLE_ERROR = 0.25  # of the value: 5770,100 is a temperature and its error, but 4,1 is a log g


@dataclass(frozen=True)
class Measurement:
    """A median and its distances to the 84th and 16th percentiles.

    Parameters
    ----------
    value : float
        The median.
    upper, lower : float
        Distances to the 84th and 16th percentiles. The sign of `lower` is ignored,
        since catalogues write it either way.
    """

    value: float
    upper: float = 0.0
    lower: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "lower", abs(self.lower))
        if not all(math.isfinite(x) for x in (self.value, self.upper, self.lower)):
            raise InputError("a measurement and its errors must be finite numbers")
        if self.upper < 0:
            raise InputError(
                f"the error {self.upper:g} is negative; write VALUE,ERROR or VALUE,+UPPER,-LOWER"
            )

    def __str__(self) -> str:
        if self.upper != self.lower:
            return f"{self.value:.4g} +{self.upper:.3g} -{self.lower:.3g}"
        return f"{self.value:.4g} +/- {self.upper:.3g}" if self.upper else f"{self.value:.4g}"

    @classmethod
    def of(cls, given: MeasurementLike, name: str) -> Measurement:
        """Read a number, one to three numbers, or text such as ``"1.0,+0.1,-0.05"``."""
        if isinstance(given, Measurement):
            return given
        if isinstance(given, str):
            _refuse_decimal_comma(given.strip(), name)
        parts = given.split(",") if isinstance(given, str) else given
        try:
            numbers = [float(x) for x in parts] if hasattr(parts, "__iter__") else [float(parts)]
        except (TypeError, ValueError):
            numbers = []
        if not 1 <= len(numbers) <= 3:
            raise InputError(
                f"{name}: cannot read {given!r}; write VALUE, VALUE,ERROR or VALUE,+UPPER,-LOWER"
            )
        value, *errors = numbers
        errors = errors or [0.0]
        try:
            return cls(value, errors[0], errors[-1])
        except InputError as error:
            raise InputError(f"{name}: {error}") from None


MeasurementLike = Measurement | float | str | Sequence[float]


def in_unit(given: Any, unit: str, name: str) -> Any:
    """An astropy quantity, or a sequence with some in it, as numbers in `unit`; anything else as it is."""
    if isinstance(given, tuple | list):
        return [in_unit(part, unit, name) for part in given]
    if not hasattr(given, "to_value"):
        return given
    try:
        return np.asarray(given.to_value(unit)).tolist()
    except (TypeError, ValueError):
        raise InputError(
            f"{name}: cannot convert {given} to {unit or 'a plain number'}; check its unit"
        ) from None


def _refuse_decimal_comma(text: str, name: str) -> None:
    """Whole numbers around a comma are one number, unless the second is a believable error."""
    match = re.fullmatch(r"([+-]?\d+),(\d+)(,.*)?", text)
    if match is None or not float(match[2]):
        return
    if match[2].startswith("0") or float(match[2]) >= _LARGEST_WHOLE_ERROR * abs(float(match[1])):
        raise InputError(
            f"{name}: {text!r} seems to have a decimal comma; write {match[1]}.{match[2]}, or "
            f"{match[1]}.0,{float(match[2]):g} if you do mean an error of {float(match[2]):g}"
        )


def number_pair(given: Sequence[float], name: str, form: str) -> tuple[float, float]:
    """Read exactly two numbers; `form` shows how to write them."""
    try:
        first, second = (float(x) for x in given)
    except (TypeError, ValueError):
        raise InputError(f"{name}: cannot read {given!r}; write {form}") from None
    return first, second
