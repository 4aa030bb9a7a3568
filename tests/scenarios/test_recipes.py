"""conf/recipes, against what each application sends. tools/verify/applications runs real ones."""
import pytest

from harness import HOST
from harness.servers import CONF

RECIPES = CONF / "recipes"
NAMES = sorted(path.stem for path in RECIPES.glob("*.conf"))
ERROR_PAGE = RECIPES / "unavailable.html"

HTML = {"Content-Type": "text/html; charset=UTF-8"}
PAGE_FIELDS = {
    "wordpress": HTML,
    "mediawiki": {**HTML, "Cache-Control": "s-maxage=18000, must-revalidate, max-age=0",
                  "Vary": "Accept-Encoding, Cookie"},
    "drupal": {**HTML, "Cache-Control": "max-age=3600, public", "Vary": "Cookie"},
    "magento": {**HTML, "Cache-Control": "max-age=86400, public, s-maxage=86400"},
}
SESSIONS = [
    ("wordpress", "wordpress_logged_in_5c01=ann"), ("wordpress", "wp-postpass_5c01=x"),
    ("wordpress", "comment_author_5c01=ann"), ("wordpress", "wp_woocommerce_session_5c01=7"),
    ("mediawiki", "wiki_session=1f"), ("mediawiki", "wikiToken=1f"),
    ("drupal", "SESS9a=1f"), ("drupal", "SSESS9a=1f")]


def start(daemon, *names, extra="", **sections):
    daemon.start(extra, server={"include": [RECIPES / f"{name}.conf" for name in names]},
                 origin={"purge_from": "127.0.0.1", "error_page": f"502 503 504 {ERROR_PAGE}"},
                 **sections)


def echo_cookies(origin, fields):
    """Never says private, so that only the recipe keeps a user's page out of the cache."""
    origin.route("/*", lambda call: call.respond(call.headers.get("Cookie", "nobody"), fields))


def hits(client, *targets):
    return [client.get(target).is_hit for target in targets]


def test_each_recipe_and_all_together_need_only_an_origin(daemon):
    assert len(NAMES) == 6
    for name in *NAMES, "*":
        daemon.configure(server={"include": RECIPES / f"{name}.conf"})
        checked = daemon.check()
        assert checked.returncode == 0 and "warning" not in checked.stderr, checked.stderr


def test_the_shipped_file_takes_every_recipe(daemon):
    shipped = (CONF / "ttlproxy.conf").read_text()
    daemon.config_path.write_text(f"{shipped}\n[server]\ninclude = {RECIPES}/*.conf\n")
    assert daemon.check().returncode == 0, daemon.check().stderr


@pytest.mark.parametrize("name", PAGE_FIELDS)
def test_visitors_hit_whatever_tracks_them(origin, daemon, http1, name):
    origin.serve("/page", b"page", PAGE_FIELDS[name])
    start(daemon, name)
    http1.get("/page", {"Cookie": "_ga=1; unheard_of=1"})
    assert http1.get("/page", {"Cookie": "_ga=2; _fbp=2"}).is_hit
    assert http1.get("/page" if name == "mediawiki" else "/page?utm_source=a&gclid=b").is_hit


@pytest.mark.parametrize("name", ["wordpress", "mediawiki", "drupal"])
def test_users_get_no_cached_page_and_leave_none(origin, daemon, http1, name):
    echo_cookies(origin, {**HTML, "Cache-Control": "max-age=60"})
    start(daemon, name)
    assert hits(http1, "/seen", "/seen") == [False, True]
    for cookies in (f"_ga=1; {cookie}" for owner, cookie in SESSIONS if owner == name):
        for target in "/seen", "/unseen":
            response = http1.get(target, {"Cookie": cookies})
            assert (response.text, response.is_hit) == (cookies, False)
    assert daemon.stats()["total"]["objects"] == 1
    assert [http1.get(target).text for target in ("/seen", "/unseen")] == ["nobody"] * 2


def test_all_recipes_together_show_nobody_the_page_of_another(origin, daemon, http1):
    echo_cookies(origin, {**HTML, "Cache-Control": "max-age=60"})
    start(daemon, "*")
    for number, (_, cookie) in enumerate([*SESSIONS, ("magento", "X-Magento-Vary=wholesale")]):
        http1.get(f"/{number}", {"Cookie": cookie})
        assert http1.get(f"/{number}").text == "nobody"


