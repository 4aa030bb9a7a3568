"""Daemons as the nodes of a fleet."""
from .client import Client
from .waiting import wait_until


class Node:
    """A named daemon, which may be anybody's parent, with a client of its own."""

    def __init__(self, daemon, parents=(), redis=None, **sections):
        self.daemon, self.name = daemon, daemon.directory.name
        self.url = f"http://{daemon.address}"
        self.client = Client(daemon, "1.1")
        self.get, self.purge = self.client.get, daemon.purge
        defaults = {"server": {"name": self.name, "workers": 1},
                    "fleet": {"children": "127.0.0.1", "redis": redis and redis.address},
                    "origin": {"parent": [parent.url for parent in parents]}}
        for name, keys in defaults.items():
            sections[name] = {**keys, **sections.get(name, {})}
        daemon.start(**sections)
        if redis:
            self.catch_up()

    def figure(self, name):
        return self.daemon.stats()["fleet"][name]

    def catch_up(self):
        wait_until(lambda: self.figure("caught_up"), f"{self.name} to catch up")

    def await_purges(self, count):
        """Until it has applied that many from other nodes."""
        wait_until(lambda: self.figure("received_purges") >= count and not self.figure("backlog"),
                   f"{self.name} to apply {count} purges")
