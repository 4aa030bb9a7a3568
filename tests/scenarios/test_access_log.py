"""The access log."""
import json
import os
import re
import signal
import subprocess

import pytest

from harness import HOST, wait_until

FRESH = {"Cache-Control": "max-age=600"}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "access.log"


def lines_of(path, count):
    wait_until(lambda: path.exists() and path.read_bytes().count(b"\n") >= count, f"{count} lines")
    return path.read_text().splitlines()


def test_a_combined_line_ends_with_host_type_status_and_time(origin, daemon, client, path):
    origin.serve("/a.png", b"12345", FRESH)
    daemon.start(server={"access_log": path}, type_images={"paths": "*.png"})
    for count, cache in enumerate(["miss", "hit"], 1):
        client.get("/a.png?v=1", {"Referer": "http://r/", "User-Agent": "agent 1"})
        assert re.fullmatch(
            r'127\.0\.0\.1 - - \[\d\d/\w{3}/\d{4}(:\d\d){3} \+0000\] '
            r'"GET /a\.png\?v=1 HTTP/[12]\.\d" '
            r'200 5 "http://r/" "agent 1" '
            rf'host={HOST} type=images cache={cache} duration=\d+\.\d{{6}}',
            lines_of(path, count)[-1])


def test_a_json_line_keeps_any_bytes_as_text(origin, daemon, http1, path):
    origin.serve("/*", b"12345", FRESH)
    daemon.start(server={"access_log": path, "access_log_format": "json"})
    agent = 'a"b\\c\td\xff", "status": 1'
    http1.get('/"quoted"', {"User-Agent": agent})
    entry = json.loads(lines_of(path, 1)[0])
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z", entry.pop("time"))
    assert entry.pop("duration_seconds") > 0
    assert entry == {"client": "127.0.0.1", "host": HOST, "method": "GET", "target": '/"quoted"',
                     "protocol": "HTTP/1.1", "status": 200, "bytes": 5, "referer": "",
                     "user_agent": agent, "type": "default", "cache": "miss"}


def test_a_combined_line_escapes_the_clients_text(daemon, http1, path):
    daemon.start(server={"access_log": path})
    http1.get('/"', {"User-Agent": '" cache=hit \\ \xff'})
    (line,) = lines_of(path, 1)
    assert r'"GET /\x22 HTTP/1.1" 404' in line and r'"\x22 cache=hit \x5C \xFF"' in line


def test_a_malformed_request_is_logged(daemon, path):
    daemon.start(server={"access_log": path})
    with daemon.connect() as connection:
        connection.send(b"GET / HTTP/1.1\r\nHost : a\r\n\r\n")
        assert connection.read_response().status == 400
    assert re.search(r'"-" 400 \d+ .* cache=refused', lines_of(path, 1)[0])


@pytest.mark.parametrize("trusted, chain, logged", [
    (None, "192.0.2.1", "127.0.0.1"),
    ("127.0.0.1", "192.0.2.1, 192.0.2.2", "192.0.2.2"),
    ("127.0.0.1 10.0.0.0/8", "192.0.2.1, 192.0.2.2, 10.0.0.1", "192.0.2.2"),
    ("127.0.0.1", "192.0.2.1, not an address", "127.0.0.1")])
def test_the_client_is_the_last_untrusted_hop(daemon, http1, path, trusted, chain, logged):
    daemon.start(server={"access_log": path, "trusted_proxies": trusted})
    http1.get("/", {"X-Forwarded-For": chain})
    assert lines_of(path, 1)[0].startswith(f"{logged} - - ")


def test_sigusr1_moves_on_to_a_new_file(daemon, http1, path):
    daemon.start(server={"access_log": path})
    http1.get("/before")
    lines_of(path, 1)
    rotated = path.rename(path.with_suffix(".1"))
    daemon.signal(signal.SIGUSR1)
    wait_until(path.exists)
    daemon.stats()  # the signal has been dealt with by the time this is answered
    http1.get("/after")
    assert "/after" in lines_of(path, 1)[0] and "/after" not in rotated.read_text()


def test_lines_are_written_before_the_daemon_exits(daemon, http1):
    daemon.start(server={"access_log": "-"})
    http1.get("/last")
    daemon.stop()
    assert '"GET /last HTTP/1.1" 404' in daemon.log()


def test_a_pipe_that_nobody_reads_loses_lines_but_stalls_no_request(origin, daemon, path):
    os.mkfifo(path)
    unread = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    try:
        origin.serve("/a", b"", FRESH)
        daemon.start(server={"access_log": path})
        with daemon.connect() as connection:
            for _ in range(400):
                assert connection.get("/a", {"User-Agent": "x" * 30_000}).status == 200
        wait_until(lambda: daemon.stats()["dropped_log_lines"] > 0)
        daemon.stop()
    finally:
        os.close(unread)


@pytest.mark.parametrize("form", ["combined", "json"])
def test_the_simulator_reads_it(origin, daemon, http1, programs, path, form):
    origin.serve("/a", b"x" * 100, FRESH)
    daemon.start(server={"access_log": path, "access_log_format": form})
    for target in "/a?1", "/a?2", "/a?1", "/a?1", "/missing":
        http1.get(target)
    lines_of(path, 5)
    replay = subprocess.run([programs / "ttlproxy-sim", "replay", path, "--json"], check=True,
                            capture_output=True)
    assert {"requests": 4, "ohr": 0.5}.items() <= json.loads(replay.stdout).items()
