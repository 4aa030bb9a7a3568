"""What replay measures, under each policy and validation mode."""
import itertools
import xml.etree.ElementTree as ElementTree

import pytest
from traces import as_csv, common_line, make_requests, unit_trace

BOUNDED = ["lru", "fifo", "lfu", "random", "sgc", "gdsf", "s3-fifo"]
STEERED = ["d-ttl", "f-ttl", "priced", "staged"]
REQUESTS = make_requests(3000, 300)
TRACE = as_csv(REQUESTS)
TYPES = """
[origin main]
url = http://127.0.0.1:1
[type images]
content_types = image/*
policy = fixed
ttl = 10s
[type api]
paths = /api/*
policy = fixed
ttl = 1s
"""


def test_the_figures_of_a_fixed_timer_are_exact(sim):
    # a is held from 0 to 15 and from 30 to 40; b from 8 to 18, and again at the very end.
    trace = "0,a,100\n5,a,100\n8,b,300\n30,a,100\n40.5,b,300\n"
    figures = sim.json("replay", "-", "--policy", "fixed", "--ttl", "10s", input=trace)
    byte_seconds = 100 * 25 + 300 * 10
    assert (figures["requests"], figures["ohr"], figures["peak_size_bytes"]) == (5, 0.2, 400)
    assert figures["bhr"] == pytest.approx(100 / 900)
    assert figures["mean_size_bytes"] == pytest.approx(byte_seconds / 40.5)
    assert figures["normalized_size_seconds"] == pytest.approx(byte_seconds / 900)


def test_a_ratio_of_nothing_is_null(sim):
    figures = sim.json("replay", "-", input="7,a,0\n")
    assert (figures["ohr"], figures["bhr"], figures["normalized_size_seconds"]) == (0, None, None)


