"""A light curve's noise around one planet's transits: estimated, taken from the file, or known."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from effpost.core.arrays import Bools
from effpost.core.errors import InputError
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.noise.autoregression import Autoregression, AutoregressiveCovariance, start_up_weights
from effpost.core.noise.bad_points import drop_bad_points
from effpost.core.noise.choice import CADENCES_PER_TRANSIT, FEWEST_CADENCES, sort_series
from effpost.core.noise.chunks import Cadences, Chunks
from effpost.core.noise.gaussian_process import fit_process
from effpost.core.noise.grids import on_grid, split_series
from effpost.core.noise.part import MaskedDip, merged
from effpost.core.noise.red import fit_autoregression
from effpost.core.noise.scatter import white_scatter
from effpost.core.noise.siblings import mask_siblings
from effpost.core.noise.visit import fit_visit
from effpost.core.warnings import CodedWarning

# Fewer cadences than this fix the red noise poorly, and a larger share rejected than this is no accident.
_AMPLE_CADENCES, _MANY_REJECTED = 300, 0.1
# Instrumental dips reach about this significance, so only deeper ones are worth a user's attention.
_NOTABLE_DIP = 15.0
# With fewer, a binned transit could not be told from an outlier.
_FEWEST_PER_TRANSIT = 4


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The usable data and their covariance.

    Attributes
    ----------
    name : str
        The model that was used, including any fallback.
    ephemeris : Ephemeris
    half_width : float
        Days either side of each mid-transit that may hold signal.
    cadences : Cadences
        The data, binned if they were much finer than the transit.
    covariance : Chunks
        The covariance of those rows.
    warnings : tuple of CodedWarning
        Things that a user should act on.
    autoregression : Autoregression or None
        The process of the star's median segment, where the model is autoregressive.
    cadence : float or None
        Days per step of `autoregression`.
    rejected : int
        Cadences of the light curve, counted before any binning, that were left out as outliers, flares or
        unlisted dips.
    dips : tuple of (float, float)
        Time in days and depth of each significant dip that was masked away from the listed transits.
    masked_dips : tuple of MaskedDip
        Every dip of more than one cadence that was masked, however faint, in order of time. Dropouts too
        brief to be transits are among them, and may lie within one.
    """

    name: str
    ephemeris: Ephemeris
    half_width: float
    cadences: Cadences
    covariance: Chunks
    warnings: tuple[CodedWarning, ...] = ()
    autoregression: Autoregression | None = None
    cadence: float | None = None
    rejected: int = 0
    dips: tuple[tuple[float, float], ...] = ()
    masked_dips: tuple[MaskedDip, ...] = ()


def estimate_noise(
    curve: LightCurve,
    ephemeris: Ephemeris,
    *,
    siblings: Sequence[Ephemeris] = (),
    noise: str = "red",
    half_width: float | None = None,
    cadences_per_transit: float = CADENCES_PER_TRANSIT,
) -> NoiseModel:
    """Model the noise of a light curve without mistaking the transits for it.

    Parameters
    ----------
    curve : LightCurve
    ephemeris : Ephemeris
        In the curve's time system, as are the siblings.
    siblings : sequence of Ephemeris
        Other planets of the star. Their transits are masked, more widely where their times are uncertain.
    noise : {"red", "white"}
        "red" estimates correlated noise and rejects outliers. "white" trusts the file: the baseline is
        exactly 1 and the errors are as given.
    half_width : float, optional
        Days either side of each mid-transit that may hold signal, cut to half the period. By default the
        epoch window plus one duration. No dip that could be a transit is masked within twice this, so none
        at all with half the period.
    cadences_per_transit : float
        Finer data are binned to between this many cadences per duration and twice as many. About 10 gives a
        coarse, quick model for a search. White noise is never binned.

    Raises
    ------
    InputError
        If no transit falls in the data, or the noise cannot be measured.
    """
    if noise not in ("red", "white"):
        raise InputError(f"noise (--noise): {noise!r} is not a noise model; choose red or white")
    if not cadences_per_transit >= _FEWEST_PER_TRANSIT:
        raise InputError(
            f"cadences_per_transit: {cadences_per_transit:g} is too few; give {_FEWEST_PER_TRANSIT} or more"
        )
    half_width, leeway = _checked_half_width(ephemeris, half_width)
    usable, warnings = mask_siblings(curve, siblings, ephemeris, half_width)
    _require_transit(curve, ephemeris, usable, leeway)
    if noise == "white":
        model = _white_noise(curve, ephemeris, usable, half_width)
    else:
        model = _red_noise(curve, ephemeris, usable, half_width, cadences_per_transit)
    if not (model.cadences.observed & model.cadences.near(leeway)).any():
        raise InputError(
            "no transit falls in the usable data: its few cadences are outliers, or too isolated to show "
            "their noise; check --period and --epoch, or use --noise white"
        )
    return replace(model, warnings=(*warnings, *model.warnings))


