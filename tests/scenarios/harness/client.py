"""A client with one interface for HTTP/1.1 and HTTP/2."""
import contextlib

from .message import HOST, Headers
from .wire import join, reset


class Stream:
    """One request under way, on a connection of its own. Reading raises Truncated if the response
    is visibly cut off. write(data) and end() send the rest of a body that open() began."""

    def __init__(self, connection):
        self.connection = connection
        self._head = self._pieces = None

    def head(self):
        """The response without its body."""
        if not self._head:
            self._head = self._read_head()
            self._pieces = self._body_pieces()
        return self._head

    def read_some(self):
        """The next bytes of the body to arrive; empty at its end."""
        self.head()
        return next(self._pieces, b"")

    def read(self, count):
        """At least `count` more bytes of the body, unless it ends first."""
        data = b""
        while len(data) < count and (piece := self.read_some()):
            data += piece
        return data

    def body(self):
        """The rest of the body."""
        return join(iter(self.read_some, b""))

    def response(self):
        self.head().body = self.body()
        self.close()
        return self.head()

    def close(self):
        """Hangs up."""
        self.connection.close()

    def reset(self):
        """Hangs up at once; an HTTP/1 server cannot tell close() from the end of the requests."""
        reset(self.connection.socket)


class Http1Stream(Stream):
    def __init__(self, connection, method, target, headers, has_body):
        super().__init__(connection)
        self._chunked = has_body and "Content-Length" not in headers
        if self._chunked:
            headers.setdefault("Transfer-Encoding", "chunked")
        connection.send_request(method, target, headers)
        self._read_head = lambda: connection.read_head(method)
        self._body_pieces = connection.body_pieces

    def write(self, data):
        if data:
            (self.connection.send_chunk if self._chunked else self.connection.send)(data)

    def end(self):
        if self._chunked:
            self.connection.send_chunk(b"")


class Http2Stream(Stream):
    def __init__(self, connection, method, target, headers, has_body):
        super().__init__(connection)
        self.id = connection.send_head(method, target, headers, end=not has_body)
        self._read_head = lambda: connection.read_head(self.id)
        self._body_pieces = lambda: connection.body_pieces(self.id)

    def write(self, data):
        self.connection.send_data(self.id, data)

    def end(self):
        self.connection.send_data(self.id, b"", end=True)


class Client:
    """Fields are a dict or pairs, as Headers takes them."""

    def __init__(self, daemon, version):
        self.version = version
        self.scheme = "https" if version == "2" else "http"
        self._daemon = daemon

    def url(self, target, host=HOST):
        """The absolute URL under which the cache knows `target`."""
        return f"{self.scheme}://{host}{target}"

    def _stream(self, method, target, headers, has_body):
        if self.version == "2":
            return Http2Stream(self._daemon.connect_http2(), method, target, headers, has_body)
        return Http1Stream(self._daemon.connect(), method, target, headers, has_body)

    def open(self, method, target, headers=None):
        """Sends the head of a request whose body follows by write() and end()."""
        return self._stream(method, target, Headers(headers), has_body=True)

    def send(self, method, target, headers=None, body=None):
        """Sends a whole request, and leaves the response to be read."""
        headers = Headers(headers)
        if body is not None:
            headers.setdefault("Content-Length", len(body))
        stream = self._stream(method, target, headers, has_body=bool(body))
        if body:
            with contextlib.suppress(ConnectionError):  # an early answer may still be readable
                stream.write(body)
                stream.end()
        return stream

    def request(self, method, target, headers=None, body=None):
        return self.send(method, target, headers, body).response()

    def get(self, target, headers=None):
        return self.request("GET", target, headers)

    def head(self, target, headers=None):
        return self.request("HEAD", target, headers)

    def post(self, target, body=b"", headers=None):
        return self.request("POST", target, headers, body)
