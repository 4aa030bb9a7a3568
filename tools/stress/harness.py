"""The daemon before its origin, what can be measured of it, and clients' sockets."""
import contextlib
import json
import multiprocessing
import os
import random
import socket
import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from bench import recipes
from bench.servers import BOTH_CORES, Failure, Server, fetch

from . import origin

IP_BIND_ADDRESS_NO_PORT = 24
RESET_ON_CLOSE = struct.pack("ii", 1, 0)


@contextlib.contextmanager
def in_background(function: Callable[..., object], *arguments: object) -> Iterator[None]:
    process = multiprocessing.get_context("fork").Process(target=function, args=arguments)
    process.start()
    try:
        yield
        if process.exitcode:
            raise Failure(f"{function.__qualname__} ended early")
    finally:
        process.kill()
        process.join()


@contextlib.contextmanager
def daemon(mebibytes: int) -> Iterator[Server]:
    """With one worker, and every limit at its default."""
    with socket.create_server(("127.0.0.1", 0), backlog=4096) as listener:
        server = Server("ttlproxy", listener.getsockname()[1], mebibytes, cores=BOTH_CORES)
        with in_background(origin.serve, listener), server.running(recipes.ttlproxy):
            yield server


def stats(server: Server) -> Any:
    return json.loads(fetch(server.admin_port, "/stats"))


def cpu_seconds(server: Server) -> float:
    """To the nanosecond, where Server.cpu_seconds() counts ticks."""
    if server.process.poll() is not None:
        raise Failure(f"the daemon has died:\n{(server.directory / 'log').read_text()[-2000:]}")
    tasks = Path(f"/proc/{server.process.pid}/task").glob("*/schedstat")
    return sum(int(task.read_text().split()[0]) for task in tasks) / 1e9


def resident_bytes(server: Server) -> int:
    pages = Path(f"/proc/{server.process.pid}/statm").read_text().split()[1]
    return int(pages) * os.sysconf("SC_PAGE_SIZE")


def descriptors(server: Server) -> int:
    return len(os.listdir(f"/proc/{server.process.pid}/fd"))


def client_socket(narrow: bool = False) -> socket.socket:
    """Closing it frees its port at once. A narrow one has a slow link's window and segments."""
    sock = socket.socket()
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, RESET_ON_CLOSE)
    if narrow:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, 536)
    return sock


def begin_connection(port: int, narrow: bool = False) -> socket.socket:
    """Does not block. It comes from one of many loopback addresses, or ports would run short."""
    sock = client_socket(narrow)
    sock.setblocking(False)
    sock.setsockopt(socket.IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, 1)
    sock.bind((f"127.0.0.{2 + random.getrandbits(7)}", 0))
    sock.connect_ex(("127.0.0.1", port))
    return sock
