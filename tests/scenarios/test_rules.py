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
