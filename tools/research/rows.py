"""A trace and a ratio to reach on it: one row of a comparison."""
import argparse
from dataclasses import dataclass
from pathlib import Path

from papers_page.simulator import find_simulator


@dataclass(frozen=True)
class Row:
    trace: Path
    ratio: str  # ohr or bhr
    percent: float

    @property
    def name(self) -> str:
        return self.trace.name.split(".")[0]

    @property
    def target(self) -> str:
        return f"{self.ratio.upper()} {self.percent:g}%"


def parse_rows(text: str) -> list[Row]:
    """TRACE, or TRACE:ohr50,bhr40."""
    path, colon, targets = text.rpartition(":")
    if not colon or Path(text).is_file():
        path, targets = text, "ohr50,ohr70,bhr40"
    if not Path(path).is_file():
        raise argparse.ArgumentTypeError(f"{path} is not a file")
    rows = []
    for target in targets.split(","):
        if target[:3] not in ("ohr", "bhr") or not target[3:].replace(".", "", 1).isdecimal():
            raise argparse.ArgumentTypeError(f"{target} is not a target such as ohr50 or bhr40")
        rows.append(Row(Path(path), target[:3], float(target[3:])))
    return rows


def parse_rows_and_simulator(parser: argparse.ArgumentParser) -> argparse.Namespace:
    parser.add_argument("rows", nargs="+", type=parse_rows, metavar="TRACE[:TARGET,...]",
                        help="a trace or access log, and its targets (ohr50,ohr70,bhr40)")
    parser.add_argument("--sim", default=find_simulator(), metavar="PROGRAM",
                        help="ttlproxy-sim (from $TTLPROXY_BUILD, build/ or the PATH)")
    arguments = parser.parse_args()
    if not arguments.sim:
        parser.error("ttlproxy-sim was not found; build it, or name it with --sim")
    arguments.rows = [row for rows in arguments.rows for row in rows]
    return arguments


def print_line(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|")
