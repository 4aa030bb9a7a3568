"""Waiting for conditions rather than for fixed times."""
import time
from concurrent.futures import ThreadPoolExecutor

TIMEOUT = 20.0  # seconds; only a failing test waits this long


def wait_until(condition, what=None, timeout=TIMEOUT):
    """Returns the first true value of condition()."""
    deadline = time.monotonic() + timeout
    pause = 0.001
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout} s for {what or condition}")
        time.sleep(pause)
        pause = min(pause * 1.5, 0.05)
    return value


def wait_until_steady(measure, period=0.3):
    """Returns measure() once it is not zero and has stayed the same for `period` seconds."""
    def steady():
        before = measure()
        time.sleep(period)
        return measure() == before and before

    return wait_until(steady, "a steady value")


def in_parallel(function, arguments):
    """[function(a) for a in arguments], each in a thread of its own."""
    arguments = list(arguments)
    with ThreadPoolExecutor(len(arguments)) as pool:
        return list(pool.map(function, arguments))
