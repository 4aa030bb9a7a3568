"""When a response is served after its lifetime: RFC 5861, max-stale, and an origin that is down."""
import threading
import time

import pytest

from harness import Call, wait_until
from harness.replies import FRESH, expired, in_turn, not_modified, reply

NEVER_STALE = ["max-age=600, must-revalidate", "max-age=600, proxy-revalidate", "s-maxage=600",
               "max-age=600, no-cache", "max-age=600, must-revalidate, stale-if-error=60"]


def store_old(origin, client, headers, *then):
    """A new path, whose stored body is "old" and whose further requests are answered by `then`."""
    path = f"/{origin.count()}"
    origin.route(path, in_turn(reply("old", {"ETag": '"1"', **headers}), *then))
    assert client.get(path).text == "old"
    return path


@pytest.mark.parametrize("directives, settings", [
    ("s-maxage=600, stale-while-revalidate=60", {}),
    ("max-age=600", {"stale_while_revalidate": "1m"}),
], ids=["stated", "by type"])
def test_the_old_body_is_served_during_one_refresh(origin, daemon, client, directives, settings):
    go_on = threading.Event()

    def slow(call):
        call.wait(go_on)
        call.respond("new", FRESH)

    daemon.start(type_default=settings)
    path = store_old(origin, client, expired(directives), slow)
    for _ in range(3):
        response = client.get(path)
        assert (response.text, response.is_hit) == ("old", True)
        assert response.cache_status["ttl"] < 0
    assert origin.wait_for(path, 2).headers["If-None-Match"] == '"1"'
    go_on.set()
    wait_until(lambda: client.get(path).text == "new")
    assert origin.count() == 2


def test_past_the_window_the_client_waits_for_the_origin(origin, daemon, client):
    daemon.start(type_default={"stale_while_revalidate": "1h"})
    path = store_old(origin, client, expired("s-maxage=600, stale-while-revalidate=6", by=8),
                     reply("new", FRESH))
    assert client.get(path).text == "new"


@pytest.mark.parametrize("method, headers", [
    ("HEAD", {}), ("GET", {"Range": "bytes=0-0"}), ("GET", {"If-None-Match": '"2"'})])
def test_a_refresh_fetches_the_whole_whoever_caused_it(origin, daemon, client, method, headers):
    daemon.start()
    path = store_old(origin, client, expired("max-age=600, stale-while-revalidate=60"),
                     reply("new", FRESH))
    assert client.request(method, path, headers).is_hit
    call = origin.wait_for(path, 2)
    assert (call.method, call.headers["If-None-Match"]) == ("GET", '"1"')
    assert "Range" not in call.headers
    wait_until(lambda: client.get(path).text == "new")


def test_a_failed_refresh_leaves_the_old_body_and_is_tried_again(origin, daemon, client):
    daemon.start()
    path = store_old(origin, client, expired("max-age=600, stale-while-revalidate=60"),
                     reply(status=503), not_modified())

    def renewed():
        response = client.get(path)
        assert response.text == "old"
        return response.cache_status["ttl"] > 0

    wait_until(renewed)


def test_stale_if_error_does_nothing_while_the_origin_is_well(origin, daemon, client):
    daemon.start()
    for status in 200, 404:
        path = store_old(origin, client, expired("s-maxage=600, stale-if-error=60"),
                         reply("new", status=status))
        response = client.get(path)
        assert (response.status, response.text) == (status, "new")


def test_stale_if_error_covers_errors_and_then_a_dead_origin(origin, daemon, client):
    errors = [reply("error", status=status) for status in (500, 502, 503, 504)]
    daemon.start()
    path = store_old(origin, client, expired("s-maxage=600, stale-if-error=600", by=100),
                     *errors, lambda call: call.send(b"nonsense\r\n\r\n"))
    responses = [client.get(path) for _ in range(5)]
    origin.stop()
    for response in *responses, client.get(path):
        assert (response.status, response.text) == (200, "old")
        assert response.cache_status["ttl"] <= -100
    assert responses[0].cache_status["fwd-status"] == 500


def test_an_error_is_passed_on_unless_someone_allows_stale(origin, daemon, client):
    error = reply(status=503)
    daemon.start(type_lenient={"hosts": "lenient.test", "stale_if_error": "1m"})
    for headers in expired(), expired("max-age=600, stale-if-error=5", by=6):
        assert client.get(store_old(origin, client, headers, error)).status == 503
    path = store_old(origin, client, expired(), error)
    assert client.get(path, {"Cache-Control": "stale-if-error=60"}).text == "old"

    origin.route("/a", in_turn(reply("old", expired()), error))
    assert [client.get("/a", {"Host": "lenient.test"}).text for _ in range(2)] == ["old", "old"]


@pytest.mark.parametrize("hang_up", [Call.close, Call.reset])
def test_an_origin_that_does_not_answer_is_covered_for_a_minute(origin, daemon, client, hang_up):
    daemon.start()
    recent = store_old(origin, client, expired(), hang_up)
    ancient = store_old(origin, client, expired(by=61), hang_up)
    assert client.get(recent).text == "old"
    assert client.get(ancient).status == 502


def test_a_directive_forbids_stale_even_when_the_origin_is_down(origin, daemon, client):
    daemon.start(type_default={"stale_if_error": "1h", "stale_while_revalidate": "1h"})
    paths = [store_old(origin, client, expired(directives)) for directives in NEVER_STALE]
    origin.stop()
    for path, directives in zip(paths, NEVER_STALE):
        assert client.get(path, {"Cache-Control": "max-stale"}).status in (502, 504), directives


def test_must_revalidate_passes_the_origins_error_on(origin, daemon, client):
    daemon.start()
    path = store_old(origin, client, expired(NEVER_STALE[-1]), reply("error", status=502))
    assert client.get(path).text == "error"


def test_stale_if_down_can_be_turned_off(origin, daemon, client):
    daemon.start(type_default={"stale_if_down": 0})
    path = store_old(origin, client, expired())
    origin.stop()
    assert client.get(path).status in (502, 504)


def test_objects_outlive_their_timers_while_the_origin_is_down(origin, daemon, http1):
    daemon.start(type_default={"policy": "fixed", "ttl": "3s"})
    path = store_old(origin, http1, FRESH)
    origin.stop()
    for _ in range(5):
        assert http1.get("/other").status == 502
    time.sleep(3.2)
    assert http1.get(path).text == "old"


def test_max_stale_takes_a_stale_response_within_its_bound(origin, daemon, client):
    daemon.start()
    path = store_old(origin, client, expired(by=100), reply("new"))
    assert [client.get(path, {"Cache-Control": one}).text
            for one in ("max-stale", "max-stale=200", "max-stale=50")] == ["old", "old", "new"]
