"""The disk tier: what is written, what is read back, and what a crash or a bad disk may cost."""
import contextlib
import os
import random
import re
import resource
import threading
import time
from pathlib import Path

import pytest

from harness import HOST, Daemon, Truncated, in_parallel, pattern, wait_until
from harness.bulk import bulk_body, bulk_get
from harness.replies import FRESH, expired, in_turn, not_modified, numbered, reply

MIB = 1 << 20
SIZE = 20_000
READ_BY_THREAD = 2 * MIB + 1
KILLS = int(os.environ.get("TTLPROXY_KILLS", 8))


def targets(count, size=SIZE, folder="o"):
    return [f"/{folder}/{size}/{number}" for number in range(count)]


class Tier:
    """A daemon with little memory and a disk. Host "scripted.test" is the scripted origin's."""

    def __init__(self, daemon, bulk_origin, origin):
        self.daemon, self.bulk_origin, self.origin = daemon, bulk_origin, origin
        self.directory = daemon.directory / "state"
        self._fillers = 0

    def start(self, cache=None, **sections):
        cache = {"memory": "4M", "disk": "128M", "state_dir": self.directory, **(cache or {})}
        self.daemon.start(cache=cache, origin={"url": self.bulk_origin.url},
                          origin_scripted={"url": self.origin.url, "hosts": "scripted.test"},
                          **sections)

    def disk(self):
        return self.daemon.stats()["disk"]

    def write(self, wanted):
        """Requests each until the disk has it: a write may be skipped on a loaded machine."""
        before = self.disk()["objects"]
        for start in range(0, len(wanted), 20):
            part = wanted[start:start + 20]
            bulk_get(self.daemon, part)
            wait_until(lambda: bulk_get(self.daemon, part) and
                       self.disk()["objects"] >= before + start + len(part), "the writes")

    def get(self, target, headers=None, method="GET"):
        with self.daemon.connect() as connection:
            return connection.request(method, target, {"Host": "scripted.test", **(headers or {})})

    def write_scripted(self, target, headers=None):
        before = self.disk()["objects"]
        self.get(target, headers)
        self.get(target, headers)
        wait_until(lambda: self.disk()["objects"] > before, "the write")

    def crowd_out(self):
        """Until only the disk has what was there before."""
        self._fillers += 1
        self.write(targets(100, 100_000, f"filler{self._fillers}"))

    def crash(self):
        """Any purge is acknowledged only when the index is up to date."""
        self.daemon.purge(url="http://nothing.test/")
        self.daemon.kill()

    def files(self, kind):
        return sorted(self.directory.glob(f"{kind}-*"), key=lambda path: path.name[-8:])

    def contents(self, kind="*"):
        """A running daemon may delete a file that has just been listed."""
        while True:
            with contextlib.suppress(FileNotFoundError):
                return b"".join(path.read_bytes() for path in self.files(kind))

    def faults(self, *injections):
        """Has strace make the daemon's system calls fail or dawdle."""
        calls = ",".join(injection.partition(":")[0] for injection in injections)
        options = [f"--inject={injection}" for injection in injections]
        return self.daemon.traced(os.devnull, f"--trace={calls}", *options)


@pytest.fixture
def tier(daemon, bulk_origin, origin):
    return Tier(daemon, bulk_origin, origin)


def flip_byte(path, needle):
    data = bytearray(path.read_bytes())
    data[data.rindex(needle)] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize("policy", [{}, {"policy": "fixed", "ttl": "1h"}], ids=["f-ttl", "fixed"])
def test_ten_times_the_memory_is_served_from_disk(tier, daemon, policy):
    tier.start(type_default=policy)
    wanted = targets(2100)
    assert bulk_get(daemon, wanted) == 0
    assert tier.disk()["objects"] == 0
    wait_until(lambda: bulk_get(daemon, wanted) == len(wanted), "all to be hits", timeout=120)

    before = daemon.stats()
    assert bulk_get(daemon, wanted) == len(wanted)
    after = daemon.stats()
    from_disk = after["disk"]["hits"] - before["disk"]["hits"]
    assert from_disk > 0.9 * len(wanted)
    assert after["disk"]["bytes_hit"] == after["disk"]["hits"] * SIZE
    assert after["disk"]["hits"] + after["memory"]["hits"] == after["total"]["hits"]
    assert after["total"]["size_bytes"] == len(wanted) * SIZE
    assert after["memory"]["used_bytes"] <= 4 * MIB
    assert after["disk"]["bytes_written"] < 1.05 * len(wanted) * SIZE
    assert "TTLPROXY_SANITIZED" in os.environ or daemon.resident_bytes() < 32 * MIB


