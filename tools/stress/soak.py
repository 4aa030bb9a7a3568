"""Twice the load that the daemon can carry, with slow clients attached; see docs/limits.md."""
import contextlib
import time
from dataclasses import dataclass
from statistics import mean

from bench.servers import Server, wait_until

from . import cpu_limit, harness, slow
from .traffic import Traffic

MEBIBYTES = 64
SAMPLES = 30
AT_ONCE = 256  # requests under way while the capacity is measured
FLOOD_CONNECTIONS = 1000
PATIENCE = 30
ORDINARY_RATE = 10

# What passes.
MOST_GROWTH = {"mebibytes": 1.05, "descriptors": 1.1}  # of the last third, over the middle third
LEAST_HELD = 0.9  # of the load and the slow clients that were meant
MOST_FAILED = 0.001
LEAST_RECOVERED = 0.5  # of the capacity, which swings by a third with other work on the machine
MOST_LEFT_OPEN = 300  # a worker keeps 256 idle connections to origins


@dataclass
class Crowds:
    slow: slow.Crowd
    flood: Traffic
    ordinary: Traffic


@dataclass
class Sample:
    """The first three are levels, and the rest are totals so far."""
    mebibytes: float
    descriptors: int
    attached: float
    seconds: float
    cpu_seconds: float
    begun: float
    sent: float
    served: float
    ordinary_served: float
    ordinary_failed: float
    ordinary_seconds: float


def take_sample(server: Server, crowds: Crowds) -> Sample:
    flood, ordinary = crowds.flood.counters, crowds.ordinary.counters
    cpu_seconds = harness.cpu_seconds(server)
    return Sample(harness.resident_bytes(server) / 2**20, harness.descriptors(server),
                  crowds.slow.counters["attached"], time.monotonic(), cpu_seconds,
                  flood["begun"], flood["sent"], flood["served"], ordinary["served"],
                  ordinary["failed"] + ordinary["abandoned"], ordinary["seconds waited"])


HEADING = ("minute    MiB  descriptors   slow   CPU  begun/s  sent/s  served/s"
           "  ordinary: served  failed  mean s")


def describe(label: str, before: Sample, after: Sample) -> str:
    def gain(name: str) -> float:
        return float(getattr(after, name) - getattr(before, name))

    seconds = gain("seconds")
    return (f"{label:>6} {after.mebibytes:6.1f} {after.descriptors:12} {after.attached:6.0f} "
            f"{gain('cpu_seconds') / seconds:5.2f} {gain('begun') / seconds:8.0f} "
            f"{gain('sent') / seconds:7.0f} {gain('served') / seconds:9.0f} "
            f"{gain('ordinary_served'):17.0f} {gain('ordinary_failed'):7.0f} "
            f"{gain('ordinary_seconds') / max(gain('ordinary_served'), 1):7.2f}")


def fill(server: Server) -> None:
    """Memory that is touched for the first time is slow, and would make the capacity look low."""
    with harness.in_background(Traffic(server.port, AT_ONCE, PATIENCE).saturate):
        wait_until(lambda: harness.stats(server)["total"]["evictions"] > 1000,
                   "the cache to fill", 120)


def find_capacity(server: Server, seconds: float) -> tuple[float, float]:
    """The requests that it serves in a second with nothing else to do, and the number that fail."""
    traffic = Traffic(server.port, AT_ONCE, PATIENCE)
    with harness.in_background(traffic.saturate):
        time.sleep(seconds / 2)
        start, served = time.monotonic(), traffic.counters["served"]
        cpu = harness.cpu_seconds(server)
        time.sleep(seconds)
        seconds = time.monotonic() - start
        rate = (traffic.counters["served"] - served) / seconds
        print(f"It carries {rate:.0f} requests a second, on "
              f"{(harness.cpu_seconds(server) - cpu) / seconds:.2f} of a core.", flush=True)
    return rate, traffic.counters["failed"] + traffic.counters["abandoned"]


def overload(server: Server, seconds: float, rate: float, slow_clients: int) -> list[Sample]:
    # An ordinary client's place comes round again just when its patience has run out.
    crowds = Crowds(slow.Crowd(server.port, slow_clients),
                    Traffic(server.port, FLOOD_CONNECTIONS, PATIENCE),
                    Traffic(server.port, ORDINARY_RATE * PATIENCE, 0, keep_alive=False))
    with contextlib.ExitStack() as stack:
        stack.enter_context(harness.in_background(crowds.slow.run))
        wait_until(lambda: harness.descriptors(server) >= slow_clients, "the slow clients", 120)
        stack.enter_context(harness.in_background(crowds.flood.offer, rate))
        stack.enter_context(harness.in_background(crowds.ordinary.offer, ORDINARY_RATE))
        print(HEADING)
        samples = [take_sample(server, crowds)]
        for number in range(1, SAMPLES + 1):
            time.sleep(seconds / SAMPLES)
            samples.append(take_sample(server, crowds))
            print(describe(f"{number * seconds / SAMPLES / 60:.1f}", *samples[-2:]), flush=True)
    print(describe("all", samples[0], samples[-1]))
    print(f"Slow clients were cut off and replaced {crowds.slow.counters['replaced']:.0f} times.")
    return samples


def judge(samples: list[Sample], rate: float, slow_clients: int) -> list[str]:
    first, end = samples[0], samples[-1]
    middle, last = samples[-2 * SAMPLES // 3:-SAMPLES // 3], samples[-SAMPLES // 3:]
    faults = [f"{name} did not level off" for name, most in MOST_GROWTH.items()
              if max(getattr(sample, name) for sample in last)
              > most * max(getattr(sample, name) for sample in middle)]
    if end.sent - first.sent < LEAST_HELD * rate * (end.seconds - first.seconds):
        faults.append("less than twice the capacity reached the daemon")
    if mean(sample.attached for sample in samples) < LEAST_HELD * slow_clients:
        faults.append("too few slow clients stayed attached")
    if end.ordinary_served == 0 or end.ordinary_failed > MOST_FAILED * end.ordinary_served:
        faults.append("too many ordinary requests failed")
    return faults


def recover(server: Server, capacity: float, seconds: float) -> list[str]:
    start = time.monotonic()
    wait_until(lambda: harness.descriptors(server) <= MOST_LEFT_OPEN,
               "descriptors to be closed", 120)
    print(f"{time.monotonic() - start:.1f} s after the load, it has {harness.descriptors(server)} "
          f"descriptors and {harness.resident_bytes(server) / 2**20:.1f} MiB.")
    rate, failed = find_capacity(server, seconds)
    return ["it did not recover"] if failed or rate < LEAST_RECOVERED * capacity else []


def run(seconds: float, slow_clients: int, cpu_share: float) -> list[str]:
    measuring = min(seconds / 8, 20)
    with contextlib.ExitStack() as stack:
        server = stack.enter_context(harness.daemon(MEBIBYTES))
        fill(server)
        means = stack.enter_context(cpu_limit.capped(server, cpu_share))
        print(f"The daemon is held to {cpu_share} of a core by {means}.")
        capacity, failed = find_capacity(server, measuring)
        if failed or capacity == 0:
            return ["requests failed before the overload"]
        samples = overload(server, seconds, 2 * capacity, slow_clients)
        faults = recover(server, capacity, measuring)
    return judge(samples, 2 * capacity, slow_clients) + faults