@pytest.mark.parametrize("policy", ["lru", "offline"], ids=["streamed", "stored"])
def test_the_outage_fraction_counts_windows_off_target(sim, policy):
    # Each object is asked for twice, but in the last fifth of the time only once.
    names = [second // 2 if second < 4000 else second for second in range(5001)]
    figures = sim.json("replay", "-", "--policy", policy, "--memory", "1K", "--target-ohr", "50%",
                       input=unit_trace(names))
    assert figures["outage_fraction"] == 0.2


def test_a_warm_up_is_played_but_not_measured(sim):
    figures = sim.json("replay", "-", "--policy", "lru", "--warmup", 3, input=unit_trace("abcabd"))
    assert (figures["requests"], figures["hits"], figures["mean_size_bytes"]) == (3, 2, 3)
    assert "nothing to measure" in sim.fails(1, "replay", "-", "--warmup", 1, input="0,a,1")


@pytest.mark.parametrize("policy, room, names, hits", [
    ("lru", 2, "abacab", 2), ("fifo", 2, "abacab", 1), ("lfu", 2, "aabbcdeab", 4),
    ("lru", 2, "aabbcdeab", 2), ("s3-fifo", 3, "aaabcdefga", 3), ("lru", 3, "aaabcdefga", 2),
    ("s3-fifo", 2, "abcadefa", 1), ("offline", 2, "abcabcabc", 4)])
def test_each_policy_evicts_by_its_own_rule(sim, policy, room, names, hits):
    figures = sim.json("replay", "-", "--policy", policy, "--memory", room, input=unit_trace(names))
    assert figures["hits"] == hits


def test_gdsf_keeps_small_objects_before_a_large_one(sim):
    sizes = {"a": 10, "b": 10, "L": 90}
    trace = as_csv((second, name, sizes[name]) for second, name in enumerate("abLab"))
    hits = {name: sim.json("replay", "-", "--policy", name, "--memory", 100, input=trace)["hits"]
            for name in ("gdsf", "lru")}
    assert hits == {"gdsf": 2, "lru": 0}


@pytest.mark.parametrize("policy", [*BOUNDED, *STEERED, "che-ttl", "che-lru", "offline"])
def test_memory_bounds_every_policy_while_sizes_change(sim, policy):
    changing = [(time, path, size * (time % 7)) for time, path, size in REQUESTS]
    figures = sim.json("replay", "-", "--policy", policy, "--memory", "256K", "--valid-for", "5m",
                       input=as_csv(changing))
    assert 0 < figures["mean_size_bytes"] <= figures["peak_size_bytes"] <= 256 * 1024
    assert figures["hits"] > 0


@pytest.mark.parametrize("policy", [*BOUNDED, "offline"])
def test_without_a_limit_only_first_requests_miss(sim, policy):
    figures = sim.json("replay", "-", "--policy", policy, input=TRACE)
    assert figures["hits"] == figures["requests"] - figures["objects"]


@pytest.mark.parametrize("policy, kind", itertools.product(BOUNDED, ["ohr", "bhr"]))
def test_hindsight_finds_the_capacity_that_just_meets_a_target(sim, policy, kind):
    figures = sim.json("replay", "-", "--policy", policy, f"--target-{kind}", "50%", input=TRACE)
    smaller = sim.json("replay", "-", "--policy", policy, f"--target-{kind}", "50%", "--memory",
                       int(figures["capacity_bytes"] * 0.9), input=TRACE)
    assert smaller[kind] < 0.5 <= figures[kind] < 0.51


def test_hindsight_says_when_a_target_is_out_of_reach(sim):
    done = sim.run("replay", "-", "--policy", "lru", "--target-ohr", "99%", input=TRACE)
    assert done.returncode == 0 and "cannot reach 99" in done.stderr


@pytest.mark.parametrize("kind", ["ohr", "bhr"])
def test_offline_takes_the_cheapest_reuse_intervals(sim, kind):
    last, intervals = {}, []
    for time, path, size in REQUESTS:
        worth = size if kind == "bhr" else 1
        if path in last:
            intervals.append((size * (time - last[path]) / worth, worth))
        last[path] = time
    needed, byte_seconds = 0.6 * sum(size if kind == "bhr" else 1 for *_, size in REQUESTS), 0
    for price, worth in sorted(intervals):
        byte_seconds += price * worth * (needed > 0)
        needed -= worth
    figures = sim.json("replay", "-", "--policy", "offline", f"--target-{kind}", "60%", input=TRACE)
    assert figures["mean_size_bytes"] == pytest.approx(
        byte_seconds / (REQUESTS[-1][0] - REQUESTS[0][0]), rel=0.005)


@pytest.mark.parametrize("policy", ["che-ttl", "che-lru"])
def test_ches_approximation_holds_for_independent_requests(sim, policy):
    trace = sim.text("generate", "--kind", "zipf", "--objects", 1000, "--requests", 100_000)
    figures = sim.json("replay", "-", "--policy", policy, "--target-ohr", "50%", input=trace)
    assert figures["ohr"] == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("policy", ["lru", "offline", "fixed"])
@pytest.mark.parametrize("flags, hits", [
    (["--validation", "rpm", "--valid-for", "4s"], 9),  # fetched at 102, 106 and 110
    (["--validation", "rpr", "--valid-for", "4s"], 11),
    (["--validation", "pr", "--valid-for", "4s"], 8),  # at 102, 104, 108 and 112
    (["--validation", "pr", "--valid-for", "4s", "--period-offset", "2s"], 9),
    (["--validation", "rpm", "--valid-requests", 5], 10),
    (["--validation", "rpr", "--valid-requests", 1], 11),
    (["--validation", "pr", "--valid-requests", 2], 8)])
def test_each_validation_mode_restarts_its_timer_in_its_own_way(sim, policy, flags, hits):
    trace = as_csv((second, "a", 1) for second in range(102, 114))
    timer = ["--ttl", "1h"] if policy == "fixed" else []
    assert sim.json("replay", "-", "--policy", policy, *timer, *flags, input=trace)["hits"] == hits


def test_the_papers_constant_step_moves_the_timer_by_that_much(sim):
    def timer(step):
        return sim.json("replay", "-", "--policy", "d-ttl", "--target-ohr", "50%", "--step", step,
                        "--step-size", 0.02, input=unit_trace(range(10_000)))["ttl_seconds"]

    assert timer("constant") == pytest.approx(10_000 * 0.02 * 0.5, rel=0.02)
    assert 0 < timer("decaying") < timer("constant") / 10


@pytest.mark.parametrize("policy", ["lru", "f-ttl"])
def test_overhead_counts_as_metadata(sim, policy):
    def metadata(overhead):
        return sim.json("replay", "-", "--policy", policy, "--overhead", overhead,
                        input="0,a,5\n0,b,5\n9,a,5\n")["mean_metadata_bytes"]

    assert metadata(500) - metadata(0) == pytest.approx(1000)


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "ttlproxy.conf"
    path.write_text(TYPES)
    return path


def hits_by_type(figures):
    return {name: type["hits"] for name, type in figures["types"].items()}


def test_a_configuration_gives_each_type_its_own_policy(sim, config):
    log = "\n".join(common_line(time, path, 10) for time in (0, 5, 20)
                    for path in ("/logo.PNG?v=1", "/api/list", "/index.html"))
    assert hits_by_type(sim.json("replay", "-", "-c", config, input=log)) == {
        "images": 1, "api": 0, "default": 2}
    assert hits_by_type(sim.json("replay", "-", "-c", config, "--valid-for", "2s", input=log)) == {
        "images": 0, "api": 0, "default": 0}
    alone = sim.json("replay", "-", "-c", config, "--type", "images", input=log)
    assert (alone["requests"], alone["hits"]) == (3, 1)


def test_a_type_column_names_a_type_or_a_content_type(sim, config):
    trace = "".join(f"{time},{name},1,{name}\n" for time in (0, 5, 20)
                    for name in ("API", "image/gif", "other"))
    assert hits_by_type(sim.json("replay", "-", "-c", config, input=trace)) == {
        "images": 1, "api": 0, "default": 2}
    assert hits_by_type(sim.json("replay", "-", input=trace)) == {
        "API": 2, "image/gif": 2, "other": 2}
    assert "no request is of type" in sim.fails(1, "replay", "-", "--type", "video", input=trace)


def test_a_wrong_configuration_is_refused_with_its_line(sim, config):
    config.write_text("[type default]\ntarget_orh = 50%\n")
    assert f"{config}:2:" in sim.fails(1, "replay", "-", "-c", config, input=TRACE)


def test_the_table_shows_the_figures_of_the_json(sim, config):
    figures = sim.json("replay", "-", "-c", config, input=TRACE)
    table = sim.text("replay", "-", "-c", config, input=TRACE)
    rows = [line.split() for line in table.splitlines()]
    ohr = f"{figures['ohr']:.2%}"
    assert ["OHR", ohr] in rows and ["images", "3000", ohr] in [row[:3] for row in rows]


def test_the_plot_shows_the_ratio_the_size_and_the_timers(sim, tmp_path):
    sim.text("replay", "-", "--target-ohr", "40%", "--plot", tmp_path / "run.svg", input=TRACE)
    texts = set(ElementTree.parse(tmp_path / "run.svg").getroot().itertext())
    assert {"OHR", "target", "40%", "bodies", "timer", "shallow timer"} <= texts
    assert "cannot write" in sim.fails(1, "replay", "-", "--plot", tmp_path, input=TRACE)
