"""Find light-curve files in a folder tree, by the star that they are named for."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path

from effpost.core.errors import InputError
from effpost.read.names import same_star, star_in_file_name, star_name, star_parts

_TABLE = re.compile(
    r"(.+?)\.(fits?|fts|csv|tsv|ecsv|txt|dat|tbl|ipac|lc|parquet|pq|vot|xlsx?)(\.(gz|bz2|xz|zip))?",
    re.IGNORECASE,
)
# Target pixel files, data-validation products, full frames, basis vectors, and what comes with a download.
_OTHER = re.compile(
    r"[ls]pd-targ|[-_]tp$|[-_]tpf$|[-_]dv[tmrs]?$|_astrocut$|[-_]ffi[cr]$|_ffi-|cbv$|^(readme|manifest|licen[cs]e)",
    re.IGNORECASE,
)


def light_curve_files(folder: Path) -> Iterator[Path]:
    """The files at any depth that may be light curves, in a fixed order. Linked folders are followed once."""
    seen: set[str] = set()
    for parent, folders, files in os.walk(folder, followlinks=True):
        real = os.path.realpath(parent)
        if real in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        for name in sorted(files):
            match = _TABLE.fullmatch(name)
            if match and not name.startswith((".", "~$")) and not _OTHER.search(match[1]):
                yield Path(parent, name)


class LightCurveIndex:
    """The light-curve files under a folder, which is walked once.

    A file belongs to the star in its own name (MAST's names, ``KIC123.csv``, ``123.csv.gz``), or else in
    the name of the nearest folder that has one. A bare number matches that number in any catalogue.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser()
        if not self.folder.is_dir():
            raise InputError(f"{self.folder}: no such folder; give the folder that holds the light curves")
        self._files: dict[str, list[tuple[str, str]]] = {}
        depth = len(self.folder.parts)
        for path in light_curve_files(self.folder):
            stem = _TABLE.sub(r"\1", path.name)
            folders = (self.folder.absolute().name, *path.parts[depth:-1])
            for star in _stars_of([stem, *reversed(folders)]):
                self._files.setdefault(star_parts(star)[1], []).append((star, str(path)))

    def files(self, star_id: str | int) -> list[Path]:
        """The files of a star such as ``"KIC 2857607"``; empty if there are none."""
        star = star_name(star_id) or ""
        found = self._files.get(star_parts(star)[1], [])
        return [Path(path) for owner, path in found if same_star(owner, star)]


def _stars_of(names: list[str]) -> set[str]:
    """Whom a file may belong to, from its name and then its folders', the nearest first."""
    for name in names:
        if star := star_in_file_name(name):
            return {star}
        # Short numbers are quarters and sectors, and four digits are MAST's grouping folders or years.
        if number := re.fullmatch(r"0*([1-9]\d{4,})(?:[-_ ].*)?", name):
            return {number[1]}
    # A user's own star may have any name, as a file or as a folder.
    return {star_name(name) or name for name in names[:2]}
