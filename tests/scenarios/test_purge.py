"""POST /purge."""
import threading

import pytest

from harness import HOST, Client, wait_until

FRESH = {"Cache-Control": "max-age=600"}
TAGGED = {**FRESH, "Surrogate-Key": "news sport", "ETag": '"1"'}

EVERY_WAY = pytest.mark.parametrize("order", [
    {"url": f"http://{HOST}/dir/a"}, {"prefix": f"http://{HOST}/dir/"}, {"tag": "sport"},
    {"type": "default"}], ids=lambda order: next(iter(order)))


def hits(client, *targets):
    return [client.get(target).is_hit for target in targets]


@EVERY_WAY
def test_every_variant_goes(origin, daemon, client, order):
    origin.serve("/dir/a", b"a", {**TAGGED, "Vary": "X-Colour"})
    daemon.start()
    for colour in "red", "blue":
        client.get("/dir/a", {"X-Colour": colour})
    assert daemon.purge(**order) == {"purged": 2}
    for colour in "red", "blue":
        assert not client.get("/dir/a", {"X-Colour": colour}).is_hit
    assert not any("If-None-Match" in call.headers for call in origin.requests)


@EVERY_WAY
def test_both_schemes_go(origin, daemon, order):
    origin.serve("/dir/a", b"a", TAGGED)
    daemon.tls = True
    daemon.start()
    clients = [Client(daemon, "1.1"), Client(daemon, "2")]
    assert [client.get("/dir/a").is_hit for client in clients] == [False, False]
    assert daemon.purge(**order) == {"purged": 2}


@EVERY_WAY
def test_a_soft_purge_leaves_the_object_to_be_revalidated(origin, daemon, client, order):
    origin.serve("/dir/a", b"a", TAGGED)
    daemon.start()
    client.get("/dir/a")
    assert daemon.purge(**order, soft=1) == {"purged": 1}
    origin.serve("/dir/a", b"", TAGGED, status=304)
    response = client.get("/dir/a")
    assert (response.body, response.cache_status["fwd-status"]) == (b"a", 304)
    assert client.get("/dir/a").is_hit


@EVERY_WAY
@pytest.mark.parametrize("soft", [0, 1])
@pytest.mark.parametrize("head_sent", [False, True])
def test_nothing_fetched_before_a_purge_is_served_after_it(origin, daemon, http1, order, soft,
                                                           head_sent):
    go = threading.Event()

    @origin.route("/dir/a")
    def _(call):
        if not head_sent:
            call.wait(go)
        call.head(200, {**TAGGED, "Content-Length": 3})
        call.wait(go)
        call.write(b"old")

    daemon.start()
    before = http1.send("GET", "/dir/a")
    origin.wait_for("/dir/a")
    if head_sent:
        before.head()
    daemon.purge(**order, soft=soft)
    origin.serve("/dir/a", b"new", TAGGED)
    after = http1.send("GET", "/dir/a")
    wait_until(lambda: origin.count() == 2 or daemon.stats()["active_requests"] == 2)
    go.set()
    assert (before.response().body, after.response().body) == (b"old", b"new")
    assert http1.get("/dir/a").body == b"new"


@EVERY_WAY
def test_a_304_in_flight_does_not_bring_a_purged_body_back(origin, daemon, http1, order):
    origin.serve("/dir/a", b"old", {**TAGGED, "Age": 600})
    daemon.start()
    http1.get("/dir/a")
    go = threading.Event()
    origin.route("/dir/a", lambda call: (call.wait(go), call.respond(b"", TAGGED, 304)))
    waiting = http1.send("GET", "/dir/a")
    origin.wait_for("/dir/a", 2)
    daemon.purge(**order)
    go.set()
    waiting.response()
    origin.serve("/dir/a", b"new", TAGGED)
    assert http1.get("/dir/a").body == b"new"


def test_a_purged_object_does_not_cover_for_a_failed_origin(origin, daemon, client):
    origin.serve("/a", b"old", {"Cache-Control": "max-age=5, stale-if-error=600", "Age": 5})
    daemon.start()
    client.get("/a")
    go = threading.Event()
    origin.route("/a", lambda call: (call.wait(go), call.reset()))
    waiting = client.send("GET", "/a")
    origin.wait_for("/a", 2)
    daemon.purge(url=client.url("/a"))
    go.set()
    assert waiting.response().status == 502


def test_a_purge_of_other_things_spares_a_fetch_in_flight(origin, daemon, http1):
    go = threading.Event()
    origin.route("/a", lambda call: (call.wait(go), call.respond(b"a", TAGGED)))
    daemon.start(type_images={"content_types": "image/*"})
    waiting = http1.send("GET", "/a")
    origin.wait_for("/a")
    for order in {"tag": "weather"}, {"type": "images"}, {"prefix": http1.url("/b")}:
        assert daemon.purge(**order) == {"purged": 0}
    go.set()
    waiting.response()
    assert http1.get("/a").is_hit


def test_each_kind_of_purge_takes_only_its_own(origin, daemon, http1):
    origin.serve("/*", b"", FRESH)
    origin.serve("/one", b"", {**FRESH, "Surrogate-Key": "red green"})
    origin.serve("/two", b"", {**FRESH, "Cache-Tag": "blue,green", "Content-Type": "image/png"})
    daemon.start(type_images={"content_types": "image/*"})
    targets = ["/one", "/two", "/dir/a", "/dir/a?v=2", "/directory"]
    hits(http1, *targets)
    for order, gone in [({"tag": "green"}, [0, 1]), ({"tag": "blue"}, [1]), ({"tag": "gree"}, []),
                        ({"type": "images"}, [1]), ({"type": "none"}, []),
                        ({"prefix": http1.url("/dir/")}, [2, 3]),
                        ({"url": http1.url("/dir/a")}, [2]),
                        ({"prefix": f"http://{HOST[:-1]}"}, []),
                        ({"prefix": f"HTTPS://{HOST.upper()}:443"}, [0, 1, 2, 3, 4])]:
        assert daemon.purge(**order) == {"purged": len(gone)}, order
        assert hits(http1, *targets) == [i not in gone for i in range(5)], order


def test_a_url_is_decoded_once_and_follows_the_key_rules(origin, daemon, http1):
    origin.serve("/*", b"", FRESH)
    daemon.start(type_default={"query_drop": "utm_*", "query_sort": "yes"})
    hits(http1, "/a%20b+c?x=1&y=2")
    assert daemon.purge(url=http1.url("/a%20b+c?y=2&utm_source=mail&x=1")) == {"purged": 1}
    hits(http1, "/plain")
    assert daemon.admin("POST", f"/purge?url={http1.url('/plain')}").json() == {"purged": 1}


@pytest.mark.parametrize("query", [
    "", "url=", "url=/a", "prefix=a.example/", "url=http://a/&tag=b", "tag=a&tag=b", "tag=%zz",
    "tag=a&soft=maybe", "url=http://a/?x=1&y=2", "soft=1"])
def test_an_unclear_purge_is_refused_with_the_cause(daemon, query):
    daemon.start()
    response = daemon.admin("POST", f"/purge?{query}")
    assert response.status == 400 and response.json()["error"]


def test_the_public_listener_offers_no_purge(origin, daemon, http1):
    origin.serve("/a", b"", FRESH)
    daemon.start()
    http1.get("/a")
    assert http1.post(f"/purge?url={http1.url('/a')}").status == 404
    assert http1.get("/a").is_hit
