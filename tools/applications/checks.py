"""What must hold of any application behind its recipe. They run in this order."""
import secrets
import time
from collections.abc import Callable

from .application import FIRST_WORDS, Application, require
from .browser import Browser
from .servers import ERROR_PAGE

FRESH_SECONDS, STALE_SECONDS = 4, 6


def visitor(site: Application) -> Browser:
    """With cookies that no other has, one of them under a name that no list could foresee."""
    cookies = {name: secrets.token_hex(8) for name in ("_ga", "_fbp", f"t{secrets.token_hex(4)}")}
    return Browser(site.proxy.port, **cookies)


def require_hits(site: Application, words: str) -> None:
    for target in site.article, *site.lists:
        for browser in visitor(site), visitor(site), Browser(site.proxy.port):
            page = browser.get(target)
            require(page.status == 200 and page.says("hit"), "a visitor missed", page)
            require(words in page.text, f"{words!r} is missing", page)
            require(site.user_mark not in page.text, "a visitor got a user's page", page)


def visitors_hit_whatever_their_cookies(site: Application) -> None:
    for target in site.article, *site.lists:
        visitor(site).get(target)
    require_hits(site, FIRST_WORDS)


def users_get_their_own_pages_and_none_is_stored(site: Application, user: Browser) -> None:
    objects = site.proxy.objects()
    for target in [site.article, site.lists[0], site.unvisited] * 2:
        page = user.get(target)
        require(not page.says("hit") and site.user_mark in page.text, "not the user's page", page)
    require(site.proxy.objects() == objects > 0, f"not {objects} objects", site.proxy.objects())
    page = visitor(site).get(site.unvisited)
    require(page.status == 200 and page.says("fwd=uri-miss") and site.user_mark not in page.text,
            "the user's visit left something", page)
    require_hits(site, FIRST_WORDS)


def an_edit_shows_at_once(site: Application, user: Browser) -> None:
    words = "Words of the second draft"
    site.edit(user, words)
    page = visitor(site).get(site.article)
    require(words in page.text, "the article is old", page)
    site.run_jobs(user)
    for target in site.article, *site.lists:
        page = visitor(site).get(target)
        require(words in page.text, "the page is old", page)
    require_hits(site, words)
    page = visitor(site).get(site.unvisited)
    require(page.says("hit"), "a page that the edit did not touch was purged", page)


def an_outage_shows_stale_pages_and_then_the_error_page(
        site: Application, user: Browser, stops: list[tuple[Callable[[], None], str]]) -> None:
    """Each of `stops` ends a part of the application, and gives Cache-Status its detail."""
    site.proxy.shorten(FRESH_SECONDS, STALE_SECONDS)
    stored = visitor(site).get(site.article)
    time.sleep(FRESH_SECONDS + 0.5)
    for stop, detail in stops:
        stop()
        page = visitor(site).get(site.article)
        require((page.status, page.text) == (200, stored.text) and page.says(f"detail={detail}"),
                "not the stale page", page)
    refused = [visitor(site).get(site.unvisited), user.get(site.article)]
    time.sleep(STALE_SECONDS)
    for page in *refused, visitor(site).get(site.article):
        require((page.status, page.text) == (502, ERROR_PAGE.read_text()), "no error page", page)
