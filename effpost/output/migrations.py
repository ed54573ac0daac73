"""From the result files of earlier formats to today's. These work on the stored document, not on classes."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

Document = dict[str, Any]

# Format 1 stored warnings as bare sentences. These are the ones that it could hold, and will never change.
_FORMAT_1_WARNINGS = {
    "read": {
        "repeated_times": r"\d+ times appear again with a different flux",
        "exposure_guessed": "The times are unevenly spaced or coarsely rounded",
        "errors_filled": r"\d+ rows have no usable flux error",
        "errors_implausible": r"The flux errors are \S+ times the scatter",
        "flux_unit_assumed": "The flux is centred on zero",
        "time_system_assumed": "The light curve does not state its time system",
        "mostly_flagged": "Quality flags removed most of",
        "crowding_uncorrected": "This flux is not corrected for crowding",
        "k2_roll_uncorrected": "K2's pipeline flux keeps spikes",
        "mixed_missions": "The files are from different missions",
        "file_left_out": "Left out ",
        "sibling_not_masked": "The transits of .* are not masked",
        "star_not_in_table": ".* is not in .*, so (the catalogue's star is used|only the flags describe)",
        "stored_star_kept": "The new tables lack this star",
        "dilution_counted_twice": r"The dilution \S+ is close to the crowding",
    },
    "noise": {
        "no_flux_errors": "The light curve has no flux errors",
        "constant_segments": "Segments of constant flux were left out",
        "few_cadences": "The noise was estimated from only",
        "many_rejected": r"\d+% of the cadences were rejected",
        "unlisted_dips": "Deep dips away from the listed transits",
    },
    "fold": {"epoch_window_widened": "The transit lies at the edge of the epoch's window"},
    "prior": {
        "mass_from_logg": "The stellar mass is not given",
        "teff_missing": "Teff is not given",
        "teff_outside_table": "Teff is outside the limb-darkening table",
    },
    "sampling": {
        "not_converged": "The run did not converge",
        "low_n_eff": "The exact correction and the prior on ror leave",
        "explored_range_edge": "The posterior reaches the edge of the durations",
        "fold_too_short": "The transit may last longer than the window",
        "fold_too_coarse": "The fold's cells of ",
        "epoch_window_edge": "The posterior runs into the edge of the epoch's window",
        "refitted": "Refitted from the stored fold",
    },
    "posterior": {
        "no_significant_transit": "No significant transit",
        "ror_prior_edge": "The posterior runs into the prior's",
        "grazing": "The transit is grazing",
        "extreme_orbit": "The transit is (short|long) for this star",
        "lopsided_transit": "The transit's shape, not its length",
        "outside_validated_range": "This case is outside the validated range",
    },
    "checks": {
        "few_transits": r"Only \d+ transit",
        "noise_model_misfit": "The noise model does not hold",
        "timing_variations": "Single transits are shifted",
        "odd_even_depths": "Odd and even transits differ in depth",
        "depth_variations": "The depth differs between transits",
        "poor_fit": "The transit model fits poorly",
    },
}


def migrated(result: Document, version: int) -> Document:
    """The document of a result in this format, brought to the current one. It is changed in place."""
    for step in _STEPS[version - 1 :]:
        step(result)
    return result


def _code_the_warnings(result: Document) -> None:
    for record in filter(None, (result, result["fields"]["inspection"])):
        record["fields"]["warnings"] = [_coded(sentence) for sentence in record["fields"]["warnings"]]


def _coded(sentence: str) -> Document:
    matches = (
        (stage, code)
        for stage, openings in _FORMAT_1_WARNINGS.items()
        for code, opening in openings.items()
        if re.match(opening, sentence)
    )
    stage, code = next(matches, ("read", "user_note"))
    return {"kind": "warning", "fields": {"stage": stage, "code": code, "sentence": sentence}}


def _name_the_columns(result: Document) -> None:
    fields = result["fields"]
    dilution = (fields["settings"]["fields"]["dilution"] or {}).get("fields", {})
    fields["components"]["fields"]["names"] = [
        *("ln_duration", "stretched_impact", "limb_level_1", "limb_level_2"),
        *("axis_level", "orbit_level") * ("semi_major_axis" in fields["best"]["fields"]),
        *("dilution_level",) * bool(dilution.get("upper") or dilution.get("lower")),
    ]


def _from_format_1(result: Document) -> None:
    _code_the_warnings(result)
    _name_the_columns(result)


_STEPS: tuple[Callable[[Document], None], ...] = (_from_format_1,)  # from 1 to 2, from 2 to 3, ...
