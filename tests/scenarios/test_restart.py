"""Warm restart: what outlives a stop and a start, and what must not."""
import ctypes
import os
import resource
import shutil
import signal
import stat
import struct
import subprocess
import time

import pytest

from harness import HOST, TIMEOUT, Daemon, pattern, wait_until

FRESH = {"Cache-Control": "max-age=600", "ETag": '"1"', "Surrogate-Key": "all"}

# The format, as docs/state.md gives it.
FRAME = struct.Struct("<QQIHH")
OBJECT, BLOB, SECRET = 1, 3, 10
WRITTEN_AT, WRITTEN = FRAME.size + 24, struct.Struct("<ddQ")


def xxh3(data, seed):
    function = ctypes.CDLL("libxxhash.so.0").XXH3_64bits_withSeed
    function.restype = ctypes.c_uint64
    return function(bytes(data), ctypes.c_size_t(len(data)), ctypes.c_uint64(seed))


def body_of(target):
    number = int(target.rpartition("/")[2])
    return pattern(700_000 if number % 100 == 50 else number * 997 % 30_000, number)


class Site:
    """Numbered objects behind a daemon with a state_dir."""

    def __init__(self, origin, daemon):
        self.origin, self.daemon = origin, daemon
        self.directory = daemon.directory / "state"
        origin.route("/*", lambda call: call.respond(body_of(call.path), FRESH,
                                                     chunked=call.path.endswith("7")))

    def configure(self, cache=None, **sections):
        self.daemon.configure(cache={"state_dir": self.directory, **(cache or {})}, **sections)

    def start(self, **sections):
        self.configure(**sections)
        self.daemon.launch()

    def hits(self, numbers, folder="o", headers=None):
        """Requests them all, checks the bodies, and counts the hits."""
        count = 0
        with self.daemon.connect() as connection:
            for target in (f"/{folder}/{number}" for number in numbers):
                response = connection.request("GET", target, headers)
                assert response.status == 200 and response.body == body_of(target)
                count += response.is_hit
        return count

    def fill_and_stop(self, count, **sections):
        self.start(**sections)
        self.hits(range(count))
        self.daemon.stop()

    def segment(self):
        [path] = self.directory.iterdir()
        return path

    def whole_objects(self):
        data, at, count = self.segment().read_bytes(), 0, 0
        while at + FRAME.size <= len(data):
            _, _, length, _, kind = FRAME.unpack_from(data, at)
            at += FRAME.size + length
            count += kind == OBJECT and at <= len(data)
        return count

    def rewrite_records(self, change):
        """Calls change(record, kind) for each, and mends its checksum."""
        data, at = bytearray(self.segment().read_bytes()), 0
        while at < len(data):
            marker, checksum, length, _, kind = FRAME.unpack_from(data, at)
            record = memoryview(data)[at:at + FRAME.size + length]
            assert xxh3(record[16:], marker) == checksum
            change(record, kind)
            struct.pack_into("<Q", record, 8, xxh3(record[16:], marker))
            at += len(record)
        self.segment().write_bytes(data)

    def pretend_saved(self, seconds_ago, other_boot=False):
        def change(record, kind):
            if kind == OBJECT:
                wall, since_boot, boot = WRITTEN.unpack_from(record, WRITTEN_AT)
                WRITTEN.pack_into(record, WRITTEN_AT, wall - seconds_ago, since_boot,
                                  boot ^ other_boot)

        self.rewrite_records(change)


@pytest.fixture
def site(origin, daemon):
    return Site(origin, daemon)


def refusal(daemon, *wrapper):
    """What it says as it fails to start."""
    result = subprocess.run([*wrapper, daemon.program, "-c", daemon.config_path],
                            capture_output=True, text=True, timeout=TIMEOUT, check=False)
    assert result.returncode == 1, result.stderr
    return result.stderr


def test_all_that_was_cached_is_a_hit_after_each_restart(site, daemon):
    site.fill_and_stop(500)
    for workers in 1, 3:
        site.start(server={"workers": workers})
        assert site.hits(range(500)) == 500
        daemon.stop()
    assert site.origin.count() == 500
    assert "restored 500 objects" in daemon.log()


def test_variants_and_fields_survive(site, origin, daemon, client):
    origin.route("/v", lambda call: call.respond(call.headers["X-Colour"],
                                                 {**FRESH, "Vary": "X-Colour"}, status=404))
    site.start()
    for colour in "red", "blue":
        client.get("/v", {"X-Colour": colour})
    daemon.restart()
    for colour in "red", "blue":
        response = client.get("/v", {"X-Colour": colour})
        assert (response.status, response.text, response.is_hit) == (404, colour, True)
        assert response.headers["ETag"] == '"1"'
    assert daemon.purge(tag="all") == {"purged": 2}


