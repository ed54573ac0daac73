"""Radius-ratio posteriors for faint transiting planets.

Each name is imported when it is first used, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from effpost.version import __version__

if TYPE_CHECKING:
    from effpost.batch.candidates import read_candidates
    from effpost.batch.export import read_frames
    from effpost.batch.learn_prior import learn_prior
    from effpost.core.errors import InputError
    from effpost.core.fitting.comparison import compare
    from effpost.core.fitting.fit import fit, fit_folded
    from effpost.core.fitting.preparation import fold
    from effpost.core.fitting.result import Result
    from effpost.core.fitting.reweighting import reweight
    from effpost.core.fold.folded import FoldedTransit
    from effpost.core.fold.whitened import fold_whitened
    from effpost.core.inputs.ephemeris import Ephemeris
    from effpost.core.inputs.light_curve import LightCurve
    from effpost.core.inputs.star import Star
    from effpost.core.posterior.effective import EffectiveLikelihood
    from effpost.core.priors.template import TemplatePrior
    from effpost.output.figures import plot
    from effpost.output.folder import load_result, save_result
    from effpost.output.population_files import save_population
    from effpost.population.rates import occurrence
    from effpost.read.catalogs.catalog import read_catalog
    from effpost.read.catalogs.limb_darkening_table import read_limb_darkening_table
    from effpost.read.catalogs.stars import read_stars
    from effpost.read.photometry.light_curve import read_light_curve
    from effpost.read.population.completeness import read_completeness, read_parent_stars
    from effpost.validation.simulator.simulate import simulate

__all__ = [
    "EffectiveLikelihood",
    "Ephemeris",
    "FoldedTransit",
    "InputError",
    "LightCurve",
    "Result",
    "Star",
    "TemplatePrior",
    "__version__",
    "compare",
    "fit",
    "fit_folded",
    "fold",
    "fold_whitened",
    "learn_prior",
    "load_result",
    "occurrence",
    "plot",
    "read_candidates",
    "read_catalog",
    "read_completeness",
    "read_frames",
    "read_light_curve",
    "read_limb_darkening_table",
    "read_parent_stars",
    "read_stars",
    "reweight",
    "save_population",
    "save_result",
    "simulate",
]

_HOMES = {
    "batch.candidates": ("read_candidates",),
    "batch.learn_prior": ("learn_prior",),
    "batch.export": ("read_frames",),
    "core.fitting.reweighting": ("reweight",),
    "core.fitting.comparison": ("compare",),
    "core.inputs.ephemeris": ("Ephemeris",),
    "core.errors": ("InputError",),
    "core.fitting.fit": ("fit", "fit_folded"),
    "core.fold.folded": ("FoldedTransit",),
    "core.fold.whitened": ("fold_whitened",),
    "core.inputs.light_curve": ("LightCurve",),
    "core.posterior.effective": ("EffectiveLikelihood",),
    "core.fitting.preparation": ("fold",),
    "core.priors.template": ("TemplatePrior",),
    "core.fitting.result": ("Result",),
    "core.inputs.star": ("Star",),
    "output.figures": ("plot",),
    "output.folder": ("load_result", "save_result"),
    "output.population_files": ("save_population",),
    "population.rates": ("occurrence",),
    "read.population.completeness": ("read_completeness", "read_parent_stars"),
    "read.catalogs.catalog": ("read_catalog",),
    "read.photometry.light_curve": ("read_light_curve",),
    "read.catalogs.limb_darkening_table": ("read_limb_darkening_table",),
    "read.catalogs.stars": ("read_stars",),
    "validation.simulator.simulate": ("simulate",),
}
_TAKE_PRIOR_FILES = ("fit", "fit_folded", "compare", "reweight")  # as their `eccentricity`


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            found = getattr(import_module(f"effpost.{home}"), name)
            if name in _TAKE_PRIOR_FILES:
                from effpost.read.population.eccentricity_prior import taking_prior_files

                found = globals()[name] = taking_prior_files(found)
            return found
    raise AttributeError(f"module 'effpost' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
