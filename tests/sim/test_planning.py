"""curve and advise."""
import csv
import re
import subprocess
import xml.etree.ElementTree as ElementTree

import pytest
from traces import as_csv, make_requests, unit_trace

SHORT = as_csv(make_requests(2000, 200))
TYPES = "[type even]\npaths = *0.png *2.png *4.png *6.png *8.png\n[type unused]\nhosts = a.test\n"


@pytest.fixture(scope="module")
def trace(sim, tmp_path_factory):
    path = tmp_path_factory.mktemp("planning") / "edge.csv"
    sim.text("generate", "--requests", 12_000, "--objects", 1000, "--output", path)
    return path


@pytest.fixture
def accepted(programs, tmp_path):
    """Saves advice as a configuration that ttlproxy must accept."""
    def check(text):
        path = tmp_path / "advised.conf"
        path.write_text("[origin main]\nurl = http://127.0.0.1:1\n" + text)
        subprocess.run([programs / "ttlproxy", "-t", "-c", path], check=True, timeout=60)
        return path
    return check


def test_a_point_of_the_curve_is_what_replay_gives(sim, trace):
    curve = sim.json("curve", trace, "--policy", "f-ttl,lru", "--targets", "50%,0.3")
    assert [(point["policy"], point["target"]) for point in curve["points"]] == [
        ("f-ttl", 0.3), ("f-ttl", 0.5), ("lru", 0.3), ("lru", 0.5)]
    for point in curve["points"]:
        alone = sim.json("replay", trace, "--policy", point["policy"], "--target-ohr",
                         point["target"])
        assert point["mean_size_bytes"] == pytest.approx(alone["mean_size_bytes"], rel=0.02)


@pytest.mark.parametrize("kind", ["ohr", "bhr"])
def test_no_policy_needs_less_than_the_offline_limit(sim, trace, kind):
    rows = list(csv.DictReader(sim.text(
        "curve", trace, "--csv", "--ratio", kind, "--targets", "50%", "--policy",
        "offline,fixed,d-ttl,f-ttl,priced,staged,lru,gdsf,s3-fifo").splitlines()))
    assert all(float(row[kind]) == pytest.approx(0.5, abs=0.05) for row in rows)
    assert min(rows, key=lambda row: float(row["mean_size_bytes"]))["policy"] == "offline"


def test_the_default_targets_stop_below_the_highest_ratio(sim):
    curve = sim.json("curve", "-", "--policy", "lru", input=unit_trace("ab" * 3))
    assert curve["highest"] == pytest.approx(2 / 3)
    assert [point["target"] for point in curve["points"]] == [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.65]
    assert "no curve" in sim.fails(1, "curve", "-", input=unit_trace("abc"))


def test_the_table_marks_a_target_that_was_missed(sim, trace):
    table = sim.text("curve", trace, "--policy", "lru", "--targets", "20%,99%")
    assert re.search(r"20% +[\d.]+[KM]\n +99% +-\n", table)


def test_the_plot_has_a_mark_for_each_point(sim, trace):
    root = ElementTree.fromstring(sim.text("curve", trace, "--policy", "d-ttl,lru", "--targets",
                                           "20%,40%,60%", "--plot", "-"))
    assert {"d-ttl", "lru", "OHR"} <= set(root.itertext())
    assert len(root.findall(".//{*}circle")) == 2 * 3 + 2  # the legend has one for each policy


def test_advice_is_a_configuration_that_holds_its_floor(sim, trace, accepted):
    text = sim.text("advise", trace)
    unbounded = sim.json("replay", trace, "--policy", "lru")
    assert f"OHR {unbounded['ohr']:.2%}, BHR {unbounded['bhr']:.2%}" in text
    config = accepted(text[text.index("[cache]"):])
    floor = int(re.search(r"min_ohr = (\d+)%", text)[1]) / 100
    memory = re.search(r"memory = (\S+)", text)[1]
    replayed = sim.json("replay", trace, "-c", config, "--memory", memory, "--overhead", 512)
    assert replayed["ohr"] >= floor and "target_" not in text


def test_the_advised_policy_is_the_daemons_cheapest(sim, trace, accepted):
    advice = sim.json("advise", trace, "--target-bhr", "33%", "--max-ttl", "2d")
    default = advice["types"]["default"]
    rivals = [point for point in default["bhr"]
              if point["target"] == 0.33 and point["met"] and point["policy"] != "lru"]
    assert len(rivals) > 1 and "priced" in {point["policy"] for point in default["bhr"]}
    assert default["choice"] == min(
        rivals, key=lambda point: point["mean_size_bytes"] + point["mean_metadata_bytes"])
    assert advice["memory_bytes"] > default["choice"]["peak_size_bytes"]
    assert "target_bhr = 33%\n" in advice["config"] and "max_ttl = 2d\n" in advice["config"]
    accepted(advice["config"])


