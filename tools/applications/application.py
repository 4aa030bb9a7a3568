"""What the checks need of an application."""
import abc
from pathlib import Path

from bench.servers import Failure

from .browser import Browser
from .servers import Proxy

USER, PASSWORD = "Marguerite", "not-a-secret-4711"
FIRST_WORDS = "Words of the first draft"


def require(condition: object, what: str, evidence: object) -> None:
    if not condition:
        raise Failure(f"{what}: {evidence}")


class Application(abc.ABC):
    root: Path       # for PHP to serve
    article: str
    lists: list[str]  # pages that show the article's words
    unvisited: str   # a page that only the check of users asks for
    user_mark: str   # on every page of a logged-in user, and on no other

    def __init__(self, directory: Path, proxy: Proxy) -> None:
        self.directory, self.proxy = directory, proxy

    @abc.abstractmethod
    def install(self, database: Path) -> None:
        """With USER as its administrator, and FIRST_WORDS in the article."""

    @abc.abstractmethod
    def log_in(self, browser: Browser) -> None:
        """As USER."""

    @abc.abstractmethod
    def edit(self, browser: Browser, words: str) -> None:
        """Replaces the article's words."""

    def run_jobs(self, browser: Browser) -> None:
        """Whatever the application leaves to a queue."""
