"""Measured mid-transit times."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from effpost.core.errors import InputError
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.inputs.reconcile import reconcile
from effpost.core.inputs.time_system import stated_offset
from effpost.read.tables.formats import read_table

_NAMES = ("time", "transit_time", "midtime", "mid_time", "tmid", "tc", "t0", "bkjd", "btjd", "bjd", "bjd_tdb")


def with_transit_times(source: Any, ephemeris: Ephemeris, curve: LightCurve) -> Ephemeris:
    """The ephemeris with the times of a table, all in the light curve's time system.

    Parameters
    ----------
    source : path or table
        With a ``time`` column, or only one column. Days, in the light curve's system unless the column
        states another or holds full BJD.
    """
    table = read_table(source)
    column = 0 if len(table.names) == 1 else table.find(_NAMES)
    if column is None:
        raise InputError(f"{table.origin}: found no time column among {table.listing()}; call it time")
    times = table.numbers([column])[0]
    times = np.unique(times[np.isfinite(times)])
    if len(times) == 0:
        raise InputError(f"{table.origin}: there are no transit times in it; give one to a row")
    ephemeris = reconcile(curve, ephemeris)
    # Seen as an ephemeris of their own, the times are converted or refused as an epoch would be.
    middle = float(times[len(times) // 2])
    stated = stated_offset(f"{table.unit(column)} {table.names[column]}")
    own = dataclasses.replace(ephemeris, epoch=middle, time_offset=stated, transit_times=())
    try:
        times = times + round(reconcile(curve, own).epoch - middle, 4)
        timed = dataclasses.replace(ephemeris, transit_times=times.tolist())
    except InputError as error:
        advice = str(error).replace("the epoch", "a transit time of").partition("; if so")[0]
        raise InputError(
            f"{table.origin}: {advice}; give one planet's times, in the light curve's system"
        ) from None
    cycles = (times - ephemeris.epoch) / ephemeris.period
    shift = float(np.median(np.abs(cycles - np.rint(cycles)))) * ephemeris.period
    if shift > max(0.1 * ephemeris.period, ephemeris.duration / 24):
        raise InputError(
            f"{table.origin}: the times lie about {shift:.3g} days from the transits of this ephemeris; "
            "check that they are this planet's, in days, in the light curve's time system"
        )
    return timed
