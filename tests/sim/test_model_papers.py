"""tools/research/papers, and the `model plot` that it draws with."""
import json
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

PAPERS = Path(__file__).resolve().parents[2] / "tools" / "research" / "papers"
PLOT = {"x": {"log": True}, "y": {"unit": "ratio"},
        "series": [{"name": "a < b", "style": "marks", "points": [[1, 0.1], [10, 0.5]]}]}


def papers(sim, output, *traces):
    return subprocess.run([sys.executable, "-B", PAPERS, "--sim", sim.path, "--requests", "10000",
                           "--output", output, *traces], capture_output=True, text=True)


def test_one_command_writes_the_page_and_its_plots(sim, tmp_path):
    trace = tmp_path / "my trace.csv"
    sim.text("generate", "--requests", 20000, "--one-hit", "30%", "-o", trace)
    done = papers(sim, tmp_path / "out", trace)
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "out" / "papers.md").read_text()
    assert "`my trace.csv`" in page and "higher targets are left out" in " ".join(page.split())
    assert page.count("#### Table II\n") == page.count("#### Tables III to VI\n") == 2
    plots = re.findall(r"!\[.*\]\((.*)\)", page)
    assert len(plots) == 6
    for name in plots:
        assert ElementTree.parse(tmp_path / "out" / name).getroot().tag.endswith("svg")
    # So short a run is too noisy for 1%, and the page must say so.
    assert re.search(r"LRU: the model against simulation .*\*\*differs\*\*", page)


def test_an_unreadable_trace_leaves_the_page_as_it_was(sim, tmp_path):
    (tmp_path / "papers.md").write_text("as it was")
    (tmp_path / "notes.txt").write_text("not a trace\n")
    done = papers(sim, tmp_path, tmp_path / "notes.txt")
    assert done.returncode == 1 and "notes.txt" in done.stderr and "Traceback" not in done.stderr
    assert (tmp_path / "papers.md").read_text() == "as it was"


def test_a_plot_has_its_points_and_names(sim):
    svg = ElementTree.fromstring(sim.text("model", "plot", input=json.dumps(PLOT)))
    assert "a < b" in svg.itertext()
    assert len(svg.findall(".//{*}circle")) == 3  # one is in the legend


@pytest.mark.parametrize("old, new", [("ratio", "furlongs"), ("[1, 0.1]", "[1]"), ('"x"', '"z"'),
                                      ("}]}", "")])
def test_a_wrong_description_draws_nothing(sim, old, new):
    text = json.dumps(PLOT).replace(old, new)
    assert "describes no plot" in sim.fails(1, "model", "plot", input=text)
