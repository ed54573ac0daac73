"""Stored results under new stars and priors, against direct fits, from Python and from the command line."""

import os
import shutil
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
from batch.survey import BATCH, LEVELS, done, stored, summary, summary_bytes

import effpost
from effpost.batch.summary import row_of
from effpost.batch.tasks import Revision
from effpost.core.warnings import CodedWarning, Stage
from effpost.output.result_file import write_result

NEARBY = effpost.Star(radius=1.08, mass=1, teff=5600)


@cache
def fitted(snr=10, impact=0.3, **settings):
    return effpost.fit(*effpost.simulate(snr=snr, impact=impact)[:3], noise="white", **settings)


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize("snr, impact", [(4, 0.3), (15, 0.9), (60, 0.6)])
def test_a_refit_matches_a_fit_of_the_light_curve(snr, impact):
    """The reference starts from the light curve, and takes another backend and seed."""
    curve, ephemeris, star, _ = effpost.simulate(snr=snr, impact=impact)
    priors = [{"ror_prior": "log-uniform"}, {"eccentricity": "circular"}, {"dilution": 0.36}]
    for new_star, changes in [(NEARBY, {}), *((star, prior) for prior in priors)]:
        new = effpost.reweight(fitted(snr, impact), new_star, n_eff=6000, **changes)
        direct = effpost.fit(curve, ephemeris, new_star, noise="white", backend="grid", seed=1, **changes)
        for name in ("ror", "radius_earth"):
            error = abs(new.marginal(name).quantile(LEVELS) - direct.marginal(name).quantile(LEVELS)).max()
            assert error < 0.05 * direct.marginal(name).width, (name, changes)
        assert new.ln_evidence == pytest.approx(direct.ln_evidence, abs=0.1)


def test_the_weights_of_a_new_prior_on_the_old_draws_agree():
    """Importance weights, which the refit owes nothing to."""
    ror = np.sort(fitted(7).draws["ror"])
    below = np.cumsum(ror**-2.0)  # log-uniform over flat in area
    new = effpost.reweight(fitted(7), ror_prior="log-uniform", ror_range=(ror[0], 0.2))
    assert np.interp(new.ror.quantile(LEVELS), ror, below / below[-1]) == pytest.approx(LEVELS, abs=0.025)
    assert new.ror.cdf(fitted(7).ror.quantile(0.5)) > 0.55


def test_warnings_are_kept_by_their_stage_whatever_their_words():
    old = [CodedWarning(stage, f"of_{stage}", f"Words of {stage}.") for stage in get_args(Stage)]
    once = effpost.reweight(replace(fitted(), warnings=tuple(old)), NEARBY)
    assert codes(once) == ["of_read", "of_noise", "of_fold", "of_checks"]
    assert once.warnings[-1].startswith("From the original fit") and once.warnings[-1].endswith(
        "Words of checks."
    )
    assert effpost.reweight(once).warnings == once.warnings
    with pytest.raises(effpost.InputError, match="fit the light curve again"):
        effpost.reweight(fitted(), noise="red")


def test_the_old_models_checks_are_not_given_as_the_new_ones():
    cramped = fitted(30, ror_range=(0, 0.008))
    assert {"poor_fit", "ror_prior_edge"} <= set(codes(cramped))
    freed, direct = effpost.reweight(cramped, ror_range=None), fitted(30)
    assert not {"poor_fit", "ror_prior_edge"} & set(codes(freed))
    assert (
        freed.inspection.chi_square < 2 * freed.inspection.degrees_of_freedom < cramped.inspection.chi_square
    )
    assert np.isnan(freed.inspection.depth).all() and freed.summary()["transits"] == len(
        direct.inspection.depth
    )
    assert "poor_fit" in codes(effpost.reweight(direct, ror_range=(0, 0.008)))
    (residuals,) = effpost.plot(freed).axes[1].containers
    assert abs(residuals[0].get_ydata()).max() < 0.5e6 * direct.best["ror"] ** 2


def test_a_fold_too_short_for_the_new_star_is_not_passed_in_silence():
    giant = effpost.reweight(fitted(3), effpost.Star(radius=12, mass=1.2, teff=4700))
    assert "fold_too_short" in codes(giant) and "fold_too_short" not in codes(fitted(3))
    assert "fit the light curve again" in row_of(giant, None)["message"]
    assert row_of(effpost.reweight(giant, fitted(3).star), None)["message"] == ""


