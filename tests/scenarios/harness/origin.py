"""A scripted origin server, with a thread for each connection."""
import contextlib
import email.utils
import socket
import ssl
import threading
import time

from .message import Headers, Truncated, to_bytes
from .ports import Port
from .waiting import wait_until
from .wire import CHUNKED, Wire, format_chunk, format_head, framing

REQUEST_LINE = r"([^ ]+) ([^ ]+) HTTP/1\.1"


class Call:
    """One request as the origin saw it, and the means to answer it. The connection is kept for the
    next request unless the handler ends it."""

    def __init__(self, connection, method, target, headers):
        self.connection = connection
        self.method, self.target, self.headers = method, target, headers
        self.path, _, self.query = target.partition("?")
        self.number = 0  # 1 for the first request for its path, and so on
        self.complete = False  # whether the whole body has been read
        self._received = []
        self._chunked = False

    def __repr__(self):
        return f"<{self.method} {self.target} {self.headers}>"

    @property
    def body(self):
        """As much as has been read."""
        return b"".join(self._received)

    def body_pieces(self):
        """For a route with read_body=False: yields the body as it arrives."""
        for piece in self.connection.pieces(framing(self.headers, 0)):
            self._received.append(piece)
            yield piece
        self.complete = True

    def read_body(self):
        return b"".join(self.body_pieces())

    def send(self, data):
        """Raw bytes."""
        self.connection.send(data)

    def _format_head(self, status, headers):
        self._chunked = headers.get("Transfer-Encoding") == CHUNKED
        return format_head(f"HTTP/1.1 {status} Scripted", headers)

    def head(self, status=200, headers=None, chunked=False):
        """A head with just these fields; write() sends its body."""
        headers = Headers(headers)
        if chunked:
            headers.setdefault("Transfer-Encoding", CHUNKED)
        self.send(self._format_head(status, headers))

    def write(self, data):
        if data:
            self.send(format_chunk(data) if self._chunked else data)

    def end(self):
        """The last chunk, if the body is chunked."""
        if self._chunked:
            self.send(format_chunk(b""))

    def trickle(self, pieces, pause):
        for piece in pieces:
            self.write(piece)
            time.sleep(pause)

    def respond(self, body=b"", headers=None, status=200, chunked=False, date=False):
        """A whole response in one write, with its framing, and with Date only if asked."""
        headers, body = Headers(headers), to_bytes(body)
        if date:
            headers.setdefault("Date", email.utils.formatdate(usegmt=True))
        if status in (204, 304):
            body = b""
        elif chunked:
            headers.setdefault("Transfer-Encoding", CHUNKED)
            body = (format_chunk(body) if body else b"") + format_chunk(b"")
        else:
            headers.setdefault("Content-Length", len(body))
        self.send(self._format_head(status, headers) + (b"" if self.method == "HEAD" else body))

    def wait(self, event):
        """Until a threading.Event is set; the handler is abandoned if the origin stops first."""
        while not event.wait(0.1):
            if self.connection.dropped:
                raise ConnectionAbortedError

    def stall(self):
        """Says nothing more, until the proxy closes the connection."""
        self.connection.read_to_end()
        self.close()

    def close(self):
        self.connection.close()

    def reset(self):
        self.connection.reset()


class Accepted(Wire):
    """A connection to the origin."""

    def __init__(self, sock):
        super().__init__(sock)
        self.calls = []
        self.dropped = False  # by Origin.drop_connections()

    @property
    def closed(self):
        return self.socket.fileno() < 0


