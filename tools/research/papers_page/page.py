"""Gathers the page's text, plots and verdicts, and writes them only once all are made."""
import json
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from .simulator import Simulator

Axis = dict[str, object]
Series = dict[str, object]

HIT_RATIO: Axis = {"label": "hit ratio", "unit": "ratio"}


class Claim(NamedTuple):
    subject: str
    paper: str
    ours: str
    agrees: bool


def series(name: str | None, colour: int, style: str,
           points: Iterable[tuple[float, float]]) -> Series:
    """A series without a name stays out of the legend."""
    return {"colour": colour, "style": style, "points": list(points)} | (
        {"name": name} if name else {})


def relative_gap(value: float, reference: float) -> float:
    return abs(value / reference - 1)


def paragraph(text: str) -> str:
    return textwrap.fill(" ".join(text.split()), 100, break_on_hyphens=False,
                         break_long_words=False)


def table(header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int) -> str:
    rule = ["---"] * text_columns + ["--:"] * (len(header) - text_columns)
    return "\n".join("| " + " | ".join(str(cell).replace("|", "\\|") for cell in row) + " |"
                     for row in [header, rule, *rows])


class Page:
    def __init__(self, sim: Simulator) -> None:
        self.sim = sim
        self.blocks: list[str] = []
        self.plots: dict[str, str] = {}
        self.verdicts: list[bool] = []

    def heading(self, level: int, title: str) -> None:
        self.blocks.append(f"{'#' * level} {title}")

    def text(self, text: str) -> None:
        self.blocks.append(paragraph(text))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]],
              text_columns: int = 1) -> None:
        self.blocks.append(table(header, rows, text_columns))

    def claims(self, *claims: Claim) -> None:
        self.verdicts += [claim.agrees for claim in claims]
        self.table(["", "the paper", "ours", "verdict"],
                   [[*claim[:3], "agrees" if claim.agrees else "**differs**"] for claim in claims],
                   text_columns=4)

    def plot(self, name: str, title: str, x: Axis, y: Axis, lines: Iterable[Series]) -> None:
        description = {"title": title, "x": x, "y": y, "series": list(lines)}
        file = f"papers-{name}.svg"
        self.plots[file] = self.sim.text("model", "plot", stdin=json.dumps(description))
        self.blocks.append(f"![{title}]({file})")

    def tally(self) -> str:
        return (f"of {len(self.verdicts)} comparisons, {sum(self.verdicts)} agree and "
                f"{self.verdicts.count(False)} differ")

    def save(self, directory: Path) -> Path:
        opening = ["# The papers, reproduced", paragraph(f"""
            ttlproxy is built on four papers. This page sets what `ttlproxy-sim` measures beside
            what they report: {self.tally()}. [models.md](models.md) has the formulas."""),
                   paragraph(f"""
            `tools/research/papers [TRACE...]` writes the page and its plots: edit that, not this.
            Every figure of ours and every verdict comes from its run, with fixed seeds and
            {self.sim.requests:,} requests in each simulation. A gap in % is relative, and one in
            points is the difference of two percentages.""")]
        directory.mkdir(parents=True, exist_ok=True)
        for file, svg in self.plots.items():
            (directory / file).write_text(svg, encoding="utf-8")
        path = directory / "papers.md"
        path.write_text("\n\n".join(opening + self.blocks) + "\n", encoding="utf-8")
        return path
