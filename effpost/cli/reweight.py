"""``effpost reweight``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from effpost.cli.batch import carry_out, check_run_options, run_options
from effpost.cli.flags import option
from effpost.cli.help_layout import Command
from effpost.cli.settings_options import json_option, pop_keywords, prior_options, seed_option
from effpost.cli.target_options import pop_star, star_options
from effpost.cli.terminal import answer
from effpost.core.errors import InputError


@click.command(
    short_help="Apply a new star or new priors to stored results.",
    cls=Command,
    examples=("result --stellar-radius 1.05,0.02 --out new-star", "run --eccentricity beta --out run-beta"),
)
@click.argument("source", type=click.Path(exists=True, path_type=Path))
@option("--out", "DIR", "Write the new results here. A batch needs it.")
@star_options
@option("--star-id", "NAME", "The host of a single result, to look up in --stars: 'KIC 2857607'.")
@prior_options
@click.option("--refit", is_flag=True, help="Has no effect: every result is refitted from its stored fold.")
@seed_option
@run_options
@json_option
def reweight(
    source: Path, out: str | None, star_id: str | None, refit: bool, as_json: bool, **params: Any
) -> None:
    """Update SOURCE without its light curves. It is the --out folder of fit or of batch, or a result file.

    What is not given keeps its stored value. Each target is fitted again from its stored fold.
    """
    from effpost.batch.ledger import LEDGER_FILE
    from effpost.batch.summary import SUMMARY_FILE

    check_run_options(params)
    if out is not None and Path(out).resolve() == (source if source.is_dir() else source.parent).resolve():
        raise InputError(f"--out: {out} holds the results that are being read; give another folder")
    (stars, overrides), changes = pop_star(params), pop_keywords(params)
    if any((source / name).is_file() for name in (LEDGER_FILE, SUMMARY_FILE)):
        from effpost.batch.reweight_plan import plan_reweighting

        if out is None or star_id is not None:
            raise InputError(
                f"{source} is a batch; give --out a folder for the new results, and no --star-id"
            )
        plan = plan_reweighting(source, stars, overrides, changes, figures=params["figures"])
        carry_out(plan, out, params, as_json)
        return

    from effpost.batch.tasks import Revision
    from effpost.core.fitting.summary_text import as_text
    from effpost.output.folder import load_result, save_result

    if params["scheduler"] is not None:
        raise InputError(f"--scheduler is for a batch, and {source} is one result; leave it out")
    if bool(stars) != (star_id is not None):
        raise InputError("a single result does not name its star; give --stars and --star-id together")
    found = [table.lookup(star_id or "") for table in stars]
    if stars and not any(found):
        raise InputError(f"{star_id} is not in {' or '.join(t.origin for t in stars)}; check --star-id")
    stored = load_result(source)
    result = Revision(found, overrides, changes).apply(stored)
    if out is not None:
        save_result(result, out)
    summary = result.summary() | {"method": "refitted", "n_eff_left": result.n_eff}
    answer(summary, as_text(summary | {"warnings": []}), as_json)
