"""Run an experiment's simulations, keeping those already on disk."""

from __future__ import annotations

import hashlib
import json
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from effpost.core import sampling
from effpost.core.errors import InputError
from effpost.output.atomic import write_text
from effpost.validation.calibration.experiment import Experiment, Row
from effpost.validation.parallel import as_finished

FORMAT_VERSION = 1
TABLE = "simulations.csv"
SECONDS_BETWEEN_SAVES = 10.0
_TITLE = "# effpost calibration"


def run(
    experiment: Experiment,
    count: int,
    *,
    workers: int = 1,
    out: Path | None = None,
    progress: Callable[[int, int], None] = lambda done, failed: None,
    notify: Callable[[str], None] = lambda message: None,
) -> pd.DataFrame:
    """A row for each of the simulations 0 to `count` − 1, whatever the number of workers.

    Parameters
    ----------
    out : Path, optional
        A folder for the table, which is saved as it grows. Rows that are already there are kept if they came
        from the same set-up and the same code; failed ones are tried again.
    progress : callable
        Given the numbers done and failed after each simulation.
    notify : callable
        Given a sentence on what was found in `out`.
    """
    header = f"{_TITLE}, format_version {FORMAT_VERSION}, fingerprint {_fingerprint(experiment)}\n"
    rows = {} if out is None else _resume(out, header, experiment.references, notify)

    def table() -> pd.DataFrame:
        return pd.DataFrame([rows[number] for number in sorted(rows)])

    def save() -> None:
        if out is not None and rows:
            write_text(out / TABLE, header + table().to_csv(index=False, lineterminator="\n"))

    missing = [number for number in range(count) if number not in rows]
    done, failed, saved = count - len(missing), 0, time.monotonic()
    progress(done, failed)
    try:
        for row in as_finished(experiment, missing, workers):
            rows[row["number"]] = row
            done, failed = done + 1, failed + (row["status"] != "ok")
            progress(done, failed)
            if time.monotonic() - saved > SECONDS_BETWEEN_SAVES:
                save()
                saved = time.monotonic()
    finally:
        save()
    return table().head(count)


def read_table(folder: Path) -> pd.DataFrame:
    """The simulations that a run saved in `folder`."""
    text = {"star": str, "status": str, "message": str}
    return pd.read_csv(folder / TABLE, skiprows=1, converters=text, float_precision="round_trip")


def _resume(out: Path, header: str, references: int, notify: Callable[[str], None]) -> dict[int, Row]:
    path = out / TABLE
    try:
        out.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            write_text(path, f"{_TITLE}\n")  # finds out now whether the folder can be written
        with path.open(encoding="utf-8", errors="replace") as file:
            found = file.readline(200)
    except OSError as error:
        raise InputError(
            f"--out: cannot use {out} ({error.strerror}); name a folder you can write to"
        ) from None
    if not found.startswith(_TITLE):
        raise InputError(f"--out: {path} is not a calibration table; move it, or name another folder")
    if found != header:
        if "fingerprint" in found:
            notify(f"{path} came from another set-up or version of effpost, so the run starts afresh.")
        return {}
    try:
        saved = read_table(out)
        saved = saved[(saved["status"] == "ok") & saved["seconds"].notna()]
        compared = saved["reference_n_eff"].notna() if "reference_n_eff" in saved else False
        saved = saved[(saved["number"] >= references) | compared]
        rows = {int(row["number"]): row for row in saved.to_dict("records")}
    except (ValueError, KeyError, TypeError):
        notify(f"{path} is damaged, so the run starts afresh.")
        return {}
    notify(f"Resuming: {len(rows)} simulations are already in {path}.")
    return rows


def _fingerprint(experiment: Experiment) -> str:
    """A hash of the set-up and of the code, since a calibration of older code says nothing of this one."""
    digest = hashlib.sha256(json.dumps(experiment.describe(), sort_keys=True).encode())
    package = Path(__file__).parents[2]
    for folder in (package / "core", package / "validation", Path(str(sampling.package.__file__)).parent):
        for source in sorted([*folder.rglob("*.py"), *folder.rglob("*.json")]):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:32]
