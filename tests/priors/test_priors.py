"""The tabulated priors, against scipy and plain Monte Carlo."""

import batman
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from effpost import InputError, Star, TemplatePrior, read_limb_darkening_table
from effpost.core import constants
from effpost.core.inputs.measurement import Measurement
from effpost.core.priors.eccentricity import EccentricityPrior
from effpost.core.priors.limb_darkening import LimbDarkeningPrior, is_physical
from effpost.core.priors.limb_darkening_law import known_bandpass, law_for
from effpost.core.priors.stellar import LEVELS, StellarPrior, through_percentiles
from effpost.core.priors.tilt import conjunction_delay

SUN = Star(radius=(1, 0.03), mass=(1, 0.04), teff=5772)
STARS = {
    "sun": SUN,
    "lopsided": Star(radius=(1.2, 0.7, 0.15), mass=(1.1, 0.1, 0.2), teff=6200),
    "gravity": Star(radius=(0.7, 0.05), logg=(4.6, 0.1), teff=4300),
    "density": Star(radius=1.5, density=(0.4, 0.03), teff=6000),
}


@given(st.floats(0.01, 1), st.floats(0.01, 1))
def test_any_errors_give_back_their_percentiles(upper, lower):
    found = through_percentiles(Measurement(3.0, upper, lower)).quantile(LEVELS)
    assert found == pytest.approx([3 - lower, 3, 3 + upper], abs=3e-3 * max(upper, lower))


@pytest.mark.parametrize("shape", [-4.0, 1.0, 2.5])
def test_a_skew_normal_is_recovered_from_its_percentiles(shape):
    exact = stats.skewnorm(shape, 2, 0.5)
    low, median, high = exact.ppf(LEVELS)
    x = exact.ppf(np.linspace(0.002, 0.998, 50))
    found = through_percentiles(Measurement(median, high - median, median - low))
    assert found.cdf(x) == pytest.approx(exact.cdf(x), abs=1e-3)


def test_error_floors_are_added_in_quadrature():
    star = Star(radius=(2, 0.09), mass=(1, 0.03), teff=5000, logg=(4, 0.08), feh=0.1)
    widths = {name: np.ptp(m.quantile(LEVELS)) / 2 for name, m in StellarPrior(star).marginals.items()}
    assert widths == pytest.approx(
        {"radius": 0.15, "mass": 0.05, "teff": 200, "logg": 0.1, "feh": 0.27}, rel=1e-3
    )


def transiting_orbits(star, period, eccentricities, size=600_000):
    """Orbits with the weight that they transit, straight from the definition."""
    rng = np.random.default_rng(0)
    drawn = StellarPrior(star).draw(rng, size)
    a = 215.032 * (period / 365.257) ** (2 / 3) * np.cbrt(drawn["density"])
    e, omega = eccentricities.rvs(size, random_state=rng), rng.uniform(0, 2 * np.pi, size)
    weight = (1 + e * np.sin(omega)) / (a * (1 - e**2)) * (a * (1 - e) > 1)
    ln_speed = np.log(2 * np.pi * a / period * (1 + e * np.sin(omega)) / np.sqrt(1 - e**2))
    b = rng.random(size)
    closest = b / np.hypot(1, b * e * np.cos(omega) / (a * (1 - e**2)))
    return {
        "closest": closest,
        "ln_speed": ln_speed,
        "stellar_radius": drawn["radius"],
        "eccentricity": e,
        "omega": omega,
    }, weight


@pytest.mark.parametrize(
    ("star", "period", "name", "eccentricities"),
    [
        *[(star, 44.0, "uniform", stats.uniform(0, 1)) for star in STARS],
        ("sun", 1.5, "uniform", stats.uniform(0, 1)),
        ("sun", 44.0, "circular", stats.uniform(0, 1e-9)),
        ("density", 44.0, "circular", stats.uniform(0, 1e-9)),
        ("sun", 44.0, "beta", stats.beta(0.867, 3.03)),
        ("sun", 44.0, "rayleigh:0.05", stats.rayleigh(0, 0.05)),
        ("sun", 44.0, lambda e: 1 - e, stats.beta(1, 2)),
    ],
)
def test_speed_prior_matches_weighted_orbits(star, period, name, eccentricities):
    prior = TemplatePrior(STARS[star], period, eccentricity=name).speed
    orbits, weight = transiting_orbits(STARS[star], period, eccentricities)
    levels = np.array([0.02, 0.16, 0.5, 0.84, 0.98])
    found = [np.average(orbits["ln_speed"] < x, weights=weight) for x in prior.quantile(levels)]
    assert found == pytest.approx(levels, abs=0.006)
    assert np.trapezoid(np.exp(prior.ln_density), prior.ln_speed) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("star", STARS)
