"""Edges that fetch through other ttlproxies."""
import json
import random
import subprocess
import threading
import time

import pytest

from harness import HOST, pattern, wait_until
from harness.ports import Port
from harness.replies import FRESH, expired, numbered

TAGGED = {**FRESH, "Surrogate-Key": "tag"}
PURGES = {"url": f"http://{HOST}/a", "prefix": f"http://{HOST}/", "tag": "tag", "type": "default"}


@pytest.fixture
def parent(make_node):
    return make_node("parent")


@pytest.fixture
def edge(make_node, parent):
    return make_node("edge", [parent])


def route_of(response):
    """The caches that a response has passed, from the origin on."""
    return [member.split(";")[0].strip() for member in response.headers["Cache-Status"].split(",")]


def test_edges_share_a_parent_and_age_adds_up(origin, make_node, parent, edge):
    origin.serve("/a", b"a", {**FRESH, "Age": 100})
    assert route_of(edge.get("/a")) == ["parent", "edge"]
    time.sleep(1)
    response = make_node("other", [parent]).get("/a")
    first, second = response.headers.all("Cache-Status")
    assert first.startswith("parent; hit") and second.startswith("other; fwd=uri-miss")
    assert len(response.headers.all("Age")) == 1 and 101 <= int(response.headers["Age"]) < 160
    assert response.headers["Via"] == "1.1 parent, 1.1 other"
    assert origin.count() == 1


def test_a_parent_sees_the_clients_host_and_scheme_and_the_origin_no_barrier(origin, make_node):
    origin.serve("/a", b"a", FRESH)
    keys = {"host_header": "inner.test"}
    parent = make_node("parent", origin={**keys, "hosts": HOST})
    edge = make_node("edge", [parent], origin=keys)
    assert route_of(edge.get("/a", {"X-Forwarded-Proto": "https"})) == ["parent", "edge"]
    parent.daemon.stop()
    assert route_of(edge.get("/a")) == ["edge"]
    through, direct = (call.headers for call in origin.requests)
    assert (through["Host"], through["X-Forwarded-Proto"]) == ("inner.test", "https")
    assert direct["Host"] == "inner.test"
    assert "Purge-Barrier" not in through and "Purge-Barrier" not in direct


def test_edges_agree_on_parents_and_fall_back_to_the_next_and_then_the_origin(origin, make_node):
    origin.serve("*", b"a", {"Cache-Control": "no-store"})
    parents = [make_node(name) for name in ("p1", "p2", "p3")]
    edge, other = make_node("edge", parents), make_node("other", parents[::-1])

    def choices(node):
        return [route_of(node.get(f"/{number}"))[0] for number in range(60)]

    before = choices(edge)
    assert set(before) == {"p1", "p2", "p3"} and choices(other) == before
    parents[0].daemon.kill()
    after = choices(edge)
    assert set(after) == {"p2", "p3"}
    assert all(was in ("p1", now) for was, now in zip(before, after))
    parents[1].daemon.kill()
    parents[2].daemon.kill()
    assert set(choices(edge)) == {"edge"}
    parents[0].daemon.launch()
    wait_until(lambda: set(choices(edge)) == {"p1"})


@pytest.mark.parametrize("sections, cause", [
    ({"fleet": {"children": "192.0.2.0/24"}}, "among its children"),
    ({"origin": {"hosts": "other.test"}}, "no origin for this host"),
], ids=["not its child", "unknown host"])
def test_a_parent_that_will_not_serve_is_passed_over_and_logged(origin, make_node, sections, cause):
    origin.serve("/a", b"a", FRESH)
    edge = make_node("edge", [make_node("parent", **sections)])
    response = edge.get("/a")
    assert (response.body, route_of(response)) == (b"a", ["edge"])
    edge.daemon.wait_for_log(cause)


def test_a_node_that_is_its_own_parent_goes_to_the_origin(origin, daemon, http1):
    origin.serve("/a", b"a", FRESH)
    daemon.start(origin={"parent": f"http://{daemon.address}"}, fleet={"children": "127.0.0.1"})
    assert http1.get("/a").body == b"a"


def test_an_origins_own_error_is_not_taken_for_the_parents(origin, edge):
    origin.serve("/a", b"no", {"Cache-Status": "inner; detail=origin-unreachable"}, status=502)
    assert (edge.get("/a").body, origin.count()) == (b"no", 1)


def test_an_edge_serves_stale_when_the_origin_behind_its_parent_is_down(origin, parent, edge):
    origin.serve("/a", b"old", expired())
    edge.get("/a")
    parent.purge(url=PURGES["url"])
    origin.stop()
    assert edge.get("/a").body == b"old"


def test_a_parent_may_be_reached_over_https(origin, make_origin, daemon, authority, http1):
    parent = make_origin(authority.issue("127.0.0.1"))
    parent.serve("/a", b"from the parent")
    daemon.start(origin={"parent": parent.url, "parent_ca_file": authority.path})
    assert http1.get("/a").body == b"from the parent"


def test_uploads_and_large_bodies_pass_both_tiers(origin, edge):
    body = pattern(3_000_000)
    origin.route("/a", lambda call: call.respond(call.body))
    response = edge.client.post("/a", body)
    assert (response.body, route_of(response)) == (body, ["parent", "edge"])


def test_a_client_cannot_use_the_barrier_to_get_past_the_cache(origin, daemon, http1):
    origin.serve("/a", b"a", FRESH)
    daemon.start(server={"trusted_proxies": "127.0.0.1"})
    http1.get("/a")
    assert http1.get("/a", {"Purge-Barrier": "0 0-0 -"}).status == 403
    assert origin.count() == 1


