"""Berger, Gland, Singla and Ciucu: the exact analysis of networks, against simulation."""
from itertools import product

from .page import Claim, Page, relative_gap
from .simulator import Result, Simulator, each

# Timers are in multiples of a cache's own time scale.
POLICIES = {
    "R": "policy = r\nttl = erlang 3 {twice}s",
    "Σ": "policy = sigma\nttl = erlang 3 {twice}s",
    "min(Σ, R)": "policy = min\nttl = erlang 2 {twice}s\nvalid_for = erlang 2 {twice}s",
    "R₂": "policy = staged\nstages = 2\nttl = erlang 2 {quarter}s",
}
BURSTY = "gaps = hyperexponential 80% 1s, 20% 10s"

# Each cache's time scale, and where its misses go.
LINE = {"a": (1, "b"), "b": (3, "c"), "c": (6, "origin")}
FORK = {"a": (1, "c"), "b": (2, "c"), "c": (3, "origin")}
SHAPES = {
    "line": (f"[source s]\n{BURSTY}\nto = a\n", LINE),
    "tree": (f"[source s]\n{BURSTY}\nto = a\n[source t]\nrate = 0.5/s\nto = b\n", FORK),
    "diamond": (f"[source s]\n{BURSTY}\nto = a, b\n", FORK),
}


def describe(policy: str, shape: str) -> str:
    sources, caches = SHAPES[shape]
    return sources + "".join(
        f"[cache {name}]\n{POLICIES[policy].format(twice=2 * scale, quarter=scale / 4)}\n"
        f"to = {to}\n" for name, (scale, to) in caches.items())


def widest_gap(exact: Result, simulated: Result) -> float:
    return max(relative_gap(simulated["caches"][name][figure], cache[figure])
               for name, cache in exact["caches"].items() for figure in ("hit_ratio", "occupancy"))


def write(page: Page, sim: Simulator) -> None:
    cases = list(product(POLICIES, SHAPES))
    exact = each(lambda case: sim.network(describe(*case)), cases)
    simulated = each(lambda case: sim.network(describe(*case), simulate=True), cases)
    gaps = {case: widest_gap(exact[case], simulated[case]) for case in cases}

    page.heading(2, "Networks of TTL caches")
    page.text("""
        Berger, Gland, Singla and Ciucu, "Exact Analysis of TTL Cache Networks". Its extended
        abstract gives methods and no figures, so we check `model network` against its `--simulate`.
        Each network has three caches with Erlang timers, under bursty requests. In the tree two
        sources meet at the last cache; in the diamond one source is split and meets itself there.
        The last column covers the hit ratio and the occupancy of all three.""")
    page.table(["policy", "network", "method", "last cache's hit ratio", "simulated", "widest gap"],
               [[*case, exact[case]["method"],
                 *(f"{run[case]['caches']['c']['hit_ratio']:.4f}" for run in (exact, simulated)),
                 f"{gaps[case]:.2%}"] for case in cases], text_columns=3)
    widest = max(gaps.values())
    page.claims(Claim("The analysis, which we take to agree within 1%", "is exact",
                      f"{widest:.2%} at most", widest < 0.01))
