"""How a demo reports its progress."""

import textwrap
import time
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def step(what: str) -> Iterator[None]:
    print(f"  {what} ".ljust(84, "."), end=" ", flush=True)
    started = time.monotonic()
    try:
        yield
    except BaseException:
        print("FAILED")
        raise
    print(f"ok  {time.monotonic() - started:.1f} s")


def heading(text: str, body: str = "") -> None:
    print(f"\n{text}")
    if body:
        print("\n" + textwrap.indent(body.rstrip(), "  "))
