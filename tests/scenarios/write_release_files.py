#!/usr/bin/python3
"""Usage: tests/scenarios/write_release_files.py TTLPROXY tests/scenarios/releases/NAME.tar.xz

Has a release of ttlproxy fill a state_dir in each of three ways, for test_release_files.py. The
archive has a folder for each, with the files and an expected.json that says what they hold."""
import hashlib
import json
import random
import re
import shutil
import sys
import tarfile
import tempfile
import time
from pathlib import Path

from pytest import approx

from harness import HOST, Client, Daemon, Origin, wait_until

# The machine that opens the files may have been up for years, and that counts as time spent down.
LIFETIME = 50 * 365 * 86400
SLICE = 64 << 10
LEARNERS = ("f-ttl", "priced")
FIELDS = ("ETag", "Content-Type", "Vary")

KEPT = [("/plain", {}), ("/plain?query=1", {}), ("/empty", {}), ("/missing", {}), ("/long", {}),
        ("/varied", {"X-Colour": "red"}), ("/varied", {"X-Colour": "blue"}), ("/sliced", {})]
SIZES = {"/empty": 0, "/long": 300_000, "/sliced": 6 * SLICE + 123}  # /long takes two records
TAGS = {"/plain": "text", "/varied": "text colours", "/purged-by-tag": "withdrawn"}
PURGES = {"/purged": {"url": f"http://{HOST}/purged"}, "/purged-by-tag": {"tag": "withdrawn"},
          "/stale": {"url": f"http://{HOST}/stale", "soft": 1}}


def answer(call):
    """The bodies compress well, and no two kilobytes of them are alike."""
    size, colour = SIZES.get(call.path, 2000), call.headers.get("X-Colour")
    body = b"".join(f"{call.target} {colour} {at}".encode().ljust(1000)
                    for at in range(0, size, 1000))[:size]
    fields = {"Cache-Control": f"max-age={LIFETIME}", "ETag": f'"{call.target}-{colour}"',
              "Content-Type": "text/plain", "Accept-Ranges": "bytes",
              "Surrogate-Key": TAGS.get(call.path), "Vary": colour and "X-Colour"}
    if asked := re.fullmatch(r"bytes=(\d+)-(\d+)", call.headers.get("Range", "")):
        first, last = int(asked[1]), min(int(asked[2]), size - 1)
        fields["Content-Range"] = f"bytes {first}-{last}/{size}"
        call.respond(body[first:last + 1], fields, 206)
    else:
        call.respond(body, fields, 404 if call.path == "/missing" else 200)


def timers(daemon):
    types = daemon.stats()["types"]
    return {name: {key: types[name][key] for key in ("ttl_seconds", "shallow_ttl_seconds")}
            for name in LEARNERS}


def teach(daemon):
    """Leaves the timers where a start without the files would not have them."""
    untaught, draw = timers(daemon), random.Random(1)
    with daemon.connect() as connection:
        for _ in range(10_000):
            for name in LEARNERS:
                connection.request("GET", f"/{name}/{int(2000 ** draw.random())}")
    for name in LEARNERS:
        daemon.purge(type=name)
    taught = timers(daemon)
    assert all(taught[name] != untaught[name] for name in LEARNERS), taught


def store(client, target, headers, times):
    for _ in range(times):
        response = client.get(target, headers)
    return {"target": target, "headers": headers, "status": response.status,
            "fields": {name: response.headers.get(name) for name in FIELDS},
            "sha256": hashlib.sha256(response.body).hexdigest()}


def journal(folder):
    return b"".join(path.read_bytes() for path in folder.glob("state/index-*"))


def write(program, folder, disk, end):
    origin = Origin()
    origin.route("/*", answer)
    origin.serve("/f-ttl/*", b"x" * 100, {"Cache-Control": "max-age=600"})
    origin.serve("/priced/*", b"x" * 100, {"Cache-Control": "max-age=600"})
    config = {
        "origin": {"url": origin.url},
        "cache": {"disk": disk, "slice_size": SLICE, "slice_above": 5 * SLICE},
        "type_default": {"policy": "fixed", "ttl": f"{LIFETIME}s", "max_ttl": f"{LIFETIME}s"},
        **{f"type_{name}": {"paths": f"/{name}/*", "policy": name, "target_ohr": "40%"}
           for name in LEARNERS}}
    daemon = Daemon(program, folder, origin.url, None)
    client = Client(daemon, "1.1")
    try:
        # The timers are learnt with no disk, which their traffic would fill, and carried over.
        cache = {**config["cache"], "state_dir": folder / "state"}
        teach(daemon.start(**{**config, "cache": {**cache, "disk": None}}))
        daemon.stop()
        daemon.start(**{**config, "cache": cache})
        written = time.time()
        # A second request sends an object to the disk.
        hits = [store(client, target, headers, 2) for target, headers in KEPT]
        for target in PURGES:
            store(client, target, {}, 2)
        objects = daemon.stats()["types"]["default"]["objects"]
        wait_until(lambda: not disk or daemon.stats()["disk"]["objects"] == objects, "the writes")
        wait_until(lambda: not disk or b"priced" in journal(folder), "the timers to be written")
        if end is Daemon.stop:
            hits.append(store(client, "/only-in-memory", {}, 1))
        for query in PURGES.values():
            assert daemon.purge(**query) == {"purged": 1}
        held = daemon.stats()
        expected = {"config": config, "written": written, "hits": hits,
                    "purged": list(PURGES), "tagged": {"colours": 2, "text": 2},
                    "objects": held["types"]["default"]["objects"],
                    "disk_objects": held["disk"]["objects"]}
        taught = timers(daemon)
        end(daemon)

        # /stats lags a little behind what is saved, so the release says what it reads in a copy.
        cache["state_dir"] = shutil.copytree(folder / "state", folder / "copy")
        expected["timers"] = timers(daemon.start(**{**config, "cache": cache}))
        assert all(expected["timers"][name] == approx(taught[name], rel=0.1) for name in LEARNERS)
    finally:
        origin.finish()
        daemon.finish()
    (folder / "expected.json").write_text(json.dumps(expected, indent=1))


def anonymous(member):
    member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
    return member


def main(program, output):
    ways = {"saved-state": (None, Daemon.stop), "disk-stopped": ("16M", Daemon.stop),
            "disk-killed": ("16M", Daemon.kill)}
    with tempfile.TemporaryDirectory() as scratch:
        for way, (disk, end) in ways.items():
            Path(scratch, way).mkdir()
            write(Path(program).resolve(), Path(scratch, way), disk, end)
        with tarfile.open(output, "w:xz") as archive:
            for name in (f"{way}/{part}" for way in ways for part in ("expected.json", "state")):
                archive.add(Path(scratch, name), name, filter=anonymous)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
