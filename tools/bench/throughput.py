"""Requests for each second of the server's CPU time."""
import functools
import itertools
from dataclasses import dataclass

from . import loads
from .bench import Bench, Load, note, print_heading, print_row
from .recipes import SIZES, WITHOUT_TLS, ttlproxy
from .servers import BOTH_CORES, Failure, Server, fetch


@dataclass(frozen=True)
class Case:
    title: str
    target: str
    size: int = SIZES["small"]
    protocol: str = "http"
    hits: bool = True


CASES = {
    "hit-1k": Case("hit, 1 KiB", "/small/one"),
    "hit-64k": Case("hit, 64 KiB", "/medium", SIZES["medium"]),
    "hit-1m": Case("hit, 1 MiB", "/large", SIZES["large"]),
    "tls-1k": Case("hit over TLS, 1 KiB", "/small/one", protocol="https"),
    "h2-1k": Case("hit over HTTP/2, 1 KiB", "/small/one", protocol="h2"),
    "pass-1k": Case("uncacheable, 1 KiB", "/private/one", hits=False),
    "miss-1k": Case("miss and store, 1 KiB", "/small/", hits=False),
}

FEW_OBJECTS = 1000
# A policy at work, which its floor stops from letting any object go: every request is a hit.
STEERED = "[type default]\npolicy = {}\ntarget_ohr = 90%\nmin_ttl = 1h\n"

_runs = itertools.count()


def load_case(case: Case, seconds: int, server: Server) -> loads.Result:
    if case.target.endswith("/"):
        return loads.objects(server, f"{case.target}{next(_runs)}/", 10 ** 9, "-s", seconds)
    if case.protocol == "http":
        return loads.wrk(f"http://127.0.0.1:{server.port}{case.target}", seconds)
    url = f"https://127.0.0.1:{server.tls_port}{case.target}"
    return loads.h2load(url, seconds) if case.protocol == "h2" else loads.wrk(url, seconds)


def warm_up(case: Case, server: Server) -> None:
    secure = case.protocol != "http"
    for _ in ("miss", "hit"):
        body = fetch(server.tls_port if secure else server.port, case.target, secure=secure)
        if body != b"x" * case.size:
            raise Failure(f"{server.name} gave a wrong body for {case.target}")
    load_case(case, 1, server)


def compare(bench: Bench, cases: list[Case]) -> None:
    print_heading("requests per CPU-second", *bench.names, "to the best peer")
    with bench.start(*bench.names) as servers:
        for case in cases:
            able = [s for s in servers if case.protocol == "http" or s.name not in WITHOUT_TLS]
            for server in able:
                warm_up(case, server)
            load = functools.partial(load_case, case, bench.seconds)
            ours, *theirs = rates = bench.per_cpu_second([(s, load) for s in able], case.hits)
            by_name = {server.name: rate for server, rate in zip(able, rates)}
            print_row([case.title, *map(by_name.get, bench.names),
                       f"{ours / max(theirs):.2f}" if theirs else None])


def browsing(bench: Bench, count: int) -> Load:
    return lambda server: loads.objects(server, "/small/zipf/", count, "-zb", "-s", bench.seconds)


def zipf(bench: Bench) -> None:
    """Only HAProxy is filled beside ours: the others would take many minutes."""
    print_heading("µs of CPU for a hit", f"{FEW_OBJECTS:,} objects", f"{bench.objects:,} objects",
                  "ratio")

    def measure(title: str, server: Server, counts: list[int]) -> None:
        rates = bench.per_cpu_second([(server, browsing(bench, count)) for count in counts])
        costs = [f"{1e6 / rate:.1f}" for rate in rates]
        print_row([title, *costs, *([f"{rates[0] / rates[1]:.2f}"] if rates[1:] else ["", ""])])

    for name in bench.names:
        counts = [FEW_OBJECTS, bench.objects][:2 if name in ("ttlproxy", "haproxy") else 1]
        note(f"Filling {name} with {counts[-1]:,} objects")
        with bench.start(name, mebibytes=64 + counts[-1] // 400 if counts[1:] else 1024,
                         extra=STEERED.format("f-ttl")) as (server,):
            loads.objects(server, "/small/zipf/", counts[-1], "-b")
            if name != "ttlproxy":
                measure(name, server, counts)
                continue
            measure("ttlproxy, f-ttl", server, counts)
            server.extra = STEERED.format("priced")
            ttlproxy(server)
            fetch(server.admin_port, "/reload", "POST")
            measure("ttlproxy, priced", server, counts)


def threads(bench: Bench) -> None:
    print_heading("µs of CPU for a hit", "one worker", "two workers", "ratio")
    with (bench.start("ttlproxy", cores=BOTH_CORES) as (one,),
          bench.start("ttlproxy", cores=BOTH_CORES, workers=2) as (two,)):
        for title, count in [("one object", 1), (f"{FEW_OBJECTS:,} objects", FEW_OBJECTS)]:
            for server in (one, two):
                loads.objects(server, "/small/zipf/", count, "-b")
            rates = bench.per_cpu_second([(s, browsing(bench, count)) for s in (one, two)])
            print_row([title, *(f"{1e6 / r:.1f}" for r in rates), f"{rates[0] / rates[1]:.2f}"])
