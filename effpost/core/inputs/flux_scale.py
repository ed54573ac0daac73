"""Bring flux in any common scale to a baseline of 1."""

from __future__ import annotations

import math

import numpy as np

from effpost.core.arrays import Floats, Ints
from effpost.core.errors import InputError
from effpost.core.warnings import CodedWarning

# The value of the whole star in each unit that is a fraction of it.
_WHOLE = {"relative": 1.0, "percent": 1e2, "ppt": 1e3, "ppm": 1e6}
_MAGNITUDES = {"mag": 1.0, "mmag": 1e-3}
UNITS = ("relative", "e-/s", "ppm", "ppt", "percent", "mag", "mmag")
_SPELLINGS = {
    "relative": "rel normalized normalised norm fraction fractional zero-centred zero-centered",
    "e-/s": "e/s e⁻/s e−/s e-/sec electron/s electrons/s electrons/sec electrons electron electrons-1 "
    "e-s-1 counts count ct counts/s count/s ct/s cts/s adu adu/s jy mjy ujy",
    "ppm": "1e-06 1e-6",
    "ppt": "0.001 1e-03 1e-3",
    "percent": "% pct",
    "mag": "mags magnitude magnitudes",
    "mmag": "millimag",
}
_UNIT_OF = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
_FEWEST_COUNTS = 25.0  # anything lower could be a magnitude
_ASK = "say which with --flux-unit (flux_unit= in Python): " + ", ".join(UNITS)


def known_unit(text: str) -> str | None:
    """The member of `UNITS` that this spelling means, if any."""
    return _UNIT_OF.get("".join(text.lower().split()))


def checked_unit(text: str) -> str:
    """As `known_unit`, for a unit that the user named."""
    unit = known_unit(text)
    if unit is None:
        raise InputError(f"flux unit (--flux-unit): {text!r} is unknown; use one of {', '.join(UNITS)}")
    return unit


def point_scatter(flux: Floats) -> float:
    """Robust noise of one cadence, from neighbours' differences, so that slow trends do not count."""
    if len(flux) < 2:
        return 0.0
    return float(np.median(np.abs(np.diff(flux)))) * 1.4826 / math.sqrt(2)


def infer_unit(flux: Floats) -> tuple[str, tuple[str, ...]]:
    """The unit of unlabelled flux, shape (n,) in time order, and any warning. A doubtful one is refused."""
    low, middle, high = np.percentile(flux, [5, 50, 95])
    if _centred_on_zero(low, middle, high):
        # No photometry is as good as 20 ppm a cadence, so below 0.002 percent and ppt are ruled out.
        noise = point_scatter(flux)
        if noise < 2e-3 and high - low < 0.5:
            return "relative", ()
        if noise < 5e-3 and high - low < 0.5:
            return "relative", (
                CodedWarning(
                    "read",
                    "flux_unit_assumed",
                    f"The flux is centred on zero with a scatter of {noise:.2g} and was read as a fraction "
                    "of the star's light; if it is in percent, pass --flux-unit percent.",
                ),
            )
        likely = "ppm" if noise > 20 else "ppt, percent or a fraction"
        raise InputError(
            f"the flux is centred on zero with a scatter of {noise:.3g}, so its scale is unclear "
            f"(perhaps {likely}); {_ASK}"
        )
    if _holds(1.0, low, high) or 0.8 < middle < 1.25:
        return "relative", ()
    if middle < _FEWEST_COUNTS:
        raise InputError(f"flux near {middle:.4g} could be magnitudes or a linear flux; {_ASK}")
    return "e-/s", ()


def to_relative(
    time: Floats, flux: Floats, error: Floats | None, segment: Ints, unit: str, *, stated: bool
) -> tuple[Floats, Floats | None]:
    """Flux and errors, shape (n,), as fractions of the baseline.

    Parameters
    ----------
    time, flux, error, segment : arrays, shape (n,)
        In time order, with dense segment labels. Time is in days.
    unit : str
        One of `UNITS`.
    stated : bool
        Whether the unit was given. Flux stated to be relative, and near 1, keeps whatever levels it has.
    """
    if unit == "relative" and _is_ratio(flux):
        unit = "e-/s"
    if unit in _MAGNITUDES:
        step = 0.4 * math.log(10) * _MAGNITUDES[unit]
        low, middle, high = np.percentile(flux, [5, 50, 95])
        looks_relative = abs(middle - 1) < 0.01 and high - low < 0.2
        if np.ptp(flux) * step > 100 or (high - low) * step > 5 or abs(middle) * step > 40 or looks_relative:
            raise InputError(f"flux from {low:.5g} to {high:.5g} is not in {unit}; {_ASK}")
        flux = np.exp(-step * (flux - np.median(flux)))
        error = None if error is None else step * error * flux
    elif unit in _WHOLE:
        flux, error = _from_fraction(flux, error, unit)
        if stated:
            return flux, error
    level = np.ones_like(flux)
    for rows in rows_by_segment(segment):
        low, middle, high = np.percentile(flux[rows], [5, 50, 95])
        # A short stretch may lie wholly in transit, so only a long one can show a baseline other than 1.
        if unit in _WHOLE and (_holds(1.0, low, high) or len(rows) < 100 or np.ptp(time[rows]) < 5):
            continue
        if middle <= 0 or low < -0.2 * middle:
            raise InputError(
                f"the flux from time {time[rows[0]]:.3f} has a median of {middle:.4g} and reaches "
                f"{low:.4g}, so it has no baseline to divide by; give flux with its baseline, "
                f"or if it is a residual, {_ASK}"
            )
        level[rows] = middle
    return flux / level, None if error is None else error / level


def rows_by_segment(segment: Ints) -> list[Ints]:
    """The row numbers of each label, in order."""
    if len(segment) and segment.min() == segment.max():
        return [np.arange(len(segment))]
    order = np.argsort(segment, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(segment[order])) + 1)


def _from_fraction(flux: Floats, error: Floats | None, unit: str) -> tuple[Floats, Floats | None]:
    whole = _WHOLE[unit]
    low, middle, high = np.percentile(flux, [5, 50, 95]) / whole
    baseline = 1 if abs(middle - 1) < 0.25 else 0 if abs(middle) <= min(5 * (high - low), 0.25) else None
    if baseline is None or high - low > 2:
        raise InputError(
            f"flux from {low * whole:.4g} to {high * whole:.4g} is not {unit}, which lies near 0 "
            f"or {whole:g}; {_ASK}"
        )
    return flux / whole + (1 - baseline), None if error is None else error / whole


def _is_ratio(flux: Floats) -> bool:
    """Whether flux is relative to other stars: steady and positive, but near neither 0 nor 1."""
    low, middle, high = np.percentile(flux, [5, 50, 95])
    return bool(5 * (high - low) < middle < _FEWEST_COUNTS and abs(middle - 1) >= 0.25)


def _centred_on_zero(low: float, middle: float, high: float) -> bool:
    return (
        abs(middle) <= high - low
        and low <= 0.05 * (high - low)
        and high >= -0.05 * (high - low)
        and (low <= 0 or middle < 0.5)
    )


def _holds(level: float, low: float, high: float) -> bool:
    return low - 0.005 <= level <= high + 0.005