def test_less_memory_brings_a_lower_target(sim, trace):
    small, large = (sim.json("advise", trace, "--memory", memory)["types"]["default"]["choice"]
                    for memory in ("8M", "1G"))
    assert small["target"] < large["target"] and small["peak_size_bytes"] < 8 << 20


def test_advice_shows_the_ratios_of_a_replay_with_and_without_its_floor(sim, trace, accepted):
    advice = sim.json("advise", trace, "--memory", "4000000", "--prefer", "requests")
    bounds = ("--memory", advice["capacity_bytes"], "--max-object-size", 1000000, "--overhead", 512)
    floored = sim.json("replay", trace, "-c", accepted(advice["config"]), *bounds)
    plain = sim.json("replay", trace, "--prefer", "requests", *bounds)
    assert advice["expected"].items() <= floored.items()
    assert advice["without_floors"]["ohr"] == pytest.approx(plain["ohr"], abs=0.005)
    assert floored["peak_size_bytes"] + floored["mean_metadata_bytes"] < 4000000
    assert "memory = 4000000\n" in advice["config"]
    assert floored["floor"] == advice["types"]["default"]["floor"]
    assert plain["ohr"] - 0.11 < floored["floor"]["ohr"] < floored["ohr"]


def test_advice_says_when_it_costs_the_origin_more_than_no_floor(sim):
    exact = sim.json("advise", "-", "--target-ohr", "50%", input=SHORT)
    factor = (1 - exact["expected"]["bhr"]) / (1 - exact["without_floors"]["bhr"])
    assert exact["origin_bytes_factor"] == pytest.approx(factor) and factor > 1.5
    assert f"fetches {factor - 1:.1%} more bytes" in exact["config"]
    ample = sim.json("advise", "-", "--target-ohr", "50%", "--memory", "1G", input=SHORT)["config"]
    assert "min_ohr = 50%\n" in ample and "target_" not in ample and "fetches" not in ample


def test_the_advised_memory_is_not_far_more_than_the_floor_needs(sim):
    large = as_csv((time, path, size * 100) for time, path, size in make_requests(3000, 300))
    advice = sim.json("advise", "-", "--min-ohr", "60%", input=large)
    least = sim.json("replay", "-", "--reach-ohr", "60%", "--prefer", "requests", input=large)
    assert least["capacity_bytes"] < advice["memory_bytes"] < 2 * least["capacity_bytes"]


def test_the_advised_memory_can_store_the_objects_that_a_floor_needs(sim):
    advice = sim.json("advise", "-", "--min-bhr", "50%",
                      input=as_csv((second, "a", 30 << 20) for second in range(500)))
    assert 120 << 20 <= advice["memory_bytes"] <= 160 << 20
    assert advice["config"].count("min_bhr = 50%\n") == 1


def test_a_floor_that_the_memory_cannot_hold_is_not_advised(sim):
    done = sim.run("advise", "-", "--min-ohr", "80%", "--memory", "2M", input=SHORT)
    assert "cannot reach 80.00% on this traffic in that memory" in done.stderr
    assert done.returncode == 0 and "min_ohr" not in done.stdout


def test_a_target_out_of_reach_is_not_advised(sim, accepted):
    done = sim.run("advise", "-", "--target-ohr", "99%", input=as_csv(make_requests()))
    assert "cannot reach 99" in done.stderr and "target_ohr" not in done.stdout
    accepted(done.stdout[done.stdout.index("[cache]"):])


@pytest.mark.parametrize("flags", [[], ["--memory", "2M"]], ids=["any memory", "given"])
def test_each_type_of_a_configuration_is_advised(sim, accepted, tmp_path, flags):
    (tmp_path / "types.conf").write_text(TYPES)
    advice = sim.json("advise", "-", "-c", tmp_path / "types.conf", *flags,
                      input=as_csv(make_requests(4000)))
    assert advice["types"]["even"]["requests"] + advice["types"]["default"]["requests"] == 4000
    assert re.findall(r"\[type (\w+)]", advice["config"]) == ["even", "unused", "default"]
    assert all(type["expected"]["ohr"] > type["floor"]["ohr"] for type in advice["types"].values())
    accepted(advice["config"])
