"""Give a result its verdict."""

from __future__ import annotations

from dataclasses import replace

from effpost.core.fitting.result import Result
from effpost.core.priors.template import TemplatePrior
from effpost.core.vetting.eclipses import Eclipses
from effpost.core.vetting.judgement import vet
from effpost.core.vetting.verdicts import SINGLE
from effpost.core.warnings import coded


def vetted(result: Result, prior: TemplatePrior, eclipses: Eclipses | None = None) -> Result:
    """The result with its `vetting`, and that one's warnings in place of any earlier one's."""
    vetting, raised = vet(result, result.folded, prior, eclipses)
    kept = (warning for warning in coded(result.warnings) if warning.stage != "vetting")
    return replace(result, vetting=vetting, warnings=(*raised, *kept))


def is_one_event_after_all(linear: Result, with_offsets: Result) -> bool:
    """Whether a single event, alone, explains more of the data than transits at any times do.

    Offsets would line up bumps of noise behind it, and pass them off as the other transits.
    """
    found = linear.vetting
    if not (found and found.eclipses and found.verdict == SINGLE):
        return False
    transits = found.eclipses.transits
    return bool(with_offsets.snr < found.eclipses.excess * (transits.depth / transits.error).max())
