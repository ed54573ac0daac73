"""From a finished run to the plan of another, under new stars or priors."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from effpost.batch.ledger import content_of, identity_of
from effpost.batch.pools import Call
from effpost.batch.run import Plan, Planned
from effpost.batch.summary import SEPARATOR, SUMMARY_FILE, TABLE_COLUMNS, read_rows, result_path
from effpost.batch.tasks import Revision, check_flags, revise_target, seed_for
from effpost.core.errors import InputError
from effpost.core.fingerprint import fingerprint
from effpost.core.fitting.settings import Settings
from effpost.output.folder import plain_settings
from effpost.read.catalogs.stars import StarTable
from effpost.version import __version__


def plan_reweighting(
    source: Path,
    stars: Sequence[StarTable],
    overrides: Mapping[str, Any],
    changes: Mapping[str, Any],
    *,
    figures: bool = False,
) -> Plan:
    """Plan to reweight every result of the run in `source`. A target without one keeps its status.

    `stars` are in order of precedence; `overrides` and `changes` are keyword arguments of `Star` and `fit`.
    """
    settings = Settings.of(changes)
    check_flags(settings, overrides)
    before = content_of([source / SUMMARY_FILE])
    fitted = {row["target"]: row["status"] == "ok" for row in read_rows(source)}
    common = fingerprint(__version__, "reweight", overrides, changes)
    tables = fingerprint(common, before, identity_of([table.origin for table in stars]))

    def build(about: dict[str, Any], file: Path) -> tuple[str, Call]:
        known = [name for name in (about["star_id"], *about["other_ids"].split(SEPARATOR)) if name]
        own = dict(changes)
        if "seed" in changes:
            own["seed"] = seed_for(changes["seed"], about["target"])
        found = [table.lookup(*known) for table in stars]
        call = partial(revise_target, file, Revision(found, overrides, own), about["table_ror"], figures)
        return fingerprint(common, found, about["table_ror"]), call

    def planned() -> Iterator[list[Planned]]:
        for row in read_rows(source):
            about: dict[str, Any] = {
                name: row[name] for name in ("target", "star_id", "other_ids", "disposition")
            }
            about |= {name: float(row[name]) if row[name] else None for name in TABLE_COLUMNS}
            if row["status"] == "ok":
                file = source.absolute() / result_path(row["target"])
                yield [Planned(about, (file,), partial(build, about, file))]
            else:
                yield [Planned(about | {"status": row["status"], "message": row["message"]})]
        if content_of([source / SUMMARY_FILE]) != before:
            raise InputError(f"another run changed {source} meanwhile; repeat this command when it is done")

    record = {
        "command": "reweight",
        "source": str(source),
        "stars": [table.origin for table in stars],
        "star_overrides": dict(overrides),
        "settings": {name: value for name, value in plain_settings(settings).items() if name in changes},
    }
    return Plan(list(fitted), planned(), tables, settings, record, figures, fitted.__getitem__)
