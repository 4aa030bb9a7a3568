"""A real HAProxy, on the shipped configuration, in front of three edges."""
import contextlib
import signal
import subprocess

import pytest

from harness import Connection, wait_until
from harness.http1 import open_socket
from harness.ports import Port
from harness.replies import FRESH
from harness.servers import Haproxy


@pytest.fixture
def shard(make_node, tmp_path):
    """shard(**sections) gives HAProxy and its edges."""
    with contextlib.ExitStack() as stack:
        def start(**sections):
            edges = [make_node(f"edge{number}", server={"trusted_proxies": "127.0.0.1"},
                               fleet={"children": None}, **sections).daemon for number in (1, 2, 3)]
            return stack.enter_context(contextlib.closing(Haproxy(tmp_path, edges))), edges

        yield start


def owners(front):
    with Connection(open_socket(front.port)) as connection:
        responses = [connection.get(f"/item?{number}") for number in range(90)]
    assert {response.status for response in responses} == {200}
    return [response.headers["Cache-Status"].split(";")[0] for response in responses]


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM], ids=["killed", "drained"])
def test_an_edge_that_goes_fails_no_request_and_only_its_urls_move(origin, shard, ending):
    origin.serve("*", b"a", FRESH)
    front, edges = shard()
    before = owners(front)
    assert set(before) == {"edge1", "edge2", "edge3"} and owners(front) == before
    assert origin.count() == len(before)

    edges[2].signal(ending)
    edges[2].wait(-ending if ending == signal.SIGKILL else 0)
    owners(front)
    wait_until(lambda: "edge3 is DOWN" in front.log())
    after = owners(front)
    assert set(after) == {"edge1", "edge2"}
    assert all(was in ("edge3", now) for was, now in zip(before, after))

    edges[2].launch()
    wait_until(lambda: "edge3 is UP" in front.log())
    assert owners(front) == before


def test_a_clients_claims_do_not_get_past_haproxy(origin, shard):
    origin.serve("/a")
    front, _ = shard()
    with Connection(open_socket(front.port)) as connection:
        assert connection.get("/a", {
            "X-Forwarded-For": "192.0.2.1", "X-Forwarded-Proto": "https", "X-Forwarded-Host": "a",
            "X_Forwarded_Host": "a", "Forwarded": "for=a", "Purge-Barrier": "0"}).status == 200
    headers = origin.requests[0].headers
    assert [line for line in headers if "forwarded" in line[0].lower()] == [
        ("X-Forwarded-For", "127.0.0.1, 127.0.0.1"), ("X-Forwarded-Proto", "http")]


def test_the_edges_that_are_left_return_to_their_target(programs, shard):
    port, part = Port(), 12_000
    front, edges = shard(origin={"url": f"http://{port.address}"},
                         type_default={"target_ohr": "50%"})
    simulator = programs / "ttlproxy-sim"
    trace = subprocess.check_output([simulator, "generate", "--requests", str(3 * part),
                                     "--max-size", "4K"]).splitlines(True)[-3 * part:]

    def play(number):
        subprocess.run([simulator, "drive", "-", "--proxy", front.address, "--origin", port.address,
                        "--duration", "5s"], check=True, stdout=subprocess.DEVNULL,
                       input=b"".join(trace[number * part:(number + 1) * part]))

    play(0)
    edges.pop().kill()
    wait_until(lambda: "edge3 is DOWN" in front.log())
    play(1)
    settled = [edge.stats()["total"] for edge in edges]
    play(2)
    port.release()
    for edge, then in zip(edges, settled):
        now = edge.stats()["total"]
        ratio = (now["hits"] - then["hits"]) / (now["requests"] - then["requests"])
        print(f"hit ratio in the last third: {ratio:.4f}")
        assert ratio == pytest.approx(0.5, abs=0.04)
