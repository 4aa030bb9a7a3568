"""What rules add to a hit."""
import contextlib
import functools
from pathlib import Path

from . import loads, recipes
from .bench import Bench, print_heading, print_row
from .servers import Server

PREFIX = "/small/rules/"
OBJECTS = 1000
WORDPRESS = Path(__file__).resolve().parents[2] / "conf/recipes/wordpress.conf"
OTHER_HOSTS = "".join(f"""
    [rule site{i}]
    hosts = site{i}.example *.site{i}.example
    cookies = session_*
    cache = pass
""" for i in range(1000))


def hits(seconds: int, server: Server) -> loads.Result:
    return loads.objects(server, PREFIX, OBJECTS, "-b", "-u", "-s", seconds)


def rules(bench: Bench) -> None:
    texts = {"no rules": "", "the WordPress recipe": WORDPRESS.read_text(encoding="utf-8"),
             "rules for 1,000 other hosts": OTHER_HOSTS}
    with contextlib.ExitStack() as stack:
        servers = [Server(name, bench.origin.port, extra=text) for name, text in texts.items()]
        for server in servers:
            stack.enter_context(server.running(recipes.ttlproxy))
            loads.objects(server, PREFIX, OBJECTS, "-b")
        load = functools.partial(hits, bench.seconds)
        rates = bench.per_cpu_second([(server, load) for server in servers])
    print_heading("", "µs of CPU for a hit", "ratio")
    for name, rate in zip(texts, rates):
        print_row([name, f"{1e6 / rate:.2f}", f"{rates[0] / rate:.2f}"])
