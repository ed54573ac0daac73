"""Give a result its verdict."""

from __future__ import annotations

from dataclasses import replace

from effpost.core.fitting.result import Result
from effpost.core.priors.template import TemplatePrior
from effpost.core.vetting.eclipses import Eclipses
from effpost.core.vetting.judgement import vet
from effpost.core.warnings import coded


def vetted(result: Result, prior: TemplatePrior, eclipses: Eclipses | None = None) -> Result:
    """The result with its `vetting`, and that one's warnings in place of any earlier one's."""
    vetting, raised = vet(result, result.folded, prior, eclipses)
    kept = (warning for warning in coded(result.warnings) if warning.stage != "vetting")
    return replace(result, vetting=vetting, warnings=(*raised, *kept))
