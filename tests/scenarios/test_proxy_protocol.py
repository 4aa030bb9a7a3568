"""A load balancer names its client, and nobody else can."""
import socket
import struct
import time

import pytest

from harness import HOST, Connection

TEXT = b"PROXY TCP4 192.0.2.7 192.0.2.1 5000 80\r\n"
REQUEST = f"GET / HTTP/1.1\r\nHost: {HOST}\r\n\r\n".encode()
TRUSTING = {"proxy_protocol": True, "trusted_proxies": "127.0.0.0/8"}


def binary(command, kind, block):
    return b"\r\n\r\n\0\r\nQUIT\n" + struct.pack("!BBH", command, kind, len(block)) + block


IPV6 = binary(0x21, 0x21, socket.inet_pton(socket.AF_INET6, "2001:db8::7") + bytes(16 + 4)
              + b"\x04\x00\x02ab")


@pytest.mark.parametrize("header, client", [
    (TEXT, "192.0.2.7"), (IPV6, "2001:db8::7"), (b"PROXY UNKNOWN\r\n", "127.0.0.1"),
    (binary(0x20, 0, b""), "127.0.0.1")], ids=["text", "binary", "unknown", "local"])
def test_the_origin_is_told_of_the_client_in_the_header(origin, daemon, header, client):
    connection = daemon.start(server=TRUSTING).connect()
    connection.send(header[:9])
    time.sleep(0.02)
    connection.send(header[9:] + REQUEST * 2)
    assert [connection.read_response().status for _ in range(2)] == [404, 404]
    assert [call.headers["X-Forwarded-For"] for call in origin.requests] == [client] * 2


def test_the_header_comes_before_the_tls_handshake(origin, daemon, authority):
    daemon.tls = True
    daemon.start(server=TRUSTING)
    sock = socket.create_connection(("127.0.0.1", daemon.tls_port))
    sock.send(TEXT, socket.MSG_MORE)  # in one packet with the hello
    with Connection(authority.client_context().wrap_socket(sock, server_hostname=HOST)) as secure:
        secure.get("/")
    assert origin.requests[0].headers["X-Forwarded-For"] == "192.0.2.7"


@pytest.mark.parametrize("header", [b"", b"PROXY TCP4 nobody\r\n"], ids=["missing", "malformed"])
def test_a_trusted_address_must_send_a_good_header(origin, daemon, header):
    connection = daemon.start(server=TRUSTING).connect()
    connection.send(header + REQUEST)
    assert connection.read_to_end() == b"" and origin.count() == 0


def test_another_address_is_served_directly_and_cannot_send_one(origin, daemon):
    daemon.start(server={**TRUSTING, "trusted_proxies": "10.0.0.0/8"})
    for header in (TEXT, IPV6):
        connection = daemon.connect()
        connection.send(header + REQUEST)
        assert connection.read_response().status == 400
    daemon.connect().get("/")
    assert [call.headers["X-Forwarded-For"] for call in origin.requests] == ["127.0.0.1"]
