"""MariaDB, PHP and ttlproxy, as children that keep their files in one directory."""
import contextlib
import json
import os
import socket
import subprocess
from collections.abc import Iterator
from pathlib import Path

from bench.servers import Failure, fetch, free_port, wait_until

RECIPES = Path(__file__).parents[2] / "conf" / "recipes"
ERROR_PAGE = RECIPES / "unavailable.html"
PHP = ["php", "-d", "sendmail_path=/bin/true", "-d", "allow_url_fopen=0"]


def run(*command: object) -> None:
    done = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          text=True, timeout=300, check=False)
    if done.returncode:
        raise Failure(f"{command[0]} failed:\n{done.stdout[-2000:]}")


@contextlib.contextmanager
def serving(log: Path, address: Path | int, *command: object) -> Iterator[None]:
    """Runs a server that listens on a Unix socket or a loopback port."""
    def listens() -> bool:
        if process.poll() is not None:
            raise Failure(f"{command[0]} did not start:\n{log.read_text()[-2000:]}")
        is_port = isinstance(address, int)
        with socket.socket(socket.AF_INET if is_port else socket.AF_UNIX) as probe:
            return probe.connect_ex(("127.0.0.1", address) if is_port else str(address)) == 0

    with open(log, "ab") as output, subprocess.Popen(
            list(map(str, command)), stdout=output, stderr=output) as process:
        try:
            wait_until(listens, str(command[0]))
            yield
        finally:
            process.kill()


@contextlib.contextmanager
def mariadb(directory: Path) -> Iterator[Path]:
    """Yields its socket, where root needs no password for the empty database `site`."""
    address = directory / "mariadb.sock"
    options = ["--no-defaults", f"--datadir={directory / 'mariadb'}", "--innodb-log-file-size=8M",
               "--innodb-flush-log-at-trx-commit=0", *(["--user=root"] if os.getuid() == 0 else [])]
    run("mariadb-install-db", *options, "--auth-root-authentication-method=normal",
        "--skip-test-db", "--skip-name-resolve")
    with serving(directory / "mariadb.log", address, "mariadbd", *options, "--skip-networking",
                 f"--socket={address}"):
        run("mariadb", "--no-defaults", f"--socket={address}", "--user=root", "-e",
            "CREATE DATABASE site")
        yield address


def php(directory: Path, port: int, root: Path) -> contextlib.AbstractContextManager[None]:
    """It takes one request at a time, so each finds the one before it wholly done."""
    return serving(directory / "php.log", port, *PHP, "-d", "opcache.enable_cli=1",
                   "-S", f"127.0.0.1:{port}", "-t", root)


class Proxy:
    """Configured as the head of its recipe says."""

    def __init__(self, directory: Path, recipe: str) -> None:
        self.port, self.admin_port, self.origin_port = free_port(), free_port(), free_port()
        self.address = f"127.0.0.1:{self.port}"
        self._directory, self._recipe = directory, recipe

    def _configure(self, before: str) -> Path:
        path = self._directory / "ttlproxy.conf"
        path.write_text(f"""{before}
            [server]
            listen = {self.address}
            include = {RECIPES / self._recipe}.conf
            [admin]
            listen = 127.0.0.1:{self.admin_port}
            [origin]
            url = http://127.0.0.1:{self.origin_port}
            purge_from = 127.0.0.1
            error_page = 502 503 504 {ERROR_PAGE}
            """)
        return path

    def running(self) -> contextlib.AbstractContextManager[None]:
        return serving(self._directory / "ttlproxy.log", self.port, "ttlproxy", "-c",
                       self._configure(""))

    def shorten(self, fresh: int, stale: int) -> None:
        """Empties the cache, and gives pages these seconds in place of the recipe's hours."""
        self._configure(f"""[type brief]
            content_types = text/html
            inherit = {self._recipe}
            valid_for = {fresh}s
            stale_while_revalidate = 0
            stale_if_error = {stale}s
            stale_if_down = 0""")
        fetch(self.admin_port, "/reload", "POST")
        fetch(self.admin_port, f"/purge?prefix=http://{self.address}/", "POST")

    def objects(self) -> int:
        return int(json.loads(fetch(self.admin_port, "/stats"))["total"]["objects"])
