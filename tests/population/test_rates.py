"""The posterior of the rate, against closed forms, brute force, simulated truths and published values."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from population.tables import LEVEL, STARS, candidate_table, codes, level_grid, rate_of
from scipy import stats

import effpost
from effpost.population.candidates import RadiusDraws, RadiusErrors
from effpost.validation.simulator.survey import PERIODS, RADII, ToySurvey

LEVELS = [0.16, 0.5, 0.84]
EXPOSURE = STARS * LEVEL


def assert_agree(first, second, widths=0.15):
    assert first.quantile(LEVELS) == pytest.approx(second.quantile(LEVELS), abs=widths * second.width)


def test_point_radii_give_the_closed_form():
    """With a level completeness the rate is a gamma variable, and each exponent is a single integral."""
    table = candidate_table(radii=(1, 4), count=30)
    found = rate_of(table, point_radii=True)
    assert found.rate.quantile(LEVELS) == pytest.approx(stats.gamma(31).ppf(LEVELS) / EXPOSURE, rel=0.015)
    k = np.linspace(-4, 6, 4000)  # alpha + 1
    ln_density = k * np.log(table.radius_earth).sum() + 30 * np.log(k / (4**k - 1))
    below = np.cumsum(np.exp(ln_density - ln_density.max()))
    assert found.marginal("alpha").quantile(LEVELS) == pytest.approx(
        np.interp(LEVELS, below / below[-1], k) - 1, abs=0.04
    )
    assert pickle.loads(pickle.dumps(found)).summary() == rate_of(table, point_radii=True).summary()


def test_a_simulated_survey_is_recovered_where_point_radii_miss():
    survey = ToySurvey(cliff=True)
    candidates = effpost.read_candidates(survey.draws(np.random.default_rng(1), 256))
    grid = effpost.read_completeness(survey.completeness(), survey.stars)
    found, points = (
        effpost.occurrence(candidates, grid, period_range=PERIODS, radius_range=RADII, point_radii=exact)
        for exact in (False, True)
    )

    def miss(fit):
        return max(
            abs(fit.marginal(n).quantile(0.5) - getattr(survey, n)) / fit.marginal(n).width
            for n in ("rate", "alpha", "beta")
        )

    assert miss(found) < 2.5 < miss(points)
    assert codes(found) == {"likelihood_variance"}  # 256 draws are too few for 2,000 planets


def draws_under(power, table, count, seed=0):
    """Draws of each two-piece normal likelihood under a prior ∝ R^power."""
    rng, parts = np.random.default_rng(seed), []
    for row in table.itertuples():
        radius = row.radius_earth + row.radius_err_upper * np.linspace(-4.5, 4.5, 2001)
        below = np.cumsum(stats.norm.pdf(radius, row.radius_earth, row.radius_err_upper) * radius**power)
        drawn = np.interp((np.arange(count) + rng.random(count)) / count, below / below[-1], radius)
        parts.append(
            pd.DataFrame(
                {"target": row.target, "period": row.period, "radius_earth": drawn, "prior": drawn**power}
            )
        )
    return pd.concat(parts)


def test_the_interim_prior_is_divided_out():
    table = candidate_table(count=200, error=0.2)
    exact, drawn = rate_of(table), rate_of(draws_under(2, table, 300))
    for name in ("rate", "alpha"):
        assert_agree(drawn.marginal(name), exact.marginal(name), 0.2)
    assert "likelihood_variance" not in codes(exact)


def test_the_monte_carlo_variance_is_the_scatter_of_ln_l():
    rng = np.random.default_rng(0)
    radius = np.exp(0.7 + 0.15 * rng.standard_normal((150, 40)))
    table = pd.DataFrame({"target": np.repeat(range(150), 40), "period": 30, "radius_earth": radius.ravel()})
    found = rate_of(table.assign(prior=table.radius_earth**3), radius_range=(0.5, 8), radius_edges=(0.5, 8))
    scatter = np.log((np.exp(0.15 * rng.standard_normal((5000, 40))) ** -4).mean(axis=1)).var()
    assert found.summary()["likelihood_variance"] == pytest.approx(150 * scatter, rel=0.2)
    assert "likelihood_variance" in codes(found)


@pytest.mark.parametrize("backend", [None, "importance"])
def test_bins_of_point_radii_are_gamma_variables(backend):
    table = candidate_table(radii=(1, 2.9))
    found = rate_of(
        table, point_radii=True, period_edges=(10, 20, 100), radius_edges=(1, 2, 3, 4), backend=backend
    )
    bins = found.summary()["bins"]
    assert [(b["period"], b["radius"]) for b in bins[2:4]] == [([10, 20], [3, 4]), ([20, 100], [1, 2])]
    for one in bins:
        count = (table.period.between(*one["period"]) & table.radius_earth.between(*one["radius"])).sum()
        exact = stats.gamma(count + 1, scale=1 / EXPOSURE)
        assert exact.cdf([one["rate"][q] for q in ("q16", "q50", "q84")]) == pytest.approx(LEVELS, abs=0.03)
        assert one["candidates"] == count
        assert one["rate_upper_limit"] == (None if count else pytest.approx(exact.ppf(0.95), rel=0.08))


def test_gibbs_and_a_backend_agree_on_bins_with_errors_and_reliability():
    table = candidate_table(count=120, radii=(0.8, 5), chance=np.linspace(0.6, 1, 120))
    gibbs, other = (
        rate_of(table, reliability="chance", radius_edges=(1, 2, 4), backend=b) for b in (None, "importance")
    )
    for name in gibbs.draws:
        assert_agree(gibbs.marginal(name), other.marginal(name), 0.2)


@pytest.mark.parametrize("edges", [None, (1, 4)])
def test_reliability_agrees_with_resampling(edges):
    rng, chance = np.random.default_rng(0), np.linspace(0.05, 1, 80)
    found = rate_of(
        candidate_table(80, radii=(1, 4), chance=chance),
        reliability="chance",
        point_radii=True,
        radius_edges=edges,
    )
    resampled = rng.gamma(1 + (rng.random((20_000, 80)) < chance).sum(axis=1)) / EXPOSURE
    assert found.draws["rate"].mean() == pytest.approx(resampled.mean(), rel=0.015)
    # In one fit, a higher rate also makes each candidate likelier a planet, which widens it a little.
    feedback = chance @ (1 - chance) / (1 + chance.sum())
    assert found.draws["rate"].std() == pytest.approx(resampled.std() / np.sqrt(1 - feedback**2), rel=0.05)


def power_law(period, radius, rate, alpha, beta):
    def shape(x, k, low, high):
        return x**k * (k + 1) / (high ** (k + 1) - low ** (k + 1))

    return rate * shape(radius, alpha, 1, 4) * shape(period, beta, 10, 100)


def test_a_users_power_law_is_the_built_in_one():
    table, bounds = candidate_table(), {"rate": (0, 5), "alpha": (-5, 5), "beta": (-5, 5)}
    own, built_in = rate_of(table, model=power_law, parameters=bounds), rate_of(table)
    for name in bounds:
        assert_agree(own.marginal(name), built_in.marginal(name), 0.2)
    assert own.draws["rate"] == pytest.approx(own.draws["parameter_rate"], rel=2e-3)
    assert (own.gamma_earth, codes(own)) == (None, set())


def test_a_users_density_with_two_modes_is_flagged():
    def twin(period, radius, root):
        return root**2 / period / radius

    found = rate_of(candidate_table(), model=twin, parameters={"root": (-1, 1)}, point_radii=True)
    assert "several_modes" in codes(found)
    with pytest.raises(effpost.InputError, match="never negative"):
        rate_of(candidate_table(), model=lambda period, radius, a: a * radius, parameters={"a": (-1, 1)})


@pytest.mark.parametrize("table", [candidate_table(radii=(10, 20)), candidate_table().assign(period=500)])
def test_no_candidate_gives_an_upper_limit(table):
    found = rate_of(table, point_radii=True)
    assert found.upper_limit == pytest.approx(-np.log(0.05) / EXPOSURE, rel=0.08)
    blurred = rate_of(table)
    assert "rate_upper_limit" in codes(found) & codes(blurred)
    assert "Upper limit" in repr(blurred)
    assert found.upper_limit / 3 < blurred.upper_limit < 2 * found.upper_limit


@given(st.floats(0.3, 10), st.floats(0, 0.5), st.floats(0, 0.5))
def test_errors_fill_cells_as_a_two_piece_normal(median, upper, lower):
    edges = np.geomspace(1e-4, 100, 4000)
    total, _, covered = RadiusErrors(median, upper * median, lower * median).in_cells(edges)
    mass = total * np.sqrt(edges[1:] * edges[:-1])
    assert covered == pytest.approx(1, abs=1e-3)
    if min(upper, lower) > 0.05:
        above = upper / (upper + lower * (2 * stats.norm.cdf(1 / lower) - 1))
        assert mass[edges[1:] > median].sum() / mass.sum() == pytest.approx(above, abs=0.03)


@given(st.floats(-500, 500))
def test_the_interim_priors_scale_does_not_matter(shift):
    radius, edges = np.geomspace(0.5, 5, 50), np.array([1.0, 2.0, 4.0])
    first, second = (RadiusDraws(radius, np.log(radius) + x).in_cells(edges) for x in (0, shift))
    assert second[0] == pytest.approx(first[0])


@pytest.mark.parametrize(
    ("reliability", "published"), [(None, (0.261, 0.130, 0.093)), ("reliability", (0.127, 0.082, 0.052))]
)
def test_the_published_gamma_earth(data, reliability, published):
    candidates = effpost.read_candidates(data / "population/bryson_gk_candidates.csv", reliability)
    grid = effpost.read_completeness(data / "population/bryson_gk_completeness.csv")
    found = effpost.occurrence(candidates, grid, point_radii=True)
    assert found.gamma_earth.quantile(0.5) == pytest.approx(published[0], rel=0.1)
    assert 2 * found.gamma_earth.width == pytest.approx(published[1] + published[2], rel=0.2)
    assert (found.summary()["candidates_in_domain"], codes(found)) == (114, set())


def test_a_catalogues_wide_errors_do_not_conjure_tiny_planets(data):
    candidates = effpost.read_candidates(data / "population/bryson_gk_candidates.csv")
    found = effpost.occurrence(
        candidates, effpost.read_completeness(data / "population/bryson_gk_completeness.csv")
    )
    assert found.gamma_earth.quantile(0.5) == pytest.approx(0.45, rel=0.1)
    assert found.diagnostics.density.max() < 20
    assert codes(found) == {"completeness_extrapolated"}


@pytest.mark.parametrize(
    ("table", "settings", "code"),
    [
        (candidate_table(), {"grid": level_grid(radii=(1, 4))}, "completeness_extrapolated"),
        (candidate_table(300, radii=(0.5, 4)), {}, "candidates_cut_at_edge"),
        (candidate_table(verdict=["planet-like", "eclipsing binary"] * 30), {}, "not_planet_like_counted"),
        (candidate_table(disposition=["CANDIDATE", "FALSE POSITIVE"] * 30), {}, "false_positives_counted"),
        (candidate_table(error=np.r_[0, np.full(59, 0.1)]), {}, "radii_without_errors"),
        (candidate_table(radii=(1.8, 2.2)), {"point_radii": True}, "population_misfit"),
        (candidate_table(3, radii=(3.8, 3.9)), {"point_radii": True}, "population_prior_edge"),
        (candidate_table(), {"grid": level_grid(level=1e-5), "radius_edges": (1, 4)}, "bins_unconstrained"),
    ],
)
def test_warnings(table, settings, code):
    assert code in codes(rate_of(table, **settings))


def test_every_target_left_out_is_counted():
    table = candidate_table(10, radii=(1, 4), chance=1.0, verdict="planet-like")
    for row, (column, value) in enumerate(
        [
            ("period", 5),
            ("radius_earth", 20),
            ("radius_earth", np.nan),
            ("chance", 0),
            ("verdict", "single event"),
        ]
    ):
        table.loc[row, column] = value
    found = rate_of(table, reliability="chance", planet_like_only=True, point_radii=True)
    reasons = ("outside_periods", "outside_radii", "no_radius", "zero_reliability", "not_planet_like")
    assert found.left_out == dict.fromkeys(reasons, 1)
    assert (found.summary()["fitted"], found.summary()["targets"]) == (5, 10)
    assert codes(found) >= {"targets_without_result", "left_out_by_verdict"}
