"""Moving the calling thread between Linux namespaces."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_libc = ctypes.CDLL(None, use_errno=True)


def _join(descriptor: int) -> None:
    if _libc.setns(descriptor, 0) != 0:
        raise OSError(ctypes.get_errno(), f"setns: {os.strerror(ctypes.get_errno())}")


@contextmanager
def entered(kind: str, namespace: Path) -> Iterator[None]:
    """Sockets ("net") or child processes ("pid") made inside the block stay in the namespace."""
    with open(f"/proc/thread-self/ns/{kind}") as home, open(namespace) as away:
        _join(away.fileno())
        try:
            yield
        finally:
            _join(home.fileno())
