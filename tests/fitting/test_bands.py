"""Several bands in one fit."""

import json

import numpy as np
import pandas as pd
import pytest

import effpost
from effpost.cli.main import main
from effpost.validation.simulator.background import GaussianBackground
from effpost.validation.simulator.bands import Band, observe_bands
from effpost.validation.simulator.schedule import kepler, tess
from effpost.validation.simulator.spectrum import Spectrum

LEVELS = [0.16, 0.5, 0.84]
_, EPHEMERIS, STAR, TRUTH = effpost.simulate(ror=0.03, period=8.3, segments=2)
LAW = (0.18, 0.22)


def two_bands(dilution):
    first, second = (
        GaussianBackground(s, Spectrum.stated(s.cadence, 5e-4, 1e-4, 6.0)) for s in (kepler(2), tess(1))
    )
    bands = {"A": Band(first, (0.4, 0.26)), "B": Band(second, LAW, dilution)}
    return observe_bands(np.random.default_rng(0), TRUTH, EPHEMERIS, bands)


def test_one_light_curve_cut_in_two_bands_is_the_same_fit():
    curve, ephemeris, star, _ = effpost.simulate(snr=15, segments=6)
    halves = effpost.LightCurve(
        curve.time, curve.flux, curve.flux_err, band=np.where(curve.segment % 2, "x", "y")
    )
    whole, split = (effpost.fit(c, ephemeris, star, noise="white") for c in (curve, halves))
    assert whole.ror.cdf(split.ror.quantile(LEVELS)) == pytest.approx(LEVELS, abs=0.015)
    assert split.ln_evidence == pytest.approx(whole.ln_evidence, abs=0.05)
    assert split.transit_count == whole.transit_count


def test_an_unstated_dilution_is_warned_of_and_a_stated_one_is_undone(tmp_path):
    curve = two_bands(0.5)
    wrong = effpost.fit(curve, EPHEMERIS, STAR, limb_darkening={"B": LAW})
    assert "band_depths_differ" in wrong.summary()["warning_codes"]
    a, b = (band["ror"] for band in wrong.summary()["bands"])
    assert (b / a) ** 2 == pytest.approx(0.5, abs=0.07)

    stale = effpost.Ephemeris(period=(8.3001, 1e-4), epoch=EPHEMERIS.epoch, duration=EPHEMERIS.duration)
    right = effpost.fit(
        curve, stale, STAR, limb_darkening={"B": LAW}, dilution={"": (0, 0.01), "B": (0.5, 0.03)}
    )
    assert not right.warnings
    assert 0.01 < right.ror.cdf(TRUTH.ror) < 0.99 and 0.002 < right.period.cdf(8.3) < 0.998
    assert np.median(right.draws["dilution_2"]) == pytest.approx(0.5, abs=0.04)
    effpost.save_result(right, tmp_path)
    stored = effpost.load_result(tmp_path)
    assert stored.summary() == right.summary()
    assert right.ror.cdf(effpost.reweight(stored, seed=1).ror.quantile(LEVELS)) == pytest.approx(
        LEVELS, abs=0.03
    )
    labels = {label for axes in effpost.plot(stored).axes for label in axes.get_legend_handles_labels()[1]}
    assert labels >= {"band A", "band B"}


def test_flags_name_a_band_and_one_without_a_transit_is_left_out(tmp_path, capsys):
    curve = two_bands(0.5)
    labels = np.array(curve.bands)[curve.band]
    labels[(abs(curve.time - EPHEMERIS.epoch - 4) < 1)] = "C"
    pd.DataFrame({"time": curve.time, "flux": curve.flux, "band": labels}).to_csv(
        tmp_path / "bands.csv", index=False
    )
    usual = f"--period 8.3 --epoch {EPHEMERIS.epoch} --duration 4 --stellar-radius 1 --stellar-mass 1 --json"
    laws = "--limb-darkening 0.4,0.26 --limb-darkening B=0.18,0.22 --dilution B=0.5"
    for more, code in (("--dilution C=0.1", 0), ("--dilution D=0.1", 2)):
        with pytest.raises(SystemExit) as stop:
            main(["fit", str(tmp_path / "bands.csv"), *f"{usual} {laws} {more}".split()])
        printed = capsys.readouterr()
        assert stop.value.code == code
        if code:
            assert "no band 'D'" in printed.err
        else:
            found = json.loads(printed.out)
            assert found["warning_codes"] == ["band_left_out"]
            assert [band["ror"] for band in found["bands"]] == pytest.approx([TRUTH.ror] * 2, rel=0.08)
