"""A strict HTTP/1 client connection."""
import socket

from .message import HOST, Headers, ProtocolError, Response, to_bytes
from .waiting import TIMEOUT
from .wire import UNTIL_CLOSE, Wire, format_chunk, format_head, framing, join

STATUS_LINE = r"HTTP/(1\.[01]) ([1-9][0-9][0-9]) ([^\x00-\x08\x0a-\x1f\x7f]*)"


def open_socket(port, tls=None, server_name=HOST, receive_buffer=None, source=None):
    """`tls` is an ssl.SSLContext. A small `receive_buffer` makes back-pressure come sooner.
    `source` is another address of 127/8 to connect from."""
    sock = socket.socket()
    sock.settimeout(TIMEOUT)
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if receive_buffer:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_buffer)
    if source:
        sock.bind((source, 0))
    try:
        sock.connect(("127.0.0.1", port))
    except OSError:
        sock.close()
        raise
    return tls.wrap_socket(sock, server_hostname=server_name) if tls else sock


class Connection(Wire):
    """send() writes raw bytes, and at_end() tells whether the peer has closed; see Wire."""

    def __init__(self, sock):
        super().__init__(sock)
        self._frame = 0

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.close()

    def send_request(self, method, target, headers=None, body=None, version="1.1"):
        """Adds Host and Content-Length unless they are given. Without a body, only the head goes,
        and the caller may go on with send() or send_chunk()."""
        headers = Headers(headers)
        if "Host" not in headers:
            headers.lines.insert(0, ("Host", HOST))
        if body is not None:
            headers.setdefault("Content-Length", len(body))
        self.send(format_head(f"{method} {target} HTTP/{version}", headers) + to_bytes(body or b""))

    def send_chunk(self, data):
        """An empty one ends the body."""
        self.send(format_chunk(data))

    def read_any_head(self, method="GET"):
        """The next head, even if it is an interim one."""
        (version, status, reason), headers = self.read_start_and_fields(STATUS_LINE)
        response = Response(int(status), headers, version, reason)
        self._frame = framing(headers, None)
        if self._frame is not None and (response.status < 200 or response.status == 204):
            raise ProtocolError(f"a {status} with framing: {headers}")
        if method == "HEAD" or response.status in (204, 304) or response.status < 200:
            self._frame = 0
        elif self._frame is None:
            self._frame = UNTIL_CLOSE
        return response

    def read_head(self, method="GET"):
        """The final head, or a 101."""
        interim = []
        while (response := self.read_any_head(method)).status < 200 and response.status != 101:
            interim.append(response)
        response.interim = interim
        return response

    def body_pieces(self):
        """Yields the body of the head last read, as it arrives; raises Truncated if it is cut."""
        return self.pieces(self._frame)

    def read_body(self):
        return join(self.body_pieces())

    def read_response(self, method="GET"):
        response = self.read_head(method)
        response.body = self.read_body()
        return response

    def request(self, method, target, headers=None, body=None, version="1.1"):
        self.send_request(method, target, headers, body, version)
        return self.read_response(method)

    def get(self, target, headers=None):
        return self.request("GET", target, headers)
