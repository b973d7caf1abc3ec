"""astroquery's private names. If one changes, the cache or the timeout would be lost in silence."""

import pytest
from astroquery.jplhorizons import HorizonsClass
from astroquery.jplsbdb import SBDBClass

from kramp_astropy.query import hooks


@pytest.mark.parametrize("cache", [True, False])
def test_requests_pass_through_our_options_and_name_their_cache_file(server, cache):
    server.replies, client = [(200, "{}")], SBDBClass()
    sent = []
    with hooks.configured(client, cache=cache, before_sending=lambda: sent.append(True)):
        client.query_async("433", cache=not cache)
        client.query_async("433", cache=not cache)
    assert len(sent) == len(server.asked) == (1 if cache else 2)
    assert [hooks.cache_entry(client)] == (list(server.cache.iterdir()) if cache else [None])


def test_a_client_still_parses_a_reply_that_it_is_handed(server):
    server.replies, client = [(200, "Unknown target (x)")], HorizonsClass(id="x")
    with pytest.raises(ValueError, match="Unknown target"):
        hooks.parse_reply(client, client.elements_async())
