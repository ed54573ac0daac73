"""Bring an ephemeris into a light curve's time system."""

from __future__ import annotations

import dataclasses

from effpost.core.errors import InputError
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.inputs.time_system import BKJD, BTJD, MJD, OFFSETS, evident_offset, in_mission, system_name
from effpost.core.warnings import CodedWarning

# The values that space photometry can have in each common system.
_USUAL = {
    0.0: (2.44e6, 2.48e6),
    BKJD: (100.0, 9000.0),
    BTJD: (1300.0, 7000.0),
    MJD: (5e4, 7e4),
    2400000.0: (5e4, 7e4),
    2450000.0: (3000.0, 14000.0),
}
_FARTHEST = 3200.0  # days between an epoch and the data, beyond which one system is not assumed


def reconcile(curve: LightCurve, ephemeris: Ephemeris) -> Ephemeris:
    """The ephemeris, transit times included, in the light curve's time system.

    Stated systems are converted. Otherwise both are taken to share one, unless the numbers speak against
    that. Calling it again changes nothing.

    Raises
    ------
    InputError
        If a system is not stated and a mismatch is likely. The message names the likely offset.
    """
    own = evident_offset(ephemeris.epoch, ephemeris.time_offset)
    shift = _shift(curve, ephemeris.epoch, own, ephemeris.period, f"the epoch {ephemeris.name}".strip())
    times = ephemeris.transit_times
    if times:
        middle = times[len(times) // 2]
        apart = abs(middle - ephemeris.epoch) > 1e6
        moved = (
            _shift(curve, middle, evident_offset(middle, None), ephemeris.period, None) if apart else shift
        )
        times = tuple(time + moved for time in times)
    return dataclasses.replace(
        ephemeris,
        epoch=ephemeris.epoch + shift,
        transit_times=times,
        time_offset=own if curve.time_offset is None else curve.time_offset,
    )


def time_warnings(curve: LightCurve, ephemeris: Ephemeris) -> tuple[CodedWarning, ...]:
    """A warning if the light curve was taken to be in the epoch's system but does not look it."""
    offset, first, last = ephemeris.time_offset, curve.time[0], curve.time[-1]
    if curve.time_offset is not None or offset is None or _looks_like(curve, offset):
        return ()
    return (
        CodedWarning(
            "read",
            "time_system_assumed",
            f"The light curve does not state its time system and was taken to be in {system_name(offset)}, "
            f"like the epoch, though its times ({first:.1f} to {last:.1f}) or cadence are not that "
            "mission's; state it with --time-system.",
        ),
    )


def _shift(curve: LightCurve, value: float, own: float | None, period: float, epoch: str | None) -> float:
    """Days to add to `value`, an epoch or else a transit time, to bring it into the curve's system."""
    theirs = curve.time_offset
    if own is not None and theirs is not None:
        return own - theirs
    first, last = float(curve.time[0]), float(curve.time[-1])

    def distance(shift: float) -> float:
        return max(first - value - shift, value + shift - last, 0.0)

    slack = min(period, 1000.0)
    if distance(0.0) <= slack:
        return 0.0
    if own is not None and _looks_like(curve, own) and in_mission(min(value, first), max(value, last), own):
        return 0.0
    pairs = [
        (mine, other)
        for mine in ([own] if own is not None else _usual_for(value))
        for other in ([theirs] if theirs is not None else _usual_for(first))
        if mine != other
    ]
    # Among equally good guesses the missions' own systems, listed first, win.
    likely = min(pairs, key=lambda pair: round(distance(pair[0] - pair[1]) / 30), default=None)
    better = likely is not None and distance(likely[0] - likely[1]) <= slack
    if own is None and not better and distance(0.0) <= _FARTHEST:
        return 0.0

    what = epoch or "a transit time (--transit-times)"
    problem = f"{what}, {value:.10g}, and the light curve's times, {first:.10g} to {last:.10g},"
    if likely is None:
        raise InputError(
            f"{problem} seem to be in different time systems; state them with --time-system and "
            "--epoch-system (time_offset= in Python)"
        )
    fixes = [f"--time-system {_flag_value(likely[1])}"] if theirs is None else []
    if own is None:
        fixes.append(f"--epoch-system {_flag_value(likely[0])}" if epoch else "times in the curve's system")
    raise InputError(
        f"{problem} seem to be in different time systems, probably {system_name(likely[0])} and "
        f"{system_name(likely[1])}, an offset of {abs(likely[0] - likely[1]):.10g} days; if so, pass "
        f"{' and '.join(fixes)} (time_offset= in Python)"
    )


def _looks_like(curve: LightCurve, offset: float) -> bool:
    # TESS's first sectors have the same numbers in BTJD as Kepler's last quarters in BKJD.
    is_tess = curve.mission == "TESS" or abs(curve.exposure[0] * 86400 - 120) < 1
    return in_mission(curve.time[0], curve.time[-1], offset) and not (is_tess and offset == BKJD)


def _usual_for(time: float) -> list[float]:
    return [offset for offset, (low, high) in _USUAL.items() if low <= time <= high]


def _flag_value(offset: float) -> str:
    return next((name for name, known in OFFSETS.items() if known == offset), f"{offset:.10g}")