def test_types_and_origins_are_found_again_in_another_order(site, daemon, make_origin):
    other = {"url": make_origin().url, "hosts": "other.test"}
    images = {"paths": "/o/*", "target_ohr": "90%"}
    site.start(type_images=images)
    site.hits([1, 2, 3] * 20 + list(range(300)))
    before = wait_until(lambda: steady_type(daemon, "images"))
    daemon.stop()

    site.start(type_video={"paths": "/v/*", "target_ohr": "90%"}, type_images=images, origin=None,
               origin_other=other, origin_renamed={"url": site.origin.url})
    types = daemon.stats()["types"]
    assert types["images"]["ttl_seconds"] == pytest.approx(before["ttl_seconds"], rel=0.01)
    assert types["images"]["ttl_seconds"] != types["video"]["ttl_seconds"]
    assert types["video"]["objects"] == types["default"]["objects"] == 0
    assert "0 had another origin" in daemon.log()


CAPPED = {"paths": "/o/*", "target_ohr": "90%", "min_ttl": "1h", "max_size": "1K"}


def leave_ghosts(site, cache):
    """Of the 30 objects, two fit."""
    site.origin.serve("/o/g/*", bytes(500), FRESH)
    site.start(cache=cache, type_capped=CAPPED)
    ghosts_found(site)
    site.daemon.stop()


def ghosts_found(site):
    with site.daemon.connect() as connection:
        for number in range(30):
            connection.get(f"/o/g/{number}")
    return sum(figures["virtual_hits"] for figures in site.daemon.stats()["types"].values())


@pytest.mark.parametrize("disk", [{}, {"disk": "64M"}], ids=["memory", "disk"])
def test_ghosts_outlive_restarts_whatever_becomes_of_the_memory_and_the_types(site, daemon, disk):
    leave_ghosts(site, {"memory": "4M", **disk})
    site.start(cache={"memory": "1G", **disk}, type_first={"paths": "/x/*"}, type_capped=CAPPED)
    assert daemon.stats()["types"]["capped"]["ghosts"] == 28
    daemon.stop()
    site.start(cache={"memory": "16M", **disk}, type_renamed={"paths": "/o/*"})
    assert daemon.stats()["types"]["default"]["ghosts"] == 28
    assert ghosts_found(site) == 28


def test_without_their_secret_ghosts_are_lost_and_objects_are_not(site, daemon):
    def hide_secret(record, kind):
        if kind == SECRET:
            struct.pack_into("<H", record, 22, 999)

    leave_ghosts(site, {})
    site.rewrite_records(hide_secret)
    site.start(type_capped=CAPPED)
    capped = daemon.stats()["types"]["capped"]
    assert (capped["ghosts"], capped["objects"]) == (0, 2)
    assert "their secret is damaged or missing" in daemon.log()


def test_only_providers_that_have_learnt_are_saved_and_each_gets_its_own_back(site, daemon):
    sections = {f"origin_p{number}": {"url": site.origin.url, "hosts": f"p{number}.test"}
                for number in range(300)}
    sections["type_images"] = {"paths": "/o/*", "per_origin": True, "target_ohr": "90%"}
    site.start(**sections)
    site.hits([1, 2, 3] * 20 + list(range(50)), headers={"Host": "p7.test"})
    before = wait_until(lambda: steady_type(daemon, "images@p7"))["ttl_seconds"]
    for _ in range(2):
        daemon.stop()
        kinds = []
        site.rewrite_records(lambda record, kind: kinds.append(kind))
        assert kinds.count(BLOB) == 1
        site.start(**sections)
        types = daemon.stats()["types"]
        assert types["images@p7"]["ttl_seconds"] == pytest.approx(before, rel=0.01)
        assert types["images@p8"]["ttl_seconds"] != types["images@p7"]["ttl_seconds"]


def steady_type(daemon, name):
    before = daemon.stats()["types"][name]["ttl_seconds"]
    time.sleep(0.2)
    after = daemon.stats()["types"][name]
    return after["ttl_seconds"] == before and after


def test_objects_follow_changed_types(site, daemon):
    site.fill_and_stop(10, type_old={"paths": "/o/*"})
    site.start(type_new={"paths": "/o/1 /o/2"})
    types = daemon.stats()["types"]
    assert (types["new"]["objects"], types["default"]["objects"]) == (2, 8)
    assert site.hits(range(10)) == 10


@pytest.mark.parametrize("change", ["url", "host_header", "hosts", "query_drop", "query_sort",
                                    "ignore_cookies", "set_cookie"])
