"""Inputs that are each possible, but together point to a slip of units or of the epoch."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.inputs.ephemeris import Ephemeris, GuessedHours, central_hours
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.inputs.star import Star
from effpost.core.warnings import CodedWarning

_SOLAR_LOGG = 4.438
# Durations over that of a central transit. Days for hours give about 0.04, and minutes about 50; over 99.5%
# of the DR25 planet candidates lie between these.
_SHORTEST, _LONGEST = 0.07, 10.0
_LOGG_APART = 0.7  # dex, beyond its error; a radius in Jupiter radii, or gravity in m/s², gives 2
_CLEAR, _ABSENT = 5.0, 3.0  # sigma of a box: beyond chance at the few phases tried, and no sign of a dip
_NULL_PHASES = 16
_PLACED = 0.1  # durations of error in a transit's time; at 3σ it is still mostly in its box, not in a flank


def slip_warnings(curve: LightCurve, ephemeris: Ephemeris, star: Star) -> list[CodedWarning]:
    """Warnings that name the likely slip. The ephemeris must be in the light curve's time system."""
    return [*_of_the_star(star), *_of_the_duration(ephemeris, star), *dip_warnings(curve, ephemeris)]


def _of_the_star(star: Star) -> Iterator[CodedWarning]:
    if not (star.radius and star.mass and star.logg):
        return
    implied = _SOLAR_LOGG + math.log10(star.mass.value / star.radius.value**2)
    if abs(implied - star.logg.value) > _LOGG_APART + 2 * max(star.logg.upper, star.logg.lower):
        yield CodedWarning(
            "prior",
            "star_inconsistent",
            f"The star's radius and mass give log g = {implied:.2f}, not {star.logg.value:.2f}. Check that "
            "they are in solar units, not Jupiter's or Earth's, and that g is in cm/s², not m/s².",
        )


def _of_the_duration(ephemeris: Ephemeris, star: Star) -> Iterator[CodedWarning]:
    if isinstance(ephemeris.duration, GuessedHours):
        return
    density, hours = star.typical_density, ephemeris.duration
    periods = ephemeris.period_range or (ephemeris.period,) * 2
    shortest, longest = (central_hours(period, density) for period in periods)
    if hours < _SHORTEST * shortest:
        expected, slip = shortest, f"If it is in days, pass --duration {24 * hours:.3g}"
    elif hours > _LONGEST * longest:
        expected, slip = longest, f"If it is in minutes, pass --duration {hours / 60:.3g}"
    else:
        return
    yield CodedWarning(
        "prior",
        "duration_implausible",
        f"The duration is {hours:.3g} hours, but a central transit of this star takes about {expected:.3g}. "
        f"{slip}; otherwise check that the star is in solar units.",
    )


def dip_warnings(curve: LightCurve, ephemeris: Ephemeris) -> Iterator[CodedWarning]:
    """A warning if the flux rises at the transits, or dips only half a period or half a day from them."""
    if ephemeris.period_range:
        return
    period = ephemeris.period
    slips = {period / 2: "half a period from the epoch, which may be an eclipse's"}
    if period > 1.5:
        slips |= dict.fromkeys(
            (0.5, -0.5), "half a day from the epoch, as when MJD is taken for JD - 2400000"
        )
    band = max(curve.by_band().values(), key=len)
    at_epoch, *elsewhere = _box_significance(band, ephemeris, [0.0, *slips])
    if at_epoch < -_CLEAR:
        yield CodedWarning(
            "read",
            "flux_rises",
            f"The flux rises at the transits, by {-at_epoch:.0f} sigma, so it may be in magnitudes; "
            "if so, pass --flux-unit mag.",
        )
    elif at_epoch < _ABSENT and max(elsewhere) > _CLEAR:
        shift, slip = list(slips.items())[int(np.argmax(elsewhere))]
        yield CodedWarning(
            "read",
            "epoch_misplaced",
            f"There is no dip at the epoch, but one of {max(elsewhere):.0f} sigma lies {slip}. If that is "
            f"the transit, the epoch is {ephemeris.epoch + shift:.10g} in the light curve's time system.",
        )


def _box_significance(curve: LightCurve, ephemeris: Ephemeris, shifts: list[float]) -> Floats:
    """The median depth of the transits, moved by each of these days, over its error; 0 if it is unknown.

    A depth is a box's against its two flanks, and its scatter is that of boxes at all phases. Medians keep a
    bad point or another planet from deciding it.
    """
    first, last = ephemeris.phase(curve.time[[0, -1]])[0]
    nulls = ephemeris.period * (np.arange(_NULL_PHASES) + 0.5) / _NULL_PHASES
    number = np.arange(first - 1, last + 1)
    placed = (
        np.hypot(ephemeris.epoch_error, number * ephemeris.period_error) < _PLACED * ephemeris.duration / 24
    )
    middles = np.r_[shifts, nulls][:, None] + ephemeris.midtimes(number[placed])
    edges = middles[..., None] + ephemeris.duration / 24 * np.array([-1.2, -0.6, -0.4, 0.4, 0.6, 1.2])
    rows = np.searchsorted(curve.time, edges)
    with np.errstate(invalid="ignore"):
        means = (np.diff(np.r_[0, np.cumsum(curve.flux - 1)][rows]) / np.diff(rows))[..., ::2]
    depths = (means[..., 0] + means[..., 2]) / 2 - means[..., 1]
    null = depths[len(shifts) :][np.isfinite(depths[len(shifts) :])]
    scatter = 1.4826 * np.median(np.abs(null)) if len(null) >= _NULL_PHASES else 0.0
    found = [own[np.isfinite(own)] for own in depths[: len(shifts)]]
    # The median of n normal values has the variance of the mean of 2n/π.
    return np.array(
        [
            np.median(x) * math.sqrt(2 * len(x) / math.pi) / scatter if scatter and len(x) > 2 else 0.0
            for x in found
        ]
    )
