"""What the fitted population says of each candidate and each cell, and the warnings that follow."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, xlogy

from effpost.core.arrays import Floats
from effpost.core.warnings import CodedWarning
from effpost.population.bins import BinFit
from effpost.population.cells import Cells
from effpost.population.completeness import ROUNDING, Completeness
from effpost.population.selection import some_names
from effpost.population.smooth import SmoothFit

MAP_DRAWS = 256
TEST_BINS, LEAST_P_VALUE = 5, 1e-4  # in each direction, for the test of the model against the counts
MOST_VARIANCE = 0.8  # of ln L; at one, the Monte Carlo noise is as large as the posterior's own structure
MOST_UNCOVERED = 0.01  # share of the domain's candidates that may as well lie beyond the completeness's radii
NEAR_EDGE, MANY_AT_EDGE = (
    0.1,
    10,
)  # this many medians this near an edge in ln R, and none beyond, suggest a cut


@dataclass(frozen=True, eq=False, kw_only=True)
class Diagnostics:
    """The population on the `Cells`.

    Attributes
    ----------
    density : (periods, radii) array
        The posterior's geometric mean of Γ.
    rate_by_radius : (draws, radii) array
        df/dlnR over the domain's periods.
    expected_by_radius, expected_by_period : (draws, radii) and (draws, periods) arrays
        Detections; the second counts those in the domain only.
    membership : (candidates, radii) array
        The chance that each candidate is a planet in each cell.
    n_eff : (candidates,) array
        Kish's size of each candidate's draws under the population; infinite without draws.
    variance : float
        The Monte Carlo variance of ln L.
    """

    density: Floats
    rate_by_radius: Floats
    expected_by_radius: Floats
    expected_by_period: Floats
    membership: Floats
    n_eff: Floats
    variance: float


def diagnose(fit: SmoothFit | BinFit, cells: Cells) -> Diagnostics:
    """Evaluate a fit on the cells."""
    points, ln_typical = fit.chain.points, np.zeros(cells.area.shape)
    rate, by_radius, by_period = [], [], []
    for point in points[:: len(points) // MAP_DRAWS]:
        density = fit.density(point[None], cells.period)[0]
        expected = density * cells.exposure
        ln_typical += np.log(np.maximum(density, 1e-100)) / MAP_DRAWS
        rate.append(np.diff(np.log(cells.period_edges)) @ density)
        by_radius.append(expected.sum(axis=0))
        by_period.append(expected[:, cells.inside].sum(axis=1))
    local = np.exp(ln_typical)[cells.period_cell]
    fits = cells.likelihood * local
    total = fits.sum(axis=1)
    inverse_size = np.einsum("ij,ij,ij->i", cells.variance, local, local) / total**2
    excess = np.maximum(inverse_size - 1 / cells.draw_count, 0) / (1 - 1 / cells.draw_count)
    return Diagnostics(
        density=np.exp(ln_typical),
        rate_by_radius=np.array(rate),
        expected_by_radius=np.array(by_radius),
        expected_by_period=np.array(by_period),
        membership=fits * (cells.reliability / total)[:, None],
        n_eff=np.divide(1, inverse_size, out=np.full(len(total), np.inf), where=inverse_size > 0),
        variance=float(cells.reliability**2 @ excess),
    )


def misfit(found: Diagnostics, cells: Cells) -> Iterator[CodedWarning]:
    """A warning if a smooth model does not predict the counts in coarse bins of the domain.

    Radius errors pull the counts towards the model, so the Poisson deviance errs on the side of silence.
    """
    observed = np.zeros(cells.area.shape)
    np.add.at(observed, cells.period_cell, found.membership)
    counts = np.array([observed, found.density * cells.exposure])[:, :, cells.inside]
    for axis in (1, 2):
        counts = np.add.reduceat(counts, np.arange(TEST_BINS) * counts.shape[axis] // TEST_BINS, axis)
    seen, predicted = counts[0], counts[1] + 1e-9
    deviance = 2 * (xlogy(seen, seen / predicted) - seen + predicted).sum()
    if chdtrc(seen.size, deviance) < LEAST_P_VALUE:
        yield CodedWarning(
            "population",
            "population_misfit",
            f"The model does not describe the candidates (deviance {deviance:.0f} in {seen.size} bins), so "
            "its rate may be far off where the completeness is low; narrow the domain, or use --model bins.",
        )


def cautions(found: Diagnostics, cells: Cells, completeness: Completeness) -> Iterator[CodedWarning]:
    """The warnings that need the fitted population."""
    if found.variance > MOST_VARIANCE:
        worst = int(np.argmin(found.n_eff))
        yield CodedWarning(
            "population",
            "likelihood_variance",
            f"The Monte Carlo variance of ln L is {found.variance:.1f}, and should be well below 1. The "
            f"draws of {cells.candidates[worst].name} are worth {found.n_eff[worst]:.0f} under the "
            "population. Give more draws for each target, widen the bins, or fit with a "
            "--ror-prior nearer the population.",
        )
    if not (cells.reliability @ cells.in_domain):
        yield CodedWarning(
            "population",
            "rate_upper_limit",
            "No candidate lies in the domain, so the rate is an upper limit.",
        )
    seen = np.einsum("ij,ij->i", cells.likelihood > 0, cells.completeness[cells.period_cell])
    if unseen := [cells.candidates[n] for n in np.flatnonzero(cells.in_domain & (seen == 0))]:
        yield CodedWarning(
            "population",
            "candidates_undetectable",
            f"The completeness is zero where {len(unseen)} candidates lie ({some_names(unseen)}), so it does "
            "not describe this catalogue; check its units and its survey.",
        )

    inside = found.membership[:, cells.inside].sum(axis=1)
    low, high = completeness.radius[[0, -1]]
    uncovered = (cells.radius < low * (1 - ROUNDING)) | (cells.radius > high * (1 + ROUNDING))
    straddling = inside @ found.membership[:, uncovered].sum(axis=1)
    if straddling > MOST_UNCOVERED * max(inside.sum(), 1):
        yield CodedWarning(
            "population",
            "completeness_extrapolated",
            f"Candidates straddle the domain's edge, but the completeness does not extend beyond {low:g} to "
            f"{high:g} Earth radii, so it is extrapolated there; give a wider grid, or --parent-stars.",
        )
    for edge, outward in zip(cells.radius_range, (-1, 1), strict=True):
        beyond = outward * np.log(cells.median / edge)
        if cells.inside.start and not (beyond > 0).any() and (beyond > -NEAR_EDGE).sum() >= MANY_AT_EDGE:
            yield CodedWarning(
                "population",
                "candidates_cut_at_edge",
                f"No candidate lies beyond {edge:g} Earth radii, though many lie just inside. "
                "If the table was cut on radius, the rate is biased; give the whole catalogue.",
            )
