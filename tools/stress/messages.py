"""The little HTTP that the clients and the origin here need."""
import re

_CONTENT_LENGTH = re.compile(rb"\ncontent-length: (\d+)", re.IGNORECASE)


def request(target: str, fields: str = "", method: str = "GET") -> bytes:
    return f"{method} {target} HTTP/1.1\r\nHost: stress.example\r\n{fields}\r\n".encode()


def content_length(head: bytes) -> int:
    found = _CONTENT_LENGTH.search(head)
    return int(found[1]) if found else 0
