"""The memory that an object and an idle connection take."""
import contextlib
import resource
import socket
import time

from . import loads
from .bench import Bench, print_heading, print_row
from .recipes import SIZES
from .servers import Failure, Server

OBJECTS = 40_000
CONNECTIONS = 10_000
PREFIX = "/small/memory/"


def object_bytes(server: Server) -> float:
    loads.objects(server, f"{PREFIX}first/", 5000)  # buffers and threads come into being
    before = server.footprint()
    loads.objects(server, PREFIX, OBJECTS)
    return (server.footprint() - before) / OBJECTS


def object_bytes_when_full(bench: Bench, name: str) -> float:
    """For a cache that takes all its memory at the start: how many objects fit is found by
    bisection, since a scan is all hits only if every object is still there."""
    mebibytes = 8
    fitting, too_many = 0, (mebibytes << 20) // SIZES["small"]
    with bench.start(name, mebibytes=mebibytes) as (server,):
        while too_many - fitting > 16:
            count = (fitting + too_many) // 2
            loads.objects(server, f"{PREFIX}{count}/", count)
            before = bench.fetches()
            loads.objects(server, f"{PREFIX}{count}/", count)
            if bench.fetches() - before < count / 10:
                fitting = count
            else:
                too_many = count
    return (mebibytes << 20) / fitting


def idle_connection_bytes(server: Server) -> float:
    """Each has had one hit. HAProxy reserves two descriptors for each, and so may get fewer."""
    _, limit = resource.getrlimit(resource.RLIMIT_NOFILE)
    count = min(CONNECTIONS, int(limit * (0.45 if server.name == "haproxy" else 0.9)))
    before = server.footprint()
    with contextlib.ExitStack() as stack:
        for _ in range(count):
            client = stack.enter_context(socket.create_connection(("127.0.0.1", server.port), 30))
            client.sendall(f"GET {PREFIX}0000000 HTTP/1.1\r\nHost: bench\r\n\r\n".encode())
            response = b""
            while not response.endswith(b"x" * SIZES["small"]):
                if not (more := client.recv(4096)):
                    raise Failure(f"{server.name} closed a connection")
                response += more
        time.sleep(0.5)  # Varnish's threads stay with a connection for a moment
        after = server.footprint()
    return (after - before) / count


def memory(bench: Bench) -> None:
    print_heading("bytes", "an object, beyond its 1 KiB body", "an idle connection")
    for name in bench.names:
        with bench.start(name) as (server,):
            loads.objects(server, PREFIX, 1)
            idle = idle_connection_bytes(server)
        if name == "haproxy":
            each = object_bytes_when_full(bench, name)
        else:
            with bench.start(name) as (server,):
                each = object_bytes(server)
        print_row([name, each - SIZES["small"], idle])
