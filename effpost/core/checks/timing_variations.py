"""Whether the data ask for timing offsets: the Bayes factor over a linear ephemeris."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from effpost.core.arrays import Floats, Ints
from effpost.core.checks.profile import Profile
from effpost.core.compiled import vectorised
from effpost.core.compiled.lanes import LANES, in_lanes, lanes_at, put_lanes, zero_lanes
from effpost.core.fold.blocks import Blocks

# Offsets are fitted above this ln Bayes factor. Gaussian noise passes it in under e⁻³ of cases whatever the
# rival is; docs/validation.md has the rate on real stars.
DECISIVE = 3.0
FEWEST_TRANSITS = 3
# Varying times smear the fold, so the true transit is shorter and deeper than the one fitted to it.
_DURATIONS, _GAINS = (1.0, 0.8, 0.5), np.array([0.9, 1.0, 1.15, 1.4, 1.9, 2.6])
_INGRESS = 0.15  # of those shorter transits
# Shifts, in durations. The first is half of 1/SNR, since less cannot be told, or a hundredth, since less
# does not move ror. Steps then grow by a quarter, to a fifth, out to two durations or five hours.
_FIRST_SHIFT, _LEAST_SHIFT, _GROWTH, _COARSEST, _FARTHEST, _FARTHEST_DAYS = 0.5, 0.01, 1.25, 0.2, 2.0, 5 / 24
_SCATTERS = 10  # from the first shift to half the last, with a prior halfway between flat and log-uniform
_EDGE_INFORMATION = 0.6  # a transit that keeps less, half a duration away, is at the edge of a gap
_ABSENT = 1e-3  # the chance that a transit is missing altogether, which no offset should be asked to explain
# Sinusoids: cycles over the data, and phases. Amplitudes are the scatters' times √2.
_CYCLES, _PHASES = np.arange(0.75, 16, 0.25), 8
_TABLE_STEPS = 16  # in the finest step of the shifts; rounding to the nearest shift then errs by 6% more


def ln_bayes_for_offsets(
    bands: Sequence[Blocks], profiles: Sequence[Profile], snr: float, excess: float, free_period: bool
) -> float:
    """ln of the evidence for independent or sinusoidal offsets, over that for none.

    The transit that speaks most for offsets is left out, and so is any at the edge of a gap.

    Parameters
    ----------
    bands, profiles
        Each band's blocks, cut at the same linear times, and its best-fit transit.
    snr : float
        Of that fit.
    excess : float
        By how much the noise's variance exceeds its model's.
    free_period : bool
        Whether the fit has already taken a slope out of the times.
    """
    first = profiles[0]
    if not first.depth or len(bands[0]) < FEWEST_TRANSITS:
        return -math.inf
    farthest = max(_FARTHEST * first.duration, _FARTHEST_DAYS)
    shifts = _shifts(first.duration, max(snr, 1), min(farthest, float(np.diff(bands[0].midtime).min()) / 2))
    each = [_responses(blocks, profile, shifts) for blocks, profile in zip(bands, profiles, strict=True)]
    overlap, norm = np.sum(each, axis=0) / excess
    close = norm[:, abs(shifts) <= first.duration / 2, 0]
    clear = (close.min(axis=1) > _EDGE_INFORMATION * close.max(axis=1)) & (close.max(axis=1) > 0)
    if clear.sum() < FEWEST_TRANSITS:
        return -math.inf
    overlap, norm, zero = overlap[clear], norm[clear], len(shifts) // 2
    depth = np.sqrt(norm[:, zero, 0].sum() / norm[:, zero].sum(axis=0))[:, None] * _GAINS
    ln_each = (depth * overlap[..., None] - depth**2 * norm[..., None] / 2).reshape(*overlap.shape[:2], -1)
    ln_each = np.logaddexp(ln_each, math.log(_ABSENT))

    scatters = np.geomspace(shifts[zero + 1], shifts[-1] / 2, _SCATTERS)
    ln_prior = np.log(np.sqrt(scatters) / np.sqrt(scatters).sum())
    kernels = np.exp(-0.5 * (shifts / scatters[:, None]) ** 2) * np.gradient(shifts)
    top = ln_each.max(axis=1, keepdims=True)
    independent = top + np.log(kernels / kernels.sum(axis=1, keepdims=True) @ np.exp(ln_each - top) + 1e-300)
    punctual = ln_each[:, zero]

    waves = _sinusoids(bands[0].number[clear], free_period)
    index, step = _shift_table(shifts)
    places = (math.sqrt(2) / step * scatters[:, None, None] * waves).reshape(-1, len(punctual))
    table, nodes = in_lanes(ln_each.reshape(-1, ln_each.shape[2])), np.empty(places.shape, np.int64)
    periodic = np.empty((len(nodes), table.shape[1]))
    _sum_at_nearest(table, index, places, nodes, periodic)
    periodic = periodic[:, : ln_each.shape[2]]
    ln_wave_prior = np.repeat(ln_prior, len(waves))[:, None] - math.log(len(waves))
    wave, template = np.unravel_index(np.argmax(periodic + ln_wave_prior), periodic.shape)
    odd = np.argmax(ln_each[np.arange(len(punctual)), nodes[wave], template] - punctual[:, template])
    ln_periodic = _ln_sum(periodic - ln_each[odd, nodes[:, odd]] + ln_wave_prior) - _ln_sum(
        punctual.sum(axis=0) - punctual[odd]
    )

    total = independent.sum(axis=0) + ln_prior[:, None]
    scatter, template = np.unravel_index(np.argmax(total), total.shape)
    odd = np.argmax(independent[:, scatter, template] - punctual[:, template])
    ln_independent = _ln_sum(total - independent[odd]) - _ln_sum(punctual.sum(axis=0) - punctual[odd])
    return float(np.logaddexp(ln_periodic, ln_independent) - math.log(2))


def _shifts(duration: float, snr: float, farthest: float) -> Floats:
    later, step = [0.0], max(_FIRST_SHIFT / snr, _LEAST_SHIFT)
    while later[-1] < farthest:
        later.append(later[-1] + min(step, _COARSEST) * duration)
        step *= _GROWTH
    return np.r_[-np.array(later[:0:-1]), later]


def _responses(blocks: Blocks, profile: Profile, shifts: Floats) -> Floats:
    """hᵀy and hᵀMh as a (2, blocks, shifts, shapes) array."""
    shorter = [partial(_trapezoid, share * profile.duration, profile.centre) for share in _DURATIONS[1:]]
    found = np.array(blocks.scan([profile, *shorter], profile.centre, profile.duration / 2, shifts))
    return found * np.array([profile.depth, profile.depth**2])[:, None, None, None]


def _trapezoid(duration: float, centre: float, phase: Floats, exposure: Floats) -> Floats:
    ingress = np.hypot(_INGRESS * duration, exposure)
    return np.clip(((1 - _INGRESS) * duration / 2 - abs(phase - centre)) / ingress + 0.5, 0, 1)


def _sinusoids(number: Ints, free_period: bool) -> Floats:
    """(waves, transits) offsets of unit amplitude, less what the linear ephemeris has absorbed."""
    x = (number - number.mean()) / np.ptp(number)
    cycles = _CYCLES[: max(_CYCLES.searchsorted(np.ptp(number) / 2), 1)]
    waves = np.sin(2 * np.pi * (cycles[:, None, None] * x + np.arange(_PHASES)[:, None] / _PHASES)).reshape(
        -1, len(x)
    )
    waves -= waves.mean(axis=1, keepdims=True)
    return waves - free_period * np.outer(waves @ x, x / (x @ x))


def _shift_table(shifts: Floats) -> tuple[Ints, float]:
    """The shift nearest each multiple of a step about zero, and that step. It is quicker than a search."""
    step = np.diff(shifts).min() / _TABLE_STEPS
    half = math.ceil(shifts[-1] / step)
    return ((shifts[1:] + shifts[:-1]) / 2).searchsorted(step * np.arange(-half, half + 1)), step


def _ln_sum(ln_values: Floats) -> float:
    top = ln_values.max()
    return float(top + np.log(np.exp(np.maximum(ln_values - top, -60)).sum()))


@vectorised
def _sum_at_nearest(table: Floats, index: Ints, places: Floats, nodes: Ints, out: Floats) -> None:
    """Write the shift nearest each of (waves, transits) `places` in `index`, and add up their rows."""
    shifts = len(table) // places.shape[1]
    for w in range(len(places)):
        for n in range(places.shape[1]):
            nodes[w, n] = index[min(max(int(places[w, n] + len(index) / 2), 0), len(index) - 1)]
        for j in range(0, table.shape[1], LANES):
            total = zero_lanes()
            for n in range(places.shape[1]):
                total += lanes_at(table, n * shifts + nodes[w, n], j)
            put_lanes(out, w, j, total)
