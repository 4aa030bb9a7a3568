"""Conditional requests, to the origin and from clients, and the updates that follow."""
import pytest

from harness import pattern
from harness.replies import FRESH, expired, http_date, in_turn, not_modified, reply

MODIFIED = "Wed, 01 Jan 2020 00:00:00 GMT"
TAG = {"ETag": '"1"'}
STALE = {**expired(), **TAG}


def validators(call):
    return call.headers.get("If-None-Match"), call.headers.get("If-Modified-Since")


def test_a_304_renews_the_stored_response_and_updates_its_fields(origin, daemon, client):
    origin.route("/a", in_turn(
        reply("body", {**STALE, "Last-Modified": MODIFIED, "X-Kept": "1", "X-Changed": ["1", "2"]}),
        not_modified({**TAG, "X-Changed": "3", "Content-Length": "99"})))
    daemon.start()
    client.get("/a")
    renewed, hit = client.get("/a"), client.get("/a")
    assert validators(origin.requests[1]) == ('"1"', MODIFIED)
    assert (renewed.cache_status["fwd"], renewed.cache_status["fwd-status"]) == ("stale", 304)
    assert hit.is_hit and int(hit.headers["Age"]) < 600
    for response in renewed, hit:
        assert (response.status, response.text) == (200, "body")
        assert (response.headers["X-Kept"], response.headers["X-Changed"]) == ("1", "3")
    assert daemon.stats()["total"]["revalidations"] == 1


def test_a_changed_response_replaces_the_stored_one(origin, daemon, client):
    origin.route("/a", in_turn(reply("old", STALE), reply("new", {**FRESH, "ETag": '"2"'})))
    daemon.start()
    assert [client.get("/a").text for _ in range(3)] == ["old", "new", "new"]
    assert origin.count() == 2


def test_no_cache_is_revalidated_at_every_request(origin, daemon, client):
    origin.route("/a", in_turn(reply("body", {"Cache-Control": "no-cache, max-age=600", **TAG}),
                               not_modified(TAG)))
    daemon.start()
    assert [client.get("/a").text for _ in range(4)] == ["body"] * 4
    assert [validators(call)[0] for call in origin.requests] == [None, '"1"', '"1"', '"1"']


def test_a_304_never_labels_plain_bytes_as_compressed(origin, daemon, client):
    origin.route("/a", in_turn(reply("plain", STALE),
                               not_modified({"ETag": 'W/"1"', "Content-Encoding": "gzip"})))
    daemon.start()
    for _ in range(3):
        response = client.get("/a", {"Accept-Encoding": "gzip"})
        assert (response.text, response.headers["ETag"]) == ("plain", '"1"')
        assert "Content-Encoding" not in response.headers
    assert origin.count() == 2


def test_a_body_that_came_chunked_has_a_length_after_a_304(origin, daemon, client):
    body = pattern(300_000)
    origin.route("/a", in_turn(reply(body, STALE, chunked=True), not_modified(TAG)))
    daemon.start()
    client.get("/a")
    response = client.get("/a")
    assert response.body == body and response.headers["Content-Length"] == str(len(body))


def test_a_304_for_another_version_leads_to_a_full_fetch(origin, daemon, client):
    origin.route("/a", in_turn(reply("old", STALE), not_modified({"ETag": '"2"'}),
                               reply("new", {**FRESH, "ETag": '"2"'})))
    daemon.start()
    assert [client.get("/a").text for _ in range(3)] == ["old", "new", "new"]
    assert validators(origin.requests[2]) == (None, None)


def test_a_stored_error_is_not_kept_alive_by_a_304(origin, daemon, client):
    origin.route("/a", in_turn(reply("gone", {**expired(), "Last-Modified": MODIFIED}, status=404),
                               reply("here", FRESH)))
    daemon.start()
    assert [client.get("/a").text for _ in range(2)] == ["gone", "here"]
    assert validators(origin.requests[1]) == (None, None)


@pytest.mark.parametrize("directive", ["no-store", "private"])
def test_a_304_that_forbids_storage_answers_its_own_client_only(origin, daemon, client, directive):
    origin.route("/a", in_turn(reply("old", STALE),
                               not_modified({"Cache-Control": f"{directive}, max-age=600"}),
                               reply("new")))
    daemon.start()
    assert [client.get("/a").text for _ in range(2)] == ["old", "old"]
    assert client.get("/a", {"Cache-Control": "max-stale"}).text == "new"


