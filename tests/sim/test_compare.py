"""tools/research/compare."""
import subprocess
from pathlib import Path

COMPARE = Path(__file__).resolve().parents[2] / "tools" / "research" / "compare"


def compare(programs, *arguments):
    return subprocess.run([COMPARE, "--sim", programs / "ttlproxy-sim", *arguments],
                          capture_output=True, text=True, timeout=120, check=False)


def test_priced_timers_beat_f_ttl_and_lru_but_not_the_offline_limit(programs, tmp_path):
    trace = tmp_path / "edge.csv"
    subprocess.run([programs / "ttlproxy-sim", "generate", "--requests=60000", "-o", trace],
                   check=True)
    done = compare(programs, f"{trace}:ohr60")
    assert done.returncode == 0, done.stderr
    half, tuned, lru, _, offline = map(float, done.stdout.splitlines()[-1].split("|")[2:-1])
    assert max(half, tuned, lru) < 0.5
    assert offline > 1


def test_a_wrong_target_is_named(programs):
    done = compare(programs, f"{__file__}:hits50")
    assert done.returncode == 2 and "hits50 is not a target" in done.stderr