def test_a_scan_of_the_disk_leaves_what_is_in_demand_in_memory(tier, daemon):
    tier.start()
    scanned, favourites = targets(600), targets(20, folder="favourite")
    tier.write(favourites + scanned)

    def read_from_disk(wanted):
        before = tier.disk()["hits"]
        assert bulk_get(daemon, wanted, at_once=1) == len(wanted)
        return tier.disk()["hits"] - before

    read_from_disk(scanned)
    # Their mean gap is long, and has to fall before they outrank the others.
    assert 0 in [read_from_disk(favourites) for _ in range(16)]
    assert read_from_disk(scanned * 3) > 2 * len(scanned)
    # A body needs room while it is sent, and by now these have long been idle.
    assert read_from_disk(favourites) <= 3


def test_bodies_of_every_size_come_back_whole_and_by_range(tier, daemon, http1):
    tier.start(cache={"memory": "6M", "max_object_size": "3M"})
    sizes = 0, 1, 16384, 262143, 262144, 262145, 524288, 900_000, READ_BY_THREAD
    wanted = [f"/o/{size}/1" for size in sizes]
    for target in wanted:
        tier.write([target])
    tier.crowd_out()
    assert bulk_get(daemon, wanted) == len(wanted)
    tier.crowd_out()
    hits = tier.disk()["hits"]
    response = http1.get(wanted[-1], {"Range": "bytes=262000-263000",
                                      "Cache-Control": "only-if-cached"})
    assert (response.status, response.body) == (206, bytes(bulk_body(wanted[-1])[262000:263001]))
    assert tier.disk()["hits"] == hits + 1


def test_many_clients_for_one_object_on_disk_need_no_fetch(tier, daemon, client):
    tier.start(cache={"memory": "8M"})
    body = pattern(MIB)
    tier.origin.serve("/a", body, FRESH)
    host = {"Host": "scripted.test"}
    client.get("/a", host)
    wait_until(lambda: client.get("/a", host) and tier.disk()["objects"] == 1)
    tier.crowd_out()
    tier.crowd_out()
    assert all(response.body == body
               for response in in_parallel(lambda _: client.get("/a", host), range(30)))
    assert tier.origin.count("/a") == 1 and tier.disk()["hits"] > 0


def test_a_revalidation_writes_no_second_body_and_its_fields_last(tier, daemon):
    stale = {**expired(), "ETag": '"1"'}
    new = {**FRESH, "ETag": '"1"', "X-Edition": "2"}
    tier.origin.route("/a", in_turn(reply(pattern(200_000), stale), not_modified(stale),
                                    not_modified(stale), not_modified(new)))
    tier.start()
    tier.get("/a")
    tier.get("/a", {"Cache-Control": "max-stale"})
    wait_until(lambda: tier.disk()["objects"] == 1)
    tier.crowd_out()
    written = tier.disk()["bytes_written"]
    assert [tier.get("/a").cache_status["fwd-status"] for _ in range(3)] == [304] * 3
    daemon.purge(url="http://nothing.test/")
    assert tier.disk()["bytes_written"] < written + 100_000
    tier.crash()
    tier.start()
    response = tier.get("/a")
    assert response.is_hit and response.headers["X-Edition"] == "2"
    assert response.body == pattern(200_000)


def test_the_disk_is_a_limit_and_its_oldest_segments_go(tier, daemon):
    tier.start(cache={"disk": "8M"})
    wanted = targets(1200)
    for start in range(0, len(wanted), 10):
        bulk_get(daemon, wanted[start:start + 10] * 2)
        wait_until(lambda: tier.disk()["bytes_written"] + tier.disk()["skipped_writes"] * SIZE >=
                   (start + 10) * SIZE)
        assert tier.disk()["used_bytes"] < 8.2 * MIB
    assert 7 * MIB < len(tier.contents()) < 8.2 * MIB
    assert bulk_get(daemon, wanted[-300:]) > 270
    assert bulk_get(daemon, wanted[:300]) == 0


