"""HTTP/1 on a socket, read strictly; both the client and the origin use it."""
import contextlib
import re
import socket
import ssl
import struct

from .message import Headers, ProtocolError, Truncated, to_bytes

FIELD_LINE = re.compile(r"([!#$%&'*+.^_`|~0-9A-Za-z-]+):[ \t]*([^\x00-\x08\x0a-\x1f\x7f]*?)[ \t]*")
CHUNKED, UNTIL_CLOSE = "chunked", "until close"


def format_head(start_line, headers):
    lines = [start_line, *(f"{name}: {value}" for name, value in headers), "", ""]
    return to_bytes("\r\n".join(lines))


def format_chunk(data):
    """An empty one ends the body."""
    return b"%x\r\n%s\r\n" % (len(data), to_bytes(data))


def framing(headers, otherwise):
    """A length, CHUNKED, or `otherwise` if the fields give neither."""
    length, coding = headers.get("Content-Length"), headers.get("Transfer-Encoding")
    if coding is not None:
        if coding.lower() != "chunked" or length is not None:
            raise ProtocolError(f"ambiguous framing: {headers}")
        return CHUNKED
    if length is not None and not re.fullmatch("[0-9]+", length):
        raise ProtocolError(f"malformed Content-Length: {length}")
    return otherwise if length is None else int(length)


class Wire:
    def __init__(self, sock):
        self.socket = sock
        self.was_reset = False
        self._unread = bytearray()

    def send(self, data):
        self.socket.sendall(to_bytes(data))

    def _receive(self):
        try:
            data = self.socket.recv(1 << 18)
        except (ConnectionError, ssl.SSLError):
            self.was_reset = True
            return False
        self._unread += data
        return bool(data)

    def at_end(self):
        """Waits for a byte or for the end of the connection, and says whether it was the end."""
        return not self._unread and not self._receive()

    def read_some(self, limit=1 << 18):
        """Empty at the end of the connection."""
        if self.at_end():
            return b""
        data = bytes(self._unread[:limit])
        del self._unread[:limit]
        return data

    def read_exactly(self, count):
        return join(self.pieces(count))

    def read_to_end(self):
        """Whatever comes until the connection is closed or reset."""
        return b"".join(iter(self.read_some, b""))

    def _line(self):
        while (end := self._unread.find(b"\n")) < 0:
            if not self._receive():
                raise Truncated(f"closed before the end of a line: {bytes(self._unread[:80])}")
        line = self.read_some(end + 1).decode("latin-1")
        if not line.endswith("\r\n"):
            raise ProtocolError(f"a bare LF ends {line!r}")
        return line[:-2]

    def _match(self, expression, line):
        if not (match := re.fullmatch(expression, line)):
            raise ProtocolError(f"malformed line: {line[:200]!r}")
        return match.groups()

    def _fields(self):
        return Headers([self._match(FIELD_LINE, line) for line in iter(self._line, "")])

    def read_start_and_fields(self, start_expression):
        return self._match(start_expression, self._line()), self._fields()

    def pieces(self, frame):
        """Yields a body as it arrives; `frame` is as framing() gives it."""
        if frame == CHUNKED:
            while size := int(self._match("([0-9a-fA-F]+)", self._line())[0], 16):
                yield from self.pieces(size)
                self._match("", self._line())
            self._fields()
        elif frame == UNTIL_CLOSE:
            yield from iter(self.read_some, b"")
            if self.was_reset:
                raise Truncated("reset")
        else:
            while frame > 0:
                if not (piece := self.read_some(frame)):
                    raise Truncated(f"closed with {frame} bytes to come")
                frame -= len(piece)
                yield piece

    def shut(self, how=socket.SHUT_RDWR):
        """Unlike close(), this also wakes a thread that waits on the socket."""
        with contextlib.suppress(OSError):
            socket.socket.shutdown(self.socket, how)

    def close(self):
        self.socket.close()

    def reset(self):
        reset(self.socket)


def reset(sock):
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    sock.close()


def join(pieces):
    """The whole of a body; if it is cut off, the error carries what came."""
    received = []
    try:
        for piece in pieces:
            received.append(piece)
    except Truncated as error:
        error.received = b"".join(received)
        raise
    return b"".join(received)
