"""The Minor Planet Center: its current services, and astroquery's older ones if those fail."""

import functools
import io
import json
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from astropy.table import QTable
from astroquery.mpc import MPCClass

from ..exceptions import warn
from ..io.mpc.mpc_orb import find_mpc_orb, from_mpc_orb, unread_terms
from ..io.mpc.web_service import from_mpc
from ..observations import read_observations
from ..observations.formats.obs80_lines import has_records
from ..observations.table import rename_objects
from ..orbits import OrbitalElements
from .exceptions import (
    AmbiguousTargetError,
    BadReplyError,
    EmptyReplyError,
    QueryError,
    UnknownTargetError,
)
from .hooks import KrampClass
from .targets import Target
from .transport import Answer, Request, TooManyRequestsError, gist

API_URL = "https://data.minorplanetcenter.net/api"

INTERVAL_SECONDS = 0.25
"""The MPC may block an address that sends more than five requests a second."""

_SERVICE = "the Minor Planet Center"
_NO_SUCH_OBJECT = (400, 404, 422)
# The MPC's list of comets that it files under the number of a minor planet.
_DUAL_STATUS = {
    "95P": "2060", "107P": "4015", "133P": "7968", "174P": "60558", "176P": "118401",
    "282P": "323137", "288P": "300163", "362P": "457175", "433P": "248370",
}  # fmt: skip


def _unknown(target: Target) -> UnknownTargetError:
    advice = "; a comet needs its designation" if target.is_name else ""
    return target.not_found(f"at {_SERVICE}{advice}")


def _explain(name: str, unknown: UnknownTargetError, reply: str) -> QueryError | None:
    """Recognise a name that was not resolved, which the MPC reports with HTTP error 500."""
    listed = reply[:100_000].partition("disambiguation_list=[")[2]
    matches = [
        " ".join(re.findall(r"'(?:permid|name|unpacked_primary\w+)': '([^']+)'", entry))
        for entry in re.findall(r"\{[^{}]*\}", listed)
    ]
    if matches:
        return Target(name).ambiguous(_SERVICE, list(map(gist, matches)))
    return unknown if "Bad Label from designation identifier" in reply else None


def _ask(
    endpoint: str,
    body: dict[str, Any],
    parse: Callable[[Any], Answer],
    explain: Callable[[str], QueryError | None],
    cache: bool,
) -> Answer:
    client = KrampClass()
    send = functools.partial(client.get, f"{API_URL}/{endpoint}", json=body)
    return Request(_SERVICE, client, send, parse, INTERVAL_SECONDS, explain).answer(cache)


def _with_fallback(current: Callable[[], Answer], older: Callable[[], Answer], loss: str) -> Answer:
    try:
        return current()
    except (UnknownTargetError, AmbiguousTargetError, TooManyRequestsError):
        raise
    except QueryError as error:
        reason = str(error)
    try:
        result = older()
    except QueryError as error:
        raise type(error)(f"{reason}. Its older service failed too: {error}") from None
    warn(f"{reason}. Its older service was used, {loss}.")
    return result


def _read(text: str, format: str, name: str) -> QTable:
    stream = io.StringIO(text)
    stream.name = f"the MPC's reply for {name}"
    return read_observations(stream, format=format)


def _ades(endpoint: str, key: str, name: str, absent: QueryError, cache: bool) -> QTable:
    def parse(response: Any) -> QTable:
        if response.status_code in _NO_SUCH_OBJECT:
            raise absent
        reply = json.loads(response.text)
        document = reply[0]["XML"] if isinstance(reply, list) and reply else reply
        if not document or ("<ades" in document and "obsTime" not in document):
            raise absent
        return _read(document, "ades.xml", name)

    unknown = absent if isinstance(absent, UnknownTargetError) else _unknown(Target(name))
    explain = functools.partial(_explain, name, unknown)
    return _ask(endpoint, {key: [name], "output_format": ["XML"]}, parse, explain, cache)


def _renamed(table: QTable, name: str) -> QTable:
    """Give all the rows one designation. The MPC has linked them, whatever each was reported as."""
    aliases = dict.fromkeys(sorted(set(table["designation"].tolist()) - {name, ""}), name)
    table["designation"] = np.full(len(table), name)
    if aliases:
        table.meta["aliases"] = table.meta.get("aliases", {}) | aliases
    return table


def tracklet(name: str, cache: bool) -> QTable:
    """Fetch the observations of an object on the NEO Confirmation Page."""
    absent = UnknownTargetError(
        f"unknown target: {name!r} is not on the NEO Confirmation Page; letter case matters, and "
        "an object that has left the page is fetched by its designation"
    )
    return _renamed(_ades("get-obs-neocp", "trksubs", name, absent, cache), name)


def _as_filed(target: Target) -> Target:
    return Target(_DUAL_STATUS.get(target.text, target.text))


def observations(target: Target, cache: bool) -> QTable:
    """Fetch all of an object's observations, as ADES if that can be had."""
    target = _as_filed(target)
    absent = EmptyReplyError(f"{_SERVICE} returned no ADES observations of {target.text!r}")
    return _with_fallback(
        lambda: _one_object(_ades("get-obs", "desigs", target.text, absent, cache), target),
        lambda: _one_object(_older_observations(target, cache), target),
        "which has no uncertainties, and may give only part of an unnumbered object's arc",
    )


