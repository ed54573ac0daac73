"""Whole fits with stale periods, timing variations and single transits."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import effpost
from effpost.cli.main import main
from effpost.core.fitting import budget

LEVELS = [0.16, 0.5, 0.84]
STAR_FLAGS = ["--stellar-radius", "1,0.03", "--stellar-mass", "1,0.04", "--limb-darkening", "0.4,0.26"]


def part_of(curve, kept):
    return effpost.LightCurve(curve.time[kept], curve.flux[kept], curve.flux_err[kept], mission=curve.mission)


def within(distribution, truth):
    return 0.002 < distribution.cdf(truth) < 0.998


@pytest.fixture(scope="module")
def varying():
    case = effpost.simulate(
        snr=25, period=12.0, segments=4, timing_scatter=0.7, timing="sinusoidal", period_error=1e-3
    )
    return case, effpost.fit(*case[:3])


@pytest.mark.parametrize("snr", [14, 300])
def test_a_stale_period_is_found_and_gives_the_exact_ones_radius(snr):
    curve, exact, star, truth = effpost.simulate(ror=0.05, snr=snr, period=12.0, segments=4)
    stale = replace(exact, period=12.009, period_error=0.003)
    right, found = (effpost.fit(curve, ephemeris, star) for ephemeris in (exact, stale))
    assert right.ror.cdf(found.ror.quantile(LEVELS)) == pytest.approx(LEVELS, abs=0.06)
    assert within(found.period, truth.period) and within(found.marginal("epoch_offset"), 0)
    assert within(found.next_transit(truth.epoch + 12 * 199.5), truth.epoch + 12 * 200)
    assert len(np.unique(right.draws["epoch_offset"])) == len(right.draws["ror"])
    assert set(right.summary()["period"].values()) == {12.0}
    # The price of the search is the posterior's share of the prior.
    occam = np.log(np.sqrt(2 * np.pi) * found.period.width / 0.03)
    assert occam - 0.3 < found.ln_evidence - right.ln_evidence - (found.snr**2 - right.snr**2) / 2 < occam + 3
    assert not found.warnings
    assert effpost.fit(curve, stale, star, exact_period=True, timing_scatter=0).snr < 0.8 * found.snr


def test_a_period_beyond_its_range_is_warned_of():
    curve, exact, star, _ = effpost.simulate(snr=30, period=12.0, segments=4)
    result = effpost.fit(curve, replace(exact, period=12.0016, period_error=0.0003), star)
    assert "period_range_edge" in result.summary()["warning_codes"]


def test_two_transits_far_apart_keep_every_alias_that_the_data_allow():
    curve, ephemeris, star, truth = effpost.simulate(ror=0.05, snr=90, period=60.0)
    seen = (abs(curve.time - truth.epoch) < 12) | (abs(curve.time - truth.epoch - 720) < 12)
    result = effpost.fit(part_of(curve, seen), ephemeris, star, period_range=(30, 130))
    aliases = result.summary()["period_aliases"]
    orbits = np.array([720 / alias["period"] for alias in aliases])
    assert orbits == pytest.approx(np.rint(orbits), abs=0.001)
    assert set(np.rint(orbits)) >= set(range(9, 21))
    assert within(result.ror, truth.ror)


def test_a_single_transit_excludes_periods_that_the_data_would_show():
    curve, ephemeris, star, truth = effpost.simulate(ror=0.05, snr=80, period=150.0)
    curve = part_of(curve, (curve.time > truth.epoch - 15) & (curve.time < truth.epoch + 40))
    result = effpost.fit(curve, ephemeris, star, period_range=(10, 900), eccentricity="circular")
    assert result.period.cdf(39) < 0.002 and within(result.period, 150) and within(result.ror, truth.ror)
    draws = result.draws  # Kepler's third law, for a star of about the Sun's density
    assert np.median(draws["semi_major_axis"] / draws["period"] ** (2 / 3)) == pytest.approx(4.2, rel=0.05)


def test_searching_noise_finds_nothing():
    curve, ephemeris, star, _ = effpost.simulate(ror=0, period=3.0, segments=4)
    result = effpost.fit(curve, replace(ephemeris, period_error=0.05), star)
    assert result.upper_limit is not None and result.summary()["period_aliases"] == []


def test_auto_fits_variations_and_recovers_the_radius(varying):
    (curve, ephemeris, star, truth), result = varying
    assert "timing_offsets_fitted" in result.summary()["warning_codes"]
    assert within(result.ror, truth.ror) and within(result.marginal("timing_scatter_minutes"), 42)
    smeared = effpost.fit(curve, ephemeris, star, timing_scatter=0)
    assert smeared.summary()["timing_scatter_minutes"] is None
    assert smeared.ln_evidence < result.ln_evidence - 20


def test_offsets_are_summed_and_not_aligned_with_the_noise():
    """Folding on each faint transit's best time would deepen it."""
    curve, ephemeris, star, _ = effpost.simulate(snr=15, period=3.0, segments=4)
    linear, free = (effpost.fit(curve, ephemeris, star, timing_scatter=x) for x in (0, "fit"))
    shifts = ephemeris.duration / 24 * np.linspace(-1, 1, 17)
    middles = ephemeris.midtimes(np.unique(ephemeris.phase(curve.time)[0]))
    boxes = abs(curve.time - (middles[:, None] + shifts)[..., None]) < ephemeris.duration / 48
    deepest = middles + shifts[np.argmax(boxes @ (1 - curve.flux), axis=1)]
    aligned = effpost.fit(curve, replace(ephemeris, transit_times=tuple(deepest)), star)
    rise, bias = (x.ror.quantile(0.5) - linear.ror.quantile(0.5) for x in (free, aligned))
    assert abs(rise) < min(linear.ror.width, bias / 3)


