"""What an earlier run left in the folder: what must be spared, and what is cleared away."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

from effpost.batch.comparison import COMPARISON_FIGURE
from effpost.batch.summary import REPORT_FILE, SUMMARY_FILE, is_summary, read_rows
from effpost.core.errors import InputError


def refuse_to_blank(folder: Path, selected: Sequence[str], has_data: Callable[[str], bool]) -> None:
    """Refuse a run that would only put empty rows, or none, in the place of a summary's results.

    That comes of a mistyped folder or filter, or a disk that is not mounted.
    """
    try:
        fitted = {row["target"] for row in read_rows(folder) if row["status"] == "ok"}
    except InputError:
        return
    if not fitted or any(map(has_data, [name for name in selected if name in fitted] or selected)):
        return
    cause = (
        "their light curves were not found; check --light-curves"
        if selected
        else "no target was selected; check the catalogue and --where"
    )
    raise InputError(
        f"{folder / SUMMARY_FILE} holds {len(fitted)} fitted target{'s' * (len(fitted) > 1)} and was left as "
        f"it is, since {cause}. To go on all the same, delete that file or give another --out"
    )


def clear(folder: Path) -> None:
    """Remove the files that describe a whole run, and the scraps of one that was killed."""
    summary = folder / SUMMARY_FILE
    if summary.exists() and not is_summary(summary):
        raise InputError(f"{summary} is not as effpost wrote it, and would be lost; move it or change --out")
    for name in (SUMMARY_FILE, REPORT_FILE, COMPARISON_FIGURE):
        (folder / name).unlink(missing_ok=True)
        for scratch in folder.glob(f".{name}.*.part"):
            scratch.unlink()
    for scratch in folder.glob("results/*/.*.part"):
        scratch.unlink()
