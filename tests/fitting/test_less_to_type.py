"""A fit without a duration, or with a period search's result for its ephemeris."""

from dataclasses import replace

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import BoxLeastSquares
from fitting.test_reference_cases import BAR, STAR, WHITE, level_errors, load_case

import effpost


@pytest.mark.parametrize("name", WHITE)
def test_white_cases_without_a_duration(data, name):
    curve, given, case = load_case(data, name)
    result = effpost.fit(curve, replace(given, duration=None), STAR, noise="white", ror_range=(0, 0.2))
    for quantity in ("ror", "radius_earth"):
        assert (abs(level_errors(result, case["reference"], quantity)) < BAR).all()


@pytest.mark.parametrize(
    "orbit",
    [
        {"impact": 0.95},
        {"eccentricity": 0.7, "omega": 270},
        {"star": effpost.Star(radius=4, mass=1.2, teff=5000)},
    ],
    ids=["short", "long", "giant"],
)
def test_a_duration_unlike_the_suns_is_found(orbit):
    curve, given, star, _ = effpost.simulate(ror=0.04, period=23, snr=25, red=1e-4, segments=4, **orbit)
    told, found = (effpost.fit(curve, e, star) for e in (given, replace(given, duration=None)))
    assert found.ephemeris.duration == pytest.approx(given.duration, rel=0.25)
    assert found.ror.interval() == pytest.approx(told.ror.interval(), abs=0.25 * told.ror.width)


@pytest.mark.parametrize("form", ["plain", "Time", "transitleastsquares"])
def test_a_coarse_search_gives_the_true_ephemeriss_radius(form):
    curve, true, star, _ = effpost.simulate(ror=0.03, period=7.3, snr=25, segments=2)
    curve = effpost.LightCurve(curve.time, curve.flux, curve.flux_err, time_offset="bkjd")
    time, unit = (curve.time, 1) if form != "Time" else (Time(2454833, curve.time, format="jd"), u.d)
    found = BoxLeastSquares(time, curve.flux).power(
        np.arange(7.003, 7.6, 0.007) * unit, [0.1, 0.2] * np.ones(2) * unit
    )
    if form == "transitleastsquares":  # the keys of its results, as of version 1.32
        best = np.argmax(found.power)
        peak = {"period": found.period[best], "T0": found.transit_time[best], "duration": 0.1}
        found = peak | {"periods": found.period, "power": found.power}
    result, told = (effpost.fit(curve, e, star, noise="white") for e in (found, true))
    assert result.period.median == pytest.approx(7.3, abs=3 * result.period.std)
    assert result.ror.median == pytest.approx(told.ror.median, abs=0.2 * told.ror.width)


def test_times_and_errors_in_any_unit():
    measured = Time([55000.0, 55010.01], format="mjd")
    found = effpost.Ephemeris(
        period=240 * u.h, epoch=(167.5, 36 * u.min), time_offset=2454833, transit_times=measured
    )
    assert (found.period, found.epoch_error, *found.transit_times) == pytest.approx(
        (10, 0.025, 167.5, 177.51)
    )


def test_no_period_says_how_to_find_one():
    with pytest.raises(effpost.InputError, match=r"(?s)BoxLeastSquares.*transitleastsquares"):
        effpost.Ephemeris(epoch=1.0)
