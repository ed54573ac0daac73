"""``effpost fit``, ``demo`` and ``compare`` as a script would use them, and the files that they leave."""

import json
import subprocess
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import effpost
from effpost.cli.main import main
from effpost.output import folder as folder_module
from effpost.output import result_file
from samplers import BACKENDS

STAR = "--stellar-radius 1,0.03 --stellar-mass 1,+0.04,-0.05 --teff 5772 --feh -0.1,0.1"
QUANTILES = ["q025", "q16", "q50", "q84", "q975"]


@pytest.fixture
def run(capsys):
    def command(text, *more):
        with pytest.raises(SystemExit) as stop:
            main([*text.split(), *map(str, more)])
        return stop.value.code, *capsys.readouterr()

    return command


@pytest.fixture(scope="module")
def planet(tmp_path_factory):
    """A light-curve file, and the flags that fit it."""
    curve, ephemeris, *_ = effpost.simulate(ror=0.03, period=120.0, snr=15, seed=1)
    path = tmp_path_factory.mktemp("planet") / "curve.csv"
    near = abs(ephemeris.phase(curve.time)[1]) < 2
    pd.DataFrame({"time": curve.time, "flux": curve.flux, "flux_err": curve.flux_err})[near].to_csv(
        path, index=False
    )
    return (
        path,
        f"--period 120 --epoch {ephemeris.epoch} --duration {ephemeris.duration} --noise white {STAR}",
    )


@pytest.mark.parametrize("backend", BACKENDS)
def test_fit_writes_what_the_interface_promises(run, planet, tmp_path, backend):
    code, out, _ = run(
        f"fit {planet[1]} --backend grid --backend {backend} --n-eff 600 --json --out", tmp_path, planet[0]
    )
    printed = json.loads(out)
    assert (code, printed["backend"], printed["converged"]) == (0, backend, True)
    assert all(list(printed[key]) == QUANTILES for key in ("ror", "radius_earth", "impact", "ror_mc_error"))
    assert printed["ror"]["q025"] < 0.03 < printed["ror"]["q975"]
    assert (printed["ln_evidence"] is None) == (backend == "emcee")
    assert list(printed["seconds"]) == ["read", "prepare", "inference"]
    assert 600 <= printed["n_eff"] < printed["n_eval"]

    assert {path.name for path in tmp_path.iterdir()} == {
        "summary.json",
        "samples.csv",
        "posterior.nc",
        "result.npz",
        "fit.png",
        "timing.png",
        "transit_times.csv",
        "vetting.png",
    }
    stored = json.loads((tmp_path / "summary.json").read_text())
    assert stored.items() >= (printed | {"format_version": 1, "version": effpost.__version__}).items()
    assert stored["settings"]["ror_range"] == [0, 0.2]
    assert len(stored["inputs_hash"]) == 64
    assert effpost.load_result(tmp_path).summary() == printed

    samples = pd.read_csv(tmp_path / "samples.csv", comment="#")
    assert len(samples) >= 4000
    assert samples["ror"].median() == pytest.approx(printed["ror"]["q50"], rel=2e-3)
    assert np.exp(samples["ln_prior_ror"].to_numpy()) == pytest.approx(2 * samples["ror"] / 0.2**2, rel=1e-4)
    per_radius = samples["ln_prior_ror"] + np.log(samples["ror"] / samples["radius_earth"])
    assert samples["ln_prior_radius"].to_numpy() == pytest.approx(per_radius, abs=1e-6)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz
        import matplotlib.pyplot as plt

        plt.switch_backend("agg")
        data = arviz.from_netcdf(tmp_path / "posterior.nc")
        table = arviz.summary(data, var_names=["ror"], round_to="none")
        assert float(table.loc["ror", "mean"]) == pytest.approx(samples["ror"].mean(), rel=1e-6)
        assert data.posterior.attrs["format_version"] == 1
        arviz.plot_trace(data, var_names=["ror"])
        assert plt.get_fignums()
        plt.close("all")


