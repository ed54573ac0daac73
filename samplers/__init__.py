"""Interchangeable ways to explore a low-dimensional posterior. Nothing here knows about transits."""

from .driver import BACKENDS, OptionError, run
from .samples import WeightedSamples
from .target import Target

__all__ = ["BACKENDS", "OptionError", "Target", "WeightedSamples", "run"]
