"""What 1,000 providers with three types each cost, beside one provider."""
import contextlib
import functools
import json
import time
from collections.abc import Iterator

from . import loads, recipes
from .bench import Bench, note, print_heading, print_row
from .servers import Failure, Server, fetch

MANY = 1000
OBJECTS = 10 * MANY * 3  # ten for each controller
PREFIX = "/small/providers/"
TYPES = """
    [type default]
    per_origin = yes
    min_ohr = 80%
    [type images]
    paths = *0 *1 *2
    inherit = default
    [type video]
    paths = *3 *4 *5
    inherit = default
    min_bhr = 60%
"""
IDLE_SECONDS = 5


@contextlib.contextmanager
def start(bench: Bench, count: int, workers: int = 1) -> Iterator[Server]:
    """The recipe's own origin is the first provider."""
    origins = "hosts = bench0000\n" + "".join(
        f"[origin p{i}]\nhosts = bench{i:04}\nurl = http://127.0.0.1:{bench.origin.port}\n"
        for i in range(1, count))
    server = Server(f"{count} providers", bench.origin.port, workers=workers, extra=origins + TYPES)
    with server.running(recipes.ttlproxy):
        yield server


def ask(server: Server, count: int, objects: int, *flags: object) -> loads.Result:
    return loads.objects(server, PREFIX, objects, "-b", "-h", count, *flags)


def idle_footprints(bench: Bench, count: int, workers: int) -> tuple[int, int]:
    """Before any request; and after three for each of ten objects of each provider, of which one
    provider has as many in all."""
    with start(bench, count, workers) as server:
        time.sleep(2.5)  # past a tick of the timeline
        unused = server.footprint()
        for _ in range(3):
            ask(server, count, 10 * MANY)
        time.sleep(2.5)
        return unused, server.footprint()


def memory(bench: Bench) -> None:
    print_heading("resident bytes for an idle controller", "never used", "after ten requests")
    for workers in 1, 8:
        one, many = (idle_footprints(bench, count, workers) for count in (1, MANY))
        print_row([f"workers = {workers}", *((b - a) / (3 * MANY - 3) for a, b in zip(one, many))])


def milliseconds(server: Server, method: str, target: str) -> str:
    def once() -> float:
        began = time.monotonic()
        fetch(server.admin_port, target, method)
        return time.monotonic() - began

    return f"{1e3 * min(once() for _ in range(3)):.1f}"


def idle_cpu(servers: list[Server]) -> list[str]:
    time.sleep(IDLE_SECONDS)  # reservations end
    before = [server.cpu_seconds() for server in servers]
    time.sleep(IDLE_SECONDS)
    return [f"{100 * (server.cpu_seconds() - then) / IDLE_SECONDS:.1f}"
            for server, then in zip(servers, before)]


def time_taken(bench: Bench) -> None:
    with start(bench, 1) as one, start(bench, MANY) as many:
        runs = [(one, 1), (many, MANY)]
        note("Filling, and letting the controllers learn")
        for server, count in runs:
            ask(server, count, OBJECTS)
            ask(server, count, OBJECTS, "-u", "-s", 10 * bench.seconds)
        rates = bench.per_cpu_second([(server, functools.partial(random_hits, count, bench.seconds))
                                      for server, count in runs])
        types = json.loads(fetch(many.admin_port, "/stats"))["types"]
        if sum(each["hits"] > 0 for each in types.values()) != 3 * MANY:
            raise Failure("the hits did not reach every controller")
        print_heading("", "one provider", f"{MANY:,} providers", "ratio")
        print_row(["µs of CPU for a hit", *(f"{1e6 / rate:.2f}" for rate in rates),
                   f"{rates[0] / rates[1]:.2f}"])
        print_row(["% of a core when idle", *idle_cpu([one, many]), ""])
        for method, target in ("GET", "/stats"), ("GET", "/metrics"), ("POST", "/reload"):
            times = (milliseconds(server, method, target) for server in (one, many))
            print_row([f"ms for {target}", *times, ""])


def random_hits(count: int, seconds: int, server: Server) -> loads.Result:
    return ask(server, count, OBJECTS, "-u", "-s", seconds)


def providers(bench: Bench) -> None:
    time_taken(bench)
    memory(bench)
