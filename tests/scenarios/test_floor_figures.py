"""What the daemon says about floors, reserved and spare memory, and offload."""
import random
import re
import subprocess

from harness import wait_until

FRESH = {"Cache-Control": "max-age=600"}


def sizes(figures):
    return figures["reserved_bytes"], figures["spare_bytes"], figures["size_bytes"]


def settled(daemon):
    daemon.wait_for_requests(0)
    return daemon.stats()


def test_bodies_are_reserved_or_spare(origin, daemon, http1):
    origin.serve("/*", b"x" * 1000, FRESH)
    daemon.start(type_images={"paths": "*.png", "min_ohr": "80%", "min_ttl": "1m",
                              "max_size": "1M"})
    for target in "/a.png", "/a.png", "/b", "/c":
        http1.get(target)
    stats = settled(daemon)
    images, default = stats["types"]["images"], stats["types"]["default"]
    assert [sizes(images), sizes(default), sizes(stats["total"])] == [
        (1000, 0, 1000), (0, 2000, 2000), (1000, 2000, 3000)]
    assert (images["floor"], images["max_size"]) == ({"ohr": 0.8, "bhr": None}, 1 << 20)
    assert images["target"]["ohr"] is images["memory_shortfall_bytes"] is None
    assert default["max_size"] is None
    assert daemon.metrics()['ttlproxy_floor_ohr{type="images"}'] == 0.8


def test_offload_counts_passes(origin, daemon, client):
    origin.serve("/a", b"x" * 1000, FRESH)
    origin.serve("/private", b"x" * 3000, {"Cache-Control": "no-store"})
    daemon.start()
    assert daemon.stats()["offload"] == {"requests": None, "bytes": None}
    for target in ["/a"] * 6 + ["/private"] * 2 + ["/a"] * 2:
        client.get(target)
    stats = settled(daemon)
    assert stats["offload"] == {"requests": 0.7, "bytes": 0.5}
    assert (stats["bytes_passed"], stats["bytes_fetched"]) == (6000, 7000)


def test_offload_counts_what_is_fetched_beyond_a_range(origin, daemon, http1):
    origin.serve("/a", b"x" * 1000, FRESH)
    daemon.start()
    for _ in range(4):
        assert http1.get("/a", {"Range": "bytes=0-499"}).status == 206
        wait_until(lambda: daemon.stats()["total"]["objects"])
    assert settled(daemon)["offload"] == {"requests": 0.75, "bytes": 0.5}


def test_a_background_fetch_is_no_offload(origin, daemon, http1):
    origin.serve("/a", b"x" * 1000, {"Cache-Control": "max-age=600, stale-while-revalidate=600"})
    daemon.start()
    http1.get("/a")
    daemon.purge(url=http1.url("/a"), soft=1)
    http1.get("/a")
    wait_until(lambda: daemon.stats()["bytes_fetched"] == 2000)
    stats = settled(daemon)
    assert (stats["total"]["ohr"], stats["offload"]) == (0.5, {"requests": 0, "bytes": 0})


def test_a_floor_that_does_not_fit_says_how_much_is_missing(origin, daemon, programs):
    origin.serve("/*", b"x" * 16384, FRESH)
    daemon.start(cache={"memory": "2M"}, type_default={"min_ohr": "80%"})
    draw = random.Random(1)
    with daemon.connect() as connection:
        for i in range(20_000):
            connection.get(f"/{draw.randrange(300)}")
            if i % 100 == 0 and daemon.stats()["types"]["default"]["limited_by"] == "memory":
                break
    stats = settled(daemon)
    default = stats["types"]["default"]
    assert (default["state"], default["limited_by"]) == ("below_target", "memory")
    assert stats["memory"]["total_shortfall_bytes"] == default["memory_shortfall_bytes"] > 0
    assert daemon.metrics()['ttlproxy_memory_shortfall_bytes{type="default"}'] > 0
    table = subprocess.check_output(
        [programs / "ttlproxyctl", "--admin", daemon.admin_address, "stats"], text=True)
    assert re.search(r"need about \S+ more memory", table)
    assert re.search(r"(?m)^default .* >=80\.0% .* below_target \(memory, \S+ short\)$", table)
