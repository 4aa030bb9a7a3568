"""`model network`: each construction against a closed form, the other method and simulation."""
import math
from pathlib import Path

import pytest

EXAMPLES = sorted((Path(__file__).resolve().parents[2] / "conf" / "networks").glob("*.ini"))

# For a cache whose timers are about `t` seconds.
POLICIES = {
    "r": lambda t: f"policy = r\nttl = erlang 3 {t}s",
    "sigma": lambda t: f"policy = sigma\nttl = hyperexponential 80% {t}s, 20% {4 * t}s",
    "min": lambda t: f"policy = min\nttl = erlang 2 {2 * t}s\nvalid_for = erlang 2 {3 * t}s",
    "staged": lambda t: f"policy = staged\nstages = 2\nttl = erlang 2 {t / 4}s",
}
BURSTY = "gaps = hyperexponential 80% 1s, 20% 10s"
ON_OFF = "d0 = -1.3 0.2, 0.1 -0.2\nd1 = 1 0.1, 0 0.1"


def source(name, requests, to):
    return f"[source {name}]\n{requests}\nto = {to}\n"


def cache(name, policy, to="origin"):
    return f"[cache {name}]\n{policy}\nto = {to}\n"


def line(requests, *policies):
    names = [f"c{i}" for i in range(len(policies))]
    return source("users", requests, "c0") + "".join(
        map(cache, names, policies, names[1:] + ["origin"]))


@pytest.fixture
def solve(sim, tmp_path):
    def run(text, *flags):
        (tmp_path / "network.ini").write_text(text)
        return sim.json("model", "network", tmp_path / "network.ini", *flags)
    return run


@pytest.fixture
def refusal(sim, tmp_path):
    def run(text, *flags):
        (tmp_path / "network.ini").write_text(text)
        return sim.fails(1, "model", "network", tmp_path / "network.ini", *flags)
    return run


def assert_agree(result, other, relative):
    assert result["hit_ratio"] == pytest.approx(other["hit_ratio"], rel=relative)
    assert result["caches"].keys() == other["caches"].keys()
    for name, figures in result["caches"].items():
        assert figures == pytest.approx(other["caches"][name], rel=relative), name


def assert_simulation_agrees(solve, text, method):
    exact = solve(text)
    assert exact["method"] == method
    assert_agree(solve(text, "--simulate", "--requests", "3e6"), exact, 0.01)


@pytest.mark.parametrize("method", ["transform", "map"])
@pytest.mark.parametrize("policy, expected", [
    ("ttl = exponential 3s", 6 / 7),
    ("ttl = erlang 4 1s", 1 - 1.5 ** -4),
    ("ttl = hyperexponential 25% 1s, 75% 2s", 0.25 * 2 / 3 + 0.75 * 4 / 5),
    ("ttl = phase-type 1 0, -2 2, 0 -1", 1 - 1 / 2 * 1 / 3),
    ("policy = sigma\nttl = erlang 5 3s", 6 / 7),
    ("policy = min\nttl = exponential 1s\nvalid_for = exponential 0.5s", 2 / 5),
    ("policy = staged\nstages = 2\nttl = exponential 1s", 42 / 43),
])
def test_one_cache_under_poisson_requests_has_its_closed_form(solve, policy, expected, method):
    figures = solve(line("rate = 120/m", policy), "--method", method)["caches"]["c0"]
    assert figures == pytest.approx(
        {"request_rate": 2, "hit_ratio": expected, "occupancy": expected}, rel=1e-9)


@pytest.mark.parametrize("policy, expected", [
    ("ttl = fixed 1s", 1 - math.exp(-2)),
    ("policy = sigma\nttl = 3s", 6 / 7),
    ("policy = min\nttl = 5s\nvalid_for = 2s", 4 / 5),
])
def test_simulation_takes_fixed_timers(solve, policy, expected):
    result = solve(line("rate = 2", policy), "--simulate", "--requests", "1e6")
    assert result["hit_ratio"] == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("policy", POLICIES.values(), ids=POLICIES)
def test_a_line_matches_simulation(solve, policy):
    assert_simulation_agrees(solve, line(BURSTY, policy(1), policy(3), policy(6)), "transform")


@pytest.mark.parametrize("policy", POLICIES.values(), ids=POLICIES)
def test_a_tree_matches_simulation(solve, policy):
    tree = (source("a", BURSTY, "left") + source("b", ON_OFF, "right")
            + cache("left", policy(1), "root") + cache("right", policy(2), "root")
            + cache("root", policy(3)))
    assert_simulation_agrees(solve, tree, "map")


