"""`memory` bounds everything, and types share it. With -s, the tests print what they measured."""
import itertools
import os
import random
import re
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from harness import HOST, wait_until
from harness.bulk import bulk_body, bulk_get

MIB = 1 << 20
SANITIZED = bool(os.environ.get("TTLPROXY_SANITIZED"))
needs_true_memory = pytest.mark.skipif(SANITIZED, reason="sanitizers take memory of their own")


@pytest.fixture
def start(daemon, bulk_origin):
    def with_memory(memory, **sections):
        daemon.start(cache={"memory": memory}, origin={"url": bulk_origin.url}, **sections)

    return with_memory


def peak_resident(daemon):
    status = Path(f"/proc/{daemon.process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s+(\d+) kB", status)[1]) * 1024


def used(daemon):
    return daemon.stats()["memory"]["used_bytes"]


def counters(daemon, name="default"):
    return daemon.stats()["types"][name]


def zipf_targets(folder, objects, size, seed):
    draw = random.Random(seed)
    weights = list(itertools.accumulate(rank ** -0.8 for rank in range(1, objects + 1)))
    while True:
        for number in draw.choices(range(objects), cum_weights=weights, k=1000):
            yield f"/{folder}/{size}/{number}"


def mixed(count, *sources):
    return itertools.islice(itertools.chain.from_iterable(zip(*sources)), count * len(sources))


def reaches_targets(daemon, sources, **targets):
    """Over all the traffic from now on: more of it, if a loaded machine disturbs the timers."""
    before = daemon.stats()["types"]
    bulk_get(daemon, mixed(5000, *sources))
    for _ in range(10):
        bulk_get(daemon, mixed(5000, *sources))
        after = daemon.stats()["types"]
        ratios = {name: (after[name]["hits"] - before[name]["hits"]) /
                  (after[name]["requests"] - before[name]["requests"]) for name in targets}
        print(f"\ntargets {targets}: {ratios}")
        if ratios == pytest.approx(targets, abs=0.02):
            return True
    return False


def test_two_types_hold_their_targets_and_a_flood_in_one_spares_the_other(daemon, start):
    start("16M", type_a={"paths": "/a/*", "target_ohr": "70%"},
          type_b={"paths": "/b/*", "target_ohr": "40%"})
    a, b = zipf_targets("a", 2000, 4000, 1), zipf_targets("b", 2000, 4000, 2)
    bulk_get(daemon, mixed(5000, a, b))
    assert reaches_targets(daemon, [a, b], a=0.7, b=0.4)

    flood = (f"/b/40000/{number}" for number in itertools.count())
    assert reaches_targets(daemon, [a, flood], a=0.7)
    assert counters(daemon, "b")["evictions"] > 1000
    assert counters(daemon, "a")["evictions"] < counters(daemon, "b")["evictions"] / 10


