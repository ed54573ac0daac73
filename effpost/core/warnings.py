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
    _bands: tuple[str, ...] = ()
    _plain = ""  # the sentence without its bands

    def __new__(cls, stage: Stage, code: str, sentence: str) -> CodedWarning:
        self = super().__new__(cls, sentence)
        self.stage, self.code = stage, code
        return self

    @property
    def sentence(self) -> str:
        """The text alone."""
        return str(self)

    def in_bands(self, *bands: str) -> CodedWarning:
        """The same warning, said of these bands alone."""
        plain = self._plain or self
        said = CodedWarning(
            self.stage, self.code, f"Band{'s' * (len(bands) > 1)} {', '.join(bands)}: {plain}"
        )
        said._bands, said._plain = bands, str(plain)
        return said

    def __reduce__(self) -> tuple[type[CodedWarning], tuple[Stage, str, str]]:
        return type(self), (self.stage, self.code, str(self))


def coded(warnings: Iterable[str | None]) -> tuple[CodedWarning, ...]:
    """The distinct warnings among these, in order. What several bands say alike is said once.

    A caller's plain sentence gets the code ``user_note``.
    """
    found = (
        w if isinstance(w, CodedWarning) else CodedWarning("read", "user_note", w) for w in warnings if w
    )
    alike: dict[tuple[bool, str], list[CodedWarning]] = {}
    for warning in found:
        alike.setdefault((bool(warning._bands), warning._plain or warning), []).append(warning)
    return tuple(
        same[0].in_bands(*dict.fromkeys(band for w in same for band in w._bands)) if banded else same[0]
        for (banded, _), same in alike.items()
    )
