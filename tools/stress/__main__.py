"""The command line of tools/stress/run."""
import argparse
import resource
import sys

from bench.servers import Failure

from . import growth, soak


def main() -> int:
    parser = argparse.ArgumentParser(prog="tools/stress/run")
    parser.add_argument("part", choices=["growth", "soak"])
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--slow-clients", type=int, default=10_000)
    parser.add_argument("--cpu", type=float, default=0.1, help="the daemon's share of one core")
    flags = parser.parse_args()
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    try:
        faults = (growth.run() if flags.part == "growth"
                  else soak.run(flags.minutes * 60, flags.slow_clients, flags.cpu))
    except (Failure, OSError) as error:
        faults = [str(error)]
    for fault in faults:
        print(f"tools/stress/run: {fault}", file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
