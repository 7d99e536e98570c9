"""A virtual machine that runs pytest from the host's files. It has one processor and no network device."""

import os
import re
import shlex
import subprocess
from collections.abc import Sequence
from pathlib import Path

from lab.kernel.image import Image
from lab.weftd import BINARIES

CHECKOUT = Path(__file__).parents[2]

# By its own clock the machine does a billion instructions a second, a few times fewer than a real core.
_SLOWDOWN = 4
# Without norandmaps, QEMU would translate every program's code anew each time that it starts.
_KERNEL_OPTIONS = "console=ttyS0 loglevel=5 panic=-1 norandmaps mitigations=off init_on_alloc=0"


def has_kvm() -> bool:
    """A container may show the device although its processor cannot use it."""
    capable = re.search(r"\b(vmx|svm)\b", Path("/proc/cpuinfo").read_text())
    return bool(capable) and os.access("/dev/kvm", os.R_OK | os.W_OK)


def _processor() -> list[str]:
    if has_kvm():
        return ["-accel", "kvm", "-cpu", "host"]
    # While it works its clock counts instructions, so slow emulation does not make a packet look dropped.
    return ["-accel", "tcg", "-cpu", "qemu64,+rdrand", "-icount", "shift=0"]


def _share(tag: str, path: Path, writable: bool = False) -> list[str]:
    escaped = str(path).replace(",", ",,")
    access = "" if writable else ",readonly=on"
    return ["-virtfs", f"local,mount_tag={tag},path={escaped},security_model=none,multidevs=remap{access}"]


def _job(name: str, arguments: Sequence[str]) -> str:
    pytest = ["/usr/bin/python3", "-m", "pytest", "-p", "xdist.plugin", "--verbose", "--color=no",
              f"--junitxml=/tmp/results/{name}.xml", *arguments]
    return f"""
export PATH=/usr/sbin:/usr/bin:/sbin:/bin HOME=/tmp LC_ALL=C PYTHONDONTWRITEBYTECODE=1
export PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 WEFT_BIN=/tmp/binaries WEFT_DATAPATH=kernel WEFT_SLOWDOWN={_SLOWDOWN}
cd /tmp/checkout
({shlex.join(pytest)}; echo $? >/tmp/results/{name}.status) 2>&1 | cat
echo o >/proc/sysrq-trigger
sleep 60
"""


def run_pytest(image: Image, results: Path, name: str, arguments: Sequence[str], timeout: int) -> None:
    """Prints the console, and leaves NAME.xml and pytest's exit status in NAME.status."""
    (results / f"{name}.sh").write_text(_job(name, arguments))
    # It stays so unless pytest ends.
    (results / f"{name}.status").write_text("1\n")
    command = ["timeout", "--foreground", "--verbose", str(timeout), "qemu-system-x86_64", *_processor(),
               "-smp", "1", "-m", "2048", "-nodefaults", "-nic", "none", "-display", "none",
               "-serial", "stdio", "-no-reboot",
               "-kernel", str(image.kernel), "-initrd", str(image.initramfs),
               "-append", f"{_KERNEL_OPTIONS} job={name}.sh", *_share("root", Path("/")),
               *_share("checkout", CHECKOUT), *_share("binaries", BINARIES),
               *_share("results", results, writable=True)]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          text=True, errors="replace") as qemu:
        assert qemu.stdout
        for line in qemu.stdout:
            print(f"{name}: {line.rstrip()}\n", end="", flush=True)
