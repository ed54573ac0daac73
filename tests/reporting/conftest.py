"""Fits that the tests of tables, models and figures share."""

from dataclasses import replace

import pytest

import effpost

STAR = effpost.Star(radius=(0.8, 0.02), mass=(0.85, 0.03), teff=(5200, 80))


@pytest.fixture(scope="session")
def simulation():
    return effpost.simulate(ror=0.05, impact=0.5, period=7.3, snr=35, segments=2, star=STAR)


@pytest.fixture(scope="session")
def result(simulation):
    curve, ephemeris, star, _ = simulation
    return effpost.fit(curve, replace(ephemeris, time_offset=2454833), star, noise="white")


@pytest.fixture(scope="session")
def limit():
    return effpost.fit(*effpost.simulate(ror=0, period=7.3, segments=1)[:3], noise="white")
