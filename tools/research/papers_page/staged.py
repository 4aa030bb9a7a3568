"""Berger, Henningsen, Ciucu and Schmitt: R_1, R_2 and R_4."""
from itertools import product
from typing import Any

from .page import HIT_RATIO, Claim, Page, relative_gap, series
from .simulator import Result, Simulator, each

OBJECTS = 1_000_000
CAPACITY = 20_000
ZIPF = 1.0
NAMES = {1: "R₁", 2: "R₂", 4: "R₄"}
EPSILONS = [10.0 ** -power for power in (1, 4, 7, 10)]
RANKS = [round(10 ** (step / 20)) for step in range(40, 121)]
SIMULATED_RANKS = RANKS[::10] + RANKS[45:46]

PAPER_HIT_RATIO = {1: 0.64, 2: 0.72, 4: 0.77}
PAPER_VARIANCE_CUT = {2: 0.18, 4: 0.65}
PAPER_GAIN = {2: 0.08, 4: 0.15}
PAPER_COST_OF_BOUND = {1: 0.06, 4: 0.02}


def model(sim: Simulator, stages: int, zipf: float = ZIPF, **flags: Any) -> Result:
    return sim.json("model", "staged", stages=stages, zipf=zipf, objects=OBJECTS,
                    capacity=CAPACITY, **flags)


def fit_exponent(sim: Simulator) -> float:
    """The exponent at which R_1 has the paper's hit ratio."""
    low, high = 0.5, 1.5
    while high - low > 0.0005:
        middle = (low + high) / 2
        if model(sim, 1, middle)["hit_ratio"] < PAPER_HIT_RATIO[1]:
            low = middle
        else:
            high = middle
    return round((low + high) / 2, 3)


def write_objects(page: Page, sim: Simulator, means: dict[int, Result]) -> float:
    """Plots Figure 1, and returns simulation's widest gap from it."""
    total = sum(rank ** -ZIPF for rank in range(1, OBJECTS + 1))

    def hit_ratios(stages: int, ranks: list[int], simulate: bool) -> dict[tuple[int, int], float]:
        caches = sim.network("".join(
            f"[source s{rank}]\nrate = {rank ** -ZIPF / total}\nto = c{rank}\n[cache c{rank}]\n"
            f"policy = staged\nstages = {stages}\nttl = exponential {means[stages]['timer']:f}s\n"
            for rank in ranks), simulate)["caches"]
        return {(stages, rank): caches[f"c{rank}"]["hit_ratio"] for rank in ranks}

    exact = {case: ratio for k in NAMES for case, ratio in hit_ratios(k, RANKS, False).items()}
    # One at a time, so that a rare object gets as many requests as a popular one.
    simulated = each(lambda case: hit_ratios(case[0], [case[1]], True)[case],
                     product(NAMES, SIMULATED_RANKS))
    page.plot("staged-objects", "Figure 1: each object's hit ratio (dots: simulation)",
              {"label": "rank by popularity", "log": True}, HIT_RATIO,
              [line for colour, (stages, name) in enumerate(NAMES.items()) for line in (
                  series(name, colour, "line", ((r, exact[stages, r]) for r in RANKS)),
                  series(None, colour, "marks",
                         ((r, simulated[stages, r]) for r in SIMULATED_RANKS)))])
    return max(abs(value - exact[case]) for case, value in simulated.items())


def near(subject: str, paper: float, ours: float) -> Claim:
    return Claim(subject, f"{paper:.0%}", f"{ours:.1%}", abs(ours - paper) <= 0.01)


def write(page: Page, sim: Simulator) -> None:
    fitted = fit_exponent(sim)
    means = each(lambda stages: model(sim, stages), NAMES)
    refitted = each(lambda stages: model(sim, stages, fitted), NAMES)
    bounded = each(lambda case: float(model(sim, case[0], epsilon=case[1])["hit_ratio"]),
                   product(NAMES, EPSILONS))
    strictest = EPSILONS[-1]

    def variance_cut(results: dict[int, Result], stages: int) -> float:
        return float(1 - results[stages]["variance"] / results[1]["variance"])

    page.heading(2, "Staged timers")
    page.text(f"""
        Berger, Henningsen, Ciucu and Schmitt, "Maximizing Cache Hit Ratios by Variance Reduction":
        {OBJECTS:,} objects and room for {CAPACITY:,}, by `model staged`. The paper does not give
        its Zipf exponent. We use {ZIPF}, and also {fitted}, which is fitted so that R₁ has the
        paper's hit ratio.""")
    page.table(["", "hit ratio: the paper", f"at {ZIPF}", f"at {fitted}",
                "variance cut: the paper", f"at {ZIPF}", f"at {fitted}"],
               [[name, PAPER_HIT_RATIO[k], *(f"{r[k]['hit_ratio']:.3f}" for r in (means, refitted)),
                 f"{PAPER_VARIANCE_CUT.get(k, 0):.0%}",
                 *(f"{variance_cut(r, k):.0%}" for r in (means, refitted))]
                for k, name in NAMES.items()])
    gap = write_objects(page, sim, means)
    page.plot("staged-overflow", "Figure 3: hit ratio under Bernstein's bound",
              {"label": "greatest chance of overflow", "log": True}, HIT_RATIO,
              [series(name, colour, "line-and-marks", ((e, bounded[k, e]) for e in EPSILONS))
               for colour, (k, name) in enumerate(NAMES.items())])
    page.text(f"""
        The verdicts are for exponent {ZIPF}, and a figure within a point agrees. The bound is
        taken at a chance of {strictest:.0e}, with the factor 2 that the paper's Eq. 4 lacks.""")
    page.claims(
        *(near(f"{NAMES[k]}'s hit ratio", paper, means[k]["hit_ratio"])
          for k, paper in PAPER_HIT_RATIO.items()),
        *(near(f"{NAMES[k]}'s cut in variance", paper, variance_cut(means, k))
          for k, paper in PAPER_VARIANCE_CUT.items()),
        *(near(f"{NAMES[k]}'s gain over R₁ under the bound", paper,
               relative_gap(bounded[k, strictest], bounded[1, strictest]))
          for k, paper in PAPER_GAIN.items()),
        *(near(f"What the bound costs {NAMES[k]}", paper,
               relative_gap(bounded[k, strictest], means[k]["hit_ratio"]))
          for k, paper in PAPER_COST_OF_BOUND.items()),
        Claim("The model against simulation in Figure 1, within a point", "is exact",
              f"{100 * gap:.2f} points at most", gap < 0.01))