@pytest.mark.parametrize("policy", POLICIES.values(), ids=POLICIES)
def test_streams_that_split_and_merge_again_match_simulation(solve, policy):
    diamond = (source("users", BURSTY, "60% left, 40% right")
               + cache("left", policy(1), "80% root, 20% origin")
               + cache("right", policy(2), "root") + cache("root", policy(3)))
    assert_simulation_agrees(solve, diamond, "map")


def test_a_line_behind_fixed_gaps_matches_simulation(solve):
    text = line("gaps = fixed 2s", POLICIES["r"](2), POLICIES["min"](3), POLICIES["staged"](6))
    assert_simulation_agrees(solve, text, "transform")


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_an_example_matches_simulation(solve, path):
    assert_agree(solve(path.read_text(), "--simulate"), solve(path.read_text()), 0.01)


def test_the_two_methods_agree_on_a_mixed_line(solve):
    text = line(BURSTY, *(policy(2 + i) for i, policy in enumerate(POLICIES.values())))
    assert_agree(solve(text, "--method", "transform"), solve(text, "--method", "map"), 1e-8)


def test_split_streams_keep_their_dependence(solve):
    """Caches that never hit give the stream back whole, as two independent halves would not."""
    never, root = "ttl = exponential 0.00001ms", "ttl = erlang 3 2s"
    diamond = (source("users", "gaps = erlang 6 2s", "left, right") + cache("left", never, "c0")
               + cache("right", never, "c0") + cache("c0", root))
    whole = solve(line("gaps = erlang 6 2s", root))["caches"]["c0"]
    assert solve(diamond)["caches"]["c0"] == pytest.approx(whole, rel=1e-6)


def test_poisson_sources_merge_into_one(solve):
    policy = POLICIES["min"](1)
    merged = source("a", "rate = 0.5", "c0") + source("b", "rate = 1.5", "c0") + cache("c0", policy)
    assert_agree(solve(merged), solve(line("rate = 2", policy)), 1e-9)


def test_a_cache_behind_one_that_hardly_misses_is_still_exact(solve, refusal):
    text = line("rate = 100", "ttl = erlang 10 10s", "ttl = exponential 1d")
    result = solve(text)
    assert result["caches"]["c1"]["request_rate"] == pytest.approx(100 * 101.0 ** -10, 1e-9, 0)
    assert "misses too rarely" in refusal(text, "--method", "transform")


def test_the_transform_reaches_lines_past_the_state_limit(solve, refusal):
    text = line("rate = 1", *["ttl = exponential 1s"] * 13)
    assert "8192 states, past the limit of 4096" in refusal(text, "--method", "map")
    simulated = solve(text, "--simulate", "--requests", "1e6")
    assert solve(text)["hit_ratio"] == pytest.approx(simulated["hit_ratio"], rel=0.01)


def test_a_network_past_the_state_limit_is_refused_but_can_be_simulated(solve, refusal):
    text = cache("root", "ttl = erlang 9 1s") + "".join(
        source(f"s{i}", "rate = 1", f"e{i}") + cache(f"e{i}", "ttl = erlang 9 1s", "root")
        for i in range(11))
    assert "root and the nodes that feed it have 1000000000000 states" in refusal(text)
    assert 0 < solve(text, "--simulate", "--requests", "1e4")["hit_ratio"] < 1


@pytest.mark.parametrize("text, flags, cause", [
    (line("rate = 1", "ttl = 5s"), [], "cache c0 has a fixed timer"),
    (line("rate = 1", *["ttl = erlang 20 1s"] * 3), [], "past the transform's limit"),
    (line(ON_OFF, "ttl = exponential 1s"), ["--method", "transform"], "behind a renewal source"),
    (line("gaps = 1s", "ttl = exponential 1s"), ["--method", "map"], "users has fixed gaps"),
])
def test_what_has_no_exact_answer_is_refused_with_the_cause(refusal, text, flags, cause):
    message = refusal(text, *flags)
    assert cause in message and "--simulate" in message


def test_the_seed_decides_the_simulation(solve):
    def run(seed):
        return solve(line(BURSTY, "ttl = 1s"), "--simulate", "--requests", "1e4", "--seed", seed)
    assert run(1) == run(1) != run(2)