@pytest.mark.parametrize("level", [0.05, 0.5, 0.9])
def test_star_and_orbit_given_the_speed(star, level):
    prior = TemplatePrior(STARS[star], 20.0).speed
    orbits, weight = transiting_orbits(STARS[star], 20.0, stats.uniform(0, 1))
    near = abs(orbits["ln_speed"] - prior.quantile(level)) < 0.03
    rng = np.random.default_rng(1)
    speeds = rng.choice(orbits["ln_speed"][near], 20_000, p=weight[near] / weight[near].sum())
    axis, e_sin, e_cos = prior.given(speeds, rng.random((20_000, 3)))
    drawn = {
        "stellar_radius": prior.stellar_radius(axis, rng.random(20_000)),
        "eccentricity": np.hypot(e_sin, e_cos),
    }
    for name in ("stellar_radius", "eccentricity"):
        found = [
            np.average(orbits[name][near] < x, weights=weight[near]) for x in np.quantile(drawn[name], LEVELS)
        ]
        assert found == pytest.approx(LEVELS, abs=0.025)
    expected = np.average(np.sin(orbits["omega"][near]), weights=weight[near])
    assert np.sin(np.arctan2(e_sin, e_cos)).mean() == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("period", [3.0, 60.0])
def test_fast_orbits_come_closer_than_their_impact_parameter(period):
    prior = TemplatePrior(SUN, period).speed
    orbits, weight = transiting_orbits(SUN, period, stats.uniform(0, 1), 2_000_000)
    fast = orbits["ln_speed"] > prior.quantile(0.85)
    closest, weight = orbits["closest"][fast], weight[fast]
    b = prior.impact(orbits["ln_speed"][fast], closest, np.zeros(len(closest)))
    assert np.average(closest > 0.99, weights=weight) < 0.007
    for edge in (0.5, 0.1, 0.03, 0.01):
        assert np.average(b > 1 - edge, weights=weight) == pytest.approx(edge, rel=0.15)


def test_limb_darkening_scatter_is_the_papers():
    """Far from the physical limits, nothing is cut."""
    u = LimbDarkeningPrior(Star(density=1, limb_darkening=(0.3, 0.1))).draw(np.random.default_rng(0), 200_000)
    c, s = np.cos(np.radians(40)), np.sin(np.radians(40))
    gamma = np.stack([u[:, 0] * c - u[:, 1] * s, u[:, 0] * s + u[:, 1] * c])
    sigma = 0.4 * (0.3 * s + 0.1 * c)
    assert gamma.std(axis=1) == pytest.approx([sigma, sigma / np.sqrt(1.7 / 0.3)], rel=0.03)


@pytest.mark.parametrize("star", [*STARS.values(), Star(density=1, limb_darkening=(0.05, 0.9))])
def test_limb_darkening_map_matches_rejection_sampling(star):
    rng, prior = np.random.default_rng(0), LimbDarkeningPrior(star)
    mapped, drawn = prior.transform(rng.random((50_000, 2))), prior.draw(rng, 50_000)
    assert is_physical(mapped).all()
    for direction in ([1, 0], [0, 1], [1, 1]):
        assert stats.ks_2samp(mapped @ direction, drawn @ direction).statistic < 0.02


@pytest.mark.parametrize(
    ("mission", "name"), [("Kepler", "sing2010_kepler.txt"), ("TESS", "claret2017_tess.csv.gz")]
)
def test_shipped_fit_follows_its_table(data, mission, name):
    table, law = read_limb_darkening_table(data / "tables" / name), law_for(mission)
    inside = ((table.atmosphere >= law.ranges[:, 0]) & (table.atmosphere <= law.ranges[:, 1])).all(axis=1)
    assert (law(table.atmosphere[inside]) - table.u[inside]).std() < 0.025
    assert table(table.atmosphere) == pytest.approx(table.u)


@pytest.mark.parametrize(
    ("band", "code"), [("Cheops", "CH"), ("PLATO", "PL"), ("B", "B"), ("Ic", "I"), ("gp", "g_"), ("z", "z_")]
)
def test_other_bands_follow_the_power2_intensity(data, band, code):
    table = np.genfromtxt(data / "tables/maxted2018_power2.csv", delimiter=",", names=True, dtype=None)
    rows = table[(table["band"] == code) & (table["logg"] == 4.5) & (table["feh"] == 0)]
    u = law_for(band)(np.column_stack([rows["teff"], rows["logg"], rows["feh"]]))
    # The table's h1 is the intensity at μ = 1/2.
    assert 1 - u @ [0.5, 0.25] == pytest.approx(rows["h1"], abs=0.025)


def test_bandpasses_are_known_by_their_usual_spellings():
    names = {
        "R": "R",
        "r": "r'",
        "Sloan r'": "r'",
        "sdss_ip": "i'",
        "SG": "g'",
        "V band": "V",
        "tess": "TESS",
    }
    assert {name: known_bandpass(name) for name in names} == names
    assert [known_bandpass(name) for name in (None, "", "clear", "Ks", "LCOGT")] == [None] * 5
    sun = np.array([[5770, 4.44, 0]])
    darkening = [law_for(name)(sun).sum() for name in ("U", "B", "V", "R", "I", "z")]
    assert darkening == sorted(darkening, reverse=True)
    assert law_for(None).name == law_for("K2").name == law_for("clear").name == law_for("Kepler").name


