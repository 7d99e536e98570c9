"""A kernel and an initramfs, made from Debian packages that are unpacked but not installed."""

import hashlib
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from lab.waiting import LabError

# The machine cannot load others later: its root is the host's, which has no modules for this kernel.
MODULES = ("virtio_pci", "9pnet_virtio", "9p", "veth", "bridge", "tun", "openvswitch", "vxlan", "ip_gre",
           "nf_conntrack_netlink", "mpls_router", "mpls_iptunnel", "vrf", "8021q")
_INIT = Path(__file__).with_name("init")


@dataclass(frozen=True)
class Image:
    package: str
    kernel: Path
    initramfs: Path


def _run(*argv: str | Path, directory: Path | None = None, stdin: bytes = b"") -> bytes:
    env = {**os.environ, "LC_ALL": "C", "PATH": os.environ["PATH"] + ":/usr/sbin:/sbin"}
    result = subprocess.run(argv, cwd=directory, env=env, input=stdin, capture_output=True)
    if result.returncode != 0:
        raise LabError(f"{argv[0]} failed: {result.stderr.decode()}")
    return result.stdout


def _current_package() -> str:
    relations = _run("apt-cache", "depends", "linux-image-amd64").decode()
    found = re.search(r"Depends: (linux-image-\S+)", relations)
    if not found:
        raise LabError("apt knows no kernel for amd64")
    return found[1]


def _build(image: Image, work: Path, init: Path, wanted: Sequence[str]) -> None:
    unpacked, root = work / "unpacked", work / "root"
    _run("apt-get", "download", image.package, "busybox-static", directory=work)
    for archive in work.glob("*.deb"):
        _run("dpkg", "--extract", archive, unpacked)
    (modules,) = unpacked.glob("**/lib/modules/*")
    base, release = modules.parents[2], modules.name
    _run("depmod", "--basedir", base, release)
    plan = _run("modprobe", "--dirname", base, "--set-version", release, "--config", os.devnull,
                "--show-depends", "--all", *wanted).decode()

    (root / "modules").mkdir(parents=True)
    for place, module in enumerate(dict.fromkeys(re.findall(r"^insmod (.*\S)", plan, re.MULTILINE))):
        # This is one of two providers of CRC32c, and needs an instruction that the processor may lack.
        if "crc32c-intel" not in module:
            shutil.copy(module, root / "modules" / f"{place:03}-{Path(module).name}")
    shutil.copy(next(unpacked.glob("**/bin/busybox")), root)
    shutil.copy(init, root / "init")
    names = "".join(f"{path.relative_to(root)}\n" for path in sorted(root.rglob("*"))).encode()
    packed = work / "initramfs"
    packed.write_bytes(_run(root / "busybox", "cpio", "-o", "-H", "newc", directory=root, stdin=names))
    (unpacked / "boot" / f"vmlinuz-{release}").rename(image.kernel)
    packed.rename(image.initramfs)


def prepare(cache: Path, init: Path = _INIT, modules: Sequence[str] = MODULES) -> Image:
    """Downloads Debian's current kernel, unless `cache` has it."""
    package = _current_package()
    recipe = hashlib.sha256(init.read_bytes() + repr(modules).encode()).hexdigest()[:8]
    image = Image(package, cache / package, cache / f"{package}-{recipe}.cpio")
    if not image.initramfs.exists():
        print(f"Downloading, not installing: {package} busybox-static", flush=True)
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as work:
            _build(image, Path(work), init, modules)
    return image
