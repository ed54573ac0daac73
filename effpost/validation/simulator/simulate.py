"""Light curves with a known transit in them."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from effpost.core.arrays import Floats
from effpost.core.errors import InputError
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.inputs.star import Star
from effpost.validation.simulator.background import Background, GaussianBackground, RealBackground
from effpost.validation.simulator.orbit import Orbit
from effpost.validation.simulator.population import SUN, Population
from effpost.validation.simulator.schedule import schedule_of
from effpost.validation.simulator.spectrum import Spectrum
from effpost.validation.simulator.system import System, scaled_axis
from effpost.validation.simulator.timing import PUNCTUAL, Timing


class Simulation(NamedTuple):
    """The three arguments of `effpost.fit`, and the truth."""

    curve: LightCurve
    ephemeris: Ephemeris
    star: Star
    truth: System


def simulate(
    *,
    ror: float = 0.02,
    impact: float = 0.3,
    period: float = 44.2,
    snr: float | None = None,
    white: float = 400e-6,
    red: float = 0.0,
    timescale: float = 3.0,
    eccentricity: float = 0.0,
    omega: float = 90.0,
    dilution: float = 0.0,
    timing_scatter: float = 0.0,
    timing: str = "known",
    period_error: float = 0.0,
    star: Star = SUN,
    mission: str = "Kepler",
    segments: int | None = None,
    into: LightCurve | None = None,
    seed: int = 0,
) -> Simulation:
    """Simulate one chosen planet around the median of `star`.

    Parameters
    ----------
    ror, impact : float
        Radius ratio and impact parameter.
    period : float
        Days.
    snr : float, optional
        Scale the noise to give this matched-filter SNR.
    white, red, timescale : float
        Standard deviations of relative flux in one cadence, and the red noise's correlation time in hours.
    eccentricity, omega : float
        The argument of periastron is in degrees; 90 puts the transit at periastron.
    dilution : float
        Fraction of the flux that is not the host's.
    timing_scatter : float
        Hours. The transits are shifted by this much, rms.
    timing : {"known", "independent", "sinusoidal"}
        Known shifts are random, and the ephemeris lists the true times. It does not tell of the other kinds.
    period_error : float
        Days. The ephemeris has this error, and a period that is off by a draw from its prior.
    star : Star
        By default the Sun, as a catalogue would know it.
    mission : {"Kepler", "TESS"}
        Long cadence, or two minutes.
    segments : int, optional
        Quarters or sectors. By default all 17 quarters, or one sector.
    into : LightCurve, optional
        A real light curve to put the transit into, in place of simulated noise.
    seed : int

    Returns
    -------
    Simulation
        ``(curve, ephemeris, star, truth)``. The ephemeris has the true epoch and duration. `truth` has
        ``ror``, ``radius_earth``, ``impact``, ``period``, ``epoch``, ``eccentricity``, ``omega`` and ``snr``.
    """
    rng = np.random.default_rng(seed)
    schedule = schedule_of(mission, segments)
    background: Background
    if into is None:
        background = GaussianBackground(schedule, Spectrum.stated(schedule.cadence, white, red, timescale))
    else:
        background = RealBackground(into)
    if snr is not None and (into is not None or not snr > 0):
        raise InputError("snr must be positive, and cannot be chosen for a real light curve; change ror")
    if not (0 <= ror < 1 and 0 <= impact < 1 + ror and 0 <= eccentricity < 1 and period > 0):
        raise InputError("a transit needs 0 <= ror < 1, 0 <= impact < 1 + ror, 0 <= e < 1 and a period > 0")

    population = Population(star=star, mission=background.mission)
    u1, u2 = star.limb_darkening or np.median(population.limb_darkening.draw(rng, 2000), axis=0)
    truth = System(
        ror=ror,
        impact=impact,
        period=period,
        epoch=float(background.time[0]) + 0.37 * min(period, float(np.ptp(background.time))),
        axis=scaled_axis(population.median_density, period),
        eccentricity=eccentricity,
        omega=omega,
        u1=float(u1),
        u2=float(u2),
        stellar_radius=star.radius.value if star.radius else math.nan,
        dilution=dilution,
    )
    if truth.axis * (1 - eccentricity) <= 1 or truth.cos_inclination > 1:
        raise InputError("this orbit passes through the star; lengthen the period or lower the eccentricity")
    ephemeris = Ephemeris(period=period, epoch=truth.epoch, duration=24 * Orbit(truth).duration)
    times = Timing(scatter=timing_scatter, kind=timing, period_error=period_error)
    true = times.shifted(rng, ephemeris, background.time)
    stale = times.true_period(rng, times.given(period, truth.epoch, true.duration))
    ephemeris = times.told(times.given(stale, truth.epoch, true.duration), true)
    deficit = transit_deficit(truth, true, background)
    if snr is not None and isinstance(background, GaussianBackground):
        if not deficit.any():
            raise InputError("snr cannot be chosen when no transit is observed; give the noise level instead")
        background = replace(background, spectrum=background.spectrum.scaled(background.snr(deficit) / snr))
    truth = replace(truth, snr=background.snr(deficit))
    return Simulation(background.observe(rng, deficit), ephemeris, star, truth)


def simulate_from_prior(
    rng: np.random.Generator,
    population: Population,
    background: Background,
    period: float,
    timing: Timing = PUNCTUAL,
) -> Simulation:
    """Simulate a planet drawn from `population`, with an ephemeris that says nothing more than its prior.

    `period` is in days. The ephemeris is drawn first, at a random phase and
    with one nominal duration; the true epoch and period then come from its prior.
    """
    time = background.time
    epoch = time[0] + rng.random() * min(period, time[-1] - time[0])
    if timing.period_range:  # a single transit is known because it was seen
        epoch, period = rng.choice(time), math.sqrt(math.prod(timing.period_range))
    given = timing.given(period, epoch, population.nominal_duration(period))
    true = Ephemeris(period=timing.true_period(rng, given), epoch=epoch, duration=given.duration)
    true = timing.shifted(rng, true, time)
    truth = population.draw(rng, true)
    deficit = transit_deficit(truth, true, background)
    truth = replace(truth, snr=background.snr(deficit))
    return Simulation(background.observe(rng, deficit), timing.told(given, true), population.star, truth)


def transit_deficit(truth: System, ephemeris: Ephemeris, background: Background) -> Floats:
    """The missing fraction of the flux at each cadence. The ephemeris supplies only each transit's shift."""
    time = background.time - (truth.epoch - ephemeris.epoch)
    number = np.rint((time - ephemeris.epoch) / truth.period).astype(np.int64)
    phase = time - ephemeris.epoch - truth.period * number
    if ephemeris.transit_times:
        numbers = np.arange(number[0], number[-1] + 1)
        phase -= (ephemeris.midtimes(numbers) - ephemeris.epoch - truth.period * numbers)[number - number[0]]
    return Orbit(truth).observed(phase, background.exposure)