@pytest.mark.parametrize("directives", ["max-age=600", "max-age=600, public"])
def test_a_cookie_in_a_304_goes_to_its_own_client_only(origin, daemon, client, directives):
    origin.route("/a", in_turn(reply("body", {**expired(directives), **TAG}),
                               not_modified({"Set-Cookie": "id=ann"}), reply("body", FRESH)))
    daemon.start()
    responses = [client.get("/a") for _ in range(3)]
    assert [one.headers.get("Set-Cookie") for one in responses] == [None, "id=ann", None]
    assert [one.text for one in responses] == ["body"] * 3


def test_a_304_to_an_authorized_request_renews_nothing_for_others(origin, daemon, client):
    origin.route("/a", in_turn(reply("body", STALE), not_modified({"X-User": "ann"}),
                               reply(status=401)))
    daemon.start()
    client.get("/a")
    assert client.get("/a", {"Authorization": "Bearer ann"}).headers["X-User"] == "ann"
    assert client.get("/a").status == 401


def test_a_304_that_adds_to_vary_narrows_who_gets_the_response(origin, daemon, client):
    origin.route("/a", in_turn(reply("one", STALE), not_modified({"Vary": "A"}), reply("two")))
    daemon.start()
    assert [client.get("/a", {"A": "1"}).text for _ in range(2)] == ["one", "one"]
    assert client.get("/a", {"A": "2", "Cache-Control": "max-stale"}).text == "two"


def test_a_clients_condition_is_answered_from_the_store(origin, daemon, client):
    origin.serve("/a", b"body", {**FRESH, **TAG, "Last-Modified": MODIFIED, "Vary": "A",
                                 "Content-Type": "text/plain"})
    daemon.start()
    client.get("/a")
    for condition, status in [
        ({"If-None-Match": '"0", W/"1"'}, 304),
        ({"If-None-Match": "*"}, 304),
        ({"If-None-Match": '"1"', "Range": "bytes=0-1"}, 304),
        ({"If-Modified-Since": MODIFIED}, 304),
        ({"If-Modified-Since": "Tue, 31 Dec 2019 23:59:59 GMT"}, 200),
        ({"If-Modified-Since": "yesterday"}, 200),
        ({"If-None-Match": '"0"', "If-Modified-Since": http_date()}, 200),
    ]:
        response = client.get("/a", condition)
        assert (response.status, response.is_hit) == (status, True), condition
        assert {"etag", "cache-control", "date", "vary", "age"} <= set(response.headers.names())
        assert ("Content-Type" in response.headers) == (status == 200)


def test_a_conditional_request_for_a_cold_url_fills_the_cache(origin, daemon, client):
    origin.serve("/a", b"body", {**FRESH, **TAG})
    daemon.start()
    assert client.get("/a", {"If-None-Match": '"1"'}).status == 304
    assert client.get("/a").text == "body"
    assert [validators(call) for call in origin.requests] == [(None, None)]


def test_a_clients_validator_is_not_mistaken_for_ours(origin, daemon, client):
    origin.route("/a", in_turn(reply("body", STALE), not_modified(TAG)))
    daemon.start()
    client.get("/a")
    response = client.get("/a", {"If-None-Match": '"0"'})
    assert (response.status, response.text) == (200, "body")
    assert validators(origin.requests[1]) == ('"1"', None)


def test_a_head_response_renews_the_same_version(origin, daemon, client):
    origin.route("/a", in_turn(reply("body", STALE), reply("body", {**FRESH, **TAG, "X-New": "1"})))
    daemon.start()
    client.get("/a")
    assert client.head("/a").status == 200
    response = client.get("/a")
    assert (response.is_hit, response.text, response.headers["X-New"]) == (True, "body", "1")
    assert origin.requests[1].method == "HEAD"


@pytest.mark.parametrize("body, tag", [("new", '"2"'), ("longer", '"1"')])
def test_a_head_response_for_another_version_renews_nothing(origin, daemon, client, body, tag):
    origin.route("/a", in_turn(reply("old", STALE), reply(body, {**FRESH, "ETag": tag})))
    daemon.start()
    client.get("/a")
    assert client.head("/a").headers["Content-Length"] == str(len(body))
    assert client.get("/a").text == body
