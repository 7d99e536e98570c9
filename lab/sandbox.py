"""The private namespaces of a lab, and the machines in it."""

import itertools
import os
import shlex
import shutil
import socket
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Self

from lab.namespaces import entered
from lab.process import Process
from lab.waiting import PATIENCE, LabError

# Process 1 of the lab. Its input closes however its owner ends, and the kernel then ends all the others.
_INIT = 'mount -t tmpfs tmpfs /run && echo ready && cat; rm -rf "$0"'


class Lab:
    """Network, mount and PID namespaces with no link to the machine's network. Needs root."""

    def __init__(self) -> None:
        if os.geteuid() != 0:
            raise LabError("the lab needs root, to make namespaces and tap devices")
        self.directory = Path(tempfile.mkdtemp(prefix="weft-lab-", dir="/tmp"))
        self.nodes: list[Node] = []
        self.processes: list[Process] = []
        self.cleanup = ExitStack()
        self._counters: dict[str, itertools.count[int]] = defaultdict(lambda: itertools.count(1))
        self._init = subprocess.Popen(
            ["unshare", "--net", "--pid", "--fork", "--mount-proc", "--kill-child", "sh", "-c", _INIT,
             self.directory],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
            start_new_session=True)
        self._proc = Path(f"/proc/{self._init.pid}")
        assert self._init.stdout
        if (answer := self._init.stdout.readline()) != "ready\n":
            self.close()
            shutil.rmtree(self.directory, ignore_errors=True)
            raise LabError(f"cannot make the lab's namespaces: {answer}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        try:
            self.cleanup.close()
        finally:
            for process in self.processes:
                process.stop()
            self._init.communicate(timeout=PATIENCE)

    def next(self, counter: str) -> int:
        """1, 2, 3... for each counter."""
        return next(self._counters[counter])

    def network_namespace(self, node: str | None) -> Path:
        return self._proc / (f"root/run/netns/{node}" if node else "ns/net")

    @property
    def pid_namespace(self) -> Path:
        return self._proc / "ns/pid_for_children"

    def nsenter(self, node: str | None) -> list[str]:
        """The start of a command that runs in the lab's mount namespace and a node's network."""
        return ["nsenter", f"--mount={self._proc}/ns/mnt", f"--net={self.network_namespace(node)}",
                f"--wdns={self.directory}"]

    def launch(self, node: str | None, argv: Sequence[object], env: Mapping[str, str], stdin: int,
               output: int | IO[bytes], errors: int) -> "subprocess.Popen[str]":
        """Starts a program inside the lab as a direct child, so that signals reach it."""
        path = {"PATH": os.environ["PATH"] + ":/usr/sbin:/sbin"}
        with entered("pid", self.pid_namespace):
            return subprocess.Popen([*self.nsenter(node), *map(str, argv)], env={**os.environ, **path, **env},
                                    stdin=stdin, stdout=output, stderr=errors, text=True,
                                    start_new_session=True)

    def call(self, node: str | None, argv: Sequence[object], env: Mapping[str, str], stdin: str = "",
             timeout: float = PATIENCE) -> "subprocess.CompletedProcess[str]":
        with self.launch(node, argv, env, subprocess.PIPE, subprocess.PIPE, subprocess.PIPE) as child:
            try:
                output, errors = child.communicate(stdin, timeout)
            finally:
                child.kill()
        return subprocess.CompletedProcess(list(map(str, argv)), child.returncode, output, errors)


def output_of(result: "subprocess.CompletedProcess[str]", where: str) -> str:
    if result.returncode != 0:
        raise LabError(f"{where}: `{shlex.join(result.args)}` ended with status {result.returncode}:\n"
                       f"{result.stdout}{result.stderr}")
    return result.stdout


class Node:
    """A machine: a named network namespace and a directory. New interfaces start with IPv6 off."""

    def __init__(self, lab: Lab, name: str) -> None:
        self.lab = lab
        self.name = name
        self.env: dict[str, str] = {}
        self.directory = lab.directory / name
        self.directory.mkdir()
        lab.nodes.append(self)
        output_of(lab.call(None, ["ip", "netns", "add", name], {}), name)
        self.sysctl({"ipv6/conf/default/disable_ipv6": 1})
        self.ip("link set lo up")

    def __repr__(self) -> str:
        return self.name

    def call(self, *argv: object, stdin: str = "",
             timeout: float = PATIENCE) -> "subprocess.CompletedProcess[str]":
        """Runs a command that may fail."""
        return self.lab.call(self.name, argv, self.env, stdin, timeout)

    def run(self, *argv: object, stdin: str = "", timeout: float = PATIENCE) -> str:
        """Runs a command that must succeed, and returns its output."""
        return output_of(self.call(*argv, stdin=stdin, timeout=timeout), self.name)

    def spawn(self, name: str, *argv: object) -> Process:
        """Starts a program, which must stay in the foreground."""
        log_file = self.directory / f"{name}.log"
        with log_file.open("ab") as log:
            child = self.lab.launch(self.name, argv, self.env, subprocess.DEVNULL, log, subprocess.STDOUT)
        process = Process(f"{self.name}/{name}", child, log_file)
        self.lab.processes.append(process)
        return process

    def ip(self, *commands: str) -> str:
        return self.run("ip", "-batch", "-", stdin="".join(f"{command}\n" for command in commands))

    def sysctl(self, settings: Mapping[str, int]) -> None:
        """Keys are paths under /proc/sys/net."""
        with entered("net", self.lab.network_namespace(self.name)):
            for key, value in settings.items():
                Path("/proc/sys/net", key).write_text(str(value))

    def socket(self, family: int, kind: int, protocol: int = 0) -> socket.socket:
        """A socket on this machine, usable from any thread."""
        with entered("net", self.lab.network_namespace(self.name)):
            opened = socket.socket(family, kind, protocol)
        opened.settimeout(PATIENCE)
        return opened

    def accepts(self, path: Path) -> bool:
        """Whether a Unix socket takes connections. Its file appears a moment before it does."""
        with self.socket(socket.AF_UNIX, socket.SOCK_STREAM) as probe:
            return probe.connect_ex(str(path)) == 0

    def cable(self, interface: str, other: "Node", other_interface: str, mtu: int = 1500) -> None:
        """Joins two machines by a veth pair, which is up."""
        # The kernel reports a carrier up to a second late when both ends have the same index.
        index = 1000 + 2 * self.lab.next("cable")
        self.ip(f"link add {interface} index {index} mtu {mtu} up type veth "
                f"peer name {other_interface} index {index + 1} mtu {mtu} netns {other.name}")
        other.ip(f"link set {other_interface} up")
