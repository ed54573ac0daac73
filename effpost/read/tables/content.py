"""A file's bytes: decompressed, within the limits, and in UTF-8 if they are text."""

from __future__ import annotations

import bz2
import codecs
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from effpost.core.errors import InputError
from effpost.read.tables import limits

FITS_MAGIC = b"SIMPLE  ="
PARQUET_MAGIC = b"PAR1"
ZIP_MAGIC = b"PK\x03\x04"  # left on the content only by a workbook
_CHUNK = 1 << 23
_COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_content(path: Path) -> bytearray:
    """The content of a file, told by its first bytes and never by its name. Text has ``\\n`` line ends."""
    try:
        limits.check_bytes(path.stat().st_size, str(path))
        with ExitStack() as stack:
            content = _gather(_open(path, stack), str(path))
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: no such file or folder; check the path") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder; name the table's file") from None
    except PermissionError:
        raise InputError(f"{path}: permission to read it was denied; check its mode and owner") from None
    except (
        OSError,
        EOFError,
        UnicodeError,
        RuntimeError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        raise InputError(f"{path}: the file is damaged or cut short ({error}); get a new copy") from None
    if not content or content.isspace():
        raise InputError(f"{path}: the file is empty; get a new copy")
    return content


def _open(path: Path, stack: ExitStack) -> IO[bytes]:
    file = stack.enter_context(path.open("rb"))
    start = file.peek(8)
    for magic, opener in _COMPRESSED.items():
        if start.startswith(magic):
            return stack.enter_context(opener(file))
    if not start.startswith(ZIP_MAGIC):
        return file
    archive = stack.enter_context(zipfile.ZipFile(file))
    members = [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX")]
    names = {member.filename for member in members}
    if "xl/workbook.xml" in names:
        limits.check_bytes(sum(member.file_size for member in members), str(path), "its decompressed size")
        file.seek(0)
        return file
    if names & {"[Content_Types].xml", "mimetype"}:
        raise InputError(f"{path}: of workbooks, only .xlsx is read; save the sheet as that or as CSV")
    if len(members) != 1:
        raise InputError(f"{path}: the archive holds {len(members)} files; unpack it and give the folder")
    limits.check_bytes(members[0].file_size, str(path), "its decompressed size")
    return stack.enter_context(archive.open(members[0]))


def _gather(stream: IO[bytes], origin: str) -> bytearray:
    first = stream.read(_CHUNK)
    binary = first.startswith((FITS_MAGIC, PARQUET_MAGIC, ZIP_MAGIC))
    chunks = _chunks(first, stream)
    content, rows, line = bytearray(), 0, 0
    for chunk in chunks if binary else _as_text(chunks, _encoding(first), origin):
        limits.check_bytes(len(content) + len(chunk), origin, "its decompressed size")
        if not binary:
            rows += chunk.count(b"\n")
            limits.check_rows(rows - 1000, origin)  # headers and comments are not rows
            line = len(chunk) - chunk.rfind(b"\n") + (0 if b"\n" in chunk else line)
            if line > limits.MAX_LINE:
                raise InputError(
                    f"{origin}: a line is over the limit of {limits.MAX_LINE:,} bytes; "
                    "give a table with one row to a line"
                )
        content += chunk
    return content


def _chunks(first: bytes, stream: IO[bytes]) -> Iterator[bytes]:
    chunk = first
    while chunk:
        yield chunk
        chunk = stream.read(_CHUNK) if len(chunk) == _CHUNK else b""


def _encoding(start: bytes) -> str | None:
    """The encoding if it is not ASCII's superset. Without a mark, UTF-16 shows in where the zeros are."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0:400:2], start[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None


def _as_text(chunks: Iterator[bytes], encoding: str | None, origin: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    split_pair = False
    for chunk in chunks:
        if decoder is not None:
            chunk = decoder.decode(chunk).encode()
        if b"\0" in chunk:
            raise InputError(
                f"{origin}: the file is damaged, or is not FITS, Parquet or a text table; "
                "get a new copy or save it as CSV"
            )
        if split_pair:
            chunk = chunk.removeprefix(b"\n")
        split_pair = chunk.endswith(b"\r")
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if not chunk.isascii():
            # Files joined end to end carry a byte-order mark at each seam.
            chunk = chunk.replace(codecs.BOM_UTF8, b"")
        yield chunk.removesuffix(b"\x1a")  # the end-of-file mark of DOS


def decode(text: bytes | bytearray) -> str:
    """UTF-8, or else Windows' Western code page: digits and column names are the same in them all."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")
