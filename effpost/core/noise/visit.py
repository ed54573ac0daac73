"""One night or visit, whose noise, baseline and regressors can only be fitted together with its transit."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from effpost.core.arrays import Bools, Floats
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.noise.chunks import Cadences, Chunks
from effpost.core.noise.covariance import LinearTerms
from effpost.core.noise.gaussian_process import ProcessCovariance
from effpost.core.noise.grids import Series, middle
from effpost.core.noise.outliers import spoilt_rows
from effpost.core.noise.part import NoisePart
from effpost.core.noise.regressors import columns_of
from effpost.core.noise.scatter import white_scatter
from effpost.core.noise.systematics import BROAD, relative_to
from effpost.core.noise.visit_transit import transit_columns

_ROUNDS = 3
# The red noise's prior. Its timescale is log-uniform from a few cadences to the visit's length. Its amplitude
# is log-uniform in units of the white noise of one transit, from too small to matter to far above it.
_TIMESCALES = 5
_SHORTEST_CADENCES = 2.0
_AMPLITUDES = np.geomspace(0.3, 300, 16)
# Once the evidence is this far below its peak, in ln, still larger amplitudes are not tried.
_HOPELESS = 12.0
# The white variance may change through a night by about this much, in ln, beyond what the errors say.
_WHITE_CHANGE = 0.4
# With fewer cadences in a transit, the fitted one cannot vouch for a single cadence.
_RESOLVED = 10
# With fewer cadences to spare, the residuals say nothing, and the cautious first guess at the noise stays.
_FEWEST_FREE = 8


def fit_visit(series: Series, ephemeris: Ephemeris, half_width: float) -> NoisePart:
    """White and red noise, a straight baseline and the regressors, all measured beneath a free transit.

    A few hundred cadences leave the red noise uncertain, and its best fit is often none at all. So the
    covariance is its mean over the posterior, which gives any linear estimate its whole variance.
    """
    from celerite2 import terms

    time, raw, duration = series.time, series.deficit, ephemeris.duration / 24
    cadences = Cadences(time, series.exposure, raw, series.usable, *ephemeris.phase(time))
    spacing = middle(np.diff(time))
    clock = 2 * (time - time[0]) / np.ptp(time) - 1
    baseline = np.column_stack(
        [np.ones(len(time)), clock, *columns_of(series.regressors, time, series.usable).values()]
    )
    broad = BROAD**2 * np.mean(raw[series.usable] ** 2)
    errors = np.ones(len(time)) if series.error is None else (series.error / middle(series.error)) ** 2
    white = errors * (white_scatter(raw[series.usable]) or raw.std()) ** 2
    term = terms.RealTerm(a=middle(white) / 2, c=5 / duration)

    def covariance(columns: Floats, observed: Bools) -> LinearTerms:
        inner = ProcessCovariance(term, time, white, observed)
        return LinearTerms(inner, columns, np.full(columns.shape[1], broad))

    for _ in range(_ROUNDS):
        precision = covariance(baseline, cadences.observed).solve(np.eye(len(time)))
        whiten = np.linalg.cholesky(precision + 1e-8 / white.min() * np.eye(len(time))).T
        transit = transit_columns(cadences, whiten, half_width, duration)
        columns = np.hstack([baseline, transit])
        observed = series.usable.copy()
        for _ in range(6):
            judge = covariance(columns, observed)
            fitted = judge.coefficients(cadences.deficit)
            residual = cadences.deficit - columns @ fitted
            shown = replace(
                cadences, observed=observed, deficit=residual if duration > _RESOLVED * spacing else raw
            )
            one = Chunks(np.array([0, len(time)]), (judge,))
            spoilt = spoilt_rows(shown, one, cadences.deficit, cadences.near(2 * half_width), duration)
            if not spoilt.any():
                break
            observed = observed & ~spoilt
        deficit = relative_to(raw, baseline @ fitted[: baseline.shape[1]])
        cadences = replace(cadences, deficit=deficit, observed=observed)
        if observed.sum() - columns.shape[1] < _FEWEST_FREE:
            break
        weights = errors * _white_change(clock, residual / np.sqrt(errors), observed)
        unit = np.sqrt(middle(weights) * spacing / duration)
        term, scale = _mean_process(
            time[observed], deficit[observed], weights[observed], columns[observed], unit
        )
        white = scale * weights
    return NoisePart(cadences, Chunks(np.array([0, len(time)]), (covariance(baseline, observed),)))


def _white_change(clock: Floats, residual: Floats, observed: Bools) -> Floats:
    """A smooth factor on the white variance, as when a star sets. `clock` runs from −1 to 1."""
    basis = np.polynomial.legendre.legvander(clock, 2)
    # Neighbouring differences share a cadence, so each counts as two thirds of a measurement.
    x, power, share = basis[observed][1:], np.diff(residual[observed]) ** 2, 2 / 3
    power = power / (power.mean() or 1.0)
    prior, c = np.array([0.0, 1.0, 1.0]) / _WHITE_CHANGE**2, np.zeros(3)
    for _ in range(8):
        gradient = share / 2 * (power * np.exp(-x @ c) - 1) @ x - prior * c
        c += np.clip(np.linalg.solve(share / 2 * x.T @ x + np.diag(prior), gradient), -1, 1)
    return np.exp(basis @ c)


def _mean_process(
    time: Floats, deficit: Floats, weights: Floats, columns: Floats, unit: float
) -> tuple[Any, float]:
    """The posterior means of the red kernel and of the factor on the white variances `weights`.

    The red noise is rough or smooth with equal odds. The `columns` and the factor are marginalised.
    """
    from celerite2 import GaussianProcess, terms

    basis, size, _ = np.linalg.svd(columns, full_matrices=False)
    basis = basis[:, size > 1e-6 * size[0]]
    # Taking out their plain fit changes nothing but the rounding errors.
    both = np.column_stack([basis, deficit - basis @ (deficit @ basis)])
    freedom = len(time) - basis.shape[1]
    timescales = np.geomspace(_SHORTEST_CADENCES * middle(np.diff(time)), np.ptp(time), _TIMESCALES)

    def kernel(k: int, variance: float) -> Any:
        timescale = timescales[k // 2]
        if k % 2:
            return terms.SHOTerm(sigma=np.sqrt(variance), rho=2 * np.pi * timescale, Q=2**-0.5)
        return terms.RealTerm(a=variance, c=1 / timescale)

    variances = (unit * _AMPLITUDES) ** 2
    evidence, scale = (
        np.full((2 * _TIMESCALES, len(variances)), -np.inf),
        np.zeros((2 * _TIMESCALES, len(variances))),
    )
    for k in range(len(evidence)):
        for i, variance in enumerate(variances):
            process = GaussianProcess(kernel(k, variance), t=time - time[0], diag=weights)
            products = both.T @ process.apply_inverse(both)
            inner, match = products[:-1, :-1], products[:-1, -1]
            misfit = max(products[-1, -1] - match @ np.linalg.solve(inner, match), 1e-30)
            # The likelihood of zeros is the determinant's part of it.
            volume = process.log_likelihood(np.zeros(len(time))) - np.linalg.slogdet(inner)[1] / 2
            evidence[k, i], scale[k, i] = volume - freedom / 2 * np.log(misfit), misfit / (freedom - 2)
            if evidence[k, i] < evidence[k].max() - _HOPELESS:
                break
    chance = np.exp(evidence - evidence.max())
    power = chance * scale / chance.sum()
    red = power @ variances
    return terms.TermSum(
        *(kernel(k, red[k]) for k in np.flatnonzero(red > 1e-6 * red.max()).tolist())
    ), float(power.sum())
