"""The shape of synthetic traces."""
import statistics
from collections import Counter, defaultdict

import pytest


def rows_of(text):
    header, *lines = text.splitlines()
    assert header == "time,id,size"
    return [(float(time), int(name), int(size)) for time, name, size in
            (line.split(",") for line in lines)]


@pytest.fixture(scope="module")
def edge(sim):
    return rows_of(sim.text("generate", "--requests", 100_000))


def test_the_seed_decides_the_trace(sim):
    first, again, other = (sim.text("generate", "--requests", 100, "--seed", n) for n in (1, 1, 2))
    assert first == again != other


def test_an_edge_trace_lasts_its_duration_and_is_quiet_at_night(edge):
    times = [time for time, _, _ in edge]
    assert len(times) == 100_000 and times == sorted(times)
    assert times[-1] == pytest.approx(4 * 86400, rel=0.02)
    by_hour = Counter(int(time // 3600) % 24 for time in times)
    assert min(by_hour.values()) / max(by_hour.values()) == pytest.approx(0.3, abs=0.05)


def test_most_objects_of_an_edge_trace_are_asked_for_once(edge):
    counts = Counter(name for _, name, _ in edge)
    once = sum(count == 1 for count in counts.values())
    assert once / len(edge) == pytest.approx(0.04, abs=0.005) and once > len(counts) / 2


def test_bursts_take_their_share_and_end(edge):
    times = defaultdict(list)
    for time, name, _ in edge:
        if name >= 1000:  # past the catalogue
            times[name].append(time)
    bursts = [each for each in times.values() if len(each) > 1]
    assert sum(map(len, bursts)) / len(edge) == pytest.approx(0.25, abs=0.01)
    assert statistics.median(each[-1] - each[0] for each in bursts) < 7200


def test_sizes_are_heavy_tailed_and_never_change(edge):
    sizes = {name: size for _, name, size in edge}
    assert all(sizes[name] == size for _, name, size in edge)
    assert statistics.median(sizes.values()) == pytest.approx(12 * 1024, rel=0.1)
    assert max(sizes.values()) > 100 * 12 * 1024


def test_a_zipf_trace_has_unit_sizes_poisson_times_and_its_exponent(sim):
    rows = rows_of(sim.text("generate", "--kind", "zipf", "--objects", 10, "--zipf", 1, "--rate",
                            1e6, "--requests", 50_000))
    counts = Counter(name for _, name, _ in rows)
    gaps = [after[0] - before[0] for before, after in zip(rows, rows[1:])]
    assert {size for _, _, size in rows} == {1} and set(counts) == set(range(10))
    assert counts[0] / counts[3] == pytest.approx(4, rel=0.07)
    assert [statistics.fmean(gaps), statistics.pstdev(gaps)] == pytest.approx([1e-6] * 2, rel=0.03)