def test_a_users_table_is_interpolated(tmp_path):
    rows = [f"{t};{g};{z};{t / 1e4};0.1" for t in (4000, 7000) for g in (4, 5) for z in (-1, 1)]
    (tmp_path / "law.csv").write_text("\n".join(["Teff;logg;FeH;u1;u2", *rows]), encoding="utf-16")
    table = read_limb_darkening_table(tmp_path / "law.csv")
    assert table(np.array([[5500, 4.4, 0], [9000, 4.4, 0]])) == pytest.approx(
        np.array([[0.55, 0.1], [0.7, 0.1]])
    )
    u = TemplatePrior(SUN, 10, limb_darkening_table=table).limb_darkening.transform(np.full((1, 2), 0.5))
    assert u[0] == pytest.approx([0.577, 0.1], abs=0.02)
    (tmp_path / "law.csv").write_text("a,b\n1,2\n")
    with pytest.raises(InputError, match="not a limb-darkening table"):
        read_limb_darkening_table(tmp_path / "law.csv")


def test_tess_is_less_darkened_than_kepler():
    kepler, tess = (
        TemplatePrior(SUN, 10, mission=m).limb_darkening.transform(np.full((1, 2), 0.5))
        for m in (None, "TESS")
    )
    assert kepler.sum() - tess.sum() == pytest.approx(0.1, abs=0.04)


@pytest.mark.parametrize("shape", ["flat-area", "uniform", "log-uniform", lambda r: np.exp(-r / 0.02)])
@pytest.mark.parametrize("grazing", [False, True])
def test_radius_priors_are_normalised(shape, grazing):
    prior = TemplatePrior(SUN, 10, ror_prior=shape, allow_grazing=grazing).radius(0.005, 0.3)
    ror = np.linspace(0.005, 0.3, 20_001)
    assert np.trapezoid(np.exp(prior.ln_pdf(ror)), ror) == pytest.approx(1, abs=1e-4)
    assert prior.ln_pdf(0.31) == -np.inf


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Star(radius=-1, mass=1), "--stellar-radius"),
        (lambda: Star(radius=1), "needs a radius and a mass"),
        (lambda: Star(radius="1,x", mass=1), "VALUE,ERROR"),
        (lambda: Star(radius=(1, -0.1), mass=1), "negative"),
        (lambda: Star(density=1, limb_darkening=(0.9, 0.9)), "unphysical"),
        (lambda: TemplatePrior(Star(radius=50, mass=1), 0.5), "inside this star"),
        (lambda: TemplatePrior(SUN, 10, ror_range=(0.2, 0.1)), "LOW < HIGH"),
        (lambda: TemplatePrior(SUN, 10, dilution=1.2), "--dilution"),
        (lambda: TemplatePrior(SUN, 10, ror_prior=lambda r: -r), "never negative"),
        (lambda: TemplatePrior(Star(density=1), 10, radius_prior="uniform"), "--stellar-radius"),
        (lambda: EccentricityPrior.of("rayleigh"), "rayleigh:SIGMA"),
        (lambda: EccentricityPrior.of(lambda e: e - 0.5), "never negative"),
    ],
)
def test_impossible_priors_name_their_cause(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_the_constants_are_astropys():
    from astropy.constants import GM_sun, R_earth, R_sun

    assert pytest.approx(R_sun.value / R_earth.value, rel=1e-5) == constants.EARTH_RADII_PER_SOLAR
    assert (
        pytest.approx(np.cbrt(GM_sun.value * (43200 / np.pi) ** 2) / R_sun.value, rel=1e-5)
        == constants.SOLAR_AXIS
    )


@pytest.mark.parametrize("orbit", [(50, 0.9, 20.0, 0.8), (120, 0.95, 140.0, 0.6), (8, 0.3, 200.0, 0.9)])
def test_conjunction_is_where_batman_has_it(orbit):
    params = batman.TransitParams()
    params.a, params.ecc, params.w, b = orbit
    distance = params.a * (1 - params.ecc**2) / (1 + params.ecc * np.sin(np.radians(params.w)))
    params.t0, params.per, params.rp, params.inc = 0.0, 1.0, 0.01, np.degrees(np.arccos(b / distance))
    params.limb_dark, params.u = "uniform", []
    time = np.linspace(-0.02, 0.02, 40_001) / params.a
    separation = batman.TransitModel(params, 5 * time).ds
    delay = conjunction_delay(separation.min(), *orbit[:3])
    assert delay == pytest.approx(-5 * time[separation.argmin()], rel=0.03)
