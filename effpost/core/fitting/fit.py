"""The whole fit in one call."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from effpost.core import clock
from effpost.core.errors import InputError
from effpost.core.fingerprint import fingerprint
from effpost.core.fitting.budget import infer_within_budget
from effpost.core.fitting.duration import fit_any_duration
from effpost.core.fitting.result import Result
from effpost.core.fitting.settings import Settings
from effpost.core.fitting.vetted import vetted
from effpost.core.fold.folded import FoldedTransit
from effpost.core.inputs.ephemeris import NO_PERIOD, Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.inputs.period_search import as_ephemeris
from effpost.core.inputs.star import Star
from effpost.core.posterior.effective import EffectiveLikelihood
from effpost.core.sampling import Progress


def fit(
    curve: LightCurve,
    ephemeris: Ephemeris,
    star: Star,
    *,
    siblings: Sequence[Ephemeris] = (),
    progress: Progress | None = None,
    **settings: Any,
) -> Result:
    """The posterior of a transiting planet's radius ratio.

    Parameters
    ----------
    curve : LightCurve
    ephemeris : Ephemeris
        Or what a period search of `curve` returned: astropy's or lightkurve's box least squares, or
        transitleastsquares. Its best peak is fitted, with a free period and epoch.
    star : Star
    siblings : sequence of Ephemeris
        The star's other planets, whose transits are masked.
    progress : callable, optional
        Called with the number of points that the backend has evaluated.

    Other Parameters
    ----------------
    backend : {"importance", "grid", "emcee", "dynesty"}
    noise : {"red", "white"}
        "red" estimates the noise. "white" trusts the data: baseline 1, errors as given, nothing clipped.
    ror_range : (float, float), optional
        Bounds of the prior on ror. By default from 0 to 0.2, or to four times the signal if that is more.
    ror_prior : {"flat-area", "uniform", "log-uniform"} or callable
        A function takes an array of ror and returns its unnormalised density.
    radius_prior : the same, optional
        A prior on the radius in Earth radii, in place of `ror_prior`.
    eccentricity : str or callable
        "uniform", "circular", "beta", "beta:A,B", "rayleigh:SIGMA", or the density of an array of e.
    allow_grazing : bool
        Extend the prior from b < 1 to b < 1 + ror.
    dilution : measurement, or mapping of band to measurement, optional
        The fraction of the given flux that is not the host's. Its error is marginalised. In a mapping, ``""``
        stands for the other bands.
    limb_darkening : (float, float), or mapping of band to those, optional
        The centre of its prior, in place of the star's.
    timing_scatter : "auto", "fit" or float
        The standard deviation of each transit's own offset, in minutes. "auto" fits it only where the data
        ask for it; 0 is a linear ephemeris.
    exact_period : bool
        Ignore the ephemeris's period error.
    period_range : (float, float), optional
        Days, in place of the ephemeris's period.
    limb_darkening_table : optional
        From `read_limb_darkening_table`, in place of the shipped fit.
    linear : bool
        Skip the exact correction.
    n_eff : float, optional
        The effective sample size to reach.
    precision : float, optional
        Stop when the Monte Carlo errors of ror's 16, 50 and 84% quantiles are this fraction of its width.
    backend_options : dict, optional
    seed : int

    Returns
    -------
    Result

    Raises
    ------
    InputError
        For any bad input, naming the cause and the fix.
    """
    chosen = Settings.of(settings)
    ephemeris, *siblings = checked_planets(curve, ephemeris, star, siblings)
    chosen.load_backend()
    return fit_any_duration(curve, ephemeris, star, siblings, chosen, progress)[0]


def fit_folded(
    folded: FoldedTransit,
    star: Star,
    *,
    mission: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Result:
    """`fit` for data that are already folded: by `fold`, by `fold_whitened`, or in an earlier result.

    Parameters
    ----------
    folded : FoldedTransit
    star : Star
    mission : str, optional
        The bandpass that sets the limb darkening. By default the fold's.
    progress, **settings
        As for `fit`; `noise` and those of the ephemeris have no effect, being part of the fold.

    Returns
    -------
    Result
        It has no `inspection`, which needs the light curve.
    """
    chosen = Settings.of(settings)
    chosen.load_backend()
    started = clock.wall()
    likelihood = EffectiveLikelihood(folded, chosen.prior(star, folded.period, mission or folded.bandpass))
    result = infer_within_budget(likelihood, chosen, progress)
    seconds = {**result.seconds, "inference": clock.wall() - started}
    return vetted(replace(result, seconds=seconds, inputs_hash=fingerprint(folded, star)), likelihood.prior)


def checked_planets(
    curve: object, ephemeris: object, star: object, siblings: Sequence[object]
) -> list[Ephemeris]:
    """The target's ephemeris and then the siblings'. An argument of the wrong kind is named, with its fix."""
    if not isinstance(curve, LightCurve):
        raise InputError(
            "curve must be a LightCurve; use effpost.read_light_curve(...) or effpost.LightCurve(...)"
        )
    if ephemeris is None:
        raise InputError(f"there is no ephemeris. {NO_PERIOD}")
    planets = [as_ephemeris(planet, curve) for planet in (ephemeris, *siblings)]
    if not all(isinstance(planet, Ephemeris) for planet in planets):
        raise InputError(
            "ephemeris and each sibling must be an effpost.Ephemeris(period=, epoch=), or a search's result"
        )
    if not isinstance(star, Star):
        raise InputError("star must be an effpost.Star(radius=, mass=, teff=)")
    return planets
