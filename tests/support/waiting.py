"""Waiting on conditions, so that no test depends on the machine's speed."""

import time

# Only a failing test waits this long.
PATIENCE_S = 30


def wait_until(condition, what, timeout=PATIENCE_S, pause_s=0.02):
    """Returns the first true result of `condition()`. `what` is text, or a function giving it."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"gave up waiting for {what() if callable(what) else what}")
        time.sleep(pause_s)
    return result