def test_text_goes_to_stdout_and_warnings_to_stderr(run, planet):
    code, out, err = run(f"fit {planet[1]} --ror-range 0,0.03", planet[0])
    assert code == 0
    assert "Rp/R*" in out
    assert "Warning" not in out
    assert "upper bound" in err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--period -3", "--period"),
        ("--duration nan", "--duration"),
        ("--stellar-radius 0", "--stellar-radius"),
        ("--teff 1,2,3,4", "--teff"),
        ("--ror-range 0.1", "LOW,HIGH"),
        ("--backend nuts", "--backend"),
        ("--option walkers=3", "no option 'walkers'"),
        ("--option walkers", "NAME=NUMBER"),
        ("--backend emcee --option walkers=3", "at least 10 walkers"),
        ("--eccentricity round", "--eccentricity"),
        ("--dilution 1", "--dilution"),
        ("--limb-darkening-table absent.txt", "absent.txt"),
        ("--epoch 100.3 --period 240", "no transit"),
        ("absent.csv", "absent.csv"),
    ],
)
def test_bad_input_exits_2_with_its_cause(run, planet, flags, cause):
    code, out, err = run(f"fit {planet[1]} {flags} --json", planet[0])
    assert (code, out) == (2, "")
    assert cause in err


def test_a_damaged_file_an_unknown_koi_and_a_blocked_folder_exit_2(run, planet, data, tmp_path):
    original = sorted((data / "kepler" / "2857607").iterdir())[2]
    (tmp_path / original.name).write_bytes(original.read_bytes()[:100_000])
    catalog = data / "tables" / "koi_dr25.csv"
    for arguments, cause in [
        (("fit --koi 4659.01 --catalog", catalog, tmp_path), original.name),
        (("fit --koi 4659.09 --catalog", catalog, original), "4659.09"),
        ((f"fit {planet[1]} --out", planet[0], planet[0]), "it is a file"),
    ]:
        code, _, err = run(*arguments)
        assert code == 2
        assert cause in err


@pytest.mark.parametrize(
    ("files", "koi"), [("formats/Kepler1229.tbl", "2418.01"), ("kepler/2857607", "4659.01")]
)
def test_real_files_agree_with_the_tables_error_bars(run, data, files, koi):
    catalog = data / "tables" / "koi_dr25.csv"
    code, out, _ = run(
        f"fit --koi {koi} --json",
        data / files,
        "--catalog",
        catalog,
        "--stars",
        data / "tables" / "berger2020.csv",
    )
    ror, row = json.loads(out)["ror"], pd.read_csv(catalog, index_col="kepoi_name").loc[f"K0{koi}"]
    assert code == 0
    assert ror["q84"] > row.koi_ror + row.koi_ror_err2
    assert ror["q16"] < row.koi_ror + row.koi_ror_err1


def test_help_imports_nothing_heavy():
    code = "import sys, effpost.cli.main as m\ntry: m.main(['fit', '--help'])\n"
    code += "finally: print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "--stellar-radius" in done.stdout
    assert not {"numpy", "scipy", "numba", "pandas", "astropy", "matplotlib", "rich"} & set(
        done.stderr.split()
    )


def test_demo_shows_every_backend_beside_the_truth(run):
    code, out, _ = run("demo --json")
    printed = json.loads(out)
    assert (code, list(printed["backends"])) == (0, list(BACKENDS))
    for fit in printed["backends"].values():
        assert fit["ror"]["q025"] < printed["truth"]["ror"] < fit["ror"]["q975"]


def test_compare_measures_convergence(run, planet, tmp_path):
    code, out, _ = run(
        f"compare {planet[1]} --n-eff 800 --repeats 2 --precision 0.1 --out", tmp_path, planet[0]
    )
    stored = json.loads((tmp_path / "compare.json").read_text())
    assert (code, list(stored["backends"]), stored["agree"]) == (0, list(BACKENDS), True)
    assert f"Cheapest: {stored['cheapest']}." in out
    assert (tmp_path / "compare.png").stat().st_size > 20_000
    for fit in stored["backends"].values():
        first, last = fit["convergence"][0], fit["convergence"][-1]
        assert first["n_eval"] <= last["n_eval"]
        assert last["n_eff"] >= 800
        assert max(last["error"].values()) < 0.15
        assert list(last["scatter"]) == QUANTILES[1:4]


