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
    nodes: Floats,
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
    parabola on 2 × `panels` pieces of the half chord, which crowd towards the contacts. `nodes` is room
    for their ends and middles, in two rows.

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
    smaller, larger, per_panel = shapes[low], shapes[low + 1], 1 / panels

    # The nodes come first, in a loop of their own, so that their square roots need not wait for one another.
    opening_node = 0 if inner > 0 else 2 * panels
    for node in range(opening_node, 4 * panels + 1, 2):
        s = (node // 2 - panels * (node > 2 * panels)) * per_panel
        inside, across = 1 - (1 - s) ** 2 * math.sqrt(max(1 - s, 0.0)), s * s * (3 - 2 * s)
        nodes[0, node] = inner * inside if node <= 2 * panels else inner + (outer - inner) * across
    for node in range(opening_node + 1, 4 * panels, 2):
        nodes[0, node] = (nodes[0, node - 1] + nodes[0, node + 1]) / 2
    for node in range(opening_node, 4 * panels + 1):
        position = _position(nodes[0, uint64(node)], planet)
        near = _in_table(smaller, position, law)
        nodes[1, uint64(node)] = near + row * (_in_table(larger, position, law) - near)

    up = first
    while up < last and edges[up] < 0:
        up += 1
    down, total = up - 1, 0.0
    for node in range(opening_node, 4 * panels, 2):
        start, stop = nodes[0, node], nodes[0, node + 2]
        opening, middle, closing = nodes[1, node], nodes[1, node + 1], nodes[1, node + 2]
        width, per_width = stop - start, 1 / (stop - start)
        linear, quadratic = (4 * middle - 3 * opening - closing) / 2, 2 * (opening + closing - 2 * middle) / 3
        while up <= last and edges[uint64(up)] < stop:
            x = (edges[uint64(up)] - start) * per_width
            integral[uint64(up)] = total + width * x * (opening + x * (linear + x * quadratic))
            up += 1
        while down >= first and -edges[uint64(down)] < stop:
            x = (-edges[uint64(down)] - start) * per_width
            integral[uint64(down)] = -total - width * x * (opening + x * (linear + x * quadratic))
            down -= 1
        total += width * (opening + linear + quadratic)
    for i in range(up, last + 1):
        integral[i] = total
    for i in range(first, down + 1):
        integral[i] = -total
    return 1 - inner / outer


@finite
def _position(x: float, planet: tuple[float, float, float, float, float]) -> tuple[int, float]:
    """The column of the table of shapes at `x` along the chord, and the fraction of the way to the next."""
    b, ror, inner, per_inner, per_limb = planet
    z_squared = b * b + x * x
    if x < inner:
        position = math.sqrt(max(1 - z_squared * per_inner, 0.0)) * INSIDE
        j = min(int(position), INSIDE - 1)
    else:
        position = INSIDE + 1 + min(max(math.sqrt(z_squared) - 1 + ror, 0.0) * per_limb, 1.0) * LIMB
        j = min(int(position), INSIDE + LIMB)
    return j, position - j


@finite
def _in_table(shapes: Floats, position: tuple[int, float], law: tuple[float, float, float]) -> float:
    left, right = uint64(position[0]), uint64(position[0] + 1)  # unsigned indices need no wrapping
    near = law[0] * shapes[left, 0] + law[1] * shapes[left, 1] + law[2] * shapes[left, 2]
    far = law[0] * shapes[right, 0] + law[1] * shapes[right, 1] + law[2] * shapes[right, 2]
    return near + position[1] * (far - near)


@inlined
def outer_contact(b: float, ror: float) -> float:
    """Distance along the chord from its middle to last contact."""
    return math.sqrt(max((1 + ror) ** 2 - b * b, 1e-20))
