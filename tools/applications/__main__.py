"""Starts each application behind its recipe, and runs the checks."""
import argparse
import contextlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from bench.servers import Failure

from . import checks
from .application import Application
from .mediawiki import MediaWiki
from .servers import Proxy, mariadb, php
from .wordpress import PLUGIN, WordPress

NAMES = ["wordpress", "mediawiki"]


def check_site(name: str, site: Application) -> None:
    def check(function: Callable[..., None], *arguments: object) -> None:
        function(site, *arguments)
        print(f"{name}: {function.__name__.replace('_', ' ')}", flush=True)

    with contextlib.ExitStack() as database, contextlib.ExitStack() as server:
        site.install(database.enter_context(mariadb(site.directory)))
        server.enter_context(php(site.directory, site.proxy.origin_port, site.root))
        with site.proxy.running():
            check(checks.visitors_hit_whatever_their_cookies)
            user = checks.visitor(site)
            site.log_in(user)
            check(checks.users_get_their_own_pages_and_none_is_stored, user)
            check(checks.an_edit_shows_at_once, user)
            check(checks.an_outage_shows_stale_pages_and_then_the_error_page, user,
                  [(database.close, "origin-error"), (server.close, "origin-unreachable")])


def passes(name: str, plugin: Path | None) -> bool:
    with tempfile.TemporaryDirectory(prefix="ttlproxy-") as temporary:
        directory = Path(temporary)
        proxy = Proxy(directory, name)
        try:
            check_site(name, WordPress(directory, proxy, plugin) if name == "wordpress"
                       else MediaWiki(directory, proxy))
        except Failure as failure:
            for log in directory.glob("[pt]*.log"):
                print(f"{log.name}:\n{log.read_text()[-1500:]}", file=sys.stderr)
            print(f"{name}: FAILED: {failure}", file=sys.stderr)
            return False
    return True


def main() -> int:
    parser = argparse.ArgumentParser(prog="tools/verify/applications")
    parser.add_argument("--plugin", type=Path, metavar="DIRECTORY")
    parser.add_argument("names", nargs="*", metavar="APPLICATION")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"cannot check {unknown.pop()}; choose from {', '.join(NAMES)}")
    if arguments.plugin and not (arguments.plugin / f"{PLUGIN}.php").is_file():
        parser.error(f"there is no {PLUGIN}.php in {arguments.plugin}")
    for variable in [name for name in os.environ if name.lower().endswith("_proxy")]:
        del os.environ[variable]  # it would take the purges elsewhere
    return 0 if all([passes(name, arguments.plugin) for name in arguments.names or NAMES]) else 1


if __name__ == "__main__":
    sys.exit(main())
