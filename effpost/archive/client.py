"""HTTP with time-outs, retries and a size limit."""

from __future__ import annotations

import re
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import requests

from effpost.archive.errors import DownloadError, Transient, Unavailable
from effpost.archive.settings import Settings
from effpost.read.tables import limits
from effpost.version import __version__

Reply = TypeVar("Reply")
_LONGEST_PAUSE = 30.0  # seconds
_NOTICED_PAUSE = 4.0  # seconds; a longer wait is announced
_PATIENCE = 150.0  # seconds, after which a server that keeps timing out is given up
_LARGEST_ANSWER = 100_000_000  # bytes of a query's reply


class Client:
    """One session with one service. Use it in a ``with`` block."""

    def __init__(self, service: str, settings: Settings) -> None:
        self.service, self.settings = service, settings
        self._session = requests.Session()
        self._session.headers["User-Agent"] = f"effpost/{__version__}"

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *details: object) -> None:
        self._session.close()

    def query(self, method: str, url: str, parse: Callable[[bytes], Reply], **request: Any) -> Reply:
        """The parsed reply. `parse` raises `Transient` for one that is worth asking for again."""
        return self.stream(method, url, lambda chunks: parse(b"".join(chunks)), _LARGEST_ANSWER, **request)

    def stream(
        self,
        method: str,
        url: str,
        consume: Callable[[Iterator[bytes]], Reply],
        largest: int = limits.MAX_BYTES,
        **request: Any,
    ) -> Reply:
        """Hand the body to `consume`, afresh on each attempt, so that a cut transfer is retried too."""
        if self.settings.offline:
            raise DownloadError(
                f"{self.service} is needed but EFFPOST_OFFLINE is set; unset it, or give the files yourself"
            )
        cause, asked, made, started = "", 0.0, 0, time.monotonic()
        while made < self.settings.attempts and (made < 2 or time.monotonic() - started < _PATIENCE):
            if made:
                pause = min(max(self.settings.pause * 2 ** (made - 1), asked), _LONGEST_PAUSE)
                if pause > _NOTICED_PAUSE:
                    print(f"{self.service}: {cause}; trying again in {pause:.0f} s", file=sys.stderr)
                time.sleep(pause)
            made += 1
            try:
                with self._session.request(
                    method, url, stream=True, timeout=self.settings.timeout, **request
                ) as response:
                    wait = response.headers.get("Retry-After", "")
                    asked = float(wait) if wait.isdecimal() else 0.0
                    self._check_status(response)
                    return consume(self._body(response, largest))
            except Transient as error:
                cause = str(error)
            except requests.RequestException as error:
                cause = _cause(error, self.settings.timeout)
        raise Unavailable(
            f"{self.service} ({url}) failed {made} times: {cause}; "
            "check the network and try again, or download the files yourself and give their paths"
        )

    def _check_status(self, response: requests.Response) -> None:
        if response.ok:
            return
        status = f"HTTP {response.status_code} {response.reason}"
        if response.status_code >= 500 or response.status_code in (408, 429):
            raise Transient(status)
        said = gist(next(response.iter_content(4096), b""))
        raise DownloadError(
            f"{self.service} refused {response.url} with {status}{': ' if said else ''}{said}; "
            "check the base URL, or download the files yourself and give their paths"
        )

    def _body(self, response: requests.Response, largest: int) -> Iterator[bytes]:
        size = 0
        for chunk in response.iter_content(1 << 16):
            size += len(chunk)
            if size > largest:
                raise DownloadError(f"{self.service} sent more than the limit of {largest / 1e6:,.0f} MB")
            yield chunk


def gist(body: bytes) -> str:
    """A server's message without markup or control characters, short enough for one line."""
    text = re.sub(r"<[^>]*>", " ", body[:4096].decode(errors="replace"))
    return "".join(filter(str.isprintable, " ".join(text.split())))[:200]


def _cause(error: requests.RequestException, timeout: float) -> str:
    if isinstance(error, requests.Timeout) or "timed out" in str(error):
        return f"no answer within {timeout:g} s (--download-timeout)"
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "the transfer was cut short"
    if isinstance(error, requests.exceptions.SSLError):
        return "its certificate could not be verified"
    return "no connection" if isinstance(error, requests.ConnectionError) else type(error).__name__
