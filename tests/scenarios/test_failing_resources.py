"""What is cached goes on being served while descriptors, disks, names and clocks fail."""
import contextlib
import fcntl
import os
import resource
import signal
import subprocess

import pytest

from harness import TIMEOUT, wait_until
from harness.faults import Faults
from harness.replies import FRESH, expired, numbered

DAY = 86400


@contextlib.contextmanager
def no_descriptors(daemon):
    limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
    try:
        yield
    finally:
        resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, limits)


def cpu_seconds(daemon):
    with open(f"/proc/{daemon.process.pid}/stat", encoding="ascii") as stat:
        user, system = stat.read().split()[13:15]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def test_without_descriptors_hits_go_on_and_all_else_recovers(origin, daemon, http1, tmp_path):
    log = tmp_path / "access.log"
    origin.serve("/*", b"hello", {**FRESH, "Connection": "close"})
    daemon.start(server={"workers": 1, "access_log": log})
    connection = daemon.connect()
    connection.get("/cached")
    with no_descriptors(daemon):
        assert connection.get("/new").status in (502, 503)
        daemon.signal(signal.SIGUSR1)
        daemon.signal(signal.SIGHUP)
        daemon.wait_for_log("reload was refused")
        assert connection.get("/cached?").status in (502, 503)
        assert connection.get("/cached").is_hit
        waiting = http1.send("GET", "/cached")
    assert waiting.response().is_hit
    wait_until(lambda: http1.get("/new").body == b"hello")
    assert daemon.reload().status == 200
    wait_until(lambda: "/cached?" in log.read_text())


@pytest.mark.parametrize("listener", ["port", "admin_port"])
def test_a_listener_without_descriptors_does_not_spin(daemon, listener):
    daemon.start()
    with no_descriptors(daemon):
        before = cpu_seconds(daemon)
        with pytest.raises(subprocess.TimeoutExpired):
            subprocess.run(["curl", "--silent", "--noproxy", "*",
                            f"http://127.0.0.1:{getattr(daemon, listener)}/health"],
                           timeout=1, check=False)
        assert cpu_seconds(daemon) - before < 0.2
    assert len(daemon.log().splitlines()) < 20
    assert daemon.admin("GET", "/health").status == 200


def test_a_full_disk_costs_only_log_lines(origin, daemon, http1):
    origin.serve("/a", b"hello", FRESH)
    daemon.start(server={"access_log": "/dev/full"})
    assert [http1.get("/a").body for _ in range(50)] == [b"hello"] * 50
    wait_until(lambda: daemon.stats()["dropped_log_lines"] == 50)
    daemon.stop()
    assert daemon.log().count("cannot write the access log: No space left on device") == 1


def test_standard_error_that_nobody_reads_stalls_nothing(origin, daemon, http1):
    origin.serve("/a", b"hello", FRESH)
    daemon.configure()
    with subprocess.Popen([daemon.program, "-c", daemon.config_path], stderr=subprocess.PIPE,
                          text=True) as process:
        try:
            assert any("ready" in line for line in process.stderr)
            fcntl.fcntl(process.stderr, fcntl.F_SETPIPE_SZ, 4096)
            daemon.configure(extra="a wrong line\n" * 100)
            for _ in range(40):  # each logs a hundred errors
                assert daemon.reload().status == 400
            assert http1.get("/a").body == b"hello"
            process.terminate()
            assert process.wait(TIMEOUT) == 0
        finally:
            process.kill()


def test_a_name_server_that_hangs_holds_up_only_its_origin(origin, daemon, http1):
    faults = Faults.attach(daemon)
    origin.serve("/a", b"hello")
    daemon.start(server={"workers": 1}, origin_named={
        "url": "http://origin.test", "hosts": "named.test", "connect_timeout": "300ms",
        "health_path": "/", "health_interval": "20ms"})
    waiting = [http1.send("GET", f"/{number}", {"Host": "named.test"}) for number in range(100)]
    wait_until(lambda: faults.hung_lookups > 0)
    assert http1.get("/a").body == b"hello"
    assert {stream.response().status for stream in waiting} <= {502, 503, 504}
    assert daemon.reload().status == 200


@pytest.mark.parametrize("jump", [-400 * DAY, 400 * DAY], ids=["back", "forward"])
def test_a_jump_of_the_wall_clock_changes_no_age(origin, daemon, http1, jump):
    faults = Faults.attach(daemon)
    origin.route("/fresh", numbered(FRESH))
    origin.route("/expired", numbered({**expired(), "ETag": '"1"'}))
    daemon.start()
    http1.get("/fresh")
    http1.get("/expired")
    faults.wall_offset = jump

    fresh = http1.get("/fresh")
    assert fresh.is_hit and 0 <= int(fresh.headers["Age"]) < 100
    assert http1.get("/expired").body == b"2"
    assert [http1.get("/fresh?new").body for _ in range(2)] == [b"2", b"2"]
    assert 0 < daemon.stats()["uptime_seconds"] < 100