def test_objects_go_when_their_origin_or_key_rules_change(site, daemon, make_origin, change):
    second = Site(make_origin(), daemon).origin
    before = {"origin_kept": {"url": site.origin.url, "hosts": "kept.test"},
              "type_kept": {"hosts": "kept.test"}}
    site.start(**before)
    site.hits(range(5))
    site.hits(range(5), headers={"Host": "kept.test"})
    daemon.stop()
    site.start(**before, **{
        "url": {"origin": {"url": second.url}},
        "host_header": {"origin": {"host_header": "inner.test"}},
        "hosts": {"origin_new": {"url": second.url, "hosts": HOST}},
        "query_drop": {"type_default": {"query_drop": "utm_*"}},
        "query_sort": {"type_default": {"query_sort": True}},
        "ignore_cookies": {"type_default": {"ignore_cookies": "_ga"}},
        "set_cookie": {"type_default": {"set_cookie": "store"}},
    }[change])
    assert site.hits(range(5)) == 0
    assert site.hits(range(5), headers={"Host": "kept.test"}) == 5


def test_a_host_that_a_reload_gave_to_another_origin_is_not_saved(site, daemon, make_origin):
    site.start()
    site.hits(range(5))
    site.configure(origin_new={"url": Site(make_origin(), daemon).origin.url, "hosts": HOST})
    assert daemon.reload().status == 200
    daemon.restart()
    assert site.hits(range(5)) == 0


def test_time_spent_down_counts_against_validity(site, http1):
    site.fill_and_stop(2)
    site.pretend_saved(seconds_ago=400)
    site.start()
    response = http1.get("/o/1")
    assert response.is_hit and 400 <= int(response.headers["Age"]) < 500
    site.daemon.stop()
    site.pretend_saved(seconds_ago=201)
    site.start()
    assert http1.get("/o/1").cache_status["fwd"] == "stale"


@pytest.mark.parametrize("seconds, kept", [(100, 5), (301, 0)])
def test_time_spent_down_counts_against_residency(site, daemon, seconds, kept):
    fixed = {"policy": "fixed", "ttl": "300s"}
    site.fill_and_stop(5, type_default=fixed)
    site.pretend_saved(seconds_ago=seconds)
    site.start(type_default=fixed)
    assert daemon.stats()["types"]["default"]["objects"] == kept


def test_a_wall_clock_set_back_does_not_hide_the_time_spent_down(site, origin, daemon, http1):
    origin.serve("/brief", b"a", {"Cache-Control": "max-age=1"})
    site.start()
    http1.get("/brief")
    site.hits([1])
    daemon.stop()
    site.pretend_saved(seconds_ago=-3600)
    time.sleep(1)
    site.start()
    assert not http1.get("/brief").is_hit
    assert site.hits([1]) == 1


def test_objects_of_unknown_age_are_revalidated(site, origin, daemon, http1):
    origin.serve("/a", b"a", {**FRESH, "Cache-Control": "max-age=600, stale-while-revalidate=600"})
    site.start()
    http1.get("/a")
    daemon.stop()
    site.pretend_saved(seconds_ago=-3600, other_boot=True)
    site.start()
    origin.serve("/a", b"", FRESH, status=304)
    response = http1.get("/a")
    assert (response.body, response.cache_status["fwd-status"]) == (b"a", 304)
    assert http1.get("/a").is_hit
    assert "the clock has gone back" in daemon.log()


@pytest.mark.parametrize("end", [Daemon.stop, Daemon.kill])
@pytest.mark.parametrize("way", ["url", "tag", "soft", "unsafe method"])
def test_a_purged_object_never_comes_back(site, daemon, http1, way, end):
    site.fill_and_stop(3)
    site.start()
    assert not any(site.directory.iterdir())
    if way == "unsafe method":
        http1.post("/o/1")
    else:
        daemon.purge(**{"url": {"url": http1.url("/o/1")}, "tag": {"tag": "all"},
                        "soft": {"tag": "all", "soft": 1}}[way])
    end(daemon)
    site.start()
    assert site.hits([1]) == 0


def test_a_kill_while_saving_or_restoring_brings_back_nothing_purged(site, daemon, http1):
    site.fill_and_stop(200)
    for pause in 0, 0.002, 0.005, 0.01, 0.02, 0.04:
        site.start()
        assert site.hits([1]) == (pause == 0)
        site.hits(range(200))
        daemon.purge(url=http1.url("/o/1"))
        daemon.signal(signal.SIGTERM)
        saving, daemon.process = daemon.process, None
        time.sleep(pause)
        saving.kill()
        saving.wait()
        with subprocess.Popen([daemon.program, "-c", daemon.config_path]) as restoring:
            time.sleep(pause)
            restoring.kill()
    site.start()
    assert site.hits([1]) == 0


