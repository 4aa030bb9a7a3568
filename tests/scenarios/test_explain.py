"""ttlproxyctl explain, GET /explain, and the files that a configuration includes."""
import json
import subprocess

import pytest

from harness import HOST

FRESH = {"Cache-Control": "max-age=600"}
RULES = """
[rule users]
cookies = session_*
cache = pass
[rule visitors]
not_cookies = session_*
keep_cookies = currency
key_cookies = currency
[rule assets]
paths = /assets/*
rewrite_prefix = /assets/ /site/
set_request_header = X-Real-IP: ${client_address}
set_request_header = X-Key: a-secret
rate_limit = 2/h
[rule old]
paths = ~^/old\\d
not_addresses = 10.0.0.0/8
respond = 301 https://${host}/new${query}
"""


@pytest.fixture
def site(daemon, tmp_path):
    included = tmp_path / "site.rules"
    included.write_text(RULES)
    daemon.start(server={"include": tmp_path / "*.rules"})
    return included


@pytest.fixture
def explain(programs, daemon):
    def run(target, *options, status=0):
        done = subprocess.run(
            [programs / "ttlproxyctl", "--admin", daemon.admin_address, "explain",
             f"http://{HOST}{target}", *options], capture_output=True, text=True, timeout=20)
        assert done.returncode == status, done.stderr
        return json.loads(done.stdout) if "--json" in options else done.stdout + done.stderr
    return run


def test_it_foretells_what_the_origin_gets_and_counts_against_no_limit(site, origin, http1,
                                                                       explain):
    origin.serve("/site/a", b"a", FRESH)
    target, cookies = "/x/../assets/a?b", "_ga=1; currency=EUR"
    for _ in range(3):
        told = explain(target, "-H", f"Cookie: {cookies}", "--address", "127.0.0.1", "--json")
    assert [rule.get("failed") for rule in told["rules"]] == ["cookies", None, None, "paths"]
    assert (told["rules"][2]["file"], told["rules"][2]["line"]) == (str(site), 9)
    assert told["action"] == "lookup" and "cookie:currency=EUR" in told["key_also"]
    assert http1.get(target, {"Cookie": cookies}).status == 200
    [call] = origin.calls("/site/a")
    assert told["upstream_urls"] == [origin.url + call.target]
    assert told["cookies"] == call.headers["Cookie"]
    assert [edit["set"] for edit in told["request_edits"]] == [
        f"X-Real-IP: {call.headers['X-Real-IP']}", "X-Key: (hidden)"]


def test_it_names_the_rule_that_passes_or_answers(site, explain):
    assert "pass, by rule users" in explain("/", "-H", "Cookie: a=1", "-H", "Cookie: session_a=1")
    assert "pass (fwd=method)" in explain("/", "-X", "POST")
    text = explain("/old1?q")
    assert "respond 301, by rule old" in text and f"https://{HOST}/new?q" in text
    assert "fails on not_addresses" in explain("/old1", "--address", "10.1.1.1")
    assert "Name: value" in explain("/", "-H", "nonsense", status=1)


def test_it_reads_a_file_with_no_daemon(tmp_path, explain):
    path = tmp_path / "alone.conf"
    path.write_text("[origin app]\nurl = http://127.0.0.1:9\n" + RULES)
    text = explain("/assets/a", "-c", path)
    assert "http://127.0.0.1:9/site/a" in text and "X-Key: a-secret" in text
    path.write_text("[origin app]\nurl = http://127.0.0.1:9\n[rule idle]\n")
    assert f"{path}:3: [rule idle] does nothing" in explain("/", "-c", path, status=1)


def test_a_reload_reads_included_files_again(site, daemon, http1):
    site.with_name("more.rules").write_text("[rule gone]\nrespond = 410\n")
    assert daemon.admin("POST", "/reload").status == 200
    assert http1.get("/").status == 410
    site.write_text("[rule wrong]\nrespond = 1\n")
    assert daemon.admin("POST", "/reload").json()["error"].startswith(f"{site}:2: ")


def test_a_second_file_on_the_command_line_is_refused(programs):
    done = subprocess.run([programs / "ttlproxy", "-t", "-c", "a.conf", "-c", "b.conf"],
                          capture_output=True, text=True, timeout=20)
    assert done.returncode == 2 and "include" in done.stderr
