"""What the MPC documents of its services: their errors, their limit and their filing."""

import json
import time
from types import SimpleNamespace

import pytest

from kramp_astropy import OrbitWarning, query
from kramp_astropy.query import mpc, transport

from ..observations.samples import record
from . import replies

DOCUMENTED_INTERVAL = mpc.INTERVAL_SECONDS
BAD_LABEL = "Bad Label from designation identifier: Result(found=0, disambiguation_list={})"
FETCHERS = [query.fetch_observations, lambda name: query.fetch_elements(name, service="mpc")]


def refusal(matches):
    return 500, json.dumps({"message": BAD_LABEL.format(matches)})


@pytest.fixture
def clock(monkeypatch):
    """A clock that only sleeping moves."""
    clock = SimpleNamespace(now=0.0, time=time.time, monotonic=lambda: clock.now)
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr(transport, "time", clock)
    return clock


@pytest.mark.parametrize("fetch", FETCHERS)
@pytest.mark.parametrize("matches", [None, []])
def test_an_unknown_designation_is_one_request(server, fetch, matches):
    server.replies = [refusal(matches)]
    with pytest.raises(query.UnknownTargetError, match="'2024 YZ99' was not found"):
        fetch("2024 YZ99")
    assert len(server.asked) == 1


def test_an_empty_orbit_is_one_request(server):
    server.replies = ['[{"mpc_orb": []}, 200]']
    with pytest.raises(query.UnknownTargetError, match="was not found"):
        query.fetch_elements("2024 YZ99", service="mpc")
    assert len(server.asked) == 1


def test_an_ambiguous_name_is_one_request_and_lists_the_objects(server):
    server.replies = [refusal([{"permid": n, "name": "Twin", "group": "x"} for n in ("9", "9P")])]
    with pytest.raises(query.AmbiguousTargetError, match=r"2 objects.*9 Twin, 9P Twin"):
        query.fetch_elements("Twin", service="mpc")
    assert len(server.asked) == 1


def test_fewer_than_five_requests_a_second_and_no_wait_for_the_cache(server, clock, monkeypatch):
    monkeypatch.setattr(mpc, "INTERVAL_SECONDS", DOCUMENTED_INTERVAL)
    server.replies = [lambda asked: replies.ades({"permID": asked["desigs"][0]})]
    for number in range(1, 6):
        query.fetch_observations(number)
    assert (spent := clock.now) >= 1
    query.fetch_observations(1)
    assert clock.now == spent


@pytest.mark.parametrize("status", [429, 503])
def test_retry_after_is_obeyed(server, clock, status):
    server.replies = [(status, "", "7"), replies.ades({"permID": "433"})]
    assert len(query.fetch_observations(433)) == 1
    assert clock.now == 7


def test_a_long_wait_is_an_error_and_holds_for_later_calls(server, clock):
    server.replies = [(429, "", "3600")]
    for fetch in FETCHERS:
        with pytest.raises(query.ServiceError, match="no more requests for 3600 s"):
            fetch(433)
    assert (len(server.asked), clock.now) == (1, 0)


@pytest.mark.parametrize("fetch", FETCHERS)
@pytest.mark.parametrize("reply", [(429, "slow down"), (429, "slow down", "soon")])
def test_a_429_is_not_taken_to_the_older_service(server, fetch, reply):
    server.replies = [reply]
    with pytest.raises(query.ServiceError, match="429: slow down"):
        fetch(433)
    assert [asked["path"][:4] for asked in server.asked] == ["/api"] * 3


@pytest.mark.parametrize("fetch", FETCHERS)
def test_both_reasons_are_given(server, fetch):
    server.replies = [lambda asked: (503, "busy") if "api" in asked["path"] else (410, "retired")]
    with pytest.raises(query.ServiceError, match=r"503: busy.*older service.*410: retired"):
        fetch(433)


def test_a_comet_that_is_filed_under_a_number(server):
    server.replies = [replies.ades({"permID": "7968"}, {"permID": "133P"})]
    table = query.fetch_observations("133P/Elst-Pizarro")
    assert (server.asked[0]["desigs"], table["designation"].tolist()) == (["7968"], ["7968"] * 2)
    assert table.meta["aliases"] == {"133P": "7968"}
    server.replies = [replies.get_orb(number="2060")]
    assert query.fetch_elements("95P", service="mpc").name == server.asked[1]["desig"] == "2060"
    server.only_older, server.replies = True, [replies.mpc_observations(record("04015"))]
    with pytest.warns(OrbitWarning, match="older service"):
        assert query.fetch_observations("107P")["designation"].tolist() == ["4015"]


@pytest.mark.parametrize(
    ("typed", "sent"),
    [
        ("67P/C-G", "67P"),
        ("73p/s-w", "73P"),
        ("45P/H-M-P", "45P"),
        ("73P/S-W 3-B", "73P-B"),
        ("73P-B/S-W", "73P-B"),
        ("51P/Harrington-A", "51P-A"),
    ],
)
def test_initials_are_no_fragment(server, typed, sent):
    server.replies = [replies.ades({"permID": sent})]
    assert query.fetch_observations(typed)["designation"].tolist() == [sent]
    assert server.asked[0]["desigs"] == [sent]


def test_an_orbit_keeps_its_name(server):
    reply = json.loads(replies.get_orb())
    reply[0]["mpc_orb"][0]["designation_data"] |= {"name": "Example", "iau_name": ""}
    server.replies = [json.dumps(reply)]
    assert query.fetch_elements(433, service="mpc").meta["full_name"].startswith("433 Example")
