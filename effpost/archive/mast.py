"""A star's pipeline light curves, from MAST's portal API. The requests are those that astroquery makes."""

from __future__ import annotations

import json
import os
import re
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from effpost.archive.cache import answer_path, make_folder
from effpost.archive.client import Client, gist
from effpost.archive.errors import CannotSave, DownloadError, NoLightCurves, Transient, Unavailable
from effpost.archive.settings import Settings
from effpost.core.errors import InputError
from effpost.core.warnings import CodedWarning
from effpost.output.atomic import replacing, write_text
from effpost.read.names import MISSION_OF, star_name, star_parts
from effpost.read.tables.content import FITS_MAGIC
from effpost.read.tables.formats import read_table

_PAGE_SIZE = 2000
_MOST_PAGES = 100
_LONGEST_QUERY = 600.0  # seconds, as in astroquery
# MAST's name for the star, and the pipeline's file names at the longer and the shorter cadence. A name must
# match in full, which also keeps a server from choosing where a file is written.
_PRODUCTS = {
    "KIC": ("kplr{:09d}", r"kplr{:09d}-\d+_llc\.fits", r"kplr{:09d}-\d+_slc\.fits"),
    "EPIC": ("ktwo{:09d}", r"ktwo{:09d}-c\d+_llc\.fits", r"ktwo{:09d}-c\d+_slc\.fits"),
    "TIC": ("{:d}", r"tess\d+-s\d+-{:016d}-\d+-\w_lc\.fits", r"tess\d+-s\d+-{:016d}-\d+-\w_fast-lc\.fits"),
}
# For a star with no 2-minute data: the pipelines that work from TESS's full frames, the preferred first.
_FULL_FRAME = {
    "TESS-SPOC": r"hlsp_tess-spoc_tess_phot_{:016d}-s\d+_tess_v\d+_lc\.fits",
    "QLP": r"hlsp_qlp_tess_ffi_s\d+-{:016d}_tess_v\d+_llc\.fits",
}


def download_light_curves(
    star_id: str | None,
    folder: str | os.PathLike[str] | None = None,
    *,
    settings: Settings | None = None,
    progress: bool = True,
    warn: Callable[[CodedWarning], object] = warnings.warn,
) -> list[Path]:
    """Download a star's light curves, skipping those that are there already.

    Parameters
    ----------
    star_id : str
        Such as ``"KIC 2857607"``, ``"EPIC 206103150"`` or ``"TIC 402026209"``.
    folder : path, optional
        The files go into a subfolder named for the star, where `LightCurveIndex` finds them.
        Default: the cache.
    progress : bool
        Show a bar on standard error.
    warn : callable
        Is told if some of the files could not be had.

    Returns
    -------
    list of Path
        The files that are there, each of them whole.

    Raises
    ------
    NoLightCurves
        If MAST has none.
    DownloadError
        If no file can be had, or MAST fails on two in a row.
    """
    settings = settings or Settings.from_environment()
    star = star_name(star_id) or ""
    catalog, number = star_parts(star)
    if catalog not in _PRODUCTS:
        raise InputError(
            f"cannot download light curves of {star or 'a star with no id'}; give their files, or a "
            "catalogue with the host's KIC, EPIC or TIC number"
        )
    home = (settings.cache / "light-curves" if folder is None else Path(folder)) / f"{catalog}{number}"
    with Client("MAST", settings) as client:
        products = _products(client, catalog, int(number))
        missing = [name for name in products if not (home / name).is_file()]
        if missing:
            make_folder(home)
        columns = (TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
        quiet = not (progress and missing)
        with Progress(*columns, console=Console(stderr=True), redirect_stdout=False, disable=quiet) as bar:
            failed: dict[str, DownloadError] = {}
            last = ""
            for name in bar.track(missing, description=f"Downloading {star}"):
                try:
                    _download(client, products[name], home / name)
                except DownloadError as error:
                    is_down = isinstance(error, Unavailable) and isinstance(failed.get(last), Unavailable)
                    if is_down or isinstance(error, CannotSave) or len(failed) + 1 == len(products):
                        raise
                    failed[name] = error
                last = name
    if failed:
        cause = str(next(iter(failed.values()))).partition("; ")[0]
        sentence = (
            f"{len(failed)} of the {len(products)} files of {star} could not be downloaded and are left out "
            f"({', '.join(failed)}): {cause}. The same command tries them again."
        )
        warn(CodedWarning("read", "download_incomplete", sentence))
    return [home / name for name in products if name not in failed]


def _products(client: Client, catalog: str, number: int) -> dict[str, str]:
    """File names, in order, and their URIs."""
    settings = client.settings
    target, long, short = (pattern.format(number) for pattern in _PRODUCTS[catalog])
    # The longer cadence is always taken, since the shorter rarely covers every quarter or sector.
    wanted = re.compile(f"{long}|{short}" if settings.cadence == "short" else long)
    path = answer_path(settings, "mast-products.json", settings.mast_url, wanted.pattern)
    full_frame = [re.compile(form.format(number)) for form in _FULL_FRAME.values() if catalog == "TIC"]
    cached = {} if settings.refresh else _cached(path)
    if cached and all(any(form.fullmatch(name) for form in (wanted, *full_frame)) for name in cached):
        return cached
    make_folder(path.parent)
    listed = _listed(client, obs_collection=[MISSION_OF[catalog]], target_name=[target])
    products = {name: listed[name] for name in sorted(listed) if wanted.fullmatch(name)}
    if not products and full_frame:
        listed = _listed(
            client, obs_collection=["HLSP"], provenance_name=[*_FULL_FRAME], target_name=[target]
        )
        # One file to a sector. Later entries win: the preferred pipeline, and its latest version.
        names = (name for form in reversed(full_frame) for name in sorted(listed) if form.fullmatch(name))
        of_sector = {re.findall(r"[-_]s(\d+)", name)[0]: name for name in names}
        products = {name: listed[name] for _, name in sorted(of_sector.items())}
    if not products:
        raise NoLightCurves(
            f"MAST has no {MISSION_OF[catalog]} pipeline light curves of {catalog} {number}"
            f"{', nor any from TESS-SPOC or QLP' * bool(full_frame)}; if you have others, give their files"
        )
    write_text(path, json.dumps(products))
    return products


def _listed(client: Client, **filters: list[str]) -> dict[str, str]:
    """The names and URIs of every file of the observations that pass the filters."""
    query = {"columns": "*", "filters": [{"paramName": k, "values": v} for k, v in filters.items()]}
    observations = sorted({str(row.get("obsid")) for row in _invoke(client, "Mast.Caom.Filtered", query)})
    rows = _invoke(client, "Mast.Caom.Products", {"obsid": ",".join(observations)}) if observations else []
    return {str(row.get("productFilename")): str(row.get("dataURI")) for row in rows}


def _cached(path: Path) -> dict[str, str]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, TypeError, ValueError):
        return {}