def known_noise(
    curve: LightCurve,
    ephemeris: Ephemeris,
    *,
    autoregression: Autoregression,
    half_width: float | None = None,
) -> NoiseModel:
    """The noise model of a simulation: the baseline is exactly 1, and nothing is estimated or rejected.

    Segments, and chunks either side of a gap of over 64 cadences and twice the order, count as
    independent.

    Parameters
    ----------
    curve : LightCurve
        Evenly sampled at one cadence, apart from gaps. Its errors are not used.
    ephemeris : Ephemeris
    autoregression : Autoregression
        The whole noise, its white part included. Reuse one object: it keeps its filters.
    half_width : float, optional
        As for `estimate_noise`.
    """
    half_width, leeway = _checked_half_width(ephemeris, half_width)
    usable = np.ones(len(curve.time), bool)
    _require_transit(curve, ephemeris, usable, leeway)
    series = split_series(curve, usable)
    cadence = max(series, key=lambda s: len(s.time)).cadence()
    if cadence is None or curve.exposure.max() > 1.3 * curve.exposure.min():
        raise InputError("autoregression: it needs evenly spaced times at one cadence; gaps are allowed")
    filters = autoregression.filters
    grid = on_grid(series, cadence, max(64, 2 * len(autoregression.coefficients)), ephemeris)
    weight = start_up_weights(filters, int(np.diff(grid.bounds).max())) / autoregression.sigma**2
    blocks = tuple(
        AutoregressiveCovariance(filters, weight[: high - low], grid.cadences.observed[low:high])
        for low, high in pairwise(grid.bounds.tolist())
    )
    covariance = Chunks(grid.bounds, blocks)
    return NoiseModel("known", ephemeris, half_width, grid.cadences, covariance, (), autoregression, cadence)


def _checked_half_width(ephemeris: Ephemeris, half_width: float | None) -> tuple[float, float]:
    """The half-width, and how far from a predicted mid-transit the nearest data may be. Both in days."""
    duration = ephemeris.duration / 24
    usual = ephemeris.epoch_window + duration
    half_width = usual if half_width is None else half_width
    if not (math.isfinite(half_width) and half_width > 0):
        raise InputError(f"reach: {half_width:g} is impossible; give a positive number of days")
    return min(
        half_width, ephemeris.period / 2
    ), half_width - duration if half_width > usual else duration / 2


def _require_transit(curve: LightCurve, ephemeris: Ephemeris, usable: Bools, leeway: float) -> None:
    distance = np.abs(ephemeris.phase(curve.time)[1]) - curve.exposure / 2
    inside = distance < leeway
    if (inside & usable).any():
        return
    if inside.any():
        raise InputError(
            "every transit in the data is hidden by the masked transits of a sibling planet; "
            "check that the planet is not listed twice"
        )
    raise InputError(
        f"no transit falls in the data: with period {ephemeris.period:g} d and epoch {ephemeris.epoch:.4f}, "
        f"the nearest is {distance.min():.3g} d from any cadence between {curve.time[0]:.2f} and "
        f"{curve.time[-1]:.2f}; check --period, --epoch and the epoch's time system"
    )


def _white_noise(curve: LightCurve, ephemeris: Ephemeris, usable: Bools, half_width: float) -> NoiseModel:
    error, warnings = curve.flux_err, []
    if error is None:
        error = np.empty(len(usable))
        overall = white_scatter(curve.flux[usable])
        for label in np.unique(curve.segment):
            for exposure in np.unique(np.rint(np.log(curve.exposure[curve.segment == label]))):
                rows = (curve.segment == label) & (np.rint(np.log(curve.exposure)) == exposure)
                error[rows] = white_scatter(curve.flux[rows]) if rows.sum() > 30 else overall
        if not (error > 0).all():
            raise InputError("the flux has no errors and no scatter to measure them from; give flux errors")
        warnings.append(
            CodedWarning(
                "noise",
                "no_flux_errors",
                f"The light curve has no flux errors, so its point-to-point scatter, "
                f"{1e6 * overall:.0f} ppm, stands in for them. Use --noise red unless the noise is known "
                "to be white.",
            )
        )
    time = curve.time[usable]
    observed = np.ones(len(time), bool)
    cadences = Cadences(
        time, curve.exposure[usable], 1 - curve.flux[usable], observed, *ephemeris.phase(time)
    )
    if curve.regressors:
        sentence = (
            f"--noise white trusts the flux, so nothing is regressed on {', '.join(curve.regressors)}; "
            "use --noise red to fit them."
        )
        warnings.append(CodedWarning("noise", "regressors_ignored", sentence))
    block = AutoregressiveCovariance(np.ones((1, 1)), error[usable] ** -2.0, observed)
    covariance = Chunks(np.array([0, len(time)]), (block,))
    return NoiseModel("white", ephemeris, half_width, cadences, covariance, tuple(warnings))


