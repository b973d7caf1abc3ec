"""One request through astroquery: pacing, retries, clear errors, and no bad reply cached."""

import contextlib
import functools
import math
import pickle
import re
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import requests
from astroquery.query import to_cache
from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

from ..exceptions import warn
from .exceptions import (
    BadReplyError,
    EmptyReplyError,
    NoNetworkError,
    QueryError,
    ServiceError,
    ServiceTimeoutError,
)
from .hooks import cache_entry, configured

Answer = TypeVar("Answer")

PAUSES_SECONDS = (0.5, 2.0)
"""The wait before each further attempt."""

FRESH_SECONDS = 3600
"""astroquery keeps a reply for a week, which would hide last night's observations and orbits."""

_PASSING_STATUSES = (408, 429)

LONGEST_WAIT_SECONDS = 60
"""A service that asks for more gives an error, since the call would seem to hang."""

_lock = threading.Lock()
# For each service, on the monotonic clock: its next free turn, and the end of a wait it asked for.
_next_turn: dict[str, float] = defaultdict(lambda: -math.inf)
_closed_until: dict[str, float] = defaultdict(lambda: -math.inf)


class _Final(Exception):
    """Carries an error that another attempt would only repeat."""


def gist(text: str) -> str:
    """Return the first words of a reply, without markup or control characters."""
    words = re.sub(r"<[^<>]*>", " ", text[:5000]).split()
    return "".join(filter(str.isprintable, " ".join(words)))[:300]


@dataclass(frozen=True)
class Request(Generic[Answer]):
    """A question to a service."""

    service: str
    client: Any
    """An instance of astroquery's class, which no other request shares: it keeps state."""
    send: Callable[[], requests.Response]
    """Calls one of the client's ``_async`` methods."""
    parse: Callable[[requests.Response], Answer]
    interval_seconds: float = 0.0
    """The least time between two requests to the service."""
    explain: Callable[[str], QueryError | None] | None = None
    """Finds in the text of an HTTP error a fault that is not the service's own."""

    def answer(self, cache: bool, *, fresh_seconds: float | None = FRESH_SECONDS) -> Answer:
        """Return the parsed reply. One cached more than ``fresh_seconds`` ago is a last resort."""
        result = self._persist(cache)
        entry = cache_entry(self.client) if cache and fresh_seconds else None
        if entry and fresh_seconds and (age := time.time() - entry.stat().st_mtime) > fresh_seconds:
            try:
                return self._persist(cache=False)
            except OSError as error:
                warn(f"{error}; using the reply that was cached {age / 3600:.0f} hours ago")
        return result

    def _persist(self, cache: bool) -> Answer:
        pauses = list(PAUSES_SECONDS)
        while True:
            try:
                return self._attempt(cache)
            except _Final as final:
                raise final.args[0] from None
            except QueryError:
                if not pauses:
                    raise
            time.sleep(pauses.pop(0))

    def _attempt(self, cache: bool) -> Answer:
        wait = functools.partial(await_turn, self.service, self.interval_seconds)
        try:
            with configured(self.client, cache=cache, before_sending=wait):
                response = self.send()
        except TooManyRequestsError as error:
            raise _Final(error) from None
        except requests.RequestException as error:
            raise self._network_error(error) from error
        except (EOFError, OSError, pickle.UnpicklingError):
            if not cache:
                raise
            return self._attempt(cache=False)  # The cache is damaged, or cannot be written.
        try:
            result = self._interpret(response)
        except (QueryError, _Final):
            if cache and (entry := cache_entry(self.client)):
                entry.unlink(missing_ok=True)
            raise
        # An entry that was passed over would otherwise bring back the older reply.
        if not cache and (entry := cache_entry(self.client)):
            with contextlib.suppress(OSError):
                to_cache(response, entry)
        return result

    def _network_error(self, error: requests.RequestException) -> QueryError:
        # requests reports a reply that stalls halfway as a ConnectionError.
        if isinstance(error, requests.Timeout) or "timed out" in str(error):
            return ServiceTimeoutError(f"{self.service} timed out; try again later")
        return NoNetworkError(
            f"{self.service} could not be reached ({type(error).__name__}); check the network "
            "connection and any proxy"
        )

    def _interpret(self, response: requests.Response) -> Answer:
        status, text = response.status_code, response.text
        refusal = (TooManyRequestsError if status == 429 else ServiceError)(
            f"{self.service} answered with HTTP error {status}{text.strip() and ': '}{gist(text)}"
        )
        if status >= 400 and self.explain and (cause := self.explain(text)):
            raise _Final(cause)
        if status >= 500 or status in _PASSING_STATUSES:
            note_retry_after(self.service, response)
            raise refusal
        if status < 400 and not text.strip():
            raise EmptyReplyError(f"{self.service} sent an empty reply; try again later")
        try:
            return self.parse(response)
        except QueryError as error:
            raise _Final(error) from None
        # Given a page that is not a reply, astroquery's parsers raise almost anything.
        except Exception as error:
            if isinstance(error, Warning):
                raise
            if status >= 400:
                raise _Final(refusal) from None
            raise BadReplyError(
                f"{self.service} sent a reply that cannot be read, so it may be down for "
                f"maintenance. The reply begins: {gist(text)}"
            ) from error


class TooManyRequestsError(ServiceError):
    """The service has asked for fewer requests, so none of its addresses may be tried."""


def await_turn(service: str, interval_seconds: float) -> None:
    """Sleep until a request may be sent. All threads share the turns."""
    with _lock:
        now = time.monotonic()
        if (wait := _closed_until[service] - now) > LONGEST_WAIT_SECONDS:
            raise TooManyRequestsError(
                f"{service} has asked for no more requests for {wait:.0f} s; try again then"
            )
        turn = max(now, _next_turn[service], _closed_until[service])
        _next_turn[service] = turn + interval_seconds
    time.sleep(turn - now)


def note_retry_after(service: str, response: requests.Response) -> None:
    """Put off the next request for as long as a reply asks."""
    try:
        seconds = Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    except InvalidHeader:
        return
    with _lock:
        _closed_until[service] = max(_closed_until[service], time.monotonic() + seconds)
