"""What the operator, or an origin that knows its cache, makes of responses; and unix sockets."""
import shutil
import subprocess
import tempfile
import threading
from pathlib import Path

import pytest

from harness import HOST, pattern, wait_until
from harness.replies import FRESH, expired, in_turn, not_modified, reply

PAGE = "<h1>Sorry</h1>"
NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")


@pytest.fixture
def sorry(tmp_path):
    """The keys of an origin with an error page."""
    (tmp_path / "sorry.html").write_text(PAGE)
    return {"error_page": f"404 502 503 {tmp_path}/sorry.html"}


def test_an_error_page_replaces_the_origins_body_and_its_fields(origin, daemon, client, sorry):
    entity = {"Content-Encoding": "gzip", "ETag": '"1"', "Content-Disposition": "attachment"}
    origin.serve("/a", pattern(2 << 20), {"Retry-After": "7", **entity}, status=503)
    origin.serve("/unlisted", "own", status=500)
    daemon.start(origin=sorry)
    for method, headers in [("GET", {}), ("GET", {"Range": "bytes=0-1"}), ("HEAD", {}),
                            ("POST", {})]:
        response = client.request(method, "/a", headers)
        assert (response.status, response.text) == (503, "" if method == "HEAD" else PAGE)
        assert response.headers["Content-Length"] == str(len(PAGE))
        assert response.headers["Content-Type"].startswith("text/html")
        assert response.headers["Retry-After"] == "7"
        assert not any(name in response.headers for name in entity)
    assert client.get("/unlisted").text == "own"
    daemon.wait_for_requests(0)


def test_every_waiter_gets_the_page_and_the_store_does_not(origin, daemon, http1, sorry):
    go_on = threading.Event()

    @origin.route("/a")
    def slow(call):
        call.wait(go_on)
        call.respond("own", FRESH, status=404)

    daemon.start(origin=sorry)
    streams = [http1.send("GET", "/a") for _ in range(3)]
    daemon.wait_for_requests(3)
    go_on.set()
    assert [(one.head().status, one.body()) for one in streams] == [(404, PAGE.encode())] * 3
    assert http1.get("/a").text == PAGE
    assert daemon.reload(origin={}).status == 200
    wait_until(lambda: http1.get("/a").text == "own")
    assert origin.count() == 1


def test_a_stale_response_comes_before_the_error_page(origin, daemon, http1, sorry):
    origin.route("/a", in_turn(reply("old", expired("s-maxage=600, must-revalidate")),
                               reply(status=503)))
    daemon.start(origin=sorry, type_default={"override_stale": True, "stale_if_error": "1h"})
    assert [http1.get("/a").text for _ in range(2)] == ["old", "old"]
    origin.stop()
    assert http1.get("/a").text == "old"
    response = http1.get("/never-seen")
    assert (response.status, response.text) == (502, PAGE)


def test_a_rules_answer_is_framed_for_its_status_and_is_no_error(origin, daemon, client, sorry):
    daemon.start(origin=sorry,
                 rule_preflight={"methods": "OPTIONS", "respond": 204,
                                 "set_response_header": "Access-Control-Allow-Origin: ${scheme}:"},
                 rule_gone={"paths": "/gone", "respond": 404})
    response = client.request("OPTIONS", "/a")
    assert (response.status, response.body) == (204, b"")
    assert response.headers["Access-Control-Allow-Origin"] in ["http:", "https:"]
    assert "Content-Length" not in response.headers
    response = client.get("/gone")
    assert response.status == 404 and response.text != PAGE
    assert origin.count() == 0


def test_a_lifetime_by_status_outlasts_a_restart(origin, daemon, http1, tmp_path):
    origin.serve("/moved", "", {"Location": "/a"}, status=302)
    origin.serve("/a", "a")
    (tmp_path / "state").mkdir()
    daemon.start(cache={"state_dir": tmp_path / "state"},
                 type_default={"valid_for": "1h", "valid_for_status": "302 404 1m"})
    paths = ["/moved", "/missing", "/a"]
    for path in paths:
        http1.get(path)
    daemon.restart()
    assert [http1.get(path).cache_status["ttl"] <= 60 for path in paths] == [True, True, False]
    assert origin.count() == 3


