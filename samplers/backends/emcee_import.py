"""emcee, imported without `scipy.stats`: that takes longer than a run, and serves one move that is unused."""

from __future__ import annotations

import sys
from importlib import import_module
from typing import Any


def import_emcee() -> Any:
    """The emcee module. Its `KDEMove` still works for whoever else wants it."""
    if "emcee" in sys.modules or "scipy.stats" in sys.modules:
        return import_module("emcee")
    modules: dict[str, Any] = sys.modules
    modules["scipy.stats"] = None  # importing it now fails, which emcee allows for
    try:
        emcee = import_module("emcee")
        emcee.moves.kde.gaussian_kde = _gaussian_kde
    except (ImportError, AttributeError):
        pass  # another emcee, which is imported below in the usual way
    finally:
        del modules["scipy.stats"]
    return import_module("emcee")


def _gaussian_kde(*arguments: Any, **keywords: Any) -> Any:
    from scipy.stats import gaussian_kde

    return gaussian_kde(*arguments, **keywords)