def test_recipes_that_are_given_hosts_leave_each_others_cookies(origin, daemon, http1):
    echo_cookies(origin, {**HTML, "Cache-Control": "max-age=60"})
    start(daemon, "*", extra="".join(f"[rule +{name}-visitors]\nhosts = {name}.test\n"
                                     for name in ("wordpress", "mediawiki", "drupal")))
    for name, cookie in *SESSIONS, ("magento", "X-Magento-Vary=wholesale"):
        assert http1.get("/", {"Host": f"{name}.test", "Cookie": cookie}).text == cookie
    assert http1.get("/", {"Host": "wordpress.test", "Cookie": "_ga=1"}).text == "nobody"


@pytest.mark.parametrize("name, targets", [
    ("wordpress", ["/wp-login.php", "/wp-admin/", "/blog/wp-admin/", "//wp-%61dmin/"]),
    ("drupal", ["/admin", "/admin/people", "/update.php/selection", "/system/files/a.pdf"]),
    ("magento", ["/customer/section/load/", "/de/checkout/cart/", "/checkout"])])
def test_private_paths_are_never_stored(origin, daemon, http1, name, targets):
    echo_cookies(origin, {**HTML, "Cache-Control": "max-age=60"})
    start(daemon, name)
    assert not any(hits(http1, *targets, *targets))


@pytest.mark.parametrize("name", PAGE_FIELDS)
def test_an_outage_shows_stale_pages_or_the_error_page(origin, daemon, http1, name):
    origin.serve("/page", b"page", PAGE_FIELDS[name])
    start(daemon, name)
    http1.get("/page")
    assert daemon.purge(url=http1.url("/page"), soft=1) == {"purged": 1}
    origin.stop()
    response = http1.get("/page")
    assert (response.status, response.body) == (200, b"page")
    response = http1.get("/other")
    assert (response.status, response.body) == (502, ERROR_PAGE.read_bytes())


def test_wordpress_reads_its_test_cookie_at_login(origin, daemon, http1):
    echo_cookies(origin, HTML)
    start(daemon, "wordpress")
    cookie = "wordpress_test_cookie=WP%20Cookie%20check"
    assert http1.post("/wp-login.php", b"log=ann", {"Cookie": cookie}).text == cookie


@pytest.mark.parametrize("method, target, fields, left", [
    ("PURGE", "/news/", {"X-Purge-Method": "default"}, [True, False, True]),
    ("PURGE", "/news/.*", {"X-Purge-Method": "regex"}, [True, False, False]),
    ("PURGE", "/.*", {}, [False, False, False]),
    ("GET", "/purge/news/", {}, [True, False, True])])
def test_wordpress_plugins_purge(origin, daemon, http1, method, target, fields, left):
    pages = "/", "/news/", "/news/page/2/"
    origin.serve("/*", b"page", HTML)
    start(daemon, "wordpress")
    hits(http1, *pages)
    assert http1.request(method, target, fields).status == 200
    assert origin.count() == len(pages)
    assert hits(http1, *pages) == left


def test_mediawiki_purges_absolute_urls_on_one_connection(origin, daemon, http1):
    pages = "/wiki/A", "/w/index.php?title=A&action=history", "/wiki/B"
    origin.serve("/*", b"page", PAGE_FIELDS["mediawiki"])
    start(daemon, "mediawiki")
    hits(http1, *pages)
    with daemon.connect() as connection:
        for target in "/wiki/Never_seen", *pages[:2]:
            assert connection.request("PURGE", f"http://{HOST}{target}").status == 200
    assert hits(http1, *pages) == [False, False, True]


def test_mediawiki_users_share_styles_and_scripts(origin, daemon, http1):
    echo_cookies(origin, {"Cache-Control": "public, max-age=300, s-maxage=300"})
    start(daemon, "mediawiki")
    responses = [http1.get("/w/load.php?modules=startup", {"Cookie": f"wiki_session={user}"})
                 for user in "ab"]
    assert [(one.text, one.is_hit) for one in responses] == [("nobody", False), ("nobody", True)]


@pytest.mark.parametrize("name, field, parted_by, method, order", [
    ("drupal", "Purge-Cache-Tags", " ", "BAN", {"Purge-Cache-Tags": "node:1|node:3"}),
    ("drupal", "Cache-Tags", " ", "BAN", {"Cache-Tags": "node:1 node:3"}),
    ("magento", "X-Magento-Tags", ",", "PURGE",
     {"X-Magento-Tags-Pattern": "((^|,)node:1(,|$))|((^|,)node:3(,|$))"})])
