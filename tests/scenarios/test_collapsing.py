"""Many clients, one fetch."""
import itertools
import threading

import pytest

from harness import Truncated, in_parallel, pattern, wait_until

FRESH = {"Cache-Control": "max-age=600"}


def crowd(daemon, client, count, already=0, headers=lambda i: None):
    """Returns once the daemon has all the requests."""
    daemon.wait_for_requests(already)
    streams = [client.send("GET", "/a", headers(i)) for i in range(count)]
    daemon.wait_for_requests(already + count)
    return streams


def held(origin, path, answer):
    """Has the origin call answer(call) only once the returned event is set."""
    go = threading.Event()

    @origin.route(path)
    def _(call):
        call.wait(go)
        answer(call)

    return go


def test_a_thousand_clients_over_two_workers_cause_one_fetch(origin, daemon, http1):
    body = pattern(200_000)
    go = held(origin, "/a", lambda call: call.respond(body, FRESH))
    daemon.start(server={"workers": 2})
    streams = crowd(daemon, http1, 1000)
    go.set()
    responses = [stream.response() for stream in streams]
    assert all(response.body == body for response in responses)
    assert origin.count() == 1
    assert sum("collapsed" in response.cache_status for response in responses) == 999
    total = daemon.stats()["total"]
    assert (total["requests"], total["hits"], total["collapsed"]) == (1000, 999, 999)
    assert total["bytes_hit"] == 999 * len(body)


@pytest.mark.parametrize("chunked", [False, True])
def test_waiters_and_latecomers_get_bytes_as_they_arrive(origin, daemon, client, chunked):
    body, rest = pattern(100_000), threading.Event()

    def answer(call):
        call.head(200, {**FRESH, "Content-Length": None if chunked else len(body)}, chunked)
        call.write(body[:40_000])
        call.wait(rest)
        call.write(body[40_000:])
        call.end()

    go = held(origin, "/a", answer)
    daemon.start()
    streams = crowd(daemon, client, 4)
    go.set()
    assert streams[0].head().status == 200
    streams.append(client.send("GET", "/a"))
    assert [stream.read(40_000) for stream in streams] == [body[:40_000]] * 5
    rest.set()
    assert [stream.body() for stream in streams] == [body[40_000:]] * 5
    assert origin.count() == 1


def test_a_client_that_reads_nothing_holds_up_no_other(origin, daemon, http1):
    body = pattern(20_000_000)
    go = held(origin, "/a", lambda call: call.respond(body, FRESH))
    daemon.start()
    with daemon.connect(receive_buffer=4096) as idle:
        idle.send_request("GET", "/a")
        origin.wait_for("/a")
        (eager,) = crowd(daemon, http1, 1, already=1)
        go.set()
        assert eager.response().body == body
        assert idle.read_response().body == body
    assert origin.count() == 1


def test_a_fetch_outlives_the_client_that_began_it(origin, daemon, client):
    go = held(origin, "/a", lambda call: call.respond(b"whole", FRESH))
    daemon.start()
    (first,) = crowd(daemon, client, 1)
    (second,) = crowd(daemon, client, 1, already=1)
    first.close()
    go.set()
    assert second.response().body == b"whole"
    assert client.get("/a").is_hit and origin.count() == 1


def test_a_fetch_that_all_have_left_is_still_stored(origin, daemon, client):
    go = held(origin, "/a", lambda call: call.respond(b"whole", FRESH))
    daemon.start()
    crowd(daemon, client, 1)[0].close()
    go.set()
    wait_until(lambda: daemon.stats()["total"]["objects"] == 1)
    response = client.get("/a")
    assert (response.is_hit, response.body, origin.count()) == (True, b"whole", 1)


@pytest.mark.parametrize("control", ["private", "no-store", "no-cache", "max-age=0"])
def test_each_client_gets_its_own_unshareable_response(origin, daemon, client, control):
    def answer(call):
        who = call.headers["X-Who"]
        call.respond(who.encode(), {"Cache-Control": control, "Set-Cookie": f"who={who}",
                                    "ETag": f'"{who}"'})

    go = held(origin, "/a", answer)
    daemon.start()
    streams = crowd(daemon, client, 8, headers=lambda i: {"X-Who": i})
    go.set()
    for i, stream in enumerate(streams):
        response = stream.response()
        assert (response.text, response.headers["Set-Cookie"]) == (str(i), f"who={i}")


