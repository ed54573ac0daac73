"""Keep transits from being rejected as events.

A transit that is early, late or unusually deep leaves residuals from the repeating signal that look like
events. Near the transits, therefore, an event must also be something that no single dip could be.
"""

from __future__ import annotations

import numpy as np

from effpost.core.arrays import Bools, Floats
from effpost.core.noise.covariance import Covariance
from effpost.core.noise.events import Event
from effpost.core.noise.grids import middle


def stands_alone(
    event: Event, deficit: Floats, observed: Bools, least: float = 0.0, level: bool = False
) -> bool:
    """Whether the flux itself comes back on both sides of an outlier or flare, as no ingress does.

    It must come back by much of the event's amplitude, and by the relative flux `least`. `level` first takes
    out the local slope, which hides events on a rapid rotator. The arrays are one chunk's, and `event.row`
    counts from its start.
    """
    row, tail = event.row, 1 + int(2 * event.length)
    rows, at = slice(max(row - 6, 0), row + tail + 9), min(row, 6)
    height, seen = np.sign(event.amplitude) * deficit[rows], observed[rows]
    if level and at > 2 and len(height) > at + tail + 2:
        # A star's slope carries on through the event, and an egress's does not: take what both sides share.
        slopes = middle(np.diff(height[:at])), middle(np.diff(height[at + tail :]))
        height -= sorted((0.0, *slopes))[1] * np.arange(len(height))
    before, after = height[:at][seen[:at]].tolist(), height[at:][seen[at:]].tolist()
    if not after:
        return False
    if event.amplitude > 0:
        # A dip counts only if it is one cadence wide.
        sides = before[-1:] + after[1:2]
        return len(sides) == 2 and after[0] - max(sides) > max(0.5 * event.amplitude, least)
    top = max(after[: 1 + int(event.length)])
    later = after[after.index(top) + 1 :]
    # Means of a few cadences, or the lowest noise in a long tail would pass for a decay.
    lowest = min((later[i : i + 3] for i in range(min(tail, max(len(later) - 2, 1)))), key=sum)
    sides = [sum(side) / len(side) for side in (before[-2:], lowest) if side]
    # At the end of a chunk an egress looks like a flare, so in doubt both sides must be there.
    return len(sides) >= (2 if least else 1) and top - max(sides) > max(-0.4 * event.amplitude, least)


def is_one_sided(event: Event, deficit: Floats, observed: Bools, block: Covariance, widest: int) -> bool:
    """Whether a jump explains the flux itself better than any dip of up to `widest` rows with that edge."""
    size, weighted = len(deficit), block.solve(deficit)
    widths = np.unique(np.rint(np.geomspace(1, widest, 60)).astype(np.int64))[::-1]
    start = np.maximum(event.row - widths * (event.amplitude < 0), 0)
    stop = np.minimum(event.row + widths * (event.amplitude > 0), size)
    rows = start[:, None] + np.arange(widest)
    inside, rows = rows < stop[:, None], np.minimum(rows, size - 1)
    boxes = (inside & observed[rows]).astype(float)
    depth = np.maximum(np.einsum("ij,ij->i", boxes, weighted[rows]), 0)
    dip = np.max(depth**2 / np.maximum(block.norms(start, boxes), 1e-300))

    after = slice(event.row, event.row + int(6 * event.length))
    jump = np.exp(-np.arange(len(weighted[after])) / event.length) * observed[after]
    norm = block.norms(np.array([event.row]), jump[None])[0]
    match = float(np.sign(event.amplitude) * jump @ weighted[after])
    # A transit's misfit rings through the filter, and seems a jump where the flux itself is flat.
    return bool(match > 0 and match**2 > max(1.05 * dip, (event.significance / 2) ** 2) * norm)
