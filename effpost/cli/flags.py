"""Shorthand for declaring flags, and groups of them that several commands share."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])


def group(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    """One decorator that adds all of these, in this order."""

    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def option(flag: str, metavar: str, text: str, **more: Any) -> Callable[[Any], Any]:
    """A flag with a value and a line of help."""
    return click.option(flag, metavar=metavar, help=text, show_default="default" in more, **more)


def by_band(texts: Iterable[str]) -> dict[str, str]:
    """The values of a repeated ``[BAND=]VALUE`` flag by band, and under ``""`` for the other bands."""
    return {band.strip(): value for band, _, value in (text.rpartition("=") for text in texts)}
