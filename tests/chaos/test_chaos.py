"""A short randomised run, and proof that its checker catches faults; see docs/chaos.md."""
import json
import os
import re
import subprocess

import pytest

COMMON_EVENTS = ["over_http2", "hits", "collapsed", "revalidated", "partial", "not_modified",
                 "errors", "purges", "reloads", "restarts"]

# Each fault, and the violations that it can show as.
PLANTED = {
    "short-key": "the response is for another URL",
    "any-variant": "the response is another variant",
    "shape-lost": "the response is another (variant|client's)",
    "authorization-unseen": "(another client's|answers one request only)",
    "cookie-stored": "the cookie is another client's",
    "no-cache-shared": "(another client's|answers one request only)",
    "long-life": "the response is stale without leave",
    "soft-purge-lost": "the response is from before a soft purge",
    "purge-misses-fetches": "the response is from before a (soft )?purge",
    "seek-slips": "the body has wrong bytes",
    "cut-unnoticed": "(a cut body|the length is wrong|the part is not|a range that fits)",
}


def run(programs, directory, daemon, seed, requests, **environment):
    chaos = programs / "tests/chaos/chaos"
    assert chaos.exists(), "`make check` builds it"
    return subprocess.run([chaos, programs / daemon, str(seed), str(requests)], cwd=directory,
                          text=True, capture_output=True, env={**os.environ, **environment},
                          check=False)


@pytest.mark.parametrize("seed", [1, 2], ids=["with a disk", "memory only"])
def test_a_random_mix_of_everything_shows_no_violation(programs, tmp_path, seed):
    finished = run(programs, tmp_path, "ttlproxy", seed, 12_000)
    assert finished.returncode == 0, finished.stderr + (tmp_path / "ttlproxy.log").read_text()
    tally = json.loads(finished.stdout)
    assert all(tally[event] for event in COMMON_EVENTS), tally


@pytest.mark.parametrize("fault", PLANTED)
def test_a_planted_fault_is_caught(programs, tmp_path, fault):
    finished = run(programs, tmp_path, "tests/chaos/planted", 2, 500_000, PLANTED_FAULT=fault)
    assert finished.returncode == 1
    assert re.match(f"violation: .*{PLANTED[fault]}", finished.stderr), finished.stderr
