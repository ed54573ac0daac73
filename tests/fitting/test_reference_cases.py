"""The accuracy bar, on the shared brute-force posteriors and the shared hosts."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import effpost
from samplers import BACKENDS

LEVELS = np.array([0.025, 0.16, 0.5, 0.84, 0.975])
BAR = np.array([0.015, 0.04, 0.04, 0.04, 0.015])
WHITE = [f"white-{n}" for n in (0, 2, 3, 4, 6, 7, 8, 12, 15, 17, 20, 22)]
STAR = effpost.Star(radius=(1, 0.03), mass=(1, 0.04), limb_darkening=(0.40, 0.26))


def load_case(data, name):
    case = json.loads((data / "reference" / f"{name}.json").read_text())
    exposure = {"B": case["second_band"]["exposure"]} if "second_band" in case else None
    curve = effpost.read_light_curve(data / "reference" / f"{name}.csv.gz", exposure=exposure)
    ephemeris = effpost.Ephemeris(
        period=(case["period"], case.get("period_error", 0)),
        epoch=case["epoch"],
        duration=case["duration_hours"],
    )
    return curve, ephemeris, case


def fit_case(data, name, **settings):
    curve, ephemeris, case = load_case(data, name)
    if band := case.get("second_band"):
        settings |= {"dilution": {"B": band["dilution"]}, "limb_darkening": {"B": (band["u1"], band["u2"])}}
    settings["timing_scatter"] = case.get("timing_scatter_minutes") or "auto"
    return effpost.fit(curve, ephemeris, STAR, noise=case["noise"], ror_range=(0, 0.2), **settings), case[
        "reference"
    ]


def level_errors(result, reference, name="ror"):
    return np.interp(result.marginal(name).quantile(LEVELS), reference[name], reference["levels"]) - LEVELS


@pytest.mark.parametrize("name", WHITE)
@pytest.mark.parametrize("backend", BACKENDS)
def test_white_cases(data, backend, name):
    result, reference = fit_case(data, name, backend=backend)
    assert result.converged
    for quantity in ("ror", "radius_earth"):
        assert (abs(level_errors(result, reference, quantity)) < BAR).all()
    if backend != "emcee":
        allowed = 3 * result.diagnostics["ln_evidence_error"] if backend == "dynesty" else 0.3
        assert result.ln_evidence == pytest.approx(reference["ln_evidence"], abs=allowed)
    if backend in ("importance", "grid"):
        assert (abs(level_errors(result, reference, "impact")) < BAR).all()
    if backend == "importance":
        assert result.n_eval <= 3 * result.n_eff


@pytest.mark.parametrize("number", [200, 201, 202, 203])
@pytest.mark.parametrize(
    ("kind", "backend"),
    [("timing", "importance"), *((kind, b) for kind in ("period", "bands") for b in BACKENDS)],
)
def test_uncertain_ephemerides_and_bands(data, kind, backend, number):
    result, reference = fit_case(data, f"{kind}-{number}", backend=backend)
    assert result.converged
    assert ("timing_scatter_minutes" in result.draws) == (kind == "timing")
    for quantity in {"ror", "epoch_offset", "period"} & reference.keys():
        assert (abs(level_errors(result, reference, quantity)) < BAR).all(), quantity
    if backend != "emcee":
        allowed = 3 * result.diagnostics["ln_evidence_error"] if backend == "dynesty" else 0.3
        assert result.ln_evidence == pytest.approx(reference["ln_evidence"], abs=allowed)


def test_red_cases(data):
    names = sorted(path.stem for path in (data / "reference").glob("red-*.json"))
    errors = np.array([level_errors(*fit_case(data, name)) for name in names])
    assert np.sqrt(np.mean(errors[:, 1:4] ** 2)) < 0.06


def test_real_kois_agree_with_the_table(data):
    table = pd.read_csv(data / "tables" / "koi_dr25.csv")
    hosts = [int(folder.name) for folder in (data / "kepler").iterdir()]
    rows = table[table["kepid"].isin(hosts)].query(
        "koi_period > 20 and koi_model_snr < 130 and koi_disposition != 'FALSE POSITIVE'"
    )
    catalog = effpost.read_catalog(data / "tables" / "koi_dr25.csv")
    stars = [effpost.read_stars(data / "tables" / "berger2020.csv")]
    gains, pulls = [], {}
    for kepid, kois in rows.groupby("kepid"):
        curve = effpost.read_light_curve(data / "kepler" / str(kepid))
        for row in kois.itertuples():
            koi = catalog.candidate(row.kepoi_name, stars=stars)
            result = effpost.fit(curve, koi.ephemeris, koi.star, siblings=koi.siblings)
            low, median, high = result.ror.quantile([0.16, 0.5, 0.84])
            towards = (
                (high - median, row.koi_ror_err2)
                if row.koi_ror > median
                else (median - low, row.koi_ror_err1)
            )
            pulls[row.kepoi_name] = (median - row.koi_ror) / np.hypot(*towards)
            gains.append(result.snr / row.koi_max_mult_ev)
    assert len(gains) >= 12
    assert np.median(gains) >= 1
    assert {name: pull for name, pull in pulls.items() if abs(pull) > 2} == {}


def widths_apart(first, second):
    return abs(first.ror.quantile(LEVELS[1:4]) - second.ror.quantile(LEVELS[1:4])).max() / second.ror.width


@pytest.mark.parametrize("name", ["white-22", "white-7", "red-102"])
def test_a_diluted_or_shifted_case_gives_its_posterior_back(data, name):
    curve, ephemeris, case = load_case(data, name)
    settings = {"noise": case["noise"], "ror_range": (0, 0.2), "n_eff": 10_000}
    original = effpost.fit(curve, ephemeris, STAR, **settings)

    diluted = effpost.LightCurve(
        curve.time, 0.3 + 0.7 * curve.flux, 0.7 * curve.flux_err, segment=curve.segment
    )
    assert widths_apart(effpost.fit(diluted, ephemeris, STAR, dilution=0.3, **settings), original) < 0.1

    # Each orbit is moved by whole cadences, which keeps the noise on its grid.
    number = ephemeris.phase(curve.time)[0]
    shifts = np.random.default_rng(0).integers(-4, 5, number.max() + 1 - number.min()) * curve.exposure[0]
    kept = abs(ephemeris.phase(curve.time)[1]) < ephemeris.period / 2 - 0.1
    time = curve.time + shifts[number - number.min()]
    moved = effpost.LightCurve(
        time[kept], curve.flux[kept], curve.flux_err[kept], segment=curve.segment[kept]
    )
    times = ephemeris.midtimes(np.arange(number.min(), number.max() + 1)) + shifts
    assert (
        widths_apart(effpost.fit(moved, replace(ephemeris, transit_times=times), STAR, **settings), original)
        < 0.1
    )
    assert widths_apart(effpost.fit(moved, ephemeris, STAR, timing_scatter=0, **settings), original) > 0.3


@pytest.mark.parametrize(
    ("files", "table", "name", "published", "error"),
    [
        # docs/validation.md gives the sources.
        ("formats/tess2018*", "toi_exofop.csv", "232.01", 0.15201, 0.0004),
        ("formats/tess2019*", "toi_exofop.csv", "562.01", 1.217 / 109.076 / 0.34, 0.0023),
        ("kepler/6541920", "koi_dr25.csv", "157.03", 0.036106, 0.000255),
    ],
)
def test_known_planets_agree_with_published_ratios(data, files, table, name, published, error):
    planet = effpost.read_catalog(data / "tables" / table).candidate(name)
    result = effpost.fit(
        effpost.read_light_curve(next(data.glob(files))),
        planet.ephemeris,
        planet.star,
        siblings=planet.siblings,
        timing_scatter=0,  # as the published fits assume
    )
    assert abs(result.ror.quantile(0.5) - published) < np.hypot(error, result.ror.width)
