"""A throwaway copy of this machine, booted with systemd, for installing packages in."""

import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from lab.sandbox import Node, output_of
from lab.waiting import PATIENCE, wait_until

CHECKOUT = Path(__file__).resolve().parents[1]

# Writes go to memory, and the checkout is hidden. None of the machine's own services is started, and the
# kernel's settings, modules and clock are out of reach.
_BOOT = """
layers=$1 checkout=$2
mount -t tmpfs tmpfs "$layers"
cd "$layers"
mkdir upper work root
mount -t overlay overlay -o lowerdir=/,upperdir=upper,workdir=work root
cd root
mount -t tmpfs -o mode=755 tmpfs dev
mkdir dev/net dev/pts dev/shm
mount -t devpts -o newinstance,ptmxmode=666 devpts dev/pts
ln -s pts/ptmx dev/ptmx
for device in null zero full random urandom tty net/tun; do cp -a /dev/$device dev/$device; done
mount -t tmpfs tmpfs tmp
mount -t tmpfs -o mode=755 tmpfs run
mkdir -p ".$checkout"
mount -t tmpfs tmpfs ".$checkout"
mount -t proc proc proc
mount -o bind,ro proc/sys proc/sys
mount --bind /proc/sys/net proc/sys/net
mount -t sysfs -o ro sysfs sys
mount -t cgroup2 cgroup2 sys/fs/cgroup
rm -rf etc/systemd/system/* etc/rc?.d/* etc/fstab usr/sbin/policy-rc.d \
  var/lib/apt/lists/*_* var/cache/apt/*.bin lib/systemd/system/*.wants lib/systemd/system-generators \
  var/lib/man-db/auto-update
mkdir etc/systemd/system/sysinit.target.wants
ln -s /lib/systemd/system/systemd-journald.service etc/systemd/system/sysinit.target.wants
pivot_root . mnt
umount --lazy /mnt
exec setpriv --bounding-set=-sys_module,-sys_time,-sys_rawio,-sys_boot,-syslog,-audit_control,-audit_read \
  env -i container=weft-lab /lib/systemd/systemd --unit=multi-user.target
"""

_JOIN_GROUP = 'echo $$ >"$0/cgroup.procs" && exec "$@"'


def _own_control_group() -> Path:
    mount = next(line.split()[1] for line in Path("/proc/mounts").read_text().splitlines()
                 if line.split()[2] == "cgroup2")
    return Path(mount + Path("/proc/self/cgroup").read_text().rpartition("0::")[2].strip())


class BootedCopy:
    """It has the node's network. All of this machine must be on its root file system."""

    def __init__(self, node: Node) -> None:
        self._group = Path(tempfile.mkdtemp(prefix="weft-lab-", dir=_own_control_group()))
        layers = node.directory / "layers"
        layers.mkdir()
        self._process = node.spawn(
            "systemd", "sh", "-c", _JOIN_GROUP, self._group, "unshare", "--mount", "--pid", "--ipc", "--uts",
            "--cgroup", "--kill-child", "sh", "-euc", _BOOT, "boot", layers, CHECKOUT)
        node.lab.cleanup.callback(self._power_off)
        children = Path(f"/proc/{self._process.pid}/task/{self._process.pid}/children")
        self._process.wait_ready(children.read_text)
        self._init = int(children.read_text())
        self._process.wait_ready(lambda: Path(f"/proc/{self._init}/comm").read_text() == "systemd\n")
        self._process.wait_ready(lambda: self.call("systemctl is-active multi-user.target").returncode == 0)

    def _power_off(self) -> None:
        self._process.stop()
        wait_until(lambda: "populated 0" in (self._group / "cgroup.events").read_text(), "systemd to end")
        for group in sorted(self._group.glob("**/"), reverse=True):
            group.rmdir()

    def path(self, inside: str | Path) -> Path:
        """Where one of its files is, seen from here."""
        return Path(f"/proc/{self._init}/root{inside}")

    def copy_in(self, sources: Sequence[Path], folder: str | Path) -> None:
        self.path(folder).mkdir(parents=True, exist_ok=True)
        subprocess.run(["cp", "-a", *sources, self.path(folder)], check=True)

    def call(self, script: str, timeout: float = PATIENCE) -> "subprocess.CompletedProcess[str]":
        """Runs shell commands that may fail, as root, with none of this process's environment."""
        return subprocess.run(
            ["nsenter", f"--target={self._init}", "--all", "bash", "-euo", "pipefail", "-c", script],
            env={"PATH": "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", "HOME": "/root", "LANG": "C.UTF-8"},
            stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=timeout)

    def run(self, script: str, timeout: float = PATIENCE) -> str:
        """Runs shell commands that must succeed, and returns their output."""
        return output_of(self.call(script, timeout), "the booted copy")
