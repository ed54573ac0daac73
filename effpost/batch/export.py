"""A finished run's samples, in the forms that population codes take. One target is in memory at a time."""

from __future__ import annotations

import json
import math
import os
import shutil
import tempfile
import zipfile
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from effpost.batch.ledger import content_of
from effpost.batch.summary import FORMAT_VERSION, SUMMARY_FILE, read_rows, result_path, write_rows
from effpost.core.arrays import Floats
from effpost.core.errors import InputError
from effpost.core.fitting.result import Result
from effpost.core.inputs.time_system import BKJD
from effpost.core.posterior.posterior import DRAWS
from effpost.core.vetting.verdicts import PLANET
from effpost.core.warnings import CodedWarning
from effpost.output.atomic import replacing
from effpost.output.folder import ready_folder
from effpost.output.result_file import read_result
from effpost.version import __version__

if TYPE_CHECKING:
    import pandas as pd

SAMPLES_FILE, EXOPOP_FILE, KOI_FILE = "samples.parquet", "exopop.npz", "koi_style.csv"
MEANINGS = {
    "period": "days",
    "ror": "planet's radius over the star's",
    "radius_earth": "Earth radii",
    "impact": "stellar radii",
    "stellar_radius": "solar radii, drawn jointly with the rest",
    "eccentricity": "under the fit's prior on it",
    "omega": "degrees",
    "duration_hours": "time within 1 + ror/2 stellar radii",
    "ln_prior_ror": "ln of the interim prior's density in ror",
    "ln_prior_radius": "ln of the interim prior's density in radius_earth, given the row's star",
    "prior": "the interim prior's density in radius_earth: exp(ln_prior_radius)",
}
_PRIOR_OF = {"radius_earth": "ln_prior_radius", "ror": "ln_prior_ror"}
_KOI_STYLE = {
    "koi_ror": "ror",
    "koi_prad": "radius_earth",
    "koi_impact": "impact",
    "koi_duration": "duration_hours",
    "koi_srad": "stellar_radius",
}
_KOI_COLUMNS = (
    *("kepoi_name", "kepid", "koi_period", "koi_time0bk"),
    *(name + end for name in _KOI_STYLE for end in ("", "_err1", "_err2")),
    *("koi_model_snr", "format_version", "verdict"),
)
_GROUP_ROWS = 131_072


def export(source: Path, out: Path, samples: int = DRAWS, verdicts: Sequence[str] = ()) -> dict[str, Any]:
    """Write `samples` draws of each fitted target of the run in `source`, and say what was written.

    Given any `verdicts`, only the targets that have one of them are written.
    """
    if not 1 <= samples <= DRAWS:
        raise InputError(f"--samples: {samples} is impossible; a result holds {DRAWS}, so give 1 to {DRAWS}")
    before, count = content_of([source / SUMMARY_FILE]), _tally(source, verdicts)
    out = ready_folder(out)
    with ExitStack() as stack:  # no file takes its place until all three are whole
        paths = [stack.enter_context(replacing(out / name)) for name in (SAMPLES_FILE, EXOPOP_FILE, KOI_FILE)]
        arrays = _ExopopArrays(*(stack.enter_context(tempfile.TemporaryFile(dir=out)) for _ in range(3)))
        with pq.ParquetWriter(
            paths[0], _schema(before, verdicts), use_dictionary=["target", "period"]
        ) as parquet:
            write_rows(paths[2], _KOI_COLUMNS, _each_target(source, verdicts, samples, parquet, arrays))
        arrays.write(paths[1], samples)
        if content_of([source / SUMMARY_FILE]) != before:
            raise InputError(f"another run changed {source} meanwhile; repeat this command when it is done")
    warnings = list(_warnings(count, count["exported"] - len(arrays.names), verdicts))
    return {
        "format_version": FORMAT_VERSION,
        "targets": count["exported"],
        "verdicts": list(verdicts),
        "left_out_by_verdict": count["unwanted"],
        "samples": samples,
        "files": [str(out / name) for name in (SAMPLES_FILE, EXOPOP_FILE, KOI_FILE)],
        "warnings": warnings,
        "warning_codes": [warning.code for warning in warnings],
    }


