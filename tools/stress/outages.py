"""Whether an exact target holds through trouble; docs/assurance.md has the method."""
import asyncio
import collections
import contextlib
import itertools
import random
import socket
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import cast

from bench import recipes
from bench.servers import BOTH_CORES, Failure, Server

from .messages import content_length, request

POLICIES = ["f-ttl", "priced"]
TROUBLES = ["none", "503s", "refusals", "hang", "crowd"]
CATALOGUE, ZIPF_EXPONENT = 1000, 0.8
CROWD_FACTOR = 5
TICKS = 20  # in a second

# Time goes in windows of this many seconds.
WINDOW = 10
BEFORE, DURING, AFTER = range(3, 5), range(5, 8), range(8, 11)
MOST_OFF_DURING, MOST_OFF_AT_LAST = 0.10, 0.05

GOOD = (b"HTTP/1.1 200 OK\r\nCache-Control: max-age=3600\r\nContent-Length: 1024\r\n\r\n"
        + bytes(1024))
BAD = b"HTTP/1.1 503 Service Unavailable\r\nContent-Length: 0\r\n\r\n"


class _Connection(asyncio.Protocol):
    """Of either side. It has one message under way at a time, and passes on its head."""

    def __init__(self, on_message: Callable[["_Connection", bytes], None]) -> None:
        self.on_message = on_message
        self._received = b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        self._received += data
        head, ended, body = self._received.partition(b"\r\n\r\n")
        if ended and len(body) >= content_length(head):
            self._received = b""
            self.on_message(self, head)


class _Origin:
    def __init__(self, port: socket.socket) -> None:
        """`port` is bound and never listens, so the number stays ours during refusals."""
        self._address = port.getsockname()
        self._trouble = ""
        self._connections: set[_Connection] = set()
        self._hanging: list[_Connection] = []

    def _accept(self) -> _Connection:
        connection = _Connection(self._answer)
        self._connections.add(connection)
        return connection

    def _answer(self, connection: _Connection, _: bytes) -> None:
        if self._trouble == "hang":
            self._hanging.append(connection)
        else:
            connection.transport.write(BAD if self._trouble == "503s" else GOOD)

    async def listen(self) -> None:
        self.listener = await asyncio.get_running_loop().create_server(
            self._accept, *self._address, reuse_port=True)

    def begin(self, trouble: str) -> None:
        self._trouble = trouble
        if trouble == "refusals":
            self.listener.close()
            for connection in self._connections:
                connection.transport.abort()

    async def recover(self) -> None:
        if self._trouble == "refusals":
            await self.listen()
        self._trouble = ""
        for connection in self._hanging:
            connection.transport.write(GOOD)


@dataclass
class _Case:
    policy: str
    trouble: str
    origin: _Origin
    server: Server
    hits: collections.Counter[int] = field(default_factory=collections.Counter)  # by window
    idle: list[_Connection] = field(default_factory=list)
    unanswered: int = 0

    async def ask(self, target: str, window: int) -> None:
        def note(connection: _Connection, head: bytes) -> None:
            self.hits[window] += b"ttlproxy; hit" in head
            self.unanswered -= 1
            self.idle.append(connection)

        while self.idle and self.idle[-1].transport.is_closing():
            self.idle.pop()
        connection = self.idle.pop() if self.idle else _Connection(note)
        if not hasattr(connection, "transport"):
            await asyncio.get_running_loop().create_connection(
                lambda: connection, "127.0.0.1", self.server.port)
        connection.on_message = note
        connection.transport.write(request(target))
        self.unanswered += 1


def _start(stack: contextlib.ExitStack, policy: str, trouble: str) -> _Case:
    port = stack.enter_context(socket.socket())
    port.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
    port.bind(("127.0.0.1", 0))
    server = Server("ttlproxy", port.getsockname()[1], 64, workers=2, cores=BOTH_CORES,
                    extra=f"[type default]\npolicy = {policy}\ntarget_ohr = 70%\n")
    return _Case(policy, trouble, _Origin(port),
                 stack.enter_context(server.running(recipes.ttlproxy)))


async def _play(cases: list[_Case], each_tick: int) -> None:
    """Every case gets the same requests, whether or not earlier ones have been answered."""
    loop, draws = asyncio.get_running_loop(), random.Random(1)
    weights = list(itertools.accumulate((i + 1) ** -ZIPF_EXPONENT for i in range(CATALOGUE)))
    for case in cases:
        await case.origin.listen()
    start = loop.time()
    for tick in range(AFTER.stop * WINDOW * TICKS):
        await asyncio.sleep(start + tick / TICKS - loop.time())
        window, within = divmod(tick, WINDOW * TICKS)
        numbers = draws.choices(range(CATALOGUE), cum_weights=weights, k=each_tick)
        for case in cases:
            if (window, within) == (DURING.start, 0):
                case.origin.begin(case.trouble)
            elif (window, within) == (AFTER.start, 0):
                await case.origin.recover()
            for number in numbers:
                await case.ask(f"/{number}", window)
                for _ in range(CROWD_FACTOR * (case.trouble == "crowd" and window in DURING)):
                    await case.ask("/crowd", -1)
    await asyncio.sleep(1)
    if any(case.unanswered for case in cases):
        raise Failure("some requests were never answered")


def _judge(case: _Case, in_window: int) -> list[str]:
    ratios = [case.hits[window] / in_window for window in range(AFTER.stop)]
    before = sum(ratios[window] for window in BEFORE) / len(BEFORE)
    during, after = (", ".join(f"{100 * ratios[window]:.1f}" for window in windows)
                     for windows in (DURING, AFTER))
    print(f"| {case.policy} | {case.trouble} | {100 * before:.1f} | {during} | {after} |")
    limits = {window: MOST_OFF_DURING for window in DURING} | {AFTER[-1]: MOST_OFF_AT_LAST}
    return [f"{case.policy}, {case.trouble}: hits are {ratios[window]:.1%} from "
            f"{(window - DURING.start) * WINDOW} s after it began, and were {before:.1%}"
            for window, limit in limits.items() if abs(ratios[window] - before) > limit]


def run(rate: int) -> list[str]:
    """Prints a table, and returns the faults."""
    each_tick = max(rate // TICKS, 1)
    with contextlib.ExitStack() as stack:
        cases = [_start(stack, policy, trouble) for policy in POLICIES for trouble in TROUBLES]
        asyncio.run(_play(cases, each_tick))
    print("| policy | trouble | before | during | after |\n| --- | --- | --: | --- | --- |")
    return [fault for case in cases for fault in _judge(case, each_tick * TICKS * WINDOW)]
