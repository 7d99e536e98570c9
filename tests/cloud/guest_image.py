"""A small guest, from Debian's kernel and busybox."""
from pathlib import Path

from lab.kernel.image import prepare
from lab.weftd import METADATA

COMMAND_LINE = f"console=ttyS0 quiet panic=-1 metadata={METADATA[4]}"


def guest_image():
    here = Path(__file__).parent
    return prepare(here.parents[1] / "build/kernel", here / "guest-init", ("virtio_pci", "virtio_net"))
