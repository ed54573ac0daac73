"""Fit a planet whose duration was not given: take the star's, and then the one that the data show."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from effpost.core.fitting.checking import fit_and_check
from effpost.core.fitting.preparation import Prepared
from effpost.core.fitting.result import Result
from effpost.core.fitting.settings import Settings
from effpost.core.inputs.ephemeris import Ephemeris, GuessedHours, central_hours
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.inputs.star import Star
from effpost.core.sampling import Progress

# A duration within this factor of the true one is as good as a catalogue's. Further off, it misleads the
# noise model, which tells bad points from transits by their length.
CLOSE_ENOUGH = 1.5
# A sibling's transits are not measured, so its mask is as long as those of most eccentric orbits.
SIBLING_MARGIN = 1.3


def fit_any_duration(
    curve: LightCurve,
    ephemeris: Ephemeris,
    star: Star,
    siblings: Sequence[Ephemeris],
    settings: Settings,
    progress: Progress | None = None,
) -> tuple[Result, Prepared]:
    """`fit_and_check`, for ephemerides with or without a duration."""
    siblings = [_around(star, sibling, SIBLING_MARGIN) for sibling in siblings]
    guessed = isinstance(ephemeris.duration, GuessedHours)
    if guessed:
        ephemeris = _around(star, settings.timing(ephemeris)[0])
    first, prepared = fit_and_check(curve, ephemeris, star, siblings, settings, progress)
    if not guessed or first.upper_limit is not None:
        return first, prepared
    # The duration also sets the epoch's window, which must still hold the transit that was found.
    farthest = 24 * float(abs(first.marginal("mid_transit_offset").quantile([0.002, 0.998])).max())
    hours = max(first.marginal("total_duration_hours").median, min(2 * farthest, ephemeris.duration))
    if 1 / CLOSE_ENOUGH < hours / ephemeris.duration < CLOSE_ENOUGH:
        return first, prepared
    measured = replace(ephemeris, duration=GuessedHours.at_most(hours, ephemeris.period_bounds[0]))
    result, prepared = fit_and_check(curve, measured, star, siblings, settings, progress)
    seconds = {name: value + first.seconds[name] for name, value in result.seconds.items()}
    totals = replace(
        result, seconds=seconds, n_eval=result.n_eval + first.n_eval, inputs_hash=first.inputs_hash
    )
    return totals, prepared


def _around(star: Star, planet: Ephemeris, margin: float = 1.0) -> Ephemeris:
    """The planet, with a central transit of this star in place of a missing duration."""
    if not isinstance(planet.duration, GuessedHours):
        return planet
    hours = margin * central_hours(planet.period, star.typical_density)
    return replace(planet, duration=GuessedHours.at_most(hours, planet.period_bounds[0]))
