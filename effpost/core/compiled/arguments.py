"""What machine code assumes of its arguments. It checks none of this itself, so every call is sorted here."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

Kinds = tuple[Any, ...]
_C_CONTIGUOUS, _ALIGNED, _WRITEABLE = 0x1, 0x100, 0x400  # NumPy's array flags, from ndarraytypes.h
_FLAGS = _C_CONTIGUOUS | _ALIGNED | _WRITEABLE
# bool comes before int, of which it is a subclass.
_NUMBERS = ((bool, bool | np.bool_), (int, int | np.integer), (float, float | np.floating))


class ArrayKind(NamedTuple):
    """An array, in a signature."""

    dtype: np.dtype[Any]
    ndim: int
    contiguous: bool
    aligned: bool
    writeable: bool


class TupleKind(NamedTuple):
    """A tuple, in a signature. Its fields are there so that a change in their order shows in the `repr`."""

    cls: type
    fields: tuple[str, ...]
    members: Kinds


def kinds_of(values: tuple[Any, ...]) -> Kinds:
    """A key that is the same only for calls that the same machine code can serve. It is made to be quick."""
    return tuple(
        [
            (value.dtype, value.ndim, value.flags.num & _FLAGS)
            if isinstance(value, np.ndarray)
            else (type(value), kinds_of(value))
            if isinstance(value, tuple)
            else type(value)
            for value in values
        ]
    )


def signature_of(kinds: Kinds) -> Kinds:
    """Each of `kinds_of` as an `ArrayKind`, a `TupleKind`, or Python's bool, int or float.

    Raises
    ------
    TypeError
        For a value that a kernel cannot take.
    """
    return tuple(map(_described, kinds))


def _described(kind: Any) -> Any:
    if isinstance(kind, type):
        for plain, family in _NUMBERS:
            if issubclass(kind, family):
                return plain
        raise TypeError(f"a kernel takes numbers, arrays and tuples, not {kind.__name__}")
    if isinstance(kind[0], type):
        return TupleKind(kind[0], getattr(kind[0], "_fields", ()), signature_of(kind[1]))
    dtype, ndim, flags = kind
    if dtype.kind not in "biuf" or not dtype.isnative:
        raise TypeError(f"a kernel takes arrays of real numbers in the machine's byte order, not {dtype}")
    return ArrayKind(dtype, ndim, *(bool(flags & flag) for flag in (_C_CONTIGUOUS, _ALIGNED, _WRITEABLE)))
