"""Waiting on conditions."""

import os
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

# How many times slower than usual this machine is.
SLOWDOWN = float(os.environ.get("WEFT_SLOWDOWN", 1))
# Seconds. Generous, because only a failing test waits this long.
PATIENCE = 30.0 * SLOWDOWN


class LabError(Exception):
    """A part of the lab failed, or something awaited never happened."""


def wait_until(probe: Callable[[], T | None], what: str, timeout: float = PATIENCE) -> T:
    """Returns the probe's first true value."""
    deadline = time.monotonic() + timeout
    pause = 0.005
    while not (value := probe()):
        if time.monotonic() > deadline:
            raise LabError(f"waited {timeout:g} s for {what}")
        time.sleep(pause)
        pause = min(pause * 1.5, 0.1)
    return value


def wait_for_value(probe: Callable[[], T], expected: T, timeout: float = PATIENCE) -> None:
    """Like wait_until, but a failure shows the last value seen."""
    try:
        wait_until(lambda: probe() == expected, repr(expected), timeout)
    except LabError as error:
        raise LabError(f"{error}, but have {probe()!r}") from None
