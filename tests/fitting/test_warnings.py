"""Warnings carry documented codes, and the bandpass survives the fold."""

import ast
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import effpost
import samplers
from effpost.core.warnings import CodedWarning, coded

ROOT = Path(__file__).resolve().parents[2]
STAR = effpost.Star(radius=1, mass=1, teff=5000, logg=4.4)


def test_every_code_is_documented_under_its_stage():
    raised = {
        (node.args[0].value, node.args[1].value)
        for path in (ROOT / "effpost").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", "") == "CodedWarning"
        and all(isinstance(argument, ast.Constant) for argument in node.args[:2])
    }
    sections = (ROOT / "docs" / "warnings.md").read_text(encoding="utf-8").split("## Stage `")[1:]
    listed = {(s.split("`")[0], code) for s in sections for code in re.findall(r"^\| `(\w+)` \|", s, re.M)}
    assert len(raised) > 25
    assert raised - listed == set()


def test_warnings_are_strings_with_codes_in_order():
    case = effpost.simulate(snr=0.01, period=600.0)
    result = pickle.loads(pickle.dumps(effpost.fit(case.curve.with_notes(warnings=["Mine."]), *case[1:3])))
    found = dict(zip(result.summary()["warning_codes"], result.warnings, strict=True))
    assert found["no_significant_transit"].startswith("No significant transit")
    assert (found["user_note"], found["user_note"].stage) == ("Mine.", "read")
    assert all(isinstance(warning, str) and warning.code == code for code, warning in found.items())


def test_a_fold_keeps_its_bandpass():
    curve, ephemeris, *_ = effpost.simulate(mission="TESS", period=4.0, snr=10)
    folded = effpost.fold(curve, ephemeris)
    likelihood = effpost.EffectiveLikelihood(folded, effpost.TemplatePrior(STAR, 4.0))
    by_stages = likelihood.rebuild(samplers.run("importance", likelihood))
    tess, kepler = (effpost.fit_folded(folded, STAR, mission=name) for name in ("TESS", "Kepler"))
    assert np.median(kepler.draws["u1"]) - np.median(tess.draws["u1"]) > 0.05
    for result in (effpost.fit_folded(folded, STAR), by_stages):
        assert np.median(result.draws["u1"]) == pytest.approx(np.median(tess.draws["u1"]), abs=0.005)
        assert not result.warnings


@pytest.mark.parametrize("mission", [None, "CoRoT"])
def test_an_unknown_bandpass_is_not_keplers_in_silence(mission):
    curve, ephemeris, *_ = effpost.simulate(snr=10, segments=4)
    folded = effpost.fold(effpost.LightCurve(curve.time, curve.flux, curve.flux_err), ephemeris)
    assert "bandpass_unknown" in effpost.fit_folded(folded, STAR, mission=mission).summary()["warning_codes"]


def test_what_several_bands_say_alike_is_said_once():
    note, other = CodedWarning("prior", "a", "Same."), CodedWarning("prior", "a", "Other.")
    merged = coded([note.in_bands("g"), other.in_bands("g"), note.in_bands("i"), note, note.in_bands("g")])
    assert merged == coded(merged) == ("Bands g, i: Same.", "Band g: Other.", "Same.")
    assert merged[0].code == "a"
