"""A server on the loopback interface that stands in for all the services."""

import json
import threading
import warnings
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pytest
from astroquery import jplhorizons, jplsbdb
from astroquery.mpc import MPCClass
from astroquery.query import BaseQuery
from astroquery.vizier import VizierClass

from kramp_astropy.query import mpc, sbdb, transport


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        asked = dict(parse_qsl(url.query)) | {"path": url.path, "length": len(self.path)}
        if body := self.rfile.read(int(self.headers.get("Content-Length", 0))):
            asked |= {"script": body.decode()} if self.command == "POST" else json.loads(body)
        if self.server.only_older and url.path.startswith("/api"):
            self.send_error(403)
            return
        self.server.asked.append(asked)
        replies = self.server.replies
        reply = replies.pop(0) if len(replies) > 1 else replies[0]
        reply = reply(asked) if callable(reply) else reply
        if reply is None:
            self.server.released.wait()
            return
        status, text, *wait = reply if isinstance(reply, tuple) else (200, reply)
        self.send_response(status)
        if wait:
            self.send_header("Retry-After", wait[0])
        self.send_header("Content-Type", "text/plain; charset=utf-8")
        self.end_headers()
        self.wfile.write(text.encode())

    do_POST = do_GET

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    """Gives each of ``replies`` in turn and the last for ever; None stalls. Lists ``asked``."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.replies, server.released = [], [(500, "")], threading.Event()
        server.only_older = False
        server.cache = tmp_path / "cache"
        server.cache.mkdir()

        def aim(port):
            url = f"http://127.0.0.1:{port}"
            monkeypatch.setattr(mpc, "API_URL", f"{url}/api")
            monkeypatch.setattr(sbdb, "RADAR_URL", f"{url}/radar")
            monkeypatch.setattr(MPCClass, "MPCOBS_URL", f"{url}/observations")
            monkeypatch.setattr(VizierClass, "_server_to_url", lambda *_, **__: f"{url}/vizier")
            monkeypatch.setattr(MPCClass, "MPC_URL", f"{url}/orbits")
            monkeypatch.setattr(type(jplhorizons.conf), "horizons_server", f"{url}/horizons")
            settings = {
                key: getattr(jplsbdb.conf, key) for key in ("field_unit", "data_unit_replace")
            }
            settings |= {"server": f"{url}/sbdb", "timeout": 30}
            monkeypatch.setattr(jplsbdb.core, "conf", SimpleNamespace(**settings))

        server.aim = aim
        aim(server.server_port)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(BaseQuery, "cache_location", property(lambda self: server.cache))
        monkeypatch.setattr(transport, "PAUSES_SECONDS", (0, 0))
        monkeypatch.setattr(mpc, "INTERVAL_SECONDS", 0)
        transport._next_turn.clear()
        transport._closed_until.clear()
        thread = threading.Thread(target=server.serve_forever, args=(0.005,))
        thread.start()
        yield server
        server.released.set()
        server.shutdown()
        thread.join()


@pytest.fixture
def older(server):
    """The server with the MPC's current services shut, so that its older ones answer."""
    server.only_older = True
    warnings.filterwarnings("ignore", ".*Its older service was used")
    return server
