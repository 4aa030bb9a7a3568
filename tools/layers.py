"""Usage: layers.py SRC. Fails if an include points up or across the layers, or closes a cycle."""
import re
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Iterator

# For a folder, its parts from the lowest up; those in one string do not include each other. "." is
# the folder's own files, but for any that are listed as "name.*".
LAYERS = {
    "": ["base", "http net policy", "config rfc9111 store", "fleet origin stats", "proxy",
         "frontend", "admin", "daemon ctl sim"],
    "policy": ["policies.* scale.* values.*", "settings.*", "measure", "eviction ops.*",
               "ttl priced", "."],
    "proxy": ["route slice", "runtime deliver", "busy", "purge", "fetch", "request", "control",
              "."],
    "store": [".", "format memory", "snapshot disk"],
}
INCLUDE = re.compile(r'\s*#\s*include\s+"([^"]+)"')


def level(folder: str, part: str) -> int | None:
    return next((n for n, layer in enumerate(LAYERS[folder]) if part in layer.split()), None)


def part_of(folder: str, path: Path) -> str:
    inner = path.relative_to(folder)
    if len(inner.parts) > 1:
        return inner.parts[0]
    return f"{inner.stem}.*" if level(folder, f"{inner.stem}.*") is not None else "."


def direction_fault(path: Path, included: Path) -> str | None:
    if len(included.parts) < 2 or ".." in included.parts:
        return 'write an include as "folder/file.h"'
    folder = path.parts[0] if path.parts[0] == included.parts[0] else ""
    if folder not in LAYERS:
        return None
    own, other = part_of(folder, path), part_of(folder, included)
    own_level, other_level = level(folder, own), level(folder, other)
    if own_level is None or other_level is None:
        return f"{own if own_level is None else other} is in no layer; add it to {__file__}"
    if own != other and other_level >= own_level:
        return f"{Path(folder, own)} may not include {Path(folder, other)}, which is not under it"
    return None


def faults(source: Path) -> Iterator[str]:
    uses: dict[Path, set[Path]] = {}  # a module is a .c file and the .h of the same path
    for file in sorted(source.rglob("*.[ch]")):
        path = file.relative_to(source)
        for number, line in enumerate(file.read_text(encoding="utf-8").splitlines(), 1):
            if include := INCLUDE.match(line):
                included = Path(include[1])
                if fault := direction_fault(path, included):
                    yield f"{file}:{number}: {fault}"
                if included.with_suffix("") != path.with_suffix(""):
                    uses.setdefault(path.with_suffix(""), set()).add(included.with_suffix(""))
    try:
        TopologicalSorter(uses).prepare()
    except CycleError as cycle:
        yield "a cycle of includes: " + " -> ".join(map(str, reversed(cycle.args[1])))


def main() -> int:
    found = list(faults(Path(sys.argv[1])))
    for fault in found:
        print(fault, file=sys.stderr)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
