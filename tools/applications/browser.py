"""A client that keeps its cookies."""
import contextlib
import http.client
import urllib.parse
from dataclasses import dataclass


@dataclass
class Page:
    target: str
    status: int
    cache_status: str
    text: str

    def says(self, parameter: str) -> bool:
        """Whether Cache-Status has it, as in says("hit")."""
        return parameter in self.cache_status.split("; ")

    def __str__(self) -> str:
        return f"{self.target} got {self.status} ({self.cache_status}): {self.text[:300]!r}"


class Browser:
    def __init__(self, port: int, **cookies: str) -> None:
        self._port, self._cookies = port, cookies

    def get(self, target: str) -> Page:
        return self._request("GET", target, None, {})

    def post(self, target: str, **form: str) -> Page:
        return self._request("POST", target, urllib.parse.urlencode(form),
                             {"Content-Type": "application/x-www-form-urlencoded"})

    def _request(self, method: str, target: str, body: str | None, fields: dict[str, str]) -> Page:
        if self._cookies:
            fields["Cookie"] = "; ".join(map("=".join, self._cookies.items()))
        connection = http.client.HTTPConnection("127.0.0.1", self._port, timeout=90)
        with contextlib.closing(connection):
            connection.request(method, target, body, fields)
            response = connection.getresponse()
            text = response.read().decode()
        for line in response.headers.get_all("Set-Cookie", []):
            name, _, value = line.partition(";")[0].partition("=")
            self._cookies[name] = value
            if "max-age=0" in line.lower():
                del self._cookies[name]
        return Page(target, response.status, response.headers.get("Cache-Status", ""), text)
