"""Holding the daemon to a share of one core."""
import contextlib
import os
import signal
import time
from collections.abc import Iterator
from pathlib import Path

from bench.servers import Server

from . import harness

PERIOD = 0.1  # the kernel's own, by default

# The root of the CPU controller and its file for the quota, in each version of cgroups.
CONTROLLERS = [(Path("/sys/fs/cgroup"), "cpu.max"),
               (Path("/sys/fs/cgroup/cpu"), "cpu.cfs_quota_us")]


@contextlib.contextmanager
def _by_cgroup(server: Server, share: float, root: Path, quota: str) -> Iterator[None]:
    group = root / f"ttlproxy-soak-{os.getpid()}"
    group.mkdir()
    try:
        (group / quota).write_text(str(round(share * PERIOD * 1e6)))
        (group / "cgroup.procs").write_text(str(server.process.pid))
        yield
    finally:
        for pid in (group / "cgroup.procs").read_text().split():
            (root / "cgroup.procs").write_text(pid)
        group.rmdir()


def _stop_when_ahead(server: Server, share: float) -> None:
    allowed, last = harness.cpu_seconds(server), time.monotonic()
    while True:
        time.sleep(PERIOD * share)
        now, used = time.monotonic(), harness.cpu_seconds(server)
        allowed = min(allowed + (now - last) * share, used + PERIOD * share)
        last = now
        if used > allowed:
            os.kill(server.process.pid, signal.SIGSTOP)
            time.sleep((used - allowed) / share)
            os.kill(server.process.pid, signal.SIGCONT)


@contextlib.contextmanager
def capped(server: Server, share: float) -> Iterator[str]:
    """Yields the means: a cgroup if one can be made, or else signals, which take no privilege."""
    with contextlib.ExitStack() as stack:
        for root, quota in CONTROLLERS:
            if os.access(root / "cgroup.procs", os.W_OK):
                with contextlib.suppress(OSError):
                    stack.enter_context(_by_cgroup(server, share, root, quota))
                    break
        else:
            stack.callback(server.signal, signal.SIGCONT)
            stack.enter_context(harness.in_background(_stop_when_ahead, server, share))
            yield "SIGSTOP and SIGCONT"
            return
        yield "a cgroup"
