"""A request that is refused gets its status and a closed connection, and no origin hears of it.

Each way of being malformed is in tests/unit/frontend/test_http1_parser.c; here is one of each kind.
"""
import socket

import pytest

from harness import wait_until

GET = "GET / HTTP/1.1\r\nHost: a\r\n"
POST = "POST / HTTP/1.1\r\nHost: a\r\n"
CHUNKED = POST + "Transfer-Encoding: chunked\r\n\r\n"
FOLLOWING = GET + "\r\n"

REFUSED = {
    "bare LF": (400, "GET / HTTP/1.1\nHost: a\n\n"),
    "folded field": (400, GET + "A: b\r\n c\r\n\r\n"),
    "no Host": (400, "GET / HTTP/1.1\r\n\r\n"),
    "no version": (400, "GET /\r\n"),
    "two framings": (400, POST + "Content-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n"),
    "bad chunk": (400, CHUNKED + "1\r\na\r\nz\r\n"),
    "TLS hello": (400, "\x16\x03\x01\x02\x00\x01"),
    "large body": (413, POST + "Content-Length: 1025\r\n\r\n"),
    "long target": (414, f"GET /{'a' * 20_000} HTTP/1.1\r\nHost: a\r\n\r\n"),
    "expectation": (417, POST + "Expect: miracles\r\nContent-Length: 1\r\n\r\na"),
    "large field": (431, GET + f"A: {'a' * 8_000_000}\r\n\r\n"),
    "many fields": (431, GET + "A: b\r\n" * 300 + "\r\n"),
    "many options": (431, GET + f"Connection: {'a,' * 300}\r\n" * 2 + "\r\n"),
    "CONNECT": (501, "CONNECT a:443 HTTP/1.1\r\nHost: a\r\n\r\n"),
    "HTTP/2 preface": (501, "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"),
    "unknown method": (501, "BREW / HTTP/1.1\r\nHost: a\r\n\r\n"),
    "unknown coding": (501, POST + "Transfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n"),
    "unknown version": (505, "GET / HTTP/3.0\r\nHost: a\r\n\r\n"),
}


def assert_refused(connection, status):
    response = connection.read_response()
    assert (response.status, response.headers["Connection"]) == (status, "close")
    assert "Cache-Status" in response.headers and response.body
    assert connection.at_end() and not connection.was_reset


@pytest.mark.parametrize("kind", REFUSED)
def test_a_bad_request_is_refused_and_so_is_whatever_follows(origin, daemon, kind):
    status, text = REFUSED[kind]
    connection = daemon.start(server={"max_request_body": "1K"}).connect()
    connection.send(text + FOLLOWING)
    assert_refused(connection, status)
    daemon.stop()
    assert origin.connections == []


def test_the_good_requests_before_a_bad_one_are_answered(origin, daemon):
    origin.serve("/", b"good")
    connection = daemon.start().connect()
    connection.send(FOLLOWING + GET + "Bad Name: x\r\n\r\n")
    assert connection.read_response().body == b"good"
    assert_refused(connection, 400)


def test_a_refused_head_request_gets_no_body(daemon):
    connection = daemon.start().connect()
    connection.send("HEAD / HTTP/1.1\r\n\r\n")
    assert connection.read_head("HEAD").status == 400 and connection.at_end()


def test_a_head_that_ends_early_is_refused(daemon):
    connection = daemon.start().connect()
    connection.send(GET)
    connection.shut(socket.SHUT_WR)
    assert_refused(connection, 400)


@pytest.mark.parametrize("status, rest", [(400, "1\nb\r\n0\r\n\r\n"),
                                          (413, f"400\r\n{'b' * 1024}\r\n0\r\n\r\n")],
                         ids=["malformed", "too large"])
def test_a_body_that_goes_bad_later_is_never_completed_at_the_origin(origin, daemon, status, rest):
    connection = daemon.start(server={"max_request_body": "1K"}).connect()
    connection.send(CHUNKED + "1\r\na\r\n")
    call = origin.wait_for("/")
    connection.send(rest)
    assert_refused(connection, status)
    wait_until(lambda: call.connection.closed, "the origin's connection to close")
    assert not call.complete


def test_a_request_just_within_every_limit_is_passed_on(origin, daemon):
    origin.serve("/*", b"fits")
    fields = {f"Field-{i}": "v" * 150 for i in range(250)}
    connection = daemon.start(server={"max_request_body": "1K"}).connect()
    assert connection.request("POST", "/" + "a" * 16_383, fields, bytes(1024)).body == b"fits"
