"""The paper's form of the data: a whitened, folded and binned light curve."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from effpost.core.arrays import Floats
from effpost.core.cells import averaging_matrix
from effpost.core.errors import InputError
from effpost.core.fold.fold import cell_count, default_step
from effpost.core.fold.folded import FoldedTransit
from effpost.core.inputs.ephemeris import Ephemeris


def fold_whitened(
    *,
    phase: ArrayLike,
    flux: ArrayLike,
    variance: ArrayLike,
    whitening_filter: ArrayLike,
    exposure: float,
    period: float,
    duration: float,
    mask: ArrayLike | None = None,
    filter_origin: int | None = None,
    step: float | None = None,
    reach: float | None = None,
    epoch_window: float | None = None,
    mission: str | None = None,
) -> FoldedTransit:
    """Turn whitened, folded and binned flux into the input of the likelihood.

    The bins are taken to be independent. The model for them is the transit's relative flux minus one,
    averaged over the exposure and the bin, and convolved with the filter.

    Parameters
    ----------
    phase : (n,) array
        Days from mid-transit to the centre of each bin. Increasing and evenly spaced: mask empty bins
        rather than leaving them out. Bins that cover exactly one period wrap round.
    flux : (n,) array
        The filter's output for relative flux minus one, so zero without a transit and negative within one.
    variance : float or (n,) array
        Of each bin of `flux`.
    whitening_filter : (m,) array
        The filter's response in time, one tap per bin, at the scale that was applied to the flux. ``[1]``
        for data that were not whitened.
    exposure : float
        Days of one cadence before binning. The width of the bins is allowed for separately.
    period : float
        Days.
    duration : float
        Hours. It sets the defaults below and is never a prior.
    mask : (n,) array of bool, optional
        True, or 1, for the bins to use, as in the paper; this is the opposite of `numpy.ma`. Other bins may
        hold anything.
    filter_origin : int, optional
        The index of the tap at zero lag. By default the middle one, as for a symmetric filter. Give 0 for a
        causal filter.
    step, reach, epoch_window : float, optional
        Days: the width of a cell, the span of the cells either side of the epoch, and the half-width of the
        prior on the epoch.
    mission : str, optional
        The bandpass that sets the limb darkening.

    Returns
    -------
    FoldedTransit

    Raises
    ------
    InputError
        If the arrays disagree, a bin in use is not finite, or none lies in the transit.

    Examples
    --------
    >>> phase = 0.01 * np.arange(-100, 101)
    >>> folded = fold_whitened(
    ...     phase=phase, flux=-1e-3 * (abs(phase) < 0.1), variance=1e-7, whitening_filter=[1.0],
    ...     exposure=0.02, period=40.0, duration=5.0,
    ... )
    >>> folded.M.shape
    (188, 188)
    """
    ephemeris = Ephemeris(period=period, epoch=0.0, duration=duration)
    epoch_window = ephemeris.epoch_window if epoch_window is None else epoch_window
    reach = epoch_window + duration / 24 if reach is None else reach
    for name, value in (("exposure", exposure), ("reach", reach), ("epoch_window", epoch_window)):
        if not (math.isfinite(value) and 0 < value < (period if name == "exposure" else math.inf)):
            raise InputError(f"{name}: {value:g} is impossible; give a positive number of days")
    centres = _row("phase", phase)
    width = _bin_width(centres, period)
    deficit, weight = _weighted_deficit(len(centres), flux, variance, mask)
    taps, origin = _filter(whitening_filter, filter_origin)
    if not weight[np.abs(centres) < (duration / 24 + exposure + width) / 2].any():
        raise InputError(
            "no bin in use lies in the transit; phase is in days from mid-transit, "
            "and mask is true for good bins"
        )

    step = default_step(exposure, duration / 24, min(reach, period / 2)) if step is None else step
    size = cell_count(step, reach, period)
    # The transit is known beyond the given bins too, and the filter carries it into them.
    extent = step * (size / 2 + 2) + (exposure + width) / 2
    sources = np.arange(
        math.floor((-extent - centres[0]) / width), math.ceil((extent - centres[0]) / width) + 1
    )
    smear = _smearing(centres[0] + width * sources, width, exposure, step, size)

    targets = np.arange(sources[0] - origin, sources[-1] + len(taps) - origin)
    length = len(targets)
    whitened = np.fft.irfft(
        np.fft.rfft(smear, length, axis=0) * np.fft.rfft(taps, length)[:, None], length, axis=0
    )
    if abs(width * len(centres) - period) < width / 2:
        targets %= len(centres)
    inside = (targets >= 0) & (targets < len(centres))
    bins, slot = np.unique(targets[inside], return_inverse=True)
    design = np.zeros((len(bins), size))
    np.add.at(design, slot, whitened[inside])
    root = np.sqrt(weight[bins])
    design *= root[:, None]
    return FoldedTransit(
        design.T @ (root * deficit[bins]), design.T @ design, step, period, epoch_window, exposure, mission
    )


def _row(name: str, values: ArrayLike) -> Floats:
    try:
        row: Floats = np.ma.filled(np.ma.array(values, dtype=float, ndmin=1), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name}: give an array of numbers") from None
    if row.ndim != 1 or not len(row):
        raise InputError(f"{name}: its shape is {row.shape}; give one row of numbers")
    return np.asarray(row)


def _bin_width(centres: Floats, period: float) -> float:
    width = (centres[-1] - centres[0]) / max(len(centres) - 1, 1)
    if not (
        width > 0 and np.all(np.abs(centres - centres[0] - width * np.arange(len(centres))) < 0.02 * width)
    ):
        raise InputError(
            "phase: the bins must increase in even steps; keep empty ones and set their mask to false"
        )
    if np.abs(centres).max() > period / 2 + width:
        raise InputError(
            f"phase: it runs beyond half the period; give days from mid-transit, within ±{period / 2:g}"
        )
    return float(width)


def _weighted_deficit(
    count: int, flux: ArrayLike, variance: ArrayLike, mask: ArrayLike | None
) -> tuple[Floats, Floats]:
    """The deficit and the inverse variance, both zero in masked bins."""
    values, spread = _row("flux", flux), _row("variance", variance)
    spread = np.repeat(spread, count) if len(spread) == 1 else spread
    flags = np.ones(count) if mask is None else _row("mask", mask)
    for name, row in (("flux", values), ("variance", spread), ("mask", flags)):
        if len(row) != count:
            raise InputError(f"{name}: it has {len(row)} values for {count} phase bins; give one for each")
    if not np.isin(flags, (0, 1)).all():
        raise InputError("mask: give true or 1 for the bins to use, and false or 0 for the others")
    used = flags == 1
    if not np.isfinite(values[used]).all():
        raise InputError("flux: some bins are not finite; set their mask to false")
    if not (spread[used] > 0).all():
        raise InputError("variance: some bins' are not positive; set their mask to false")
    if used.any() and np.all(values[used] > 5 * np.sqrt(spread[used])):
        raise InputError("flux: it is far above zero in every bin; subtract the baseline of 1 first")
    return np.where(used, -values, 0.0), used / np.where(used, spread, 1.0)


def _filter(whitening_filter: ArrayLike, origin: int | None) -> tuple[Floats, int]:
    taps = _row("whitening_filter", whitening_filter)
    if not (np.isfinite(taps).all() and taps.any()):
        raise InputError("whitening_filter: give its finite response in time, or [1] for none")
    if origin is None:
        origin = len(taps) // 2
        # Guessing wrongly would shift the transit without a sign, so the guess must be the filter's peak.
        if abs(taps[origin]) < 0.999 * np.abs(taps).max():
            raise InputError(
                "whitening_filter: its largest tap is not the middle one; give filter_origin, the index of "
                "the tap at zero lag (0 for a causal filter), or centre an FFT's output with fftshift"
            )
    if not 0 <= origin < len(taps):
        raise InputError(f"filter_origin: {origin} is not an index of the filter's {len(taps)} taps")
    return taps, origin


def _smearing(centres: Floats, width: float, exposure: float, step: float, size: int) -> Floats:
    """(bins, size): the mean over exposures whose own centres are spread evenly through each bin."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    total = np.zeros((len(centres), size))
    # The two boxes commute; integrating the wider one exactly leaves the smoother integrand.
    narrow, wide = sorted((width, exposure))
    for node, weight in zip(nodes, weights, strict=True):
        middle = centres + node * narrow / 2
        total += (
            weight / 2 * averaging_matrix(-step * size / 2, step, size, middle - wide / 2, middle + wide / 2)
        )
    return total
