"""Small traces, and ways to write them."""
import random
from datetime import datetime, timezone

EPOCH = 1_700_000_000


def make_requests(count=600, objects=40, seed=1):
    """(time, path, size) tuples with distinct whole-second times."""
    lots = random.Random(seed)
    sizes = [lots.randint(100, 50_000) for _ in range(objects)]
    requests, time = [], EPOCH
    for _ in range(count):
        time += lots.randint(1, 9)
        index = int(objects * lots.random() ** 2)
        requests.append((time, f"/files/{index}.png", sizes[index]))
    return requests


def as_csv(requests, header="time,id,size\n"):
    return header + "".join(",".join(map(str, request)) + "\n" for request in requests)


def utc(time):
    return datetime.fromtimestamp(time, timezone.utc)


def common_line(time, path, size, method="GET", status=200):
    return (f'192.0.2.1 - - [{utc(time):%d/%b/%Y:%H:%M:%S} +0000] "{method} {path} HTTP/1.1" '
            f"{status} {size}")


def unit_trace(names):
    """One request of size 1 a second for each character."""
    return as_csv((second, name, 1) for second, name in enumerate(names))
