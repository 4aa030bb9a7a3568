"""RpM, RpR and PR, on the real clock.

A loaded machine may delay any request, so each is judged by the times between which it ran."""
import random
import time
from typing import NamedTuple

import pytest

from harness import wait_until
from harness.replies import FRESH, in_turn, not_modified, numbered, reply

TAGGED = {"ETag": '"1"'}


class Probe(NamedTuple):
    sent: float
    answered: float
    hit: bool


def probe(client, path, headers=None):
    sent = time.time()
    hit = client.get(path, headers).is_hit
    return Probe(sent, time.time(), hit)


def keep_asking(client, path, seconds, headers=None):
    probes = [probe(client, path, headers)]
    while probes[-1].sent < probes[0].answered + seconds:
        time.sleep(0.05)
        probes.append(probe(client, path, headers))
    return probes


def assert_follows(probes, end_of_timer, restarts_on_hits=False):
    """`end_of_timer(t)` is when a timer that starts at t ends."""
    start, *rest = probes
    assert not start.hit
    for this in rest:
        if this.hit:
            assert this.sent < end_of_timer(start.answered) + 0.01, "a hit after the timer"
        else:
            assert this.answered > end_of_timer(start.sent) - 0.01, "a miss within the timer"
        if restarts_on_hits or not this.hit:
            start = this


@pytest.mark.parametrize("fields", [FRESH, {}], ids=["shortened", "given"])
def test_rpm_counts_from_each_fetch(origin, daemon, http1, fields):
    origin.serve("/a", b"", fields)
    daemon.start(type_default={"valid_for": "500ms"})
    assert_follows(keep_asking(http1, "/a", 1.2), lambda start: start + 0.5)


