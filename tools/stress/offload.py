"""What reaches the origin through ttlproxy, nginx and Varnish; docs/offload.md has the method."""
import contextlib
import csv
import itertools
import json
import signal
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

from bench import recipes
from bench.servers import BOTH_CORES, Failure, Server, fetch, free_port

from . import harness

MEBIBYTE = 1 << 20
LARGEST_SHARE = 16  # an object of over this part of the memory is left out
SAMPLE_SECONDS = 0.5
TRIAL_SHARE = 2  # of the requests
MOST_EXTRA_MEMORY = 1.05


@dataclass(frozen=True)
class Settings:
    mebibytes: int
    requests: int
    rate: int
    shrink: float


def _nginx(server: Server) -> list[object]:
    """Its cache manager sleeps for ten seconds, unless some entry is due sooner: /tick's is."""
    here = server.directory
    return recipes.nginx_command(server, f"""
        proxy_cache_path {here}/cache keys_zone=main:{max(server.mebibytes // 16, 1)}m
                         use_temp_path=off inactive=1d max_size={server.mebibytes}m
                         manager_files=100000 manager_threshold=1s;
        proxy_cache_path {here}/tick keys_zone=tick:64k inactive=2s;
        upstream origin {{ server 127.0.0.1:{server.origin_port}; keepalive 32; }}
        server {{
            listen 127.0.0.1:{server.port};
            open_file_cache off;
            proxy_http_version 1.1;
            proxy_set_header Connection "";
            location / {{ proxy_cache main; proxy_pass http://origin; }}
            location = /tick {{
                proxy_cache tick;
                proxy_cache_valid 1d;
                proxy_pass http://127.0.0.1:{server.port}/tock;
            }}
            location = /tock {{ return 200; }}
        }}""", connections=256)


def _varnish(server: Server) -> list[object]:
    """With a small log, few idle threads and a thrifty jemalloc, so that memory goes to objects."""
    return ["env", "MALLOC_CONF=thp:never,narenas:1,tcache:false,dirty_decay_ms:0",
            *recipes.varnish(server), "-p", "vsl_space=1M", "-p", "thread_pool_min=40",
            "-p", "nuke_limit=100000"]


Recipe = Callable[[Server], list[object]]
CACHES: list[tuple[str, Recipe, str]] = [
    ("ttlproxy", recipes.ttlproxy, ""),
    ("ttlproxy, `prefer = requests`", recipes.ttlproxy, "[cache]\nprefer = requests\n"),
    ("nginx", _nginx, ""),
    ("Varnish", _varnish, ""),
]