def test_damage_costs_only_the_damaged_objects(site, daemon):
    site.fill_and_stop(100)
    data = bytearray(site.segment().read_bytes())
    data[:64] = bytes(64)
    data[data.index(body_of("/10")) + 5] ^= 1
    data[data.index(body_of("/50")[-100:])] ^= 1
    data[data.index(b"/o/90") - 60] ^= 1
    site.segment().write_bytes(data)
    site.start()
    assert site.hits([10, 50, 90]) == 0
    assert site.hits(set(range(100)) - {10, 50, 90}) == 97
    assert "is damaged" in daemon.log() and "3 of the 100 objects" in daemon.log()


@pytest.mark.parametrize("part", [0, 0.6])
def test_a_truncated_file_gives_what_it_has(site, daemon, part):
    site.fill_and_stop(100)
    os.truncate(site.segment(), int(site.segment().stat().st_size * part))
    whole = site.whole_objects()
    site.start()
    # The one large object may have lost its later records.
    assert whole - 1 <= site.hits(range(100)) <= whole < 100 and (whole > 1) == (part > 0)
    assert "was cut short" in daemon.log()


def test_a_disk_that_fills_keeps_what_was_written(site, daemon):
    site.start()
    site.hits(range(100))
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))
    daemon.restart()
    assert f"cannot save all of the cache in {site.directory}: File too large" in daemon.log()
    assert 10 <= site.hits(range(100)) < 90


def test_a_future_version_is_named_and_discarded(site, daemon):
    site.fill_and_stop(5)
    site.rewrite_records(lambda record, kind: struct.pack_into("<H", record, 20, 999))
    site.start()
    assert site.hits(range(5)) == 0
    assert "format version 999" in daemon.log() and "damaged" not in daemon.log()
    assert not any(site.directory.iterdir())


def test_a_smaller_memory_keeps_what_is_in_demand(site, daemon):
    site.start()
    site.hits([*range(400), *list(range(100, 140)) * 4])
    daemon.stop()
    site.start(cache={"memory": "2M"})
    assert 1 << 20 < daemon.stats()["memory"]["used_bytes"] <= 2 << 20
    assert site.hits(range(100, 140)) == 40


@pytest.mark.parametrize("disk", [{}, {"disk": "64M"}], ids=["memory", "disk"])
def test_spare_objects_come_back_under_a_floor_but_not_under_a_target(site, daemon, disk):
    site.start(cache=disk, type_default={"min_ohr": "5%", "max_ttl": "1h"})
    site.hits([*range(40), *list(range(20)) * 30])
    daemon.stop()
    site.start(cache=disk, type_default={"min_ohr": "5%", "max_ttl": "1h"})
    assert site.hits(range(40)) == 40
    daemon.stop()
    site.start(cache=disk, type_default={"target_ohr": "5%", "max_ttl": "1h"})
    wait_until(lambda: daemon.stats()["types"]["default"]["objects"] < 20, "spare objects to go")


def test_a_missing_directory_is_made_and_all_is_private(site):
    site.fill_and_stop(1)
    assert stat.S_IMODE(site.directory.stat().st_mode) == 0o700
    assert stat.S_IMODE(site.segment().stat().st_mode) == 0o600


def test_other_files_are_left_alone(site):
    site.directory.mkdir()
    (site.directory / "segment-notes").write_text("mine")
    site.fill_and_stop(1)
    site.start()
    assert site.segment().read_text() == "mine"


def test_a_directory_removed_meanwhile_is_reported_at_the_stop(site, daemon):
    site.start()
    shutil.rmtree(site.directory)
    daemon.stop()
    assert f"cannot save all of the cache in {site.directory}: No such file" in daemon.log()


def test_a_file_in_place_of_the_directory_stops_the_start(site, daemon):
    site.directory.touch()
    site.configure()
    assert str(site.directory) in refusal(daemon)


def test_an_unwritable_directory_stops_the_start_and_loses_nothing(site, daemon):
    site.fill_and_stop(5)
    site.directory.chmod(0o500)
    unprivileged = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] * (os.geteuid() == 0)
    assert "cannot write to it: Permission denied" in refusal(daemon, *unprivileged)
    site.directory.chmod(0o700)
    site.start()
    assert site.hits(range(5)) == 5


def test_a_second_daemon_on_the_directory_is_refused(site, daemon, authority, tmp_path_factory):
    site.start()
    site.hits(range(5))
    second = Daemon(daemon.program, tmp_path_factory.mktemp("second"), site.origin.url, authority)
    second.configure(cache={"state_dir": site.directory})
    assert "another ttlproxy is using it" in refusal(second)
    second.finish()
    daemon.restart()
    assert site.hits(range(5)) == 5
