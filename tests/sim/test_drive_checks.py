"""drive against a stand-in for a proxy, which spoils what it passes on."""
import socket
import threading
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

SIZE = 600_000


def whole(body):
    return b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body)


@pytest.fixture
def drive_through(sim):
    """Drives one request through a proxy that answers with spoil(body), and then closes."""
    def run(spoil, *flags):
        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
                with direct.open(f"http://{origin}{self.path}") as response:
                    self.wfile.write(spoil(response.read()))

        with socket.socket() as reserved, ThreadingHTTPServer(("127.0.0.1", 0), Handler) as proxy:
            reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            reserved.bind(("127.0.0.1", 0))
            origin = "%s:%d" % reserved.getsockname()
            threading.Thread(target=proxy.handle_request, daemon=True).start()
            return sim.run("drive", "-", "--proxy", "%s:%d" % proxy.server_address, "--origin",
                           origin, *flags, input=f"0,a,{SIZE}\n")
    return run


@pytest.mark.parametrize("frame", [
    whole, lambda body: b"HTTP/1.0 200 OK\r\n\r\n" + body,
    lambda body: b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n%x\r\n%s\r\n0\r\n\r\n"
    % (len(body), body)], ids=["sized", "until close", "chunked"])
def test_a_faithful_proxy_passes(drive_through, frame):
    done = drive_through(frame)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("spoil, complaint", [
    (lambda body: whole(body[:-1] + bytes([body[-1] ^ 1])), "not the one that was served"),
    (lambda body: whole(body[:16384] * 2 + body[32768:]), "not the one that was served"),
    (lambda body: whole(body + b"x"), "not the one that was served"),
    (lambda body: whole(body[:-1]), "shorter"), (lambda body: whole(body)[:-1], "closed before"),
    (lambda body: whole(b"").replace(b"200", b"502"), "502"), (lambda body: b"hello", "not HTTP")])
def test_a_spoilt_response_is_caught(drive_through, spoil, complaint):
    done = drive_through(spoil, "--json")
    assert done.returncode == 1 and complaint in done.stderr and '"errors":1' in done.stdout


def test_a_silent_proxy_ends_the_run(drive_through):
    over = threading.Event()
    done = drive_through(lambda body: over.wait(60) and b"", "--timeout", "300ms")
    over.set()
    assert done.returncode == 1 and "no whole response" in done.stderr
