"""Certificates, versions, resumption and the end of a TLS connection."""
import shutil
import socket
import ssl
import subprocess

import pytest

from harness import HOST, TIMEOUT, Certificate, Connection, pattern
from harness.certificates import openssl

VERSIONS = [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3]


@pytest.fixture(autouse=True)
def with_tls(daemon):
    daemon.tls = True


def make_context(version=ssl.TLSVersion.TLSv1_3):
    """It accepts any certificate, and takes a close without close_notify for an error."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    context.maximum_version = version
    context.options &= ~ssl.OP_IGNORE_UNEXPECTED_EOF
    return context


def connect(daemon, name=HOST, context=None, session=None):
    sock = socket.create_connection(("127.0.0.1", daemon.tls_port), TIMEOUT)
    return Connection((context or make_context()).wrap_socket(
        sock, server_hostname=name, session=session, suppress_ragged_eofs=False))


def shows(connection, certificate):
    with connection:
        return connection.socket.getpeercert(True) == openssl(
            "x509", "-in", certificate.path, "-outform", "DER")


def self_signed(directory, key_type):
    made = Certificate(directory / "own.pem", directory / "own.key")
    openssl("req", "-x509", "-newkey", key_type, "-nodes", "-subj", f"/CN={HOST}",
            "-keyout", made.key, "-out", made.path)
    return made


def test_the_name_asked_for_chooses_the_certificate(daemon, authority):
    first, wild, exact = (authority.issue(*names) for names in [
        ["first.test"], ["*.shop.test"], ["other.test", "www.shop.test"]])
    daemon.start(tls_main=first.section, tls_wild=wild.section, tls_exact=exact.section)
    for name, certificate in {"img.shop.test": wild, "WWW.Shop.test": exact, "other.test": exact,
                              "shop.test": first, "a.b.shop.test": first, None: first}.items():
        assert shows(connect(daemon, name), certificate), name


@pytest.mark.parametrize("name", [HOST, None])
def test_rsa_and_ecdsa_serve_one_name(daemon, authority, tmp_path, name):
    ecdsa, rsa = authority.issue(HOST), self_signed(tmp_path, "rsa:2048")
    daemon.start(tls_main=rsa.section, tls_ecdsa=ecdsa.section)
    for ciphers, certificate in [("aRSA", rsa), ("aECDSA", ecdsa)]:
        context = make_context(ssl.TLSVersion.TLSv1_2)
        context.set_ciphers(ciphers)
        assert shows(connect(daemon, name, context), certificate)


def test_an_expired_certificate_is_logged_and_harms_no_other(daemon, authority):
    expired, renewed = authority.issue(HOST, "old.test", expired=True), authority.issue(HOST)
    daemon.start(tls_main=expired.section, tls_renewed=renewed.section)
    assert f"[tls main] {expired.path}: the certificate has expired" in daemon.log()
    assert daemon.connect(tls=True).get("/").status == 404
    assert shows(connect(daemon, "old.test"), expired)


def test_one_file_may_hold_the_key_and_the_chain(daemon, authority, tmp_path):
    issued, both = authority.issue(HOST), tmp_path / "both.pem"
    both.write_text("".join(p.read_text() for p in (issued.key, issued.path, authority.path)))
    daemon.start(tls_main={"certificate": both, "key": both})
    shown = openssl("s_client", "-showcerts", "-connect", daemon.tls_address, stdin=b"")
    assert shown.count(b"BEGIN CERTIFICATE") == 2


def test_unusable_files_are_refused_with_the_cause(daemon, authority, tmp_path):
    good, locked = authority.issue(HOST), tmp_path / "locked.key"
    openssl("pkey", "-in", good.key, "-aes128", "-passout", "pass:secret", "-out", locked)
    for section, cause in [
            ({"key": authority.issue("other.test").key}, "the key does not match the certificate"),
            ({"key": locked}, "without a passphrase"),
            ({"certificate": good.key}, "no certificate is in it"),
            (self_signed(tmp_path, "rsa:512").section, "key too small")]:
        daemon.configure(tls_main={**good.section, **section})
        result = daemon.check()
        assert result.returncode == 1 and "[tls main]" in result.stderr and cause in result.stderr


def test_a_reload_swaps_certificates_unless_one_is_missing(daemon, authority, tmp_path):
    old, new, path = authority.issue(HOST), authority.issue(HOST, "new.test"), tmp_path / "new.pem"
    open_before = daemon.start(tls_main=old.section).connect(tls=True)
    refused = daemon.reload(tls_main={"certificate": path, "key": new.key})
    assert refused.status == 400 and str(path) in refused.text
    assert shows(connect(daemon), old)
    shutil.copy(new.path, path)
    assert daemon.reload().status == 200
    assert shows(connect(daemon), new) and open_before.get("/").status == 404


@pytest.mark.parametrize("version", VERSIONS, ids=lambda version: version.name)
def test_a_session_is_resumed_on_any_worker_and_after_a_reload(daemon, version):
    daemon.start(server={"workers": 4})
    context, session = make_context(version), None
    for round_number in range(12):
        with connect(daemon, context=context, session=session) as connection:
            connection.get("/")
            assert connection.socket.session_reused == (round_number > 0)
            session = connection.socket.session
        if round_number % 4 == 0:
            assert daemon.reload().status == 200


@pytest.mark.parametrize("options", [["-tls1_1", "-cipher", "ALL:@SECLEVEL=0"],
                                     ["-tls1_2", "-cipher", "ECDHE-ECDSA-AES128-SHA"],
                                     ["-alpn", "imap"]], ids=["TLS 1.1", "CBC", "another protocol"])
def test_a_handshake_on_unacceptable_terms_gets_an_alert(daemon, options):
    daemon.start()
    result = subprocess.run(["openssl", "s_client", "-connect", daemon.tls_address, *options],
                            input=b"", capture_output=True, timeout=TIMEOUT, check=False)
    assert result.returncode == 1 and b"SSL alert number" in result.stderr


@pytest.mark.parametrize("offered, chosen", [(["http/1.1", "h2"], "h2"), ([], None),
                                             (["spdy/3", "http/1.1"], "http/1.1")])
def test_alpn_prefers_http2(daemon, offered, chosen):
    context = make_context()
    context.set_alpn_protocols(offered)
    with connect(daemon.start(), context=context) as connection:
        assert connection.socket.selected_alpn_protocol() == chosen


@pytest.mark.parametrize("version", VERSIONS, ids=lambda version: version.name)
def test_a_body_that_ends_with_the_connection_ends_in_close_notify(origin, daemon, version):
    origin.serve("/a", pattern(3_000_000), {"Cache-Control": "no-store"}, chunked=True)
    with connect(daemon.start(), context=make_context(version)) as connection:
        response = connection.request("GET", "/a", version="1.0")
    assert "Content-Length" not in response.headers and response.body == pattern(3_000_000)


def test_a_small_hit_is_one_record(origin, daemon):
    origin.serve("/a", pattern(1024), {"Cache-Control": "max-age=600"})
    connection = daemon.start().connect(tls=True)
    connection.get("/a")
    connection.send_request("GET", "/a")
    record = connection.socket.recv(65536)  # OpenSSL returns one record at a time
    assert record.startswith(b"HTTP/1.1 200") and record.endswith(pattern(1024))


def test_records_that_arrive_together_are_all_read(origin, daemon):
    origin.serve("/a", b"a", {"Cache-Control": "max-age=600"})
    connection = daemon.start().connect(tls=True)
    connection.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, 1)
    for _ in range(100):
        connection.send_request("GET", "/a")
    connection.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, 0)
    assert all(connection.read_response().body == b"a" for _ in range(100))


def test_plain_http_on_the_tls_port_is_closed(origin, daemon):
    with Connection(socket.create_connection(("127.0.0.1", daemon.start().tls_port))) as plain:
        plain.send_request("GET", "/")
        assert not plain.read_to_end().startswith(b"HTTP") and origin.count() == 0
