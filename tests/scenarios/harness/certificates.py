"""A private certificate authority, made with the openssl command."""
import itertools
import ssl
import subprocess
from dataclasses import dataclass
from pathlib import Path

NEW_KEY = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"]


def openssl(*arguments, stdin=None):
    return subprocess.run(["openssl", *map(str, arguments)], input=stdin, capture_output=True,
                          check=True).stdout


@dataclass(frozen=True)
class Certificate:
    path: Path
    key: Path

    @property
    def section(self):
        """The keys of a [tls NAME] section."""
        return {"certificate": self.path, "key": self.key}


class Authority:
    def __init__(self, directory):
        self.path = directory / "authority.pem"
        self._key = directory / "authority.key"
        self._serials = itertools.count(1)
        self._issued = {}
        self._contexts = {}
        openssl("req", "-x509", *NEW_KEY, "-subj", f"/CN=Test authority {directory.name}",
                "-days", 30, "-keyout", self._key, "-out", self.path)

    def issue(self, *names, expired=False):
        """A certificate for host names and IPv4 addresses. The same names give the same files, so
        copy them before changing them."""
        if (names, expired) not in self._issued:
            self._issued[names, expired] = self._sign(names, days=-1 if expired else 30)
        return self._issued[names, expired]

    def _sign(self, names, days):
        serial = next(self._serials)
        made = Certificate(*(self.path.with_name(f"{serial}.{end}") for end in ("pem", "key")))
        alternatives = ",".join(("IP:" if n.replace(".", "").isdigit() else "DNS:") + n
                                for n in names)
        request = openssl("req", "-new", *NEW_KEY, "-subj", f"/CN={names[0]}", "-keyout", made.key,
                          "-addext", f"subjectAltName={alternatives}")
        openssl("x509", "-req", "-CA", self.path, "-CAkey", self._key, "-set_serial", serial,
                "-days", days, "-copy_extensions", "copy", "-out", made.path, stdin=request)
        return made

    def client_context(self, *protocols):
        """A shared context that trusts only this authority, and offers `protocols` by ALPN."""
        if protocols not in self._contexts:
            context = ssl.create_default_context(cafile=self.path)
            if protocols:
                context.set_alpn_protocols(protocols)
            self._contexts[protocols] = context
        return self._contexts[protocols]