def _red_noise(
    curve: LightCurve, ephemeris: Ephemeris, usable: Bools, half_width: float, cadences_per_transit: float
) -> NoiseModel:
    segments = split_series(curve, usable)
    screened = [
        drop_bad_points(series, curve, ephemeris, half_width) for series in segments if series.has_scatter()
    ]
    noisy = [series for series, _, _ in screened]
    count = sum(int(series.usable.sum()) for series in noisy)
    if count < FEWEST_CADENCES:
        cause = "has no scatter" if len(noisy) < len(segments) else f"has only {count} usable cadences"
        raise InputError(
            f"the light curve {cause}, so its noise cannot be estimated; give errors and --noise white"
        )
    grids, visits, others = sort_series(noisy, ephemeris, cadences_per_transit)
    grids.sort(key=lambda pair: -len(pair[0].cadences.time) * pair[0].cadence)
    parts = [fit_autoregression(grid, order, half_width, ephemeris.duration / 24) for grid, order in grids]
    names = [
        f"autoregressive ({len(part.autoregression.coefficients)} lags of {1440 * grid.cadence:.3g} min)"
        for part, (grid, _) in zip(parts, grids, strict=True)
        if part.autoregression
    ]
    offered = [grid.cadences.observed for grid, _ in grids] + [visit.usable for visit in visits]
    if visits:
        parts += [fit_visit(visit, ephemeris, half_width) for visit in visits]
        names.append(f"Gaussian process and baseline ({len(visits)} visit{'s' * (len(visits) > 1)})")
    warnings = []
    if len(noisy) < len(segments):
        sentence = f"Segments of constant flux were left out: {len(segments) - len(noisy)}. Check the file."
        warnings.append(CodedWarning("noise", "constant_segments", sentence))
    # A scrap too small to show its own noise is left out; there is always more data than that.
    spare = sum(int(series.usable.sum()) for series in others)
    if spare >= FEWEST_CADENCES or not parts:
        parts.append(fit_process(others, ephemeris, half_width))
        names.append("Gaussian process (fallback for uneven or short data)")
        offered += [series.usable for series in others]
    cadences, given = Cadences.join([part.cadences for part in parts]), np.concatenate(offered)
    if not grids and given.sum() < _AMPLE_CADENCES:
        sentence = (
            f"The noise was estimated from only {given.sum()} cadences, so the error bars are themselves "
            "uncertain. Give more of the light curve around the transits."
        )
        warnings.append(CodedWarning("noise", "few_cadences", sentence))
    rejected = sum(count for _, count, _ in screened) + _count_within(
        curve, cadences, given & ~cadences.observed
    )
    if rejected > _MANY_REJECTED * usable.sum():
        sentence = (
            f"{rejected / usable.sum():.0%} of the cadences were rejected as outliers, flares or dips. "
            "Look at the light curve, and list any other planet as a sibling."
        )
        warnings.append(CodedWarning("noise", "many_rejected", sentence))
    dips = merged(dip for part in parts for dip in part.dips)
    dropouts = [dip for *_, found in screened for dip in found]
    name = " + ".join(names)
    return NoiseModel(
        f"{name}, with {', '.join(curve.regressors)}" if curve.regressors else name,
        ephemeris,
        half_width,
        cadences,
        Chunks.join([part.covariance for part in parts]),
        tuple(warnings),
        parts[0].autoregression,
        grids[0][0].cadence if grids else None,
        rejected,
        tuple((dip.time, dip.depth) for dip in dips if dip.significance > _NOTABLE_DIP),
        merged([*dips, *dropouts]),
    )


def _count_within(curve: LightCurve, cadences: Cadences, rows: Bools) -> int:
    """How many of the curve's own cadences these rows, which may be bins, are made of."""
    time, exposure = cadences.time[rows], cadences.exposure[rows]
    own = curve.exposure[np.minimum(curve.time.searchsorted(time), len(curve.time) - 1)]
    inside = curve.time.searchsorted(time + exposure / 2) - curve.time.searchsorted(time - exposure / 2)
    return int(np.where(exposure > own, inside, 1).sum())
