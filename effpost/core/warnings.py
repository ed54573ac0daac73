"""Warnings as data: a sentence for people that carries a code for programs."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal

# In the order that the data pass through them. A refit from a stored fold keeps the warnings of
# `DATA_STAGES`, whose work it reuses, and raises the others anew.
Stage = Literal[
    "read", "noise", "fold", "prior", "sampling", "posterior", "checks", "vetting", "batch", "population"
]
DATA_STAGES: tuple[Stage, ...] = ("read", "noise", "fold")


class CodedWarning(str):
    """A warning's sentence, which also knows its stable `code` and the `stage` that raised it.

    Sentences may be reworded in any release; codes may not. docs/warnings.md lists them.
    """

    code: str
    stage: Stage

    def __new__(cls, stage: Stage, code: str, sentence: str) -> CodedWarning:
        self = super().__new__(cls, sentence)
        self.stage, self.code = stage, code
        return self

    @property
    def sentence(self) -> str:
        """The text alone."""
        return str(self)

    def about(self, subject: str) -> CodedWarning:
        """The same warning, said of one part of the data."""
        return CodedWarning(self.stage, self.code, f"{subject}: {self}")

    def __reduce__(self) -> tuple[type[CodedWarning], tuple[Stage, str, str]]:
        return type(self), (self.stage, self.code, str(self))


def coded(warnings: Iterable[str | None]) -> tuple[CodedWarning, ...]:
    """The distinct warnings among these, in order. A caller's plain sentence gets the code ``user_note``."""
    found = (
        w if isinstance(w, CodedWarning) else CodedWarning("read", "user_note", w) for w in warnings if w
    )
    return tuple(dict.fromkeys(found))