@pytest.mark.parametrize("control", ["no-cache", "max-age=0"])
def test_a_response_that_must_be_validated_is_not_shared(origin, daemon, client, control):
    def answer(call):
        who = call.headers["X-Who"]
        call.respond(who.encode(), {"Cache-Control": control, "ETag": f'"{who}"'})

    go = held(origin, "/a", answer)
    daemon.start()
    streams = crowd(daemon, client, 5, headers=lambda i: {"X-Who": i})
    go.set()
    assert [stream.response().text for stream in streams] == ["0", "1", "2", "3", "4"]


def test_waiters_are_released_at_the_head_of_an_unshareable_response(origin, daemon, client):
    finish = threading.Event()

    def answer(call):
        call.head(200, {"Cache-Control": "no-store"}, chunked=True)
        call.wait(finish)
        call.write(call.headers["X-Who"].encode())
        call.end()

    go = held(origin, "/a", answer)
    daemon.start()
    streams = crowd(daemon, client, 50, headers=lambda i: {"X-Who": i})
    origin.wait_for("/a")
    assert origin.count() == 1
    go.set()
    origin.wait_for("/a", 50)
    finish.set()
    assert [stream.response().text for stream in streams] == [str(i) for i in range(50)]


def test_nobody_waits_on_a_url_that_has_proved_unshareable(origin, daemon, client):
    origin.serve("/a", b"", {"Cache-Control": "private"})
    daemon.start()
    client.get("/a")
    go = held(origin, "/a", lambda call: call.respond(b"", FRESH))
    streams = crowd(daemon, client, 5)
    origin.wait_for("/a", 6)
    go.set()
    assert all(stream.response().status == 200 for stream in streams)
    assert client.get("/a").is_hit


def test_a_url_that_becomes_shareable_is_waited_on_again(origin, daemon, client):
    origin.serve("/a", b"", {"Cache-Control": "private"})
    daemon.start()
    client.get("/a")
    origin.serve("/a", b"", FRESH)
    client.get("/a")
    daemon.purge(url=client.url("/a"))
    go = held(origin, "/a", lambda call: call.respond(b"", FRESH))
    streams = crowd(daemon, client, 5)
    go.set()
    assert all(stream.response().status == 200 for stream in streams)
    assert origin.count() == 3


def test_only_the_client_that_caused_the_fetch_gets_its_cookie(origin, daemon, client):
    fields = {"Cache-Control": "public, max-age=600", "Set-Cookie": "session=first"}
    go = held(origin, "/a", lambda call: call.respond(b"page", fields))
    daemon.start()
    streams = crowd(daemon, client, 1) + crowd(daemon, client, 3, already=1)
    go.set()
    cookies = [stream.response().headers.get("Set-Cookie") for stream in streams]
    assert cookies == ["session=first", None, None, None]
    assert origin.count() == 1


def test_waiters_for_other_variants_share_a_fetch_for_each(origin, daemon, client):
    def answer(call):
        call.respond(call.headers["X-Colour"].encode(), {**FRESH, "Vary": "X-Colour"})

    colours = ["red", "green", "blue"] * 5
    go = held(origin, "/a", answer)
    daemon.start()
    streams = crowd(daemon, client, 15, headers=lambda i: {"X-Colour": colours[i]})
    go.set()
    assert [stream.response().text for stream in streams] == colours
    assert origin.count() == 3


def test_a_new_variant_does_not_wait_for_another(origin, daemon, client):
    @origin.route("/a")
    def _(call):
        if call.headers["X-Colour"] == "green":
            call.stall()
        call.respond(call.headers["X-Colour"].encode(), {**FRESH, "Vary": "X-Colour"})

    daemon.start()
    client.get("/a", {"X-Colour": "red"})
    slow = client.send("GET", "/a", {"X-Colour": "green"})
    origin.wait_for("/a", 2)
    assert client.get("/a", {"X-Colour": "blue"}).text == "blue"
    slow.close()


