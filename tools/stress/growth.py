"""Time and memory under each limit, at one size and at ten times that."""
import contextlib
import http.client
import socket
import subprocess
import time
from collections.abc import Callable

from bench.servers import Failure, Server, fetch, wait_until

from . import harness
from .messages import request

REPEATS = 300
ROUNDS = 2  # the cheaper counts: a virtual machine pays dearly for pages not used lately
MOST_GROWTH = 20  # growth in proportion gives 10, and by the square 100
MEMORY_NOISE = 1 << 20

# What it leaves on the stack stays open while memory is measured.
Load = Callable[[Server, int, contextlib.ExitStack], None]


def repeated(make: Callable[[int, int], bytes], repeats: int = REPEATS) -> Load:
    """Sends make(size, number) for each number, on one connection."""
    def load(server: Server, size: int, stack: contextlib.ExitStack) -> None:
        sock = stack.enter_context(socket.create_connection(("127.0.0.1", server.port), 30))
        for number in range(repeats):
            sock.sendall(make(size, number))
            response = http.client.HTTPResponse(sock)
            response.begin()
            response.read()
            if response.status not in (200, 206):
                raise Failure(f"a request within the limits got {response.status}")
    return load


def held(message: bytes, active: bool = True) -> Load:
    """Sends `message` on each of `size` connections, and leaves them open."""
    def load(server: Server, size: int, stack: contextlib.ExitStack) -> None:
        for _ in range(size):
            sock = stack.enter_context(harness.client_socket(narrow=True))
            sock.connect(("127.0.0.1", server.port))
            sock.sendall(message)

        def arrived() -> bool:
            stats = harness.stats(server)
            return bool((stats["active_requests"] if active else stats["total"]["hits"]) >= size)
        wait_until(arrived, f"{size} requests")
    return load


def tags(server: Server, size: int, stack: contextlib.ExitStack) -> None:
    repeated(lambda count, number: request(f"/tags/{count}/{number}"))(server, size, stack)
    fetch(server.admin_port, "/purge?tag=absent", "POST")


def streams(server: Server, size: int, stack: contextlib.ExitStack) -> None:
    report = subprocess.run(["h2load", "-n", str(size * REPEATS), "-m", str(size),
                             f"https://127.0.0.1:{server.tls_port}/size/1024"],
                            capture_output=True, text=True, check=True).stdout
    if f"{size * REPEATS} 2xx" not in report:
        raise Failure(f"some streams failed:\n{report}")


def ranges(count: int, _: int) -> bytes:
    parts = ",".join(f"{2000 * i}-{2000 * i + 99}" for i in range(count))
    return request("/size/100000", f"Range: bytes={parts}\r\n")


CASES: list[tuple[str, int, Load]] = [
    ("bytes in a target", 1_500, repeated(lambda n, i: request(f"/size/1/{i}/{'x' * n}"))),
    ("bytes in a head", 6_000,
     repeated(lambda n, i: request(f"/size/1/{i}", f"Cookie: {'a=b; ' * (n // 5)}\r\n"))),
    ("fields", 24, repeated(lambda n, i: request(
        f"/size/1/{i}", "".join(f"X-Field-{j}: value\r\n" for j in range(n))))),
    ("bytes in a request body", 1_000_000, repeated(
        lambda n, i: request("/size/1", f"Content-Length: {n}\r\n", "PUT") + bytes(n), 10)),
    ("ranges", 3, repeated(ranges)),
    ("variants", 6, repeated(lambda n, i: request("/vary/0", f"X-Variant: {i % n}\r\n"), 3000)),
    ("tags, stored and searched", 400, tags),
    ("streams", 12, streams),
    ("idle connections from one address", 1_000, held(request("/size/1"), active=False)),
    ("waiters on one fetch", 1_000, held(request("/silent/0"))),
    ("slow senders", 400, held(request("/size/1", "Content-Length: 1000\r\n", "PUT") + b"x")),
    ("slow readers", 500, held(request("/size/1000000"))),
]


def measure(load: Load, size: int) -> tuple[float, int]:
    """The daemon's CPU seconds, to the end of its clearing up, and the resident bytes it gained."""
    with harness.daemon(256) as server:
        with contextlib.ExitStack() as stack:  # what the held connections ask for is stored first
            for body in (1, 1_000_000):
                repeated(lambda n, _: request(f"/size/{n}"), 1)(server, body, stack)
        cpu, resident = harness.cpu_seconds(server), harness.resident_bytes(server)
        with contextlib.ExitStack() as stack:
            load(server, size, stack)
            time.sleep(0.1)
            resident = harness.resident_bytes(server) - resident
        wait_until(lambda: harness.stats(server)["connections"]["open"] == 0,
                   "the clients to leave")
        return harness.cpu_seconds(server) - cpu, max(resident, 0)


def run() -> list[str]:
    faults = []
    print("| of | size | CPU, ms | memory, MiB |\n| --- | --: | --: | --: |")
    for name, size, load in CASES:
        (cpu, memory), (more_cpu, more_memory) = (
            min(measure(load, count) for _ in range(ROUNDS)) for count in (size, 10 * size))
        print(f"| {name} | {size:,} → {10 * size:,} | {cpu * 1e3:.0f} → {more_cpu * 1e3:.0f} | "
              f"{memory / 2**20:.1f} → {more_memory / 2**20:.1f} |", flush=True)
        if more_cpu > MOST_GROWTH * cpu or more_memory > MOST_GROWTH * memory + MEMORY_NOISE:
            faults.append(f"the cost of {name} grows out of proportion")
    return faults
