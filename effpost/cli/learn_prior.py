"""``effpost learn-prior``."""

from __future__ import annotations

from typing import Any

import click

from effpost.cli.flags import option
from effpost.cli.help_layout import Command
from effpost.cli.occurrence import planet_like_option
from effpost.cli.settings_options import json_option
from effpost.cli.terminal import answer


@click.command(
    "learn-prior",
    short_help="Infer the eccentricity distribution of a batch's planets.",
    cls=Command,
    examples=("run --out prior.json", "run --family rayleigh --json"),
)
@click.argument("source", type=click.Path(exists=True))
@option("--out", "FILE", "Write the prior here, for --eccentricity: prior.json.")
@click.option("--family", type=click.Choice(["rayleigh", "beta"]), help="Default: both, weighed by evidence.")
@planet_like_option
@option("--seed", "N", "Fixes every random choice.", type=int, default=0)
@json_option
def learn_prior(source: str, out: str | None, as_json: bool, **params: Any) -> None:
    """Infer the population's eccentricity distribution from the batch in SOURCE.

    Fit the batch with a broad prior, such as the default. Then pass the file to fit, batch or reweight as
    --eccentricity.
    """
    from effpost.batch.learn_prior import learn_prior as learn
    from effpost.output.population_files import prior_file, save_prior
    from effpost.population.learned_prior import as_text

    path = None if out is None else prior_file(out)
    learned = learn(source, **params)
    if path:
        save_prior(learned, path)
    summary = learned.summary()
    answer(summary, as_text(summary), as_json)
