"""This code beside an earlier commit's, taken from git, with the two alternating in one run.

python benchmarks/against_release.py cost ../shared/data
python benchmarks/against_release.py quantiles ../shared/data

`cost` gives ratios of CPU time and peak memory. `quantiles` compares ror's quantiles on the white and red
reference cases and on every KOI that has a light curve there. It needs a POSIX system.
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

ROOT, RELEASE = Path(__file__).resolve().parents[1], "12c0730"
KOI, HOST = "4659.01", "2857607"
BATCH_HOSTS = "[2857607, 2854698, 6521045, 10797460]"
WARM_FITS = 5
LEVELS = ("q025", "q16", "q50", "q84", "q975")


def check_out(commit: str, folder: Path) -> Path:
    """The two packages as they were at a commit."""
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit, "effpost", "samplers"])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def measure(code: Path, *arguments: Any) -> tuple[Any, float, float]:
    """Run Python on this code. Returns the JSON printed, CPU seconds, and the largest process's peak MB."""
    variables = os.environ | {"PYTHONPATH": str(code), "OPENBLAS_NUM_THREADS": "1"}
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


def cost(sides: list[Path], data: Path, rounds: int, flags: list[str]) -> None:
    """Print each job's median cost on either side, and the median and range of the rounds' ratios."""
    catalog, stars = data / "tables/koi_dr25.csv", ("--stars", data / "tables/berger2020.csv")
    fit = (
        "-m",
        "effpost",
        "fit",
        data / "kepler" / HOST,
        "--koi",
        KOI,
        "--catalog",
        catalog,
        *stars,
        "--json",
    )
    batch = ("-m", "effpost", "batch", catalog, "--light-curves", data / "kepler", *stars, "--workers", 1)
    batch += ("--where", f"kepid in {BATCH_HOSTS}", "--json")
    found: dict[str, tuple[list[float], list[float]]] = {}
    for code in sides:
        measure(code, *fit)  # compiles the kernels
    for n in range(rounds):
        for side in (0, 1) if n % 2 else (1, 0):
            code, more = sides[side], flags * side
            costs = dict(zip(("command, s", "command, MB"), measure(code, *fit, *more)[1:], strict=True))
            costs |= measure(code, __file__, "warm", data, *more)[0]
            with tempfile.TemporaryDirectory() as out:
                costs |= zip(
                    ("batch, s", "batch, MB"), measure(code, *batch, "--out", out, *more)[1:], strict=True
                )
            for job, value in costs.items():
                found.setdefault(job, ([], []))[side].append(value)
    print(f"{'':15}{'earlier':>9}{'this':>9}  ratio (range of {rounds})")
    for job, (before, now) in found.items():
        ratios = [b / a for a, b in zip(before, now, strict=True)]
        spread = f"{median(ratios):.3f} ({min(ratios):.2f} to {max(ratios):.2f})"
        print(f"{job:15}{median(before):9.3f}{median(now):9.3f}  {spread}")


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
    """In the process of one side: CPU seconds of a whole fit, and of one from its fold."""
    import effpost

    _, inputs, siblings = next(koi_inputs(data, HOST))
    fits, inferences = [], []
    for _ in range(WARM_FITS + 1):
        started = time.process_time()
        result = effpost.fit(*inputs, siblings=siblings, **settings)
        fitted = time.process_time()
        effpost.fit_folded(result.folded, result.star, mission=result.mission)
        fits.append(fitted - started)
        inferences.append(time.process_time() - fitted)
    return {"warm fit, s": median(fits[1:]), "inference, s": median(inferences[1:])}


def cases(data: Path, settings: dict[str, Any]) -> dict[str, Any]:
    """In the process of one side: each case's quantiles of ror, and their errors."""
    sys.path.append(str(Path(__file__).parent))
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
    parser.add_argument(
        "mode", choices=("cost", "quantiles", "both", "warm", "cases"), metavar="cost|quantiles|both"
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--commit", default=RELEASE)
    parser.add_argument("--rounds", type=int, default=5)
    given, flags = parser.parse_known_args()
    data = given.data.resolve()
    if given.mode in ("warm", "cases"):
        print(json.dumps({"warm": warm, "cases": cases}[given.mode](data, keywords_of(flags))))
        return
    with tempfile.TemporaryDirectory() as folder:
        sides = [check_out(given.commit, Path(folder)), ROOT]
        if given.mode != "quantiles":
            cost(sides, data, given.rounds, flags)
        if given.mode != "cost":
            quantiles(sides, data, flags)


if __name__ == "__main__":
    main()