def test_compare_says_when_a_backend_is_wrong():
    curve, ephemeris, star, _ = effpost.simulate(snr=15)
    found = effpost.compare(curve, ephemeris, star, noise="white", backends=["importance"], n_eff=500)
    assert found.disagreements == []
    good = found.results["importance"]
    shifted = replace(good, ror=replace(good.ror, values=good.ror.values + 0.3 * good.ror.width))
    wrong = replace(found, results={"importance": shifted})
    assert "importance disagrees" in wrong.summary()["warnings"][0]
    assert "DISAGREE" in repr(wrong)


@pytest.fixture(scope="module")
def result():
    curve, ephemeris, star, _ = effpost.simulate(snr=15, impact=0.8)
    return effpost.fit(
        curve, ephemeris, star, eccentricity=lambda e: 1 - e, ror_prior=np.sqrt, dilution=(0.1, 0.02)
    )


def test_a_stored_result_reloads_whole_and_refits(result, tmp_path):
    result_file.write_result(result, tmp_path / "result.npz")
    loaded = effpost.load_result(tmp_path)
    assert loaded.summary() == result.summary()
    assert (loaded.star, loaded.ephemeris) == (result.star, result.ephemeris)
    assert np.array_equal(loaded.inspection.depth, result.inspection.depth)
    again = effpost.fit_folded(
        loaded.folded, loaded.star, mission=loaded.mission, **loaded.settings.keywords()
    )
    assert again.ror.summary() == pytest.approx(result.ror.summary(), rel=1e-9)
    assert len(effpost.plot(again).axes) == 6


def test_a_result_stored_in_format_1_still_opens():
    """The file was written once, from a simulation, and must never be regenerated."""
    loaded = effpost.load_result(Path(__file__).with_name("result_format_1.npz"))
    expected = json.loads(Path(__file__).with_name("result_format_1.json").read_text())
    assert loaded.ror.summary() == pytest.approx(expected["ror"])
    assert loaded.radius_earth.summary() == pytest.approx(expected["radius_earth"])
    assert loaded.summary().keys() >= expected.keys()
    assert len(effpost.plot(loaded).axes) == 6


def test_damaged_and_future_files_are_refused(result, tmp_path, monkeypatch):
    path = tmp_path / "result.npz"
    with monkeypatch.context() as patch:
        patch.setattr(result_file, "FORMAT_VERSION", 99)
        result_file.write_result(result, path)
    with pytest.raises(effpost.InputError, match="upgrade effpost"):
        effpost.load_result(path)
    for damaged in (path.read_bytes()[:5000], b"", b"time,flux"):
        path.write_bytes(damaged)
        with pytest.raises(effpost.InputError, match="damaged"):
            effpost.load_result(path)


def test_a_failed_save_leaves_the_earlier_files_alone(result, tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    (tmp_path / "summary.json").write_text("earlier")
    monkeypatch.setattr(folder_module, "write_result", full_disk)
    with pytest.raises(OSError, match="No space"):
        effpost.save_result(result, tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("summary.json", "earlier")]


def test_the_plotted_model_is_smeared_over_the_exposure():
    """A transit shorter than the exposure is drawn as wide, and as shallow, as the data see it."""
    curve, ephemeris, star, _ = effpost.simulate(ror=0.05, period=20.0, eccentricity=0.9, impact=0.7, snr=60)
    found = effpost.fit(curve, ephemeris, star, noise="white")
    hours, ppm = next(
        line for line in effpost.plot(found).axes[0].lines if line.get_label() == "best fit"
    ).get_data()
    checks = found.inspection
    drawn = np.interp(24 * checks.phase, hours, -1e-6 * ppm)
    assert drawn == pytest.approx(checks.deficit_model, abs=0.03 * drawn.max())
    assert np.ptp(hours[ppm < 0.01 * ppm.min()]) > found.best["duration_hours"] + 0.3
