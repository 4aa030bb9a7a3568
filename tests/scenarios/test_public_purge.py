"""The purges that applications send to the public listeners, each as it is on the wire."""
import pytest

from harness import HOST, wait_until
from harness.replies import FRESH

ALLOWED = {"purge_from": "127.0.0.1"}
STREAM = "ttlproxy-purges"
OTHER = {"Host": "other.example"}
TAGS = {
    "/": {"Surrogate-Key": "home s1"},
    "/blog/": {"Purge-Cache-Tags": "node_list config:system.site"},
    "/blog/a.html": {"Cache-Tags": "node:1 user:1"},
    "/blog/b?p=2": {"Cache-Tags": "node:10", "X-My-Tags": "mine, yours"},
    "/shop": {"X-Magento-Tags": "cat_p_1,cat_c_2"},
    "/news": {"xkey": "k1 k2"},
}
BLOG = {"/blog/", "/blog/a.html", "/blog/b?p=2"}
MANY_KEYS = " ".join(f"s{number}" for number in range(256))
DIALECTS = [
    ("PURGE /blog/", {"X-Purge-Method": "default"}, {"/blog/"}),
    ("PURGE /blog/.*", {"X-Purge-Method": "regex"}, BLOG),
    ("PURGE /blog/a.h.*", {}, {"/blog/a.html"}),
    ("PURGE /.*", {}, set(TAGS)),
    ("PURGE /absent", {}, set()),
    (f"PURGE https://{HOST}/blog/b?p=2", {}, {"/blog/b?p=2"}),
    ("GET /purge/", {}, {"/"}),
    ("GET /purge/blog/*", {}, BLOG),
    ("BAN /", {"Purge-Cache-Tags": "config:system.site user:1"}, {"/blog/", "/blog/a.html"}),
    ("BAN /", {"Cache-Tags": "node:1|node_list"}, {"/blog/", "/blog/a.html"}),
    ("PURGE /", {"X-Magento-Tags-Pattern": "((^|,)cat_p(,|$))|((^|,)cat_c_2(,|$))"}, {"/shop"}),
    ("PURGE /", {"X-Magento-Tags-Pattern": ".*"}, set(TAGS)),
    ("PURGEKEYS /", {"xkey-purge": "k2 yours"}, {"/news", "/blog/b?p=2"}),
    ("POST /service/1/purge", {"Surrogate-Key": MANY_KEYS}, {"/"}),
]


@pytest.fixture(autouse=True)
def site(origin):
    @origin.route("*")
    def answer(call):
        fields = {**FRESH, "ETag": '"same"', **TAGS.get(call.target, {})}
        call.respond("body", fields, 304 if "If-None-Match" in call.headers else 200)


def missing(client, headers=None):
    """The pages that are not hits. Afterwards all are stored."""
    return {target for target in TAGS if not client.get(target, headers).is_hit}


def test_each_dialect_purges_what_it_names_and_spares_another_origin(origin, daemon):
    daemon.start(origin={**ALLOWED, "tag_headers": "X-My-Tags"},
                 origin_other={"url": origin.url, "hosts": OTHER["Host"]})
    connection = daemon.connect()
    assert missing(connection) == missing(connection, OTHER) == set(TAGS)
    for line, fields, expected in DIALECTS:
        reply = connection.request(*line.split(), fields)
        assert reply.status == 200 and f"Purged {len(expected)} object" in reply.text, line
        assert missing(connection) == expected, (line, fields)
        assert not missing(connection, OTHER), (line, fields)
    assert {call.method for call in origin.requests} == {"GET"}


def test_a_soft_purge_leaves_the_page_to_be_revalidated(daemon, client):
    daemon.start(origin=ALLOWED)
    client.get("/news")
    for method, fields in [("PURGEKEYS", {"xkey-softpurge": "k1"}),
                           ("PURGE", {"Fastly-Soft-Purge": "1"})]:
        assert "Expired 1 object" in client.request(method, "/news", fields).text
        assert client.get("/news").cache_status["fwd"] == "stale"


def test_pipelined_purges_are_answered_in_turn_and_not_redirected(daemon):
    daemon.start(origin={**ALLOWED, "redirect_to_https": "yes"},
                 server={"trusted_proxies": "127.0.0.1"})
    connection, secure = daemon.connect(), {"X-Forwarded-Proto": "https"}
    missing(connection, secure)
    connection.send("".join(f"PURGE http://{HOST}{target} HTTP/1.1\r\nHost: {HOST}\r\n\r\n"
                            for target in BLOG).encode())
    assert [connection.read_response().status for _ in BLOG] == [200] * len(BLOG)
    assert missing(connection, secure) == BLOG


def test_a_purge_goes_on_when_its_client_leaves(daemon, http1):
    daemon.start(origin=ALLOWED)
    missing(http1)
    with daemon.frozen():
        for target in TAGS:
            http1.send("PURGE", f"{target.partition('?')[0]}.*").close()
    wait_until(lambda: daemon.stats()["purges"] == len(TAGS), "the purges to end")
    assert missing(http1) == set(TAGS)


