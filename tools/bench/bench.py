"""What every part needs: the origin, servers in front of it, and fair, repeated measurements."""
import contextlib
import statistics
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .loads import Result, number
from .recipes import RECIPES
from .servers import Failure, Server, fetch

Load = Callable[[Server], Result]

# Requests still under way when a run ends reach the origin without being counted as answered.
UNCOUNTED_MAX = 256


@dataclass(frozen=True)
class Bench:
    origin: Server
    peers: list[str]
    seconds: int
    rounds: int
    objects: int
    trace: Path | None

    @property
    def names(self) -> list[str]:
        return ["ttlproxy", *self.peers]

    @contextlib.contextmanager
    def start(self, *names: str, **settings: Any) -> Iterator[list[Server]]:
        with contextlib.ExitStack() as stack:
            servers = [Server(name, self.origin.port, **settings) for name in names]
            yield [stack.enter_context(server.running(RECIPES[server.name])) for server in servers]

    def fetches(self) -> int:
        return number(r"\d+ \d+ (\d+)", fetch(self.origin.port, "/status").decode())

    def checked(self, server: Server, load: Load, hits: bool = True) -> Result:
        """The origin confirms that the requests were all hits, or none."""
        before = self.fetches()
        result = load(server)
        fetched = self.fetches() - before
        expected = 0 if hits else result.responses
        if abs(fetched - expected) > UNCOUNTED_MAX + result.responses / 1000:
            raise Failure(f"{server.name} fetched {fetched} of {result.responses} responses")
        return result

    def per_cpu_second(self, runs: Sequence[tuple[Server, Load]], hits: bool = True) -> list[float]:
        """The median for each. They take turns, so that a noisy spell harms them alike."""
        def measure(server: Server, load: Load) -> float:
            before = server.cpu_seconds()
            responses = self.checked(server, load, hits).responses
            return responses / (server.cpu_seconds() - before)

        rounds = [[measure(*run) for run in runs] for _ in range(self.rounds)]
        return [statistics.median(figures) for figures in zip(*rounds)]


def note(text: str) -> None:
    print(f"== {text}", file=sys.stderr, flush=True)


def print_row(cells: Iterable[str | float | None]) -> None:
    texts = (cell if isinstance(cell, str) else "" if cell is None else f"{cell:,.0f}"
             for cell in cells)
    print("| " + " | ".join(texts) + " |", flush=True)


def print_heading(*cells: str) -> None:
    print()
    print_row(cells)
    print_row(["---", *["--:"] * (len(cells) - 1)])
