"""An origin that does as each path, /KIND/NUMBER/..., says.

`size` has that many bytes, `tags` that many tags, `vary` varies, and `silent` is never answered.
"""
import asyncio
import functools
import socket
from typing import cast

from .messages import content_length


@functools.cache
def _response(kind: bytes, number: int) -> bytes:
    body = bytes(number if kind == b"size" else 1024)
    extra = b"Vary: X-Variant\r\n" if kind == b"vary" else b""
    if kind == b"tags":
        extra = b"Surrogate-Key: %s\r\n" % b" ".join(b"tag%d" % i for i in range(number))
    return (b"HTTP/1.1 200 OK\r\nCache-Control: max-age=3600\r\nContent-Length: %d\r\n%s\r\n%s"
            % (len(body), extra, body))


class _Connection(asyncio.Protocol):
    """The daemon sends no request before the last one is answered."""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._head = b""
        self._body_left: int | None = None

    def data_received(self, data: bytes) -> None:
        if self._body_left is None:
            self._head, ended, data = (self._head + data).partition(b"\r\n\r\n")
            if not ended:
                return
            self._body_left = content_length(self._head)
        self._body_left -= len(data)
        if self._body_left == 0:
            _, kind, number, *_ = self._head.split(b" ", 2)[1].split(b"/")
            self._head, self._body_left = b"", None
            if kind != b"silent":
                self._transport.write(_response(kind, int(number)))


def serve(listener: socket.socket) -> None:
    loop = asyncio.new_event_loop()
    loop.run_until_complete(loop.create_server(_Connection, sock=listener, backlog=4096))
    loop.run_forever()
