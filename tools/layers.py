"""Usage: layers.py SRC. Fails if a folder includes anything but itself and the layers under it."""
import re
import sys
from pathlib import Path
from typing import Iterator

LAYERS = [
    "base",
    "http net policy",
    "config rfc9111 store",
    "fleet origin stats",
    "proxy",
    "frontend",
    "admin",
    "daemon ctl sim",
]
LEVEL = {folder: level for level, layer in enumerate(LAYERS) for folder in layer.split()}
INCLUDE = re.compile(r'\s*#\s*include\s+"([^"]+)"')


def faults(source: Path, path: Path) -> Iterator[str]:
    folder = path.relative_to(source).parts[0]
    if folder not in LEVEL:
        yield f"{path}: {folder} is in no layer; add it to {__file__}"
        return
    for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
        include = INCLUDE.match(line)
        if not include:
            continue
        other = include[1].split("/")[0]
        if other not in LEVEL or ".." in include[1]:
            yield f'{path}:{number}: write an include as "folder/file.h"'
        elif other != folder and LEVEL[other] >= LEVEL[folder]:
            yield f"{path}:{number}: {folder} may not include {other}, which is not under it"


def main() -> int:
    source = Path(sys.argv[1])
    found = [fault for path in sorted(source.rglob("*.[ch]")) for fault in faults(source, path)]
    for fault in found:
        print(fault, file=sys.stderr)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
