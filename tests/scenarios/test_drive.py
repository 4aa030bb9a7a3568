"""ttlproxy-sim drive, against the daemon; and the simulator on the daemon's own log."""
import json
import subprocess

import pytest
from harness import wait_until
from harness.ports import Port


@pytest.fixture
def sim(programs):
    def run(*arguments, trace=None):
        return subprocess.run([programs / "ttlproxy-sim", *map(str, arguments)], input=trace,
                              capture_output=True, text=True, timeout=120, check=False)
    return run


@pytest.fixture
def origin_port():
    port = Port()
    yield port
    port.release()


@pytest.fixture
def drive(sim, daemon, origin_port):
    def run(trace, *flags):
        return sim("drive", "-", "--proxy", daemon.address, "--origin", origin_port.address, *flags,
                   trace=trace)
    return run


@pytest.fixture
def start(daemon, origin_port):
    return lambda **sections: daemon.start(origin={"url": f"http://{origin_port.address}"},
                                           **sections)


def test_the_daemon_holds_a_target_as_replay_does(sim, daemon, start, drive):
    start(type_default={"target_ohr": "50%"})
    trace = sim("generate", "--requests", 10_000, "--objects", 500, "--median-size", "1K").stdout
    done = drive(trace, "--admin", daemon.admin_address, "--duration", "4s", "--connections", 1,
                 "--json")
    assert done.returncode == 0, done.stderr
    driven = json.loads(done.stdout)
    replayed = json.loads(sim("replay", "-", "--target-ohr", "50%", "--json", trace=trace).stdout)
    assert (driven["requests"], driven["errors"]) == (10_000, 0)
    assert driven["ohr"] == pytest.approx(0.5, abs=0.02)
    assert driven["ohr"] == pytest.approx(replayed["ohr"], abs=0.02)
    assert driven["ohr"] == pytest.approx(driven["proxy"]["ohr"], abs=0.002)


def test_the_daemon_holds_the_floor_and_the_ratio_that_were_advised(sim, daemon, start, drive):
    trace = sim("generate", "--requests", 6000, "--objects", 2000, "--median-size", "2K").stdout
    advice = json.loads(sim("advise", "-", "--memory", "4M", "--json", trace=trace).stdout)
    default = advice["types"]["default"]
    start(cache={"memory": "4M"}, type_default={"policy": default["choice"]["policy"],
                                                "min_ohr": default["floor"]["ohr"]})
    driven = json.loads(drive(trace, "--admin", daemon.admin_address, "--duration", "2s",
                              "--connections", 1, "--json").stdout)
    assert default["floor"]["ohr"] <= driven["ohr"] < default["highest_ohr"]
    assert driven["ohr"] == pytest.approx(advice["expected"]["ohr"], abs=0.03)
    proxy = driven["proxy"]
    assert 0 < proxy["reserved_bytes"] == proxy["size_bytes"] - proxy["spare_bytes"]


def test_each_run_starts_cold_and_types_become_paths(daemon, start, drive):
    start(type_video={"paths": "/video/*"})
    trace = "0,a,0,web\n0,b,3000000,video\n1,a,0,web\n1,b,3000000,video\n"
    for _ in range(2):
        driven = json.loads(drive(trace, "--connections", 1, "--json").stdout)
        assert (driven["origin_requests"], driven["bhr"], driven["errors"]) == (2, 0.5, 0)
    assert daemon.stats()["types"]["video"]["requests"] == 4


@pytest.mark.parametrize("key, columns", [("target_ohr", "target timer bodies memory"),
                                          ("min_ohr", "floor timer reserved spare memory")])
def test_progress_shows_the_ratio_beside_the_target_and_the_memory(daemon, start, drive, key,
                                                                   columns):
    start(type_default={key: "50%"})
    lines = drive("".join(f"{second},a,1\n" for second in range(100)), "--duration", "1s",
                  "--admin", daemon.admin_address, "--progress", "250ms").stdout.splitlines()
    assert lines[0].split()[7:] == columns.split()
    assert any(line.split()[4:5] == ["50.00%"] for line in lines)
    assert any(f"in /stats, for a {columns.split()[0]} of 50.00%" in line for line in lines)


def test_a_connection_that_the_proxy_has_closed_is_opened_again(start, drive):
    start(server={"idle_timeout": "300ms"})
    assert json.loads(drive("0,a,1\n1,a,1\n", "--speed", 1, "--json").stdout)["hits"] == 1


def test_a_proxy_that_is_not_there_is_reported(drive):
    done = drive("0,a,1\n")
    assert done.returncode == 1 and "Connection refused" in done.stderr


def test_a_proxy_with_another_origin_is_reported(daemon, drive):
    daemon.start()
    done = drive("0,a,1\n")
    assert done.returncode == 1 and "nothing reached the origin" in done.stderr


@pytest.mark.parametrize("log_format", ["combined", "json"])
def test_the_daemons_own_log_replays_with_its_hosts_and_types(sim, origin, daemon, http1, tmp_path,
                                                              log_format):
    log = tmp_path / "access.log"
    origin.serve("/a", b"hello", {"Cache-Control": "max-age=60", "Content-Type": "image/png"})
    daemon.start(server={"access_log": log, "access_log_format": log_format},
                 type_images={"content_types": "image/*"})
    for host in ("a.example", "b.example", "a.example"):
        http1.get("/a", {"Host": host})
    wait_until(lambda: log.read_text().count("\n") == 3, "three lines in the log")
    images = json.loads(sim("replay", log, "-c", daemon.config_path, "--json").stdout)["types"]
    assert (images["images"]["requests"], images["images"]["hits"]) == (3, 1)
