"""A program that runs in the background of a lab."""

import signal
import subprocess
from collections.abc import Callable
from pathlib import Path

from lab.waiting import PATIENCE, LabError, wait_until


class Process:
    def __init__(self, name: str, child: "subprocess.Popen[str]", log_file: Path) -> None:
        self.name = name
        self.pid = child.pid
        self._child = child
        self._log_file = log_file
        self._stopped = False

    @property
    def running(self) -> bool:
        return self._child.poll() is None

    @property
    def crashed(self) -> bool:
        """It was ended by a signal that the lab did not send."""
        return not self._stopped and (self._child.poll() or 0) < 0

    @property
    def resident_kib(self) -> int:
        return int(Path(f"/proc/{self.pid}/status").read_text().partition("VmRSS:")[2].split()[0])

    @property
    def has_failed(self) -> bool:
        """It has ended by itself, and not well."""
        return not self._stopped and bool(self._child.poll())

    def log(self) -> str:
        """Its output, after that of earlier processes of the same name."""
        return self._log_file.read_text(errors="replace")

    def wait_ready(self, probe: Callable[[], object], timeout: float = PATIENCE) -> None:
        """Waits until the probe is true, counting a refused connection as false."""
        def ready() -> object:
            if not self.running:
                raise LabError(f"{self.name} ended with status {self._child.returncode}:\n{self.log()}")
            try:
                return probe()
            except (ConnectionError, FileNotFoundError):
                return False

        wait_until(ready, f"{self.name} to start", timeout)

    def send(self, number: signal.Signals) -> None:
        self._child.send_signal(number)

    def wait(self, timeout: float = PATIENCE) -> int:
        return self._child.wait(timeout)

    def stop(self, number: signal.Signals = signal.SIGKILL) -> int:
        """Returns the exit status."""
        if self.running:
            self._stopped = True
            self.send(number)
        return self.wait()
