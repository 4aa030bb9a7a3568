"""The fixtures that surround the daemon; harness/__init__.py shows how they are used."""
import contextlib
import resource

import pytest

from harness import Authority, Client, Daemon, Origin
from harness.bulk import BulkOrigin
from harness.fleet import Node
from harness.servers import Redis

VERSIONS = ["1.1", "2"]


@pytest.fixture(scope="session", autouse=True)
def many_descriptors():
    """A thousand clients need more than the usual soft limit."""
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))


@pytest.fixture(scope="session")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("authority"))


@pytest.fixture
def make_origin():
    """Makes further origins: make_origin(), or make_origin(certificate) for https."""
    with contextlib.ExitStack() as stack:
        def make(certificate=None):
            made = Origin(certificate)
            stack.callback(made.finish)
            return made

        yield make


@pytest.fixture
def origin(make_origin):
    return make_origin()


@pytest.fixture
def daemon(programs, tmp_path, origin, authority):
    """In front of `origin`, once the test calls start(). It must exit cleanly at the end."""
    made = Daemon(programs / "ttlproxy", tmp_path, origin.url, authority)
    yield made
    origin.stop()  # so that no fetch is left to wait for
    made.finish()


@pytest.fixture
def make_node(programs, tmp_path, origin, authority):
    """make_node(name, parents, redis, **sections) starts a node of a fleet before `origin`."""
    with contextlib.ExitStack() as stack:
        def make(name, *arguments, **sections):
            (tmp_path / name).mkdir()
            made = Daemon(programs / "ttlproxy", tmp_path / name, origin.url, authority)
            stack.callback(made.finish)
            return Node(made, *arguments, **sections)

        yield make
        origin.stop()


@pytest.fixture
def redis(tmp_path):
    """A real one, listening from the start."""
    with contextlib.closing(Redis(tmp_path)) as made:
        yield made


@pytest.fixture(params=VERSIONS, ids=lambda version: f"http{version}")
def client(daemon, request):
    """Runs the test over HTTP/1.1, and again over HTTP/2 with TLS."""
    if request.param == "2":
        daemon.tls = True
    return Client(daemon, request.param)


@pytest.fixture
def http1(daemon):
    """The same interface, for a test that need not run twice."""
    return Client(daemon, "1.1")


@pytest.fixture
def bulk_origin():
    with contextlib.closing(BulkOrigin()) as made:
        yield made
