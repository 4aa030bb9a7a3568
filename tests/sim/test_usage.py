"""Help, versions and mistakes on the command line."""
import subprocess

import pytest

COMMANDS = ["replay", "curve", "advise", "generate", "drive"]


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_help_and_version_are_there(sim, command):
    text = sim.text(*command, "--help")
    assert text.startswith("Usage: ttlproxy-sim") and max(map(len, text.splitlines())) <= 100
    assert sim.text(*command, "--version").startswith("ttlproxy-sim 0.")


def test_a_types_keys_are_flags_of_replay(sim):
    text = sim.text("replay", "--help")
    for flag in ("policy", "target-ohr", "target-normalized-size", "min-ttl", "valid-for"):
        assert f"  --{flag} " in text


@pytest.mark.parametrize("arguments, complaint", [
    ("", "Usage"), ("rerun", "unknown command"), ("replay", "TRACE... is missing"),
    ("replay - --target-orh 5%", "did you mean --target-ohr?"), ("replay - --ttl", "needs a value"),
    ("replay - --target-ohr 60", "--target-ohr"), ("replay - --memory 0", "above 0"),
    ("replay - --memory=lots", "512M"), ("replay - --json=yes", "no value"),
    ("replay - --policy arc", "s3-fifo"), ("replay - --policy fixed", "ttl"),
    ("replay - --target-ohr 5% --target-bhr 5%", "two hit-ratio targets"),
    ("replay - --policy lru --ttl 5s", "--ttl has no effect"),
    ("replay - --policy lru --max-size 1M", "--max-size has no effect with lru"),
    ("replay - --policy gdsf --memory 1M --prefer bytes", "--prefer has no effect with gdsf"),
    ("replay - --prefer bytes", "give --memory"), ("advise - --memory 100K", "at least 1M"),
    ("replay - --min-ohr 5% --target-ohr 5%", "two hit-ratio targets"),
    ("replay - --memory 1M --reach-ohr 5%", "only one of"),
    ("replay - --policy che-lru --reach-ohr 5%", "does not search"),
    ("curve - --min-ohr=5%", "--min-ohr has no effect with curve"),
    ("curve - --prefer bytes", "--prefer has no effect with curve"),
    ("curve - --policy lru --max-size 1M", "--max-size has no effect"),
    ("replay - --policy che-ttl", "needs --target-ohr"),
    ("replay - --valid-for 1s --valid-requests 5", "not both"),
    ("replay - --step-size 1", "--step constant"), ("replay - --step big", "automatic|constant"),
    ("curve - --policy lru,arc", "no policy \"arc\""), ("curve - --targets 5%,x", "\"x\""),
    ("generate out.csv", "unexpected argument"), ("generate --requests 1.5", "whole number"),
    ("generate --one-hit 90%", "more than 100%"), ("generate --rate 1 --duration 1s", "not both"),
    ("drive - --speed 1 --duration 1s", "not both"), ("drive - --connections 1e6", "at most")])
def test_a_mistake_exits_2_and_says_what_is_wrong(sim, arguments, complaint):
    assert complaint in sim.fails(2, *arguments.split(), input="0,a,1\n")


def test_output_that_cannot_be_written_is_a_failure(sim):
    with open("/dev/full", "w") as full:
        done = subprocess.run([sim.path, "generate"], stdout=full, stderr=subprocess.PIPE,
                              text=True, timeout=60)
    assert done.returncode == 1 and "cannot write" in done.stderr


def test_a_temporary_directory_that_cannot_be_used_is_named(sim, tmp_path):
    absent = str(tmp_path / "absent")
    assert absent in sim.fails(1, "curve", "-", input="0,a,1\n", env={"TMPDIR": absent})
