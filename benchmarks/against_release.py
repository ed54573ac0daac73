"""This code beside an earlier commit's, taken from git, with the two alternating in one run.

python benchmarks/against_release.py all ../shared/data

`first` times a run that has to compile, `cost` the commands and warm fits, and `batch` a catalogue run, as
ratios of CPU time and peak memory. `timing` gives the cost of searching an ephemeris. `quantiles` compares
ror's quantiles on the white and red reference cases and on every KOI that has a light curve there. Join
several with commas. It needs a POSIX system.
"""

import argparse
import compileall
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

ROOT, RELEASE = Path(__file__).resolve().parents[1], "12c0730"
KOI, HOST = "4659.01", "2857607"
BATCH_HOSTS = "[2857607, 2854698, 6521045, 10797460, 2854914, 2019477, 1026957]"
TIMING_CASES = {
    "TOI-1097.02": ("timing/toi1097.csv.gz", "toi_exofop.csv", "--toi", "1097.02", "--time-system", "btjd"),
    "KOI-157.03": ("kepler/6541920", "koi_dr25.csv", "--koi", "157.03"),
    "KOI-984.01": ("timing/1161345.csv.gz", "koi_dr25.csv", "--koi", "984.01", "--time-system", "bkjd"),
}
WARM_FITS = 3
JOBS = ("first", "cost", "batch", "timing", "quantiles")
LEVELS = ("q025", "q16", "q50", "q84", "q975")


def check_out(commit: str, folder: Path) -> Path:
    """The two packages as they were at a commit."""
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit, "effpost", "samplers"])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def copy_of_this(folder: Path) -> Path:
    """The two packages as they are now, with nothing compiled."""
    for package in ("effpost", "samplers"):
        shutil.copytree(ROOT / package, folder / package, ignore=shutil.ignore_patterns("__pycache__"))
    return folder


def measure(code: Path, *arguments: Any) -> tuple[Any, float, float]:
    """Run Python on this code. Returns the JSON printed, CPU seconds, and the largest process's peak MB."""
    variables = os.environ | {"PYTHONPATH": str(code), "OPENBLAS_NUM_THREADS": "1"}
    for name in ("PYTHONDONTWRITEBYTECODE", "NUMBA_CACHE_DIR"):  # each side caches in its own folder
        variables.pop(name, None)
    command = [sys.executable, "-P", *map(str, arguments)]
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:
        process = subprocess.Popen(command, env=variables, stdout=out, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0), errors.seek(0)
        if process.returncode:
            raise SystemExit(errors.read().decode())
        per_megabyte = 2**20 if sys.platform == "darwin" else 2**10
        return json.load(out), usage.ru_utime + usage.ru_stime, usage.ru_maxrss / per_megabyte


def fit_command(data: Path, curve: str, catalog: str, *flags: Any) -> tuple[Any, ...]:
    """Python's arguments for ``effpost fit``, with paths under `data`."""
    return ("-m", "effpost", "fit", data / curve, "--catalog", data / "tables" / catalog, *flags, "--json")


def usual_fit(data: Path) -> tuple[Any, ...]:
    """A faint Kepler planet, from its files and two catalogues."""
    stars = data / "tables/berger2020.csv"
    return fit_command(data, f"kepler/{HOST}", "koi_dr25.csv", "--koi", KOI, "--stars", stars)


def compare(rounds: int, costs: Callable[[int], dict[str, float]]) -> None:
    """Print each job's median cost on either side, and the median and range of the rounds' ratios."""
    found: dict[str, tuple[list[float], list[float]]] = {}
    for n in range(rounds):
        for side in (0, 1) if n % 2 else (1, 0):
            for job, value in costs(side).items():
                found.setdefault(job, ([], []))[side].append(value)
    print(f"{'':18}{'earlier':>10}{'this':>10}  ratio (range of {rounds})")
    for job, (before, now) in found.items():
        ratios = [b / a for a, b in zip(before, now, strict=True)]
        spread = f"{median(ratios):.3f} ({min(ratios):.2f} to {max(ratios):.2f})"
        print(f"{job:18}{median(before):10.3f}{median(now):10.3f}  {spread}", flush=True)


