"""Figures that one process keeps and another reads."""
import multiprocessing


class Counters:
    def __init__(self, *names: str) -> None:
        self._places = {name: place for place, name in enumerate(names)}
        self._values = multiprocessing.RawArray("d", len(names))

    def add(self, name: str, amount: float = 1) -> None:
        self._values[self._places[name]] += amount

    def __getitem__(self, name: str) -> float:
        return float(self._values[self._places[name]])