def test_a_cookie_is_removed_from_what_is_stored_only(origin, daemon, http1):
    cookie = {"Set-Cookie": "id=1"}
    origin.serve("/a", "a", {**FRESH, **cookie})
    origin.serve("/login", "form", {"Cache-Control": "private", **cookie})
    daemon.start(type_default={"set_cookie": "remove"},
                 rule_passed={"query": "pass=*", "cache": "pass"})
    first, second = http1.get("/a"), http1.get("/a")
    assert second.is_hit and "Set-Cookie" not in first.headers
    assert "Set-Cookie" not in second.headers
    assert http1.get("/login").headers["Set-Cookie"] == "id=1"
    assert http1.get("/a?pass=1").headers["Set-Cookie"] == "id=1"
    assert http1.request("POST", "/a").headers["Set-Cookie"] == "id=1"


@pytest.mark.parametrize("name, keep, forbid", [
    ("Surrogate-Control", "max-age=600", "no-store"), ("X-Accel-Expires", "600", "0")])
def test_surrogate_fields_reach_a_child_and_no_client(origin, make_node, name, keep, forbid):
    origin.serve("/kept", "kept", {"Cache-Control": "no-cache", "ETag": '"1"', name: keep})
    origin.serve("/passed", "passed", {**FRESH, name: forbid})
    origin.route("/renewed", in_turn(reply("r", {"ETag": '"1"', name: keep, "Age": 601}),
                                     not_modified()))
    edge = make_node("edge", [make_node("parent")], fleet={"children": None})
    responses = [edge.get("/kept"), edge.get("/kept"), edge.get("/kept", {"Range": "bytes=0-0"}),
                 edge.get("/kept", {"If-None-Match": '"1"'}),
                 *(edge.get(path) for path in ["/passed", "/renewed"] for _ in range(3))]
    assert not any(name in response.headers for response in responses)
    assert [origin.count(path) for path in ["/kept", "/passed", "/renewed"]] == [1, 3, 2]
    assert edge.daemon.stats()["total"]["hits"] == 4


class SocketServer:
    """nginx on a unix socket. It answers with its name, and the Host that it was sent."""

    def __init__(self, directory, name):
        self._stem, self._process = directory / name, None
        self.url = f"unix:{self._stem}.sock"
        paths = "".join(f"{kind}_temp_path {directory};"
                        for kind in ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"])
        self._stem.write_text(
            f"daemon off; master_process off; pid {self._stem}.pid; events {{}} http {{ {paths} "
            f"access_log off; server {{ listen {self.url}; return 200 '{name} $http_host'; }} }}")

    def start(self):
        self._process = subprocess.Popen([NGINX, "-e", "stderr", "-c", self._stem])
        wait_until(self._stem.with_suffix(".pid").exists, "nginx to listen")

    def stop(self):
        if self._process:
            self._process.terminate()
            self._process.wait()


@pytest.fixture
def socket_servers():
    if not NGINX:
        pytest.skip("nginx is not installed")
    with tempfile.TemporaryDirectory() as directory:  # a socket's path must be short
        servers = [SocketServer(Path(directory), name) for name in ["One", "Two"]]
        try:
            for server in servers:
                server.start()
            yield servers
        finally:
            for server in servers:
                server.stop()


@pytest.mark.parametrize("checks", [{}, {"health_path": "/up", "health_interval": "100ms"}],
                         ids=["passive", "active"])
def test_unix_sockets_share_the_load_and_fail_over(origin, daemon, http1, socket_servers, checks):
    def answers():
        return {http1.get("/a").text for _ in range(6)}

    def states():
        return {url: state["up"] for url, state in daemon.stats()["origins"]["main"].items()}

    one, two = socket_servers
    origin.serve("/*", "tcp")
    daemon.start(server={"workers": 1}, origin={"url": [one.url, two.url, origin.url], **checks})
    assert answers() == {f"One {HOST}", f"Two {HOST}", "tcp"}
    one.stop()
    assert answers() == {f"Two {HOST}", "tcp"}
    assert states() == {one.url: False, two.url: True, origin.url: True}
    daemon.wait_for_log(f"{one.url}: No such file")
    one.start()
    wait_until(lambda: states()[one.url], "the socket to be up again")
    assert f"One {HOST}" in answers()