def first_run(commit: str, data: Path, rounds: int, flags: list[str]) -> None:
    """A fit as after an install, which makes bytecode but no kernels."""

    def costs(side: int) -> dict[str, float]:
        with tempfile.TemporaryDirectory() as folder:
            code = copy_of_this(Path(folder)) if side else check_out(commit, Path(folder))
            compileall.compile_dir(code, quiet=1)
            return {"first run, s": measure(code, *usual_fit(data), *flags * side)[1]}

    compare(rounds, costs)


def cost(sides: list[Path], data: Path, rounds: int, flags: list[str]) -> None:
    """The commands, and fits in a warm process."""

    def costs(side: int) -> dict[str, float]:
        code, more = sides[side], flags * side
        found = measure(code, __file__, "warm", data, *more)[0]
        with tempfile.TemporaryDirectory() as out:
            for job, own in (("fit", ()), ("--out", ("--out", out)), ("emcee", ("--backend", "emcee"))):
                found[f"{job}, s"], found[f"{job}, MB"] = measure(code, *usual_fit(data), *own, *more)[1:]
        return found

    costs(0), costs(1)  # the kernels, bytecode and fonts that these need
    compare(rounds, costs)


def batch(sides: list[Path], data: Path, rounds: int, flags: list[str]) -> None:
    """A catalogue run on one worker, its start included, of the hosts with no timing offsets to fit."""
    command = ("-m", "effpost", "batch", data / "tables/koi_dr25.csv", "--light-curves", data / "kepler")
    command += ("--stars", data / "tables/berger2020.csv", "--where", f"kepid in {BATCH_HOSTS}")

    def costs(side: int) -> dict[str, float]:
        with tempfile.TemporaryDirectory() as out:
            found = measure(sides[side], *command, "--workers", 1, "--json", "--out", out, *flags * side)
        return {"batch, s": found[1], "batch, MB": found[2]}

    costs(0), costs(1)
    compare(rounds, costs)


def timing(code: Path, data: Path, rounds: int) -> None:
    """Whole commands that search an ephemeris, which the release could not do."""
    for name, (curve, catalog, *flags) in TIMING_CASES.items():
        runs = [measure(code, *fit_command(data, curve, catalog, *flags))[1:] for _ in range(rounds + 1)][1:]
        seconds, megabytes = zip(*runs, strict=True)
        spread = f"{median(seconds):.2f} s ({min(seconds):.2f} to {max(seconds):.2f})"
        print(f"{name:18}{spread}, {max(megabytes):.0f} MB", flush=True)


def quantiles(sides: list[Path], data: Path, flags: list[str]) -> None:
    """Print each case's largest shift of a quantile, in the runs' joint Monte Carlo error and in widths."""
    before, now = (measure(code, __file__, "cases", data, *flags * n)[0] for n, code in enumerate(sides))
    worst = []
    for name, (old, old_error) in before.items():
        new, new_error = now[name]
        shifts = {q: abs(new[q] - old[q]) for q in LEVELS}
        errors = max(shifts[q] / (old_error[q] ** 2 + new_error[q] ** 2) ** 0.5 for q in LEVELS)
        worst.append((errors, max(shifts.values()) / ((old["q84"] - old["q16"]) / 2)))
        print(f"{name:12}{worst[-1][0]:9.3f} errors{worst[-1][1]:9.4f} widths")
    errors, widths = map(max, zip(*worst, strict=True))
    print(f"{len(worst)} cases; the worst moved by {errors:.3g} errors, and {widths:.3g} widths")


def keywords_of(flags: list[str]) -> dict[str, Any]:
    """``--timing-scatter=0`` and ``--exact-period`` as keyword arguments."""
    pairs = (flag.removeprefix("--").partition("=") for flag in flags)
    return {name.replace("-", "_"): json.loads(value or "true") for name, _, value in pairs}