def test_what_is_not_given_keeps_its_stored_value():
    star = effpost.Star(radius=1, mass=1, density=(0.9, 0.1), limb_darkening=(0.4, 0.25))
    old = effpost.fit_folded(fitted().folded, star, n_eff=200)
    new = Revision([], {"teff": 5000}, {}).apply(old).star
    assert (new.density, new.limb_darkening, new.teff.value) == (star.density, star.limb_darkening, 5000)
    assert Revision([], {"mass": 1.1}, {}).apply(old).star.density is None


def test_a_batch_under_new_stars_without_its_light_curves(survey, cli):
    survey.write(survey.table().assign(tic_id=[11, 11, 12, 13], gaia_id=[21, 21, 22, 23], ror=0.019))
    Path("tic.csv").write_text("tic_id,radius,mass\n11,1.03+/-0.001,1+/-0.001\n")
    Path("gaia.csv").write_text("source_id,radius_gspphot,mass_flame\n22,2.5,1.2\n")
    tables = ("--stars", "tic.csv", "--stars", "gaia.csv")
    cli(*BATCH)
    shutil.rmtree("curves")
    before = summary_bytes()
    report = cli("reweight", "run", *tables, "--out", "new")
    rows = summary("new")
    assert (
        rows.stellar_radius.tolist() == [1.03, 1.03, 2.5, 1] and "stored star is kept" in rows.warnings["d"]
    )
    assert rows.warning_codes["d"].split(" | ") == codes(stored("d", "new")) == ["stored_star_kept"]
    assert "star_errors_assumed" in rows.warning_codes["c"]
    assert (report["reweighted"], report["refitted"]) == (0, 4) and rows.n_eff_left.equals(rows.n_eff)
    assert report["comparison"]["count"] == 4 and summary_bytes() == before
    assert (rows.radius_earth_q50 / summary().radius_earth_q50)["a"] == pytest.approx(1.03, abs=0.015)
    Path("tic.csv").write_text("tic_id,radius,mass\n11,1.04+/-0.001,1+/-0.001\n")
    assert done(cli("reweight", "run", *tables, "--out", "new")) == (2, 2)
    assert cli("export", "new", "--samples", 8)["targets"] == 4


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="needs a name for a pipe")
def test_a_stellar_table_from_a_pipe_is_never_taken_as_unchanged(survey, cli):
    cli(*BATCH, "--where", "name == 'c'")
    with open(os.devnull) as slot:
        for radius in (1.02, 1.05):
            source, sink = os.pipe()
            os.write(sink, f"kepid,radius,mass\n2345678,{radius},1\n".encode())
            os.dup2(source, slot.fileno())
            os.close(sink)
            os.close(source)
            cli("reweight", "run", "--stars", f"/dev/fd/{slot.fileno()}", "--out", "new")
            assert summary("new").stellar_radius["c"] == radius


def test_a_changed_source_is_reweighted_again_and_gaps_keep_their_status(survey, cli):
    survey.write(survey.table().iloc[2:].assign(kepid=[2345678, 7654321]))
    command = ("reweight", "run", "--ror-prior", "uniform", "--out", "new")
    for seed in (1, 2):
        cli(*BATCH, "--seed", seed)
        assert done(cli(*command)) == (1, 0)
    assert summary("new").status.tolist() == ["ok", "no_data"]
    assert cli(*command, "--refit")["refitted"] == 1
    Path("run", summary().result_file["c"]).write_bytes(b"damaged")
    assert "damaged" in cli(*command, code=1)["failures"][0]["message"]
    for flags, cause in (((), "give --out"), (("--out", "./run/"), "being read")):
        assert cause in cli("reweight", "run", *flags, code=2)


def test_a_single_result(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("one").mkdir()
    write_result(fitted(), Path("one/result.npz"))
    Path("stars.csv").write_text("kepid,radius,mass,teff\n1234567,1.08+/-0.01,1+/-0.01,5600\n")
    found = cli("reweight", "one", "--stars", "stars.csv", "--star-id", "KIC 1234567", "--out", "two")
    assert found["method"] == "refitted" and found["n_eff_left"] == found["n_eff"]
    assert found["ror"] == effpost.load_result("two").ror.summary()
    assert found["radius_earth"]["q50"] / fitted().radius_earth.quantile(0.5) == pytest.approx(1.08, abs=0.02)
    for flags, cause in (
        (("--stars", "stars.csv"), "--star-id"),
        (("--stars", "stars.csv", "--star-id", "KIC 1"), "is not in"),
        (("--out", "one"), "being read"),
    ):
        assert cause in cli("reweight", "one", *flags, code=2)
