"""`model network`: reading the file."""
import pytest

CLEAN = """\
[source users]
rate = 2/s
to = edge
[cache edge]
ttl = erlang 2 1s
to = 50% shield, 50% origin
[cache shield]
policy = sigma
ttl = exponential 5s
"""

UNTIDY = f"""\
# caches may come before what feeds them {"é" * 500}
[ Cache shield ]
\tPOLICY = "Sigma"   ; quoted

[cache edge]
  to = 0.5 SHIELD ,  0.5 Origin
  ttl =   Erlang   2   1000ms  # spaced
[SOURCE users]
rate = 120 / m
to = edge
[cache shield]
ttl = exponential 5 s"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "network.ini"


@pytest.mark.parametrize("saved", [
    UNTIDY.encode(),
    CLEAN.encode("utf-8-sig"),
    CLEAN.replace("\n", "\r\n").encode(),
    UNTIDY.replace("\n", "\r\n").encode("utf-16"),
], ids=["untidy", "bom", "crlf", "utf-16"])
def test_a_file_as_people_save_it_reads_as_the_clean_one(sim, path, saved):
    path.write_text(CLEAN)
    expected = sim.json("model", "network", path)
    path.write_bytes(saved)
    assert sim.json("model", "network", path) == expected


@pytest.mark.parametrize("old, new, line, message", [
    ("[source users]", "rate = 1\n[source users]", 1, "stands before any section"),
    ("[cache edge]", "[cash edge]", 4, "unknown section [cash]"),
    ("[cache edge]", "[cache]", 4, "cannot name a node"),
    ("[cache edge]", "[cache origin]", 4, "cannot name a node"),
    ("[cache edge]", "[cache users]", 4, "taken on line 1"),
    ("policy = sigma", "polcy = sigma", 8, "the nearest is policy"),
    ("policy = sigma", "policy sigma", 8, "not a setting"),
    ("policy = sigma", "policy = lru", 8, "write r, sigma, min or staged"),
    ("policy = sigma", "rate = 1", 8, "not a key of a cache"),
    ("policy = sigma", "ttl = 1s", 9, "already set on line 8"),
    ("policy = sigma", "policy = min", 8, "needs valid_for"),
    ("policy = sigma", "policy = staged", 8, "needs stages"),
    ("policy = sigma", "stages = 2", 8, "stages has no effect"),
    ("policy = sigma", "stages = 0", 8, "from 1 to 16"),
    ("ttl = erlang 2 1s", "", 4, "has no timer"),
    ("erlang 2 1s", "erlang 2 1", 5, "with its unit"),
    ("erlang 2 1s", "erlang 999 1s", 5, "1 to 256 phases"),
    ("erlang 2 1s", "exponential 0s", 5, "a nanosecond or more"),
    ("erlang 2 1s", "normal 1s", 5, "write exponential, erlang"),
    ("erlang 2 1s", "hyperexponential 50% 1s, 40% 2s", 5, "add up to 100%"),
    ("erlang 2 1s", "phase-type 1 0, -1 1", 5, "rows of rates"),
    ("erlang 2 1s", "phase-type 1 0, -1 1, 1 -1", 5, "leads to an end"),
    ("erlang 2 1s", "phase-type 1 0, -1 2, 0 -1", 5, "add up to 0 or less"),
    ("2/s", "0/s", 2, "a rate above 0"),
    ("2/s", "nan", 2, "a rate above 0"),
    ("2/s", "2/week", 2, "such as 2/s"),
    ("rate = 2/s", "", 1, "one kind of requests"),
    ("rate = 2/s", "rate = 2\ngaps = 1s", 1, "one kind of requests"),
    ("rate = 2/s", "d0 = -1", 1, "d0 with d1"),
    ("rate = 2/s", "d0 = -1\nd1 = 2", 2, "add up to 0"),
    ("rate = 2/s", "d0 = -1\nd1 = 1 0, 0 1", 2, "the same size"),
    ("rate = 2/s", "d0 = -1 0, 0 -1\nd1 = 1 0, 0 1", 2, "lead to every other"),
    ("to = edge", "", 1, "leads nowhere"),
    ("to = edge", "to = egde", 3, "the nearest is edge"),
    ("to = edge", "to = shield", 4, "edge gets no requests"),
    ("50% origin", "40% origin", 6, "add up to 90%"),
    ("50% origin", "origin", 6, "only some have a share"),
    ("50% origin", "50% edge", 6, "come back to it"),
    ("50% origin", "50% users", 6, "is not a cache"),
])
def test_a_mistake_is_refused_at_its_line(sim, path, old, new, line, message):
    path.write_text(CLEAN.replace(old, new))
    first = sim.fails(1, "model", "network", path).splitlines()[0]
    assert first.startswith(f"{path}:{line}: ") and message in first


def test_a_missing_or_empty_file_is_refused(sim, path):
    assert "No such file" in sim.fails(1, "model", "network", path)
    path.write_text("; nothing\n")
    assert "there is no network" in sim.fails(1, "model", "network", path)


def test_the_table_has_a_row_for_each_cache(sim, path):
    path.write_text(CLEAN)
    rows = [row.split() for row in sim.text("model", "network", path).splitlines()]
    assert rows[1] == ["edge", "2", "75.00%", "75.00%"] and rows[2][0] == "shield"
