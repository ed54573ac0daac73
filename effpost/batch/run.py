"""Bring a folder up to date with a list of targets: keep what still holds, and compute the rest."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from effpost.batch.comparison import COMPARISON_FIGURE, TableComparison
from effpost.batch.earlier_run import clear, refuse_to_blank
from effpost.batch.ledger import Entry, Ledger, content_of, open_ledger, stamps_of
from effpost.batch.pools import Call, Job, Pool, open_pool
from effpost.batch.summary import (
    CATALOG_COLUMNS,
    COLUMNS,
    EXPORT_FOLDER,
    FORMAT_VERSION,
    REPORT_FILE,
    STATUSES,
    SUMMARY_FILE,
    result_path,
    write_rows,
)
from effpost.batch.tasks import Outcome, prepare_worker
from effpost.batch.worker import one_line
from effpost.core.fitting.settings import Settings
from effpost.core.vetting.verdicts import VERDICTS
from effpost.core.warnings import CodedWarning
from effpost.output.atomic import replacing, write_text
from effpost.output.folder import ready_folder
from effpost.output.json_text import to_json
from effpost.version import __version__

_FAILURES_SHOWN = 10


@dataclass(frozen=True)
class Planned:
    """One target of a run.

    Attributes
    ----------
    about : dict
        The columns of the summary that need no fit: ``target``, and ``status`` if there is nothing to do.
    files : tuple of Path
        What it reads.
    build : callable
        Returns a hash of its other inputs, and the call that gives its `Outcome`.
    """

    about: dict[str, Any]
    files: tuple[Path, ...] = ()
    build: Callable[[], tuple[str, Call]] | None = None


@dataclass(frozen=True)
class Plan:
    """What a run is to hold.

    Attributes
    ----------
    names : sequence of str
        The targets, in the summary's order.
    stars : iterable of lists of Planned
        The same targets, grouped by what they read. It is consumed as the workers need more.
    tables : str
        A hash that changes whenever any target's would.
    settings : Settings
        For warming up the workers.
    record : dict
        How the run was asked for, for ``batch.json``.
    has_data : callable
        Whether a target, by name, has anything to be fitted from. It reads and downloads nothing.
    """

    names: Sequence[str]
    stars: Iterable[list[Planned]]
    tables: str
    settings: Settings
    record: dict[str, Any]
    figures: bool = False
    has_data: Callable[[str], bool] = lambda name: True


def run(
    plan: Plan,
    out: str | Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout: float = 600.0,
    progress: Callable[[int], None] = lambda done: None,
    notify: Callable[[str], None] = lambda text: None,
) -> dict[str, Any]:
    """Carry out a plan, and return what ``batch.json`` then holds. `timeout` is in seconds, for each target.

    Only this process writes to the folder. ``summary.csv`` is removed first and written last, so where it
    exists it describes the results beside it.
    """
    started, folder = time.perf_counter(), ready_folder(out)
    with open_ledger(folder) as ledger, open_pool(workers, scheduler, notify) as pool:
        refuse_to_blank(folder, plan.names, plan.has_data)
        clear(folder)
        state = _Run(plan, folder, ledger, progress)
        state.compute(pool, timeout)
        report = state.conclude()
        report["seconds"] = time.perf_counter() - started
        write_text(folder / REPORT_FILE, to_json(report) + "\n")
    return report


class _Run:
    def __init__(self, plan: Plan, folder: Path, ledger: Ledger, progress: Callable[[int], None]) -> None:
        self._plan, self._folder, self._ledger, self._progress = plan, folder, ledger, progress
        self._counts: Counter[str] = Counter()

    def compute(self, pool: Pool, timeout: float) -> None:
        prepare, running, warm = partial(prepare_worker, self._plan.settings), 0, False
        for star in self._plan.stars:
            due = [found for target in star if (found := self._due(target))]
            if not due:
                continue
            if not warm:  # compile once, here, rather than in every worker at the same time
                prepare()
                warm = True
            entries, calls = zip(*due, strict=True)
            pool.submit(Job(calls, prepare, timeout), entries)
            running += 1
            while running >= pool.room():
                self._store(*pool.collect())
                running -= 1
        for _ in range(running):
            self._store(*pool.collect())

    def _due(self, target: Planned) -> tuple[Entry, Call] | None:
        """The call that a target needs, with its entry so far; None if it is settled without one."""
        name = target.about["target"]
        stored = self._ledger.get(name)
        if target.build is None:
            self._set_aside(target.about, stored)
            return None
        stamps, tables = stamps_of(target.files), self._plan.tables
        fresh = stored and self._with_files_checked(stored, target.files, stamps)
        if not (fresh and fresh.tables == tables):
            try:
                inputs, call = target.build()
            except Exception as error:  # a bad row must not stop the others
                self._set_aside(target.about | {"status": "failed", "message": one_line(error)}, stored)
                return None
            if not (fresh and fresh.inputs == inputs):
                return Entry(target.about, inputs, tables, stamps=stamps), call
        fitted = {key: value for key, value in fresh.row.items() if key not in CATALOG_COLUMNS}
        fresh = fresh._replace(row=fitted | target.about, tables=tables, instead=None)
        if fresh != stored:
            self._ledger.put(name, fresh)
        self._count("kept")
        return None

    def _with_files_checked(self, stored: Entry, files: Sequence[Path], stamps: str) -> Entry | None:
        """The entry with today's stamps, if it has a result and no file's content has changed."""
        if stored.row["status"] != "ok":
            return None
        result = self._folder / stored.row["result_file"]
        if self._plan.figures and not result.with_suffix(".png").is_file():
            return None
        result_stamps = stamps_of([result])
        if result_stamps != stored.result_stamps and content_of([result]) != stored.result_content:
            return None
        # Only a regular file is sure not to hang, and here there is no time-out.
        if stamps != stored.stamps and not (
            all(map(Path.is_file, files)) and content_of(files) == stored.content
        ):
            return None
        return stored._replace(stamps=stamps, result_stamps=result_stamps)

    def _set_aside(self, row: dict[str, Any], stored: Entry | None) -> None:
        """Record a target that cannot be fitted. An unmounted disk or a typo must not cost its result."""
        if stored is None or "result_file" not in stored.row:
            self._settle(row, stored)
            return
        self._ledger.put(row["target"], stored._replace(instead=row))
        self._count("settled")

    def _settle(self, row: dict[str, Any], stored: Entry | None) -> None:
        """Record a target that has no result, and remove the one that it had."""
        if stored is not None and "result_file" in stored.row:
            path = self._folder / result_path(row["target"])
            path.unlink(missing_ok=True)
            path.with_suffix(".png").unlink(missing_ok=True)
        if stored is None or stored.row != row:
            self._ledger.put(row["target"], Entry(row))
        self._count("settled")

    def _store(self, entries: Sequence[Entry], answers: list[Any]) -> None:
        for entry, answer in zip(entries, answers, strict=True):
            name = entry.row["target"]
            if not isinstance(answer, Outcome):
                self._settle(entry.row | {"status": "failed", "message": str(answer)}, self._ledger.get(name))
                continue
            path = self._folder / result_path(name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.with_suffix(".png").unlink(missing_ok=True)
            row = entry.row | answer.row | {"result_file": result_path(name)}
            # A crash between here and the commit leaves an old entry whose checksum no longer fits its file.
            self._ledger.store(name, entry._replace(row=row, content=answer.content), answer.result)
            if answer.figure:
                with replacing(path.with_suffix(".png")) as scratch:
                    scratch.write_bytes(answer.figure)
            self._count("computed")
        self._ledger.commit()

    def _count(self, kind: str) -> None:
        self._counts[kind] += 1
        self._progress(self._counts.total())

    def conclude(self) -> dict[str, Any]:
        """Write the summary and the comparison, and return the report."""
        self._ledger.commit()
        tally: Counter[str] = Counter()
        comparison = TableComparison()
        failures: list[dict[str, str]] = []

        def rows() -> Iterator[dict[str, Any]]:
            for name in self._plan.names:
                entry = self._ledger.get(name)
                assert entry is not None
                row = entry.instead or entry.row
                tally.update([row["status"], row.get("method", ""), row.get("verdict") or ""])
                tally["set_aside"] += row is entry.instead
                tally["with_warnings"] += bool(row.get("warnings"))
                tally["unconverged"] += row.get("converged") is False
                if row["status"] == "failed" and len(failures) < _FAILURES_SHOWN:
                    failures.append({"target": name, "message": row["message"]})
                comparison.add(row)
                yield row

        with replacing(self._folder / SUMMARY_FILE) as scratch:
            write_rows(scratch, COLUMNS, rows())
        if len(comparison):
            with replacing(self._folder / COMPARISON_FIGURE) as scratch:
                comparison.figure().savefig(scratch, format="png")
        warnings = [*_warnings(tally, len(self._plan.names)), *_export_warnings(self._folder)]
        return {
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "selected": len(self._plan.names),
            **{
                key: tally[key]
                for key in (*STATUSES, "reweighted", "refitted", "with_warnings", "unconverged")
            },
            **{key: self._counts[key] for key in ("computed", "kept")},
            "verdicts": {verdict: tally[verdict] for verdict in VERDICTS},
            "failures": failures,
            "comparison": comparison.summary() if len(comparison) else None,
            **self._plan.record,
            "warnings": warnings,
            "warning_codes": [warning.code for warning in warnings],
        }


def _export_warnings(folder: Path) -> Iterator[CodedWarning]:
    if (folder / EXPORT_FOLDER).is_dir():
        from effpost.batch.export import is_outdated

        if is_outdated(folder / EXPORT_FOLDER, folder):
            sentence = f"{folder / EXPORT_FOLDER} holds the samples of an earlier run; repeat effpost export."
            yield CodedWarning("batch", "export_outdated", sentence)


def _warnings(tally: Counter[str], selected: int) -> Iterator[CodedWarning]:
    if not selected:
        yield CodedWarning(
            "batch", "none_selected", "No target was selected; check the catalogue and the filter."
        )
    elif selected == tally["no_data"]:
        sentence = "No selected target has a light curve; check --light-curves."
        yield CodedWarning("batch", "no_light_curves", sentence)
    if tally["set_aside"]:
        sentence = (
            f"{tally['set_aside']} of the targets fitted before now lack a light curve or a readable row; "
            "check --light-curves. Their results are kept, and return to the summary with their inputs."
        )
        yield CodedWarning("batch", "results_set_aside", sentence)
    if tally["unconverged"]:
        sentence = f"{tally['unconverged']} fits did not converge; see the converged column."
        yield CodedWarning("batch", "fits_not_converged", sentence)
