"""Fixtures for every pytest suite."""
import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def programs() -> Path:
    """The directory that holds ttlproxy, ttlproxyctl and ttlproxy-sim: $TTLPROXY_BUILD."""
    default = Path(__file__).resolve().parent.parent / "build"
    directory = Path(os.environ.get("TTLPROXY_BUILD", default)).resolve()
    if not directory.is_dir():
        pytest.exit(f"{directory} does not exist; build there, or set TTLPROXY_BUILD", returncode=2)
    return directory
