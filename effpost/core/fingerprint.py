"""A hash of a fit's inputs, by content and not by file name."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from numbers import Real

import numpy as np


def fingerprint(*inputs: object) -> str:
    """SHA-256 of dataclasses, arrays, containers and plain values."""
    digest = hashlib.sha256()
    for piece in _pieces(inputs):
        digest.update(piece)
    return digest.hexdigest()


def _pieces(value: object) -> Iterator[bytes]:
    if is_dataclass(value):
        value = {f.name: getattr(value, f.name) for f in fields(value) if f.compare}
    if isinstance(value, Mapping):
        value = sorted(value.items())
    if isinstance(value, np.ndarray):
        yield repr(value.shape).encode() + value.astype("<f8", copy=False).tobytes()
    elif isinstance(value, list | tuple):
        yield b"["
        for item in value:
            yield from _pieces(item)
        yield b"]"
    else:
        yield repr(float(value) if isinstance(value, Real) else value).encode() + b";"
