"""Every allocation fails once. That may cost its request, but must give no wrong answer, leave no
client waiting and do no lasting harm; under the sanitizers it must also leak nothing."""
import itertools
import os
import select
import socket
import ssl
import subprocess
import time

import pytest

from harness import TIMEOUT, Truncated, in_parallel, pattern, wait_until
from harness.faults import Faults
from harness.replies import FRESH, expired

# Long enough to outgrow the buffers that start on the stack.
PADDING = "p" * 3000
BULK = pattern(200_000)
NUMBERS = itertools.count()


class Failed(Exception):
    """The client was told that its request had failed."""


@pytest.fixture
def faults(daemon):
    faults = Faults.attach(daemon)
    yield faults
    faults.failures_on = False


def at_every_site(faults, action):
    """Repeats `action` until it succeeds with no allocation left to fail."""
    first = faults.failures
    faults.failures_on = True
    deadline = time.monotonic() + TIMEOUT
    while True:
        before, failure = faults.failures, None
        try:
            action()
        except (Failed, Truncated, ConnectionError, ssl.SSLError) as error:
            failure = error
        if faults.failures > before:
            deadline = time.monotonic() + TIMEOUT
        elif not failure:
            break
        assert time.monotonic() < deadline, f"it has not recovered: {failure!r}"
    faults.failures_on = False
    assert faults.failures > first


def answered(response, status=200):
    if response.status >= 500:
        raise Failed(response)
    assert response.status == status
    return response


def body_for(target, language):
    return f"{target} {language} ".encode() + (BULK if "big" in target else b"")


class Site:
    """Each response tells its own URL and variant."""

    def __init__(self, origin, client):
        self.client = client
        for path, fields in {"/fresh": FRESH, "/expired": expired(),
                             "/refreshed": expired("max-age=600, stale-while-revalidate=600"),
                             "/private": {"Cache-Control": "private"}}.items():
            origin.route(f"{path}*", lambda call, fields=fields: self.answer(call, fields))

    def answer(self, call, fields):
        fields = {**fields, "ETag": '"1"', "Vary": "Accept-Language, Cookie", "Padding": PADDING,
                  "Surrogate-Key": "all", "Content-Type": "text/plain"}
        if call.method == "POST":
            call.respond(call.body, {"Location": call.path})
        elif call.headers.get("If-None-Match") == '"1"':
            call.respond(b"", fields, status=304)
        else:
            call.respond(body_for(call.target, call.headers.get("Accept-Language")), fields,
                         chunked="chunked" in call.target)

    def ask(self, target, language="en", status=200, **fields):
        fields = {"Accept-Language": language, "Cookie": f"_ga=1; a={PADDING}",
                  **{name.replace("_", "-"): value for name, value in fields.items()}}
        return answered(self.client.get(target, fields), status)

    def get(self, target, language="en"):
        response = self.ask(target, language)
        assert response.body == body_for(target, language)
        assert (response.headers["Padding"], response.headers["Edited"]) == (PADDING, "yes")
        return response


def new_target(path):
    return f"{path}?a={PADDING}&n={next(NUMBERS)}"


def miss_and_hit(site):
    for path in "/fresh", "/fresh-big", "/fresh-big-chunked", "/private-big":
        target = new_target(path)
        for language in "en", "de", "en":
            site.get(target, language)


def revalidate(site):
    for path in "/expired", "/expired-big", "/refreshed":
        target = new_target(path)
        for _ in range(3):
            site.get(target)


def ranges_and_conditions(site):
    target = new_target("/fresh-big")
    whole = body_for(target, "en")
    for _ in range(2):
        assert site.ask(target, status=206, Range="bytes=5-99999").body == whole[5:100_000]
    several = site.ask(target, status=206, Range="bytes=9000-9099,-100").body
    assert whole[9000:9100] in several and whole[-100:] in several
    site.ask(target, status=416, Range="bytes=9999999-")
    site.ask(target, status=304, If_None_Match='"1"')


def upload(site):
    assert answered(site.client.post(new_target("/fresh"), BULK)).body == BULK


def settings(daemon):
    return {
        "server": {"access_log": daemon.directory / "access.log", "workers": 1},
        "origin": {"set_response_header": "Edited: yes", "max_connections": 4},
        "type_text": {"content_types": "text/*", "policy": "priced"},
        "type_default": {"query_sort": True, "ignore_cookies": "_ga"},
    }


