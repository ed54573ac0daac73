"""Whether the dip's shape and length ask for a body too large to be a planet.

A given depth can come from a small body that crosses the disc or a large one that grazes it. This walks
that one line through (b, k), where k is the radius ratio, and adds up the evidence on either side of the
largest planet. Both sides have a prior that is flat in b and in ln k, so grazing planets count as planets.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.fold.folded import FoldedTransit
from effpost.core.priors.speed import SpeedPrior
from effpost.core.special import log_ndtr

SMALLEST_ROR, LARGEST_ROR = 0.003, 1.0  # the priors' outer ends: the Moon before the Sun, and a twin star
_DISCS = 12  # uniform ones that add up to the limb-darkened star, to about 1% of the depth
_TRUSTED_SNR = 100.0  # a stronger dip is scaled down to this, so that those errors of shape do not decide
_NODES = 12  # of b, either side of the limb
_LIMB = 0.3  # the nodes come this near the limb, in radii of the smallest body
_SIZES, _PLACES = 32, 40  # for tabulating the depth against k, and a dip against time
_STRETCH = np.linspace(-0.12, 0.12, 5)  # in ln of the duration, about the one that keeps the rms width


def ln_large_over_planet(
    folded: FoldedTransit,
    best: Mapping[str, float],
    centre: float,
    speed: SpeedPrior,
    largest: float,
    spread: float,
    excess: float,
) -> float:
    """ln of the evidence for a large body over that for a planet.

    Parameters
    ----------
    best : mapping
        The posterior's best planet, which sets the depth, the length and the limb darkening.
    centre : float
        Days from the fold's middle to the transit's.
    largest, spread : float
        The radius ratio of the largest planet that this star could have, and the error of its logarithm.
    excess : float
        Multiplies the noise.
    """
    law, k0, b0 = (best["u1"], best["u2"]), max(best["ror"], SMALLEST_ROR), best["closest_approach"]
    depth = float(_deficit(np.array(min(b0, 1 + k0 / 2)), np.array(k0), law))
    b, k, ln_volume = _line_of_depth(depth, law)

    # Each shape from the middle of its chord to first contact. The fitted planet's comes last.
    all_b, all_k = np.r_[b, min(b0, 1 + k0 / 2)][:, None], np.r_[k, k0][:, None]
    chord, place = np.sqrt((1 + all_k) ** 2 - all_b**2), np.sin(np.linspace(0, np.pi / 2, _PLACES))
    shapes = _deficit(np.hypot(all_b, chord * place), all_k, law)
    rms = np.sqrt(np.trapezoid(shapes * place**2, place) / np.trapezoid(shapes, place))
    fitted_speed = 2 * math.sqrt(max((1 + k0 / 2) ** 2 - b0**2, k0 / 100)) / (best["duration_hours"] / 24)
    half_length = (chord[-1, 0] / fitted_speed * rms[-1] / rms[:-1])[:, None] * np.exp(_STRETCH)

    time = abs((np.arange(len(folded.y)) + 0.5) * folded.step - folded.half_width - centre)
    near = time < half_length.max() + folded.step
    h = np.array(
        [np.interp(time[near] / t[:, None], place, s) for t, s in zip(half_length, shapes, strict=False)]
    )
    h = h.reshape(half_length.size, -1)
    norm = np.maximum(np.einsum("ij,ij->i", h @ folded.M[np.ix_(near, near)], h), np.finfo(float).tiny)
    ln_like = (np.maximum(h @ folded.y[near], 0) ** 2 / (2 * norm * excess**2)).reshape(half_length.shape)
    ln_like *= min(_TRUSTED_SNR**2 / max(2 * ln_like.max(), 1.0), 1.0)

    # Between the trial durations ln L is a parabola.
    fine = np.linspace(_STRETCH[0], _STRETCH[-1], 8 * len(_STRETCH))
    ln_like = (np.vander(fine, 3) @ np.polyfit(_STRETCH, ln_like.T, 2)).T
    ln_speed = np.log(chord[:-1] / half_length[:, :1]) + _STRETCH[0] - fine
    ln_node = np.logaddexp.reduce(ln_like + speed.ln_pdf(ln_speed), axis=1) + ln_volume

    oversize, divide = np.log(k / largest) / spread, np.clip(largest, 2 * SMALLEST_ROR, LARGEST_ROR / 2)
    large = np.logaddexp.reduce(ln_node + log_ndtr(oversize)) - math.log(math.log(LARGEST_ROR / divide))
    planet = np.logaddexp.reduce(ln_node + log_ndtr(-oversize)) - math.log(math.log(divide / SMALLEST_ROR))
    return float(large - planet)


def _line_of_depth(depth: float, law: tuple[float, float]) -> tuple[Floats, Floats, Floats]:
    """b and k of bodies that cause this depth, and ln of the volume in b and ln k that each stands for."""
    gap = np.geomspace(_LIMB * math.sqrt(depth), 1, _NODES)
    b = np.r_[1 - gap[::-1], 1, 1 + gap[:-1]]
    outside = np.maximum(b - 1, 0)[:, None]
    overlap = np.geomspace(math.sqrt(depth) / 20, 1, _SIZES) * (LARGEST_ROR - outside)
    ln_depth = np.log(np.maximum(_deficit(b[:, None], outside + overlap, law), np.finfo(float).tiny))
    ln_overlap = np.array(
        [
            np.interp(math.log(depth) + np.array([0, -0.1]), *row)
            for row in zip(ln_depth, np.log(overlap), strict=True)
        ]
    )
    k, smaller = (outside + np.exp(ln_overlap)).T
    possible = (k > smaller) & (ln_depth[:, -1] > math.log(depth))
    possible[0] = True  # a twin star's central eclipse is the deepest that there is
    volume = np.gradient(b) * np.maximum(np.log(k / smaller), np.finfo(float).tiny)
    return b[possible], k[possible], np.log(volume[possible])


def _deficit(z: Floats, k: Floats, law: tuple[float, float]) -> Floats:
    """The share of the light that a body of radius `k` hides at separation `z`, both in stellar radii."""
    mu = np.linspace(0, 1, _DISCS + 1)
    middle = (mu[1:] + mu[:-1]) / 2
    radius = np.sqrt(1 - mu[:-1] ** 2)
    brightness = np.diff(1 - law[0] * (1 - middle) - law[1] * (1 - middle) ** 2, prepend=0)
    z, k = np.maximum(z, 1e-9)[..., None], k[..., None]
    # Two circular segments. Clipping the cosines covers circles that are apart, or one inside the other.
    hidden = np.zeros(())
    for own, other in ((k, radius), (radius, k)):
        cosine = np.clip((z**2 + own**2 - other**2) / (2 * z * own), -1, 1)
        hidden = hidden + own**2 * (np.arccos(cosine) - cosine * np.sqrt(1 - cosine**2))
    return hidden @ brightness / (np.pi * radius**2 @ brightness)
