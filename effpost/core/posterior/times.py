"""Continuous draws of the epoch, the period and the timing scatter.

The likelihood sums a few trial times, which is enough for the radius but too coarse to report. So the draws
are sorted into groups of like templates, and each group's times are drawn again from a fine posterior for one
of them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from effpost.core.arrays import Floats, Ints
from effpost.core.likelihood import kernel
from effpost.core.likelihood.banks import bank_of
from effpost.core.likelihood.marginal import MarginalLikelihood
from effpost.core.likelihood.trials import coupling_norms
from effpost.core.timing.posterior import TimingPosterior
from effpost.core.timing.prior import SCATTER

GROUPS = 64
_FINER = 8  # nodes in each step of the trial epochs
_LN_FLOOR = -30.0  # for the share of an epoch that was not tried


@dataclass(frozen=True, eq=False)
class FittedTimes:
    """Each transit's time, where the period or timing offsets were fitted. All are days from the given epoch.

    Attributes
    ----------
    number : (n,) array
        The given epoch's transit is number 0. Where aliases remain, it counts on the likeliest.
    mean, error : (n,) arrays
    typical : (n,) array
        The times that the fold and the checks use: the best linear ephemeris's, or a draw of the offsets.
    ln_significance : float
        ln L of the best template with its times marginalised. It is SNR²/2, less the cost of the search.
    """

    number: Ints
    mean: Floats
    error: Floats
    typical: Floats
    ln_significance: float


def redraw_times(
    likelihood: MarginalLikelihood,
    points: Floats,
    draws: dict[str, Floats],
    best: dict[str, float],
    rng: np.random.Generator,
) -> FittedTimes | None:
    """Replace the times in `draws`, whose templates are `points`, and in `best`."""
    layout, times = likelihood._layout, likelihood._layout.times
    # A single transit's period goes with its speed, and any other's error with its duration.
    alike = (
        draws["circular_density"] / draws["period"]
        if times and times.prior.one_transit
        else draws["duration_hours"]
    )
    groups = np.argsort(alike, kind="stable").reshape(GROUPS, -1)
    chosen = groups[:, groups.shape[1] // 2]
    likelihood.n_eval += GROUPS
    if times is None:
        _deal(
            draws,
            groups,
            "epoch_offset",
            {"epoch_offset": _epochs(likelihood, points[chosen], groups.shape[1], rng)},
        )
        return None

    prior = times.prior
    found = times.explore(bank_of(points[chosen], draws["ror"][chosen] ** 2, layout.model, likelihood.prior))
    drawn = found.draw(groups.shape[1], rng)
    offset, period = (x.reshape(groups.shape) for x in prior.ephemerides(drawn.reshape(-1, drawn.shape[-1])))
    new = {"epoch_offset": np.clip(offset, -prior.epoch_window, prior.epoch_window), "period": period}
    if prior.most_scatter:
        new["timing_scatter_minutes"] = 1440 * drawn[..., SCATTER]
    _deal(draws, groups, "period" if prior.longest > prior.shortest else "epoch_offset", new)
    best["epoch_offset"], best["period"] = (float(x[0]) for x in prior.ephemerides(found.best))
    ln_evidence = found.ln_evidence - coupling_norms(likelihood.folded, found.bank) / 2
    return FittedTimes(*_each_transit(found, draws, best), float(ln_evidence.max()))


def _deal(draws: dict[str, Floats], groups: Ints, by: str, new: dict[str, Floats]) -> None:
    """Hand out each group's `new` values in the order of its old ones, which keeps their ties to the rest."""
    rows = np.take_along_axis(groups, np.argsort(draws[by][groups], axis=1, kind="stable"), axis=1)
    order = np.argsort(new[by], axis=1)
    for name, values in new.items():
        draws[name] = np.empty(groups.size)
        draws[name][rows] = np.take_along_axis(values, order, axis=1)


def _epochs(likelihood: MarginalLikelihood, points: Floats, count: int, rng: np.random.Generator) -> Floats:
    """(templates, count) epochs, from parabolas through ln L at each trial epoch and its neighbours."""
    layout = likelihood._layout
    shares = np.empty((len(points), len(layout.offset)))
    kernel.evaluate(points, np.empty((0, 2)), layout.model, shares)
    ln_share, tried = np.maximum(np.log(shares + 1e-300), _LN_FLOOR), shares > 0
    rise = np.where(
        tried[:, 1:] & tried[:, :-1] & (np.diff(layout.offset) < 1.5 * layout.spacing),
        np.diff(ln_share),
        np.nan,
    )
    before, after = (np.pad(rise, ((0, 0), side), constant_values=np.nan) for side in ((1, 0), (0, 1)))
    before, after = (
        np.nan_to_num(np.where(np.isnan(a), b, a))[..., None] for a, b in ((before, after), (after, before))
    )
    x = (np.arange(_FINER) + 0.5) / _FINER - 0.5
    density = np.exp(ln_share[..., None] + x * (before + after) / 2 + x * x * (after - before) / 2)
    below = np.cumsum(density.reshape(len(points), -1), axis=1)
    apart = 2 * np.arange(len(points))[:, None]
    quantiles = (np.arange(count) + (rng.permutation(len(points))[:, None] + 0.5) / len(points)) / count
    node = (below / below[:, -1:] + apart).ravel().searchsorted(quantiles + apart) % below.shape[1]
    return layout.offset[node // _FINER] + layout.spacing * (
        (node % _FINER + rng.random(node.shape)) / _FINER - 0.5
    )


def _each_transit(
    found: TimingPosterior, draws: dict[str, Floats], best: dict[str, float]
) -> tuple[Ints, Floats, Floats, Floats]:
    typical = found.typical_times()
    if found.slots:
        times = found.offset_draws[1]
    else:
        typical = typical[found.likelihood.windows.distance(typical) < 2 * found.bank.half_length]
        offset, period = (
            draws[name][:: len(draws[name]) // (8 * GROUPS), None] for name in ("epoch_offset", "period")
        )
        times = offset + period * np.rint((typical - offset) / period)
    number = np.rint((typical - best["epoch_offset"]) / best["period"]).astype(np.int64)
    return number, times.mean(axis=0), times.std(axis=0), typical