def _invoke(client: Client, service: str, params: dict[str, Any]) -> list[dict[str, Any]]:
    """The rows of every page of a query. MAST says EXECUTING until the same request finds it done."""
    url = f"{client.settings.mast_url.rstrip('/')}/api/v0/invoke"
    rows: list[dict[str, Any]] = []
    page, deadline = 1, time.monotonic() + min(_LONGEST_QUERY, 10 * client.settings.timeout)
    while time.monotonic() < deadline and page <= _MOST_PAGES:
        request = {
            "service": service,
            "params": params,
            "format": "json",
            "pagesize": _PAGE_SIZE,
            "page": page,
        }
        status, found, pages = client.query("POST", url, _parse, data={"request": json.dumps(request)})
        if status == "EXECUTING":
            time.sleep(client.settings.pause)
            continue
        rows += found
        if page >= pages:
            return rows
        page += 1
    raise DownloadError(f"MAST ({url}) did not finish a query; try again later, or raise --download-timeout")


def _parse(body: bytes) -> tuple[str, list[dict[str, Any]], int]:
    try:
        reply = json.loads(body)
        status = reply["status"]
        if status == "EXECUTING":
            return status, [], 0
        if status != "COMPLETE":
            raise Transient(f"it reports an error ({gist(str(reply.get('msg') or status).encode())})")
        return (
            status,
            [dict(row) for row in reply["data"]],
            int((reply.get("paging") or {}).get("pagesFiltered", 1)),
        )
    except (AttributeError, KeyError, TypeError, ValueError):
        raise Transient(f"the reply is not a result ({gist(body) or 'it is empty'})") from None


def _download(client: Client, uri: str, path: Path) -> None:
    def save(chunks: Iterator[bytes]) -> None:
        with replacing(path) as scratch:
            with scratch.open("wb") as file:
                file.writelines(chunks)
            if not _is_whole(scratch):
                raise Transient(f"{path.name} arrived damaged or cut short")

    url = f"{client.settings.mast_url.rstrip('/')}/api/v0.1/Download/file"
    try:
        client.stream("GET", url, save, params={"uri": uri})
    except OSError as error:
        raise CannotSave(
            f"{path}: cannot write it ({error.strerror}); free some space or move the cache"
        ) from None


def _is_whole(path: Path) -> bool:
    """A transfer with no stated length can end early without an error, so the file itself is checked."""
    with path.open("rb") as file:
        if file.read(len(FITS_MAGIC)) != FITS_MAGIC or path.stat().st_size % 2880:
            return False
    try:
        read_table(path)
    except InputError:
        return False
    return True
