"""Real sockets on both sides of the real daemon.

    def test_a_second_request_is_a_hit(origin, daemon, client):
        origin.serve("/a", b"hello", {"Cache-Control": "max-age=60"})
        daemon.start(cache={"memory": "8M"}, type_default={"valid_for": "5s"})
        assert client.get("/a").cache_status["fwd"] == "uri-miss"
        response = client.get("/a", {"Accept": "text/plain"})
        assert (response.status, response.body, response.is_hit) == (200, b"hello", True)
        assert origin.count("/a") == 1 and daemon.stats()["total"]["hits"] == 1

    def test_a_cut_body_is_not_taken_for_a_whole_one(origin, daemon, client):
        go_on = threading.Event()

        @origin.route("/cut")
        def cut(call):
            call.head(200, {"Content-Length": "10"})
            call.wait(go_on)
            call.close()

        daemon.start()
        stream = client.send("GET", "/cut")
        assert stream.head().status == 200
        go_on.set()
        with pytest.raises(Truncated):
            stream.body()

A test that takes `client` runs once for each HTTP version; one that takes `http1` runs once. Both
open a connection for each request, and may be used from several threads (`in_parallel`).
`daemon.connect()` gives one HTTP/1 connection, for raw bytes and for keep-alive.
"""
from .certificates import Authority, Certificate
from .client import Client, Stream
from .daemon import Daemon
from .http1 import Connection
from .http2 import Http2Connection
from .message import HOST, Headers, ProtocolError, Response, Truncated, pattern
from .origin import Call, Origin
from .waiting import TIMEOUT, in_parallel, wait_until, wait_until_steady

__all__ = [
    "Authority", "Call", "Certificate", "Client", "Connection", "Daemon", "HOST", "Headers",
    "Http2Connection", "Origin", "ProtocolError", "Response", "Stream", "TIMEOUT", "Truncated",
    "in_parallel", "pattern", "wait_until", "wait_until_steady",
]
