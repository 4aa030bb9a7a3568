"""https origins: verified always, by the name and the authority that the operator gives."""
import shutil
import socket

import pytest

from harness import HOST, Authority, Truncated, pattern, wait_until


@pytest.fixture
def start(make_origin, daemon, authority):
    """start(certificate, **keys) gives an https origin, with the daemon in front of it."""
    def in_front_of(certificate, **keys):
        server = make_origin(certificate)
        server.route("/a", lambda call: call.respond(call.body or b"secret"))
        daemon.start(origin={"url": server.url, "ca_file": authority.path, **keys})
        return server

    return in_front_of


def assert_refused(server, daemon, client, cause):
    response = client.get("/a")
    assert (response.status, response.cache_status["detail"]) == (502, "origin-unreachable")
    assert server.count() == 0
    daemon.wait_for_log(f"{server.url}: .*{cause}")


def test_one_verified_connection_carries_many_requests(start, daemon, authority):
    server = start(authority.issue("127.0.0.1"))
    connection = daemon.connect()
    assert [connection.get("/a").body for _ in range(5)] == [b"secret"] * 5
    assert len(server.connections) == 1


def test_large_heads_and_bodies_pass_both_ways(start, authority, client):
    server = start(authority.issue("127.0.0.1"))
    body, long_value = pattern(5_000_000), "x" * 40_000
    assert client.post("/a", body, {"X-Long": long_value}).body == body
    assert client.get("/a", {"X-Long": long_value}).body == b"secret"
    assert [call.headers["X-Long"] for call in server.requests] == [long_value] * 2


def test_a_new_connection_resumes_the_session(start, daemon, authority):
    server = start(authority.issue("127.0.0.1"))
    server.route("/resumed", lambda call: call.respond(str(call.connection.socket.session_reused)))
    connection = daemon.connect()
    assert [connection.request("POST", "/resumed").text for _ in range(2)] == ["False", "True"]


def test_an_unknown_authority_is_refused(start, daemon, authority, http1):
    server = start(authority.issue("127.0.0.1"), ca_file=None)
    assert_refused(server, daemon, http1, "certificate")


def test_an_expired_certificate_is_refused(start, daemon, authority, http1):
    assert_refused(start(authority.issue("127.0.0.1", expired=True)), daemon, http1, "expired")


def test_the_clients_host_has_no_say_in_the_check(start, daemon, authority, http1):
    assert_refused(start(authority.issue(HOST)), daemon, http1, "name")


def test_sni_names_the_certificate_and_leaves_the_host_alone(start, authority, http1):
    server = start(authority.issue("inner.test"), sni="inner.test")
    assert http1.get("/a").body == b"secret"
    assert (server.server_names, server.requests[0].headers["Host"]) == (["inner.test"], HOST)


def test_with_sni_a_certificate_for_the_address_is_not_enough(start, daemon, authority, http1):
    assert_refused(start(authority.issue("127.0.0.1"), sni="inner.test"), daemon, http1, "name")


def test_servers_that_share_an_sni_stay_apart(make_origin, daemon, authority):
    servers = [make_origin(authority.issue("inner.test")) for _ in range(2)]
    daemon.start(origin={"url": [server.url for server in servers], "sni": "inner.test",
                         "ca_file": authority.path})
    connection = daemon.connect()
    for _ in range(6):
        connection.get("/a")
    assert [server.count() for server in servers] == [3, 3]


def test_one_origins_authority_is_not_anothers(make_origin, daemon, authority):
    server = make_origin(authority.issue("127.0.0.1"))
    server.serve("/a")
    daemon.start(origin={"url": server.url, "ca_file": authority.path},
                 origin_other={"url": server.url, "hosts": "other.test"})
    connection = daemon.connect()
    for _ in range(2):
        assert connection.get("/a").status == 200
        assert connection.get("/a", {"Host": "other.test"}).status == 502


def test_a_reload_reads_the_authority_again(start, daemon, authority, tmp_path):
    trusted = Authority(tmp_path).path
    start(authority.issue("127.0.0.1"), ca_file=trusted)
    connection = daemon.connect()
    assert connection.get("/a").status == 502
    shutil.copy(authority.path, trusted)
    assert daemon.reload().status == 200
    wait_until(lambda: connection.get("/a").status == 200)


def test_a_handshake_that_stalls_gives_504(daemon, http1):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        daemon.start(origin={"url": f"https://127.0.0.1:{mute.getsockname()[1]}",
                             "connect_timeout": "200ms"})
        assert http1.get("/a").status == 504


def test_a_cut_body_is_not_stored(start, authority, http1):
    server = start(authority.issue("127.0.0.1"))
    server.serve_raw("/cut", b"HTTP/1.1 200 OK\r\nCache-Control: max-age=60\r\n"
                             b"Content-Length: 10\r\n\r\n12345")
    for _ in range(2):
        try:
            assert http1.get("/cut").status == 502
        except Truncated:
            pass
    assert server.count() == 2
