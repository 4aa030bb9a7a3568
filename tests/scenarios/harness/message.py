"""HTTP messages, whatever version carried them."""
import json
import random
from dataclasses import dataclass, field

HOST = "site.test"  # what clients ask for unless told otherwise


class ProtocolError(AssertionError):
    """The peer broke HTTP's syntax."""


class Truncated(Exception):
    """A message was cut off in a way that its reader can see; `received` is its body so far."""

    def __init__(self, why, received=b""):
        super().__init__(why)
        self.received = received


def pattern(size, seed=0):
    """Bytes in which any loss, repetition or shift shows."""
    return random.Random(seed).randbytes(size)


def to_bytes(text):
    return text.encode("latin-1") if isinstance(text, str) else bytes(text)


class Headers:
    """Field lines in order, from a dict or from pairs; a list stands for several lines, and None
    for none. Look-ups ignore case, and join several lines with commas."""

    def __init__(self, source=None):
        pairs = source.items() if isinstance(source, dict) else source or ()
        self.lines = [(name, str(one)) for name, value in pairs if value is not None
                      for one in (value if isinstance(value, list) else [value])]

    def all(self, name):
        return [value for key, value in self.lines if key.lower() == name.lower()]

    def get(self, name, default=None):
        return ", ".join(self.all(name)) if name in self else default

    def names(self):
        return [name.lower() for name, _ in self.lines]

    def setdefault(self, name, value):
        if name not in self:
            self.lines.append((name, str(value)))

    def __getitem__(self, name):
        if name not in self:
            raise KeyError(f"no {name} in {self}")
        return self.get(name)

    def __contains__(self, name):
        return bool(self.all(name))

    def __iter__(self):
        return iter(self.lines)

    def __repr__(self):
        return f"Headers({self.lines})"


@dataclass
class Response:
    status: int
    headers: Headers
    version: str
    reason: str = ""
    body: bytes = field(default=b"", repr=False)
    interim: list = field(default_factory=list)  # the 1xx responses before it

    @property
    def text(self):
        return self.body.decode()

    def json(self):
        return json.loads(self.body)

    @property
    def cache_status(self):
        """The parameters of the last cache in Cache-Status, as in {"hit": True, "ttl": 42}."""
        parameters = {}
        for parameter in self.headers["Cache-Status"].split(",")[-1].split(";")[1:]:
            name, equals, value = parameter.strip().partition("=")
            is_number = value.lstrip("-").isdigit()
            parameters[name] = int(value) if is_number else value.strip('"') if equals else True
        return parameters

    @property
    def is_hit(self):
        return "hit" in self.cache_status