def test_objects_leave_the_disk_on_their_timers_and_its_files_follow(tier, daemon):
    tier.start(cache={"disk": "16M"}, type_default={"policy": "fixed", "ttl": "2s"})
    for start in range(0, 400, 10):
        bulk_get(daemon, targets(400)[start:start + 10] * 2)
    wait_until(lambda: tier.disk()["bytes_written"] > 2 * MIB)
    wait_until(lambda: tier.disk()["objects"] == 0 and tier.disk()["used_bytes"] < 1.5 * MIB)


@pytest.mark.parametrize("end", [None, Daemon.stop, Daemon.kill], ids=["on", "stop", "kill"])
@pytest.mark.parametrize("order", [
    {"url": "http://scripted.test/dir/a"}, {"prefix": "http://scripted.test/dir/"},
    {"tag": "sport"}, {"type": "news"}, {"tag": "sport", "soft": 1}, "POST"], ids=str)
def test_a_purge_reaches_what_only_the_disk_has_and_lasts(tier, daemon, order, end):
    tier.origin.route("/*", numbered({**FRESH, "Surrogate-Key": "sport", "Vary": "X-Colour"}))
    news = {"paths": "/dir/*"}
    tier.start(type_news=news)
    for colour in "red", "blue":
        tier.write_scripted("/dir/a", {"X-Colour": colour})
    tier.write(targets(1))
    tier.crash()
    tier.start(type_news=news)

    if order == "POST":
        written = tier.disk()["bytes_written"]
        tier.get("/dir/a", method="POST")
        wait_until(lambda: tier.disk()["bytes_written"] > written)
    else:
        assert daemon.purge(**order)["purged"] == 2
    if end:
        end(daemon)
        tier.start(type_news=news)
    assert not any(tier.get("/dir/a", {"X-Colour": colour}).is_hit for colour in ("red", "blue"))
    assert bulk_get(daemon, targets(1)) == 1


@pytest.mark.parametrize("between", [
    {"cache": {"disk": None}}, {"type_default": {"query_sort": True}}], ids=["no disk", "keys"])
def test_a_purge_in_a_run_that_could_not_use_the_object_lasts_too(tier, daemon, between):
    tier.start()
    tier.write(targets(1))
    daemon.stop()
    tier.start(**between)
    assert daemon.purge(url=f"http://{HOST}{targets(1)[0]}")["purged"] == 0
    daemon.kill()
    tier.start()
    assert bulk_get(daemon, targets(1)) == 0


def test_a_stop_keeps_both_tiers_and_a_crash_keeps_the_disk_and_the_timers(tier, daemon):
    steered = {"paths": "/steered/*", "target_ohr": "90%"}
    tier.start(type_steered=steered, type_idle={"paths": "/idle/*"})
    tier.write(targets(500))
    bulk_get(daemon, targets(5, folder="once"))
    daemon.restart()
    assert bulk_get(daemon, targets(5, folder="once") + targets(500)) == 505

    bulk_get(daemon, targets(300, 10, "steered"))
    wait_until(lambda: daemon.stats()["types"]["steered"]["ttl_seconds"] > 0)
    time.sleep(0.2)
    notes = tier.contents("index").count(b"\7\0\0\0steered")
    wait_until(lambda: tier.contents("index").count(b"\7\0\0\0steered") > notes)
    timer = daemon.stats()["types"]["steered"]["ttl_seconds"]
    assert b"\4\0\0\0idle" not in tier.contents("index")
    tier.crash()
    tier.start(type_steered=steered)
    assert daemon.stats()["types"]["steered"]["ttl_seconds"] == pytest.approx(timer, rel=0.05)
    assert bulk_get(daemon, targets(500)) == 500


