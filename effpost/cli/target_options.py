"""The flags that say what to fit, and the step that loads it.

Only click is imported here, so that ``--help`` is quick. Each group of flags has a decorator, and a function
that pops the group's keys from the command's parameters.
"""

from __future__ import annotations

import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from effpost.cli.flags import by_band, group, option
from effpost.core import clock

if TYPE_CHECKING:
    from effpost.archive.settings import Settings
    from effpost.read.catalogs.stars import StarTable
    from effpost.read.target import Target


def _number(text: str) -> float:
    """A flag's value as a float, with a message for a decimal comma."""
    if "," in str(text):
        raise click.BadParameter(f"{text!r} is not one number; write it with a decimal point and no error")
    return float(text)


def _stars_own_law(context: click.Context, _: click.Parameter, texts: tuple[str, ...]) -> str | None:
    """The value without a band, which is the star's. Those with one are a setting of the fit."""
    laws = by_band(texts)
    context.params["limb_darkening_by_band"] = {band: text.split(",") for band, text in laws.items() if band}
    return laws.get("")


_COLUMNS = ("time", "flux", "error", "quality", "segment", "band")
reading_options = group(
    *(
        option(f"--{name}-column", "NAME", f"The {name} column, by name or number from 1.")
        for name in _COLUMNS
    ),
    option(
        "--flux-unit", "UNIT", "relative, e-/s, ppm, ppt, percent, mag or mmag, where the file is unclear."
    ),
    option(
        "--time-system", "SYSTEM", "Of files that state none: bkjd, btjd, bjd, mjd, or an offset from BJD."
    ),
    option(
        "--exposure",
        "[BAND=]SECONDS",
        "Exposure time, where it is not the step between times.",
        multiple=True,
    ),
    option(
        "--bandpass",
        "[BAND=]NAME",
        "For limb darkening: Kepler, TESS, CHEOPS, PLATO, UBVRI or ugriz.",
        multiple=True,
    ),
    option(
        "--regress",
        "COLUMN",
        "A linear term to marginalise. Repeatable; none drops the defaults.",
        multiple=True,
    ),
    option(
        "--quality-mask", "MASK", "Flags that drop a row: default, none, all, or bits.", default="default"
    ),
    option("--mission", "NAME", "Kepler, K2 or TESS, where the files do not say."),
)

star_value_options = group(
    option(
        "--stellar-radius", "R[,ERR]", "Solar radii. A measurement: VALUE, VALUE,ERROR or VALUE,+UP,-DOWN."
    ),
    option("--stellar-mass", "M[,ERR]", "Solar masses."),
    option("--stellar-density", "RHO[,ERR]", "Solar densities; stands in for mass and radius."),
    option("--teff", "T[,ERR]", "Effective temperature in kelvin."),
    option("--logg", "G[,ERR]", "Surface gravity, log10 of cm/s²."),
    option("--feh", "Z[,ERR]", "Metallicity in dex."),
    option(
        "--limb-darkening",
        "[BAND=]U1,U2",
        "Centre of the limb-darkening prior, in place of the table's.",
        multiple=True,
        callback=_stars_own_law,
    ),
)
star_options = group(
    star_value_options,
    option(
        "--stars",
        "FILE",
        "A stellar table, preferred to the catalogue's star. If repeated, the last with the host wins.",
        multiple=True,
    ),
)

archive_options = group(
    option("--cache-dir", "DIR", "Where downloads are kept. [env: EFFPOST_CACHE_DIR]"),
    option("--archive-url", "URL", "Base URL of the NASA Exoplanet Archive. [env: EFFPOST_ARCHIVE_URL]"),
    option("--mast-url", "URL", "Base URL of MAST. [env: EFFPOST_MAST_URL]"),
    option("--download-timeout", "SECONDS", "How long to wait for a silent server.", type=float),
    click.option(
        "--cadence",
        type=click.Choice(["long", "short"]),
        help="short also downloads Kepler's 1-minute or TESS's 20-second files. Default: long.",
    ),
    click.option(
        "--refresh", is_flag=True, help="Ask the archives again rather than reuse their cached answers."
    ),
)

