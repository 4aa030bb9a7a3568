"""Clients that read as fast as they can. One request in four is for an object never seen before."""
import math
import random
import select
import socket
import time
from collections import deque
from dataclasses import dataclass, field

from . import harness
from .messages import request
from .counters import Counters

SIZES = [500, 4000, 30_000]
TICK = 0.01  # work is done in batches, to leave the CPU to others


@dataclass
class _Connection:
    sock: socket.socket
    calls: deque[tuple[float, int]] = field(default_factory=deque)  # when begun, and the size due
    unsent: list[bytes] = field(default_factory=list)
    head: bytes = b""  # as far as it has come
    body_left: int = 0


class Traffic:
    """Requests go to `connections` places in turn, pipelined if need be. A client that has waited
    for `patience` seconds hangs up, and the next request for its place connects anew.

    Each request that is `begun` ends as `served`, `failed` or `abandoned`. It is `sent` once it has
    been written to an established connection."""

    def __init__(self, port: int, connections: int, patience: float, keep_alive: bool = True):
        self.counters = Counters("begun", "sent", "served", "failed", "abandoned", "seconds waited")
        self._port, self._patience, self._keep_alive = port, patience, keep_alive
        self._places: list[_Connection | None] = [None] * connections
        self._place_of: dict[int, int] = {}
        self._room = bytearray(1 << 18)

    def _begin(self, place: int) -> None:
        if not (connection := self._places[place]):
            connection = self._places[place] = _Connection(harness.begin_connection(self._port))
            self._place_of[connection.sock.fileno()] = place
            self._poller.register(connection.sock,
                                  select.EPOLLIN | select.EPOLLOUT | select.EPOLLET)
        size = random.choice(SIZES)
        name = random.getrandbits(60 if random.random() < 0.25 else 6)
        connection.calls.append((time.monotonic(), size))
        connection.unsent.append(request(f"/size/{size}/{name}"))
        self.counters.add("begun")
        self._advance(place, select.EPOLLOUT)

    def _hang_up(self, place: int, outcome: str) -> None:
        if connection := self._places[place]:
            self.counters.add(outcome, len(connection.calls))
            connection.sock.close()
            self._places[place] = None

    def _take(self, connection: _Connection, count: int) -> None:
        at = 0
        while at < count:
            if connection.body_left == 0:
                seen = connection.head + self._room[at:min(at + 1024, count)]
                head, ended, rest = seen.partition(b"\r\n\r\n")
                at += len(seen) - len(connection.head) - len(rest)
                connection.head = b"" if ended else head
                if not ended:
                    continue
                if not head.startswith(b"HTTP/1.1 200 ") or not connection.calls:
                    raise ConnectionError
                connection.body_left = connection.calls[0][1]
            taken = min(connection.body_left, count - at)
            at += taken
            connection.body_left -= taken
            if connection.body_left == 0:
                self.counters.add("served")
                waited = time.monotonic() - connection.calls.popleft()[0]
                self.counters.add("seconds waited", waited)

    def _transfer(self, connection: _Connection, events: int) -> None:
        while connection.unsent:
            connection.sock.sendall(connection.unsent[0])
            del connection.unsent[0]
            self.counters.add("sent")
        count = len(self._room)
        while events != select.EPOLLOUT and count == len(self._room):
            if (count := connection.sock.recv_into(self._room)) == 0:
                raise ConnectionError
            self._take(connection, count)

    def _advance(self, place: int, events: int) -> None:
        if not (connection := self._places[place]):
            return
        try:
            self._transfer(connection, events)
        except BlockingIOError:
            return
        except OSError:
            self._hang_up(place, "failed")
        if not connection.calls and not self._keep_alive:
            self._hang_up(place, "served")

    def _tick(self) -> None:
        time.sleep(TICK)
        for descriptor, events in self._poller.poll(0, len(self._places)):
            self._advance(self._place_of[descriptor], events)

    def _has_waited_too_long(self, place: int) -> bool:
        connection = self._places[place]
        return bool(connection and connection.calls
                    and time.monotonic() - connection.calls[0][0] > self._patience)

    def offer(self, rate: float) -> None:
        """For ever, whether or not earlier requests have been answered."""
        self._poller = select.epoll()
        start, begun = time.monotonic(), 0
        while True:
            due = math.ceil((time.monotonic() - start) * rate) - begun
            for _ in range(min(due, math.ceil(rate / 10))):
                place = begun % len(self._places)
                if self._has_waited_too_long(place):
                    self._hang_up(place, "abandoned")
                self._begin(place)
                begun += 1
            self._tick()

    def saturate(self) -> None:
        """For ever, with one request under way on each connection."""
        self._poller = select.epoll()
        while True:
            for place, connection in enumerate(self._places):
                if not connection or not connection.calls:
                    self._begin(place)
            self._tick()
