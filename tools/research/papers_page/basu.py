"""Basu et al.: Table II and the step-size Tables III to VI, on any trace."""
import math
from collections.abc import Callable, Sequence
from itertools import product
from pathlib import Path
from statistics import fmean

from . import basu_paper as paper
from .basu_paper import POLICIES, STEP_TARGETS, TARGETS, Comparison, Run, Steps
from .page import Claim, Page, relative_gap, series
from .simulator import Result, Simulator, each

LARGE_CHANGES = (10.0, 1.0, 0.1)
SMALL_CHANGES = (1.05, 1.0, 0.95)
STEP_TABLES = {"III": ("d-ttl", LARGE_CHANGES), "IV": ("d-ttl", SMALL_CHANGES),
               "V": ("f-ttl", LARGE_CHANGES), "VI": ("f-ttl", SMALL_CHANGES)}


def as_run(result: Result) -> Run:
    size = result.get("capacity_bytes") or result["mean_size_bytes"]
    return Run(100 * result["ohr"], size, result["outage_fraction"])


def in_units(size: float) -> str:
    """In powers of 1000, as the paper's sizes."""
    power = min(int(math.log10(max(size, 1)) // 3), 4)
    return f"{size / 1000 ** power:.4g} {['B', 'kB', 'MB', 'GB', 'TB'][power]}"


def share(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


class Trace:
    def __init__(self, sim: Simulator, path: Path) -> None:
        self.sim, self.path = sim, path.resolve()
        self.unbounded = sim.json("replay", self.path, policy="lru")
        requests, seconds = self.unbounded["requests"], self.unbounded["duration_seconds"]
        self.step = paper.STEP * (paper.REQUESTS / paper.SECONDS) * seconds / requests
        self.size_step = paper.SIZE_STEP * paper.REQUESTS / requests

    def replay(self, policy: str, target: int, **flags: object) -> Result:
        return self.sim.json("replay", self.path, policy=policy, target_ohr=f"{target}%", **flags)

    def filtered(self, target: int, unfiltered: Run, **flags: object) -> Result:
        """f-TTL, asked for half of d-TTL's size."""
        return self.replay("f-ttl", target, target_size=max(round(unfiltered.size / 2), 1), **flags)

    def compare(self, targets: Sequence[int]) -> dict[tuple[str, int], Result]:
        results = each(lambda case: self.replay(*case),
                       product(["che-ttl", "che-lru", "d-ttl"], targets))
        return results | each(
            lambda case: self.filtered(case[1], as_run(results["d-ttl", case[1]])),
            product(["f-ttl"], targets))

    def vary_steps(self, targets: Sequence[int]) -> Steps:
        def unfiltered(case: tuple[str, float, int]) -> Run:
            return as_run(self.replay("d-ttl", case[2], step="constant",
                                      step_size=self.step * case[1]))

        def filtered(case: tuple[str, float, int]) -> Run:
            return as_run(self.filtered(case[2], runs["d-ttl", 1.0, case[2]], step="constant",
                                        step_size=self.step,
                                        size_step_size=self.size_step * case[1]))

        multiples = LARGE_CHANGES + SMALL_CHANGES
        runs = each(unfiltered, product(["d-ttl"], multiples, targets))
        return runs | each(filtered, product(["f-ttl"], multiples, targets))


def comparison_claims(ours: Comparison, targets: Sequence[int]) -> list[Claim]:
    """The paper's side is worked out from its table, in the same way as ours."""
    def claim(subject: str, figure: Callable[[Comparison, int], float],
              agrees: Callable[[float, float], bool]) -> Claim:
        theirs, mine = (fmean(figure(runs, target) for target in targets)
                        for runs in (paper.COMPARISON, ours))
        return Claim(subject, f"{theirs:.1%}", f"{mine:.1%}", agrees(mine, theirs))

    def error(policy: str) -> Callable[[Comparison, int], float]:
        return lambda runs, target: relative_gap(runs[policy, target].ohr, target)

    def size(policy: str, other: str) -> Callable[[Comparison, int], float]:
        return lambda runs, target: share(runs[policy, target].size, runs[other, target].size)

    def size_error(runs: Comparison, target: int) -> float:
        return abs(2 * size("f-ttl", "d-ttl")(runs, target) - 1)

    def no_worse(mine: float, theirs: float) -> bool:
        return mine <= 1.25 * theirs

    def similar(mine: float, theirs: float) -> bool:
        return relative_gap(mine, theirs) <= 0.25

    return [
        *(claim(f"{POLICIES[policy]}'s mean error in OHR", error(policy), no_worse)
          for policy in ("d-ttl", "f-ttl")),
        *(claim(f"The same for {POLICIES[policy]} by Che's approximation", error(policy), similar)
          for policy in ("che-ttl", "che-lru")),
        claim("f-TTL's mean error in size", size_error, no_worse),
        claim("f-TTL's size, of d-TTL's", size("f-ttl", "d-ttl"), similar),
        claim("d-TTL's size, of fixed TTL's", size("d-ttl", "che-ttl"), similar),
        claim("d-TTL's size, of LRU's", size("d-ttl", "che-lru"), similar),
    ]


def write_comparison(page: Page, trace: Trace, label: str, targets: Sequence[int]) -> None:
    results = trace.compare(targets)
    ours = {case: as_run(result) for case, result in results.items()}

    def row(source: str, target: int, timer: float, runs: Comparison) -> list[str]:
        return [f"{target}%", source, f"{timer:,.0f} s" if timer >= 100 else f"{timer:.2g} s",
                *(cell for policy in POLICIES for cell in (
                    f"{runs[policy, target].ohr:.2f}", in_units(runs[policy, target].size)))]

    page.heading(4, "Table II")
    page.table(["target", "", "Che's timer",
                *(title for name in POLICIES.values() for title in (f"{name}: OHR", "size"))],
               [line for target in targets for line in (
                   row("paper", target, paper.TABLE_II[target][0], paper.COMPARISON),
                   row("ours", target, results["che-ttl", target]["ttl_seconds"], ours))],
               text_columns=2)
    page.plot(f"targets-{label}", "Table II: the size at each hit ratio reached",
              {"label": "object hit ratio", "unit": "ratio"},
              {"label": "size", "unit": "bytes", "log": True},
              [series(name, colour, "line-and-marks",
                      ((ours[policy, t].ohr / 100, ours[policy, t].size) for t in targets))
               for colour, (policy, name) in enumerate(POLICIES.items())])
    page.claims(*comparison_claims(ours, targets))


def step_claims(ours: Steps, policy: str, targets: Sequence[int]) -> list[Claim]:
    def claim(subject: str, figure: Callable[[Steps, int], float], form: str,
              agrees: Callable[[float], bool]) -> Claim:
        theirs, mine = ([figure(runs, t) for t in targets] for runs in (paper.STEPS, ours))
        return Claim(f"{POLICIES[policy]}: {subject}", ", ".join(map(form.format, theirs)),
                     ", ".join(map(form.format, mine)), all(map(agrees, mine)))

    def ends(runs: Steps, multiples: Sequence[float], target: int) -> tuple[Run, Run]:
        return runs[policy, multiples[0], target], runs[policy, multiples[-1], target]

    def growth(multiples: Sequence[float]) -> Callable[[Steps, int], float]:
        return lambda runs, target: share(*(run.size for run in ends(runs, multiples, target)))

    def outage_added(runs: Steps, target: int) -> float:
        large, small = ends(runs, LARGE_CHANGES, target)
        return large.outage - small.outage

    def ohr_moved(runs: Steps, target: int) -> float:
        large, small = ends(runs, SMALL_CHANGES, target)
        return abs(large.ohr - small.ohr)

    return [
        claim("the largest step takes more memory than the smallest", growth(LARGE_CHANGES),
              "× {:.2f}", lambda ratio: ratio > 1),
        claim("and has no more outage", outage_added, "{:+.2f}", lambda added: added <= 0),
        claim("± 5% in the step moves the OHR by under 0.1 points", ohr_moved, "{:.2f}",
              lambda moved: moved < 0.1),
        claim("and the size by under 5%", growth(SMALL_CHANGES), "× {:.3f}",
              lambda ratio: abs(ratio - 1) < 0.05),
    ]


def write_steps(page: Page, trace: Trace, targets: Sequence[int]) -> None:
    ours = trace.vary_steps(targets)

    def cells(case: tuple[str, float, int]) -> list[str]:
        both = paper.STEPS[case], ours[case]
        return [*(f"{run.ohr:.2f}" for run in both), *(in_units(run.size) for run in both),
                *(f"{run.outage:.2f}" for run in both)]

    page.heading(4, "Tables III to VI")
    page.text(f"""Scaled to this trace, η is {trace.step:.3g} s and η_s is {trace.size_step:.3g}.
        Tables III and IV vary d-TTL's η; Tables V and VI keep η and vary f-TTL's η_s. The verdicts
        are for {' and '.join(f'{target}%' for target in targets)}.""")
    page.table(["table", "target", "step", "OHR: paper", "ours", "size: paper", "ours",
                "outage: paper", "ours"],
               [[name, f"{target}%", f"{multiple:g} {'η' if policy == 'd-ttl' else 'η_s'}",
                 *cells((policy, multiple, target))]
                for name, (policy, multiples) in STEP_TABLES.items()
                for target, multiple in product(targets, multiples)], text_columns=3)
    page.claims(*step_claims(ours, "d-ttl", targets), *step_claims(ours, "f-ttl", targets))


def write_trace(page: Page, trace: Trace, title: str, label: str) -> None:
    whole = trace.unbounded
    targets = [target for target in TARGETS if target < 100 * whole["ohr"]]
    page.heading(3, title)
    page.text(f"""{whole['requests']:,} requests for {whole['objects']:,} objects in
        {whole['duration_seconds'] / 86400:.2f} days. No cache can pass an OHR of
        {whole['ohr']:.1%}{', so higher targets are left out' if targets != TARGETS else ''}.""")
    if trace.step == 0:
        page.text("All its requests have one time, so no timer applies.")
        return
    if targets:
        write_comparison(page, trace, label, targets)
    if step_targets := [target for target in STEP_TARGETS if target in targets]:
        write_steps(page, trace, step_targets)


def write(page: Page, sim: Simulator, paths: Sequence[Path]) -> None:
    given = [Trace(sim, path) for path in paths]
    page.heading(2, "d-TTL and f-TTL")
    page.text(f"""
        Basu, Sundarrajan, Ghaderi, Shakkottai and Sitaraman, "Adaptive TTL-Based Caching for
        Content Delivery". **The paper's trace is not public**: it is {paper.REQUESTS / 1e6:.0f}
        million requests from nine days of an Akamai server. So its sizes and timers cannot be
        reproduced, only its ratios and trends. A ratio within a quarter of the paper's agrees, and
        so does a smaller error for d-TTL or f-TTL.""")
    page.text(f"""
        Table II runs the daemon's own policies with no tuning. As in the paper, f-TTL is asked for
        half of d-TTL's mean size; where that is too little for the hit ratio, it holds more. LRU's
        size is its capacity.
        Tables III to VI use the paper's
        constant steps instead. Its η = {paper.STEP} s and η_s = {paper.SIZE_STEP:.0e} suit only its
        own traffic, so η is scaled by the mean gap between requests, and η_s by the inverse of
        their number. The outage is the share of 50 equal time windows more than 5 points off.""")
    write_trace(page, Trace(sim, sim.generate("edge", requests=sim.requests)),
                "A trace from `generate`", "generated")
    for number, (path, trace) in enumerate(zip(paths, given), 1):
        write_trace(page, trace, f"`{path.name}`", f"trace-{number}")