def test_tags_purge_their_pages_and_stay_from_clients(origin, daemon, http1, name, field, parted_by,
                                                      method, order):
    pages = "/1", "/12", "/3"
    for page in pages:
        origin.serve(page, b"page", {**PAGE_FIELDS[name], field: f"all{parted_by}node:{page[1:]}"})
    start(daemon, name)
    assert not any(field in http1.get(page).headers for page in pages)
    assert http1.request(method, "/", order).status == 200
    assert hits(http1, *pages) == [False, True, False]


def test_magento_keeps_a_page_for_each_customer_group(origin, daemon, http1):
    echo_cookies(origin, PAGE_FIELDS["magento"])
    start(daemon, "magento")
    assert "wholesale" in http1.get("/bags", {"Cookie": "X-Magento-Vary=wholesale"}).text
    assert http1.get("/bags").text == "nobody"
    response = http1.get("/bags", {"Cookie": "PHPSESSID=7; X-Magento-Vary=wholesale"})
    assert response.is_hit and "wholesale" in response.text


def test_magento_pages_are_not_kept_by_browsers(origin, daemon, http1):
    origin.serve("/bags", b"page", PAGE_FIELDS["magento"])
    start(daemon, "magento")
    assert [http1.get("/bags").headers["Cache-Control"] for _ in range(2)] == ["no-store"] * 2


def test_magento_shares_graphql_only_within_a_store_and_among_guests(origin, daemon, http1):
    origin.serve("/graphql", b"{}", {"Cache-Control": "max-age=60, public, s-maxage=60"})
    start(daemon, "magento")
    requests = [{"Store": "de"}, {"Store": "de"}, {"Store": "fr"},
                {"Store": "de", "Authorization": "Bearer 1f"},
                {"Store": "de", "X-Magento-Cache-Id": "1f"}]
    assert [http1.get("/graphql?query=q", fields).is_hit for fields in requests] == [
        False, True, False, False, False]


def test_an_object_store_shows_only_the_objects_under_its_prefix(origin, make_origin, daemon,
                                                                 http1):
    bucket = make_origin()
    bucket.serve("/site/public/a.png", b"png", {"x-amz-request-id": "1", "Set-Cookie": "a=1"})
    start(daemon, "object-store", origin_bucket={"url": bucket.url, "hosts": "off"},
          extra="[rule +object-store]\norigin = bucket\nrewrite_prefix = /assets/ /site/public/\n")
    response = http1.get("/assets/a.png?acl", {"Cookie": "s=1", "Authorization": "Basic YTpi"})
    assert response.body == http1.get("//%61ssets/a.png?acl").body == b"png"
    assert not {"x-amz-request-id", "set-cookie"} & set(response.headers.names())
    statuses = [http1.request("PUT", "/assets/a.png", body=b"x").status,
                http1.get("/assets/?list-type=2").status, http1.get("/assets/%2e%2e/secret").status]
    assert statuses == [405, 404, 404]
    assert [call.target for call in bucket.requests] == ["/site/public/a.png"] * 2
    assert not {"cookie", "authorization"} & set(bucket.requests[0].headers.names())


def test_an_object_store_is_cached_by_version(origin, daemon, http1):
    origin.serve("/assets/a.png", b"png")
    start(daemon, "object-store")
    responses = [http1.get(f"/assets/a.png?{query}", {"Cookie": f"_ga={number}"})
                 for number, query in enumerate(["v=1", "v=1&utm_source=a", "v=2"])]
    assert [response.is_hit for response in responses] == [False, True, False]


def test_video_keeps_segments_long_and_playlists_and_absences_briefly(origin, daemon, http1):
    origin.serve("/live/index.m3u8", b"#EXTM3U", {"Cache-Control": "max-age=3600"})
    origin.serve("/live/1.ts", b"0123456789")
    start(daemon, "video")
    http1.get("/live/1.ts", {"Cookie": "_ga=1"})
    response = http1.get("/live/1.ts", {"Cookie": "_ga=2", "Range": "bytes=2-4"})
    assert (response.body, response.is_hit) == (b"234", True)
    assert response.cache_status["ttl"] > 3600
    for target in "/live/index.m3u8", "/live/2.ts":
        assert "stored" in http1.get(target).cache_status
        assert http1.get(target).cache_status.get("ttl", 0) <= 1
