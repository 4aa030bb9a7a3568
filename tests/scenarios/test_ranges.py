"""Byte ranges, of objects that are stored, arriving, or neither."""
import email
import threading

import pytest

from harness import pattern
from harness.replies import FRESH, expired, http_date, in_turn, not_modified, reply

BODY = pattern(1 << 20)
SIZE = len(BODY)
MODIFIED = http_date(-1000)
FIELDS = {**FRESH, "ETag": '"1"', "Last-Modified": MODIFIED, "Content-Type": "video/mp4"}


def get_range(client, spec, more=None):
    return client.get("/a", {"Range": f"bytes={spec}", **(more or {})})


def assert_part(response, first, last):
    assert (response.status, response.headers["Content-Range"]) == (
        206, f"bytes {first}-{last}/{SIZE}")
    assert response.body == BODY[first:last + 1]


def assert_whole(response):
    assert response.status == 200 and "Content-Range" not in response.headers
    assert response.body == BODY


def parts_of(response):
    assert response.status == 206
    message = email.message_from_bytes(
        f"Content-Type: {response.headers['Content-Type']}\r\n\r\n".encode() + response.body)
    assert message.get_content_type() == "multipart/byteranges" and not message.defects
    return [(part["Content-Type"], part["Content-Range"], part.get_payload(decode=True))
            for part in message.get_payload()]


@pytest.fixture
def stored(origin, daemon, client):
    """A client of a daemon that holds /a, and must not fetch it again."""
    origin.serve("/a", BODY, FIELDS)
    daemon.start()
    assert_whole(client.get("/a"))
    yield client
    assert origin.count() == 1


def test_each_form_of_range_is_served_from_the_store(stored):
    assert_part(get_range(stored, "0-0"), 0, 0)
    assert_part(get_range(stored, "1000-"), 1000, SIZE - 1)
    assert_part(get_range(stored, "-10"), SIZE - 10, SIZE - 1)
    assert_part(get_range(stored, f"-{2 * SIZE}"), 0, SIZE - 1)
    assert_part(get_range(stored, f"{SIZE - 1}-{10 ** 30}"), SIZE - 1, SIZE - 1)
    assert_part(get_range(stored, "0-9,5-19"), 0, 19)


def test_a_range_across_storage_boundaries_holds_every_byte(stored):
    for boundary in (1 << bits for bits in range(12, 20)):
        for first, last in (boundary - 1, boundary), (boundary - 100, 2 * boundary - 1):
            assert_part(get_range(stored, f"{first}-{last}"), first, last)


def test_several_ranges_come_as_multipart(stored):
    assert parts_of(get_range(stored, f"0-9,100-109,{SIZE}-,-5")) == [
        ("video/mp4", f"bytes {first}-{last}/{SIZE}", BODY[first:last + 1])
        for first, last in [(0, 9), (100, 109), (SIZE - 5, SIZE - 1)]]


def test_a_range_past_the_end_gets_416_that_no_cache_would_keep(stored):
    response = get_range(stored, f"{SIZE}-")
    assert (response.status, response.headers["Content-Range"]) == (416, f"bytes */{SIZE}")
    assert "max-age=600" not in response.headers.get("Cache-Control", "")


def test_a_malformed_or_wasteful_range_is_ignored(stored):
    for spec in "9-5", "a-b", "0-,0-,0-":
        assert_whole(get_range(stored, spec))
    assert stored.head("/a", {"Range": "bytes=0-1"}).status == 200


def test_if_range_gives_a_part_only_of_the_same_version(stored):
    for validator in '"1"', MODIFIED:
        assert_part(get_range(stored, "5-9", {"If-Range": validator}), 5, 9)
    for validator in '"2"', 'W/"1"', http_date():
        assert_whole(get_range(stored, "5-9", {"If-Range": validator}))


def test_a_stored_error_is_not_cut_into_ranges(origin, daemon, client):
    origin.serve("/a", b"not found", FRESH, status=404)
    daemon.start()
    for _ in range(2):
        response = get_range(client, "0-1")
        assert (response.status, response.body) == (404, b"not found")


def test_a_range_of_a_cold_object_has_it_cached(origin, daemon, client):
    origin.serve("/a", BODY, FIELDS)
    daemon.start()
    assert_part(get_range(client, "10-19"), 10, 19)
    assert_whole(client.get("/a"))
    assert [call.headers.get("Range") for call in origin.requests] == [None]


def test_a_range_is_served_while_the_rest_still_arrives(origin, daemon, client):
    go_on = threading.Event()

    @origin.route("/a")
    def half(call):
        call.head(200, {**FIELDS, "Content-Length": SIZE})
        call.write(BODY[:SIZE // 2])
        call.wait(go_on)
        call.write(BODY[SIZE // 2:])

    daemon.start()
    assert_part(get_range(client, "0-99"), 0, 99)
    assert_part(get_range(client, "200000-300000"), 200000, 300000)
    tail = client.send("GET", "/a", {"Range": "bytes=-10"})
    assert tail.head().status == 206
    go_on.set()
    assert_part(tail.response(), SIZE - 10, SIZE - 1)
    assert origin.count() == 1


def test_a_range_of_unknown_length_gets_the_whole_until_it_is_stored(origin, daemon, client):
    origin.serve("/a", BODY, FIELDS, chunked=True)
    daemon.start()
    assert_whole(get_range(client, "0-"))
    assert_part(get_range(client, "0-"), 0, SIZE - 1)


@pytest.mark.parametrize("directives", ["max-age=600", "no-store"])
def test_a_range_of_an_expired_object_is_served_after_a_304(origin, daemon, client, directives):
    origin.route("/a", in_turn(reply(BODY, {**FIELDS, **expired()}),
                               not_modified({"Cache-Control": directives})))
    daemon.start()
    client.get("/a")
    assert_part(get_range(client, "70000-70009"), 70000, 70009)


def honouring_ranges(fields):
    def answer(call):
        if "Range" not in call.headers:
            return call.respond(BODY, fields)
        first, last = map(int, call.headers["Range"].removeprefix("bytes=").split("-"))
        return call.respond(BODY[first:last + 1],
                            {**fields, "Content-Range": f"bytes {first}-{last}/{SIZE}"}, 206)

    return answer


def test_ranges_of_an_unstorable_url_are_cut_once_and_then_forwarded(origin, daemon, client):
    origin.route("/a", honouring_ranges({"Cache-Control": "no-store"}))
    daemon.start()
    for _ in range(2):
        assert_part(get_range(client, "500000-500009"), 500000, 500009)
    assert [call.headers.get("Range") for call in origin.requests] == [None, "bytes=500000-500009"]


def test_a_range_far_into_an_object_is_forwarded_and_its_206_not_stored(origin, daemon, client):
    far = 10 ** 10
    origin.route("/a", in_turn(
        reply(b"xy", {**FRESH, "Content-Range": f"bytes {far}-{far + 1}/{2 * far}"}, status=206),
        reply(b"whole", FRESH)))
    daemon.start()
    response = get_range(client, f"{far}-{far + 1}")
    assert (response.status, response.body) == (206, b"xy")
    assert origin.requests[0].headers["Range"] == f"bytes={far}-{far + 1}"
    assert client.get("/a").body == b"whole"