@pytest.mark.parametrize("action", [miss_and_hit, revalidate, ranges_and_conditions, upload])
def test_a_request_fails_alone(origin, daemon, client, faults, action):
    site = Site(origin, client)
    daemon.start(**settings(daemon))
    at_every_site(faults, lambda: action(site))


def test_clients_that_share_a_fetch_are_all_answered(origin, daemon, http1, faults):
    @origin.route("/slow")
    def slow(call):
        time.sleep(0.02)  # so that the others usually find the fetch under way
        call.respond(BULK, FRESH)

    def three_at_once():
        target = new_target("/slow")
        for response in in_parallel(lambda _: http1.get(target), range(3)):
            assert answered(response).body == BULK

    daemon.start()
    at_every_site(faults, three_at_once)


def test_a_tunnel_fails_alone(origin, daemon, faults):
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket"}

    @origin.route("/echo")
    def echo(call):
        call.head(101, upgrade)
        call.send(call.connection.read_some())
        call.close()

    def talk():
        with daemon.connect() as connection:
            connection.send_request("GET", "/echo", upgrade)
            answered(connection.read_head("GET"), 101)
            connection.send(b"!")
            if connection.read_some() != b"!":
                raise Failed

    daemon.start()
    at_every_site(faults, talk)


@pytest.mark.parametrize("query", ["tag=all", "type=text", "prefix=http://site.test/", "url={}"])
def test_a_purge_that_is_acknowledged_has_happened(origin, daemon, http1, faults, query):
    site = Site(origin, http1)

    def purge():
        faults.failures_on = False
        target = f"/fresh-{next(NUMBERS)}-{PADDING}"
        site.get(target)
        faults.failures_on = True
        answered(daemon.admin("POST", "/purge?" + query.format(http1.url(target))))
        faults.failures_on = False
        assert not site.get(target).is_hit

    daemon.start(**settings(daemon))
    at_every_site(faults, purge)


def test_figures_are_whole_or_refused(daemon, faults):
    def read():
        stats = answered(daemon.admin("GET", "/stats")).json()
        assert stats["types"]["text"].keys() == whole["types"]["text"].keys()
        assert stats.keys() == whole.keys()
        assert answered(daemon.admin("GET", "/metrics")).text.count("\n") == lines

    daemon.start(**settings(daemon))
    whole, lines = daemon.stats(), daemon.admin("GET", "/metrics").text.count("\n")
    at_every_site(faults, read)


def test_a_reload_that_fails_leaves_the_old_configuration_serving(origin, daemon, http1, faults):
    site = Site(origin, http1)
    daemon.tls = True
    daemon.start(**settings(daemon))
    site.get("/fresh")

    def reload():
        number = next(NUMBERS)
        daemon.configure(**settings(daemon), **{f"type_t{number}": {"paths": "/other"}},
                         origin_other={"url": origin.url, "hosts": f"h{number}.test",
                                       "health_path": "/fresh"})
        faults.failures_on = True
        status = daemon.reload().status
        faults.failures_on = False
        assert site.get("/fresh").is_hit
        if f"t{number}" not in daemon.stats()["types"]:
            assert status != 200
            raise Failed

    at_every_site(faults, reload)


def test_starting_and_stopping_never_crash(origin, daemon, http1, faults, tmp_path_factory):
    site = Site(origin, http1)
    daemon.configure(**settings(daemon),
                     cache={"state_dir": daemon.directory / "state", "disk": "16M"})
    log = daemon.directory / "ttlproxy.log"

    def run():
        # The log's "ready" may be the very allocation that fails, so it is asked as systemd asks.
        path = str(tmp_path_factory.mktemp("run") / "notify")
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager, log.open("w") as output:
            manager.bind(path)

            def ready():
                return select.select([manager], [], [], 0)[0] and b"READY" in manager.recv(4096)

            faults.failures_on = True
            process = subprocess.Popen([daemon.program, "-c", daemon.config_path], stderr=output,
                                       env={**os.environ, **daemon.environment,
                                            "NOTIFY_SOCKET": path})
            try:
                wait_until(lambda: process.poll() is not None or ready())
                if process.returncode is not None:
                    assert process.returncode == 1 and "Sanitizer" not in log.read_text()
                    raise Failed
                faults.failures_on = False
                site.get("/fresh-big")
                faults.failures_on = True
                process.terminate()
                assert process.wait(TIMEOUT) == 0
            finally:
                process.kill()

    at_every_site(faults, run)
