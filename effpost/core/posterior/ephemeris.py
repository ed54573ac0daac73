"""What the draws say of the ephemeris: its aliases, the edges of its prior, and later transits."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.timing.prior import TimingPrior, presses_on_edge
from effpost.core.warnings import CodedWarning

_LEAST_ALIAS, _MOST_ALIASES = 0.005, 100  # twenty draws


def aliases(period: Floats, span: float) -> list[dict[str, Any]]:
    """Draws of the period, grouped by their count of orbits in the `span` of days between two seen transits.

    Returns
    -------
    list of dict
        The ``period``, its ``error`` and the ``probability`` of each, likeliest first; empty if there is one.
    """
    _, alias, counts = np.unique(np.rint(span / period), return_inverse=True, return_counts=True)
    likely = [
        i
        for i in np.argsort(-counts, kind="stable")[:_MOST_ALIASES]
        if counts[i] >= _LEAST_ALIAS * len(period)
    ]
    each = (period[alias == i] for i in likely * (len(likely) > 1))
    return [
        {"period": float(p.mean()), "error": float(p.std()), "probability": len(p) / len(period)}
        for p in each
    ]


def mid_transit_offset(draws: Mapping[str, Floats]) -> Floats:
    """Days from the given epoch to the closest approach, which a result of format 1 has as its epoch."""
    return draws.get("mid_transit_offset", draws["epoch_offset"])


def first_transit_after(draws: Mapping[str, Floats], after: float) -> Floats:
    """Each draw's time for the median draw's first transit after `after`. Both are days from the epoch."""
    offset, period = mid_transit_offset(draws), draws["period"]
    typical = np.argsort(period)[len(period) // 2]
    near = offset[typical] + period[typical] * math.ceil((after - offset[typical]) / period[typical])
    jitter = (
        draws.get("timing_scatter_minutes", 0.0)
        / 1440
        * np.random.default_rng(0).standard_normal(len(period))
    )
    return offset + period * np.rint((near - offset) / period) + jitter


def ephemeris_warnings(draws: Mapping[str, Floats], prior: TimingPrior) -> Iterator[CodedWarning]:
    """For a significant transit whose times were fitted."""
    flat = (lambda period: -1 / period) if prior.one_transit else (lambda period: period)  # under the prior
    bounds = flat(prior.shortest), flat(prior.longest)
    if prior.longest > prior.shortest and (side := presses_on_edge(flat(draws["period"]), *bounds)):
        fix = "Widen --period-range" if prior.one_transit else "Give --period a larger error"
        yield CodedWarning(
            "posterior",
            "period_range_edge",
            f"The period's posterior reaches the {'upper' if side > 0 else 'lower'} edge of its range, "
            f"{prior.longest if side > 0 else prior.shortest:.8g} d, so the true period may lie beyond it. "
            f"{fix}.",
        )
    if prior.most_scatter > prior.least_scatter:
        minutes = draws["timing_scatter_minutes"]
        if presses_on_edge(minutes, 0, 1440 * prior.most_scatter) > 0:
            yield CodedWarning(
                "posterior",
                "timing_scatter_edge",
                f"The timing scatter reaches the end of its prior, {1440 * prior.most_scatter:.0f} min. "
                "Check the period, or give a larger --timing-scatter in minutes.",
            )