period_options = group(
    option("--period-range", "LOW,HIGH", "Days, for a planet with no period: one transit, or two far apart."),
    click.option("--exact-period", is_flag=True, help="Take the catalogue's period as exact."),
)

target_options = group(
    click.argument("paths", nargs=-1, metavar="[PATH]..."),
    option("--period", "DAYS[,ERR]", "Orbital period. With an error it is fitted; alone it is exact."),
    period_options,
    option("--epoch", "DAYS", "Middle of any one transit.", type=_number),
    option(
        "--duration",
        "HOURS",
        "Rough transit duration, to place the windows. Default: found from the star and the data.",
        type=_number,
    ),
    option(
        "--epoch-system", "SYSTEM", "Of --epoch and --sibling, if not the light curve's; as --time-system."
    ),
    option("--transit-times", "FILE", "Measured mid-transit times, in a time column."),
    option("--koi", "NAME", "A Kepler Object of Interest: 4659.01 or K04659.01."),
    option("--toi", "NAME", "A TESS Object of Interest: 232.01."),
    option("--candidate", "NAME", "A row of --catalog by any of its names. Also as a PATH: 'Kepler-11 e'."),
    option("--catalog", "FILE", "The table of candidates. Without it, a KOI or TOI is fetched."),
    option("--star-id", "NAME", "The star that the files are of, such as 'KIC 2857607', whatever they say."),
    option(
        "--sibling", "P,EPOCH,HOURS", "Another planet, whose transits are masked. Repeatable.", multiple=True
    ),
    option(
        "--sibling-times",
        "NAME=FILE",
        "Transit times of a sibling, by its name or the number of its --sibling. Repeatable.",
        multiple=True,
    ),
    star_options,
    reading_options,
    archive_options,
)


def pop_reading(params: dict[str, Any]) -> dict[str, Any]:
    """Keyword arguments of `read_light_curve`, from the flags of `reading_options`."""
    names = (*(f"{name}_column" for name in _COLUMNS), "flux_unit", "quality_mask", "mission")
    try:
        days = {band: float(text) / 86400 for band, text in by_band(params.pop("exposure")).items()}
    except ValueError as error:
        raise click.UsageError(f"--exposure: {error}; write SECONDS or BAND=SECONDS") from None
    reading = {name: params.pop(name) for name in names} | {"time_offset": params.pop("time_system")}
    reading["exposure"] = days if days.keys() - {""} else days.get("")
    # Left out unless given, so that a catalogue run from before there were bands finds its flags unchanged.
    newer = {
        "band_column": reading.pop("band_column"),
        "bandpass": by_band(params.pop("bandpass")),
        "regress": params.pop("regress"),
    }
    return reading | {name: value for name, value in newer.items() if value}


def pop_period(params: dict[str, Any]) -> dict[str, Any]:
    """Keyword arguments of `Ephemeris`, from `period_options` and from ``--period`` if there is one."""
    from effpost.core.errors import InputError
    from effpost.core.inputs.measurement import Measurement

    text, bounds, exact = params.pop("period", None), params.pop("period_range"), params.pop("exact_period")
    period = None if text is None else Measurement.of(text, "period (--period)")
    if period and bounds is not None:
        raise InputError("--period and --period-range clash; give the period, or the range that it lies in")
    if period and exact and (period.upper or period.lower):
        raise InputError(f"--exact-period and the error in --period {text} clash; leave one of them out")
    given = {
        "period": period,
        "period_range": None if bounds is None else bounds.split(","),
        "period_error": 0.0 if exact else None,
    }
    return {name: value for name, value in given.items() if value is not None}


def pop_star_values(params: dict[str, Any]) -> dict[str, Any]:
    """Keyword arguments of `Star`, from whichever of `star_value_options` were given."""
    given = {name: params.pop(f"stellar_{name}") for name in ("radius", "mass", "density")}
    given |= {name: params.pop(name) for name in ("teff", "logg", "feh")}
    law = params.pop("limb_darkening")
    given["limb_darkening"] = None if law is None else law.split(",")
    return {name: value for name, value in given.items() if value is not None}


def pop_star(params: dict[str, Any]) -> tuple[list[StarTable], dict[str, Any]]:
    """From `star_options`: the tables in order of precedence, and keyword arguments of `Star`."""
    from effpost.read.catalogs.stars import read_stars

    return [read_stars(path) for path in reversed(params.pop("stars"))], pop_star_values(params)


