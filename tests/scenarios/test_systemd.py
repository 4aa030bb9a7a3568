"""The units, and the daemon's side of systemd's protocols. No systemd need be running."""
import os
import re
import signal
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from harness import HOST, TIMEOUT, wait_until

ROOT = Path(__file__).resolve().parents[2]
SERVICE = ROOT / "systemd" / "ttlproxy.service"


def analyze(*arguments):
    result = subprocess.run(["systemd-analyze", *arguments], stdout=subprocess.PIPE,
                            stderr=subprocess.STDOUT, text=True, timeout=60, check=False)
    assert result.returncode == 0, result.stdout
    return result.stdout


def launch_under(daemon, *wrapper, **options):
    """`wrapper` is a command that ends by becoming the daemon."""
    program, daemon.program = daemon.program, wrapper[0]
    try:
        daemon.launch(*wrapper[1:], program, "-c", daemon.config_path, **options)
    finally:
        daemon.program = program


def test_the_units_verify(programs, tmp_path):
    units = []
    for unit in SERVICE.parent.iterdir():
        units.append(tmp_path / unit.name)
        units[-1].write_text(unit.read_text().replace("/usr/sbin/", f"{programs}/"))
    assert len(units) == 3
    assert "ttlproxy" not in analyze("verify", "--man=no", *units)


def test_the_service_is_exposed_no_more_than_2():
    report = analyze("security", "--offline=true", SERVICE)
    assert float(re.search(r"exposure level for \S+ ([\d.]+)", report)[1]) <= 2.0


def calls_in(group):
    listing = analyze("syscall-filter", group).split("\n\n")[0]
    names = set(re.findall(r"(?m)^ +([@\w-]+)$", listing))
    return names.union(*(calls_in(name) for name in names if name.startswith("@")))


def allowed_calls():
    allowed = set()
    for line in re.findall(r"(?m)^SystemCallFilter=(.*)", SERVICE.read_text()):
        calls = set().union(*map(calls_in, line.lstrip("~").split()))
        allowed = allowed - calls if line.startswith("~") else allowed | calls
    return allowed


@pytest.mark.skipif("TTLPROXY_SANITIZED" in os.environ, reason="sanitizers make calls of their own")
def test_the_daemon_keeps_within_the_units_filters(origin, daemon, client, tmp_path):
    trace = tmp_path / "trace"
    origin.serve("/", b"hello", {"Cache-Control": "max-age=60"})
    daemon.configure(server={"access_log": tmp_path / "access.log", "workers": "auto"},
                     cache={"state_dir": tmp_path / "state"},
                     origin={"url": origin.url.replace("127.0.0.1", "localhost")})
    calls = ""
    for _ in range(2):  # the second run reads what the first has saved
        launch_under(daemon, "strace", "--daemonize", "--follow-forks", "--output", trace)
        assert [client.get("/").status for _ in range(2)] == [200, 200]
        daemon.signal(signal.SIGUSR1)
        assert daemon.reload().status == 200
        ending = rf"(?m)^{daemon.process.pid} +\+\+\+ exited"
        daemon.stop()
        wait_until(lambda: re.search(ending, trace.read_text()), "the end of the trace")
        calls += trace.read_text()

    used = set(re.findall(r"(?m)^\d+ +(\w+)\(", calls))
    assert "accept4" in used and used - allowed_calls() == set()
    families = re.search(r"RestrictAddressFamilies=(.*)", SERVICE.read_text())[1].split()
    assert set(re.findall(r" socket\((\w+)", calls)) <= set(families)
    assert "PROT_WRITE|PROT_EXEC" not in calls


@pytest.fixture
def notifications(daemon, tmp_path_factory):
    """Returns the next message that the daemon sends to systemd, as a dict."""
    path = str(tmp_path_factory.mktemp("run") / "notify")
    daemon.environment["NOTIFY_SOCKET"] = path
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(path)
        manager.settimeout(TIMEOUT)
        yield lambda: dict(line.split("=", 1) for line in manager.recv(4096).decode().splitlines())