def test_kills_under_load_give_no_wrong_byte_and_bring_back_nothing_purged(tier, daemon):
    """The origin's version of an object is raised, and the object purged: once that has been
    acknowledged, no older version may be seen."""
    count, draw = 400, random.Random(KILLS)
    version, floor, hits = [0] * count, [0] * count, []

    def body(number, edition):
        return b"%08d" % edition + bulk_body(f"/v/{number * 997 % 60_000}/{number + edition}")

    tier.origin.route("/v/*", lambda call: call.respond(
        body(number := int(call.path[3:]), version[number]),
        {**FRESH, "Surrogate-Key": f"t{number}"}))

    def read(numbers):
        with daemon.connect() as connection:
            for number in numbers:
                least = floor[number]
                response = connection.get(f"/v/{number}", {"Host": "scripted.test"})
                edition = int(response.body[:8])
                assert edition >= least and response.body == body(number, edition)
                hits.append(response.is_hit)

    def purge():
        number = draw.randrange(count)
        version[number] += 1
        daemon.purge(**draw.choice([{"url": f"http://scripted.test/v/{number}"},
                                    {"tag": f"t{number}"}, {"tag": f"t{number}", "soft": 1}]))
        floor[number] = version[number]

    def until_killed(step):
        with contextlib.suppress(OSError, Truncated):
            while True:
                step()

    def browse():
        read(draw.choices(range(count), k=100))

    tier.start(cache={"disk": "16M"})
    read(list(range(count)) * 2)
    survivors = []
    for _ in range(KILLS):
        killer = threading.Timer(draw.uniform(0.05, 0.5), daemon.kill)
        killer.start()
        in_parallel(until_killed, [browse, browse, purge])
        killer.join()
        tier.start(cache={"disk": "16M"})
        read(range(count))
        survivors.append(sum(hits[-count:]))
    print(f"\n{KILLS} kills, {len(hits)} responses, {sum(floor)} purges; "
          f"{sum(survivors) / KILLS / count:.0%} were hits after a kill")
    assert sum(floor) > 0 and sum(survivors) > KILLS * count / 4


def test_a_damaged_body_is_a_miss(tier, daemon):
    tier.start()
    wanted = targets(10) + ["/o/600000/50"]
    tier.write(wanted)
    daemon.stop()
    [bodies] = tier.files("bodies")
    flip_byte(bodies, bytes(bulk_body(wanted[-1])[-50:]))
    tier.start()
    assert bulk_get(daemon, wanted) == 10
    assert tier.disk()["errors"] == 1 and "a body is damaged" in daemon.log()


def test_segments_that_are_cut_or_deleted_cost_their_objects(tier, daemon):
    tier.start(cache={"disk": "16M"})
    tier.write(targets(200))
    daemon.stop()
    os.truncate(tier.files("bodies")[0], 100)
    tier.files("bodies")[-1].unlink()
    tier.start(cache={"disk": "16M"})
    assert 120 < bulk_get(daemon, targets(200)) < 180


def test_damage_to_an_entry_of_the_index_costs_that_object(tier, daemon):
    tier.start()
    tier.write(targets(50))
    daemon.stop()
    flip_byte(tier.files("index")[-1], targets(50)[25].encode())
    tier.start()
    assert bulk_get(daemon, targets(50)) == 49
    assert "is damaged" in daemon.log()


def test_damage_to_the_record_of_a_purge_does_not_undo_it(tier, daemon):
    tier.start()
    tier.write(targets(50))
    daemon.purge(url=f"http://{HOST}{targets(50)[25]}")
    daemon.kill()
    flip_byte(tier.files("index")[-1], targets(50)[25].encode())
    tier.start()
    assert bulk_get(daemon, [targets(50)[25]]) == 0
    assert "may lack a purge" in daemon.log()


def test_the_index_is_rewritten_before_it_grows_long(tier, daemon):
    tier.start(cache={"disk": "4M"})
    tier.write(targets(20, folder="kept"))
    for _ in range(15):
        tier.write(targets(200, 10, "churn"))
        daemon.purge(prefix=f"http://{HOST}/churn/")
    wait_until(lambda: len(tier.contents("index")) < 200_000)
    tier.crash()
    tier.start(cache={"disk": "4M"})
    assert tier.disk()["objects"] == bulk_get(daemon, targets(20, folder="kept")) == 20