def pop_archive(params: dict[str, Any]) -> Settings:
    """Download settings, from the flags of `archive_options` and then the environment."""
    from effpost.archive.settings import Settings

    given = {
        name: params.pop(name) for name in ("cache_dir", "archive_url", "mast_url", "cadence", "refresh")
    }
    return Settings.from_environment(**given, timeout=params.pop("download_timeout"))


def load_target(params: dict[str, Any]) -> tuple[Target, float]:
    """Pop the keys of `target_options` and load what they name, downloading where files are not given.

    Returns the target, and the seconds that it took apart from imports.

    Raises
    ------
    InputError
        For any bad flag or file.
    click.ClickException
        If a download fails, which is not the input's fault.
    """
    import effpost.read.photometry.light_curve
    import effpost.read.target  # noqa: F401
    from effpost.archive.errors import DownloadError

    started = clock.wall()
    try:
        return _load(params), clock.wall() - started
    except DownloadError as error:
        raise click.ClickException(str(error)) from None


def _load(params: dict[str, Any]) -> Target:
    from effpost.core.errors import InputError
    from effpost.core.inputs.time_system import parse_offset
    from effpost.read import target
    from effpost.read.catalogs.catalog import read_catalog
    from effpost.read.names import is_planet_name, planet_name
    from effpost.read.photometry.light_curve import read_light_curve

    paths, catalog, reading = list(params.pop("paths")), params.pop("catalog"), pop_reading(params)
    reading["star_id"] = params.pop("star_id")
    settings, (tables, star) = pop_archive(params), pop_star(params)
    system = params.pop("epoch_system")
    offset = None if system is None else parse_offset(system, "--epoch-system")
    orbit = {name: params.pop(name) for name in ("epoch", "duration")} | {"time_offset": offset}
    orbit |= pop_period(params)
    if orbit.keys() >= {"period_range", "period_error"}:
        raise InputError("--exact-period and --period-range clash; a range leaves the period free")
    siblings = [target.parse_sibling(text, n + 1, offset) for n, text in enumerate(params.pop("sibling"))]
    times, sibling_times = params.pop("transit_times"), params.pop("sibling_times")
    named = {flag: name for flag in ("koi", "toi", "candidate") if (name := params.pop(flag)) is not None}
    if not named and (names := [p for p in paths if is_planet_name(p) and not os.path.lexists(p)]):
        named = {"candidate": names[0]}
        paths.remove(names[0])
        if catalog is None and orbit.keys() & {"period", "period_range"} and not paths:
            named, paths = {}, names  # with its own ephemeris and no other file, it is a mistyped path
    if len(named) > 1:
        raise InputError(f"--{' and --'.join(named)} each name a target; give one of them")

    if not named and catalog is None:
        if not paths:
            raise InputError(
                "nothing to fit; give a light-curve file or folder, or a name with --koi or --toi"
            )
        curve = read_light_curve(paths, **reading)
        found = target.from_values(curve, orbit, tables, star)
    else:
        kind, name = next(iter(named.items()), ("candidate", None))
        if name is not None and kind != "candidate":
            name = planet_name(name, kind.upper())
        if catalog is None:
            from effpost.archive.exoplanet_archive import fetch_catalog, numbered_name

            name = numbered_name(name or "", settings) if kind == "candidate" else name or ""
            catalog = fetch_catalog(name, settings)
        table = read_catalog(catalog)
        if name is None and len(table) != 1:
            raise InputError(f"{catalog} has {len(table)} rows; choose one with --koi, --toi or --candidate")
        candidate = table.candidate(name or 0, stars=tables, star_overrides=star, ephemeris_overrides=orbit)
        if not paths:
            from effpost.archive.mast import download_light_curves

            lost: list[str] = []
            paths = download_light_curves(candidate.star_id, settings=settings, warn=lost.append)
            candidate = replace(candidate, warnings=(*candidate.warnings, *lost))
        found = target.from_candidate(read_light_curve(paths, **reading), candidate)
    return target.with_timing(found, siblings, times, sibling_times)
