"""SIGHUP and POST /reload."""
import signal
import threading

import pytest

from harness import HOST, in_parallel, pattern, wait_until, wait_until_steady

FRESH = {"Cache-Control": "max-age=600"}


def test_sighup_changes_a_target_and_keeps_cache_and_connections(origin, daemon):
    origin.serve("/a", b"a", FRESH)
    daemon.start()
    with daemon.connect() as connection:
        connection.get("/a")
        daemon.configure(type_default={"target_ohr": "70%", "min_ttl": "1m"})
        daemon.signal(signal.SIGHUP)
        wait_until(lambda: daemon.stats()["reloads"] == 1)
        assert connection.get("/a").is_hit
    default = daemon.stats()["types"]["default"]
    assert (default["target"]["ohr"], default["requests"]) == (0.7, 2)


def test_learnt_timers_are_kept(origin, daemon, http1):
    origin.serve("/a", b"a", FRESH)
    daemon.start(type_default={"target_ohr": "70%"})
    for i in range(100):
        http1.get(f"/a?{i}")

    def timer():
        return daemon.stats()["types"]["default"]["ttl_seconds"]

    learnt = wait_until_steady(timer)
    assert daemon.reload(type_default={"target_ohr": "60%"}).status == 200
    assert timer() == learnt


def test_objects_follow_a_change_of_reservation(origin, daemon, http1):
    origin.serve("/a", b"x" * 1000, FRESH)
    daemon.start(type_default={"min_ohr": "70%", "min_ttl": "1m"})
    http1.get("/a")

    def holds(reserved, spare):
        total = daemon.stats()["total"]
        return (total["reserved_bytes"], total["spare_bytes"]) == (reserved, spare)

    wait_until(lambda: holds(1000, 0))
    daemon.reload(type_default={})
    assert holds(0, 1000)
    http1.get("/a")
    daemon.reload(type_default={"min_ohr": "70%"})
    wait_until(lambda: holds(0, 1000))  # no timer of the new floor has reserved it
    daemon.reload(type_default={"target_ohr": "70%"})
    assert holds(1000, 0)


def test_a_wrong_file_is_refused_and_the_old_one_serves_on(origin, daemon, client):
    origin.serve("/a", b"a", FRESH)
    daemon.start(cache={"memory": "8M"})
    client.get("/a")
    response = daemon.reload(cache={"memory": "16M"}, type_default={"target_orh": "70%"})
    assert response.status == 400
    assert f"{daemon.config_path}:" in response.json()["error"] and "target_ohr" in response.text
    daemon.wait_for_log("target_orh")
    stats = daemon.stats()
    assert (stats["failed_reloads"], stats["memory"]["limit_bytes"]) == (1, 8 << 20)
    assert client.get("/a").is_hit


def test_a_key_that_needs_a_restart_says_so(daemon):
    daemon.start()
    response = daemon.reload(server={"workers": 3})
    assert response.status == 400 and "workers" in response.text and "restart" in response.text


def test_a_log_that_cannot_be_opened_refuses_the_reload(daemon, tmp_path):
    daemon.start()
    response = daemon.reload(server={"access_log": tmp_path / "missing" / "log"})
    assert response.status == 400 and "missing" in response.text


def test_a_new_url_takes_the_misses_and_the_cache_stays(origin, make_origin, daemon, client):
    moved = make_origin()
    origin.serve("/*", b"old", FRESH)
    moved.serve("/*", b"new", FRESH)
    daemon.start()
    client.get("/a")
    assert daemon.reload(origin={"url": moved.url}).status == 200
    assert (client.get("/a").body, client.get("/b").body) == (b"old", b"new")


def test_a_host_given_to_another_origin_loses_its_objects(origin, make_origin, daemon, client):
    other = make_origin()
    origin.serve("/a", b"old", FRESH)
    other.serve("/a", b"new", FRESH)
    daemon.start()
    client.get("/a")
    assert daemon.reload(origin_other={"url": other.url, "hosts": HOST}).status == 200
    assert client.get("/a").body == b"new"
    assert client.get("/a").is_hit


def test_objects_follow_types_that_come_and_go(origin, daemon, http1):
    origin.serve("/a.png", pattern(300_000), {**FRESH, "Content-Type": "image/png"})
    origin.serve("/page", b"page", FRESH)
    daemon.start()
    http1.get("/a.png")
    http1.get("/page")

    def objects():
        return {name: type["objects"] for name, type in daemon.stats()["types"].items()}

    daemon.reload(type_images={"content_types": "image/*"})
    wait_until(lambda: objects() == {"images": 1, "default": 1})
    assert http1.get("/a.png").body == pattern(300_000)
    assert daemon.stats()["types"]["images"]["hits"] == 1
    daemon.reload(type_default={})
    wait_until(lambda: objects() == {"default": 2})
    assert http1.get("/a.png").is_hit
    assert daemon.stats()["total"]["hits"] == 2


