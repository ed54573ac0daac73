"""Everything that a program can call effpost by: names, parameters, attributes, flags, JSON keys and columns.

To record a release, run this file with that release importable, in an empty folder, and keep what it prints.
"""

import contextlib
import inspect
import io
import json
import zipfile
from pathlib import Path

import click

import effpost
import samplers
from effpost.cli.main import effpost as commands

RUN = Path(__file__).with_name("run_format_1.zip")
PLANET = "curves/KIC1234567.csv --period 9 --epoch 134.83 --duration 3.7 --stellar-radius 1 --stellar-mass 1"
COMMANDS = {
    "fit": f"{PLANET} --out fitted",
    "reweight": "fitted --teff 5700",
    "batch": "table.csv --light-curves curves --out batch --workers 1",
    "export": "batch --samples 4",
    "calibrate": "--count 8 --segments 1 --period 10 --workers 1",
}
# Named for the data or for what went wrong, and so no part of the interface.
DATA_KEYS = ("by_snr", "by_impact")


def parameters(name, function):
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        if p.kind is p.VAR_KEYWORD:
            yield f"{name}(**)"
        elif p.kind is not p.VAR_POSITIONAL:
            yield f"{name}({p.name})" + (f" at {place}" if p.kind is not p.KEYWORD_ONLY else "")
            yield f"{name}({p.name}) is " + ("required" if p.default is p.empty else "optional")


def attributes(name, instance):
    for attribute in dir(instance):
        if not attribute.startswith("_"):
            yield f"{name}.{attribute}"
            if inspect.ismethod(method := getattr(instance, attribute)):
                yield from parameters(f"{name}.{attribute}", method)


def keys(name, value):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{name}.{key}"
            if key not in DATA_KEYS:
                yield from keys(f"{name}.{key}", item)


def from_python():
    for package in (effpost, samplers):
        for name in package.__all__:
            yield f"{package.__name__}.{name}"
            found = getattr(package, name)
            if callable(found) and name not in ("InputError", "OptionError", "Target", "Result"):
                yield from parameters(name, found)
    yield from (f"backend {name}" for name in samplers.BACKENDS)

    curve, ephemeris, star, truth = effpost.simulate(snr=10, period=9, segments=1)
    result, catalog = effpost.fit(curve, ephemeris, star), effpost.read_catalog("table.csv")
    likelihood = effpost.EffectiveLikelihood(result.folded, effpost.TemplatePrior(star, 9))
    comparison = effpost.compare(curve, ephemeris, star, backends=["importance"])
    instances = {
        "curve": curve,
        "ephemeris": ephemeris,
        "star": star,
        "truth": truth,
        "result": result,
        **{name: getattr(result, name) for name in ("ror", "inspection", "folded")},
        "likelihood": likelihood,
        "samples": samplers.run("importance", likelihood),
        "catalog": catalog,
        "candidate": catalog.candidate("a"),
        "comparison": comparison,
    }
    for name, instance in instances.items():
        yield from attributes(name, instance)
    yield from (f"setting {name}" for name in vars(result.settings))
    yield from (f"likelihood.names {n} is {name}" for n, name in enumerate(likelihood.names))
    yield from keys("draws", dict(result.draws))
    yield from keys("compare --json", comparison.summary())


def from_the_command_line():
    for name, command in commands.commands.items():
        for option in command.params:
            if isinstance(option, click.Option):
                yield from (f"{name} {flag}" for flag in option.opts)
                yield from (f"{name} {option.opts[0]} {word}" for word in getattr(option.type, "choices", ()))
    for name, arguments in COMMANDS.items():
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            commands.main([name, *arguments.split(), "--json"], standalone_mode=False)
        yield from keys(f"{name} --json", json.loads(printed.getvalue()))
    yield from (f"--out {path.name}" for path in Path("fitted").iterdir())
    yield from keys("summary.json", json.loads(Path("fitted/summary.json").read_bytes()))
    for path in map(Path, ("fitted/samples.csv", "batch/summary.csv", "batch/export/koi_style.csv")):
        header = next(line for line in path.read_text("utf-8").splitlines() if not line.startswith("#"))
        yield from (f"{path.name} {column}" for column in header.split(","))


def public_names():
    """Found by using effpost, in the working directory."""
    with zipfile.ZipFile(RUN) as stored:
        stored.extractall()
    return {*from_python(), *from_the_command_line()}


if __name__ == "__main__":
    print("\n".join(sorted(public_names())))
