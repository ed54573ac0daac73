"""Tell running out of memory from other failures."""

from __future__ import annotations

import errno

# Under a limit on the address space, as schedulers set, libraries and threads fail in these words.
_SYMPTOMS = (
    "failed to map segment from shared object",
    "cannot allocate memory",
    "can't start new thread",
    "out of memory",
    "std::bad_alloc",
)


def is_out_of_memory(error: BaseException | None) -> bool:
    """Whether this error, or one that led to it, means that memory ran out."""
    while error is not None:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            return True
        if not isinstance(error, ValueError) and any(words in str(error).lower() for words in _SYMPTOMS):
            return True
        error = error.__cause__ if error.__suppress_context__ else error.__context__
    return False
