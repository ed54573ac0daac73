"""A finished run, or its export, as the candidates of an occurrence rate."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from effpost.batch.export import KOI_FILE, SAMPLES_FILE, is_outdated
from effpost.batch.ledger import LEDGER_FILE
from effpost.batch.selection import select
from effpost.batch.summary import SUMMARY_FILE, is_summary, read_rows, result_path
from effpost.core.arrays import Bools
from effpost.core.errors import InputError
from effpost.core.fitting.result import Result
from effpost.core.warnings import CodedWarning
from effpost.output.result_file import read_result
from effpost.population.candidates import PERIOD_PROBES, Candidates, PlanetCandidate, RadiusDraws
from effpost.read.catalogs.stars import star_keys
from effpost.read.population.candidates import (
    periods_by_target,
    read_candidate_table,
    target_key,
    with_period_draws,
    with_reliability,
)

REPORT_FILE = "batch.json"
MOST_REWEIGHTINGS = 20  # followed back to the batch that chose the targets
# A filter on these columns alone is harmless if it keeps the planets of these dispositions at every period
# of the domain: the completeness includes the vetting that rejected the rest.
_PERIOD_COLUMNS = ("koi_period", "period", "pl_orbper", "tce_period")
_DISPOSITIONS = {
    **dict.fromkeys(("koi_disposition", "disposition"), ("CONFIRMED", "CANDIDATE")),
    "koi_pdisposition": ("CANDIDATE", "CANDIDATE"),
    **dict.fromkeys(("tfopwg_disp", "TFOPWG Disposition"), ("CP", "PC")),
}


def read_candidates(source: Any, reliability: str | None = None, reliability_table: Any = None) -> Candidates:
    """Read a survey's detections, for `effpost.occurrence`.

    Parameters
    ----------
    source : path or table
        The folder of ``effpost batch`` or ``effpost export``. Or a table with ``target``, ``period`` (days)
        and ``radius_earth``, which has a row for each candidate, with ``radius_err_upper`` and
        ``radius_err_lower``, or many equal-weight draws for each, with ``prior``: the interim prior's density
        in ``radius_earth``.
    reliability : str, optional
        The column with the chance that each candidate is a planet. For a batch, it is the catalogue's.
    reliability_table : path or table, optional
        Another table to take that column from, by the candidates' names.
    """
    if reliability_table is not None and reliability is None:
        raise InputError(
            "reliability_table (--reliability-table) needs its column's name; give --reliability"
        )
    batch, samples = locate(source)
    record = _first_record(batch) if batch else {}
    if batch:
        found = _of_batch(batch, samples, record)
    elif samples:
        found = _of_lone_export(samples)
    else:
        found = read_candidate_table(source, reliability if reliability_table is None else None)
    if reliability is None or found.reliability_column:
        return found
    if reliability_table is None:
        reliability_table = _find(batch, record.get("catalog")) if batch else None
    if reliability_table is None:
        raise InputError(
            f"reliability (--reliability): the catalogue behind {source} is not to be found; give a table "
            f"with the targets' names and {reliability} as --reliability-table"
        )
    return with_reliability(found, reliability_table, reliability)


def locate(source: Any) -> tuple[Path | None, Path | None]:
    """The batch folder and the exported samples that a source stands for. A plain table has neither."""
    if not isinstance(source, str | os.PathLike):
        return None, None
    path = Path(source).expanduser()
    if path.name == SUMMARY_FILE and path.is_file() and is_summary(path):
        return path.parent, None
    if path.is_dir() and any((path / name).exists() for name in (SUMMARY_FILE, LEDGER_FILE)):
        return path, None
    samples = path / SAMPLES_FILE if path.is_dir() else path
    if path.is_dir() and not samples.is_file():
        raise InputError(
            f"{path} holds no finished batch and no export; give the --out folder of one of them"
        )
    if not (path.is_dir() or (path.name == SAMPLES_FILE and (path.parent / KOI_FILE).is_file())):
        return None, None
    above = samples.resolve().parents[1]
    near = (summary.parent for pattern in ("", "*/") for summary in above.glob(pattern + SUMMARY_FILE))
    return next((batch for batch in near if not is_outdated(samples.parent, batch)), None), samples


def _find(batch: Path, recorded: object) -> Path | None:
    """A path as a run recorded it: relative to where it was started, which may be any folder above it."""
    if not isinstance(recorded, str):
        return None
    places = (folder / recorded for folder in (*batch.resolve().parents, Path()))
    return next((place for place in places if os.path.exists(place)), None)


def _first_record(batch: Path | None) -> dict[str, Any]:
    """The report of the batch that chose the targets; empty if it is lost."""
    for _ in range(MOST_REWEIGHTINGS):
        try:
            record = dict(json.loads((batch / REPORT_FILE).read_bytes())) if batch else {}
        except (OSError, ValueError, TypeError):
            break
        if batch is None or record.get("command") != "reweight":
            return record
        batch = _find(batch, record.get("source"))
    return {}


def _of_batch(batch: Path, samples: Path | None, record: dict[str, Any]) -> Candidates:
    exported = {c.name: c for c in read_candidate_table(samples).members} if samples else {}
    members = []
    for row in read_rows(batch):
        name = row["target"]
        if row["status"] != "ok":
            found = PlanetCandidate(
                name=name, period=float(row["period"] or "nan"), radius=None, missing=row["status"]
            )
        elif samples:  # an export may have been cut by verdict
            absent = PlanetCandidate(
                name=name, period=float(row["period"]), radius=None, missing="not_exported"
            )
            found = exported.get(name.strip(), absent)
        else:
            found = _of_result(name, read_result(batch / result_path(name)))
        members.append(
            replace(
                found,
                host=star_keys([row["star_id"]])[0] or None,
                stellar_radius=float(row["stellar_radius"] or 0) or None,
                verdict=row["verdict"],
                disposition=row["disposition"],
                converged=row["converged"] != "False",
            )
        )
    cuts = {f"--{flag}": repr(record[flag]) for flag in ("preset", "where") if record.get(flag)}
    return Candidates(
        origin=str(samples or batch),
        members=tuple(_with_catalog_periods(members, _find(batch, record.get("catalog")))),
        cuts=cuts,
        periods_kept=_periods_kept(record["where"]) if list(cuts) == ["--where"] else None,
        warnings=() if record else (_history_unknown(batch),),
    )


def _of_result(name: str, result: Result) -> PlanetCandidate:
    draws = result.draws
    if "radius_earth" not in draws:
        return PlanetCandidate(name=name, period=result.folded.period, radius=None, missing="no_radius")
    radius = RadiusDraws(
        *(draws[column].astype(np.float32) for column in ("radius_earth", "ln_prior_radius"))
    )
    found = PlanetCandidate(name=name, period=result.folded.period, radius=radius)
    return with_period_draws(found, draws["period"]) if np.ptp(draws.get("period", 0)) else found


def _with_catalog_periods(members: list[PlanetCandidate], catalog: Path | None) -> Iterator[PlanetCandidate]:
    """The summary has no period for a target without a result, which matters only inside the domain."""
    periods: dict[str, float] = {}
    if catalog and any(math.isnan(c.period) for c in members):
        with suppress(InputError):
            periods = periods_by_target(catalog)
    for c in members:
        yield replace(c, period=periods.get(target_key(c.name), math.nan)) if math.isnan(c.period) else c


def _periods_kept(where: str) -> Bools | None:
    """Which of `PERIOD_PROBES` a filter keeps; None if it looks at more than periods and dispositions."""
    import pandas as pd

    columns = dict.fromkeys(_PERIOD_COLUMNS, np.tile(PERIOD_PROBES, 2))
    frame = pd.DataFrame(
        columns | {name: np.repeat(x, len(PERIOD_PROBES)) for name, x in _DISPOSITIONS.items()}
    )
    try:
        return np.logical_and(*select(frame, where).reshape(2, -1))
    except InputError:
        return None


def _of_lone_export(samples: Path) -> Candidates:
    found, rows = read_candidate_table(samples), {}
    if (samples.parent / KOI_FILE).is_file():
        rows = {c.name.removeprefix("'"): c for c in read_candidate_table(samples.parent / KOI_FILE).members}
    members = tuple(
        replace(c, host=rows.get(c.name, c).host, verdict=rows.get(c.name, c).verdict) for c in found.members
    )
    return replace(found, members=members, warnings=(_history_unknown(samples),))


def _history_unknown(source: Path) -> CodedWarning:
    return CodedWarning(
        "population",
        "selection_unknown",
        f"The batch behind {source} is elsewhere or has changed, so nothing shows how it was cut or "
        "whether fits failed. Both would lower the rate; give that batch's own folder to have them checked.",
    )
