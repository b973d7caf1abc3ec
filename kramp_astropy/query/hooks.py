"""Every private name of astroquery that is used. ``tests/query/test_hooks.py`` checks them."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import requests
from astroquery.query import BaseQuery

_TIMEOUT_SECONDS = 60


class KrampClass(BaseQuery):
    """A client for the services that astroquery has no class for. Its cache is named Kramp."""

    TIMEOUT = _TIMEOUT_SECONDS

    def get(self, url: str, **options: Any) -> requests.Response:
        """Send a GET request, with ``params`` or with a body in ``json``."""
        return self._request("GET", url, **options)


@contextlib.contextmanager
def configured(client: Any, *, cache: bool, before_sending: Callable[[], None]) -> Iterator[None]:
    """Give each request of a client a timeout, and the caller's choice of cache.

    ``before_sending`` is called for each request that the cache does not answer.
    """
    # Some of astroquery's methods take no cache option and set no timeout, and the others
    # override the user's cache_conf.cache_active unless they are given None.
    request, transmit = client._request, client._session.request

    def send(*args: Any, **options: Any) -> requests.Response:
        options["timeout"] = options.get("timeout") or getattr(client, "TIMEOUT", _TIMEOUT_SECONDS)
        return request(*args, **options | {"cache": None if cache else False})

    def transmit_in_turn(*args: Any, **options: Any) -> requests.Response:
        before_sending()
        return transmit(*args, **options)

    client._request, client._session.request = send, transmit_in_turn
    try:
        yield
    finally:
        del client._request, client._session.request


def cache_entry(client: Any) -> Path | None:
    """Return the file in which a client's last reply is cached, if there is one."""
    with contextlib.suppress(AttributeError, OSError):
        path = client._last_query.request_file(client.cache_location)
        return path if path.exists() else None
    return None


def parse_reply(client: Any, response: requests.Response) -> Any:
    """Parse a reply as the client's own synchronous method would."""
    return client._parse_result(response)
