"""Which requests share a stored response: keys, cookies and credentials."""
import threading

import pytest

from harness import wait_until_steady
from harness.replies import FRESH, http_date, in_turn, numbered, reply

PUBLIC_WITH_COOKIE = {"Cache-Control": "public, max-age=600", "Set-Cookie": ["a=1", "b=2"]}


def test_the_target_counts_byte_for_byte(origin, daemon, client):
    targets = ["/a", "/A", "/%61", "/./a", "//a", "/a?", "/a?x=1&y=2", "/a?y=2&x=1"]
    origin.route("/*", lambda call: call.respond(call.target, FRESH))
    daemon.start()
    assert [client.get(target).text for target in targets * 2] == targets * 2
    assert origin.count() == len(targets)


def test_the_host_counts_without_its_case_or_default_port(origin, daemon, http1):
    origin.route("/a", numbered(FRESH))
    daemon.start()
    hosts = ["one.test", "ONE.test:80", "two.test", "one.test:8080"]
    assert [http1.get("/a", {"Host": host}).text for host in hosts] == list("1123")


@pytest.mark.parametrize("rule, same, other, fetched", [
    ({"query_drop": "utm_* ref"}, ["?utm_a=1&id=1", "?id=1&ref"], "?id=2", "id=1"),
    ({"query_keep": "id"}, ["?x=1&id=1", "?id=1&y=2"], "?x=1", "id=1"),
    ({"query_sort": "yes"}, ["?b=1&a=2&a=1", "?a=2&b=1&a=1"], "?a=1&a=2&b=1", "a=2&a=1&b=1"),
], ids=["drop", "keep", "sort"])
def test_query_rules_shape_key_and_fetch(origin, daemon, client, rule, same, other, fetched):
    origin.route("/a", numbered(FRESH))
    daemon.start(type_default=rule)
    assert [client.get(f"/a{query}").text for query in [*same, other]] == list("112")
    assert origin.requests[0].query == fetched


def test_a_get_with_a_body_stores_nothing(origin, daemon, client):
    origin.route("/a", lambda call: call.respond(b"for " + call.body, FRESH))
    daemon.start()
    assert client.request("GET", "/a", body=b"me").text == "for me"
    assert client.get("/a").text == "for "


def test_cookies_count_only_through_vary(origin, daemon, client):
    origin.route("/same", numbered(FRESH))
    origin.route("/own", numbered({**FRESH, "Vary": "Cookie"}))
    daemon.start(type_default={"ignore_cookies": "_ga*"})
    cookies = ["id=1; _ga=1", "id=2", "_gat=2; id=1", "_ga=3", None]
    assert [client.get("/same", {"Cookie": one}).text for one in cookies] == list("11111")
    assert [client.get("/own", {"Cookie": one}).text for one in cookies] == list("12133")
    assert [call.headers.get("Cookie") for call in origin.calls("/own")] == ["id=1", "id=2", None]


def test_a_cookie_keeps_a_page_from_getting_a_lifetime_of_ours(origin, daemon, client):
    origin.route("/heuristic", numbered({"Last-Modified": http_date(-10 ** 6)}))
    origin.route("/given", numbered())
    daemon.start(type_given={"paths": "/given", "valid_for": "10m", "ignore_cookies": "_ga"},
                 type_default={"ignore_cookies": "_ga"})
    for path in "/heuristic", "/given":
        cookies = ["id=ann", "id=bob", "_ga=1", None]
        assert [client.get(path, {"Cookie": one}).text for one in cookies] == list("1233")


def test_a_page_that_may_be_personal_is_never_served_stale(origin, daemon, client):
    origin.serve("/a", "for ann", {"ETag": '"ann"'})
    daemon.start(type_default={"stale_if_error": "1h", "stale_while_revalidate": "1h"})
    client.get("/a", {"Cookie": "id=ann"})
    origin.stop()
    assert client.get("/a", {"Cache-Control": "max-stale"}).status in (502, 504)


@pytest.mark.parametrize("name, fields", [("Cookie", {}), ("Authorization", FRESH)])
def test_a_page_that_may_be_personal_is_not_given_to_waiters(origin, daemon, client, name, fields):
    go_on = threading.Event()

    @origin.route("/a")
    def personal(call):
        call.wait(go_on)
        call.respond(call.headers[name], {**fields, "ETag": f'"{call.number}"'})

    daemon.start(type_default={"valid_for": "10m"})
    users = [f"id={number}" for number in range(5)]
    streams = [client.send("GET", "/a", {name: user}) for user in users]
    wait_until_steady(origin.count, 0.1)
    go_on.set()
    assert [stream.response().text for stream in streams] == users


def test_an_authorized_response_is_shared_only_where_it_says_so(origin, daemon, client):
    daemon.start()
    for number, (directives, shared) in enumerate([
            ("max-age=600", False), ("max-age=600, proxy-revalidate", False),
            ("s-maxage=600", True), ("max-age=600, public", True),
            ("max-age=600, must-revalidate", True)]):
        origin.route(f"/{number}", numbered({"Cache-Control": directives}))
        client.get(f"/{number}", {"Authorization": "Bearer ann"})
        assert client.get(f"/{number}").is_hit == shared, directives


def test_one_clients_unstorable_response_does_not_stop_others_being_cached(origin, daemon, client):
    origin.route("/a", in_turn(reply("own", {"Cache-Control": "private"}), numbered(FRESH)))
    daemon.start()
    assert client.get("/a", {"Cookie": "id=ann"}).text == "own"
    assert [client.get("/a").text for _ in range(2)] == ["2", "2"]


@pytest.mark.parametrize("rule, later", [("strip", []), ("store", ["a=1", "b=2"])])
def test_set_cookie_reaches_later_hits_only_if_the_type_says(origin, daemon, client, rule, later):
    origin.serve("/a", b"", PUBLIC_WITH_COOKIE)
    daemon.start(type_default={"set_cookie": rule})
    miss, hit = client.get("/a"), client.get("/a")
    assert miss.headers.all("Set-Cookie") == ["a=1", "b=2"]
    assert hit.is_hit and hit.headers.all("Set-Cookie") == later


def test_a_304_of_our_own_still_carries_the_clients_cookie(origin, daemon, client):
    origin.serve("/public", b"x", {**PUBLIC_WITH_COOKIE, "ETag": '"1"'})
    origin.serve("/own", b"x", {**PUBLIC_WITH_COOKIE, **FRESH, "ETag": '"1"'})
    daemon.start()
    for path in "/public", "/own":
        response = client.get(path, {"If-None-Match": '"1"'})
        assert response.headers.all("Set-Cookie") == ["a=1", "b=2"]


@pytest.mark.parametrize("tags", [['"ann"'], ['"ann"', '"ann"']], ids=["one tag", "two tags"])
def test_a_date_never_confirms_a_page_that_may_be_personal(origin, daemon, http1, tags):
    modified = "Mon, 01 Jan 2024 00:00:00 GMT"

    @origin.route("/me")
    def _(call):
        if call.headers.get("If-Modified-Since") == modified:
            return call.respond(status=304)
        fields = [("Last-Modified", modified), *(("ETag", tag) for tag in tags)]
        return call.respond(call.headers["Cookie"], fields)

    daemon.start()
    assert http1.get("/me", {"Cookie": "ann"}).body == b"ann"
    assert http1.get("/me", {"Cookie": "bob"}).body == b"bob"
