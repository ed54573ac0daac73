"""The few special functions that a run needs, without importing `scipy.special`.

That package takes ten times as long to import as a run takes, nearly all of it on array libraries and
docstrings. So SciPy's compiled functions are taken from their own file, or failing that in the usual way.
"""

from __future__ import annotations

import math
import sys
from contextlib import suppress
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from typing import Any

import numpy as np

from .target import Floats

_COMPILED = "scipy.special._special_ufuncs"
_WANTED = ("ndtr", "log_ndtr", "gammainc", "gammaincc")


def _from_scipy() -> list[Any]:
    # Even `scipy` alone takes a while. Where its libraries cannot be found without it, the import fails.
    if "scipy.special" not in sys.modules and (package := find_spec("scipy")) and package.origin:
        with suppress(ImportError, AttributeError):
            spec = PathFinder.find_spec(_COMPILED, [str(Path(package.origin).parent / "special")])
            if spec and spec.loader:
                module = module_from_spec(spec)
                sys.modules.pop(_COMPILED, None)  # so that SciPy's own import, if it comes, is as ever
                spec.loader.exec_module(module)
                return [getattr(module, name) for name in _WANTED]
    return [getattr(import_module("scipy.special"), name) for name in _WANTED]


ndtr, log_ndtr, gammainc, gammaincc = _from_scipy()


def ndtri(level: Floats) -> Floats:
    """The standard normal's quantiles, to 10⁻⁹ of their size or of one. SciPy keeps its own elsewhere.

    Abramowitz and Stegun's formula 26.2.23 is within 4.5 × 10⁻⁴, and a step of Halley's method cubes that.
    """
    tail = np.minimum(level, 1 - level)
    with np.errstate(all="ignore"):
        t = np.sqrt(-2 * np.log(tail))
        z = (2.515517 + t * (0.802853 + t * 0.010328)) / (1 + t * (1.432788 + t * (0.189269 + t * 0.001308)))
        z -= t
        miss = (ndtr(z) - tail) * np.exp(0.5 * z * z) * math.sqrt(2 * math.pi)
        z -= miss / (1 + 0.5 * z * miss)
    return np.copysign(np.where(tail < np.finfo(float).tiny, t, z), level - 0.5)
