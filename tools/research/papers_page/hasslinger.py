"""Hasslinger et al.: Figures 3 and 4, from the models and from simulation."""
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

from .page import HIT_RATIO, Axis, Claim, Page, Series, relative_gap, series
from .simulator import Result, Simulator, each

OBJECTS = 10_000
MODES = {"rpm": "RpM", "rpr": "RpR", "pr": "PR"}
TIMER: Axis = {"label": "timer R, in requests", "log": True}

Case = tuple[str, str, int]  # the policy, the mode and the timer


class Figure(NamedTuple):
    zipf: float
    capacity: int
    timers: list[int]  # those that are simulated


FIGURE_3 = Figure(0.8, 500, [100, 300, 1000, 5000, 30000])
FIGURE_4 = Figure(0.6, 1000, [300, 600, 1000, 1500, 2000, 3000, 5000, 10000, 30000])


def cases(pairs: Iterable[tuple[str, str]], timers: Iterable[int]) -> list[Case]:
    return [(policy, mode, timer) for (policy, mode), timer in product(pairs, timers)]


class Runs:
    """One figure's hit ratios."""

    def __init__(self, sim: Simulator, figure: Figure, modelled: Iterable[tuple[str, str]],
                 simulated: Iterable[tuple[str, str]]) -> None:
        self.sim, self.figure, self.timers = sim, figure, figure.timers
        first, last = self.timers[0], self.timers[-1]
        self.grid = sorted({*self.timers,
                            *(round(first * (last / first) ** (i / 20)) for i in range(21))})
        self.warmup = sim.requests // 5
        self.trace = sim.generate("zipf", kind="zipf", zipf=figure.zipf, objects=OBJECTS,
                                  requests=sim.requests + self.warmup)
        self.model = each(self.hit_ratio, cases(modelled, self.grid))
        self.simulated = each(self.replay, cases(simulated, self.timers))

    def solve(self, case: Case) -> Result:
        policy, mode, timer = case
        return self.sim.json("model", "validity", policy=policy, validation=mode,
                             valid_requests=timer, zipf=self.figure.zipf, objects=OBJECTS,
                             capacity=self.figure.capacity)

    def hit_ratio(self, case: Case) -> float:
        return float(self.solve(case)["hit_ratio"])

    def replay(self, case: Case) -> float:
        policy, mode, timer = case
        return float(self.sim.json("replay", self.trace, policy=policy, validation=mode,
                                   valid_requests=timer, memory=self.figure.capacity,
                                   warmup=self.warmup)["ohr"])

    def characteristic_time(self, policy: str) -> int:
        return int(self.solve((policy, "rpm", 1))["characteristic_time"])

    def gap(self, case: Case) -> float:
        return relative_gap(self.model[case], self.simulated[case])

    def curves(self, name: str, colour: int, policy: str, mode: str) -> list[Series]:
        """A line for the model and dots for the simulation, where there is each."""
        line, dots = ([(case[2], ratio) for case, ratio in ratios.items()
                       if case[:2] == (policy, mode)] for ratios in (self.model, self.simulated))
        if not line:
            return [series(name, colour, "line-and-marks", dots)]
        return [series(name, colour, "line" if dots else "dashes", line),
                series(None, colour, "marks", dots)]

    def cell(self, case: Case) -> str:
        return " / ".join(f"{ratios[case]:.4f}" for ratios in (self.model, self.simulated)
                          if case in ratios)


def holds(subject: str, truths: Iterable[bool]) -> Claim:
    found = list(truths)
    return Claim(subject, "yes", f"in {sum(found)} of {len(found)} cases", all(found))


def within(subject: str, limit: float, gaps: Iterable[float]) -> Claim:
    widest = max(gaps)
    return Claim(subject, f"within {limit:.0%}", f"{widest:.2%} at most", widest <= limit)


def write_figure_3(page: Page, sim: Simulator) -> None:
    pairs = list(product(["lfu", "lru"], MODES))
    names = [f"{policy.upper()} {MODES[mode]}" for policy, mode in pairs]
    runs = Runs(sim, FIGURE_3, pairs, pairs)
    stay, simulated, timers = runs.characteristic_time("lru"), runs.simulated, runs.timers
    page.heading(3, "Figure 3: LFU and LRU under each mode")
    page.text(f"""Zipf {FIGURE_3.zipf}, {OBJECTS:,} objects and room for {FIGURE_3.capacity}. LRU's
        characteristic time R_C is {stay} requests.""")
    page.plot("validity-modes", "Figure 3 (lines: model; dots: simulation)", TIMER, HIT_RATIO,
              [curve for colour, (name, pair) in enumerate(zip(names, pairs))
               for curve in runs.curves(name, colour, *pair)])
    page.table(["R", *names], [[f"{timer:,}", *(runs.cell((*pair, timer)) for pair in pairs)]
                               for timer in timers], text_columns=0)
    page.claims(
        *(within(f"{policy.upper()}: the model against simulation", 0.01,
                 (runs.gap(case) for case in simulated if case[0] == policy))
          for policy in ("lfu", "lru")),
        holds("RpR gives the most hits, and PR the fewest",
              (simulated[policy, "rpr", r] >= simulated[policy, "rpm", r]
               >= simulated[policy, "pr", r] for policy, r in product(["lfu", "lru"], timers))),
        holds("LRU beats LFU where R < R_C",
              (simulated["lru", mode, r] > simulated["lfu", mode, r]
               for mode, r in product(MODES, timers) if r < stay)),
        holds("LFU beats LRU where R > R_C",
              (simulated["lfu", mode, r] > simulated["lru", mode, r]
               for mode, r in product(MODES, timers) if r > stay)),
        within("From R_C on, the timer does not affect LRU under RpR", 0.01,
               (relative_gap(simulated["lru", "rpr", r], simulated["lru", "rpr", timers[-1]])
                for r in timers if r >= stay)))