@pytest.mark.parametrize("selector", PURGES)
@pytest.mark.parametrize("soft", [0, 1])
def test_what_only_the_edge_has_purged_is_not_refilled_from_the_parent(origin, parent, edge,
                                                                       selector, soft):
    origin.route("/a", numbered(TAGGED))
    assert edge.get("/a").text == "1"
    edge.purge(**{selector: PURGES[selector]}, soft=soft)
    assert (edge.get("/a").text, parent.get("/a").text) == ("2", "2")


def test_the_barrier_costs_a_parent_nothing_that_is_newer_or_elsewhere(origin, parent, edge):
    origin.route("*", numbered(FRESH))
    parent.get("/other")
    edge.purge(url=PURGES["url"])
    time.sleep(2)  # more than a request takes between the tiers, by which the barrier errs
    parent.get("/a")
    assert (edge.get("/a").text, edge.get("/other").text) == ("1", "1")


def test_the_barrier_holds_through_three_tiers(origin, make_node):
    origin.route("/a", numbered(FRESH))
    top = make_node("top")
    middle = make_node("middle", [top])
    edge = make_node("edge", [middle])
    top.get("/a")
    edge.purge(url=PURGES["url"])
    assert middle.get("/a").text == "1"  # fetched after the purge, yet older than it
    assert edge.get("/a").text == "2"


def test_an_edge_does_not_share_a_parents_fetch_that_began_before_the_purge(origin, parent, edge):
    release = threading.Event()

    @origin.route("/a")
    def slow_first(call):
        if call.number == 1:
            call.wait(release)
        call.respond(str(call.number), FRESH)

    early = parent.client.send("GET", "/a")
    origin.wait_for("/a")
    edge.purge(url=PURGES["url"])
    late = edge.client.send("GET", "/a")
    wait_until(lambda: parent.daemon.stats()["active_requests"] == 2 or origin.count() == 2)
    release.set()
    assert (early.response().text, late.response().text) == ("1", "2")


def test_a_parent_does_not_cover_an_error_with_what_the_edge_has_purged(origin, edge):
    origin.serve("/a", b"purged", {"Cache-Control": "max-age=600, stale-if-error=600"})
    edge.get("/a")
    edge.purge(url=PURGES["url"])
    origin.serve("/a", b"broken", status=500)
    assert edge.get("/a").status == 500


def test_an_invalidation_holds_whichever_parent_carried_it(origin, make_node):
    origin.route("*", numbered(FRESH))
    origin.route("/form", lambda call: call.respond(headers={"Location": call.query}, status=303))
    edge = make_node("edge", [make_node("p1"), make_node("p2")])
    for path in (f"/{number}" for number in range(20)):
        edge.get(path)
        edge.client.post(f"/form?{path}")
        assert edge.get(path).text == "2"


def test_the_barrier_outlives_a_crash_of_the_edge(origin, make_node, parent, tmp_path):
    origin.route("/a", numbered(FRESH))
    edge = make_node("edge", [parent], cache={"state_dir": tmp_path / "state"})
    edge.get("/a")
    edge.purge(url=PURGES["url"])
    edge.daemon.kill()
    edge.daemon.launch()
    assert edge.get("/a").text == "2"


def write_poisson_trace(path, objects, rate, seconds):
    chance, moment = random.Random(1), 0.0
    with open(path, "w") as trace:
        while (moment := moment + chance.expovariate(objects * rate)) < seconds:
            print(f"{moment:.6f},{chance.randrange(objects)},100", file=trace)


def test_an_edge_and_a_parent_with_fixed_timers_match_the_model(programs, make_node, tmp_path):
    objects, rate, timers = 400, 1, {"edge": "700ms", "parent": "1500ms"}
    (tmp_path / "line.ini").write_text(
        f"[source users]\nrate = {rate}/s\nto = edge\n[cache edge]\nttl = {timers['edge']}\n"
        f"to = parent\n[cache parent]\nttl = {timers['parent']}\n")
    model = json.loads(subprocess.check_output(
        [programs / "ttlproxy-sim", "model", "network", tmp_path / "line.ini", "--simulate",
         "--requests", "500000", "--json"]))["caches"]

    port, nodes = Port(), []
    for name in "parent", "edge":
        nodes.append(make_node(name, nodes[:], origin={"url": f"http://{port.address}"},
                               type_default={"policy": "fixed", "ttl": timers[name]}))
    write_poisson_trace(tmp_path / "trace.csv", objects, rate, seconds=24)
    with subprocess.Popen([programs / "ttlproxy-sim", "drive", tmp_path / "trace.csv", "--speed",
                           "1", "--proxy", nodes[1].daemon.address, "--origin", port.address,
                           "--json"], stdout=subprocess.PIPE) as drive:
        wait_until(lambda: nodes[1].daemon.stats()["total"]["requests"] > 3 * objects * rate)
        warm = [node.daemon.stats()["total"] for node in nodes]
        report = drive.stdout.read()
    port.release()
    assert drive.returncode == 0
    if json.loads(report)["behind_seconds"] > 0.3:
        pytest.skip("each answer was right, but the machine was too busy to send Poisson requests")
    for node, then in zip(nodes, warm):
        now = node.daemon.stats()["total"]
        measured = (now["hits"] - then["hits"]) / (now["requests"] - then["requests"])
        print(f"{node.name}: {measured:.4f}, model {model[node.name]['hit_ratio']:.4f}")
        assert measured == pytest.approx(model[node.name]["hit_ratio"], abs=0.02)
