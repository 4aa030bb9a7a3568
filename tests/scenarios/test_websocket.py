"""WebSocket pass-through. The proxy reads no frames, so any bytes will do for them."""
import socket
import time

import pytest

from harness import in_parallel, pattern, wait_until, wait_until_steady

KEY = {"Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==", "Sec-WebSocket-Version": "13"}
UPGRADE = {"Connection": "Upgrade", "Upgrade": "websocket"}
ACCEPT = "s3pPLMBiTxaQ9kYGzzhZRbK+xOo="


@pytest.fixture(params=["plain", "tls"])
def site(request, origin, make_origin, daemon, authority):
    """An origin that echoes at /echo, with plain connections on both sides or TLS on both."""
    daemon.tls = request.param == "tls"
    server = make_origin(authority.issue("127.0.0.1")) if daemon.tls else origin

    @server.route("/echo")
    def echo(call):
        switch(call)
        while data := call.connection.read_some():
            call.send(data)
        call.close()

    return server


@pytest.fixture
def start(site, daemon, authority):
    def with_keys(server=None, **keys):
        trust = {"ca_file": authority.path} if daemon.tls else {}
        daemon.start(server=server or {}, origin={"url": site.url, **trust, **keys})

    return with_keys


def switch(call):
    call.head(101, {**UPGRADE, "Sec-WebSocket-Accept": ACCEPT})


def ask(daemon, target):
    connection = daemon.connect(tls=daemon.tls)
    connection.send_request("GET", target, {**UPGRADE, **KEY})
    return connection


def open_tunnel(daemon, target="/echo"):
    connection = ask(daemon, target)
    assert connection.read_head().status == 101
    return connection


def assert_echoes(tunnel, data):
    tunnel.send(data)
    assert tunnel.read_exactly(len(data)) == data


def test_the_handshake_passes_both_ways_and_then_any_bytes_do(site, daemon, start):
    start()
    tunnel = ask(daemon, "/echo?room=1")
    headers = tunnel.read_head().headers
    assert (headers["Upgrade"], headers["Connection"].lower()) == ("websocket", "upgrade")
    assert headers["Sec-WebSocket-Accept"] == ACCEPT
    (call,) = site.requests
    assert (call.method, call.target) == ("GET", "/echo?room=1")
    assert {name: call.headers[name] for name in {**UPGRADE, **KEY}} == {**UPGRADE, **KEY}
    assert not {"content-length", "transfer-encoding", "expect"} & set(call.headers.names())
    for data in b"\x81\x00", b"0\r\n\r\n", b"HTTP/1.1 200 OK\r\n\r\n", pattern(50_000):
        assert_echoes(tunnel, data)


def test_the_origin_may_speak_first_and_close(site, daemon, start):
    site.serve_raw("/a", b"HTTP/1.1 101 Switching\r\nConnection: upgrade\r\nUpgrade: websocket\r\n"
                         b"Content-Length: 0\r\n\r\nfarewell")
    start()
    assert open_tunnel(daemon, "/a").read_to_end() == b"farewell"


def test_a_client_that_leaves_closes_the_origins_side(site, daemon, start):
    start()
    open_tunnel(daemon).close()
    wait_until(lambda: site.open_connections() == 0)


def test_a_client_that_has_finished_sending_still_gets_the_rest(origin, daemon):
    @origin.route("/a")
    def answer_at_the_end(call):
        switch(call)
        call.send(call.connection.read_to_end().upper())
        call.close()

    daemon.start()
    tunnel = open_tunnel(daemon, "/a")
    tunnel.send(b"last words")
    tunnel.shut(socket.SHUT_WR)
    assert tunnel.read_to_end() == b"LAST WORDS"


def test_a_refusal_is_an_ordinary_response(site, daemon, start):
    site.serve("/a", b"not for you", status=403, chunked=True)
    site.serve("/b", b"a page", {"Cache-Control": "max-age=60"})
    start()
    for target, status, body in ("/a", 403, b"not for you"), ("/b", 200, b"a page"):
        response = ask(daemon, target).read_response()
        assert (response.status, response.body) == (status, body)


def test_nothing_passes_before_the_origin_agrees(origin, daemon):
    origin.serve("/a", b"a page")
    daemon.start()
    connection = ask(daemon, "/a")
    connection.send(b"GET /unchecked HTTP/1.1\r\nHost: a\r\n\r\n")
    assert connection.read_response().body == b"a page"
    first = origin.connections[0]
    wait_until(lambda: first.closed)
    assert [call.path for call in first.calls] == ["/a"]


def test_an_unanswered_handshake_gives_504(site, daemon, start):
    site.route("/a", lambda call: call.stall())
    start(first_byte_timeout="200ms")
    assert ask(daemon, "/a").read_response().status == 504


def test_a_quiet_tunnel_outlasts_the_origins_timeouts(daemon, start):
    start(first_byte_timeout="2s", read_timeout="100ms")
    tunnel = open_tunnel(daemon)
    assert_echoes(tunnel, b"before")
    time.sleep(2.2)
    assert_echoes(tunnel, b"after")


def test_a_tunnel_that_stays_silent_is_closed(site, daemon, start):
    start(server={"tunnel_timeout": "200ms"})
    assert open_tunnel(daemon).at_end()
    wait_until(lambda: site.open_connections() == 0)


def test_a_tunnel_outlives_a_reload(daemon, start):
    start()
    tunnel = open_tunnel(daemon)
    assert daemon.reload().status == 200
    assert_echoes(tunnel, b"still here")


def test_a_full_tunnel_pushes_back_and_loses_nothing(site, daemon, start):
    block, blocks, written = pattern(1 << 20), 64, []
    start()
    daemon.tls = False  # Python cannot read and write one TLS socket from two threads
    tunnel = open_tunnel(daemon)

    def write():
        for _ in range(blocks):
            tunnel.send(block)
            written.append(1)

    def read_late():
        held_at = wait_until_steady(lambda: len(written))
        assert all(tunnel.read_exactly(len(block)) == block for _ in range(blocks))
        assert held_at < blocks

    in_parallel(lambda part: part(), [write, read_late])


def test_a_handshake_moves_on_from_a_dead_server(origin, make_origin, daemon):
    second = make_origin()
    second.route("/a", switch)
    origin.stop()
    daemon.start(origin={"url": [origin.url, second.url]})
    open_tunnel(daemon, "/a")
