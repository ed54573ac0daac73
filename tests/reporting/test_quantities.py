"""The summaries of a distribution, the derived quantities, the model's flux and the tables."""

from dataclasses import replace

import batman
import numpy as np
import pytest
from astropy import constants
from astropy import units as u
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.mathtext import MathTextParser
from scipy import stats

import effpost
from effpost.core.fitting.summary_text import as_table
from effpost.core.posterior.derived import blocked_light
from effpost.core.posterior.distribution import Distribution
from effpost.validation.simulator.orbit import Orbit
from effpost.validation.simulator.system import System


def test_moments_and_intervals_against_scipy():
    true, x = stats.lognorm(0.5), np.linspace(0, 20, 4001)
    found = Distribution(x, true.cdf(x))
    expected = (true.median(), true.mean(), true.std(), *true.interval(0.9))
    assert (found.median, found.mean, found.std, *found.interval(0.9)) == pytest.approx(expected, rel=1e-3)
    long_tailed = stats.lognorm(1.5).rvs(4096, random_state=1)
    assert Distribution.of_draws(long_tailed).std == pytest.approx(long_tailed.std())
    with pytest.raises(effpost.InputError, match="not 68"):
        found.interval(68)


@given(ror=st.floats(0.003, 0.6), place=st.floats(0, 0.995), u1=st.floats(0, 0.7), u2=st.floats(0, 0.3))
def test_the_depth_is_batmans(ror, place, u1, u2):
    planet = batman.TransitParams()
    vars(planet).update(t0=0, per=1, rp=ror, a=100, ecc=0, w=90, u=[u1, u2], limb_dark="quadratic")
    planet.inc = np.degrees(np.arccos((separation := place * (1 + ror)) / 100))
    expected = 1 - batman.TransitModel(planet, np.zeros(1)).light_curve(planet)
    found = blocked_light(*(np.array([x]) for x in (ror, separation, u1, u2)))
    assert found == pytest.approx(expected, rel=1e-3, abs=2e-8)


def test_each_draw_agrees_with_its_own_keplerian_orbit(result):
    ratios = []
    for row in range(0, 4096, 64):
        d = {name: values[row] for name, values in result.draws.items()}
        shared = {name: d[name] for name in ("ror", "impact", "period", "eccentricity", "omega", "u1", "u2")}
        system = System(epoch=0, axis=d["semi_major_axis"], **shared)
        orbit = Orbit(system)
        assert np.cos(np.radians(d["inclination"])) == pytest.approx(system.cos_inclination)
        depth = 1e6 * orbit.deficit(np.zeros(1))[0]
        ratios.append([d["total_duration_hours"] / 24 / orbit.duration, d["depth_ppm"] / depth])
    assert np.quantile(abs(np.array(ratios) - 1), 0.9) < 0.01


def test_the_orbit_and_its_heat_follow_from_the_star(result):
    axis = np.cbrt(constants.G * 0.85 * u.M_sun * (7.3 * u.d / 2 / np.pi) ** 2)
    flux = constants.sigma_sb * (5200 * u.K) ** 4 * (0.8 * u.R_sun / axis) ** 2
    expected = {
        "semi_major_axis_au": axis.to_value("au"),
        "insolation": flux.to_value("W/m2") / 1361,
        "equilibrium_temperature": ((flux / 4 / constants.sigma_sb) ** 0.25).to_value("K"),
    }
    for name, value in expected.items():
        assert result.summary()[name]["q50"] == pytest.approx(value, abs=0.3 * result.marginal(name).std)
    bare = effpost.reweight(result, effpost.Star(density=1.66)).summary()
    assert [bare[name] for name in expected] == [None] * 3 and bare["depth_ppm"]


def test_the_model_fits_the_light_curve_in_any_time_system(simulation, result):
    curve, error = simulation.curve, simulation.curve.flux_err
    model = result.model(curve.time)
    gain = np.sum(((curve.flux - 1) / error) ** 2 - ((curve.flux - model) / error) ** 2)
    assert gain == pytest.approx(result.snr**2, rel=0.01)
    for same in (curve, curve.time + 2454833, Time(2454833, curve.time, format="jd", scale="tdb")):
        assert result.model(same) == pytest.approx(model, abs=1e-8)
    with pytest.raises(effpost.InputError, match="BKJD"):
        result.model(curve.time + 54833)
    middle = simulation.ephemeris.epoch
    depths = 1e6 * (1 - result.model([middle, np.nan], draws=200, exposure=0 * u.s))
    assert np.isnan(depths[:, 1]).all()
    assert depths[:, 0].std() == pytest.approx(result.marginal("depth_ppm").std, rel=0.2)
    assert depths[:, 0].mean() == pytest.approx(result.marginal("depth_ppm").mean, rel=0.01)


@pytest.mark.parametrize("timing", ["known", "independent"])
def test_the_model_follows_shifted_transits(timing):
    chosen = {"ror": 0.05, "period": 11, "segments": 2, "timing_scatter": 1.0, "timing": timing}
    curve, ephemeris, star, _ = effpost.simulate(snr=50, **chosen)
    true = 1 - effpost.simulate(white=1e-9, **chosen).curve.flux
    result = effpost.fit(curve, ephemeris, star, noise="white")
    for model in (result.model(curve), *result.model(curve, draws=2)):
        assert np.sum((1 - model - true) ** 2) < 0.04 * np.sum(true**2)


def test_the_tables_hold_the_summarys_numbers(result, limit):
    table, q = result.to_pandas(), result.summary()["radius_earth"]
    assert table.loc["radius_earth", ["median", "upper"]].tolist() == [q["q50"], q["q84"] - q["q50"]]
    assert table.upper_limit.isna().all() and limit.to_pandas().upper_limit["ror"] == limit.upper_limit
    named = replace(result, ephemeris=replace(result.ephemeris, name="a_b & 50%"))
    name, *cells = named.to_latex(row=True).removesuffix(r" \\").split(" & ")
    assert name == r"a\_b \& 50\%" and cells[0] == "$7.3$" and cells[3].startswith(f"${q['q50']:.2f}")
    for cell in result.to_latex().replace(r"\\", "&").split("&"):
        if "$" in cell:
            MathTextParser("path").parse(cell.strip())
    assert limit.to_latex(["ror", "insolation"], row=True) == rf"Planet & $<{limit.upper_limit:.3g}$ & -- \\"
    with pytest.raises(effpost.InputError, match="depth_ppm"):
        result.to_latex(["depth"])
    assert "<td>Teq (K)</td>" in result._repr_html_()
    assert max(map(len, f"{result}\n{limit}".splitlines())) <= 80


def test_a_row_with_many_digits_does_not_widen_the_table():
    period = ("period (d)", "44.20000000", "+0.00000034 -0.00000034", "44.19999953 to 44.20000047")
    usual = [
        ("circular density (Sun)", "1.03", "+0.29 -0.42", "0.20 to 1.67"),
        ("b", "0.4", "+1 -1", "0 to 1"),
    ]
    lines = as_table([usual[0], period, usual[1]]).splitlines()
    assert max(map(len, lines)) <= 80 and lines[1].split() == " ".join(period).split()
    assert lines[::2] == as_table(usual).splitlines()