def test_a_lower_memory_limit_evicts_down_to_it(origin, daemon, http1):
    origin.serve("/a", pattern(200_000), FRESH)
    daemon.start(cache={"memory": "64M"})
    for i in range(100):
        http1.get(f"/a?{i}")
    assert daemon.stats()["memory"]["used_bytes"] > 20_000_000
    assert daemon.reload(cache={"memory": "8M"}).status == 200
    wait_until(lambda: daemon.stats()["memory"]["used_bytes"] <= 8 << 20)
    assert daemon.stats()["total"]["objects"] > 10


def test_a_fetch_outlives_its_origin_and_type(origin, make_origin, daemon, client):
    go = threading.Event()
    origin.route("/a", lambda call: (call.wait(go), call.respond(b"late", FRESH)))
    daemon.start(type_brief={"paths": "/a"})
    waiting = client.send("GET", "/a")
    origin.wait_for("/a")
    assert daemon.reload(origin=None, origin_next={"url": make_origin().url}).status == 200
    go.set()
    assert waiting.response().body == b"late"


def test_a_hundred_reloads_under_load_fail_no_request(origin, daemon, client):
    origin.route("/*", lambda call: call.respond(call.target.encode() * 100, FRESH))
    daemon.start()
    done = threading.Event()

    def reload():
        try:
            for i in range(100):
                types = {f"type_t{i % 3}": {"paths": f"/{i % 7}*", "target_ohr": "50%"}}
                assert daemon.reload(cache={"memory": f"{8 + i % 5}M"}, **types).status == 200
        finally:
            done.set()

    def ask():
        for i in range(100_000):
            assert client.get(f"/{i % 50}").text == f"/{i % 50}" * 100
            if done.is_set():
                break

    in_parallel(lambda job: job(), [reload, ask, ask, ask])
    assert daemon.stats()["reloads"] == 100


@pytest.mark.parametrize("arrives_first", [False, True])
def test_a_purge_of_a_new_type_covers_what_was_fetched_under_the_old(origin, daemon, http1,
                                                                     arrives_first):
    go = threading.Event()
    origin.route("/a.png", lambda call: (call.wait(go), call.respond(b"old", FRESH)))
    daemon.start()
    waiting = http1.send("GET", "/a.png")
    origin.wait_for("/a.png")
    daemon.reload(type_images={"paths": "*.png"})
    if not arrives_first:
        daemon.purge(type="images")
    go.set()
    waiting.response()
    wait_until(lambda: daemon.stats()["total"]["requests"] == 1)
    if arrives_first:
        daemon.purge(type="images")
    origin.serve("/a.png", b"new", FRESH)
    assert http1.get("/a.png").body == b"new"


def test_stored_cookies_go_when_their_type_no_longer_stores_them(origin, daemon, http1):
    origin.serve("/a", b"a", {"Cache-Control": "public, max-age=600", "Set-Cookie": "id=ann"})
    origin.serve("/plain", b"", FRESH)
    daemon.start(type_default={"set_cookie": "store"})
    http1.get("/a")
    http1.get("/plain")
    wait_until(lambda: daemon.stats()["total"]["requests"] == 2)
    daemon.reload(type_default={})
    wait_until(lambda: daemon.stats()["total"]["objects"] == 1)
    assert not http1.get("/a").is_hit and http1.get("/plain").is_hit


def test_a_fetch_that_outlives_the_rule_for_its_cookie_is_not_stored(origin, daemon, http1):
    go = threading.Event()
    fields = {"Cache-Control": "public, max-age=600", "Set-Cookie": "id=ann"}
    origin.route("/*", lambda call: (call.wait(go), call.respond(
        b"late", fields if call.path == "/cookie" else FRESH)))
    daemon.start(type_default={"set_cookie": "store"})
    waiting = [http1.send("GET", path) for path in ("/cookie", "/plain")]
    wait_until(lambda: origin.count() == 2)
    daemon.reload(type_default={})
    daemon.purge(tag="nothing")  # its sweep ends after that of the reload
    go.set()
    assert [stream.response().body for stream in waiting] == [b"late"] * 2
    wait_until(lambda: daemon.stats()["total"]["requests"] == 2)
    assert not http1.get("/cookie").is_hit and http1.get("/plain").is_hit


@pytest.mark.parametrize("matcher, elsewhere, here", [
    ("hosts", "other.test", HOST), ("paths", "/b", "/a"), ("content_types", "a/b", "image/*")])
def test_objects_follow_a_change_to_any_one_matcher(origin, daemon, http1, matcher, elsewhere,
                                                    here):
    origin.serve("/a", b"a", {**FRESH, "Content-Type": "image/png"})
    daemon.start(type_images={matcher: elsewhere})
    http1.get("/a")
    wait_until(lambda: daemon.stats()["types"]["default"]["objects"] == 1)
    daemon.reload(type_images={matcher: here})
    wait_until(lambda: daemon.stats()["types"]["images"]["objects"] == 1)