def write_fifo(page: Page, runs: Runs) -> None:
    stay, timers = runs.characteristic_time("fifo"), runs.timers
    weights = [rank ** -runs.figure.zipf for rank in range(1, OBJECTS + 1)]
    total = sum(weights)
    as_printed = {r: sum(w / total * (1 - (1 - w / total) ** min(r, stay)) for w in weights)
                  for r in timers}
    page.heading(3, "FIFO")
    page.text(f"""On Figure 4's parameters, where FIFO's R_C is {stay:,} requests. The paper carries
        its Eq. 7 over to FIFO under RpM; [our formulas](models.md#formulas) are others.""")
    page.table(["R", "Eq. 7", *(title for name in MODES.values() for title in (name, "gap"))],
               [[f"{r:,}", f"{as_printed[r]:.4f}",
                 *(cell for mode in MODES for cell in (runs.cell(("fifo", mode, r)),
                                                       f"{runs.gap(('fifo', mode, r)):.1%}"))]
                for r in timers], text_columns=0)
    page.claims(
        within("Eq. 7 against simulation under RpM", 0.03,
               (relative_gap(as_printed[r], runs.simulated["fifo", "rpm", r]) for r in timers)),
        within("Our model under RpM, from R_C on", 0.03,
               (runs.gap(("fifo", "rpm", r)) for r in timers if r >= stay)),
        within("Our model under RpM, below R_C", 0.03,
               (runs.gap(("fifo", "rpm", r)) for r in timers if r < stay)),
        within("Our model under RpR and PR", 0.03,
               (runs.gap(("fifo", mode, r)) for mode, r in product(["rpr", "pr"], timers))))


def write_figure_4(page: Page, sim: Simulator) -> None:
    names = {"bound": "bound", "sgc": "SGC", "lfu": "LFU", "lru": "LRU", "fifo": "FIFO",
             "random": "Random"}
    both = [("lfu", "rpm"), ("lru", "rpm"), *product(["fifo"], MODES)]
    runs = Runs(sim, FIGURE_4, [("bound", "rpm"), *both],
                [("sgc", "rpm"), ("random", "rpm"), *both])
    simulated, timers = runs.simulated, runs.timers
    shortfall = max(runs.model["bound", "rpm", r] - simulated["sgc", "rpm", r] for r in timers)
    page.heading(3, "Figure 4: each policy under RpM")
    page.text(f"""Zipf {FIGURE_4.zipf}, {OBJECTS:,} objects and room for {FIGURE_4.capacity:,}. The
        bound has only a model, and SGC and Random only a simulation. Our SGC's clock hand tries
        several places for an expired object on each miss; the paper's tries one, but also takes an
        object that is about to expire.""")
    page.plot("validity-policies", "Figure 4 (dots: simulation)", TIMER, HIT_RATIO,
              [curve for colour, (policy, name) in enumerate(names.items())
               for curve in runs.curves(name, colour, policy, "rpm")])
    page.table(["R", *names.values()],
               [[f"{r:,}", *(runs.cell((policy, "rpm", r)) for policy in names)] for r in timers],
               text_columns=0)
    page.claims(
        within("LFU and LRU: the model against simulation", 0.01,
               (runs.gap((policy, "rpm", r)) for policy, r in product(["lfu", "lru"], timers))),
        Claim("SGC against the bound", "within 2 points", f"{100 * shortfall:.2f} points at most",
              shortfall <= 0.02),
        holds("No simulation is more than 1% above the bound",
              (ratio <= 1.01 * runs.model["bound", "rpm", r]
               for (_, mode, r), ratio in simulated.items() if mode == "rpm")),
        *(holds(f"{names[policy]} beats Random, or ties within 1%",
                (1.01 * simulated[policy, "rpm", r] > simulated["random", "rpm", r]
                 for r in timers))
          for policy in ("lru", "fifo")))
    write_fifo(page, runs)


def write(page: Page, sim: Simulator) -> None:
    page.heading(2, "Validation modes")
    page.text("""
        Hasslinger, Ntougias, Hasslinger and Hohlfeld, "Performance Analysis of Basic Web Caching
        Strategies with Time-to-live Data Validation". The paper gives its results as plots, so we
        draw the same plots and check what its text says of them. A cell with two hit ratios has
        `model validity`'s and then `replay`'s, on a trace from `generate --kind zipf`.""")
    write_figure_3(page, sim)
    write_figure_4(page, sim)