def test_a_secondary_eclipse_in_the_noise_does_not_hide_a_searched_transit():
    """The noise then repeats at the planet's period, and couples each transit to the next."""
    curve, ephemeris, star, _ = effpost.simulate(ror=0.05, snr=150, period=2.0, segments=4)
    secondary = np.interp(curve.time + 1.0, curve.time, curve.flux) - 1
    curve = curve.with_flux(curve.flux + 0.7 * secondary)
    result = effpost.fit(curve, replace(ephemeris, period_error=2e-4), star)
    assert result.times.ln_significance == pytest.approx(result.snr**2 / 2, rel=0.02)


def test_transits_at_the_edges_of_gaps_do_not_decide():
    curve, ephemeris, star, _ = effpost.simulate(ror=0.03, snr=40, period=12.0, segments=4)
    number, phase = ephemeris.phase(curve.time)
    struck = np.isin(number, [3, 8, 12])
    ramps = 2e-3 * np.exp(-abs(phase + 0.06) / 0.03) * struck
    result = effpost.fit(
        part_of(curve.with_flux(curve.flux - ramps), ~(struck & (phase > 0) & (phase < 1))), ephemeris, star
    )
    assert result.ln_bayes_timing < 0


def test_a_stored_result_is_refitted_with_its_times_free(varying, tmp_path):
    (curve, ephemeris, star, _), result = varying
    effpost.save_result(result, tmp_path)
    stored = effpost.load_result(tmp_path)
    assert stored.summary() == result.summary()
    again = effpost.reweight(stored, eccentricity="rayleigh:0.05")
    direct = effpost.fit(curve, ephemeris, star, eccentricity="rayleigh:0.05")
    for name in ("ror", "period", "timing_scatter_minutes"):
        levels = direct.marginal(name).cdf(again.marginal(name).quantile(LEVELS))
        assert levels == pytest.approx(LEVELS, abs=0.05), name
    table = pd.read_csv(tmp_path / "transit_times.csv", comment="#")
    assert list(table)[:5] == ["number", "time", "error", "depth", "depth_error"]
    assert 1440 * np.std(table["time"] - 12.0 * table["number"]) == pytest.approx(42, rel=0.25)


