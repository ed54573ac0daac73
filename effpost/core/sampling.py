"""effpost's only door to the top-level `samplers` package, whose name a user's own file may have taken.

Where ``import samplers`` finds ours, that is what effpost uses, so both see the same classes. Where it finds
another, ours is loaded from beside effpost under a name of its own, and the user's is left alone.
"""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from samplers.arviz_bridge import inference_data  # noqa: F401
    from samplers.box import Progress  # noqa: F401
    from samplers.diagnostics import kish, pareto_k  # noqa: F401
    from samplers.driver import BACKENDS, OptionError, load, run, start  # noqa: F401
    from samplers.samples import WeightedSamples, group_deviations, normalised  # noqa: F401
    from samplers.sobol import Sobol  # noqa: F401
    from samplers.special import gammainc, gammaincc, log_ndtr, ndtr, ndtri  # noqa: F401
    from samplers.target import Target  # noqa: F401

# Each is imported when first asked for: ArviZ takes seconds.
_HOMES = {
    "arviz_bridge": ("inference_data",),
    "box": ("Progress",),
    "diagnostics": ("kish", "pareto_k"),
    "driver": ("BACKENDS", "OptionError", "load", "run", "start"),
    "samples": ("WeightedSamples", "group_deviations", "normalised"),
    "sobol": ("Sobol",),
    "special": ("gammainc", "gammaincc", "log_ndtr", "ndtr", "ndtri"),
    "target": ("Target",),
}


def _import_ours() -> ModuleType:
    ours = Path(__file__).parents[2] / "samplers" / "__init__.py"
    if "samplers" in sys.modules:
        found = getattr(sys.modules["samplers"], "__file__", None)
    else:
        found = getattr(find_spec("samplers"), "origin", None)
    if not ours.is_file() or (found and Path(found).resolve() == ours.resolve()):
        return import_module("samplers")
    # Named as if inside this module, so that unpickling one of its objects comes through here first.
    spec = spec_from_file_location(f"{__name__}.samplers", ours)
    assert spec and spec.loader
    module = sys.modules[spec.name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


package = _import_ours()


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{package.__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
