"""The brute-force reference against batman, dense linear algebra, the prior and independent posteriors."""

import json
import math
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from batman._quadratic_ld import _quadratic_ld

from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.inputs.star import Star
from effpost.validation.calibration.experiment import Experiment
from effpost.validation.reference.occultation import blocked
from effpost.validation.reference.posterior import brute_force
from effpost.validation.reference.unfolded import Unfolded
from effpost.validation.simulator.background import GaussianBackground
from effpost.validation.simulator.population import Population
from effpost.validation.simulator.schedule import KEPLER_CADENCE, kepler, tess
from effpost.validation.simulator.simulate import simulate, simulate_from_prior, transit_deficit
from effpost.validation.simulator.spectrum import Spectrum
from effpost.validation.simulator.timing import Timing

LEVELS = np.array([0.025, 0.16, 0.5, 0.84, 0.975])


def at_truth(run):
    values = asdict(run.truth) | {
        "shift": run.truth.epoch - run.ephemeris.epoch,
        "omega": math.radians(run.truth.omega),
    }
    return {name: np.array([value]) for name, value in values.items()}


@pytest.mark.parametrize("ror", [0.01, 0.1, 0.3, 0.7])
def test_the_occultation_is_batmans(ror):
    # batman is a tenth of the depth off at z = ror exactly, and can be NaN at z = 1 − ror.
    z = np.r_[np.linspace(0, 1.01 + ror, 997), ror + 1e-7, 1 - ror - 1e-7, 1, 1 + ror]
    ours = blocked(z[None], np.array([ror]), np.array([0.5]), np.array([0.2]))[0]
    assert ours == pytest.approx(1 - _quadratic_ld(z, ror, 0.5, 0.2, 1), abs=3e-8 + 1e-5 * ror**2)


@pytest.mark.parametrize(("schedule", "period"), [(kepler(3), 20.0), (tess(), 2.0)])
def test_the_two_orbit_codes_agree_at_snr_1000(schedule, period):
    rng = np.random.default_rng(0)
    population = Population(
        ror_range=(0.01, 0.3), ror_prior="uniform", allow_grazing=True, dilution=(0.3, 0.1)
    )
    background = GaussianBackground(schedule, Spectrum.stated(schedule.cadence, 1e-4))
    for _ in range(60):
        run = simulate_from_prior(rng, population, background, period, Timing(scatter=0.2))
        signal = transit_deficit(run.truth, run.ephemeris, background)
        error = np.full(len(signal), np.linalg.norm(signal) / 1000)
        exact = LightCurve(schedule.time, 1 - signal, error, exposure=schedule.cadence, flux_unit="relative")
        mismatch = 1000**2 - 2 * Unfolded(exact, run.ephemeris, 1.0)(at_truth(run))[0]
        assert abs(mismatch) < 0.1  # χ² between the two models


def test_red_noise_is_the_dense_covariance():
    spectrum = Spectrum.stated(KEPLER_CADENCE, 3e-4, 4e-4)
    background = GaussianBackground(kepler(1), spectrum)
    run = simulate_from_prior(np.random.default_rng(1), Population(), background, 9.0)
    signal, tick = transit_deficit(run.truth, run.ephemeris, background), kepler(1).tick
    weighted = np.linalg.solve(spectrum.autocovariance[np.abs(tick[:, None] - tick)], signal)
    expected = weighted @ (1 - run.curve.flux - signal / 2)
    assert Unfolded(run.curve, run.ephemeris, 1.0, spectrum)(at_truth(run)) == pytest.approx(
        expected, abs=0.02
    )
    assert run.truth.snr == pytest.approx(math.sqrt(weighted @ signal), rel=0.03)


@pytest.mark.parametrize(
    "options",
    [
        {"ror_range": (0.01, 0.5), "ror_prior": "log-uniform", "allow_grazing": True, "dilution": (0.3, 0.1)},
        {"eccentricity": "beta"},
    ],
)
def test_worthless_data_give_back_the_prior(options):
    population = Population(**options)
    run = simulate(period=8.0, segments=1, snr=100)  # a high SNR turns on the curved coordinates
    blind = LightCurve(run.curve.time, np.ones(len(run.curve.time)), 1e4, flux_unit="relative")
    reference = brute_force(blind, run.ephemeris, population, truth=run.truth, n_eff=10000)
    assert reference.ln_evidence == pytest.approx(0, abs=0.03)
    for name, values in population.transiting(np.random.default_rng(0), 8.0, 20000).items():
        assert reference.cdf(name, np.quantile(values, LEVELS)) == pytest.approx(LEVELS, abs=0.02), name


def test_pinning_everything_leaves_the_matched_filters_width():
    run = simulate(snr=25)
    pinned = ("orbit", "limb_darkening", "epoch")
    low, middle, high = brute_force(*run[:2], Population(), truth=run.truth, pinned=pinned).quantile(
        "ror", LEVELS[1:4]
    )
    assert (high - low) / 2 / middle == pytest.approx(0.5 / 25 * (run.truth.ror / middle) ** 2, rel=0.04)


@pytest.mark.parametrize("case", [0, 7, 8, 17])
def test_the_shared_posteriors_are_reproduced(data, case):
    given = json.loads((data / f"reference/white-{case}.json").read_text())
    table = pd.read_csv(data / f"reference/white-{case}.csv.gz")
    curve = LightCurve(table.time, table.flux, table.flux_err, segment=table.quarter, flux_unit="relative")
    ephemeris = Ephemeris(period=given["period"], epoch=given["epoch"], duration=given["duration_hours"])
    ours, theirs = brute_force(curve, ephemeris, Population(ror_range=(0, 0.2))), given["reference"]
    error = np.sqrt(LEVELS * (1 - LEVELS) * (1 / ours.n_eff + 1 / theirs["n_eff"]))
    for name in ("ror", "impact", "radius_earth"):
        found = ours.cdf(name, np.interp(LEVELS, theirs["levels"], theirs[name]))
        assert np.all(np.abs(found - LEVELS) < 4 * error), name
    assert ours.ln_evidence == pytest.approx(theirs["ln_evidence"], abs=0.05)


def test_a_faint_transit_shorter_than_an_exposure_is_not_blurred():
    """Durations of many hours stay possible here, and must not set the size of the cells."""
    star = Star(density=(1.4, 0.1), teff=(5200, 100), source="simulated")
    row = Experiment(population=Population(star=star), references=23, seed=7)(22)
    assert row["snr"] < 5
    found = [row[f"reference_level_{name}"] for name in ("q16", "q50", "q84")]
    assert found == pytest.approx(LEVELS[1:4], abs=0.03)
