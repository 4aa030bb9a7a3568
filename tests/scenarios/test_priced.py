"""Priced timers and the cost curve, in the daemon."""
import json
import subprocess

import pytest
from harness import wait_until
from harness.ports import Port

REQUESTS = 20_000


def test_the_daemon_agrees_with_replay_and_its_curve_with_another_target(programs, daemon):
    def sim(*arguments, trace=None):
        return subprocess.run([programs / "ttlproxy-sim", *map(str, arguments)], input=trace,
                              capture_output=True, text=True, timeout=120, check=True).stdout

    def replay(target):
        return json.loads(sim("replay", "-", "--policy", "priced", "--target-ohr", target,
                              "--overhead", 400, "--json", trace=trace))

    trace = sim("generate", "--requests", REQUESTS, "--objects", 500, "--median-size", "4K",
                "--max-size", "64K", "--night-drop", 0)
    origin = Port()
    try:
        daemon.start(origin={"url": f"http://{origin.address}"},
                     type_default={"policy": "priced", "target_ohr": "50%"})
        assert not daemon.admin("GET", "/curve?type=default").json()["ready"]
        driven = json.loads(sim("drive", "-", "--proxy", daemon.address, "--origin", origin.address,
                                "--duration", "5s", "--json", trace=trace))
    finally:
        origin.release()
    assert (driven["requests"], driven["errors"]) == (REQUESTS, 0)
    assert driven["ohr"] == pytest.approx(replay("50%")["ohr"], abs=0.02)

    curve = daemon.admin("GET", "/curve?type=default").json()["ohr"]
    objects = len({line.split(",")[1] for line in trace.splitlines()[1:]})
    assert curve["highest"] == pytest.approx(1 - objects / REQUESTS, abs=0.1)
    # A loaded machine distorts the daemon's pace, so only the curve's shape is held to account.
    sizes = {point["target"]: point["size_bytes"] for point in curve["points"]}
    growth = replay("65%")["mean_size_bytes"] / replay("50%")["mean_size_bytes"]
    assert 0.5 < sizes[0.65] / sizes[0.5] / growth < 2


def test_each_workers_copy_of_the_prices_counts_against_memory(origin, daemon, http1):
    def used():
        return daemon.stats()["memory"]["used_bytes"]

    workers, table_bytes = 32, 288 * 48
    origin.serve("/", b"x", {"Cache-Control": "max-age=600"})
    daemon.start(server={"workers": workers}, type_default={"policy": "priced"})
    before = used()
    assert daemon.reload(server={"workers": workers},
                         type_default={"policy": "priced", "min_ohr": "50%"}).status == 200
    for _ in range(100):
        http1.get("/")
    wait_until(lambda: used() - before >= workers * table_bytes, "the copies to be counted")