class Origin:
    """Listens from the start. `requests` holds each Call in order of arrival, `connections` each
    connection, and `server_names` each SNI. An unknown path gets 404."""

    def __init__(self, certificate=None):
        self._port = Port()
        self.port, self.address = self._port.number, self._port.address
        self.url = f"{'https' if certificate else 'http'}://{self.address}"
        self.requests, self.connections, self.server_names = [], [], []
        self._routes, self._by_path, self._errors = {}, {}, []
        self._lock = threading.Lock()
        self._listener = self._acceptor = self._tls = None
        if certificate:
            self._tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            self._tls.load_cert_chain(certificate.path, certificate.key)
            self._tls.set_alpn_protocols(["h2", "http/1.1"])  # a proxy that takes h2 will fail
            self._tls.sni_callback = lambda sock, name, context: self.server_names.append(name)
        self.start()

    def route(self, path, handler=None, read_body=True):
        """Has handler(call) answer `path`, whatever the query; a final * matches any rest. Also a
        decorator. The request's body is read first, unless read_body is False."""
        if handler is None:
            return lambda function: self.route(path, function, read_body)
        self._routes = {**self._routes, path: (handler, read_body)}
        return handler

    def serve(self, path, body=b"", headers=None, **options):
        """Always the same response; the options are those of Call.respond()."""
        self.route(path, lambda call: call.respond(body, headers, **options))

    def serve_raw(self, path, data, close=True):
        @self.route(path)
        def answer(call):
            call.send(data)
            if close:
                call.close()

    def calls(self, path):
        return list(self._by_path.get(path, ()))

    def count(self, path=None):
        return len(self.requests if path is None else self.calls(path))

    def wait_for(self, path, count=1):
        """The count-th request for `path`, once its head has arrived."""
        wait_until(lambda: self.count(path) >= count, f"request {count} for {path} at the origin")
        return self.calls(path)[count - 1]

    def open_connections(self):
        return sum(not connection.closed for connection in self.connections)

    def start(self):
        self._listener = socket.create_server(("127.0.0.1", self.port), backlog=4096)
        self._acceptor = threading.Thread(target=self._accept, args=[self._listener], daemon=True)
        self._acceptor.start()

    def stop(self):
        """As if it had died: new connections are refused, and open ones are cut."""
        if self._listener:
            self._listener.shutdown(socket.SHUT_RDWR)
            self._acceptor.join()
            self._listener.close()
            self._listener = None
        self.drop_connections()

    def drop_connections(self):
        for connection in self.connections:
            connection.dropped = True
            connection.shut()

    def finish(self):
        """Stops for good, and raises the first error of any handler or in any request's syntax."""
        self.stop()
        self._port.release()
        if self._errors:
            raise self._errors[0]

    def _accept(self, listener):
        with contextlib.suppress(OSError):
            while True:
                sock, _ = listener.accept()
                sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                connection = Accepted(sock)
                self.connections.append(connection)
                threading.Thread(target=self._serve, args=[connection], daemon=True).start()

    def _serve(self, connection):
        try:
            if self._tls:
                connection.socket = self._tls.wrap_socket(connection.socket, server_side=True,
                                                          do_handshake_on_connect=False)
                connection.socket.do_handshake()
            while not connection.closed and not connection.at_end():
                self._answer(connection)
        except (OSError, Truncated):
            pass  # the proxy may hang up at any point
        except Exception as error:
            self._errors.append(error)
        finally:
            connection.close()

    def _find_route(self, path):
        routes = self._routes
        prefixes = [p for p in routes if p.endswith("*") and path.startswith(p[:-1])]
        return routes.get(path) or routes.get(max(prefixes, key=len, default=None)) or (
            lambda call: call.respond(b"no such route", status=404), True)

    def _answer(self, connection):
        (method, target), headers = connection.read_start_and_fields(REQUEST_LINE)
        call = Call(connection, method, target, headers)
        handler, read_body = self._find_route(call.path)
        with self._lock:
            same_path = self._by_path.setdefault(call.path, [])
            call.number = len(same_path) + 1
            for record in (connection.calls, self.requests, same_path):
                record.append(call)
        if read_body:
            call.read_body()
        handler(call)
        if not call.complete and framing(headers, 0):
            connection.close()
