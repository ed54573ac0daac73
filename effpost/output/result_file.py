"""The result file: a zip of arrays and one JSON document, which loads without running any code."""

from __future__ import annotations

import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from effpost.core.errors import InputError
from effpost.core.fitting.result import Result
from effpost.output.atomic import replacing
from effpost.output.migrations import migrated
from effpost.output.schema import FORMAT_VERSION, RECORDS, REQUIRED
from effpost.version import __version__

_TAGS = {record.kind: tag for tag, record in RECORDS.items()}


class _FromTheFuture(Exception):
    """The file holds what a later release added. To leave that out could change what the rest means."""


def write_result(result: Result, path: Path, note: Any = None) -> None:
    """Store a result atomically, with a `note` of plain values for `read_noted`."""
    arrays: dict[str, Any] = {}
    document = {
        "format_version": FORMAT_VERSION,
        "effpost": __version__,
        "result": _encode(result, "result", arrays),
        "note": note,
    }
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, document=np.frombuffer(json.dumps(document).encode(), np.uint8), **arrays)


def read_result(path: Path) -> Result:
    """Load what `write_result` stored."""
    return read_noted(path)[0]


def read_noted(path: Path) -> tuple[Result, Any]:
    """Load a result and the note that was stored with it, if any."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            document = json.loads(arrays["document"].tobytes())
            if document["format_version"] > FORMAT_VERSION:
                raise _FromTheFuture
            stored = migrated(document["result"], document["format_version"])
            return _decode(stored, arrays), document.get("note")
    except _FromTheFuture:
        raise InputError(
            f"{path} was written by effpost {document['effpost']}; upgrade effpost to open it"
        ) from None
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}; give a folder written by --out") from None
    except (ValueError, KeyError, TypeError, EOFError, NotImplementedError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path} is damaged or is not an effpost result; fit the target again") from None


def _encode(value: Any, name: str, arrays: dict[str, Any]) -> Any:
    if type(value) in _TAGS:
        tag = _TAGS[type(value)]
        stored = {field.name: getattr(value, field.attribute) for field in RECORDS[tag].fields}
        return _encode(stored, name, arrays) | {"kind": tag}
    if isinstance(value, np.ndarray):
        arrays[name] = value
        return {"kind": "array", "name": name}
    if isinstance(value, Mapping):
        return {
            "kind": "mapping",
            "fields": {key: _encode(x, f"{name}.{key}", arrays) for key, x in value.items()},
        }
    if isinstance(value, list | tuple):
        return [_encode(x, f"{name}.{i}", arrays) for i, x in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any, arrays: Any) -> Any:
    if isinstance(value, list):
        return tuple(_decode(x, arrays) for x in value)
    if not isinstance(value, dict):
        return value
    if value["kind"] == "array":
        return arrays[value["name"]]
    parts = {key: _decode(x, arrays) for key, x in value["fields"].items()}
    if value["kind"] == "mapping":
        return parts
    record = RECORDS.get(value["kind"])
    if record is None or parts.keys() - {field.name for field in record.fields}:
        raise _FromTheFuture
    parts = {field.name: field.default for field in record.fields if field.default is not REQUIRED} | parts
    return record.kind(**{field.attribute: parts[field.name] for field in record.fields})
