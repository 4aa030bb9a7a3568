"""Fixtures for the simulator's tests."""
import json
import subprocess

import pytest


class Simulator:
    """Runs ttlproxy-sim. Arguments may be numbers or paths; keywords go to subprocess.run."""

    def __init__(self, path):
        self.path = path

    def run(self, *arguments, **options):
        return subprocess.run([self.path, *map(str, arguments)], capture_output=True, text=True,
                              errors="replace", timeout=240, **options)

    def text(self, *arguments, **options):
        """The standard output of a run that must succeed."""
        done = self.run(*arguments, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def json(self, *arguments, **options):
        return json.loads(self.text(*arguments, "--json", **options))

    def fails(self, status, *arguments, **options):
        """The standard error of a run that must exit with `status` and print no result."""
        done = self.run(*arguments, **options)
        assert (done.returncode, done.stdout) == (status, ""), done.stderr
        return done.stderr


@pytest.fixture(scope="session")
def sim(programs):
    return Simulator(programs / "ttlproxy-sim")
