"""JPL's Small-Body Database: orbits, names and radar astrometry."""

import io
import json
from typing import Any

from astropy.table import QTable
from astroquery.jplsbdb import SBDBClass

from .._utils.summary import first_few
from ..io.jpl.sbdb import candidates, designation, from_sbdb
from ..observations import read_radar
from ..orbits import OrbitalElements
from .exceptions import AmbiguousTargetError, EmptyReplyError, UnknownTargetError
from .hooks import KrampClass
from .targets import Target, as_target
from .transport import Request

_SERVICE = "JPL's Small-Body Database"
_MOST_LISTED = 20
RADAR_URL = "https://ssd-api.jpl.nasa.gov/sb_radar.api"

_RADAR_SERVICE = "JPL's radar service"


def _request(target: Target, read: Any, **options: Any) -> Request[Any]:
    client = SBDBClass()

    # astroquery's parser would round the dates, and turn designations into floats.
    def parse(response: Any) -> Any:
        reply = json.loads(response.text)
        if matches := candidates(reply):
            raise AmbiguousTargetError(
                f"{target.text!r} is ambiguous: {_SERVICE} matches it to {len(matches)} objects. "
                f"Choose one by its designation: {first_few(matches, _MOST_LISTED)}"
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


def sbdb_elements(target: Target, cache: bool) -> OrbitalElements:
    """Fetch an orbit, with its covariance and at that epoch."""
    options = {"full_precision": True, "covariance": "mat", "phys": True}
    return _request(target, lambda reply: from_sbdb(reply), **options).answer(cache)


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
            raise UnknownTargetError(
                f"unknown target: {target.text!r} was not found in {_RADAR_SERVICE}"
            )
        if int(reply["count"]) == 0:
            raise EmptyReplyError(f"{_RADAR_SERVICE} has no echoes of {target.text!r}")
        stream = io.StringIO(response.text)
        stream.name = f"JPL's radar of {target.text}"
        table = read_radar(stream)
        if target.is_comet:  # JPL leaves out the letter of its kind.
            table["designation"] = [target.text] * len(table)
        return table

    request = Request(
        _RADAR_SERVICE, client, lambda: client.get(RADAR_URL, params={"des": target.at_jpl}), parse
    )
    return request.answer(cache)
