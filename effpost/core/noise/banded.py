"""Compiled algebra for the banded precision matrix Q = LᵀWL of an autoregression with gaps.

Row t of L is ``filters[min(t, order)]``, running backwards from the diagonal, and W is the diagonal of
`weight`. Marginalising the missing cadences m leaves Q − Q[:, m] Q[m, m]⁻¹ Q[m, :] on the others.
``factor[a, k]`` is element (a, a − k) of the Cholesky factor of Q[m, m], and row a of it starts at column
``left[a]``.
"""

from __future__ import annotations

import math

from numpy import uint64

from effpost.core.arrays import Floats, Ints
from effpost.core.compiled import vectorised
from effpost.core.compiled.lanes import LANES, lanes_at, put_lanes, zero_lanes

# A gap's influence decays from one gap to the next. It is dropped once its share of a result is this small.
NEGLIGIBLE = 1e-18


@vectorised
def _correlate(taps: Floats, x: Floats, out: Floats) -> None:
    """Add Σₖ taps[k] x[t + k] to out[t]. Eight taps at a time, since loads and stores are the bottleneck."""
    whole = len(taps) // 8 * 8
    for k in range(0, whole, 8):
        a, b, c, d = taps[k], taps[k + 1], taps[k + 2], taps[k + 3]
        e, f, g, h = taps[k + 4], taps[k + 5], taps[k + 6], taps[k + 7]
        v = x[k:]
        for t in range(len(out)):
            out[t] += (a * v[t] + b * v[t + 1] + c * v[t + 2] + d * v[t + 3]) + (
                e * v[t + 4] + f * v[t + 5] + g * v[t + 6] + h * v[t + 7]
            )
    for k in range(whole, len(taps)):
        a, v = taps[k], x[k:]
        for t in range(len(out)):
            out[t] += a * v[t]


@vectorised
def _whiten(filters: Floats, reverse: Floats, weight: Floats, x: Floats, out: Floats) -> None:
    """Write WLx to `out`, which holds zeros. `reverse` is the last filter, backwards."""
    order = len(filters) - 1
    for t in range(min(order, len(x))):
        total = 0.0
        for k in range(t + 1):
            total += filters[t, k] * x[uint64(t - k)]
        out[t] = total
    _correlate(reverse, x, out[order:])
    for t in range(len(x)):
        out[t] *= weight[t]


@vectorised
def _transposed(filters: Floats, padded: Floats, out: Floats) -> None:
    """Add Lᵀx to `out`. `padded` is x followed by a zero for each lag, and is overwritten."""
    order = len(filters) - 1
    for t in range(min(order, len(out))):
        value, padded[t] = padded[t], 0.0
        for k in range(t + 1):
            out[uint64(t - k)] += value * filters[t, k]
    _correlate(filters[order], padded, out)


@vectorised
def _close_gaps(
    filters: Floats,
    weight: Floats,
    missing: Ints,
    left: Ints,
    factor: Floats,
    kick: Floats,
    errors: Floats,
    step: Floats,
) -> None:
    """Write the `step` that takes x[m] to its conditional mean, and update `errors`, WLx, to match.

    A standard normal `kick` makes it a draw from the conditional distribution instead.
    """
    n, order = len(weight), len(filters) - 1
    for a in range(len(missing)):
        at, total = missing[a], 0.0
        for t in range(at, min(order, n)):
            total -= errors[t] * filters[t, t - at]
        skip = max(order - at, 0)
        taps, later = filters[order, skip:], errors[at + skip : min(at + order + 1, n)]
        for k in range(len(later)):
            total -= later[k] * taps[k]
        for b in range(left[a], a):
            total -= factor[a, uint64(a - b)] * step[uint64(b)]
        step[a] = total / factor[a, 0]
    for a in range(len(missing) - 1, -1, -1):
        at, value = missing[a], (step[a] + kick[a]) / factor[a, 0]
        step[a] = value
        for b in range(left[a], a):
            step[uint64(b)] -= factor[a, uint64(a - b)] * value
        for t in range(at, min(order, n)):
            errors[t] += value * weight[t] * filters[t, t - at]
        skip = max(order - at, 0)
        taps, later, scale = filters[order, skip:], errors[at + skip :], weight[at + skip : at + order + 1]
        for k in range(len(scale)):
            later[k] += value * scale[k] * taps[k]


@vectorised
def solve(
    matrix: tuple[Floats, Floats, Ints, Ints, Floats],
    reverse: Floats,
    x: Floats,
    kick: Floats,
    errors: Floats,
    step: Floats,
    out: Floats,
) -> None:
    """Write the `step` of `_close_gaps`, and C⁻¹x to `out` unless that is empty.

    `matrix` is the filters, weight, missing, left and factor. `errors` and `out` come as zeros, the first
    with one more for each lag.
    """
    filters, weight, missing, left, factor = matrix
    _whiten(filters, reverse, weight, x, errors[: len(x)])
    _close_gaps(filters, weight, missing, left, factor, kick, errors, step)
    if len(out):
        _transposed(filters, errors, out)
        for row in missing:
            out[row] = 0.0


@vectorised
def _entry(filters: Floats, weight: Floats, i: int, j: int) -> float:
    """Q[i, j] for j ≤ i."""
    order = len(filters) - 1
    stop = min(j + order + 1, len(weight))
    total = 0.0
    for t in range(i, min(order, stop)):
        total += weight[uint64(t)] * filters[uint64(t), uint64(t - i)] * filters[uint64(t), uint64(t - j)]
    for t in range(max(i, order), stop):
        total += weight[uint64(t)] * filters[order, uint64(t - i)] * filters[order, uint64(t - j)]
    return total