def _is_wanted(row: Mapping[str, str], verdicts: Sequence[str]) -> bool:
    return row["status"] == "ok" and (not verdicts or row["verdict"] in verdicts)


def _tally(source: Path, verdicts: Sequence[str]) -> Counter[str]:
    """Count what is to be exported and left out, and refuse an export of nothing."""
    count: Counter[str] = Counter()
    for row in read_rows(source):
        if row["status"] == "ok" and verdicts and not row["verdict"]:
            raise InputError(f"{source} was made before there were verdicts; repeat its command first")
        if _is_wanted(row, verdicts):
            count["exported"] += 1
            count["unconverged"] += row["converged"] != "True"
            count["doubtful"] += row["verdict"] not in ("", PLANET)
        else:
            count["unwanted" if row["status"] == "ok" else "unfitted"] += 1
    if not count["exported"] and count["unwanted"]:
        raise InputError(
            f"--verdict: no target in {source} is {' or '.join(verdicts)}; see its {SUMMARY_FILE}"
        )
    if not count["exported"]:
        raise InputError(f"{source} has no fitted target to export; see the messages in its {SUMMARY_FILE}")
    return count


def _warnings(count: Counter[str], without_radius: int, verdicts: Sequence[str]) -> Iterator[CodedWarning]:
    unfitted, unconverged = count["unfitted"], count["unconverged"]
    if unfitted:
        sentence = (
            f"{unfitted} of the selected targets have no result and are left out; allow for that in any rate."
        )
        yield CodedWarning("batch", "unfitted_left_out", sentence)
    if unconverged:
        sentence = f"{unconverged} of the exported fits did not converge; see the summary's converged column."
        yield CodedWarning("batch", "fits_not_converged", sentence)
    if without_radius:
        sentence = f"{without_radius} of the targets have no stellar radius, and so are not in {EXOPOP_FILE}."
        yield CodedWarning("batch", "radius_missing", sentence)
    if count["doubtful"] and not verdicts:
        sentence = f"{count['doubtful']} of the exported targets are not {PLANET}; see --verdict."
        yield CodedWarning("batch", "not_planet_like", sentence)


def is_outdated(exported: Path, source: Path) -> bool:
    """Whether a folder holds samples of anything but the run that is now in `source`."""
    try:
        return _about(exported / SAMPLES_FILE)["summary_checksum"] != content_of([source / SUMMARY_FILE])
    except (OSError, KeyError, TypeError, ValueError):
        return False


def _about(file: Path) -> dict[str, Any]:
    return json.loads(pq.read_schema(file).metadata[b"effpost"])


def _schema(summary_checksum: str, verdicts: Sequence[str]) -> pa.Schema:
    about = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "prior_variable": "radius_earth",
        "summary_checksum": summary_checksum,
        "verdicts": list(verdicts),
    }
    columns = [
        pa.field(name, pa.float64(), metadata={"description": text}) for name, text in MEANINGS.items()
    ]
    return pa.schema(
        [pa.field("target", pa.string()), *columns], {"effpost": json.dumps(about | {"columns": MEANINGS})}
    )


def _each_target(
    source: Path, verdicts: Sequence[str], samples: int, parquet: pq.ParquetWriter, arrays: _ExopopArrays
) -> Iterator[dict[str, Any]]:
    """Write each target's draws, and yield its KOI-style row."""
    waiting: list[pa.Table] = []
    for row in read_rows(source):
        if not _is_wanted(row, verdicts):
            continue
        name = row["target"]
        result = read_result(source / result_path(name))
        draws = _thinned(result, samples)
        waiting.append(pa.table({"target": [name] * samples, **draws}, schema=parquet.schema))
        if len(waiting) >= min(_GROUP_ROWS / samples, 1024):
            parquet.write_table(pa.concat_tables(waiting))
            waiting.clear()
        if "radius_earth" in result.draws:
            arrays.add(name, draws)
        yield _koi_row(name, row["star_id"], result) | {"verdict": row["verdict"]}
    if waiting:
        parquet.write_table(pa.concat_tables(waiting))