def test_a_full_disk_leaves_memory_serving_and_is_used_again_when_it_has_room(tier, daemon):
    tier.start()
    tier.write(targets(200))
    daemon.purge(url="http://nothing.test/")
    _, hard = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (10_000, -1))
    new = targets(10, folder="new")  # half of what a full memory leaves to new objects
    bulk_get(daemon, new)
    assert bulk_get(daemon, new) == 10
    daemon.wait_for_log("cannot write.*File too large")
    assert daemon.purge(url=f"http://{HOST}{targets(1)[0]}")["purged"] == 1
    assert tier.files("index") == [] and tier.disk()["errors"] > 0
    assert bulk_get(daemon, targets(200)[1:]) == 199

    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (hard, hard))
    wait_until(lambda: bulk_get(daemon, new) and tier.files("index") and
               tier.disk()["objects"] >= 209, "the disk to be used again")
    tier.crash()
    tier.start()
    assert bulk_get(daemon, new + targets(200)[1:]) == 209


def test_a_disk_that_fails_to_read_costs_hits_only(tier, daemon):
    tier.start()
    tier.write(targets(20))
    daemon.restart()
    with tier.faults("preadv2:error=EIO"):
        assert bulk_get(daemon, targets(20)) == 0
    assert tier.disk()["errors"] == 20 and "Input/output error" in daemon.log()


def test_a_disk_that_hangs_holds_up_no_worker_and_no_request_for_long(tier, daemon, http1):
    tier.start(cache={"memory": "16M"}, server={"workers": 1})
    large = targets(2, READ_BY_THREAD)
    tier.write(large)
    daemon.restart()
    bulk_get(daemon, targets(1, folder="hot"))
    with tier.faults("preadv2:delay_enter=60s"):
        waiting = http1.send("GET", large[0])
        daemon.wait_for_requests(1)
        assert bulk_get(daemon, targets(1, folder="hot")) == 1
        response = waiting.response()
        assert not response.is_hit and response.body == bulk_body(large[0])
        assert bulk_get(daemon, large[1:2]) == 0
    assert "too slow to read from" in daemon.log()
    wait_until(lambda: not re.search(r"TracerPid:\s+[1-9]",
                                     Path(f"/proc/{daemon.process.pid}/status").read_text()))


def test_a_purge_that_the_disk_cannot_record_is_not_acknowledged(tier, daemon):
    tier.start()
    tier.write(targets(2))
    with tier.faults("fdatasync:error=EIO", "unlinkat:error=EROFS"):
        response = daemon.admin("POST", "/purge?type=default")
    assert response.status == 503 and "a restart could undo it" in response.text
    daemon.purge(type="default")
    daemon.kill()
    tier.start()
    assert bulk_get(daemon, targets(2)) == 0


def test_a_disk_needs_a_state_dir(daemon):
    daemon.configure(cache={"disk": "1G"})
    assert "disk needs a directory; set state_dir" in daemon.check().stderr


@pytest.mark.parametrize("target, fields", [("/a", {}), ("/form", {"Location": "/a"})])
def test_a_change_is_answered_once_the_disk_has_its_invalidation(tier, daemon, target, fields):
    tier.origin.route("*", lambda call: call.respond(call.method, {**FRESH, **fields}))
    tier.start()
    tier.write_scripted("/a")
    with tier.faults("fdatasync:delay_enter=300ms"):
        began = time.monotonic()
        assert tier.get(target, method="POST").text == "POST"
        assert time.monotonic() - began >= 0.3
    daemon.kill()
    tier.start()
    assert not tier.get("/a").is_hit


def test_a_disk_that_hangs_does_not_withhold_the_answer_to_a_change(tier, daemon):
    tier.origin.serve("/a", b"a", FRESH)
    tier.start()
    tier.write_scripted("/a")
    with tier.faults("fdatasync:delay_enter=60s"):
        assert tier.get("/a", method="PUT").status == 200
        assert not tier.get("/a").is_hit
    daemon.purge(tag="nothing")  # answered once the disk has come back