def test_systemd_hears_of_readiness_reloads_and_the_stop(origin, daemon, http1, notifications):
    origin.serve("/", b"hello")
    daemon.start()
    assert notifications()["READY"] == "1"
    assert http1.get("/").status == 200

    for extra in "", "nonsense\n":
        daemon.configure(extra)
        daemon.signal(signal.SIGHUP)
        assert notifications()["RELOADING"] == "1"
        done = notifications()
        assert done["READY"] == "1" and ("refused" in done["STATUS"]) == bool(extra)

    daemon.stop()
    assert notifications()["STOPPING"] == "1"


def test_the_watchdog_is_fed(daemon, notifications):
    daemon.environment["WATCHDOG_USEC"] = "90000"
    daemon.start()
    assert notifications()["READY"] == "1"
    assert [notifications() for _ in range(3)] == [{"WATCHDOG": "1"}] * 3


def test_sockets_from_systemds_activator_are_adopted_by_name(origin, daemon, http1):
    origin.serve("/", b"hello")
    daemon.tls = True
    # Were the daemon to bind these, it would fail: they are not this machine's addresses.
    daemon.configure(server={"listen": "192.0.2.1:1", "listen_tls": "192.0.2.1:2"},
                     admin={"listen": "off"})
    addresses = [daemon.admin_address, daemon.tls_address, daemon.address]
    activator = ["systemd-socket-activate", "--fdname=admin:https:http",
                 *(f"--listen={address}" for address in addresses),
                 *(f"--setenv={name}" for name in os.environ if name.endswith("SAN_OPTIONS"))]
    with ThreadPoolExecutor() as pool:
        launched = pool.submit(launch_under, daemon, *activator)
        daemon.wait_for_log(f"Listening on {daemon.address}")
        assert http1.get("/").body == b"hello"  # this request is what starts the daemon
        launched.result()
    assert daemon.connect(tls=True).request("GET", "/", {"Host": HOST}).body == b"hello"
    assert daemon.admin("GET", "/health").status == 200


def test_a_restart_on_a_held_socket_refuses_no_connection(origin, daemon, http1):
    origin.serve("/", b"hello")
    daemon.configure()
    with socket.create_server(("127.0.0.1", daemon.port)) as held:
        hand_over = ("LISTEN_PID=$$ LISTEN_FDS=1 LISTEN_FDNAMES=http "
                     f'exec "$@" 3<&{held.fileno()}')
        for _ in range(3):
            waiting = http1.send("GET", "/")  # while no daemon runs
            launch_under(daemon, "bash", "-c", hand_over, "-", pass_fds=[held.fileno()])
            assert waiting.response().body == b"hello"
            daemon.stop()


def test_logrotate_moves_the_log_and_the_daemon_starts_another(origin, daemon, http1, tmp_path):
    log = tmp_path / "access.log"
    origin.serve("/before", b"")
    origin.serve("/after", b"")
    daemon.start(server={"access_log": log})
    http1.get("/before")
    wait_until(lambda: "/before" in log.read_text())

    rules = (ROOT / "debian" / "ttlproxy.logrotate").read_text()
    rules = rules.replace("/var/log/ttlproxy/*.log", str(log))
    rules = re.sub(r"systemctl kill .*--signal=(\w+).*", rf"kill -\1 {daemon.process.pid}", rules)
    rules_path = tmp_path / "rules"
    rules_path.write_text(re.sub(r"systemctl .*;", "true;", rules))
    rules_path.chmod(0o600)
    subprocess.run(["/usr/sbin/logrotate", "--force", "--state", tmp_path / "status", rules_path],
                   timeout=TIMEOUT, check=True)

    wait_until(log.exists)
    http1.get("/after")
    wait_until(lambda: "/after" in log.read_text())
    assert "/after" not in (tmp_path / "access.log.1").read_text()
