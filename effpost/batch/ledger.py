"""What a run has done so far, in one SQLite file.

It is only an index. Each result file holds its own entry, from which a lost or damaged ledger is made again.
"""

from __future__ import annotations

import json
import os
import secrets
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from effpost.batch.lock import sole_use
from effpost.batch.summary import result_path
from effpost.core.errors import InputError
from effpost.core.fitting.result import Result
from effpost.output.result_file import read_noted, write_result

FORMAT_VERSION = 1
LEDGER_FILE = "ledger.sqlite"


class Entry(NamedTuple):
    """A target's row of the summary and, if it was fitted, what from.

    Each hash of content has a quick one beside it. While the quick one holds, the other need not be computed.

    Attributes
    ----------
    inputs, tables : str
        Hashes of the target's own values and the settings; and of the whole tables and the settings.
    content, stamps : str
        The `content_of` and `stamps_of` its input files.
    result_content, result_stamps : str
        The same, of its result file.
    instead : dict, optional
        The row to report while the result cannot be checked against its inputs, because they are missing.
    """

    row: dict[str, Any]
    inputs: str = ""
    tables: str = ""
    content: str = ""
    stamps: str = ""
    result_content: str = ""
    result_stamps: str = ""
    instead: dict[str, Any] | None = None


def stamps_of(files: Sequence[Path]) -> str:
    """A checksum of names, sizes and times. The change time shows an edit even if the other was put back."""
    try:
        stamps = [(f.name, (s := os.stat(f)).st_size, s.st_mtime_ns, s.st_ctime_ns) for f in files]
    except OSError:
        return "unreadable"
    return f"{len(stamps)}:{zlib.crc32(ascii(stamps).encode()):08x}"


def content_of(files: Sequence[Path]) -> str:
    """The files' total length and a checksum of their bytes."""
    length, checksum = 0, 0
    try:
        for path in files:
            with path.open("rb") as file:
                while block := file.read(1 << 20):
                    length, checksum = length + len(block), zlib.crc32(block, checksum)
    except OSError:
        return "unreadable"
    return f"{length}:{checksum:08x}"


def identity_of(tables: Sequence[str | Path]) -> list[tuple[str, str]]:
    """Each table's name and content. One that cannot be read twice, such as a pipe, is never the same."""
    paths = [Path(table).expanduser() for table in tables]
    return [(str(path), content_of([path]) if path.is_file() else secrets.token_hex()) for path in paths]


class Ledger:
    """Entries by target. Changes last once they are committed."""

    def __init__(self, database: sqlite3.Connection, folder: Path) -> None:
        self._database, self._folder = database, folder

    def get(self, name: str) -> Entry | None:
        """A target's entry, if it has one here or in its result file."""
        query = "SELECT CAST(entry AS BLOB) FROM targets WHERE name = ?"  # damaged bytes may be no text
        with suppress(TypeError, ValueError):
            return Entry(**json.loads(self._database.execute(query, (name,)).fetchone()[0]))
        with suppress(TypeError, InputError):
            return self._enter(name, Entry(**read_noted(self._folder / result_path(name))[1]))
        return None

    def store(self, name: str, entry: Entry, result: Result) -> None:
        """Write a target's result file, and enter it."""
        write_result(result, self._folder / result_path(name), entry._asdict())
        self._enter(name, entry)

    def _enter(self, name: str, entry: Entry) -> Entry:
        file = [self._folder / result_path(name)]
        entry = entry._replace(result_content=content_of(file), result_stamps=stamps_of(file))
        self.put(name, entry)
        return entry

    def put(self, name: str, entry: Entry) -> None:
        """Add or replace a target's entry."""
        self._database.execute("REPLACE INTO targets VALUES (?, ?)", (name, json.dumps(entry._asdict())))

    def commit(self) -> None:
        """Make the changes so far survive a crash."""
        self._database.commit()


@contextmanager
def open_ledger(folder: Path) -> Iterator[Ledger]:
    """The folder's ledger, for this process alone until the block ends. A damaged one is begun again.

    Raises
    ------
    InputError
        If another run has the folder, or the ledger is too new.
    OSError
        If the disk is full or fails.
    """
    path = folder / LEDGER_FILE
    try:
        with sole_use(folder):
            if not _is_sound(path):
                for damaged in (path, path.with_name(f"{path.name}-journal")):
                    damaged.unlink(missing_ok=True)
            with closing(_connect(path)) as database:
                if database.execute("PRAGMA user_version").fetchone()[0] > FORMAT_VERSION:
                    raise InputError(
                        f"{folder} was written by a newer effpost; upgrade, or give another --out"
                    )
                database.execute("CREATE TABLE IF NOT EXISTS targets (name TEXT PRIMARY KEY, entry TEXT)")
                database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
                database.commit()
                yield Ledger(database, folder)
                database.commit()
    except sqlite3.DatabaseError as error:
        raise OSError(f"cannot write {path} ({error})") from None


def _connect(path: Path) -> sqlite3.Connection:
    """SQLite's own locks are off: it refuses a file system that lacks them, and `sole_use` does their job."""
    name = quote(os.fsencode(path.absolute().as_posix()), safe="/:")
    return sqlite3.connect(f"file://{'' if name.startswith('/') else '/'}{name}?nolock=1", uri=True)


def _is_sound(path: Path) -> bool:
    try:
        with closing(_connect(path)) as database:
            return database.execute("PRAGMA integrity_check(1)").fetchone() == ("ok",)
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            return False
        raise
