"""Completeness from a grid and from parent stars."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from population.tables import candidate_table, codes, rate_of, star_table
from scipy import stats

import effpost
from effpost.population import dr25


def star_by_star(stars, period, radius):
    """Burke et al.'s formulas without vetting, for one planet, with nothing summed early."""
    total = 0.0
    for _, star in stars.iterrows():
        reach = star.radius * 0.00465047 / (star.mass * (period / 365.256) ** 2) ** (1 / 3)
        noise = np.interp(6 * period * reach, [1.5, 3, 6, 10.5, 15], star.filter(like="cdpp").to_numpy(float))
        k, f, m = radius / 109.076 / star.radius, star.dutycycle, star.dataspan / period
        mes = 1e6 * k**2 * (1.0874 - 1.0187 * k) / noise * np.sqrt(max(3, f * m))
        window = 1 - (1 - f) ** m - m * f * (1 - f) ** (m - 1) - m * (m - 1) / 2 * f**2 * (1 - f) ** (m - 2)
        total += reach * window * (m > 2) * 0.94 * stats.gamma.cdf(mes, 30.87, scale=0.271)
    return total / len(stars)


@pytest.mark.parametrize(("period", "radius"), [(3, 0.7), (47, 1.3), (333, 2.1), (480, 11)])
def test_the_mean_over_stars(period, radius):
    table = star_table()
    grid = effpost.read_parent_stars(table, "no-vetting").covering((2, 500), (1, 2))
    assert grid.at(np.array([period]), np.array([radius])).item() == pytest.approx(
        star_by_star(table, period, radius), rel=0.003
    )


def test_the_published_curves():
    assert dr25.vetting(365, np.array([10.0])) == pytest.approx(0.826, abs=1e-3)
    assert dr25.window(np.array([1.5, 5.0]), 0.8) == pytest.approx([0, stats.binom.sf(2, 5, 0.8)])
    terms = dr25.efficiencies("hsu2019", 100, np.array([3, 3.5, 8, 50]), np.array([99.0]))
    assert sum(share * curve for share, curve in terms) == pytest.approx(
        [0.699093, 0.7337295, 0.875042, 0.945075]
    )


def test_the_k_dwarfs(data):
    stars = effpost.read_parent_stars(data / "population/stars_k.csv.gz")
    assert np.diag(stars.at([100, 200, 400], [2.5, 0.75, 2.5])) == pytest.approx(
        [7.97e-3, 1.20e-5, 1.70e-3], rel=0.02
    )
    found = effpost.occurrence(
        effpost.read_candidates(data / "population/bryson_gk_candidates.csv"), stars, point_radii=True
    )
    assert found.gamma_earth.quantile(0.5) == pytest.approx(0.41, rel=0.1)
    assert (found.summary()["fitted"], codes(found)) == (42, {"hosts_not_in_parent_stars"})


@given(st.floats(-1, 0), st.floats(0, 3), st.floats(10, 100), st.floats(0.5, 4))
def test_a_grid_holds_a_power_law_exactly_and_continues_it_downwards(by_period, by_radius, period, radius):
    p, r = (x.ravel() for x in np.meshgrid([100, 30, 10], [1, 4, 1.7]))
    grid = effpost.read_completeness(
        {"period": p, "radius": r, "completeness": 0.01 * p**by_period * r**by_radius}, 5
    )
    assert grid.at(np.array([period]), np.array([radius])).item() == pytest.approx(
        0.01 * period**by_period * radius**by_radius
    )


def test_a_grid_with_zeros():
    p, r = (x.ravel() for x in np.meshgrid([10, 100], [0.5, 2, 8]))
    grid = effpost.read_completeness({"period": p, "radius": r, "completeness": 0.02 * (r > 2)}, 1000)
    assert grid.at(np.array([20.0]), np.array([0.1, 1, 4, 50]))[0] == pytest.approx([0, 0, 0.01, 0.02])
    assert "candidates_undetectable" in codes(rate_of(candidate_table(), grid, point_radii=True))


def test_hosts_are_checked_against_the_parent_stars():
    stars = star_table()
    stars.loc[39, "dataspan"] = np.nan
    table = candidate_table(
        10, radii=(1, 4), kepid=stars.kepid[:10], stellar_radius=stars.radius[:10].round(3)
    )

    def found(table, stars=stars):
        return rate_of(table, effpost.read_parent_stars(stars), point_radii=True, radius_edges=(1, 4))

    assert codes(found(table)) - {"bins_unconstrained"} == {"parent_stars_incomplete"}
    assert "stellar_catalog_differs" in codes(found(table.assign(stellar_radius=1.1 * table.stellar_radius)))
    assert "hosts_unchecked" in codes(found(table.drop(columns="kepid")))
    assert "completeness_model_range" in codes(found(table, stars.assign(teff=3300)))
    assert found(table, stars[3:]).left_out == {"host_not_in_parent_stars": 3}
    with pytest.raises(effpost.InputError, match="counted twice"):
        found(table, stars.iloc[[0, 1, 0]])


def test_a_missing_mass_comes_from_gravity():
    stars = star_table()
    logg = 4.438 + np.log10(stars.mass / stars.radius**2)
    assert effpost.read_parent_stars(stars.drop(columns="mass").assign(logg=logg)).mass == pytest.approx(
        stars.mass
    )
