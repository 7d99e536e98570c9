"""The CPU time and memory of a lab's processes, and the speed of its disk."""

import os
import re
import statistics
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

from lab import LabError
from lab.process import Process

# Seconds that any one step of a benchmark may take.
LONGEST_STEP = 1800.0


def cpu_seconds(processes: Iterable[Process]) -> float:
    total = 0.0
    for process in processes:
        if not process.running:
            raise LabError(f"{process.name} has ended:\n{process.log()[-2000:]}")
        # The clock that clock_getcpuclockid(3) gives.
        total += time.clock_gettime((~process.pid << 3) | 2)
    return total


def memory_mib(processes: Iterable[Process], field: str = "VmRSS") -> float:
    """Resident memory now, or with VmHWM at its peak."""
    statuses = (Path(f"/proc/{process.pid}/status").read_text() for process in processes)
    return sum(int(re.findall(rf"{field}:\s*(\d+)", status)[0]) for status in statuses) / 1024


def wait_idle(processes: Sequence[Process], window: float = 0.15) -> None:
    """Returns when no process has used more than 3 % of a core for one window."""
    deadline = time.monotonic() + LONGEST_STEP
    while time.monotonic() < deadline:
        before = [cpu_seconds([process]) for process in processes]
        time.sleep(window)
        if all(cpu_seconds([process]) - used < 0.03 * window for process, used in zip(processes, before)):
            return
    raise LabError("the daemons never went idle")


def time_disk_sync(directory: Path, samples: int) -> float:
    """The median of the seconds that an idle disk takes to make one overwritten page durable."""
    seconds = []
    with open(directory / "page", "wb", buffering=0) as file:
        for _ in range(samples + 1):
            time.sleep(0.15)
            start = time.monotonic()
            os.pwrite(file.fileno(), os.urandom(4096), 0)
            os.fdatasync(file.fileno())
            seconds.append(time.monotonic() - start)
    return statistics.median(seconds[1:])
