"""The dashboard, in Chromium."""
import pytest

from harness import wait_until
from harness.browser import open_browser

FRESH = {"Cache-Control": "max-age=600"}

pytestmark = pytest.mark.xdist_group("browser")


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with open_browser(tmp_path_factory.mktemp("chromium")) as driver:
        yield driver


@pytest.fixture
def page(browser, daemon):
    """page(selector) is the text of each element that shows; page.open() loads the dashboard."""
    def texts(selector):
        return browser.execute_script(
            "return [...document.querySelectorAll(arguments[0])]"
            ".filter((node) => node.checkVisibility()).map((node) => node.textContent)", selector)

    texts.open = lambda: browser.get(f"http://{daemon.admin_address}/")
    yield texts
    browser.get("about:blank")
    browser.get_log("browser")


def test_it_opens_with_each_types_history_and_asks_no_other_host(origin, daemon, http1, browser,
                                                                 page):
    origin.serve("/a", b"a", FRESH)
    daemon.start(type_images={"paths": "*.png", "target_ohr": "80%"})
    for _ in range(4):
        http1.get("/a")
    wait_until(lambda: daemon.admin("GET", "/history").json()["types"]["default"])
    page.open()
    wait_until(lambda: page("section .name") == ["images", "default"])
    assert page("section .badge") == ["learning", "no target"]
    assert "target of 80%" in page(".explanation")[0]
    assert "75%" in page("section:last-child dd")
    assert "━ objects 75%" in page("section:last-child [data-plot=ratio] .legend span")
    assert len(page("section:last-child svg")) >= 3
    fetched = browser.execute_script("return performance.getEntriesByType('resource')"
                                     ".map((entry) => new URL(entry.name).host)")
    assert set(fetched) == {daemon.admin_address}
    assert browser.get_log("browser") == []


def test_it_shows_a_floor_what_is_reserved_and_the_offload(origin, daemon, http1, page):
    origin.serve("/*", b"x" * 1024, FRESH)
    daemon.start(type_images={"paths": "*.png", "min_bhr": "80%", "min_ttl": "1m"})
    for target in "/a.png", "/a.png", "/b", "/c":
        http1.get(target)
    page.open()
    assert "byte hit ratio floor of 80%" in wait_until(lambda: page(".explanation"))[0]
    assert {"Reserved1 KiB", "Spare2 KiB", "Offload, bytes25%"} <= set(page("#totals div"))


def test_of_many_providers_it_shows_the_busiest(origin, daemon, http1, page):
    origin.serve("/a", b"a", FRESH)
    daemon.start("".join(f"[origin p{i}]\nhosts = p{i}\nurl = {origin.url}\n" for i in range(199)),
                 type_default={"per_origin": True})
    http1.get("/a", {"Host": "p198"})
    page.open()
    assert wait_until(lambda: page("section .name"))[-1] == "default@p198"
    assert "24 of 200 types" in page("#omitted")[0] and not page("#trouble")


def test_it_says_why_a_target_is_missed(origin, daemon, page):
    origin.serve("/a", b"a", FRESH)
    daemon.start(type_default={"target_ohr": "80%"})
    with daemon.connect() as connection:
        for i in range(20_000):
            connection.get(f"/a?{i}")
            if i % 100 == 0 and daemon.stats()["types"]["default"]["limited_by"]:
                break
    page.open()
    (explanation,) = wait_until(lambda: page(".explanation"))
    assert explanation.startswith("Below") and "first for their object" in explanation


def test_it_fits_a_phone_and_follows_the_colour_scheme(daemon, browser, page):
    daemon.start(type_a_rather_long_name_for_a_content_type={"paths": "*.png"})
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride",
                            {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": True})
    page.open()
    wait_until(lambda: page("svg"))
    assert browser.execute_script("return document.documentElement.scrollWidth") == 360
    brightness = {}
    for scheme in "light", "dark":
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia",
                                {"features": [{"name": "prefers-color-scheme", "value": scheme}]})
        brightness[scheme] = browser.execute_script(
            r"return +getComputedStyle(document.body).backgroundColor.match(/\d+/)[0]")
    assert brightness["dark"] < 50 and brightness["light"] > 200


def test_it_asks_for_the_token_and_shows_nothing_without(daemon, browser, page, tmp_path):
    (tmp_path / "token").write_text("s3cret")
    daemon.start(admin={"token_file": tmp_path / "token"})
    page.open()
    wait_until(lambda: page("#sign-in"))
    field = browser.find_element("name", "token")
    field.send_keys("wrong\n")
    wait_until(lambda: page("#trouble") == ["That token was refused."])
    assert not page("section")
    field.clear()
    field.send_keys("s3cret\n")
    wait_until(lambda: page("section .name") == ["default"] and not page("#sign-in"))


def test_it_says_when_the_daemon_has_gone(daemon, page):
    daemon.start()
    page.open()
    wait_until(lambda: page("section"))
    daemon.stop()
    assert "not current" in wait_until(lambda: page("#trouble"))[0]
