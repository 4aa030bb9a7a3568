"""The latency of hits at a steady rate, also while the cache is busy with itself."""
import json
import signal
import statistics
import threading
import time
from collections.abc import Callable

from . import loads
from .bench import Bench, note, print_heading, print_row
from .servers import Failure, Server, fetch, wait_until

HOT, HOT_COUNT = "/small/hot/", 1000
DOOMED, DOOMED_COUNT = "/small/doomed/", 150_000
NEW_SHARE = 0.05
TTL = 15
TYPES = f"[type doomed]\npaths = {DOOMED}*\npolicy = fixed\nttl = {TTL}s\n"


def steady(bench: Bench, server: Server, rate: float, *flags: object) -> loads.Result:
    return loads.objects(server, HOT, HOT_COUNT, "-zb", "-s", bench.seconds, "-r", rate, *flags)


def report(title: str, results: list[loads.Result]) -> None:
    print_row([title, statistics.median(result.median_us for result in results),
               statistics.median(result.p99_us for result in results)])


def doomed_count(server: Server) -> int:
    return int(json.loads(fetch(server.admin_port, "/stats"))["types"]["doomed"]["objects"])


def expire_all(server: Server) -> Callable[[], object]:
    """It sleeps through every deadline, and so wakes to find them all past."""
    server.signal(signal.SIGSTOP)
    time.sleep(TTL)
    return lambda: server.signal(signal.SIGCONT)


def purge_all(server: Server) -> Callable[[], object]:
    return lambda: fetch(server.admin_port, "/purge?type=doomed", "POST")


def through(bench: Bench, server: Server, rate: float, title: str,
            prepare: Callable[[Server], Callable[[], object]]) -> loads.Result:
    note(f"Preparing the {title}")
    loads.objects(server, DOOMED, DOOMED_COUNT)
    count = doomed_count(server)
    trigger = threading.Thread(target=prepare(server))
    trigger.start()
    result = steady(bench, server, rate)
    trigger.join()
    if count < DOOMED_COUNT * 0.8:
        raise Failure(f"only {count} objects were left for the {title}")
    wait_until(lambda: doomed_count(server) == 0, f"the {title} to end")
    return result


def latency(bench: Bench) -> None:
    with bench.start(*bench.names, extra=TYPES) as servers:
        for server in servers:
            loads.objects(server, HOT, HOT_COUNT, "-b")
        flat_out = [steady(bench, server, 0) for server in servers[1:] or servers]
        rate = round(max(result.responses / result.seconds for result in flat_out) / 2, -3)
        print_heading(f"µs at {rate:,.0f} requests a second", "median", "99th percentile")
        for title, share in [("", 0), (f", with {NEW_SHARE:.0%} new objects", NEW_SHARE)]:
            rounds = [[steady(bench, server, rate, "-f", share) for server in servers]
                      for _ in range(bench.rounds)]
            for server, results in zip(servers, zip(*rounds)):
                report(server.name + title, list(results))
        for title, prepare in [("purge", purge_all), ("expiry", expire_all)]:
            report(f"ttlproxy, through the {title} of {DOOMED_COUNT:,} objects",
                   [through(bench, servers[0], rate, title, prepare) for _ in range(bench.rounds)])
