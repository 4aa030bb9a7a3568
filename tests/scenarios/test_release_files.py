"""What earlier releases stored opens whole. write_release_files.py made each archive."""
import hashlib
import json
import tarfile
import time
from pathlib import Path

import pytest

from harness.faults import Faults

RELEASES = Path(__file__).parent / "releases"
DAY = 86400


def unpack(archive_path, way, directory):
    """The files must be this user's, whoever packed them."""
    directory.mkdir()
    with tarfile.open(archive_path) as archive:
        for member in archive:
            if member.name.startswith(f"{way}/state/"):
                (directory / Path(member.name).name).write_bytes(archive.extractfile(member).read())
        return json.load(archive.extractfile(f"{way}/expected.json"))


@pytest.mark.parametrize("way", ["saved-state", "disk-stopped", "disk-killed"])
@pytest.mark.parametrize("release", ["f2cfddd"])
def test_what_a_release_stored_opens_whole(origin, daemon, http1, release, way):
    state = daemon.directory / "state"
    expected = unpack(RELEASES / f"{release}.tar.xz", way, state)
    # After a reboot, the time spent down is known only if it is longer than the machine's uptime.
    down = time.clock_gettime(time.CLOCK_BOOTTIME) + DAY
    faults = Faults.attach(daemon)
    faults.wall_offset = round(expected["written"] + down - time.time())
    config = expected["config"]
    config["cache"]["state_dir"] = state
    # The origin's URL must stay as it was, but its port is not ours now: a parent takes the misses.
    config["origin"]["parent"] = origin.url
    origin.serve("/*", b"fetched")
    daemon.start(**config)

    stats = daemon.stats()
    assert stats["types"]["default"]["objects"] == expected["objects"]
    assert stats["disk"]["objects"] == expected["disk_objects"]
    for name, timers in expected["timers"].items():
        assert {key: stats["types"][name][key] for key in timers} == pytest.approx(timers)

    for hit in expected["hits"]:
        response = http1.get(hit["target"], hit["headers"])
        assert (response.status, response.is_hit) == (hit["status"], True), hit["target"]
        assert hashlib.sha256(response.body).hexdigest() == hit["sha256"], hit["target"]
        assert {name: response.headers.get(name) for name in hit["fields"]} == hit["fields"]
        assert int(response.headers["Age"]) == pytest.approx(down, abs=300)
    assert origin.count() == 0
    for target in expected["purged"]:
        assert http1.get(target).body == b"fetched", target
    for tag, count in expected["tagged"].items():
        assert daemon.purge(tag=tag) == {"purged": count}
    assert daemon.stats()["disk"]["errors"] == 0 and "warning" not in daemon.log()
