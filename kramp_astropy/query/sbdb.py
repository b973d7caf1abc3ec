"""JPL's Small-Body Database."""

import json
from typing import Any

from astroquery.jplsbdb import SBDBClass

from ..io.jpl.sbdb import candidates, designation, from_sbdb
from ..orbits import OrbitalElements
from .errors import AmbiguousTargetError, UnknownTargetError
from .targets import Target, as_target
from .transport import Request

_SERVICE = "JPL's Small-Body Database"
_MOST_LISTED = 20


def _request(target: Target, read: Any, **options: Any) -> Request[Any]:
    client = SBDBClass()

    # astroquery's parser would round the dates, and turn designations into floats.
    def parse(response: Any) -> Any:
        reply = json.loads(response.text)
        if matches := candidates(reply):
            more = ", ..." * (len(matches) > _MOST_LISTED)
            raise AmbiguousTargetError(
                f"{target.text!r} is ambiguous: {_SERVICE} matches it to {len(matches)} objects. "
                f"Choose one by its designation: {', '.join(matches[:_MOST_LISTED])}{more}"
            )
        if "orbit" not in reply and "not found" in reply["message"]:
            raise UnknownTargetError(f"unknown target: {target.text!r} was not found in {_SERVICE}")
        return read(reply)

    id_type = "search" if target.is_name else "desig"
    return Request(
        _SERVICE,
        client,
        lambda: client.query_async(target.at_jpl, id_type=id_type, **options),
        parse,
    )


def elements(target: Target, cache: bool) -> OrbitalElements:
    """Fetch an orbit, with its covariance and at that epoch."""
    options = {"full_precision": True, "covariance": "mat", "phys": True}
    return _request(target, lambda reply: from_sbdb(reply), **options).answer(cache)


def designate(target: Target, cache: bool) -> Target:
    """Look up the designation of a name."""
    if not target.is_name:
        return target
    request = _request(target, lambda reply: as_target(designation(reply) or ""))
    return request.answer(cache, fresh_seconds=None)  # A name does not change its object.
