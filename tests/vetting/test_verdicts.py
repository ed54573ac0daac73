"""Verdicts on simulated planets and impostors, and on real ones."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import effpost
from effpost.core.fitting import budget
from effpost.core.fitting.preparation import prepare
from effpost.core.likelihood.template import transit_cells
from effpost.core.vetting.eclipses import measure_eclipses
from effpost.output.result_file import write_result

NOISE, PERIOD = 2e-4, 9.0


@cache
def planet(ror=0.02, period=PERIOD, impact=0.3):
    """Four quarters with noise, the same without, the ephemeris and the star."""
    curve, ephemeris, star, _ = effpost.simulate(
        ror=ror, period=period, impact=impact, white=NOISE, segments=4
    )
    quiet = effpost.simulate(ror=ror, period=period, impact=impact, white=1e-12, segments=4).curve
    return curve, 1 - quiet.flux, ephemeris, star


def box(curve, ephemeris, phase):
    return abs(ephemeris.phase(curve.time - phase * ephemeris.period)[1]) < ephemeris.duration / 48


def fit(curve, dips, ephemeris, star, **settings):
    return effpost.fit(curve.with_flux(curve.flux - dips), ephemeris, star, **settings)


def codes(result):
    return {warning.code for warning in result.warnings}


@cache
def with_second_dip(phase, depth):
    curve, _, ephemeris, star = planet()
    return fit(curve, depth * box(curve, ephemeris, phase), ephemeris, star)


def test_a_planet_beats_every_rival():
    result = with_second_dip(0.5, 0.0)
    assert result.vetting.verdict == "planet-like" and repr(result).startswith("Transit: SNR")
    assert max(result.vetting.ln_bayes.values()) < 1
    assert result.vetting.ln_bayes["no_signal"] == -result.ln_evidence


def test_odd_and_even_depths_against_plain_means():
    curve, transit, ephemeris, star = planet()
    odd = ephemeris.phase(curve.time)[0] % 2 == 1
    found = fit(curve, -0.4 * transit * odd, ephemeris, star, noise="white").vetting
    deficit, shape = 1 - curve.flux - 0.4 * transit * odd, transit / transit.max()
    depths = [shape[k] @ deficit[k] / (shape[k] @ shape[k]) for k in (odd, ~odd)]
    error = NOISE * np.hypot(*((shape[k] @ shape[k]) ** -0.5 for k in (odd, ~odd)))
    assert found.odd_even_sigma == pytest.approx((depths[1] - depths[0]) / error, rel=0.15)
    assert found.verdict == "eclipsing binary" and found.ln_bayes["odd_even"] > 10


def test_the_noise_filter_does_not_learn_a_close_binarys_alternation():
    curve, ephemeris, star, _ = effpost.simulate(ror=0.15, period=0.81, white=1e-4, red=1e-3, segments=6)
    transit = 1 - effpost.simulate(ror=0.15, period=0.81, white=1e-12, segments=6).curve.flux
    odd = ephemeris.phase(curve.time)[0] % 2
    assert fit(curve, -0.1 * transit * odd, ephemeris, star).vetting.odd_even_sigma > 20


@pytest.mark.parametrize(
    ("phase", "depth"), [(0.5, 1e-4), (0.31, 1.5e-4), (0.8, 5e-3)], ids=["half", "off", "deep"]
)
def test_a_second_eclipse_is_found_at_its_phase(phase, depth):
    result = with_second_dip(phase, depth)
    found = result.vetting
    assert found.verdict == "eclipsing binary" and found.ln_bayes["second_dip"] > 3
    assert found.secondary_phase == pytest.approx(phase, abs=0.006)
    assert depth > 1e-3 or found.secondary_depth == pytest.approx(depth, rel=0.4)
    assert repr(result).startswith("Verdict: eclipsing binary. A second dip") and "eclipsing_binary" in codes(
        result
    )


def test_the_noise_filter_does_not_learn_a_close_binarys_second_eclipse():
    curve, transit, ephemeris, star = planet(0.05, 0.7)
    result = fit(curve, 0.3 * transit.max() * box(curve, ephemeris, 0.5), ephemeris, star)
    assert result.vetting.verdict == "eclipsing binary"
    assert result.vetting.secondary_depth == pytest.approx(0.3 * transit.max(), rel=0.15)
    assert result.marginal("depth_ppm").median == pytest.approx(1e6 * transit.max(), rel=0.02)


def test_one_deep_dip_elsewhere_is_no_second_eclipse():
    curve, _, ephemeris, star = planet()
    once = box(curve, ephemeris, 0.5) & (ephemeris.phase(curve.time - PERIOD / 2)[0] == 5)
    assert once.any()
    for noise in ("red", "white"):
        assert fit(curve, 0.01 * once, ephemeris, star, noise=noise).vetting.verdict == "planet-like"


def test_a_hot_jupiter_may_have_its_occultation_but_no_more():
    curve, ephemeris, star, _ = effpost.simulate(ror=0.1, period=1.1, white=3e-3, segments=3)
    own, starlike = (
        fit(curve, d * box(curve, ephemeris, 0.5), ephemeris, star).vetting for d in (6e-4, 3e-3)
    )
    assert own.secondary_sigma > 4 and (own.verdict, starlike.verdict) == ("planet-like", "eclipsing binary")


@pytest.mark.parametrize(("factor", "rival"), [(0.5, "twice"), (2, "half")])
def test_a_wrong_multiple_of_the_period_is_named(factor, rival):
    curve, _, ephemeris, star = planet()
    result = effpost.fit(curve, replace(ephemeris, period=factor * PERIOD), star)
    (warning,) = (w for w in result.warnings if w.code == f"{rival}_the_period")
    assert "fit 9 d." in warning and result.vetting.ln_bayes[f"{rival}_period"] > 20


def test_noise_and_one_event():
    curve, transit, ephemeris, star = planet()
    assert fit(curve, -transit, ephemeris, star).vetting.verdict == "not significant"
    once = 4 * transit * (ephemeris.phase(curve.time)[0] == 5)
    found = fit(curve, once - transit, ephemeris, star).vetting
    assert found.verdict == "single event" and found.reason.startswith("Transit 5 ")


def test_a_transit_that_is_alone_in_its_data_is_not_held_against_it():
    found = effpost.fit(*effpost.simulate(snr=20, period=200, segments=2)[:3]).vetting
    assert (found.verdict, found.odd_even_sigma, found.ln_bayes["single_event"]) == ("planet-like", 0, 0)
    assert "could not be compared" in found.reason


def test_size_goes_by_the_star_and_is_judged_again_under_a_new_one(tmp_path):
    giant, hot = effpost.Star(radius=14, mass=2), with_second_dip(0.31, 1.5e-4)
    fitted = effpost.fit(*effpost.simulate(ror=0.1, period=60, snr=30, segments=4)[:3])
    large = effpost.reweight(fitted, effpost.Star(radius=3, mass=27))
    assert fitted.vetting.verdict == "planet-like" and "too large" in large.vetting.reason
    assert large.vetting.ln_bayes["large_body"] > 3 > -3 > fitted.vetting.ln_bayes["large_body"]
    assert "eclipsing_binary" in codes(large) - codes(effpost.reweight(large, fitted.star))
    assert "need the light curve" in effpost.fit_folded(fitted.folded, fitted.star).vetting.reason

    write_result(hot, tmp_path / "result.npz")
    stored = effpost.load_result(tmp_path)
    assert stored.summary() == hot.summary()
    assert effpost.reweight(stored, giant).vetting.secondary_sigma == hot.vetting.secondary_sigma
    assert "second dip" in effpost.plot(stored.vetting).get_suptitle()


def test_a_grazing_star_is_told_by_its_shape_though_the_fitted_radius_is_a_planets():
    result = effpost.fit(
        *effpost.simulate(ror=0.5, impact=1.3, period=5, snr=60, segments=2)[:3], noise="white"
    )
    assert result.radius_earth.quantile(0.16) < 23.5 and "depth and shape" in result.vetting.reason


def test_two_bands_add_up_orbit_by_orbit():
    curve, _, ephemeris, star = planet()
    result = with_second_dip(0.5, 0.0)
    prepared = prepare(curve, ephemeris, star, (), result.settings)
    (blocks,) = prepared.fold.blocks
    model = transit_cells(result.folded, prepared.likelihood.prior, result.best)
    residuals = blocks.less(model, result.folded.step)
    one, two = (measure_eclipses([residuals] * n, [model] * n, result.folded, 1.0) for n in (1, 2))
    assert np.allclose(two.transits.depth, one.transits.depth)
    assert np.allclose(two.transits.error, one.transits.error / np.sqrt(2))


@pytest.mark.parametrize(
    ("short", "snr"), [((20_000, 1e9), 100), ((600, 1e9), 22.5)], ids=["coarse", "coarsest"]
)
def test_a_spent_budget_gives_a_coarser_posterior_that_says_so(monkeypatch, short, snr):
    inputs = effpost.simulate(ror=0.1, period=20, snr=150, segments=2)[:3]
    full = effpost.fit(*inputs, noise="white")
    monkeypatch.setattr(budget, "FULL_BUDGET", (600, 1e9))
    monkeypatch.setattr(budget, "SHORT_BUDGET", short)
    coarse = effpost.fit(*inputs, noise="white")
    assert "coarse_posterior" in codes(coarse) - codes(full) and coarse.converged
    assert coarse.diagnostics["noise_factor"] == pytest.approx(full.snr / snr, rel=0.03)
    assert abs(coarse.ror.quantile(0.5) - full.ror.quantile(0.5)) < coarse.ror.width
    assert coarse.snr == pytest.approx(full.snr, rel=0.002) and np.array_equal(coarse.folded.y, full.folded.y)
    assert coarse.ln_evidence == pytest.approx(full.ln_evidence, rel=0.003)
    assert "coarse_posterior" not in codes(effpost.fit(*inputs, noise="white", n_eff=200))


@pytest.mark.parametrize(
    ("path", "koi", "verdict", "phase"),
    [
        ("impostors/1026032.csv.gz", "6252.01", "eclipsing binary", 0.527),
        ("kepler/11442793", "351.02", "planet-like", None),  # beside a deep sibling that the table lacks
    ],
)
def test_real_stars(data, path, koi, verdict, phase):
    known = effpost.read_catalog(data / "tables/koi_dr25.csv").candidate(koi)
    result = effpost.fit(
        effpost.read_light_curve(data / path), known.ephemeris, known.star, siblings=known.siblings
    )
    assert result.vetting.verdict == verdict and result.converged
    if phase:
        assert result.vetting.secondary_phase == pytest.approx(phase, abs=0.005)
        assert "coarse_posterior" in codes(result) and result.n_eval < 500_000