@vectorised
def factorise(filters: Floats, weight: Floats, missing: Ints, left: Ints, factor: Floats) -> None:
    """Fill `factor` with the Cholesky factor of Q[m, m]."""
    for a in range(len(missing)):
        for b in range(left[a], a + 1):
            total = _entry(filters, weight, missing[a], missing[b])
            floor = 1e-14 * total
            for k in range(1, b - left[a] + 1):
                total -= factor[a, uint64(a - b + k)] * factor[b, uint64(k)]
            factor[a, a - b] = total / factor[b, 0] if b < a else math.sqrt(max(total, floor))


@vectorised
def add_half_gram(
    filters: Floats, weight: Floats, rows: Ints, first: Ints, band: Floats, work: Floats, out: Floats
) -> None:
    """Add H to `out`, where H + Hᵀ = AᵀQA. Row ``rows[i]`` of A is ``band[i]``, from column ``first[i]``."""
    order, width = len(filters) - 1, band.shape[1]
    oldest = 0
    for i in range(len(rows)):
        while rows[oldest] < rows[i] - order:
            oldest += 1
        low, high = first[i], first[i]
        for j in range(oldest, i + 1):
            q = _entry(filters, weight, rows[i], rows[j]) * (0.5 if i == j else 1.0)
            at = first[j]
            low, high = min(low, at), max(high, at)
            for c in range(width):
                work[uint64(at + c)] += q * band[j, c]
        for c in range(width):
            share, line = band[i, c], first[i] + c
            if share == 0:
                continue
            for k in range(low, high + width):
                out[uint64(line), uint64(k)] += share * work[uint64(k)]
        for k in range(low, high + width):
            work[uint64(k)] = 0.0


@vectorised
def gap_loss(
    filters: Floats,
    weight: Floats,
    missing: Ints,
    left: Ints,
    factor: Floats,
    rows: Ints,
    first: Ints,
    band: Floats,
    slot: Ints,
    out: Floats,
) -> int:
    """Write Z to the first rows of `out` and count them, where ZᵀZ is what the gaps take from AᵀQA."""
    order, size = len(filters) - 1, out.shape[1]
    count, oldest, largest = 0, 0, 0.0
    for a in range(len(missing)):
        at = missing[a]
        while oldest < len(rows) and rows[oldest] < at - order:
            oldest += 1
        for k in range(size):
            out[count, k] = 0.0
        for j in range(oldest, len(rows)):
            if rows[j] > at + order:
                break
            q = _entry(filters, weight, max(at, rows[j]), min(at, rows[j]))
            for c in range(band.shape[1]):
                out[count, uint64(first[j] + c)] += q * band[j, c]
        for b in range(left[a], a):
            line, share = slot[b], factor[a, a - b]
            if line >= 0:
                for k in range(size):
                    out[count, k] -= share * out[line, k]
        power, scale = 0.0, 1 / factor[a, 0]
        for k in range(size):
            out[count, k] *= scale
            power += out[count, k] * out[count, k]
        largest = max(largest, power)
        slot[a] = -1
        if power > NEGLIGIBLE * largest:
            slot[a] = count
            count += 1
    return count


@vectorised
def short_norms(
    filters: Floats,
    weight: Floats,
    missing: Ints,
    left: Ints,
    factor: Floats,
    start: Ints,
    nearest: Ints,
    shapes: Floats,
    taps: Floats,
    room: Floats,
    loss: Floats,
    out: Floats,
) -> None:
    """hᵀQh with gaps marginalised, for each h that is ``shapes[i]`` from row ``start[i]`` and else zero.

    ``nearest[i]`` is the first gap within the filter's length of ``start[i]``, or after it. `taps` has
    one row: the last filter, between `LANES` zeros on either side. The row of `room` has that many to spare.
    """
    n, order, work = len(weight), len(filters) - 1, room[0]
    for i in range(len(start)):
        begin = start[i]
        end = min(begin + shapes.shape[1] + order, n)
        for t in range(begin, min(order, end)):
            total = 0.0
            for s in range(min(shapes.shape[1], t - begin + 1)):
                total += shapes[i, s] * filters[uint64(t), uint64(t - begin - s)]
            work[uint64(t)] = total
        for t in range(max(begin, order), end, LANES):
            line = zero_lanes()
            for s in range(max(t - begin - order, 0), min(shapes.shape[1], t - begin + LANES)):
                line += shapes[i, uint64(s)] * lanes_at(taps, 0, LANES + t - begin - s)
            put_lanes(room, 0, t, line)
        whole = 0.0
        for t in range(begin, end):
            whole += weight[uint64(t)] * work[uint64(t)] * work[uint64(t)]
            work[uint64(t)] *= weight[uint64(t)]
        out[i] = whole
        last = end
        for a in range(nearest[i], len(missing)):
            at, total = missing[a], 0.0
            if at > last + order:
                break
            for t in range(max(at, begin), min(order, end)):
                total += work[uint64(t)] * filters[uint64(t), uint64(t - at)]
            for t in range(max(max(at, begin), order), min(at + order + 1, end)):
                total += work[uint64(t)] * filters[order, uint64(t - at)]
            for b in range(max(left[a], nearest[i]), a):
                total -= factor[a, uint64(a - b)] * loss[uint64(b)]
            loss[a] = total / factor[a, 0]
            out[i] -= loss[a] * loss[a]
            if loss[a] * loss[a] > 1e-9 * whole:
                last = max(last, at)
