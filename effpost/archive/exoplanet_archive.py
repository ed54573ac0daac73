"""A host's rows of the KOI or TOI table, from the TAP service of the NASA Exoplanet Archive."""

from __future__ import annotations

import re
from pathlib import Path

from effpost.archive.cache import answer_path, make_folder
from effpost.archive.client import Client, gist
from effpost.archive.errors import DownloadError, Transient
from effpost.archive.settings import Settings
from effpost.core.errors import InputError
from effpost.output.atomic import replacing
from effpost.read.catalogs.catalog import read_catalog
from effpost.read.names import planet_name

_SERVICE = "the NASA Exoplanet Archive"


def numbered_name(name: str, settings: Settings) -> str:
    """The KOI or TOI number of a planet that is named by one, or as in ``Kepler-11 e``."""
    if re.fullmatch(r"(K|TOI-)[0-9]+(\.[0-9]+)?", numbered := planet_name(name, None)):
        return numbered
    match = re.fullmatch(r"kepler[ _-]*([0-9]+)[ _-]*([b-i])", name.strip().lower())
    if match is None:
        raise InputError(
            f"{name!r} is no file, and only KOIs, TOIs and Kepler's planets are looked up by name; "
            "check the path, or give a table that lists it with --catalog"
        )
    where = f"kepler_name = 'Kepler-{match[1]} {match[2]}'"
    return read_catalog(_fetch(name, "cumulative", "kepoi_name", where, settings)).names[0]


def fetch_catalog(name: str, settings: Settings | None = None) -> Path:
    """A cached CSV file with a candidate and its siblings, for `read_catalog`.

    Parameters
    ----------
    name : str
        ``K04659.01`` or ``TOI-232.01``.

    Raises
    ------
    InputError
        If the Archive has no such host.
    DownloadError
    """
    settings = settings or Settings.from_environment()
    match = re.fullmatch(r"(K|TOI-)([0-9]+)(\.[0-9]+)?", name)
    if match is None:
        raise InputError(f"{name!r} is not a KOI or TOI number; write --koi 4659.01 or --toi 232.01")
    if match[1] == "K":
        table, column, where = "cumulative", "kepoi_name", f"kepoi_name like 'K{match[2]}.%'"
    else:
        table, column, where = "toi", "toi", f"toipfx = '{int(match[2])}'"
    return _fetch(name, table, column, where, settings)


def _fetch(name: str, table: str, column: str, where: str, settings: Settings) -> Path:
    """The cached rows of `table` that meet `where`. A reply without `column` is not that table."""
    url, query = f"{settings.archive_url.rstrip('/')}/TAP/sync", f"select * from {table} where {where}"
    path = answer_path(settings, f"exoplanet-archive-{table}.csv", url, query)
    if path.is_file() and not settings.refresh:
        return path

    def checked(body: bytes) -> bytes:
        # The service reports a bad query with status 200, as text or as a VOTable.
        if body.lstrip().startswith(b"ERROR") or re.search(rb'QUERY_STATUS"\s+value="ERROR', body):
            raise DownloadError(f"{_SERVICE} rejected the query: {gist(body)}; give the table with --catalog")
        header = body.partition(b"\n")[0].decode(errors="replace").lower()
        if column not in re.split(r'[\s,"]+', header):
            raise Transient(f"the reply is not the table ({gist(body) or 'it is empty'})")
        return body

    make_folder(path.parent)
    with Client(_SERVICE, settings) as client:
        body = client.query("GET", url, checked, params={"query": query, "format": "csv"})
    if not body.partition(b"\n")[2].strip():
        raise InputError(
            f"{_SERVICE} has no candidate {name}; check the number, or give a table with --catalog"
        )
    with replacing(path) as scratch:
        scratch.write_bytes(body)
    return path
