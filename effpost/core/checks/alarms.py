"""When a check of a fit has failed badly enough to warn."""

from __future__ import annotations

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.checks.individual import IndividualTransits
from effpost.core.checks.profile import Profile
from effpost.core.special import chdtrc
from effpost.core.warnings import CodedWarning

# Each test's false-alarm probability under Gaussian noise. Real noise has heavier tails, so it is set low.
FALSE_ALARM = 1e-4
FEWEST_TRANSITS = 3  # Kepler's own rule for a candidate
SCATTER_TOLERANCE = 1.12  # the null scatter of quiet real stars reaches this; see docs/validation.md
TIMING_FREEDOM = 1.5  # a faint transit can settle on a bump in the noise, which gains more than one degree
HARMLESS_SHIFT = 0.005  # of the duration; it smears no ingress of a planet above ror = 0.005
DEPTH_FLOOR = 0.03  # crowding corrections differ by this much between segments, which is no cause for alarm
STRAY_MARGIN = 10  # on the false-alarm probability of the worst transit, whose tail is the least Gaussian
HARMLESS_MISFIT = 0.01  # of the signal; detectable at very high SNR, but too small to matter


def few_transits(count: int) -> CodedWarning | None:
    """Warn if one event could be the whole signal."""
    if count >= FEWEST_TRANSITS:
        return None
    return CodedWarning(
        "checks",
        "few_transits",
        f"Only {count} transit{' has' if count == 1 else 's have'} data, so one instrumental event could "
        "make or distort the signal. Look at the light curve there.",
    )


def noise_misfit(scatter: float, count: int, trusted: bool) -> CodedWarning | None:
    """Warn on the `scatter` of `count` null statistics. `trusted` noise was taken from the file."""
    allowed = np.log(SCATTER_TOLERANCE) + 3 / np.sqrt(2 * max(count, 1))
    if not abs(np.log(max(scatter, 1e-9))) > allowed:
        return None
    advice = "Use --noise red." if trusted else "Look for variability or unlisted planets."
    return CodedWarning(
        "checks",
        "noise_model_misfit",
        f"The noise model does not hold: away from the transits the matched filter scatters by {scatter:.2f} "
        f"instead of 1, so the error bars are too {'small' if scatter > 1 else 'large'}. {advice}",
    )


def shifted_transits(
    each: IndividualTransits, profile: Profile, excess: float, measured_times: bool
) -> CodedWarning | None:
    """Warn if transits are off their times. Here and below, `excess` multiplies the noise's variance."""
    timed = np.isfinite(each.timing)
    if timed.sum() < 2:
        return None
    shift, gain = each.timing[timed], each.timing_gain[timed] / excess
    unlikely = chdtrc(TIMING_FREEDOM * len(gain), gain.sum()) < FALSE_ALARM
    spread = np.sqrt(max(gain.sum(), 0) / np.sum((each.timing_error[timed]) ** -2.0))
    if not (unlikely and max(spread, np.median(np.abs(shift))) > HARMLESS_SHIFT * profile.duration):
        return None
    advice = "Check --transit-times." if measured_times else "Check the period, or give --transit-times."
    return CodedWarning(
        "checks",
        "timing_variations",
        f"Single transits are shifted from the ephemeris, by {1440 * np.sqrt(np.mean(shift**2)):.1f} min "
        f"rms. That smears the fold and biases the radius ratio and impact parameter. {advice}",
    )


def varying_depths(each: IndividualTransits, profile: Profile, excess: float) -> CodedWarning | None:
    """Warn if the depths scatter, or one stands out."""
    if len(each.depth) < 2:
        return None
    weight = _weights(each, profile, excess)
    misfit = weight * (each.depth - np.average(each.depth, weights=weight)) ** 2
    stray = STRAY_MARGIN * len(misfit) * chdtrc(1, misfit.max())
    if min(chdtrc(len(misfit) - 1, misfit.sum()), stray) > FALSE_ALARM:
        return None
    return CodedWarning(
        "checks",
        "depth_variations",
        f"The depth differs between transits (χ² = {misfit.sum():.0f} for {len(misfit)} of them; number "
        f"{each.number[misfit.argmax()]} stands out most). Look for a blend, spots, a wrong period or an "
        "instrumental event.",
    )


def odd_against_even(each: IndividualTransits, profile: Profile, excess: float) -> CodedWarning | None:
    """Warn if the depth alternates."""
    parity = each.number % 2
    if np.bincount(parity, minlength=2).min() < 2:
        return None
    weight = _weights(each, profile, excess)
    total = np.bincount(parity, weight)
    even, odd = means = np.bincount(parity, weight * each.depth) / total
    # One stray transit also moves its parity's mean, so the scatter within each parity counts as noise.
    within = max(float(weight @ (each.depth - means[parity]) ** 2) / (len(parity) - 2), 1.0)
    if chdtrc(1, (odd - even) ** 2 / np.sum(within / total)) > FALSE_ALARM:
        return None
    return CodedWarning(
        "checks",
        "odd_even_depths",
        f"Odd and even transits differ in depth ({1e6 * odd:.0f} and {1e6 * even:.0f} ppm). "
        "This may be an eclipsing binary, or a planet at twice the period.",
    )


def poor_fit(chi_square: float, freedom: int, snr_squared: float) -> CodedWarning | None:
    """Warn if the folded residuals are not noise."""
    harmless = chi_square - freedom < HARMLESS_MISFIT**2 * snr_squared
    if freedom < 1 or chdtrc(freedom, chi_square) > FALSE_ALARM or harmless:
        return None
    return CodedWarning(
        "checks",
        "poor_fit",
        f"The transit model fits poorly (χ² = {chi_square:.0f} for {freedom} degrees of freedom). "
        "Look at the residuals, and check the ephemeris and the limb darkening.",
    )


def _weights(each: IndividualTransits, profile: Profile, excess: float) -> Floats:
    return 1 / (excess * each.depth_error**2 + (DEPTH_FLOOR * profile.depth) ** 2)
