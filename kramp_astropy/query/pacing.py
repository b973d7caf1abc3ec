"""How soon a service may be asked again."""

import math
import threading
import time
from collections import defaultdict

import requests
from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

from .exceptions import ServiceError

LONGEST_WAIT_SECONDS = 60
"""A service that asks for more gives an error, since the call would seem to hang."""

_lock = threading.Lock()
# For each service, on the monotonic clock: its next free turn, and the end of a wait it asked for.
_next_turn: dict[str, float] = defaultdict(lambda: -math.inf)
_closed_until: dict[str, float] = defaultdict(lambda: -math.inf)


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
