"""What a result file holds, by the names that it has there. The classes may be renamed; these may not.

To store a new attribute, add a line to its record, with the value that older files are to get. To rename
one, keep the stored name and give the new ``attribute``. Anything more needs a new `FORMAT_VERSION` and a
step in `migrations`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from effpost.core.checks.bands import BandCheck
from effpost.core.checks.inspection import Inspection
from effpost.core.fitting.result import Result
from effpost.core.fitting.settings import Settings
from effpost.core.fold.folded import FoldedTransit
from effpost.core.fold.windows import Windows
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.measurement import Measurement
from effpost.core.inputs.star import Star
from effpost.core.posterior.distribution import Distribution
from effpost.core.posterior.mixture import Components
from effpost.core.posterior.times import FittedTimes
from effpost.core.priors.eccentricity import EccentricityPrior
from effpost.core.priors.limb_darkening_law import LimbDarkeningTable
from effpost.core.priors.radius import SizeShape
from effpost.core.timing.offsets import Slots
from effpost.core.timing.posterior import Trials
from effpost.core.timing.prior import Cells, TimingPrior
from effpost.core.timing.search import UncertainTimes
from effpost.core.vetting.depths import Depths
from effpost.core.vetting.eclipses import Eclipses, SecondDip
from effpost.core.vetting.judgement import Vetting
from effpost.core.warnings import CodedWarning

FORMAT_VERSION = 2
REQUIRED: Any = object()


class Field(NamedTuple):
    """One stored value. A bare name in a record is short for ``Field(name)``.

    Attributes
    ----------
    name : str
        In the file.
    default
        For files written before the field was.
    attribute : str
        In the class and its constructor, if not `name`.
    """

    name: str
    default: Any = REQUIRED
    attribute: str = ""


class Record:
    """A class, and the values from which its constructor makes it again."""

    def __init__(self, kind: Callable[..., Any], *fields: str | Field) -> None:
        whole = (Field(field) if isinstance(field, str) else field for field in fields)
        self.kind = kind
        self.fields = tuple(field._replace(attribute=field.attribute or field.name) for field in whole)


RECORDS = {
    "result": Record(
        Result,
        Field("area", attribute="ror_squared"),
        *("ror", "draws", "ror_range", "ror_mc_error", "ln_evidence", "snr", "best", "components"),
        *("warnings", "n_eff", "n_eval", "converged", "diagnostics", "seconds", "settings", "star"),
        *("mission", "folded", "ephemeris", "noise", "inspection", "inputs_hash"),
        Field("rejected_cadences", default=None),
        Field("inputs", default=()),
        Field("times", default=None),
        Field("bands", default=()),
        Field("ln_bayes_timing", default=None),
        Field("vetting", default=None),
    ),
    "settings": Record(
        Settings,
        *("backend", "noise", "ror_range", "ror_prior", "radius_prior", "eccentricity", "allow_grazing"),
        *("dilution", "limb_darkening_table", "linear", "n_eff", "precision", "backend_options", "seed"),
        Field("limb_darkening", default=None),
        Field("timing_scatter", default=0.0),
        Field("exact_period", default=False),
        Field("period_range", default=None),
    ),
    "star": Record(
        Star,
        *("radius", "mass", "density", "teff", "logg", "feh", "limb_darkening", "source"),
    ),
    "ephemeris": Record(
        Ephemeris,
        *("period", "epoch", "duration", "transit_times", "time_offset", "name"),
        Field("period_error", default=0.0),
        Field("epoch_error", default=0.0),
        Field("period_range", default=None),
    ),
    "fold": Record(
        FoldedTransit,
        *("y", "M", "step", "period", "epoch_window", "exposure"),
        Field("bandpass", default=None),
        Field("band", default=""),
        Field("bands", default=()),
        Field("times", default=None),
    ),
    "components": Record(
        Components,
        *("points", "offset", "mean", "sigma", "ln_height", "names"),
        Field("period", default=None),
    ),
    "inspection": Record(
        Inspection,
        *("transit_count", "null_scatter", "null_count", "number", "time", "depth", "depth_error", "timing"),
        *("timing_error", "chi_square", "degrees_of_freedom", "phase", "deficit", "deficit_error"),
        *("deficit_model", "warnings"),
    ),
    "band check": Record(
        BandCheck,
        *(
            "name",
            "bandpass",
            "noise",
            "depth",
            "depth_error",
            "ror_squared",
            "ror_squared_error",
            "inspection",
        ),
    ),
    "uncertain times": Record(
        UncertainTimes,
        *(
            "prior",
            "windows",
            "duration",
            "half_length",
            "cells",
            "slots",
            "trials",
            "folded_at",
            "ln_significance",
        ),
        "at_epoch_edge",
    ),
    "timing prior": Record(
        TimingPrior,
        *("epoch_window", "period", "shortest", "longest", "one_transit", "least_scatter", "most_scatter"),
        *("first", "last", "pivot"),
    ),
    "windows": Record(Windows, "time", "exposure", "y", "M", "start", "band"),
    "cells": Record(Cells, "centre", "size", "ln_count"),
    "slots": Record(Slots, "low", "high", "step"),
    "trials": Record(Trials, "times", "ln_weight", "epoch_offset", "period"),
    "fitted times": Record(FittedTimes, "number", "mean", "error", "typical", "ln_significance"),
    "vetting": Record(
        Vetting,
        *("verdict", "reason", "odd_even_sigma", "secondary_sigma", "secondary_phase", "secondary_depth"),
        *("occultation_limit", "ln_bayes", "eclipses"),
    ),
    "eclipses": Record(Eclipses, "period", "transits", "second_dips", "excess", "scan", "masked_phase"),
    "second dip": Record(SecondDip, "phase", "depths", "trials", "ln_coincidence"),
    "depths": Record(Depths, "number", "depth", "error"),
    "warning": Record(CodedWarning, "stage", "code", "sentence"),
    "measurement": Record(Measurement, "value", "upper", "lower"),
    "distribution": Record(Distribution, "values", "levels"),
    "size prior": Record(SizeShape, "name", "absolute", "ln_size", "ln_density"),
    "eccentricity prior": Record(EccentricityPrior, "name", "edges", "mass"),
    "limb-darkening table": Record(LimbDarkeningTable, "name", "atmosphere", "u"),
}
