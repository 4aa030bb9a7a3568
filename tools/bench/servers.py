"""Starting, watching and stopping a server on loopback."""
import contextlib
import http.client
import os
import re
import signal
import socket
import ssl
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

_CORES = sorted(os.sched_getaffinity(0))
SERVER_CORE, CLIENT_CORE = _CORES[0], _CORES[-1]
BOTH_CORES = f"{SERVER_CORE},{CLIENT_CORE}"


class Failure(Exception):
    """A measurement that cannot be trusted."""


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def wait_until(condition: Callable[[], object], what: str, seconds: float = 30) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise Failure(f"waited in vain for {what}")
        time.sleep(0.05)


def fetch(port: int, target: str, method: str = "GET", secure: bool = False) -> bytes:
    """The body of a 200."""
    unverified = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    unverified.check_hostname, unverified.verify_mode = False, ssl.CERT_NONE
    connection = (http.client.HTTPSConnection("127.0.0.1", port, timeout=30, context=unverified)
                  if secure else http.client.HTTPConnection("127.0.0.1", port, timeout=30))
    with contextlib.closing(connection):
        connection.request(method, target)
        response = connection.getresponse()
        if response.status != 200:
            raise Failure(f"{method} {target} got {response.status}")
        return response.read()


@dataclass
class Server:
    """A recipe reads the settings, and returns the command that starts such a server."""
    name: str
    origin_port: int = 0
    mebibytes: int = 1024
    workers: int = 1
    extra: str = ""
    cores: str = str(SERVER_CORE)
    parent: str = "/dev/shm"
    port: int = field(default_factory=free_port)
    tls_port: int = field(default_factory=free_port)
    admin_port: int = field(default_factory=free_port)
    directory: Path = field(init=False)
    process: "subprocess.Popen[bytes]" = field(init=False)

    def write(self, name: str, text: str) -> Path:
        (self.directory / name).write_text(text)
        return self.directory / name

    @contextlib.contextmanager
    def running(self, recipe: Callable[["Server"], list[object]]) -> Iterator["Server"]:
        """Its files are in memory by default, so that a cache on disk is not slowed by one."""
        with tempfile.TemporaryDirectory(prefix="ttlproxy-bench-", dir=self.parent) as directory:
            self.directory = Path(directory)
            self.directory.chmod(0o755)  # nginx's workers give up root
            self._make_certificate()
            command = ["taskset", "-c", self.cores, *map(str, recipe(self))]
            with open(self.directory / "log", "wb") as log, subprocess.Popen(
                    command, stdout=log, stderr=log, start_new_session=True) as self.process:
                try:
                    wait_until(self._is_listening, self.name)
                    self._pin_threads()
                    yield self
                finally:
                    self.signal(signal.SIGKILL)

    def _make_certificate(self) -> None:
        """server.pem holds the key too."""
        self.write("server.pem", subprocess.run(
            ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
             "-nodes", "-subj", "/CN=bench", "-keyout", "-"],
            capture_output=True, text=True, check=True).stdout)

    def _is_listening(self) -> bool:
        if self.process.poll() is not None:
            raise Failure(f"{self.name} did not start:\n{(self.directory / 'log').read_text()}")
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def _pin_threads(self) -> None:
        """Traffic Server's threads choose cores for themselves."""
        for task in self._tasks():
            with contextlib.suppress(ProcessLookupError):
                os.sched_setaffinity(int(task.name), map(int, self.cores.split(",")))

    def _processes(self) -> list[Path]:
        found = [Path(f"/proc/{self.process.pid}")]
        for process in found:
            for children in process.glob("task/*/children"):
                with contextlib.suppress(OSError):
                    found += [Path(f"/proc/{pid}") for pid in children.read_text().split()]
        return found

    def _tasks(self) -> list[Path]:
        return [task for process in self._processes() for task in process.glob("task/*")]

    def signal(self, number: int) -> None:
        for process in self._processes():
            with contextlib.suppress(ProcessLookupError):
                os.kill(int(process.name), number)

    def cpu_seconds(self) -> float:
        """User and system time, of all its processes and threads."""
        rows = [(process / "stat").read_text().rpartition(")")[2].split()
                for process in self._processes()]
        return sum(int(row[11]) + int(row[12]) for row in rows) / os.sysconf("SC_CLK_TCK")

    def footprint(self) -> int:
        """Its share of resident memory, and its files."""
        rollups = "".join((process / "smaps_rollup").read_text() for process in self._processes())
        resident = sum(map(int, re.findall(r"^Pss: +(\d+) kB", rollups, re.MULTILINE))) * 1024
        for path in self.directory.rglob("*"):
            with contextlib.suppress(FileNotFoundError):  # evicted meanwhile
                resident += path.stat().st_blocks * 512
        return resident
