"""`effpost calibrate`: check that the error bars are right."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from effpost.cli.flags import option
from effpost.cli.help_layout import Command
from effpost.cli.settings_options import json_option
from effpost.cli.target_options import pop_reading, pop_star_values, reading_options, star_value_options

if TYPE_CHECKING:
    from effpost.core.inputs.star import Star
    from effpost.validation.calibration.experiment import Experiment
    from effpost.validation.simulator.background import Background

_NOISE_FLAGS = ("white", "red", "red_timescale")
_POSITIVE = click.IntRange(min=1)


@click.command(
    short_help="Test the error bars on simulations or on your star.",
    cls=Command,
    examples=("--count 200 --out calibration", "--count 200 --inject-into kepler/2857607 --period 30"),
)
@option("--count", "N", "Simulations.", type=_POSITIVE, default=1000)
@option("--workers", "N", "Processes. The results do not depend on it.", type=_POSITIVE, default=1)
@option("--seed", "N", "Fixes every random choice.", type=click.IntRange(min=0), default=0)
@option("--out", "DIR", "Write the table, summary and figures here, and resume from them.", type=Path)
@json_option
@option("--reference", "N", "Compare the first N with brute force.", type=click.IntRange(min=0), default=0)
@option("--backend", "NAME", "grid, emcee, dynesty or importance. Default: as for fit.")
@click.option(
    "--noise",
    type=click.Choice(["known", "red", "white"]),
    help="The fit's noise model: the true one, estimated, or white. Default: known; red with --inject-into.",
)
@click.option("--linear", is_flag=True, help="Skip the exact correction.")
@click.option(
    "--wrong",
    type=click.Choice(["white-noise", "circular", "no-dilution", "linear-ephemeris"]),
    help="Make the fit assume this against the truth, to see the check fail.",
)
@option("--period", "DAYS", "Orbital period.", type=float, default=44.2)
@option("--ror-range", "LOW,HIGH", "Bounds on the radius ratio.", default="0.01,0.04")
@option("--ror-prior", "NAME", "flat-area, uniform or log-uniform.", default="flat-area")
@option("--eccentricity", "PRIOR", "As for fit, such as beta or a file from learn-prior.", default="uniform")
@click.option("--allow-grazing", is_flag=True, help="Let the impact parameter reach 1 + ror.")
@option("--dilution", "F[,ERR]", "Fraction of the flux that is not the host's.")
@option("--timing-scatter", "HOURS", "Shift single transits by this much, rms.", type=float, default=0.0)
@click.option(
    "--timing",
    type=click.Choice(["known", "independent", "sinusoidal"]),
    default="known",
    help="Tell the fit the shifts (the default), only their scatter, or nothing of sinusoidal ones.",
)
@option("--fit-scatter", "MINUTES", "The fit's own --timing-scatter instead: auto, fit or minutes.")
@option("--period-error", "DAYS", "Draw the true period within five of these.", type=float, default=0.0)
@option("--period-range", "LOW,HIGH", "Simulate single transits, with periods in this range.")
@star_value_options
@option("--segments", "N", "Kepler quarters (17), or sectors with --mission TESS (1).", type=_POSITIVE)
@option("--white", "PPM", "Simulated white noise in one cadence.", type=float, default=300.0)
@option("--red", "PPM", "Simulated red noise, with a Lorentzian spectrum.", type=float, default=500.0)
@option("--red-timescale", "HOURS", "Its correlation time.", type=float, default=12.0)
@option("--spectrum-of", "PATH", "Simulate noise with the spectrum of this light curve.", type=Path)
@option("--inject-into", "PATH", "Use a real light curve, or a folder of several stars'.", type=Path)
@option("--sibling", "P,EPOCH,HOURS", "A planet of that star, to be masked. Repeatable.", multiple=True)
@reading_options
def calibrate(count: int, workers: int, out: Path | None, as_json: bool, **params: Any) -> None:
    """Simulate planets from the prior, fit them, and test the posteriors.

    If the posteriors are right, P(ror > truth) is uniform over the simulations. The flags for the priors and
    the star apply to the simulator and the fit alike; by default the star is the Sun. The exit status is 1 if
    any fit failed; whether the test passed is in the output.
    """
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    from effpost.validation.calibration.report import lines, report
    from effpost.validation.calibration.runner import run

    experiment = _experiment(params)
    console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    columns = (BarColumn(), MofNCompleteColumn(), "{task.description}", TimeRemainingColumn())
    with Progress("Calibrating", *columns, console=console, refresh_per_second=2) as bar:
        task = bar.add_task("", total=count)
        table = run(
            experiment,
            count,
            workers=workers,
            out=out,
            progress=lambda done, failed: bar.update(task, completed=done, description=f"{failed} failed"),
            notify=console.print,
        )
    summary = report(experiment, table, out)
    click.echo(json.dumps(summary, allow_nan=False) if as_json else "\n".join(lines(summary)))
    if summary["failed"]:
        click.echo(f"{summary['failed']} of {count} fits failed; each is listed in the results.", err=True)
        raise click.exceptions.Exit(1)


def _experiment(params: dict[str, Any]) -> Experiment:
    from effpost.core.errors import InputError
    from effpost.core.inputs.measurement import number_pair
    from effpost.core.priors.radius import checked_range
    from effpost.read.population.eccentricity_prior import resolve_eccentricity
    from effpost.read.target import parse_sibling
    from effpost.validation.calibration.experiment import Experiment
    from effpost.validation.simulator.population import Population

    if params["limb_darkening_by_band"]:
        raise InputError("--limb-darkening: a calibration has one band; give U1,U2 without a band")
    backgrounds = _backgrounds(params)
    missions = {background.mission for background in backgrounds.values()}
    if "TESS" in missions and len(missions) > 1:
        raise InputError("--inject-into: the stars are from different missions; run each mission on its own")
    ror_range = checked_range(params["ror_range"].split(","))
    assert ror_range is not None
    population = Population(
        star=_star(params),
        ror_range=ror_range,
        mission=next(iter(backgrounds.values())).mission,
        eccentricity=resolve_eccentricity(params["eccentricity"]),
        **{name: params[name] for name in ("ror_prior", "allow_grazing", "dilution")},
    )
    return Experiment(
        population=population,
        backgrounds=backgrounds,
        siblings=tuple(parse_sibling(text, n + 1, None) for n, text in enumerate(params["sibling"])),
        noise=params["noise"] or ("red" if params["inject_into"] else "known"),
        references=params["reference"],
        period_range=params["period_range"]
        and number_pair(params["period_range"].split(","), "--period-range", "LOW,HIGH"),
        **{name: params[name] for name in ("timing", "period_error", "fit_scatter")},
        **{name: params[name] for name in ("period", "timing_scatter", "backend", "linear", "wrong", "seed")},
    )


def _star(params: dict[str, Any]) -> Star:
    """The Sun supplies the size if none is given, and the limb darkening if nothing else sets it."""
    from effpost.core.inputs.star import Star
    from effpost.validation.simulator.population import SUN

    given = pop_star_values(params)
    if not given.keys() & {"radius", "mass", "density"}:
        given |= {"radius": SUN.radius, "mass": SUN.mass}
    if not given.keys() & {"teff", "logg", "feh", "limb_darkening"}:
        given["limb_darkening"] = SUN.limb_darkening
    return Star(**given, source="simulated")


def _backgrounds(params: dict[str, Any]) -> dict[str, Background]:
    from effpost.validation.simulator.background import GaussianBackground, RealBackground
    from effpost.validation.simulator.real_stars import read_each_star
    from effpost.validation.simulator.schedule import schedule_of
    from effpost.validation.simulator.spectrum import Spectrum

    reading, segments = pop_reading(dict(params)), params["segments"]
    if params["inject_into"]:
        _refuse((*_NOISE_FLAGS, "segments", "spectrum_of"), "with --inject-into, whose noise is real")
        return {
            name: RealBackground(c) for name, c in read_each_star(params["inject_into"], **reading).items()
        }

    _refuse(("sibling",), "without --inject-into")
    stars = read_each_star(params["spectrum_of"], **reading) if params["spectrum_of"] else {}
    mission = reading["mission"] or next((c.mission for c in stars.values()), None) or "Kepler"
    schedule = schedule_of(mission, segments).steady()
    if stars:
        _refuse(_NOISE_FLAGS, "with --spectrum-of, which sets the noise")
        return {name: GaussianBackground(schedule, Spectrum.of_star(c)) for name, c in stars.items()}
    of_files = [name for name in params if name.endswith("_column")]
    _refuse(
        (*of_files, "flux_unit", "time_system", "exposure", "quality_mask", "bandpass", "regress"),
        "when no file is read",
    )
    levels = (1e-6 * params["white"], 1e-6 * params["red"], params["red_timescale"])
    return {"simulated": GaussianBackground(schedule, Spectrum.stated(schedule.cadence, *levels))}


def _refuse(names: tuple[str, ...], when: str) -> None:
    """A flag that would be ignored is an error."""
    from effpost.core.errors import InputError

    for name in names:
        if click.get_current_context().get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE:
            raise InputError(f"--{name.replace('_', '-')} has no effect {when}; leave it out")