def test_only_the_real_clients_address_counts(daemon, http1):
    daemon.start(origin={"purge_from": "127.0.0.1 10.0.0.0/8"},
                 server={"trusted_proxies": "127.0.0.1"})
    missing(http1)
    for chain in "192.0.2.1", "10.0.0.1, 192.0.2.1", "192.0.2.1:4711":
        visitor = {"X-Forwarded-For": chain, "Cache-Tags": "node:1"}
        assert [http1.request(method, "/", visitor).status
                for method in ("PURGE", "BAN", "PURGEKEYS")] == [403] * 3
        assert http1.get("/purge/*", visitor).text == "body"
    assert not missing(http1)
    assert http1.request("PURGE", "/", {"X-Forwarded-For": "10.0.0.1"}).status == 200
    assert missing(http1) == {"/"}


def test_without_purge_from_nothing_is_a_purge_and_tags_show(daemon, http1):
    daemon.start()
    assert "xkey" in http1.get("/news").headers
    assert http1.request("PURGE", "/a").text == http1.get("/purge/news").text == "body"
    assert http1.request("BAN", "/", {"Cache-Tags": "k1"}).status == 501
    assert http1.get("/news").is_hit


def test_tags_are_kept_from_clients_but_not_from_a_child(make_node):
    keys = {**ALLOWED, "tag_headers": "X-My-Tags"}
    parent = make_node("parent", origin=keys)
    edge = make_node("edge", [parent], origin=keys, fleet={"children": None})
    for fields in {}, {}, {"Range": "bytes=0-1"}, {"If-None-Match": '"same"'}, {"If-Match": "*"}:
        for target, tags in TAGS.items():
            assert not any(name in edge.get(target, fields).headers for name in tags)
    assert "Purged 1 object" in edge.client.request("BAN", "/", {"xkey-purge": "k1"}).text
    assert "hit" not in edge.get("/news").headers["Cache-Status"]


def test_a_parent_takes_no_purge_that_a_child_relays(make_node):
    parent = make_node("parent", origin=ALLOWED)
    edge = make_node("edge", [parent])
    assert edge.get("/purge/*").text == "body"
    assert edge.client.request("PURGE", "/.*").status == 403
    assert parent.daemon.stats()["purges"] == 0


def test_the_admin_endpoint_keeps_a_purge_to_an_origin(origin, daemon, http1):
    daemon.start(origin_other={"url": origin.url, "hosts": OTHER["Host"]})
    assert missing(http1) == missing(http1, OTHER)
    assert daemon.purge(tag="k1", origin="other") == {"purged": 1}
    assert (missing(http1), missing(http1, OTHER)) == (set(), {"/news"})
    assert daemon.admin("POST", "/purge?tag=k1&origin=absent").status == 400


def test_a_list_of_tags_is_one_purge_across_the_fleet(origin, make_node, redis):
    one, two = (make_node(name, redis=redis, origin=ALLOWED, type_images={"paths": "/img/*"},
                          origin_other={"url": origin.url, "hosts": OTHER["Host"]})
                for name in ("one", "two"))
    assert missing(two) == missing(two, OTHER)
    for count, (fields, expected) in enumerate([({"Cache-Tags": "k1|home"}, {"/news", "/"}),
                                                ({"X-Magento-Tags-Pattern": ".*"}, set(TAGS))], 1):
        assert one.client.request("BAN", "/", fields).status == 200
        two.await_purges(count)
        assert (missing(two), missing(two, OTHER)) == (expected, set())
        assert two.daemon.stats()["purges"] == 1 + count  # the first was on joining
        # Release f2cfddd reads an entry's first field, and so purges every type.
        assert [redis.command("XREVRANGE", STREAM, "+", "-", "COUNT", 2).count(f"\ntype\n{name}\n")
                for name in ("images", "default")] == [1, 1]
    redis.kill()
    reply = one.client.request("PURGE", "/")
    assert reply.status == 503 and "this node only" in reply.text


def test_a_purge_comes_before_rules_and_reaches_what_they_have_routed(origin, daemon, http1):
    daemon.start(
        origin=ALLOWED, origin_other={"url": origin.url, "hosts": "off"},
        rule_routed={"paths": "/blog/*", "origin": "other", "rewrite_prefix": "/blog/ /b/"},
        rule_beta={"header": "X-Beta: 1", "origin": "other", "key_headers": "X-Beta"},
        rule_closed={"methods": "PURGE", "respond": 405, "rate_limit": "1/s", "rate_burst": 1})
    beta = {"X-Beta": "1"}
    assert missing(http1) == missing(http1, beta) == set(TAGS)
    for target, expected in [("/blog/", {"/blog/"}), ("/news", {"/news"}), ("/blog/.*", BLOG)]:
        assert http1.request("PURGE", target).status == 200
        assert missing(http1) == missing(http1, beta) == expected


def test_a_rule_may_choose_the_origin_that_judges_a_purge(daemon, http1):
    daemon.start(origin={**ALLOWED, "hosts": HOST}, rule_bans={"methods": "BAN", "origin": "main"})
    missing(http1)
    assert http1.request("BAN", "/", {"Host": "127.0.0.1", "Cache-Tags": "k1"}).status == 200
    assert missing(http1) == {"/news"}
