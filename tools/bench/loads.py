"""The load generators. Each fails rather than count a response that was not right."""
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

from .servers import CLIENT_CORE, Failure, Server


@dataclass(frozen=True)
class Result:
    responses: int
    seconds: float
    median_us: int = 0
    p99_us: int = 0


def run(*command: object, cores: str = str(CLIENT_CORE)) -> str:
    done = subprocess.run(["taskset", "-c", cores, *map(str, command)], capture_output=True,
                          text=True, check=False)
    if done.returncode != 0:
        raise Failure(f"{command[0]} failed: {done.stdout}{done.stderr}")
    return done.stdout


def number(expression: str, report: str) -> int:
    match = re.search(expression, report)
    if not match:
        raise Failure(f"cannot read this report:\n{report}")
    return int(match[1])


def wrk(url: str, seconds: int, cores: str = str(CLIENT_CORE),
        script: Path | None = None) -> Result:
    report = run("wrk", "--threads=1", "--connections=64", f"--duration={seconds}s",
                 "--timeout=30s", *([f"--script={script}"] if script else []), url, cores=cores)
    if "Non-2xx" in report or "Socket errors" in report:
        raise Failure(f"some requests failed:\n{report}")
    return Result(number(r"(\d+) requests in", report), seconds)


def h2load(url: str, seconds: int) -> Result:
    report = run("h2load", "--clients=16", "--max-concurrent-streams=16", f"--duration={seconds}",
                 url)
    if number(r"(\d+) failed", report) > 0 or "Application protocol: h2" not in report:
        raise Failure(f"some requests failed:\n{report}")
    return Result(number(r"(\d+) succeeded", report), seconds)


def objects(server: Server, prefix: str, count: int, *flags: object) -> Result:
    """By bench-load; load.c explains the flags."""
    responses, seconds, median, p99 = run("bench-load", "-p", server.port, "-t", prefix,
                                          "-n", count, *flags).split()
    return Result(int(responses), float(seconds), int(median), int(p99))
