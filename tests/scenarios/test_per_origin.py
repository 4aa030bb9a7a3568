"""per_origin: a controller, a floor and counters for each provider."""
import pytest

from harness import wait_until, wait_until_steady

FRESH = {"Cache-Control": "max-age=600"}
IMAGES = {"paths": "*.png", "per_origin": True, "min_ohr": "50%", "min_ttl": "1m"}


@pytest.fixture
def sections(origin):
    """sections(...) has two providers and IMAGES, unless told otherwise."""
    origin.serve("/*", b"x" * 1000, FRESH)
    return lambda **others: {
        "origin": None, "type_images": IMAGES,
        **{f"origin_{name}": {"url": origin.url, "hosts": name} for name in ("shop", "news")},
        **others}


def get(daemon, host, *targets):
    """Whether each was a hit. Each has its own connection, so that both workers get some."""
    def is_hit(target):
        with daemon.connect() as connection:
            return connection.get(target, {"Host": host}).is_hit

    return [is_hit(target) for target in targets]


def by_type(daemon, figure):
    return {name: each[figure] for name, each in daemon.stats()["types"].items() if each[figure]}


def fill(daemon):
    get(daemon, "shop", "/a.png", "/b.png", "/a.png", "/page")
    get(daemon, "news", "/a.png")
    wait_until(lambda: daemon.stats()["total"]["objects"] == 4)


def test_each_origin_has_its_own_counters_floor_curve_and_history(daemon, sections):
    daemon.start(**sections())
    fill(daemon)
    assert list(daemon.stats()["types"]) == ["images@shop", "images@news", "default"]
    assert by_type(daemon, "requests") == {"images@shop": 3, "images@news": 1, "default": 1}
    assert by_type(daemon, "reserved_bytes") == {"images@shop": 2000, "images@news": 1000}
    assert daemon.metrics()['ttlproxy_floor_ohr{type="images@news"}'] == 0.5
    assert daemon.admin("GET", "/curve?type=images@shop").json()["type"] == "images@shop"
    assert "TYPE@ORIGIN" in daemon.admin("GET", "/curve?type=images").json()["error"]
    assert daemon.admin("GET", "/history?type=images@none").status == 404

    def requests_in_history():
        history = daemon.admin("GET", "/history?type=images%40Shop").json()
        return {name: sum(row[history["columns"].index("requests")] for row in rows)
                for name, rows in history["types"].items()}

    wait_until(lambda: requests_in_history() == {"images@shop": 3})


def test_max_size_holds_for_each_origin(daemon, sections):
    daemon.start(**sections(type_images={**IMAGES, "max_size": 3500}))
    get(daemon, "news", "/a.png")
    get(daemon, "shop", *(f"/{i}.png" for i in range(10)))
    wait_until(lambda: by_type(daemon, "size_bytes") == {"images@shop": 3000, "images@news": 1000})


def test_a_purge_takes_one_provider_or_all(daemon, sections):
    daemon.start(**sections())
    fill(daemon)
    assert daemon.purge(type="images@shop") == {"purged": 2}
    assert get(daemon, "news", "/a.png") + get(daemon, "shop", "/a.png") == [True, False]
    wait_until(lambda: daemon.stats()["total"]["objects"] == 3)
    assert daemon.purge(type="images") == {"purged": 2}
    assert by_type(daemon, "objects") == {"default": 1}


def test_timers_counters_and_objects_follow_the_name(daemon, origin, sections, tmp_path):
    kept = {"cache": {"state_dir": tmp_path / "state"},
            "type_images": {"paths": "*.png", "per_origin": True, "min_ohr": "70%"}}
    (tmp_path / "state").mkdir()
    daemon.start(**sections(**kept))
    get(daemon, "shop", *(f"/{i % 40}.png" for i in range(80)))
    timers = wait_until_steady(lambda: by_type(daemon, "ttl_seconds"))
    assert timers["images@shop"] != timers.get("images@news")

    first = {"origin_blog": {"url": origin.url, "hosts": "blog"}}
    assert daemon.reload(**first, **sections(**kept)).status == 200
    assert by_type(daemon, "requests") == {"images@shop": 80}
    assert by_type(daemon, "ttl_seconds")["images@shop"] == timers["images@shop"]
    daemon.restart()
    assert by_type(daemon, "objects") == {"images@shop": 40}
    assert by_type(daemon, "ttl_seconds")["images@shop"] == pytest.approx(timers["images@shop"])


def test_turning_it_off_and_on_moves_the_objects(daemon, sections):
    daemon.start(**sections())
    fill(daemon)
    daemon.reload(**sections(type_images={**IMAGES, "per_origin": False}))
    wait_until(lambda: by_type(daemon, "objects") == {"images": 3, "default": 1})
    assert daemon.stats()["total"]["requests"] == 5
    daemon.reload(**sections())
    reserved = {"images@shop": 2000, "images@news": 1000}
    wait_until(lambda: by_type(daemon, "reserved_bytes") == reserved)
    assert get(daemon, "shop", "/a.png", "/b.png") == [True, True]


def test_a_provider_that_leaves_reserves_nothing(daemon, sections):
    daemon.start(**sections())
    fill(daemon)
    daemon.reload(**sections(origin_shop=None))
    wait_until(lambda: daemon.stats()["total"]["reserved_bytes"] == 1000)


def test_4000_controllers_start_serve_and_reload(daemon, origin):
    origin.serve("/*", b"x", FRESH)
    providers = "".join(f"[origin p{i}]\nhosts = p{i}\nurl = {origin.url}\n" for i in range(1000))
    daemon.start(providers, origin=None, type_default={"per_origin": True, "min_ohr": "50%"},
                 **{f"type_{name}": {"paths": f"/{name}", "inherit": "default"} for name in "abc"})
    get(daemon, "p999", "/c")
    assert daemon.reload().status == 200
    assert get(daemon, "p999", "/c") == [True]
    assert len(daemon.stats()["types"]) == 4000
    assert by_type(daemon, "requests") == {"c@p999": 2}
