"""Debian's MediaWiki."""
import json
import os
import time
from pathlib import Path
from typing import Any

from .application import FIRST_WORDS, PASSWORD, USER, Application, require
from .browser import Browser
from .servers import PHP, run


class MediaWiki(Application):
    root = Path("/usr/share/mediawiki")
    article = "/index.php/Article"
    lists = ["/index.php/Digest"]
    unvisited = "/index.php/Main_Page"
    user_mark = f'"wgUserName":"{USER}"'

    def install(self, database: Path) -> None:
        settings = self.directory / "LocalSettings.php"
        os.environ["MW_CONFIG_FILE"] = str(settings)
        self._maintain("install", "--confpath", self.directory, "--dbname", "site", "--dbserver",
                       f"localhost:{database}", "--dbuser", "root", "--skins", "Vector", "--server",
                       f"http://{self.proxy.address}", "--scriptpath", "", "--pass", PASSWORD,
                       "Wiki", USER)
        settings.write_text(settings.read_text() + f"""
            $wgUseCdn = true;
            $wgCdnServers = [ '{self.proxy.address}' ];
            $wgArticlePath = '/index.php/$1';
            $wgCacheDirectory = $wgTmpDirectory = $wgUploadDirectory = '{self.directory}';
            $wgJobRunRate = 0;
            $wgPingback = $wgUseInstantCommons = $wgEnableEmail = false;
            """)
        pages = {"Article": FIRST_WORDS, "Digest": "{{:Article}}"}
        for title, text in pages.items():
            (self.directory / title).write_text(text)
        self._maintain("importTextFiles", *(self.directory / title for title in pages))
        self._maintain("runJobs")

    def _maintain(self, script: str, *arguments: object) -> None:
        run(*PHP, self.root / "maintenance" / f"{script}.php", *arguments)

    @staticmethod
    def _api(browser: Browser, **form: str) -> Any:
        return json.loads(browser.post("/api.php", format="json", **form).text)

    def _token(self, browser: Browser, kind: str) -> str:
        answer = self._api(browser, action="query", meta="tokens", type=kind)
        return str(answer["query"]["tokens"][f"{kind}token"])

    def log_in(self, browser: Browser) -> None:
        browser.get("/index.php?title=Special:UserLogin")
        page = browser.post("/index.php?title=Special:UserLogin", wpName=USER, wpPassword=PASSWORD,
                            wpLoginToken=self._token(browser, "login"), authAction="login")
        require(page.status == 302, "cannot log in", page)

    def edit(self, browser: Browser, words: str) -> None:
        time.sleep(1)  # MediaWiki's own caches tell old from new by whole seconds
        answer = self._api(browser, action="edit", title="Article", text=words,
                           token=self._token(browser, "csrf"))
        require(answer.get("edit", {}).get("result") == "Success", "cannot edit", answer)

    def run_jobs(self, browser: Browser) -> None:
        self._token(browser, "csrf")  # answered once the edit has queued its jobs
        self._maintain("runJobs")