@dataclass
class _Run:
    server: Server
    drive: "subprocess.Popen[bytes]"
    footprints: list[float] = field(default_factory=list)  # in MiB
    report: bytes = b""

    def mean(self) -> float:
        """Once it has had time to fill."""
        return statistics.mean(self.footprints[len(self.footprints) // 2:])


def _write_scaled(trace: Path, to: Path, settings: Settings) -> int:
    """Returns the bytes that it asks for."""
    largest = settings.mebibytes * MEBIBYTE / LARGEST_SHARE
    with trace.open(newline="") as source, to.open("w", newline="") as scaled:
        rows = csv.DictReader(source)
        if not {"time", "id", "size"} <= set(rows.fieldnames or []):
            raise Failure(f"{trace} needs the columns time, id and size")
        shrunk = ((row["time"], row["id"], max(round(int(row["size"]) / settings.shrink), 1))
                  for row in rows)
        try:
            kept = [*itertools.islice((row for row in shrunk if row[2] <= largest),
                                      settings.requests)]
        except (TypeError, ValueError):
            raise Failure(f"{trace}:{rows.line_num}: the size is not a whole number") from None
        csv.writer(scaled, lineterminator="\n").writerows([("time", "id", "size"), *kept])
    return sum(row[2] for row in kept)


def _rooms(mebibytes: int) -> list[int]:
    """What each has left when idle. They run together, as later, since they share libraries."""
    with contextlib.ExitStack() as stack:
        servers = [stack.enter_context(Server(name, free_port(), mebibytes, extra=extra)
                                       .running(recipe)) for name, recipe, extra in CACHES]
        time.sleep(SAMPLE_SECONDS)
        idle = [server.footprint() for server in servers]
    return [mebibytes - round(size / MEBIBYTE) for size in idle]


def _tick(server: Server) -> None:
    while True:
        time.sleep(SAMPLE_SECONDS / 2)
        fetch(server.port, "/tick")


def _start(stack: contextlib.ExitStack, server: Server, recipe: Recipe, trace: Path,
           seconds: float) -> _Run:
    stack.enter_context(server.running(recipe))
    if server.name == "nginx":  # a new cache manager, which sees the entry
        fetch(server.port, "/tick")
        server.process.send_signal(signal.SIGHUP)
        time.sleep(SAMPLE_SECONDS)
        stack.enter_context(harness.in_background(_tick, server))
    drive = stack.enter_context(subprocess.Popen(
        ["ttlproxy-sim", "drive", trace, "--proxy", f"127.0.0.1:{server.port}",
         "--origin", f"127.0.0.1:{server.origin_port}", "--duration", f"{seconds:.3f}s", "--json"],
        stdout=subprocess.PIPE))
    stack.callback(drive.kill)
    return _Run(server, drive)


def _watch(runs: list[_Run]) -> None:
    while going := [run for run in runs if run.drive.poll() is None]:
        for run in going:
            run.footprints.append(run.server.footprint() / MEBIBYTE)
        time.sleep(SAMPLE_SECONDS)


def _play(trace: Path, limits: list[int], settings: Settings) -> tuple[int, list[_Run]]:
    """Through all the caches side by side. Also returns the bytes that each was asked for."""
    with contextlib.ExitStack() as stack:
        scaled = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "trace.csv"
        asked = _write_scaled(trace, scaled, settings)
        runs = [_start(stack, Server(name, free_port(), limit, extra=extra, cores=BOTH_CORES),
                       recipe, scaled, settings.requests / settings.rate)
                for (name, recipe, extra), limit in zip(CACHES, limits)]
        _watch(runs)
        for run in runs:
            if run.drive.returncode != 0:
                raise Failure(f"{run.server.name} did not serve all of {trace} rightly")
            run.report = run.drive.communicate()[0]
    return asked, runs


def _print_row(trace: Path, asked: int, run: _Run) -> None:
    counts = json.loads(run.report)
    print(f"| {trace.name} | {run.server.name} "
          f"| {counts['origin_requests']:,} ({1 - counts['ohr']:.1%}) "
          f"| {asked * (1 - counts['bhr']) / MEBIBYTE:,.0f} ({1 - counts['bhr']:.1%}) "
          f"| {run.server.mebibytes} | {run.mean():.0f} | {max(run.footprints):.0f} |", flush=True)


def _compare(trace: Path, rooms: list[int], settings: Settings) -> list[str]:
    """A trial shows by how much each cache overruns its limit, which is then lowered to match."""
    _, trials = _play(trace, rooms, replace(settings, requests=settings.requests // TRIAL_SHARE))
    limits = [round(room * room / (room + max(trial.mean() - settings.mebibytes, 0)))
              for room, trial in zip(rooms, trials)]
    asked, runs = _play(trace, limits, settings)
    for run in runs:
        _print_row(trace, asked, run)
    peers = [run for run in runs if not run.server.name.startswith("ttlproxy")]
    ours = max(run.mean() for run in runs if run not in peers)
    return [f"{trace}: ttlproxy used more memory than {run.server.name}, which is unfair"
            for run in peers if ours > MOST_EXTRA_MEMORY * run.mean()]


def run(traces: list[Path], settings: Settings) -> list[str]:
    """Prints a table, and returns the faults."""
    rooms = _rooms(settings.mebibytes)
    if min(rooms) < 4:
        raise Failure(f"{settings.mebibytes} MiB leave a server no room for objects")
    print("| trace | cache | origin requests | origin MiB | limit, MiB | mean | peak |\n"
          "| --- | --- | --: | --: | --: | --: | --: |")
    return [fault for trace in traces for fault in _compare(trace, rooms, settings)]
