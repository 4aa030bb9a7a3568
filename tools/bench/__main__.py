import argparse
import resource
import signal
import sys
from pathlib import Path

from . import recipes
from .bench import Bench
from .disk import disk_hits, disk_restart, disk_writes
from .latency import latency
from .memory import memory
from .providers import providers
from .rules import rules
from .sending import sending
from .servers import CLIENT_CORE, SERVER_CORE, Failure, Server
from .throughput import CASES, FEW_OBJECTS, compare, threads, zipf

PARTS = {"zipf": zipf, "latency": latency, "memory": memory, "threads": threads}
ON_REQUEST = {"sending": sending, "disk-hits": disk_hits, "disk-writes": disk_writes,
              "disk-restart": disk_restart, "providers": providers, "rules": rules}
PEERS = [name for name in recipes.RECIPES if name != "ttlproxy"]


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="tools/bench/run")
    parser.add_argument("parts", nargs="*", default=[*CASES, *PARTS], metavar="PART")
    parser.add_argument("--seconds", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--objects", type=int, default=1_000_000)
    parser.add_argument("--against", type=Path)
    parser.add_argument("--trace", type=Path)
    parser.add_argument("--peers", default=PEERS, type=lambda text: text.replace(",", " ").split())
    arguments = parser.parse_args()
    for given, known in [(arguments.parts, [*CASES, *PARTS, *ON_REQUEST]),
                         (arguments.peers, PEERS)]:
        for name in set(given) - set(known):
            parser.error(f"{name} is none of {', '.join(known)}")
    if min(arguments.seconds, arguments.rounds) < 1 or arguments.objects < FEW_OBJECTS:
        parser.error(f"it needs at least one second, one round and {FEW_OBJECTS} objects")
    if arguments.against:
        arguments.peers = ["other build"]
        recipes.RECIPES["other build"] = lambda server: [arguments.against,
                                                         *recipes.ttlproxy(server)[1:]]
    return arguments


def main() -> None:
    arguments = read_arguments()
    if SERVER_CORE == CLIENT_CORE:
        raise Failure("it needs two cores")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that the servers are stopped
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    with Server("the origin", cores=str(CLIENT_CORE)).running(recipes.origin) as origin:
        bench = Bench(origin, arguments.peers, arguments.seconds, arguments.rounds,
                      arguments.objects, arguments.trace)
        if cases := [case for name, case in CASES.items() if name in arguments.parts]:
            compare(bench, cases)
        for name, part in (PARTS | ON_REQUEST).items():
            if name in arguments.parts:
                part(bench)


try:
    main()
except Failure as failure:
    sys.exit(f"bench: {failure}")
