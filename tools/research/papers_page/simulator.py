"""Runs ttlproxy-sim."""
import json
import os
import shutil
import subprocess
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

Result = dict[str, Any]
Key = TypeVar("Key")
Value = TypeVar("Value")


def find_simulator() -> str | None:
    build = os.environ.get("TTLPROXY_BUILD", Path(__file__).resolve().parents[3] / "build")
    return shutil.which("ttlproxy-sim", path=build) or shutil.which("ttlproxy-sim")


class SimulatorError(Exception):
    """A run failed; the message has its command and its own words."""


@dataclass
class Simulator:
    """In the methods, a keyword is a flag: target_ohr=0.6 gives --target-ohr=0.6."""

    program: str
    scratch: Path
    requests: int  # in each generated run

    def text(self, *words: object, stdin: str = "", **flags: object) -> str:
        command = [self.program, *map(str, words)]
        command += [f"--{name.replace('_', '-')}={value}" for name, value in flags.items()]
        done = subprocess.run(command, input=stdin, capture_output=True, text=True,
                              errors="replace", check=False)
        if done.returncode != 0:
            raise SimulatorError(f"{' '.join(command)} failed:\n{done.stderr.rstrip()}")
        return done.stdout

    def json(self, *words: object, **flags: Any) -> Result:
        result: Result = json.loads(self.text(*words, "--json", **flags))
        return result

    def generate(self, name: str, **flags: Any) -> Path:
        path = self.scratch / f"{name}.csv"
        self.text("generate", output=path, **flags)
        return path

    def network(self, description: str, simulate: bool = False) -> Result:
        words = ["--simulate", f"--requests={self.requests}"] if simulate else []
        return self.json("model", "network", "/dev/stdin", *words, stdin=description)


def each(work: Callable[[Key], Value], keys: Iterable[Key]) -> dict[Key, Value]:
    """Does the work for every key, on all processors."""
    distinct = list(dict.fromkeys(keys))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return dict(zip(distinct, pool.map(work, distinct)))
