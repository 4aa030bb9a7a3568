"""Debian's WordPress."""
import shutil
from pathlib import Path

from .application import FIRST_WORDS, PASSWORD, USER, Application, require
from .browser import Browser
from .servers import PHP, Proxy, run

PLUGIN = "varnish-http-purge"


class WordPress(Application):
    article = "/hello-world/"
    lists = ["/", "/category/uncategorized/", "/feed/"]
    unvisited = "/sample-page/"
    user_mark = 'id="wpadminbar"'

    def __init__(self, directory: Path, proxy: Proxy, plugin: Path | None) -> None:
        super().__init__(directory, proxy)
        self.root, self._plugin = directory / "wordpress", plugin

    def install(self, database: Path) -> None:
        run("cp", "--recursive", "--dereference", "/usr/share/wordpress", self.root)
        self._configure(database)
        self._php(f"""define('WP_INSTALLING', true);
            require '{self.root}/wp-load.php';
            require ABSPATH . 'wp-admin/includes/upgrade.php';
            wp_install('Blog', '{USER}', 'nobody@example.invalid', false, '', '{PASSWORD}');
            update_option('permalink_structure', '/%postname%/');
            switch_theme('twentytwentyone');""")
        self._php(f"""require '{self.root}/wp-load.php';
            flush_rewrite_rules(false);
            wp_update_post(['ID' => 1, 'post_content' => '{FIRST_WORDS}']);""")
        self._add_plugin()

    def _configure(self, database: Path) -> None:
        (self.root / "wp-config.php").write_text(f"""<?php
            define('DB_NAME', 'site');
            define('DB_USER', 'root');
            define('DB_PASSWORD', '');
            define('DB_HOST', 'localhost:{database}');
            define('WP_HOME', 'http://{self.proxy.address}');
            define('WP_SITEURL', WP_HOME);
            define('WP_HTTP_BLOCK_EXTERNAL', true);
            define('DISABLE_WP_CRON', true);
            define('VHP_VARNISH_IP', '{self.proxy.address}');
            $table_prefix = 'wp_';
            require_once ABSPATH . 'wp-settings.php';
            """)

    def _php(self, code: str) -> None:
        run(*PHP, "-r", f"$_SERVER['HTTP_HOST'] = '{self.proxy.address}'; {code}")

    def _add_plugin(self) -> None:
        content = self.root / "wp-content"
        if self._plugin:
            shutil.copytree(self._plugin, content / "plugins" / PLUGIN)
            self._php(f"""require '{self.root}/wp-load.php';
                update_option('active_plugins', ['{PLUGIN}/{PLUGIN}.php']);""")
        else:
            (content / "mu-plugins").mkdir()
            shutil.copy(Path(__file__).with_name("purge.php"), content / "mu-plugins")

    def log_in(self, browser: Browser) -> None:
        browser.get("/wp-login.php")
        page = browser.post("/wp-login.php", log=USER, pwd=PASSWORD, testcookie="1")
        require(page.status == 302, "cannot log in", page)

    def edit(self, browser: Browser, words: str) -> None:
        """As the block editor does."""
        nonce = browser.get("/wp-admin/admin-ajax.php?action=rest-nonce").text
        page = browser.post("/wp-json/wp/v2/posts/1", content=words, _wpnonce=nonce)
        require(page.status == 200, "cannot edit", page)