def test_nobody_waits_for_a_request_with_credentials(origin, daemon, client):
    origin.route("/a", lambda call: call.stall() if "Authorization" in call.headers
                 else call.respond(b"public", FRESH))
    daemon.start()
    private = client.send("GET", "/a", {"Authorization": "Basic dTpw"})
    origin.wait_for("/a")
    assert client.get("/a").body == b"public"
    private.close()


def test_objects_that_the_policy_will_not_keep_are_collapsed_too(origin, daemon, client):
    go = held(origin, "/a", lambda call: call.respond(b"brief", FRESH))
    daemon.start(type_default={"policy": "fixed", "ttl": "0"})
    streams = crowd(daemon, client, 10)
    go.set()
    assert all(stream.response().body == b"brief" for stream in streams)
    assert origin.count() == 1
    assert not client.get("/a").is_hit


def test_a_stale_object_is_revalidated_once_for_all(origin, daemon, client):
    origin.serve("/a", b"same", {"Cache-Control": "max-age=600", "Age": 600, "ETag": '"1"'})
    daemon.start()
    client.get("/a")
    go = held(origin, "/a", lambda call: call.respond(b"", {**FRESH, "ETag": '"1"'}, 304))
    streams = crowd(daemon, client, 10)
    go.set()
    assert all(stream.response().body == b"same" for stream in streams)
    assert origin.count() == 2


def test_waiters_get_their_own_ranges_and_conditions(origin, daemon, client):
    body = pattern(50_000)
    asks = [None, {"Range": "bytes=100-199"}, {"If-None-Match": '"1"'}, {"Range": "bytes=-5"}]
    go = held(origin, "/a", lambda call: call.respond(body, {**FRESH, "ETag": '"1"'}))
    daemon.start()
    streams = crowd(daemon, client, 4, headers=asks.__getitem__)
    go.set()
    got = [(response.status, response.body) for response in (s.response() for s in streams)]
    assert got == [(200, body), (206, body[100:200]), (304, b""), (206, body[-5:])]
    assert origin.count() == 1


def test_a_failed_fetch_fails_all_its_waiters_at_once(origin, daemon, client):
    go = held(origin, "/a", lambda call: call.reset())
    daemon.start()
    streams = crowd(daemon, client, 10)
    go.set()
    assert [stream.response().status for stream in streams] == [502] * 10
    assert origin.count() <= 2  # an idempotent request may be tried again


def test_a_cut_body_is_cut_for_every_waiter(origin, daemon, client):
    cut = threading.Event()

    def answer(call):
        call.head(200, FRESH, chunked=True)
        call.write(b"start")
        call.wait(cut)
        call.close()

    go = held(origin, "/a", answer)
    daemon.start()
    streams = crowd(daemon, client, 5)
    go.set()
    assert [stream.read(5) for stream in streams] == [b"start"] * 5
    cut.set()
    for stream in streams:
        with pytest.raises(Truncated):
            stream.body()
    assert daemon.stats()["total"]["objects"] == 0


def test_a_body_that_outgrows_the_store_reaches_every_waiter(origin, daemon, client):
    body = pattern(3_000_000)
    go = held(origin, "/a", lambda call: call.respond(body, FRESH, chunked=True))
    daemon.start(cache={"max_object_size": "1M"})
    streams = crowd(daemon, client, 3)
    go.set()
    assert in_parallel(lambda stream: stream.response().body == body, streams) == [True] * 3
    assert origin.count() == 1 and daemon.stats()["total"]["objects"] == 0


def test_a_slow_old_response_does_not_replace_a_newer_one(origin, daemon, client):
    versions, go = itertools.count(1), threading.Event()

    @origin.route("/a")
    def _(call):
        version = next(versions)
        call.head(200, {**FRESH, "Content-Length": 1})
        if version == 1:
            call.wait(go)
        call.write(str(version).encode())

    daemon.start(type_default={"client_refresh": "yes"})
    old = client.send("GET", "/a")
    old.head()
    assert client.get("/a", {"Cache-Control": "no-cache"}).text == "2"
    go.set()
    assert old.body() == b"1"
    assert client.get("/a").text == "2"
