"""What a worker does for one target."""

from __future__ import annotations

import hashlib
import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from effpost.batch.ledger import content_of, stamps_of
from effpost.batch.summary import row_of
from effpost.core.errors import InputError
from effpost.core.fitting.fit import fit
from effpost.core.fitting.result import Result
from effpost.core.fitting.reweighting import ABOUT_THE_STAR, reweight
from effpost.core.fitting.settings import Settings
from effpost.core.fitting.warm_up import warm_up
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.inputs.star import QUANTITIES, Star
from effpost.core.warnings import CodedWarning, coded
from effpost.output.result_file import read_result
from effpost.read.catalogs.catalog import Candidate
from effpost.read.catalogs.stars import StellarValues, assumption_warnings, build_star
from effpost.read.photometry.light_curve import read_light_curve
from effpost.read.tables.table import NotSuchTable
from effpost.read.target import from_candidate


@dataclass(frozen=True)
class Outcome:
    """A result, its row of the summary, the `content_of` the files that it came from, and perhaps a PNG."""

    result: Result
    row: dict[str, Any]
    content: str
    figure: bytes | None


def seed_for(run_seed: int, name: str) -> int:
    """A target's seed. It owes nothing to the other targets, their order or the number of workers."""
    return int.from_bytes(hashlib.sha256(f"{run_seed}:{name}".encode()).digest()[:4], "big")


def check_flags(settings: Settings, star_overrides: Mapping[str, Any]) -> None:
    """Refuse once, as bad input, what would otherwise fail every target."""
    Star(**{"density": 1.0, **star_overrides})
    settings.load_backend()


def fit_target(
    candidate: Candidate,
    files: tuple[Path, ...],
    reading: Mapping[str, Any],
    settings: Settings,
    table_ror: float | None,
    figure: bool,
) -> Outcome:
    """Fit one candidate. `reading` goes to `read_light_curve`."""
    curve, content = _read(files, stamps_of(files), json.dumps(reading))
    target = from_candidate(curve, candidate)
    keywords: dict[str, Any] = settings.keywords() | {"seed": seed_for(settings.seed, candidate.name)}
    result = fit(target.curve, target.ephemeris, target.star, siblings=target.siblings, **keywords)
    return _outcome(result, content, table_ror, figure)


@lru_cache(maxsize=1)
def _read(files: tuple[Path, ...], stamps: str, reading: str) -> tuple[LightCurve, str]:
    """A star's planets come to one worker in a row, so remembering one light curve reads each star once."""
    content, options = content_of(files), json.loads(reading)
    try:
        return read_light_curve(list(files), **options), content
    except NotSuchTable:
        # These files were found, not named, so notes beside them are left out, as when `fit` reads a folder.
        others = {file: reason for file in files if (reason := _why_no_light_curve(file, options))}
        if len(others) == len(files):
            raise
    curve = read_light_curve([file for file in files if file not in others], **options)
    left_out = [CodedWarning("read", "file_left_out", f"Left out {reason}.") for reason in others.values()]
    return curve.with_notes(warnings=left_out), content


def _why_no_light_curve(file: Path, options: dict[str, Any]) -> str | None:
    try:
        read_light_curve(file, **options)
    except InputError as error:  # any other fault is met again, with the rest of the files
        return str(error) if isinstance(error, NotSuchTable) else None
    return None


@dataclass(frozen=True)
class Revision:
    """What is new for one stored result.

    Attributes
    ----------
    found : sequence of StellarValues or None
        What each new stellar table says of the host, in order of precedence.
    overrides, changes : mapping
        Keyword arguments of `Star`, and of `reweight`.
    """

    found: Sequence[StellarValues | None]
    overrides: Mapping[str, Any]
    changes: Mapping[str, Any]

    def apply(self, result: Result) -> Result:
        """The result under the new star and priors. The stored star fills in what they leave open."""
        replaced = any(values and _describes_a_star(values, self.overrides) for values in self.found)
        new = reweight(result, self._star(result.star, replaced), **self.changes)
        if replaced or not self.found:
            return replace(new, warnings=coded((*new.warnings, *assumption_warnings(new.star, self.found))))
        sentence = "The new tables lack this star, or its radius or mass, so the stored star is kept."
        others = (warning for warning in coded(new.warnings) if warning.code not in ABOUT_THE_STAR)
        return replace(new, warnings=(*others, CodedWarning("read", "stored_star_kept", sentence)))

    def _star(self, old: Star, replaced: bool) -> Star:
        if not (replaced or self.overrides):
            return old
        values = {name: value for name in QUANTITIES if (value := getattr(old, name)) is not None}
        sources = [*self.found, StellarValues(old.source, values)]
        star = build_star(sources, {"limb_darkening": old.limb_darkening, **self.overrides})
        # `build_star` drops a density beside a mass. The stored one was in use: only a new mass ends it.
        if star.density or replaced or self.overrides.keys() & {"mass", "logg"}:
            return star
        kept: dict[str, Any] = vars(star) | {"density": old.density}
        return Star(**kept)


def _describes_a_star(found: StellarValues, overrides: Mapping[str, Any]) -> bool:
    try:
        Star(**{**found.values, **overrides})
    except ValueError:
        return False
    return True


def revise_target(file: Path, revision: Revision, table_ror: float | None, figure: bool) -> Outcome:
    """Reweight one stored result."""
    content = content_of([file])
    return _outcome(revision.apply(read_result(file)), content, table_ror, figure)


def _outcome(result: Result, content: str, table_ror: float | None, figure: bool) -> Outcome:
    image = io.BytesIO()
    if figure:
        from effpost.output.figures import plot

        plot(result).savefig(image, format="png")
    return Outcome(result, row_of(result, table_ror), content, image.getvalue() or None)


def prepare_worker(settings: Settings) -> None:
    """Load this module and the compiled kernels, so that no target's time-out pays for them."""
    warm_up(settings)
