"""The command line of tools/stress/run."""
import argparse
import resource
import sys
from pathlib import Path

from bench.servers import Failure

from . import growth, offload, outages, soak


def positive(text: str) -> int:
    if int(text) <= 0:
        raise ValueError
    return int(text)


def parse() -> argparse.Namespace:
    """Its `run` takes the flags, and returns the faults."""
    parser = argparse.ArgumentParser(prog="tools/stress/run")
    parts = parser.add_subparsers(dest="part", required=True)
    parts.add_parser("growth").set_defaults(run=lambda flags: growth.run())

    part = parts.add_parser("soak")
    part.add_argument("--minutes", type=float, default=30)
    part.add_argument("--slow-clients", type=int, default=10_000)
    part.add_argument("--cpu", type=float, default=0.1, help="the daemon's share of one core")
    part.set_defaults(run=lambda flags: soak.run(flags.minutes * 60, flags.slow_clients, flags.cpu))

    part = parts.add_parser("outages")
    part.add_argument("--rate", type=positive, default=300, help="ordinary requests a second")
    part.set_defaults(run=lambda flags: outages.run(flags.rate))

    part = parts.add_parser("offload")
    part.add_argument("traces", nargs="+", type=Path, help="with the columns time, id and size")
    part.add_argument("--memory", type=positive, default=128, help="MiB for each server in all")
    part.add_argument("--requests", type=positive, default=70_000, help="the first so many")
    part.add_argument("--rate", type=positive, default=2000, help="requests a second")
    part.add_argument("--shrink", type=positive, default=32, help="what sizes are divided by")
    part.set_defaults(run=lambda flags: offload.run(
        flags.traces, offload.Settings(flags.memory, flags.requests, flags.rate, flags.shrink)))
    return parser.parse_args()


def main() -> int:
    flags = parse()
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    try:
        faults = flags.run(flags)
    except (Failure, OSError) as error:
        faults = [str(error)]
    for fault in faults:
        print(f"tools/stress/run: {fault}", file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
