"""JSON over HTTP, with timeouts and bounded retries."""

import json
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any, Self

import httpx

from ...domain.errors import InputError, WaitingError
from ..files.findings import printable, quoted

FIRST_WAIT = 1.0  # seconds; it doubles with each retry
LONGEST_WAIT = 120.0
REPLY_BYTES = 256 * 2**20
REPLY_TIMEOUTS = 10  # a whole reply may take this many timeouts, so that a trickle ends too

RESUME = "what was fetched is kept, so run the same command again to go on"
_PASSING = (408, 425, 429, 500, 502, 503, 504)


class _PassingError(Exception):
    def __init__(self, cause: str, wait: float = 0.0) -> None:
        super().__init__(cause)
        self.wait = wait


class Service:
    def __init__(self, base_url: str, timeout: float, retries: int) -> None:
        try:
            url = httpx.URL(base_url)
        except httpx.InvalidURL:
            url = httpx.URL()
        if url.scheme not in ("http", "https") or not url.host:
            raise InputError(f"the base URL {base_url!r} must be like https://host/path")
        self.url = str(url.copy_with(userinfo=b"")).rstrip("/")  # for messages, so with no password
        self._timeout, self._retries = timeout, retries
        headers = {"Accept": "application/json", "User-Agent": "indexledger"}
        self._client = httpx.Client(base_url=url, timeout=timeout, headers=headers)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def get(self, path: str, query: Mapping[str, str] | None = None) -> Any:
        tries = 0
        while True:
            try:
                return self._once(path, query)
            except _PassingError as error:
                tries += 1
                failed = f"{self.url}/{path} {error}"
                if error.wait > LONGEST_WAIT:
                    raise WaitingError(
                        f"{failed} and asks for a wait of {error.wait:,.0f} s; {RESUME}"
                    ) from None
                if tries > self._retries:
                    raise WaitingError(f"{failed}, on try {tries} of {tries}; {RESUME}") from None
                time.sleep(max(error.wait, min(FIRST_WAIT * 2 ** min(tries - 1, 10), LONGEST_WAIT)))

    def unexpected(self, path: str, lack: str) -> InputError:
        return InputError(f"the reply of {self.url}/{path} has no {lack}; check the base URL")

    def _once(self, path: str, query: Mapping[str, str] | None) -> Any:
        deadline, content = time.monotonic() + REPLY_TIMEOUTS * self._timeout, bytearray()
        try:
            with self._client.stream("GET", path, params=query) as reply:
                for part in reply.iter_bytes():
                    content += part
                    if len(content) > REPLY_BYTES:
                        raise InputError(
                            f"the reply of {self.url}/{path} is over {REPLY_BYTES / 2**20:,.0f} MB"
                        )
                    if time.monotonic() > deadline:
                        raise _PassingError("answered too slowly")
        except httpx.TimeoutException:
            raise _PassingError(f"did not answer within {self._timeout:g} s") from None
        except httpx.RequestError as error:
            raise _PassingError(f"could not be reached ({printable(str(error))})") from None
        document = _parsed(content)
        answered = f"answered {reply.status_code}{_explanation(document)}"
        if reply.status_code in _PASSING:
            raise _PassingError(answered, _retry_after(reply.headers.get("Retry-After", "")))
        if reply.is_redirect:
            moved = printable(reply.headers.get("Location", ""))
            raise InputError(f"{self.url}/{path} has moved to {moved}; give the new base URL")
        if not reply.is_success or "error" in (document or ()):
            raise InputError(f"{self.url}/{path} {answered}")
        if document is None:  # a maintenance page, or a reply that was cut off
            raise _PassingError(
                f"did not answer with JSON but {quoted(content[:80].decode(errors='replace'))}"
            )
        return document


def _parsed(content: bytearray) -> dict[str, Any] | None:
    try:
        document: Any = json.loads(content)
        return dict(document.items())
    except (ValueError, RecursionError, AttributeError):
        return None


def _explanation(document: dict[str, Any] | None) -> str:
    parts = [
        printable(str(document[key]))[:300] for key in ("error", "message") if document and key in document
    ]
    return f" ({': '.join(parts)})" if parts else ""


def _retry_after(header: str) -> float:
    """The header holds seconds or a date."""
    if header.strip().isdecimal():
        return float(header)
    try:
        until = parsedate_to_datetime(header)
    except (ValueError, OverflowError):
        return 0.0
    return (until.replace(tzinfo=until.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