def test_pr_ends_at_multiples_of_the_period_plus_the_offset(origin, daemon, http1):
    origin.serve("/a", b"", FRESH)
    daemon.start(type_default={"validation": "pr", "valid_for": "1s", "period_offset": "300ms"})
    assert_follows(keep_asking(http1, "/a", 2.1), lambda start: (start - 0.3) // 1 + 1.3)


def test_rpr_counts_from_each_request(origin, daemon, http1):
    origin.serve("/a", b"", FRESH)
    daemon.start(type_default={"validation": "rpr", "valid_for": "500ms"})
    probes = keep_asking(http1, "/a", 1.2)
    time.sleep(0.6)
    assert_follows([*probes, probe(http1, "/a")], lambda start: start + 0.5, restarts_on_hits=True)


@pytest.mark.parametrize("mode", ["rpm", "rpr", "pr"])
def test_only_override_origin_outlasts_the_origins_lifetime(origin, daemon, http1, mode):
    origin.route("/*", numbered({"Cache-Control": "max-age=600", "Age": 600}))
    origin.route("/forced/no-store", numbered({"Cache-Control": "no-store"}))
    origin.route("/forced/private", numbered({"Cache-Control": "private"}))
    keys = {"validation": mode, "valid_for": "365d"}
    daemon.start(type_default=keys,
                 type_forced={**keys, "paths": "/forced/*", "override_origin": "yes"})
    for path, headers, second in [
            ("/a", None, "2"), ("/forced/a", None, "1"), ("/forced/no-store", None, "2"),
            ("/forced/private", None, "2"), ("/forced/b", {"Authorization": "Bearer ann"}, "2")]:
        assert [http1.get(path, headers).text for _ in range(2)] == ["1", second], path


def test_rpr_revalidates_a_busy_object_before_its_lifetime_ends(origin, daemon, client):
    origin.route("/a", in_turn(reply("body", {"Cache-Control": "max-age=3", "Vary": "A", **TAGGED}),
                               not_modified(FRESH)))
    daemon.start(type_default={"validation": "rpr", "valid_for": "10m"})
    headers = {"A": "1", "Cookie": "id=ann", "X-Other": "1"}
    client.get("/a", headers)
    assert client.get("/a", headers).is_hit

    refresh = origin.wait_for("/a", 2)
    assert (refresh.headers["A"], refresh.headers["If-None-Match"]) == ("1", '"1"')
    assert "Cookie" not in refresh.headers and "X-Other" not in refresh.headers
    wait_until(lambda: client.get("/a", headers).cache_status.get("ttl", 0) > 3)
    assert origin.count() == 2
    assert daemon.stats()["total"]["background_fetches"] == 1


def test_rpr_refreshes_only_what_was_requested_since_its_last_fetch(origin, daemon, http1):
    origin.serve("/*", b"", {"Cache-Control": "max-age=2", **TAGGED})
    origin.serve("/no-cache", b"", {"Cache-Control": "max-age=2, no-cache", **TAGGED})
    daemon.start(type_default={"validation": "rpr", "valid_for": "10m"})
    for path in "/once", "/no-cache", "/no-cache", "/twice", "/twice":
        http1.get(path)
    origin.wait_for("/twice", 2)
    time.sleep(2.2)
    assert [origin.count(path) for path in ("/once", "/no-cache", "/twice")] == [1, 2, 2]


def test_rpr_revalidates_within_ten_timers_where_the_origin_gave_no_lifetime(origin, daemon, http1):
    origin.route("/a", numbered())
    daemon.start(type_default={"validation": "rpr", "valid_for": "200ms"})
    keep_asking(http1, "/a", 2.05)
    assert http1.get("/a").text != "1"


def test_under_rpr_a_refresh_that_a_stale_hit_caused_restarts_the_timer(origin, daemon, http1):
    origin.route("/a", numbered({"Cache-Control": "max-age=600, stale-while-revalidate=600"}))
    daemon.start(type_default={"validation": "rpr", "valid_for": "1s"})
    http1.get("/a")
    time.sleep(1.05)
    assert http1.get("/a").cache_status["ttl"] < 0
    wait_until(lambda: http1.get("/a").cache_status["ttl"] > 0)


# Hasslinger et al., Eq. 1 to 3: the chance that a request for an object is a hit, where p is the
# object's share of requests and a timer lasts for r of them.
FORMULAS = {
    "rpm": lambda p, r: p * r / (p * r + 1),
    "rpr": lambda p, r: 1 - (1 - p) ** r,
    "pr": lambda p, r: 1 - (1 - (1 - p) ** (r + 1)) / (p * (r + 1)),
}
RATE, OBJECTS, WARM_UP, SECONDS = 600, 600, 3, 10  # the timer is one second


def poisson_requests(shares):
    generator = random.Random(1)
    when = 0
    while (when := when + generator.expovariate(RATE)) < WARM_UP + SECONDS:
        yield when, generator.choices(range(OBJECTS), shares)[0]


@pytest.mark.parametrize("mode", FORMULAS)
def test_the_hit_ratio_under_poisson_requests_is_the_formulas(origin, daemon, mode):
    weights = [rank ** -0.8 for rank in range(1, OBJECTS + 1)]
    shares = [weight / sum(weights) for weight in weights]
    requests = list(poisson_requests(shares))
    origin.serve("/*", b"", FRESH)
    daemon.start(type_default={"validation": mode, "valid_for": "1s"})

    probes, hits, late = {}, [], 0
    with daemon.connect() as connection:
        began = time.time()
        for when, number in requests:
            time.sleep(max(began + when - time.time(), 0))
            this = probe(connection, f"/{number}")
            probes.setdefault(number, []).append(this)
            late += this.sent > began + when + 0.1
            if when > WARM_UP:
                hits.append(this.hit)

    for of_one_object in probes.values():
        assert_follows(of_one_object, lambda start: (start // 1 if mode == "pr" else start) + 1,
                       restarts_on_hits=mode == "rpr")
    if late > len(requests) / 20:
        pytest.skip("each answer was right, but the machine was too busy to send Poisson requests")
    measured = sum(hits) / len(hits)
    expected = sum(p * FORMULAS[mode](p, RATE) for p in shares)
    print(f"{mode}: {measured:.1%} of {len(hits)} requests hit; the formula gives {expected:.1%}")
    assert measured == pytest.approx(expected, abs=0.02)
