"""Which candidates count, and whether the completeness describes them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from effpost.core.errors import InputError
from effpost.core.vetting.verdicts import PLANET
from effpost.core.warnings import CodedWarning
from effpost.population.candidates import PERIOD_PROBES, Candidates, PlanetCandidate
from effpost.population.completeness import Range
from effpost.population.parent_stars import ParentStars

FALSE_POSITIVES = ("false positive", "fp", "fa", "eb", "refuted")  # as the KOI and TOI tables spell it
SAME_RADIUS = 0.02  # two tables of one catalogue differ only by rounding, which is less than this fraction
WIDEST_PERIOD = 0.05  # fractional error up to which a period is as good as exact


def some_names(candidates: Sequence[PlanetCandidate | str]) -> str:
    """The first few names, for a message."""
    names = (c if isinstance(c, str) else c.name for c in candidates[:3])
    return ", ".join(names) + (", ..." if len(candidates) > 3 else "")


def not_planet_like_counted(doubtful: Sequence[PlanetCandidate | str]) -> CodedWarning:
    """The warning that these targets were kept despite their verdicts."""
    return CodedWarning(
        "population",
        "not_planet_like_counted",
        f"{len(doubtful)} targets whose verdict is not planet-like are counted as planets "
        f"({some_names(doubtful)}); --planet-like-only leaves them out.",
    )


def select(
    candidates: Candidates, period_range: Range, stars: ParentStars | None, planet_like_only: bool
) -> tuple[list[PlanetCandidate], Counter[str], list[CodedWarning]]:
    """The candidates to fit, the count of the others by reason, and the warnings."""
    if planet_like_only and not any(c.verdict for c in candidates.members):
        raise InputError(
            f"planet_like_only (--planet-like-only): {candidates.origin} has no verdicts; leave the flag "
            "out, or give a batch or a table with a verdict column"
        )
    hosts = dict(zip(stars.names, stars.radius.tolist(), strict=True)) if stars and stars.names else {}
    by_reason: dict[str, list[PlanetCandidate]] = {"": []}
    for candidate in candidates.members:
        if candidate.period < period_range[0] or candidate.period > period_range[1]:
            reason = "outside_periods"
        elif hosts and candidate.host and candidate.host not in hosts:
            reason = "host_not_in_parent_stars"
        elif candidate.reliability == 0:
            reason = "zero_reliability"
        elif planet_like_only and candidate.verdict not in ("", PLANET):
            reason = "not_planet_like"
        else:
            reason = candidate.missing
        by_reason.setdefault(reason, []).append(candidate)
    kept = by_reason.pop("")
    warnings = [
        *_cut_warnings(candidates, period_range),
        *_left_out_warnings(by_reason),
        *_kept_warnings(kept),
        *(_host_warnings(kept, hosts, stars.origin) if stars else ()),
    ]
    return kept, Counter({reason: len(group) for reason, group in by_reason.items()}), warnings


def _cut_warnings(candidates: Candidates, period_range: Range) -> Iterator[CodedWarning]:
    wanted = (period_range[0] < PERIOD_PROBES) & (period_range[1] > PERIOD_PROBES)
    if candidates.periods_kept is not None and candidates.periods_kept[wanted].all():
        return
    if candidates.cuts:
        cuts = " and ".join(f"{flag} {text}" for flag, text in candidates.cuts.items())
        yield CodedWarning(
            "population",
            "selection_not_in_completeness",
            f"The batch was cut with {cuts}, which the completeness of a whole catalogue does not describe. "
            "Unless yours includes that cut, the rate is too low; fit all candidates of these periods.",
        )


def _left_out_warnings(by_reason: dict[str, list[PlanetCandidate]]) -> Iterator[CodedWarning]:
    if lost := [c for reason in ("failed", "no_data", "no_radius") for c in by_reason.get(reason, ())]:
        yield CodedWarning(
            "population",
            "targets_without_result",
            f"{len(lost)} targets that may lie in the domain have no radius, for a failed fit or missing "
            f"data ({some_names(lost)}). They are left out, so the rate is too low; fit them first.",
        )
    if strangers := by_reason.get("host_not_in_parent_stars"):
        yield CodedWarning(
            "population",
            "hosts_not_in_parent_stars",
            f"The hosts of {len(strangers)} candidates are not among the parent stars "
            f"({some_names(strangers)}), so they are left out. That is right if you chose a part of the "
            "survey's stars.",
        )
    if rejected := [c for reason in ("not_planet_like", "not_exported") for c in by_reason.get(reason, ())]:
        yield CodedWarning(
            "population",
            "left_out_by_verdict",
            f"{len(rejected)} targets are left out for their verdict ({some_names(rejected)}). The "
            "completeness does not know of that cut, so any planet among them lowers the rate.",
        )


def _kept_warnings(kept: list[PlanetCandidate]) -> Iterator[CodedWarning]:
    if doubtful := [c for c in kept if c.verdict not in ("", PLANET)]:
        yield not_planet_like_counted(doubtful)
    if false := [c for c in kept if c.disposition.lower() in FALSE_POSITIVES and c.reliability == 1]:
        yield CodedWarning(
            "population",
            "false_positives_counted",
            f"{len(false)} targets that the catalogue calls false positives are counted as planets "
            f"({some_names(false)}); leave them out with batch's --where, or give --reliability.",
        )
    if unsure := [c for c in kept if not c.converged]:
        yield CodedWarning(
            "population",
            "unconverged_fits",
            f"The fits of {len(unsure)} candidates did not converge ({some_names(unsure)}); refit them.",
        )
    if vague := [c for c in kept if c.period_error > WIDEST_PERIOD * c.period]:
        yield CodedWarning(
            "population",
            "period_uncertain",
            f"The periods of {len(vague)} candidates are uncertain by over {WIDEST_PERIOD:.0%} "
            f"({some_names(vague)}), but their medians are taken as exact.",
        )


def _host_warnings(
    kept: list[PlanetCandidate], hosts: dict[str, float], origin: str
) -> Iterator[CodedWarning]:
    if unnamed := [c for c in kept if not (hosts and c.host)]:
        yield CodedWarning(
            "population",
            "hosts_unchecked",
            f"The hosts of {len(unnamed)} candidates cannot be looked up among the parent stars, and are "
            "taken to be there; give both tables a kepid or star_id column.",
        )
    known = [(c, c.stellar_radius / hosts[c.host]) for c in kept if c.stellar_radius and c.host in hosts]
    if differing := [c for c, ratio in known if abs(ratio - 1) > SAME_RADIUS]:
        yield CodedWarning(
            "population",
            "stellar_catalog_differs",
            f"{len(differing)} candidates ({some_names(differing)}) rest on other stellar radii than those "
            f"in {origin}, so they come from another stellar catalogue than the completeness does; run "
            "effpost reweight with that table as --stars.",
        )
