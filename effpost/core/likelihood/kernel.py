"""The marginal likelihood of a batch of templates, compiled. `equations.py` says the same more plainly."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy import uint64

from effpost.core.arrays import Floats
from effpost.core.compiled import compiled, finite, inlined, shared
from effpost.core.likelihood.gaussian import bounded_integral
from effpost.core.likelihood.geometry import Place, Speeds, half_chord, ln_orbit_prior, place_of
from effpost.core.likelihood.space import Columns
from effpost.core.likelihood.template import fill_template, locate, room_for
from effpost.core.priors.bands import Bands
from effpost.core.priors.interpolation import interpolate, interpolate_2d
from effpost.core.priors.limb_darkening_map import coefficient_pair

# Columns of what `evaluate` returns. From SHIFT on they describe one trial, drawn by its weight.
COLUMNS = 10
LN_POSTERIOR, LN_ORBIT_PRIOR, MEAN_LAMBDA, SNR, BEST_SHIFT, COARSE_LAMBDA, SHIFT, OVERLAP, NORM, LN_TERM = (
    range(COLUMNS)
)
SHAPE_TOLERANCE = 0.15  # in χ; the exact correction removes what is left
# Resizing a template by a factor e in λ changes its shape by SNR × (0.14 √(ingress's share) + 0.01) in χ.
INGRESS_SENSITIVITY, FLOOR_SENSITIVITY = 0.14, 0.01
LEAST_SNR = 3.0  # in noise a template is sized as if it had this SNR, which chance gives
MOST_ITERATIONS = 8  # of λ_c → λ̂; two is usual
NO_INFORMATION = 1e-9  # hᵀMh, that is σ = 3 × 10⁴ on a λ below 1
SMALLEST_LAMBDA = 1e-14  # keeps logarithms finite
NEGLIGIBLE = 40.0  # in ln L; e⁻⁴⁰ is below the rounding of a sum
FALL = 6.0  # in ln L; beyond the first epoch that is this far below a sharp peak, the rest are left out


class Model(NamedTuple):
    """Everything that the compiled kernels need about one target."""

    columns: Columns
    y: Floats  # as in Shifts
    M: Floats
    step: float
    ln_weight: Floats
    ln_speed_gain: (
        Floats  # each trial's own prior on ln v over that of `speeds`; no rows if they are the same
    )
    peak_shift: int  # the best epoch of a transit too strong to have a second; otherwise −1
    shapes: Floats
    panels: int
    speeds: Speeds
    limb_darkening: Floats
    bands: Bands
    low: float  # bounds on λ
    high: float
    size_prior: Floats  # rows of ln λ, ln density of λ, and the mass below; no columns for the flat prior
    ln_flat_prior: float
    guess: Floats  # ln λ_c on an even grid of ln T and q
    guess_origin: float
    guess_spacing: float
    guess_q_spacing: float


@finite
def _pair_up(h: Floats, band: int, cells: int, share: float, pairs: Floats) -> None:
    """Dilute a band's template, and write the products of its cells in the order of a row of M."""
    count, b = 0, uint64(band)
    for i in range(cells):
        h[b, i] *= share
        for k in range(i + 1):
            pairs[b, uint64(count + k)] = h[b, i] * h[b, k]
        count += i + 1


