"""ttlproxyctl."""
import json
import os
import pty
import re
import subprocess

import pytest

FRESH = {"Cache-Control": "max-age=600"}


@pytest.fixture
def ctl(programs, daemon):
    def run(*arguments, status=0):
        result = subprocess.run([*run.command, *arguments], capture_output=True, text=True,
                                timeout=20, check=False)
        assert result.returncode == status, result.stderr
        return result.stderr if status else result.stdout

    run.command = [programs / "ttlproxyctl", "--admin", daemon.admin_address]
    return run


def test_stats_has_a_row_for_each_type(origin, daemon, http1, ctl):
    origin.serve("/a", b"x" * 2048, FRESH)
    daemon.start(type_video={"paths": "*.mp4", "target_bhr": "40%"},
                 type_text={"paths": "*.txt", "target_normalized_size": "90s"})
    for _ in range(4):
        http1.get("/a")
    table = ctl("stats")
    assert re.search(r"(?m)^default +4 +75\.0% +75\.0% +- +2K +1 +7d +no_target$", table)
    assert re.search(r"(?m)^video +0 +- +- +BHR 40\.0% .* learning$", table)
    assert re.search(r"(?m)^text +0 +- +- +1\.5m ", table)
    assert "0B reserved and 2K spare" in table and "spared 75.0% of requests" in table
    assert json.loads(ctl("stats", "--json"))["total"]["hits"] == 3


def test_top_draws_as_often_as_asked(daemon, ctl):
    daemon.start()
    assert ctl("top", "--interval", "10ms", "--count", "3").count("REQUESTS/S") == 3


def test_top_on_a_terminal_ends_at_q(daemon, ctl):
    daemon.start()
    ours, theirs = pty.openpty()
    with subprocess.Popen([*ctl.command, "top"], stdin=theirs, stdout=theirs) as top:
        screen = b""
        while b"q quits" not in screen:
            screen += os.read(ours, 4096)
        os.write(ours, b"q")
        assert top.wait(20) == 0 and b"\x1b[H" in screen
    os.close(ours)
    os.close(theirs)


def test_purge_takes_urls_as_they_are_written(origin, daemon, http1, ctl):
    origin.serve("/*", b"", {**FRESH, "Surrogate-Key": "all"})
    daemon.start()
    for target in "/a%20b?x=1&y=+", "/b", "/c", "/d":
        http1.get(target)
    printed = ctl("purge", http1.url("/a%20b?x=1&y=+"), http1.url("/b"))
    assert printed.count("purged 1 object\n") == 2
    assert "expired 2 objects" in ctl("purge", "--soft", "--tag", "all", "--origin", "main")
    assert "[origin]" in ctl("purge", "--tag", "all", "--origin", "absent", status=1)
    assert "purged 1 object" in ctl("purge", "--prefix", http1.url("/c"))
    assert "purged 1 object" in ctl("purge", "--type", "default")
    assert "absolute URL" in ctl("purge", "/b", status=1)


def test_reload_prints_the_configurations_errors(daemon, ctl):
    daemon.start()
    assert ctl("reload") == "reloaded\n"
    daemon.configure(cache={"memory": "lots"})
    assert ctl("reload", status=1).startswith(f"{daemon.config_path}:")


def test_the_token_comes_from_a_file(daemon, ctl, tmp_path):
    (tmp_path / "token").write_text("s3cret\n")
    daemon.start(admin={"token_file": tmp_path / "token"})
    assert "--token-file" in ctl("stats", status=1)
    assert "default" in ctl("--token-file", tmp_path / "token", "stats")
    (tmp_path / "other").write_text("guess\n")
    assert "refused the token" in ctl("--token-file", tmp_path / "other", "stats", status=1)


def test_a_daemon_that_is_not_there_is_named(daemon, ctl):
    assert daemon.admin_address in ctl("top", status=1)


@pytest.mark.parametrize("arguments", [
    [], ["dance"], ["purge"], ["purge", "--tag", "a", "--type", "b"], ["stats", "--soft"],
    ["reload", "now"], ["top", "--interval", "5"], ["purge", "--tag", "a", "--tag", "b"]])
def test_misuse_exits_2(ctl, arguments):
    assert "--help" in ctl(*arguments, status=2)