def test_ten_times_the_memory_in_shifting_sizes_strands_none_of_it(daemon, start):
    start("64M", type_kept={"paths": "/kept/*", "target_ohr": "90%", "min_ttl": "1h"})
    draw = random.Random(3)
    first = [f"/{'s' if number % 16 else 'kept'}/3000/{number}" for number in range(16_000)]
    survivors = first[::16]
    bulk_get(daemon, first)
    for size in 900_000, 11_000, 150_000, 4_000_000, 30_000, 6_000:
        assert bulk_get(daemon, survivors) == len(survivors)
        bulk_get(daemon, (f"/s/{draw.randint(size * 3 // 4, size * 5 // 4)}/{number}"
                          for number in range(100 * MIB // size)))
        assert used(daemon) <= 64 * MIB
        assert counters(daemon)["size_bytes"] + counters(daemon, "kept")["size_bytes"] > 52 * MIB
    print(f"\npeak resident memory with memory = 64M: {peak_resident(daemon) / MIB:.1f}M")
    assert SANITIZED or peak_resident(daemon) < 96 * MIB


@pytest.mark.parametrize("policy", ["f-ttl", "priced"])
def test_the_cache_recovers_within_two_passes_when_sizes_shift_and_shift_back(daemon, start,
                                                                              policy):
    start("8M", type_default={"policy": policy})
    for phase, (size, count) in enumerate([(1000, 4500), (200_000, 30), (1000, 4500)]):
        targets = [f"/p{phase}/{size}/{number}" for number in range(count)]
        ratios = [bulk_get(daemon, targets) / count for _ in range(3)]
        print(f"\n{policy}, {size} bytes: {ratios}")
        # Gains go by idle time, and a pass over the large objects is over far sooner.
        time.sleep(0.3)
    assert ratios[2] > 0.9


@pytest.mark.parametrize("disk", [{}, {"disk": "64M"}], ids=["memory", "disk"])
def test_max_size_holds_among_workers_and_when_a_reload_lowers_it(daemon, bulk_origin, disk):
    def sections(max_size):
        return {"server": {"workers": 4}, "origin": {"url": bulk_origin.url},
                "cache": {"memory": "4M" if disk else "16M", **disk,
                          "state_dir": daemon.directory / "state"},
                "type_a": {"paths": "/a/*", "min_ohr": "90%", "max_size": max_size}}

    daemon.start(**sections("6M"))
    sizes = []
    with ThreadPoolExecutor(4) as pool:
        clients = [pool.submit(bulk_get, daemon, mixed(800, zipf_targets("a", 600, 30_000, seed)))
                   for seed in range(4)]
        while not all(client.done() for client in clients):
            sizes.append(counters(daemon, "a")["size_bytes"])
    assert all(client.result() > 0 for client in clients)
    assert 5 * MIB < max(sizes + [counters(daemon, "a")["size_bytes"]]) <= 6 * MIB

    daemon.reload(**sections("1M"))
    wait_until(lambda: counters(daemon, "a")["size_bytes"] <= MIB, "the type to shrink")
    assert counters(daemon, "a")["size_bytes"] > 0.9 * MIB


@needs_true_memory
def test_resident_memory_falls_when_the_timers_shrink_the_cache(daemon, start, bulk_origin):
    kept = {"paths": "/kept/*"}
    start("64M", type_kept=kept)
    empty = daemon.resident_bytes()
    targets = [f"/{'brief' if number % 10 else 'kept'}/{3000 + number % 7 * 1000}/{number}"
               for number in range(8000)]
    bulk_get(daemon, targets)
    full = daemon.resident_bytes()
    assert full > empty + 45 * MIB

    daemon.reload(cache={"memory": "64M"}, origin={"url": bulk_origin.url}, type_kept=kept,
                  type_default={"policy": "fixed", "ttl": "1s"})
    bulk_get(daemon, targets)
    wait_until(lambda: daemon.resident_bytes() < empty + 12 * MIB, "resident memory to fall")
    assert bulk_get(daemon, targets[::10]) == 800
    print(f"\nresident: {empty / MIB:.1f}M empty, {full / MIB:.1f}M full, "
          f"{daemon.resident_bytes() / MIB:.1f}M or less with a tenth left")


@needs_true_memory
def test_a_reload_with_less_memory_gives_the_rest_back(daemon, start, bulk_origin):
    start("64M")
    empty = daemon.resident_bytes()
    bulk_get(daemon, (f"/o/50000/{number}" for number in range(1500)))
    daemon.reload(cache={"memory": "8M"}, origin={"url": bulk_origin.url})
    wait_until(lambda: daemon.resident_bytes() < empty + 12 * MIB, "resident memory to fall")


def test_tiny_objects_count_with_their_keys_so_memory_levels_off(daemon, start):
    start("2M")
    bulk_get(daemon, (f"/t/1/{number}" for number in range(10_000)))
    level = daemon.resident_bytes()
    bulk_get(daemon, (f"/t/1/{number}" for number in range(10_000, 30_000)))
    grown = daemon.resident_bytes() - level
    print(f"\n{counters(daemon)['objects']} objects; resident memory grew by {grown} bytes")
    assert used(daemon) <= 2 * MIB
    assert 4_000 < counters(daemon)["objects"] < 2 * MIB / 200
    assert SANITIZED or grown < MIB / 2


def test_stalled_readers_of_evicted_objects_count_and_get_whole_bodies(daemon, start, http1):
    start("32M")
    targets = [f"/big/{8 * MIB - 1}/{number}" for number in range(8)]
    streams = []
    for target in targets:
        streams.append(http1.send("GET", target))
        streams[-1].head()
        bulk_get(daemon, (f"/o/{MIB}/{len(streams)}{number}" for number in range(30)))
    assert SANITIZED or peak_resident(daemon) < 64 * MIB
    for target, stream in zip(targets, streams):
        assert stream.body() == bulk_body(target)


STORED_HEAD = "Cache-Control: max-age=3600\r\nDate: Thu, 01 Jan 1970 00:00:00 GMT\r\n"


def label_bytes(target):
    return len(f"http://{HOST}{target}{STORED_HEAD}")


def growth(daemon, targets):
    """Of the memory in use, for each target, once the first tenth has paid the fixed costs."""
    bulk_get(daemon, targets[:len(targets) // 10])
    before, rest = used(daemon), targets[len(targets) // 10:]
    bulk_get(daemon, rest)
    return (used(daemon) - before) / len(rest), rest


def test_an_object_costs_at_most_160_bytes_beyond_its_key_head_and_body(daemon, start):
    start("16M", type_default={"policy": "fixed", "ttl": "1h"})
    size = 112 - label_bytes("/t/10/100000")  # fills a size class, so that nothing is rounded
    each, _ = growth(daemon, [f"/t/{size}/{number}" for number in range(100_000, 120_000)])
    print(f"\nbytes for each object: {each - 112:.0f}")
    assert 100 < each - 112 <= 160


def test_little_is_lost_to_rounding_on_the_sizes_of_an_edge_trace(daemon, start, programs):
    trace = subprocess.run([programs / "ttlproxy-sim", "generate", "--requests", "20000",
                            "--objects", "100000", "--max-size", "8M"],
                           capture_output=True, text=True, check=True).stdout
    sizes = [row.split(",")[1:] for row in trace.splitlines()[1:]]
    targets = list(dict.fromkeys(f"/e/{size}/{number}" for number, size in sizes))[:4000]
    start("1G", type_default={"policy": "fixed", "ttl": "1h"})
    each, counted = growth(daemon, targets)
    given = sum(len(bulk_body(target)) + label_bytes(target) + 152 for target in counted)
    loss = 1 - given / (each * len(counted))
    print(f"\nlost to rounding: {loss:.1%}")
    assert 0 < loss < 0.12
