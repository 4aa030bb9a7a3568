"""Debian's own servers, as parts of a fleet."""
import os
import signal
import socket
import subprocess
from pathlib import Path

from .ports import Port
from .waiting import TIMEOUT, wait_until

CONF = Path(__file__).parents[3] / "conf"


class Server:
    def __init__(self, directory):
        self._port = Port()
        self.port, self.address = self._port.number, self._port.address
        self._log_path = directory / f"{type(self).__name__}.log"
        self._process = None

    def _run(self, *command, **environment):
        path = os.environ["PATH"] + ":/usr/sbin"
        with open(self._log_path, "ab") as log:
            self._process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log,
                                             env={**os.environ, "PATH": path, **environment})
        wait_until(self._listens, f"{command[0]} to listen")

    def _listens(self):
        assert self._process.poll() is None, self.log()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def log(self):
        return self._log_path.read_text()

    def freeze(self):
        self._process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self._process.send_signal(signal.SIGCONT)

    def kill(self):
        self._process.kill()
        self._process.wait()

    def close(self):
        self.kill()
        self._port.release()


class Redis(Server):
    """It keeps nothing across a kill, unless told to SAVE."""

    def __init__(self, directory):
        super().__init__(directory)
        self._directory = directory
        self.start()

    def start(self):
        self._run("redis-server", "--bind", "127.0.0.1", "--port", self.port, "--save", "",
                  "--dir", self._directory)

    def command(self, *words):
        return subprocess.run(["redis-cli", "-e", "-p", str(self.port), *map(str, words)],
                              check=True, capture_output=True, text=True, timeout=TIMEOUT).stdout


class Haproxy(Server):
    """On the configuration that is shipped, in front of three daemons."""

    def __init__(self, directory, edges):
        super().__init__(directory)
        addresses = {"FRONT": self.address}
        for number, edge in enumerate(edges, 1):
            addresses[f"EDGE{number}"] = edge.address
            addresses[f"EDGE{number}_ADMIN_PORT"] = str(edge.admin_port)
        self._run("haproxy", "-db", "-f", CONF / "haproxy.cfg", **addresses)
