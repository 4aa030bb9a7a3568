"""What other ways of sending could gain, in a server that does nothing else (floor.c)."""
import contextlib
import functools

from . import loads
from .bench import Bench, print_heading, print_row
from .recipes import SIZES
from .servers import Server

WAYS = ["send", "io_uring", "zerocopy", "sendfile", "vmsplice"]
WAYS_BY_SIZE = {SIZES["small"]: WAYS[:2],
                SIZES["medium"]: ["send", *WAYS[2:]],
                SIZES["large"]: ["send", *WAYS[2:]]}


def floor(size: int, server: Server) -> list[object]:
    return ["bench-floor", server.port, size, server.name]


def sending(bench: Bench) -> None:
    def load(server: Server) -> loads.Result:
        return loads.wrk(f"http://127.0.0.1:{server.port}/", bench.seconds)

    print_heading("body", "send, per CPU-second", *WAYS[1:])
    for size, ways in WAYS_BY_SIZE.items():
        with contextlib.ExitStack() as stack:
            servers = [stack.enter_context(Server(way).running(functools.partial(floor, size)))
                       for way in ways]
            rates = dict(zip(ways, bench.per_cpu_second([(server, load) for server in servers])))
        print_row([f"{size >> 10:,} KiB", rates["send"],
                   *(f"{rates[way] / rates['send']:.2f}" if way in ways else None
                     for way in WAYS[1:])])
