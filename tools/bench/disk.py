"""The disk tier: hits beside nginx's, the bytes that it writes, and a start after a crash."""
import functools
import json
import signal
import subprocess
import tempfile
import time
from typing import Any

from . import loads
from .bench import Bench, note, print_heading, print_row
from .recipes import ttlproxy
from .servers import BOTH_CORES, Failure, Server, fetch, free_port, wait_until

ON_DISK = "/var/tmp"
MEBIBYTES = 128
MEBIBYTES_BY_KIBIBYTES = {16: 16, 64: 32, 256: 32, 1024: 128}  # the memory for each size of object
TRACE_REQUESTS = 100_000
TRACE_RATE = 10_000  # requests a second
MANY_OBJECTS = 10_000_000

IN_TURN = """
local number = 0
request = function()
    number = (number + 1) %% %d
    return wrk.format(nil, "%s?" .. number)
end
"""


def tier(directory: str) -> str:
    return f"[cache]\nstate_dir = {directory}\ndisk = 100G\n"


def stats(server: Server) -> Any:
    return json.loads(fetch(server.admin_port, "/stats"))


def scan(target: str, count: int, seconds: int, server: Server) -> loads.Result:
    """Round and round, so that memory never has the next one."""
    script = server.write("scan.lua", IN_TURN % (count, target))
    return loads.wrk(f"http://127.0.0.1:{server.port}", seconds, script=script)


def fill(bench: Bench, server: Server, target: str, count: int) -> None:
    for seconds in range(2, 12):
        before = bench.fetches()
        if scan(target, count, seconds, server).responses > count and bench.fetches() - before < 10:
            return
    raise Failure(f"{server.name} does not keep the working set")


def disk_hits(bench: Bench) -> None:
    """On ten times the memory. The kernel has the files of both in its page cache."""
    print_heading("hits per CPU-second", "ttlproxy", "of them from disk", "nginx", "ratio")
    for kibibytes, memory in MEBIBYTES_BY_KIBIBYTES.items():
        target, count = f"/{kibibytes}k", 10 * memory * 1024 // kibibytes
        bench.origin.write(target[1:], "x" * (kibibytes << 10))
        with (tempfile.TemporaryDirectory(dir=ON_DISK) as state,
              bench.start("ttlproxy", mebibytes=memory, extra=tier(state)) as (ours,),
              bench.start("nginx", mebibytes=4096, parent=ON_DISK) as (nginx,)):
            for server in ours, nginx:
                fill(bench, server, target, count)
            before = stats(ours)
            load = functools.partial(scan, target, count, bench.seconds)
            rates = bench.per_cpu_second([(ours, load), (nginx, load)])
            after = stats(ours)
        read, hits = (after[part]["hits"] - before[part]["hits"] for part in ("disk", "total"))
        print_row([f"{kibibytes} KiB", rates[0], f"{read / hits:.0%}", rates[1],
                   f"{rates[0] / rates[1]:.2f}"])


def disk_writes(bench: Bench) -> None:
    print_heading("OHR target", "reached", "MiB written", "MiB of all misses", "ratio")
    trace = bench.trace.read_bytes() if bench.trace else subprocess.run(
        ["ttlproxy-sim", "generate", "--requests", str(TRACE_REQUESTS)],
        capture_output=True, check=True).stdout
    seconds = max(1, len(trace.splitlines()) // TRACE_RATE)
    for target in "60%", "80%":
        with tempfile.TemporaryDirectory(dir=ON_DISK) as state:
            server = Server("ttlproxy", free_port(), mebibytes=MEBIBYTES, cores=BOTH_CORES,
                            extra=f"{tier(state)}[type default]\ntarget_ohr = {target}\n")
            with server.running(ttlproxy):
                subprocess.run(["ttlproxy-sim", "drive", "-", "--duration", f"{seconds}s",
                                "--proxy", f"127.0.0.1:{server.port}",
                                "--origin", f"127.0.0.1:{server.origin_port}"],
                               input=trace, stdout=subprocess.DEVNULL, check=True)
                figures = stats(server)
        written, total = figures["disk"]["bytes_written"], figures["total"]
        missed = total["bytes_requested"] - total["bytes_hit"]
        print_row([target, f"{total['ohr']:.1%}", written / 2 ** 20, missed / 2 ** 20,
                   f"{written / missed:.2f}"])


def disk_restart(bench: Bench) -> None:
    print_heading("objects", "seconds from the start to a hit", "CPU-seconds", "bytes for each")
    with (tempfile.TemporaryDirectory(dir=ON_DISK) as state,
          bench.start("ttlproxy", mebibytes=64 + MANY_OBJECTS // 1500,
                      extra=tier(state)) as (server,)):
        for _ in "miss", "hit":
            fetch(server.port, "/small/model")
        wait_until(lambda: stats(server)["disk"]["objects"], "the write")
        server.signal(signal.SIGTERM)
        server.process.wait()
        note(f"Writing {MANY_OBJECTS:,} objects")
        loads.run("bench-multiply", state, f"http://127.0.0.1:{server.port}/small/", MANY_OBJECTS,
                  cores=BOTH_CORES)

        started = time.monotonic()
        with server.running(ttlproxy):
            wait_until(lambda: "ready" in (server.directory / "log").read_text(), "the start", 300)
            last = f"/small/{MANY_OBJECTS - 1}"
            if not fetch(server.port, last).endswith(last.encode()):
                raise Failure("the last object has not come back")
            seconds, cpu, figures = time.monotonic() - started, server.cpu_seconds(), stats(server)
        objects = figures["disk"]["objects"]
        print_row([f"{objects:,}", f"{seconds:.1f}", f"{cpu:.1f}",
                   figures["memory"]["used_bytes"] / objects])