def koi_inputs(data: Path, only: str | None = None) -> Any:
    """The name, arguments and siblings of each KOI that has a light curve."""
    import effpost

    catalog = effpost.read_catalog(data / "tables/koi_dr25.csv")
    stars, table = [effpost.read_stars(data / "tables/berger2020.csv")], catalog.frame
    for folder in sorted((data / "kepler").glob(only or "*")):
        curve = effpost.read_light_curve(folder)
        for name in table.kepoi_name[table.kepid == int(folder.name)]:
            planet = catalog.candidate(name, stars=stars)
            yield name, (curve, planet.ephemeris, planet.star), planet.siblings


def warm(data: Path, settings: dict[str, Any]) -> dict[str, float]:
    """In the process of one side: a whole fit, its inference, and the white cases' samples per second."""
    from reference_cases import load_case

    import effpost

    _, inputs, siblings = next(koi_inputs(data, HOST))
    fits, inferences, rates = [], [], []
    for _ in range(WARM_FITS + 1):
        started, wall = time.process_time(), time.perf_counter()
        result = effpost.fit(*inputs, siblings=siblings, **settings)
        fits.append(time.process_time() - started)
        # `seconds` is by the wall clock, of which a busy machine gives this process only a share.
        inferences.append(result.seconds["inference"] * fits[-1] / (time.perf_counter() - wall))
    for path in sorted((data / "reference").glob("white-*.json")):
        inputs, own, _ = load_case(path)
        started, wall = time.process_time(), time.perf_counter()
        result = effpost.fit(*inputs, **own | settings)
        share = (time.process_time() - started) / (time.perf_counter() - wall)
        rates.append(result.n_eff / (result.seconds["inference"] * share))
    return {
        "warm fit, s": median(fits[1:]),
        "inference, s": median(inferences[1:]),
        "white, N_eff/s": median(rates),
    }


def cases(data: Path, settings: dict[str, Any]) -> dict[str, Any]:
    """In the process of one side: each case's quantiles of ror, and their errors."""
    from reference_cases import load_case

    import effpost

    found = {}
    for path in sorted(p for kind in ("white", "red") for p in (data / "reference").glob(f"{kind}-*.json")):
        inputs, own, _ = load_case(path)
        own = {name: own[name] for name in ("noise", "ror_range")}
        found[path.stem] = effpost.fit(*inputs, **own | settings).summary()
    for name, inputs, siblings in koi_inputs(data):
        found[name] = effpost.fit(*inputs, siblings=siblings, **settings).summary()
    return {name: (summary["ror"], summary["ror_mc_error"]) for name, summary in found.items()}


def main() -> None:
    """Any further flags, such as ``--exact-period --timing-scatter=0``, go to this code's fits alone."""
    parser = argparse.ArgumentParser(description=__doc__, epilog=main.__doc__)
    parser.add_argument("mode", metavar="|".join([*JOBS, "all"]))
    parser.add_argument("data", type=Path)
    parser.add_argument("--commit", default=RELEASE)
    parser.add_argument("--rounds", type=int, default=5)
    given, flags = parser.parse_known_args()
    data = given.data.resolve()
    if given.mode in ("warm", "cases"):
        sys.path.append(str(Path(__file__).parent))
        print(json.dumps({"warm": warm, "cases": cases}[given.mode](data, keywords_of(flags))))
        return
    jobs = JOBS if given.mode == "all" else given.mode.split(",")
    if not set(jobs) <= set(JOBS):
        parser.error(f"choose from {', '.join(JOBS)}, or all")
    with tempfile.TemporaryDirectory() as earlier:
        sides = [check_out(given.commit, Path(earlier)), ROOT]
        if "first" in jobs:
            first_run(given.commit, data, given.rounds, flags)
        if "cost" in jobs:
            cost(sides, data, given.rounds, flags)
        if "batch" in jobs:
            batch(sides, data, given.rounds, flags)
        if "timing" in jobs:
            timing(sides[1], data, given.rounds)
        if "quantiles" in jobs:
            quantiles(sides, data, flags)


if __name__ == "__main__":
    main()
