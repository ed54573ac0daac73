"""The flags that say how to fit. Only click is imported here, so that ``--help`` is quick."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from effpost.cli.flags import by_band, group, option

if TYPE_CHECKING:
    from effpost.core.fitting.settings import Settings

_SIZE_PRIORS = click.Choice(["flat-area", "uniform", "log-uniform"])

prior_options = group(
    option(
        "--ror-range", "LOW,HIGH", "Bounds of the prior on Rp/R*. Default: 0 to 0.2, or far above the signal."
    ),
    click.option(
        "--ror-prior", type=_SIZE_PRIORS, help="Prior on Rp/R*. Default: flat-area, flat in its square."
    ),
    click.option("--radius-prior", type=_SIZE_PRIORS, help="Prior on Rp itself, in place of --ror-prior."),
    option(
        "--eccentricity",
        "PRIOR",
        "uniform (the default), circular, beta, beta:A,B, rayleigh:SIGMA, or a file from learn-prior.",
    ),
    click.option("--allow-grazing", is_flag=True, default=None, help="Let b reach 1 + Rp/R*, not only 1."),
    option(
        "--dilution", "[BAND=]F[,ERR]", "Fraction of the file's flux that is not the host's.", multiple=True
    ),
    option("--limb-darkening-table", "FILE", "A full table, in place of the shipped fit."),
)
seed_option = option("--seed", "N", "Fixes every random choice. Default: 0.", type=int)
model_options = group(
    click.option(
        "--noise",
        type=click.Choice(["red", "white"]),
        help="red (the default) estimates the noise. white trusts the file: baseline 1, errors as given.",
    ),
    option(
        "--timing-scatter",
        "MINUTES",
        "Of unknown transit-time offsets. auto (the default) fits them if the data ask; fit always; 0 never.",
    ),
    prior_options,
    click.option("--linear", is_flag=True, default=None, help="Skip the exact correction."),
    seed_option,
)
settings_options = group(
    option("--backend", "NAME", "importance (the default), grid, emcee or dynesty."),
    model_options,
    option("--n-eff", "N", "Effective sample size to reach.", type=float),
    option("--precision", "FRACTION", "Stop at this quantile error, in posterior widths.", type=float),
    option("--option", "NAME=VALUE", "One of the backend's own options. Repeatable.", multiple=True),
)
figure_option = click.option(
    "--figure-format",
    type=click.Choice(["png", "pdf", "svg"]),
    default="png",
    help="Write the figures of --out in this format as well as in PNG.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")

_PLAIN = (
    "backend",
    "noise",
    "ror_prior",
    "radius_prior",
    "eccentricity",
    "allow_grazing",
    "timing_scatter",
    "linear",
)


def pop_keywords(params: dict[str, Any]) -> dict[str, Any]:
    """Keyword arguments of `effpost.fit`, from whichever of these flags were given."""
    given = {name: params.pop(name, None) for name in (*_PLAIN, "n_eff", "precision", "seed")}
    dilution = by_band(params.pop("dilution", ()))
    given["dilution"] = dilution if dilution.keys() - {""} else dilution.get("")
    given["limb_darkening"] = params.pop("limb_darkening_by_band", None) or None
    if (bounds := params.pop("ror_range", None)) is not None:
        given["ror_range"] = bounds.split(",")
    if (path := params.pop("limb_darkening_table", None)) is not None:
        from effpost.read.catalogs.limb_darkening_table import read_limb_darkening_table

        given["limb_darkening_table"] = read_limb_darkening_table(path)
    if given["eccentricity"] is not None:
        from effpost.read.population.eccentricity_prior import resolve_eccentricity

        given["eccentricity"] = resolve_eccentricity(given["eccentricity"])
    given["backend_options"] = dict(map(_named_number, params.pop("option", ()))) or None
    return {name: value for name, value in given.items() if value is not None}


def pop_settings(params: dict[str, Any]) -> Settings:
    """The checked settings, from these flags."""
    from effpost.core.fitting.settings import Settings

    return Settings.of(pop_keywords(params))


def _named_number(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        number = float(value)
    except ValueError:
        raise click.UsageError(
            f"--option: cannot read {text!r}; write NAME=NUMBER, such as walkers=64"
        ) from None
    return name.strip().replace("-", "_"), int(number) if number.is_integer() else number