def _thinned(result: Result, samples: int) -> dict[str, Floats]:
    """Draws spread evenly through the posterior of the radius, shuffled: any part is a fair sample."""
    rng, draws = np.random.default_rng(result.settings.seed), result.draws
    order = np.argsort(draws.get("radius_earth", draws["ror"]))
    rows = rng.permutation(
        order[((np.arange(samples) + rng.random()) * len(order) / samples).astype(np.int64)]
    )
    columns = {name: draws[name][rows] if name in draws else np.full(samples, np.nan) for name in MEANINGS}
    return columns | {
        "period": result._timing_draws["period"][rows],
        "prior": np.exp(columns["ln_prior_radius"]),
    }


def _koi_row(name: str, star_id: str, result: Result) -> dict[str, Any]:
    row = {
        "kepoi_name": name,
        "kepid": star_id.removeprefix("KIC "),
        "koi_period": float(result.period.quantile(0.5)),
    }
    ephemeris = result.ephemeris
    if ephemeris and ephemeris.time_offset is not None:
        shift = float(np.median(result.draws["epoch_offset"]))
        row["koi_time0bk"] = ephemeris.epoch + shift + (ephemeris.time_offset - BKJD)
    for column, quantity in _KOI_STYLE.items():
        if quantity in result.draws:
            marginal = result.marginal(quantity)
            low, median, high = marginal.quantile([0.16, 0.5, 0.84]).tolist()
            row |= {column: median, f"{column}_err1": high - median, f"{column}_err2": low - median}
    return row | {"koi_model_snr": result.snr}


class _ExopopArrays:
    """exopop's arrays have the samples first. In Fortran order, they can be spooled a target at a time."""

    def __init__(self, *spools: IO[bytes]) -> None:
        self._spools = spools
        self.names: list[str] = []

    def add(self, name: str, draws: dict[str, Floats]) -> None:
        ln_radius = np.log(draws["radius_earth"])
        columns = np.log(draws["period"]), ln_radius, draws["ln_prior_radius"] + ln_radius
        for spool, values in zip(self._spools, columns, strict=True):
            spool.write(values.astype("<f8").tobytes())
        self.names.append(name)

    def write(self, path: Path, samples: int) -> None:
        shape = (samples, len(self.names))
        small = {
            "targets": np.array(self.names, str),
            "format_version": np.array(FORMAT_VERSION),
            "variables": np.array(["ln(period / d)", "ln(radius / Earth radii)"]),
        }
        large = {"catalogs": ((*shape, 2), self._spools[:2]), "lnweights": (shape, self._spools[2:])}
        with zipfile.ZipFile(path, "w") as archive:
            for name, values in small.items():
                with archive.open(f"{name}.npy", "w") as member:
                    np.lib.format.write_array(member, values)
            for name, (size, spools) in large.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    header = {"descr": "<f8", "fortran_order": True, "shape": size}
                    np.lib.format.write_array_header_1_0(member, header)
                    for spool in spools:
                        spool.seek(0)
                        shutil.copyfileobj(spool, member)


def read_frames(path: str | os.PathLike[str], variable: str = "radius_earth") -> dict[str, pd.DataFrame]:
    """Each target's exported samples as a frame with a ``prior`` column, as gwpopulation takes them.

    Parameters
    ----------
    path : path
        The ``samples.parquet`` that ``effpost export`` wrote, or its folder.
    variable : {"radius_earth", "ror"}
        What the population's density is in. ``prior`` is the interim prior's density in the same variable.
    """
    if variable not in _PRIOR_OF:
        raise InputError(f"variable: {variable!r} is unknown; use {' or '.join(_PRIOR_OF)}")
    given = Path(path).expanduser()
    file = given / SAMPLES_FILE if given.is_dir() else given
    try:
        version = _about(file)["format_version"]
        table = pq.read_table(file, read_dictionary=["target"]).to_pandas()
    except (OSError, KeyError, TypeError, ValueError):
        raise InputError(f"{file} is missing or holds no exported samples; run effpost export") from None
    if version > FORMAT_VERSION:
        raise InputError(f"{file} was written by a newer effpost; upgrade effpost to open it")
    table["prior"] = np.exp(table[_PRIOR_OF[variable]])
    frames = {}
    for name, frame in table.groupby("target", sort=False, observed=True):
        if math.isnan(frame["prior"].iloc[0]):
            raise InputError(f"{name} has no stellar radius; reweight it with one, or pass variable='ror'")
        frames[name] = frame.drop(columns="target").reset_index(drop=True)
    return frames
