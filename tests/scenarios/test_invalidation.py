"""What a request with an unsafe method does to stored responses (RFC 9111 §4.4)."""
import threading

from harness.replies import FRESH, in_turn, numbered, reply


def change(origin, client, method, path, answer, headers=None):
    """Sends one request, for which the origin has `answer`; GET is answered as before."""
    origin.route("/*", lambda call: (numbered({**FRESH, "Vary": "A"})
                                     if call.method == "GET" else answer)(call))
    return client.request(method, path, headers, body=b"data")


def survives(origin, client, stored, method, path, answer, headers=None):
    origin.route("/*", numbered({**FRESH, "Vary": "A"}))
    client.get(stored)
    assert client.get(stored).is_hit
    change(origin, client, method, path, answer, headers)
    return client.get(stored).is_hit


def test_a_successful_unsafe_method_invalidates(origin, daemon, client):
    daemon.start()
    for method in "POST", "PUT", "DELETE", "PATCH", "M-SEARCH":
        for status in 200, 204, 303:
            assert not survives(origin, client, "/a", method, "/a", reply(status=status)), method


def test_an_error_or_a_safe_method_does_not(origin, daemon, client):
    daemon.start()
    for method, status in ("POST", 405), ("PUT", 500), ("OPTIONS", 200):
        assert survives(origin, client, "/a", method, "/a", reply(status=status)), method


def test_every_variant_is_invalidated(origin, daemon, client):
    origin.route("/*", numbered({**FRESH, "Vary": "A"}))
    daemon.start()
    assert [client.get("/a", {"A": a}).text for a in "xy"] == ["1", "2"]
    change(origin, client, "POST", "/a", reply())
    assert [client.get("/a", {"A": a}).text for a in "xy"] == ["4", "5"]


def test_locations_on_the_same_site_are_invalidated(origin, daemon, client):
    daemon.start()
    for name in "Location", "Content-Location":
        for location in "/dir/a", "../dir/./a#part", client.url("/dir/a"):
            answer = reply(headers={name: location}, status=201)
            assert not survives(origin, client, "/dir/a", "POST", "/forms/b", answer), location


def test_one_site_cannot_invalidate_another(origin, daemon, client):
    daemon.start()
    answer = reply(headers={"Location": client.url("/a")}, status=201)
    assert survives(origin, client, "/a", "POST", "/a", answer, {"Host": "other.test"})


def test_invalidation_follows_the_key_rules(origin, daemon, client):
    daemon.start(type_pages={"paths": "/a", "query_drop": "utm_*"})
    assert not survives(origin, client, "/a", "POST", "/a?utm_x=1", reply())
    assert origin.requests[1].target == "/a?utm_x=1"
    assert not survives(origin, client, "/a", "POST", "/b", reply(headers={"Location": "/a?utm_y"}))


def test_a_fetch_that_began_before_the_change_is_not_stored_after_it(origin, daemon, client):
    go_on = threading.Event()

    def slow(call):
        call.wait(go_on)
        call.respond("old", FRESH)

    origin.route("/a", in_turn(slow, reply(), reply("new", FRESH)))
    daemon.start()
    early = client.send("GET", "/a")
    origin.wait_for("/a")
    client.post("/a")
    go_on.set()
    assert early.response().text == "old"
    assert client.get("/a").text == "new"


def test_a_post_that_locates_itself_answers_a_later_get_but_no_post(origin, daemon, client):
    origin.route("/a", numbered({**FRESH, "Content-Location": "/a"}))
    origin.route("/b", numbered(FRESH))
    daemon.start()
    methods = ["POST", "GET", "POST", "GET"]
    assert [client.request(method, "/a", body=b"").text for method in methods] == list("1122")
    assert [client.request(method, "/b", body=b"").text for method in methods] == list("1234")
