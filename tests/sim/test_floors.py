"""What replay shows of floors, and the least memory for a ratio."""
import json
import xml.etree.ElementTree as ElementTree

import pytest
from traces import as_csv, make_requests, unit_trace

REQUESTS = make_requests(3000, 300)
TRACE = as_csv(REQUESTS)
TWO_TYPES = as_csv(((*request, "ab"[request[2] % 2]) for request in REQUESTS), "")


@pytest.fixture
def config(tmp_path):
    def write(text):
        path = tmp_path / "ttlproxy.conf"
        path.write_text(text)
        return path
    return write


def test_without_a_limit_a_floor_gets_every_hit_and_reserves_a_part(sim):
    low, high = (sim.json("replay", "-", "--min-ohr", floor, input=TRACE) for floor in (0.2, 0.6))
    assert low["hits"] == high["hits"] == low["requests"] - low["objects"]
    assert 0 < low["mean_reserved_bytes"] < high["mean_reserved_bytes"] < high["mean_size_bytes"]
    assert high["mean_reserved_bytes"] + high["mean_spare_bytes"] == pytest.approx(
        high["mean_size_bytes"])
    assert (high["floor"], high["state"], high["limited_by"]) == (
        {"ohr": 0.6, "bhr": None}, "on_target", None)
    assert "Without --memory" in sim.text("replay", "-", "--min-ohr", 0.6, input=TRACE)


def test_all_is_spare_with_no_floor_and_nothing_under_an_exact_target(sim):
    assert sim.json("replay", "-", input=TRACE)["mean_reserved_bytes"] == 0
    assert sim.json("replay", "-", "--target-ohr", 0.5, input=TRACE)["mean_spare_bytes"] == 0


def test_a_floor_that_does_not_fit_shows_its_shortfall(sim):
    flags = ("replay", "-", "--min-bhr", "70%", "--memory", "512K")
    figures = sim.json(*flags, input=TRACE)
    assert (figures["state"], figures["limited_by"]) == ("below_target", "memory")
    assert figures["memory_shortfall_bytes"] > 512 << 10
    assert "below_target, limited by memory: about " in sim.text(*flags, input=TRACE)


@pytest.mark.parametrize("flag, outage", [("--min-ohr", 0.2), ("--target-ohr", 1)])
def test_only_windows_under_a_floor_are_outages(sim, flag, outage):
    # Each object is asked for twice, but in the last fifth of the time only once.
    names = [second // 2 if second < 4000 else second for second in range(5001)]
    figures = sim.json("replay", "-", "--policy", "lru", "--memory", "1K", flag, "30%",
                       input=unit_trace(names))
    assert figures["outage_fraction"] == outage


def test_each_type_has_its_own_floor_and_cap(sim, config):
    path = config("[type a]\npaths = /a\nmin_ohr = 50%\n[type b]\npaths = /b\nmax_size = 200K\n")
    figures = sim.json("replay", "-", "-c", path, input=TWO_TYPES)
    a, b = figures["types"]["a"], figures["types"]["b"]
    assert a["mean_reserved_bytes"] == pytest.approx(figures["mean_reserved_bytes"])
    assert (a["floor"]["ohr"], b.get("floor"), b["state"]) == (0.5, None, "no_target")
    assert 0 < b["mean_spare_bytes"] == b["mean_size_bytes"] <= 200 << 10
    table = sim.text("replay", "-", "-c", path, input=TWO_TYPES)
    rows = [line.split() for line in table.splitlines()]
    assert [row[5:8] + row[-1:] for row in rows if row[:1] == ["a"]] == [
        ["OHR", "50%", "-", "on_target"]]


PROVIDERS = """
[origin shop]
url = http://127.0.0.1:1
hosts = shop.test
[origin news]
url = http://127.0.0.1:2
hosts = *.news.test
[origin idle]
url = http://127.0.0.1:3
hosts = idle.test
[type images]
content_types = image/*
inherit = default
per_origin = yes
[type default]
target_ohr = 50%
"""


def test_each_origin_of_a_type_is_steered_by_itself(sim, config):
    # One timer for both would give the shop, with its few objects, far more than the news.
    log = as_csv(sorted([(*request, "Shop.test") for request in make_requests(2000, 10)] +
                        [(*request, "www.news.test") for request in make_requests(2000, 300, 2)]),
                 "time,path,size,host\n")
    path = config(PROVIDERS)
    types = sim.json("replay", "-", "-c", path, input=log)["types"]
    assert list(types) == ["images@shop", "images@news", "default"]
    for name in ("images@shop", "images@news"):
        assert (types[name]["requests"], types[name]["ohr"]) == (2000, pytest.approx(0.5, abs=0.03))
    alone = sim.json("replay", "-", "-c", path, "--type", "images@news", input=log)
    assert (alone["requests"], alone["ohr"]) == (2000, pytest.approx(0.5, abs=0.03))


def test_requests_whose_origin_is_unknown_are_pointed_out(sim, config):
    trace, path = "0,a,1,images@news\n1,b,1,images\n2,c,1,images\n", config(PROVIDERS)
    done = sim.run("replay", "-", "-c", path, "--json", input=trace)
    assert "2 requests of types with per_origin have no host" in done.stderr
    assert {name: type["requests"] for name, type in json.loads(done.stdout)["types"].items()} == {
        "images": 2, "images@news": 1, "default": 0}
    advised = sim.run("advise", "-", "-c", path, input=trace)
    assert "does not heed per_origin" in advised.stderr and "Type images: 3 req" in advised.stdout
    no_origins = config("[type default]\nper_origin = yes\n")
    assert "3 requests of types" in sim.run("replay", "-", "-c", no_origins, input=trace).stderr


def test_prefer_comes_from_the_file_unless_it_is_a_flag(sim, config):
    def replay(*flags):
        return sim.json("replay", "-", "--memory", "1M", *flags, input=TRACE)

    path = config("[cache]\nprefer = bytes\n")
    by_bytes, by_requests = replay("-c", path), replay("-c", path, "--prefer", "requests")
    assert by_bytes == replay("--prefer", "bytes")
    assert by_bytes["bhr"] > by_requests["bhr"] and by_bytes["ohr"] < by_requests["ohr"]


@pytest.mark.parametrize("kind, flags", [
    ("ohr", ["--prefer", "requests"]), ("bhr", ["--min-bhr", "50%"]), ("ohr", ["--policy", "lru"]),
    ("ohr", ["--policy", "offline"])], ids=str)
def test_the_least_memory_just_reaches_a_ratio(sim, kind, flags):
    def replay(*more):
        return sim.json("replay", "-", *flags, *more, input=TRACE)

    least = replay(f"--reach-{kind}", "50%")
    assert least == replay("--memory", least["capacity_bytes"])
    assert replay("--memory", int(least["capacity_bytes"] * 0.85))[kind] < 0.5 <= least[kind]


def test_a_ratio_that_no_memory_reaches_has_no_capacity(sim):
    done = sim.run("replay", "-", "--reach-ohr", "99%", "--json", input=TRACE)
    assert "no memory reaches 99" in done.stderr and "capacity_bytes" not in done.stdout


def test_the_plot_shows_the_floor_and_what_it_reserves(sim):
    plot = sim.text("replay", "-", "--min-ohr", "40%", "--plot", "-", input=TRACE)
    assert {"floor", "reserved"} <= set(ElementTree.fromstring(plot).itertext())
