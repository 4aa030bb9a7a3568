"""The daemon's flags and exit statuses."""
import subprocess

import pytest


@pytest.fixture
def run(programs):
    return lambda *arguments: subprocess.run([programs / "ttlproxy", *arguments], text=True,
                                             capture_output=True, timeout=20, check=False)


@pytest.mark.parametrize("flag, words", [("--help", "--target-ohr"), ("--version", "ttlproxy 0.")])
def test_help_and_version_go_to_standard_output(run, flag, words):
    result = run(flag)
    assert (result.returncode, result.stderr) == (0, "") and words in result.stdout


@pytest.mark.parametrize("arguments", [["--nothing"], ["-c"], ["ttlproxy.conf"]])
def test_misuse_exits_2(run, arguments):
    result = run(*arguments)
    assert result.returncode == 2 and "--help" in result.stderr


def test_a_wrong_value_names_its_flag(run):
    result = run("--origin", "http://127.0.0.1:1", "--memory", "lots", "-t")
    assert result.returncode != 0 and "--memory" in result.stderr


def test_flags_alone_make_a_cache_that_sends_the_origins_own_host(origin, daemon, http1):
    origin.serve("/a", b"a", {"Cache-Control": "max-age=600"})
    daemon.launch("--origin", origin.url, "--listen", daemon.address, "--admin",
                  daemon.admin_address, "--memory", "8M")
    assert [http1.get("/a").is_hit for _ in range(2)] == [False, True]
    assert f"http://{origin.requests[0].headers['Host']}" == origin.url
    assert daemon.stats()["memory"]["limit_bytes"] == 8 << 20


@pytest.mark.parametrize("kind", ["ohr", "bhr"])
def test_a_floor_can_be_given_as_a_flag(daemon, kind):
    daemon.configure()
    daemon.launch("-c", daemon.config_path, f"--min-{kind}", "70%")
    assert daemon.stats()["types"]["default"]["floor"] == {"ohr": None, "bhr": None, kind: 0.7}


def test_flags_win_over_the_file_also_after_a_reload(daemon):
    daemon.configure(type_default={"target_ohr": "50%"})
    daemon.launch("-c", daemon.config_path, "--target-ohr", "0.9")
    assert daemon.reload().status == 200
    assert daemon.stats()["types"]["default"]["target"]["ohr"] == 0.9


def test_a_second_daemon_cannot_share_the_port(daemon, run):
    daemon.start()
    result = run("-c", daemon.config_path, "--admin", "off")
    assert result.returncode == 1 and f"cannot listen on {daemon.address}" in result.stderr
