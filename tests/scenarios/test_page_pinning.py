"""Large popular bodies reach the socket by reference, and must still be exactly right."""
import contextlib
import re

import pytest

from harness import wait_until
from harness.bulk import bulk_body, bulk_get
from harness.preload import preload

POPULAR = "/popular/1100000/1"
MANY = 110  # more hits than make a body's pages worth pinning


@contextlib.contextmanager
def tracing(daemon, *options):
    """Yields a function that gives the results of vmsplice() so far."""
    path = daemon.directory / "calls"
    with daemon.traced(path, "--trace=vmsplice", "--verbose=none", *options):
        yield lambda: [int(n) for n in re.findall(r"vmsplice.*\) += (-?\d+)", path.read_text())]


@pytest.fixture
def warm(daemon, bulk_origin):
    """A connection whose buffers have grown, to a daemon that has served POPULAR often."""
    daemon.start(server={"workers": 1}, cache={"memory": "8M"}, origin={"url": bulk_origin.url})
    assert bulk_get(daemon, [POPULAR] * MANY) == MANY - 1
    connection = daemon.connect()
    for _ in range(5):
        connection.get(POPULAR)
    return connection


def test_a_popular_body_and_its_ranges_are_sent_by_reference(daemon, warm):
    body = bytes(bulk_body(POPULAR))
    with tracing(daemon) as loans:
        wait_until(lambda: warm.get(POPULAR).body == body and loans())
        before = len(loans())
        assert warm.get(POPULAR, {"Range": "bytes=12345-1099998"}).body == body[12345:1099999]
        wait_until(lambda: len(loans()) > before)
        assert min(loans()) >= 512 << 10


def test_a_body_that_is_not_popular_is_copied(daemon, warm):
    other = "/other/1100000/1"
    with tracing(daemon) as loans:
        assert all(warm.get(other).body == bytes(bulk_body(other)) for _ in range(10))
    assert loans() == []


def test_bytes_in_a_socket_stay_right_when_their_memory_goes_to_other_objects(daemon, warm):
    with tracing(daemon) as loans:
        warm.send_request("GET", POPULAR)
        wait_until(loans)
    wait_until(lambda: daemon.stats()["active_requests"] == 0, "the kernel to take the whole body")
    daemon.purge(type="default")
    bulk_get(daemon, [f"/flood/1000000/{number}" for number in range(20)])
    assert warm.read_response().body == bytes(bulk_body(POPULAR))


def test_what_a_full_socket_leaves_goes_to_no_other_client(daemon, warm):
    other = "/other/1100000/1"
    bulk_get(daemon, [other] * MANY)
    for _ in range(12):
        warm.send_request("GET", POPULAR)
    for _ in range(12):
        assert bulk_get(daemon, [other] * 4) == 4
        assert warm.read_response().body == bytes(bulk_body(POPULAR))


def test_a_splice_that_is_cut_short_stalls_nothing(daemon, bulk_origin):
    preload(daemon, "short_splices")
    daemon.start(origin={"url": bulk_origin.url})
    assert bulk_get(daemon, [POPULAR] * MANY) == MANY - 1
    connection = daemon.connect()
    assert all(connection.get(POPULAR).body == bytes(bulk_body(POPULAR)) for _ in range(20))


def test_bodies_are_copied_where_the_system_refuses_to_splice(daemon, warm):
    with tracing(daemon, "--inject=vmsplice:error=EPERM") as loans:
        assert all(warm.get(POPULAR).body == bytes(bulk_body(POPULAR)) for _ in range(5))
    assert loans() == [-1]
