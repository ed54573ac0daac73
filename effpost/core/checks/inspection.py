"""What a careful astronomer would look at after a fit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from effpost.core.arrays import Floats, Ints
from effpost.core.checks import alarms
from effpost.core.checks.individual import measure_each
from effpost.core.checks.null import null_statistics
from effpost.core.checks.profile import Profile
from effpost.core.checks.residuals import binned_points, shape_misfit
from effpost.core.errors import InputError
from effpost.core.fold.blocks import Blocks
from effpost.core.fold.folded import FoldedTransit
from effpost.core.warnings import CodedWarning, coded

_FEWEST_TRIALS = 20  # fewer do not fix the null scatter to 15%


@dataclass(frozen=True, eq=False)
class Inspection:
    """Checks of a fit. Depths and deficits are in relative flux, times in days.

    Attributes
    ----------
    transit_count : int
        Transits with data.
    null_scatter : float
        Root mean square of the matched-filter statistic of one such transit, placed at `null_count` times
        away from the real ones. It is 1 if the noise model holds, and NaN if there is too little room.
    null_count : int
    number, time : (transit_count,) array
        Each transit's number and predicted mid-time.
    depth, depth_error : (transit_count,) array
        Each transit's own depth, at the model's shape and time.
    timing, timing_error : (transit_count,) array
        How much later than the model each transit is. NaN for one too faint to be timed alone.
    chi_square, degrees_of_freedom
        Misfit of the folded transit's shape.
    phase, deficit, deficit_error, deficit_model : (bins,) array
        The folded data for a figure, with the correlated noise removed given the model, and the model
        averaged over the same exposures. The phase counts from the given epoch.
    warnings : tuple of str
    """

    transit_count: int
    null_scatter: float
    null_count: int
    number: Ints
    time: Floats
    depth: Floats
    depth_error: Floats
    timing: Floats
    timing_error: Floats
    chi_square: float
    degrees_of_freedom: int
    phase: Floats
    deficit: Floats
    deficit_error: Floats
    deficit_model: Floats
    warnings: tuple[CodedWarning, ...]


def inspect_transits(blocks: Blocks, folded: FoldedTransit, model: Floats) -> Inspection:
    """Check the noise model, the single transits and the shape of a fit.

    Parameters
    ----------
    blocks : Blocks
    folded : FoldedTransit
        The sum of `blocks`.
    model : (n,) array
        The best-fit deficit in the cells of `folded`. If it is zero, the given duration stands in for its
        shape.
    """
    model = np.asarray(model, float)
    if model.shape != folded.y.shape or not np.isfinite(model).all():
        raise InputError(f"model: give one finite deficit for each of the fold's {len(folded.y)} cells")
    return inspect_residuals(blocks.less(model, folded.step), folded, model)


def inspect_residuals(residuals: Blocks, folded: FoldedTransit, model: Floats) -> Inspection:
    """`inspect_transits`, from the blocks `less` the model."""
    ephemeris = residuals.ephemeris
    profile = Profile.of(model, folded.step, ephemeris.duration / 24)
    residuals = residuals.cut(half_width=folded.half_width)

    null = null_statistics(residuals, profile)
    scatter = float(np.sqrt(np.mean(null**2))) if len(null) >= _FEWEST_TRIALS else float("nan")
    each = measure_each(residuals, profile, max(profile.duration, ephemeris.epoch_window))
    chi_square, freedom = shape_misfit(folded, model, profile)
    # Noise that the model underrates would otherwise set off every other test too.
    excess = scatter**2 if scatter > 1 else 1.0
    warnings = (
        alarms.few_transits(len(each.number)),
        alarms.noise_misfit(scatter, len(null), residuals.noise == "white"),
        # A transit that is off its time also looks shallow, so depths mean nothing until the times are right.
        alarms.shifted_transits(each, profile, excess, bool(ephemeris.transit_times))
        or alarms.odd_against_even(each, profile, excess)
        or alarms.varying_depths(each, profile, excess),
        alarms.poor_fit(chi_square / excess, freedom, float(model @ folded.M @ model)),
    )
    return Inspection(
        len(each.number),
        scatter,
        len(null),
        each.number,
        each.midtime,
        each.depth,
        each.depth_error,
        each.timing,
        each.timing_error,
        chi_square,
        freedom,
        *binned_points(residuals, profile),
        coded(warnings),
    )
