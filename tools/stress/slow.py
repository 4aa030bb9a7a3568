"""Slow senders and slow readers. Each that the daemon cuts off is replaced at once."""
import select
import socket
import time
from dataclasses import dataclass

from . import harness
from .messages import request
from .counters import Counters

ROUND = 8  # seconds in which each client gets one turn
TICK = 0.05


@dataclass(frozen=True)
class Habit:
    opening: bytes
    sends: int = 0  # bytes at each turn
    reads: int = 0


# A client keeps min_transfer_rate with 1,024 bytes a turn.
DOWNLOAD = request("/size/1000000")
UPLOAD = request("/size/1", "Content-Length: 1000000\r\n", "PUT")
HABITS = [
    *[Habit(request("/size/1")[:-2] + b"Slow: ", sends=1)] * 2,
    Habit(UPLOAD, sends=1),
    Habit(UPLOAD, sends=2048),
    *[Habit(DOWNLOAD, reads=1)] * 3,
    *[Habit(DOWNLOAD, reads=4096)] * 3,
]


@dataclass
class _Client:
    habit: Habit
    sock: socket.socket
    attached: bool = False


class Crowd:
    def __init__(self, port: int, count: int) -> None:
        self.counters = Counters("attached", "replaced")
        self._port, self._count = port, count
        self._clients: list[_Client] = []
        self._by_descriptor: dict[int, _Client] = {}

    def _watch(self, client: _Client) -> None:
        self._by_descriptor[client.sock.fileno()] = client
        self._poller.register(client.sock, select.EPOLLOUT)

    def _replace(self, client: _Client) -> None:
        del self._by_descriptor[client.sock.fileno()]
        client.sock.close()
        self.counters.add("attached", -client.attached)
        self.counters.add("replaced")
        client.sock, client.attached = harness.begin_connection(self._port, narrow=True), False
        self._watch(client)

    def _on_event(self, client: _Client, events: int) -> None:
        if events != select.EPOLLOUT:
            self._replace(client)
            return
        self._poller.modify(client.sock, select.EPOLLRDHUP)
        client.attached = True
        self.counters.add("attached")
        self._act(client, client.habit.opening, 0)

    def _act(self, client: _Client, to_send: bytes, to_read: int) -> None:
        try:
            if to_send:
                client.sock.send(to_send)
            else:
                client.sock.recv(to_read)
        except OSError:
            pass  # the poller tells of a connection that has ended

    def _give_turn(self, number: int) -> None:
        if number == len(self._clients):
            sock = harness.begin_connection(self._port, narrow=True)
            self._clients.append(_Client(HABITS[number % len(HABITS)], sock))
            self._watch(self._clients[number])
        elif (client := self._clients[number]).attached:
            self._act(client, b"x" * client.habit.sends, client.habit.reads)

    def run(self) -> None:
        """They arrive during the first round, and stay for ever."""
        self._poller = select.epoll()
        start, turns = time.monotonic(), 0
        while True:
            while turns < (time.monotonic() - start) / ROUND * self._count:
                self._give_turn(turns % self._count)
                turns += 1
            for descriptor, events in self._poller.poll(0):
                self._on_event(self._by_descriptor[descriptor], events)
            time.sleep(TICK)
