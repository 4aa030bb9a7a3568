"""Rules, where it takes a daemon: several origins, restarts, parents and listeners."""
import pytest

from harness import HOST, pattern, wait_until
from harness.replies import FRESH

EURO = {"Cookie": "currency=eur; _ga=1"}
KEYED = {"keep_cookies": "currency", "key_cookies": "currency"}


def echo_cookie(call):
    call.respond(call.headers.get("Cookie", "none").encode(), FRESH)


def test_a_rule_routes_or_answers_a_host_that_no_origin_takes(origin, make_origin, daemon, http1):
    bucket = make_origin()
    bucket.serve("/public/a", b"a", FRESH)
    daemon.start(origin={"hosts": "other.test"}, origin_bucket={"url": bucket.url, "hosts": "off"},
                 rule_assets={"paths": "/assets/*", "origin": "bucket",
                              "rewrite_prefix": "/assets/ /public/"},
                 rule_old={"paths": "/old/*", "respond": "301 https://new.test${path}${query}",
                           "rate_limit": "1/h", "rate_burst": 1})
    assert http1.get("/assets/a").text == "a"
    assert http1.get("/old/a?b").headers["Location"] == "https://new.test/old/a?b"
    assert [http1.get(path).status for path in ("/old/a", "/public/a")] == [429, 421]
    stats = daemon.stats()
    assert (stats["rule_responses"], stats["limited_requests"], origin.count()) == (1, 1, 0)


@pytest.mark.parametrize("disk", [None, "64M"], ids=["memory", "disk"])
def test_shaped_responses_and_their_slices_outlive_a_restart(origin, make_origin, daemon, disk):
    beta, large = make_origin(), pattern(200_000, 1)

    @beta.route("/large")
    def in_ranges(call):
        fields = {**FRESH, "ETag": '"1"', "Accept-Ranges": "bytes"}
        if "Range" not in call.headers:
            return call.respond(large, fields)
        first, last = map(int, call.headers["Range"].partition("=")[2].split("-"))
        fields["Content-Range"] = f"bytes {first}-{last}/{len(large)}"
        return call.respond(large[first:last + 1], fields, 206)

    origin.route("/*", echo_cookie)
    daemon.start(cache={"state_dir": daemon.directory / "state", "disk": disk,
                        "slice_size": "64K", "slice_above": "64K"},
                 origin_beta={"url": beta.url, "hosts": "off"}, rule_keyed=KEYED,
                 rule_beta={"header": "X-Beta: *", "origin": "beta"})

    def ask():
        connection = daemon.connect()
        bodies = [connection.get("/large", fields).body for fields in ({"X-Beta": 1}, EURO, {})]
        assert bodies == [large, b"currency=eur", b"none"]
        return origin.count(), beta.count()

    before = ask()
    if disk:
        wait_until(lambda: ask() and daemon.stats()["disk"]["objects"] == 7, "the writes")
    daemon.restart()
    assert ask() == before == (2, 5)


def test_a_parent_gets_no_request_whose_shape_it_could_not_tell(origin, make_node):
    origin.route("/a", echo_cookie)
    edge = make_node("edge", [make_node("parent")], rule_keyed=KEYED,
                     rule_in={"cookies": "session", "cache": "pass"})
    assert edge.get("/a", EURO).text == "currency=eur"
    plain = edge.get("/a")
    assert plain.text == "none" and "parent" in plain.headers["Via"]
    assert "parent" not in edge.get("/a", {"Cookie": "session=1"}).headers["Via"]
    assert origin.count() == 3


FRENCH = {"set_request_header": "X-Language: fr"}


@pytest.mark.parametrize("rule, first, second", [
    ({"query": "lang=fr", **FRENCH}, ("/a?lang=fr", {}), ("/a", {})),
    ({"not_cookies": "en", **FRENCH}, ("/a", {}), ("/a", {"Cookie": "en=1"})),
    ({"not_cookies": "member", "respond": 403}, ("/a", {}), ("/a", {"Cookie": "member=1"})),
    ({"header": "X-Staff: *", "set_response_header": "X-Language: fr"},
     ("/a", {"X-Staff": 1}), ("/a", {})),
], ids=["dropped parameter", "dropped cookie", "refusal", "response edit"])
def test_a_parent_applies_no_rule_that_the_client_did_not_meet(origin, make_node, rule, first,
                                                               second):
    origin.route("/*", lambda call: call.respond(call.headers.get("X-Language", "en").encode(),
                                                 FRESH))
    sections = {"rule_some": rule, "rule_all": {"keep_cookies": "none"},
                "type_default": {"query_drop": "lang"}}
    edge = make_node("edge", [make_node("parent", **sections)], **sections)
    edge.get(*first)
    response = edge.get(*second)
    assert (response.status, response.text) == (200, "en") and "X-Language" not in response.headers


def test_a_parent_gets_requests_that_meet_the_same_rules_there(origin, make_node):
    origin.route("/a", echo_cookie)
    sections = {"rule_visitors": {"not_cookies": "session", "keep_cookies": "none"},
                "rule_players": {"methods": "GET", "set_response_header": "X-Player: 1"}}
    edge = make_node("edge", [make_node("parent", **sections)], **sections)
    assert "parent" in edge.get("/a", EURO).headers["Via"]


def test_a_client_of_unknown_address_lacks_its_proxys_rights(origin, daemon, http1):
    origin.serve("/a", b"a", FRESH)
    daemon.start(server={"trusted_proxies": "127.0.0.1"},
                 rule_office={"not_addresses": "127.0.0.0/8", "respond": 403})
    statuses = [http1.get("/a", {"X-Forwarded-For": hops}).status
                for hops in ("192.0.2.1:4711", "unknown", "unknown, 127.0.0.2")]
    assert statuses == [403, 403, 200]


def test_a_request_has_one_id_of_its_own(origin, daemon, http1):
    origin.route("/a", lambda call: call.respond(call.headers["X-Id"].encode(), FRESH))
    daemon.start(origin={"set_request_header": "X-Id: ${request_id}",
                         "set_response_header": "X-Id: ${request_id}"})
    first, second = http1.get("/a"), http1.get("/a")
    assert len(first.text) == 32 and first.text == first.headers["X-Id"] != second.headers["X-Id"]


def test_the_redirect_to_https_names_the_tls_listeners_port(daemon, http1):
    daemon.tls = True
    daemon.start(origin={"redirect_to_https": True})
    response = http1.get("/a?b", {"Host": f"{HOST}:{daemon.port}"})
    assert response.headers["Location"] == f"https://{HOST}:{daemon.tls_port}/a?b"