def test_the_command_reads_its_own_times_and_refuses_contradictions(varying, tmp_path, capsys):
    (curve, ephemeris, _, _), result = varying
    pd.DataFrame({"time": curve.time, "flux": curve.flux}).to_csv(tmp_path / "curve.csv", index=False)
    pd.DataFrame(result.transit_times()).to_csv(tmp_path / "times.csv", index=False)

    def run(*flags):
        usual = [
            "--epoch",
            str(ephemeris.epoch),
            "--duration",
            str(ephemeris.duration),
            *STAR_FLAGS,
            "--json",
        ]
        with pytest.raises(SystemExit) as stop:
            main(["fit", str(tmp_path / "curve.csv"), *usual, *map(str, flags)])
        return stop.value.code, *capsys.readouterr()

    code, printed, _ = run("--period", 12, "--transit-times", tmp_path / "times.csv", "--predict", 2000)
    found = json.loads(printed)
    assert code == 0 and found["snr"] > 0.97 * result.snr and found["timing_scatter_minutes"] is None
    assert 2000 < found["predicted_transits"][0]["time"]["q50"] < 2012
    for words, flags in {
        "negative": ["--period", "12,-0.1"],
        "too wide": ["--period", "12.0,3"],
        "too wide a range": ["--period-range", "1e-0,1e300"],
        "--timing-scatter": ["--period", 12, "--timing-scatter", "-5"],
        "--period-range clash": ["--period-range", "10,20", "--timing-scatter", "fit"],
        "--transit-times clash": [
            "--period",
            12,
            "--timing-scatter",
            9,
            "--transit-times",
            tmp_path / "times.csv",
        ],
    }.items():
        code, _, message = run(*flags)
        assert code == 2 and words in message, flags


@pytest.mark.parametrize(
    ("files", "table", "name", "right", "overrides"),
    [
        ("timing/toi1097.csv.gz", "tables/toi_exofop.csv", "1097.02", 0.0237, {}),
        ("timing/toi1097.csv.gz", "timing/toi_january_2020.csv", "1097.01", 0.0252, {}),
        ("timing/toi144.csv.gz", "timing/toi_january_2020.csv", "144.01", 0.0165, {}),
        ("kepler/6541920", "tables/koi_dr25.csv", "157.03", 0.0342, {}),
        (
            "formats/tess2019*",
            "tables/toi_exofop.csv",
            "562.01",
            0.0317,
            {"period": 3.931, "period_error": 5e-4},
        ),
    ],
)
def test_real_planets_with_poor_ephemerides(data, files, table, name, right, overrides):
    planet = effpost.read_catalog(data / table).candidate(name)
    curve = effpost.read_light_curve(next(data.glob(files)), time_offset="btjd" if "toi1" in files else None)
    result = effpost.fit(curve, replace(planet.ephemeris, **overrides), planet.star, siblings=planet.siblings)
    assert result.upper_limit is None
    assert abs(result.ror.quantile(0.5) - right) < result.ror.width


def test_variations_of_hours_are_found_in_koi_984(data):
    """The table's depth is smeared by them, so the check is a plain fold on the fitted times."""
    planet = effpost.read_catalog(data / "tables" / "koi_dr25.csv").candidate("984.01")
    curve = effpost.read_light_curve(data / "timing" / "1161345.csv.gz", time_offset="bkjd")
    result = effpost.fit(curve, planet.ephemeris, planet.star)
    assert result.snr > 200 and result.marginal("timing_scatter_minutes").quantile(0.5) > 100
    bottom = []
    for middle in result.transit_times()["time"]:
        phase = curve.time - middle
        if (outside := (abs(phase) > 0.05) & (abs(phase) < 0.16)).sum() > 8:
            trend, inside = np.polyfit(phase[outside], curve.flux[outside], 2), abs(phase) < 0.007
            bottom += list(1 - curve.flux[inside] / np.polyval(trend, phase[inside]))
    assert result.bands[0].depth == pytest.approx(np.mean(bottom), rel=0.04)


@pytest.mark.parametrize(("before", "warned"), [(0.2, True), (5, False)])
def test_a_period_from_a_dip_beside_a_gap_is_warned_of(before, warned):
    curve, ephemeris, star, truth = effpost.simulate(ror=0.05, snr=90, period=60.0)
    later = curve.time - truth.epoch - 120
    seen = (abs(curve.time - truth.epoch) < 12) | ((later > -before) & (later < 12))
    result = effpost.fit(part_of(curve, seen), ephemeris, star, period_range=(90, 500))
    assert ("period_from_gap_edge" in result.summary()["warning_codes"]) == warned


def test_offsets_that_would_cost_too_much_are_warned_of(varying, monkeypatch):
    monkeypatch.setattr(budget, "MOST_TRANSITS", varying[1].transit_count - 5)
    summary = effpost.fit(*varying[0][:3]).summary()
    assert "timing_offsets_skipped" in summary["warning_codes"] and summary["timing_scatter_minutes"] is None
