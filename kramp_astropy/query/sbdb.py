"""JPL's Small-Body Database: orbits, names and radar astrometry."""

import functools
import io
import json
from typing import Any

from astropy.table import QTable
from astroquery.jplsbdb import SBDBClass

from ..io.jpl.sbdb import candidates, designation, from_sbdb
from ..observations import read_radar
from ..orbits import OrbitalElements
from .exceptions import EmptyReplyError
from .hooks import KrampClass
from .targets import Target, as_target
from .transport import Request

_SERVICE = "JPL's Small-Body Database"
RADAR_URL = "https://ssd-api.jpl.nasa.gov/sb_radar.api"
_RADAR_SERVICE = "JPL's radar service"


def _request(target: Target, read: Any, **options: Any) -> Request[Any]:
    # astroquery's parser would round the dates, and turn designations into floats.
    def parse(response: Any) -> Any:
        reply = json.loads(response.text)
        if matches := candidates(reply):
            raise target.ambiguous(_SERVICE, matches)
        if "orbit" not in reply and "not found" in reply["message"]:
            raise target.not_found(f"in {_SERVICE}")
        return read(reply)

    client, id_type = SBDBClass(), "search" if target.is_name else "desig"
    send = functools.partial(client.query_async, target.at_jpl, id_type=id_type, **options)
    return Request(_SERVICE, client, send, parse)


def elements(target: Target, cache: bool) -> OrbitalElements:
    """Fetch an orbit, with its covariance and at that epoch."""
    options = {"full_precision": True, "covariance": "mat", "phys": True}
    return _request(target, from_sbdb, **options).answer(cache)


def designate(target: Target, cache: bool) -> Target:
    """Look up the designation of a name."""
    if not target.is_name:
        return target
    request = _request(target, lambda reply: as_target(designation(reply) or ""))
    return request.answer(cache, fresh_seconds=None)  # A name does not change its object.


def echoes(target: Target, cache: bool) -> QTable:
    """Fetch an object's delays and Doppler shifts."""
    client = KrampClass()

    def parse(response: Any) -> QTable:
        reply = json.loads(response.text)
        if "not found" in reply.get("message", ""):
            raise target.not_found(f"in {_RADAR_SERVICE}")
        if int(reply["count"]) == 0:
            raise EmptyReplyError(f"{_RADAR_SERVICE} has no echoes of {target.text!r}")
        stream = io.StringIO(response.text)
        stream.name = f"JPL's radar of {target.text}"
        table = read_radar(stream)
        if target.is_comet:  # JPL leaves out the letter of its kind.
            table["designation"] = [target.text] * len(table)
        return table

    send = functools.partial(client.get, RADAR_URL, params={"des": target.at_jpl})
    return Request(_RADAR_SERVICE, client, send, parse).answer(cache)
