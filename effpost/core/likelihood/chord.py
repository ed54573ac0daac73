"""The light that a planet blocks, integrated along a straight chord."""

from __future__ import annotations

import math

from numpy import uint64

from effpost.core.arrays import Floats
from effpost.core.compiled import finite, inlined
from effpost.core.likelihood.shape_table import INSIDE, LIMB, ROWS


@finite
def integrate_chord(
    integral: Floats,
    edges: Floats,
    first: int,
    last: int,
    b: float,
    ror: float,
    u1: float,
    u2: float,
    shapes: Floats,
    panels: int,
) -> float:
    """Write into `integral` that of the deficit per unit λ, from the chord's middle to each of `edges`.

    The edges from `first` to `last` must increase, and the last must be positive. The deficit is taken as a
    parabola on 2 × `panels` pieces of the half chord, which crowd towards the contacts.

    Returns
    -------
    float
        The fraction of the chord on which the planet crosses the limb.
    """
    outer = outer_contact(b, ror)
    inner = math.sqrt(max((1 - ror) ** 2 - b * b, 0.0))
    row = math.sqrt(ror) * ROWS
    low = min(int(row), ROWS - 1)
    row -= low
    norm = 1 - u1 / 3 - u2 / 6
    c0, c1, c2 = (1 - u1 - u2) / norm, (u1 + 2 * u2) / norm, -u2 / norm

    planet, law = (b, ror, inner, (1 - ror) ** -2, 0.5 / ror), (c0, c1, c2)
    tables = shapes[low], shapes[low + 1], row

    up = first
    while up < last and edges[up] < 0:
        up += 1
    down, total, start, opening = up - 1, 0.0, 0.0, _deficit(0.0, planet, law, tables)
    for panel in range(0 if inner > 0 else panels, 2 * panels):
        s = (panel + 1 - panels * (panel >= panels)) / panels
        stop = (
            inner * (1 - (1 - s) ** 2 * math.sqrt(1 - s))
            if panel < panels
            else inner + (outer - inner) * s * s * (3 - 2 * s)
        )
        middle, closing = (
            _deficit((start + stop) / 2, planet, law, tables),
            _deficit(stop, planet, law, tables),
        )
        width = stop - start
        linear, quadratic = (4 * middle - 3 * opening - closing) / 2, 2 * (opening + closing - 2 * middle) / 3
        while up <= last and edges[uint64(up)] < stop:
            x = (edges[uint64(up)] - start) / width
            integral[uint64(up)] = total + width * x * (opening + x * (linear + x * quadratic))
            up += 1
        while down >= first and -edges[uint64(down)] < stop:
            x = (-edges[uint64(down)] - start) / width
            integral[uint64(down)] = -total - width * x * (opening + x * (linear + x * quadratic))
            down -= 1
        total += width * (opening + linear + quadratic)
        start, opening = stop, closing
    for i in range(up, last + 1):
        integral[i] = total
    for i in range(first, down + 1):
        integral[i] = -total
    return 1 - inner / outer


@finite
def _deficit(
    x: float, planet: tuple[float, ...], law: tuple[float, float, float], tables: tuple[Floats, Floats, float]
) -> float:
    """Per unit λ, at `x` along the chord. `tables` are for two sizes, with the share of the larger."""
    (b, ror, inner, per_inner, per_limb), (smaller, larger, share) = planet, tables
    z_squared = b * b + x * x
    if x < inner:
        position = math.sqrt(max(1 - z_squared * per_inner, 0.0)) * INSIDE
        j = min(int(position), INSIDE - 1)
    else:
        position = INSIDE + 1 + min(max(math.sqrt(z_squared) - 1 + ror, 0.0) * per_limb, 1.0) * LIMB
        j = min(int(position), INSIDE + LIMB)
    value = 0.0
    for k in range(3):
        left, right = uint64(j), uint64(j + 1)  # unsigned indices need no wrapping
        near = smaller[left, k] + share * (larger[left, k] - smaller[left, k])
        far = smaller[right, k] + share * (larger[right, k] - smaller[right, k])
        value += law[k] * (near + (position - j) * (far - near))
    return value


@inlined
def outer_contact(b: float, ror: float) -> float:
    """Distance along the chord from its middle to last contact."""
    return math.sqrt(max((1 + ror) ** 2 - b * b, 1e-20))