def _records(response: Any) -> list[dict[str, Any]]:
    records = json.loads(response.text)
    if not isinstance(records, list) or not all(isinstance(item, dict) for item in records):
        raise ValueError("the reply is not a list of records")
    return records


def _older_observations(target: Target, cache: bool) -> QTable:
    """Fetch the records whole, since astroquery's table of them loses and misreads much."""
    client, is_periodic = MPCClass(), target.is_comet and target.is_numbered
    # The fragments of a numbered comet are filed under its number.
    asked = target.text.partition("-")[0] if is_periodic else target.text
    kind = "comet" if target.is_comet else "asteroid"
    id_type: str | None = f"{kind} {'number' if target.is_numbered else 'designation'}"
    if is_periodic and asked.endswith("D"):
        id_type = None  # astroquery takes a lost comet only if it may guess the type.

    def parse(response: Any) -> list[str]:
        lines = [record["original_record"].rstrip("\r\n") for record in _records(response)]
        if not lines:
            raise EmptyReplyError(
                f"{_SERVICE} returned no observations of {target.text!r}; check the designation, "
                "and use the number if the object has one"
            )
        if not has_records(lines):
            raise ValueError("the reply holds no 80-column record")
        return lines

    send = functools.partial(client.get_observations_async, asked, id_type=id_type)
    lines = Request(_SERVICE, client, send, parse, INTERVAL_SECONDS).answer(cache)
    return _read("\n".join(lines), "mpc.obs80", target.text)


def _one_object(table: QTable, target: Target) -> QTable:
    """Set aside a comet's other fragments, and name the rest by their number or as was asked."""
    if aliases := {comet: n for comet, n in _DUAL_STATUS.items() if n == target.text}:
        table = rename_objects(table, aliases)
    present = [Target(name) for name in sorted(set(table["designation"].tolist()))]
    kept = [one for one in present if one.fragment == target.fragment]
    if present and not kept:
        listed = ", ".join(one.text for one in present)
        raise EmptyReplyError(
            f"{_SERVICE} has no observations of {target.text!r}, only of {listed}"
        )
    numbers = [one.text for one in kept if one.is_numbered]
    if len(numbers) > 1 or (numbers and target.is_numbered and numbers != [target.text]):
        raise BadReplyError(f"{_SERVICE} answered for {', '.join(numbers)}, not for {target.text}")
    wanted = np.isin(table["designation"], [one.text for one in kept])
    others = [
        {"line": int(line), "reason": f"of {name}, not of {target.text}", "record": ""}
        for name, line in table["designation", "line"][~wanted].iterrows()
    ]
    table = table[wanted]
    table.meta["set_aside"] = sorted(table.meta["set_aside"] + others, key=lambda one: one["line"])
    return _renamed(table, numbers[0] if numbers else target.text)


def elements(target: Target, cache: bool) -> OrbitalElements:
    """Fetch the latest orbit, with its covariance if that can be had."""
    target = _as_filed(target)
    explain = functools.partial(_explain, target.text, _unknown(target))

    def parse(response: Any) -> OrbitalElements:
        found = find_mpc_orb(reply := json.loads(response.text))
        if found == [] and not target.is_comet:  # A comet may have only an older orbit.
            raise _unknown(target)
        if found == [] or reply == []:
            raise EmptyReplyError(f"{_SERVICE} returned no mpc_orb orbit of {target.text!r}")
        if found is None:
            raise ValueError("the reply holds no mpc_orb")
        if target.is_comet and unread_terms(found[0]):
            raise EmptyReplyError(f"{_SERVICE} gives no unit for a comet's force in mpc_orb")
        orbit = from_mpc_orb(found[:1])
        if target.is_numbered and orbit.name != target.text:
            raise BadReplyError(f"{_SERVICE} sent the orbit of {orbit.name} for {target.text}")
        return orbit

    return _with_fallback(
        lambda: _ask("get-orb", {"desig": target.text}, parse, explain, cache),
        lambda: _older_elements(target, cache),
        "which has no covariance and fewer digits",
    )


def _older_elements(target: Target, cache: bool) -> OrbitalElements:
    client, (number, _, fragment) = MPCClass(), target.text.partition("-")
    criteria = {"name" if target.is_name else "designation": target.text}
    if target.is_numbered:
        criteria = {"number": number} | ({"fragment": fragment} if fragment else {})

    def parse(response: Any) -> OrbitalElements:
        if not (records := _records(response)):
            raise _unknown(target)
        orbit = from_mpc(records[:1])[0]
        if target.is_numbered and target.is_comet and orbit.name != target.text:
            raise UnknownTargetError(
                f"{_SERVICE} sent the orbit of {orbit.name} for {target.text}; try service='sbdb'"
            )
        return orbit

    kind = "comet" if target.is_comet else "asteroid"
    send = functools.partial(client.query_object_async, kind, **criteria)
    return Request(_SERVICE, client, send, parse, INTERVAL_SECONDS).answer(cache)