@finite
def match(h: Floats, cells: int, pairs: Floats, y: Floats, M: Floats, shift: int) -> tuple[float, float]:
    """a = ⟨d, h⟩ = hᵀy and m = ⟨h, h⟩ = hᵀMh at one trial (Eq. 10), summed over the bands."""
    overlap, norm, s = 0.0, 0.0, uint64(shift)
    for b in range(len(h)):
        for i in range(cells):
            overlap += h[b, i] * y[s, b, i]
        for p in range(cells * (cells + 1) // 2):
            norm += pairs[b, p] * M[s, b, p]
    # Where a template covers no data at all, its likelihood is flat in λ.
    return (overlap, norm) if norm > NO_INFORMATION else (0.0, NO_INFORMATION)


@shared
def build(
    point: Floats, place: Place, ror_squared: float, model: Model, h: Floats, work: Floats, pairs: Floats
) -> tuple[int, float, float]:
    """Write each band's template and its pairs. Returns the cells, the ingress's share, and ln v."""
    planet, limb = locate(place, math.sqrt(ror_squared), model.speeds), model.bands.limb_darkening
    (u1, u2), cells, ingress = limb_darkening_at(point, model), 0, 0.0
    for band in range(len(h)):
        own = limb[band, 0] + limb[band, 2] * u1, limb[band, 1] + limb[band, 2] * u2
        cells, ingress = fill_template(
            h[band], work, model.step, planet, own[0], own[1], model.speeds, model.shapes, model.panels
        )
        _pair_up(h, band, cells, _share_of_flux(point, band, model), pairs)
    if not len(model.ln_speed_gain):
        return cells, ingress, 0.0
    return cells, ingress, math.log(2 * half_chord(planet[1], planet[2])) - place.ln_duration


@inlined
def _share_of_flux(point: Floats, band: int, model: Model) -> float:
    """One minus the dilution."""
    shares, uncertain = model.bands.host_share, model.bands.dilution[band]
    if uncertain < 0:
        return shares[band, 0]
    return interpolate(shares[band], point[model.columns.dilution_level + uncertain] * (shares.shape[1] - 1))


@inlined
def limb_darkening_at(point: Floats, model: Model) -> tuple[float, float]:
    """u₁ and u₂."""
    first, second = point[model.columns.limb_level_1], point[model.columns.limb_level_2]
    return coefficient_pair(first, second, model.limb_darkening)


def evaluate(points: Floats, bounds: Floats, model: Model, by_shift: Floats) -> tuple[Floats, int]:
    """The log of prior × likelihood at each point with what the λ mixture needs, and the templates built.

    If `by_shift` has a row for each point, it receives each epoch's share of that point's likelihood.
    """
    out = np.zeros((len(points), COLUMNS))
    return out, _evaluate(points, bounds, model, *scratch(model), np.empty((6, len(model.y))), out, by_shift)


def scratch(model: Model) -> tuple[Floats, Floats, Floats]:
    """Room for each band's template, for building one, and for their pairs."""
    return np.empty(model.y.shape[1:]), room_for(model.y.shape[2], model.panels), np.empty(model.M.shape[1:])


@compiled
def _evaluate(
    points: Floats,
    bounds: Floats,
    model: Model,
    h: Floats,
    work: Floats,
    pairs: Floats,
    each: Floats,
    out: Floats,
    by_shift: Floats,
) -> int:
    templates, speeds = 0, model.speeds
    a, m, peak, term, mean, weighted = each[0], each[1], each[2], each[3], each[4], each[5]
    for k in range(len(points)):
        for i in range(len(bounds)):
            if not bounds[i, 0] - 1e-12 <= points[k, i] <= bounds[i, 1] + 1e-12:
                out[k, LN_POSTERIOR] = -np.inf
        if out[k, LN_POSTERIOR] < 0:
            continue
        place = place_of(points[k], model.columns, speeds)
        row = (place.ln_duration - model.guess_origin) / model.guess_spacing
        ror_squared = math.exp(interpolate_2d(model.guess, row, place.q / model.guess_q_spacing))
        ror_squared /= _share_of_flux(points[k], 0, model)
        best, first, last, top, total, snr, coarse = (
            max(model.peak_shift, 0),
            0,
            0,
            0.0,
            0.0,
            0.0,
            ror_squared,
        )
        sizing = model.peak_shift >= 0  # at a sharp peak, one epoch is enough to find the planet's size
        for remaining in range(MOST_ITERATIONS, 0, -1):
            coarse = min(max(ror_squared, model.low), model.high)
            cells, ingress, ln_speed = build(points[k], place, coarse, model, h, work, pairs)
            templates += 1
            _integrate_at(best, h, cells, pairs, model, each)
            ror_squared, snr = mean[best], a[best] / math.sqrt(m[best])
            sizing = (
                sizing and remaining > MOST_ITERATIONS // 2 and not _fits(coarse, ror_squared, snr, ingress)
            )
            if sizing:
                continue
            best, first, last = _integrate_around(best, h, cells, pairs, model, each)
            top, total, ror_squared, snr = -np.inf, 0.0, 0.0, a[best] / math.sqrt(m[best])
            for s in range(first, last + 1):
                weighted[s] = peak[s] + model.ln_weight[s]
                if len(model.ln_speed_gain):
                    weighted[s] += interpolate(
                        model.ln_speed_gain[s], (ln_speed - speeds.first) / speeds.step
                    )
                top = max(top, weighted[s])
            for s in range(first, last + 1):
                weighted[s] = (
                    term[s] * math.exp(weighted[s] - top) if weighted[s] - top > -NEGLIGIBLE else 0.0
                )
                total += weighted[s]
                ror_squared += weighted[s] * mean[s]
            ror_squared = max(ror_squared / total, SMALLEST_LAMBDA)
            if _fits(coarse, ror_squared, snr, ingress):
                break

        left = _scramble(points[k]) * total
        drawn = best
        for s in range(first, last + 1):
            left -= weighted[s]
            if left < 0:
                drawn = s
                break
        if len(by_shift):
            for s in range(len(a)):
                by_shift[k, s] = weighted[s] / total if first <= s <= last else 0.0
        out[k, LN_ORBIT_PRIOR] = ln_orbit_prior(place, math.sqrt(ror_squared), speeds)
        ln_priors = model.ln_flat_prior + out[k, LN_ORBIT_PRIOR]
        out[k, LN_POSTERIOR] = ln_priors + top + math.log(total)
        out[k, MEAN_LAMBDA], out[k, SNR], out[k, COARSE_LAMBDA] = ror_squared, snr, coarse
        out[k, BEST_SHIFT] = best
        out[k, SHIFT], out[k, OVERLAP], out[k, NORM] = drawn, a[drawn], m[drawn]
        out[k, LN_TERM] = ln_priors + peak[drawn] + math.log(term[drawn])
    return templates


@inlined
def _integrate_at(s: int, h: Floats, cells: int, pairs: Floats, model: Model, each: Floats) -> None:
    """Write into column `s` of `each` that trial's a and m, and their `bounded_integral`."""
    a, m = match(h, cells, pairs, model.y, model.M, s)
    peak, term, mean = bounded_integral(a, m, model.low, model.high)
    if model.size_prior.shape[1]:
        term = _with_size_prior(peak, term, mean, a, m, model.low, model.size_prior)
    each[0, s], each[1, s], each[2, s], each[3, s], each[4, s] = a, m, peak, term, mean


@inlined
def _integrate_around(
    start: int, h: Floats, cells: int, pairs: Floats, model: Model, each: Floats
) -> tuple[int, int, int]:
    """From the epoch `start`, do all others or those near a sharp peak. Returns the best, first and last."""
    peak, best, first, last = each[2], start, start, start
    while True:
        floor = peak[best] - FALL if model.peak_shift >= 0 else -np.inf
        if last < len(peak) - 1 and peak[last] >= floor:
            s = last = last + 1
        elif first > 0 and peak[first] >= floor:
            s = first = first - 1
        else:
            return best, first, last
        _integrate_at(s, h, cells, pairs, model, each)
        best = s if peak[s] > peak[best] else best


@inlined
def _fits(coarse: float, ror_squared: float, snr: float, ingress: float) -> bool:
    """Whether a template's size is near enough. Resizing moves the ingress, which no amplitude absorbs."""
    sensitivity = max(snr, LEAST_SNR) * (INGRESS_SENSITIVITY * math.sqrt(ingress) + FLOOR_SENSITIVITY)
    return abs(math.log(max(ror_squared, SMALLEST_LAMBDA) / coarse)) * sensitivity < SHAPE_TOLERANCE


@compiled
def _with_size_prior(
    peak: float, term: float, mean: float, a: float, m: float, low: float, table: Floats
) -> float:
    """Roughly swap the flat prior on λ for the chosen one. The mixture makes the swap exact.

    The second part is the prior's mass on planets too small for the data to notice, which a steep prior
    has much of.
    """
    spacing = table[0, 1] - table[0, 0]
    term *= math.exp(interpolate(table[1], (math.log(max(mean, SMALLEST_LAMBDA)) - table[0, 0]) / spacing))
    unnoticed = low + 0.5 / (math.sqrt(m) + abs(a - m * low))
    mass = interpolate(table[2], (math.log(unnoticed) - table[0, 0]) / spacing)
    return term + mass * math.exp(low * (a - 0.5 * m * low) - peak) + 1e-290


@compiled
def _scramble(point: Floats) -> float:
    """A number between 0 and 1 that is fixed by a point but unrelated to its place."""
    total = 0.0
    for i in range(len(point)):
        total += point[i] * 104729.37 * math.sqrt(i + 2.0)
    return total - math.floor(total)
