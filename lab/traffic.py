"""Ping, TCP and UDP between machines. Every wait is bounded."""

import os
import re
import select
import socket
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import pairwise
from typing import Self

from lab.machine import Machine, version
from lab.sandbox import Node
from lab.waiting import SLOWDOWN, LabError, wait_until

# Seconds of silence after which a packet counts as dropped. A round trip takes about a millisecond.
SILENCE = 0.3 * SLOWDOWN
_MOST_PINGS = 30_000


def _family(address: str) -> socket.AddressFamily:
    return socket.AF_INET if version(address) == 4 else socket.AF_INET6


def _addresses(target: Machine | str) -> list[str]:
    addresses = [target] if isinstance(target, str) else list(target.address.values())
    if not addresses:
        raise LabError(f"{target} has no address")
    return addresses


def ping(source: Node, address: str, *options: object, timeout: float = SILENCE) -> bool:
    """Whether one echo request is answered. `options` are ping's own."""
    result = source.call("ping", "-n", "-c", 1, "-W", timeout, *options, address)
    if result.returncode > 1 and "unreachable" not in result.stderr:
        raise LabError(f"{source}: {result.stderr}")
    return result.returncode == 0


def expect_reachable(source: Node, target: Machine | str, *options: object) -> None:
    """Waits until an address, or a machine in each of its families, answers ping."""
    for address in _addresses(target):
        wait_until(lambda: ping(source, address, *options), f"{address} to answer {source}")


def expect_unreachable(source: Node, target: Machine | str, *options: object) -> None:
    """Fails if ping is answered now, so call Site.sync or wait for a withdrawal first."""
    command = ("ping", "-n", "-c", 3, "-i", 0.02, "-W", SILENCE, *options)
    pings = {address: source.spawn(f"ping-{source.lab.next('ping')}", *command, address)
             for address in _addresses(target)}
    for address, process in pings.items():
        if process.wait() != 1 and "Network is unreachable" not in process.log():
            raise LabError(f"{address} should be silent to {source}:\n{process.log()}")


def _receive(connection: socket.socket, size: int) -> bytes:
    data = b""
    while len(data) < size and (more := connection.recv(size - len(data))):
        data += more
    return data


def tcp_echo(client: Node, server: Node, address: str, port: int = 0, size: int = 100_000) -> str:
    """Sends random bytes to `address` and back, and returns the client's address as the server saw it."""
    payload = os.urandom(size)
    family = _family(address)
    with ThreadPoolExecutor(1) as background, server.socket(family, socket.SOCK_STREAM) as listener, \
            client.socket(family, socket.SOCK_STREAM) as near:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(("", port))
        listener.listen()
        near.connect((address, listener.getsockname()[1]))
        far, origin = listener.accept()
        with far:
            far.settimeout(near.gettimeout())
            for sender, receiver in ((near, far), (far, near)):
                background.submit(sender.sendall, payload)
                if _receive(receiver, size) != payload:
                    raise LabError(f"TCP between {client} and {address} changed the data")
    return str(origin[0])


def udp_spread(source: Node, address: str, receivers: Sequence[Node], flows: int = 200,
               port: int = 5000, size: int = 4) -> list[int]:
    """Sends one datagram from each of `flows` ports, and returns how many each receiver got.

    Stops at the third datagram in a row that reaches nobody.
    """
    counts = [0] * len(receivers)
    with ExitStack() as stack:
        listeners = [stack.enter_context(node.socket(_family(address), socket.SOCK_DGRAM))
                     for node in receivers]
        for listener in listeners:
            listener.bind(("", port))

        def collect(timeout: float) -> bool:
            ready, _, _ = select.select(listeners, [], [], timeout)
            for listener in ready:
                listener.recv(100)
                counts[listeners.index(listener)] += 1
            return bool(ready)

        silent = 0
        for flow in range(flows):
            with source.socket(_family(address), socket.SOCK_DGRAM) as sender:
                sender.bind(("", 20000 + flow))
                sender.sendto(bytes(size), (address, port))
            silent = 0 if collect(SILENCE * 3) else silent + 1
            if silent == 3:
                break
        # One that was late puts all later ones a step behind, so the last may still be on its way.
        while collect(0.02 if sum(counts) >= flows else SILENCE):
            pass
    return counts


class PingStream:
    """Pings while its block runs, which starts at the first answer. `lost` lists the later ones missed."""

    def __init__(self, source: Node, address: str, interval: float = 0.01 * SLOWDOWN) -> None:
        self.sent = 0
        self.lost: list[int] = []
        # Seconds between the two answered requests that were sent furthest apart.
        self.longest_gap = 0.0
        self._what = f"{address} to answer {source}"
        self._process = source.spawn(f"ping-{source.lab.next('ping')}", "ping", "-n", "-D", "-i", interval,
                                     "-c", _MOST_PINGS, address)

    def __enter__(self) -> Self:
        wait_until(self._answers, self._what)
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is None:
            # An outage that lasts to the end shows only once a later request is answered.
            end = time.time()
            wait_until(lambda: max(self._answers().values()) > end, f"{self._what} again")
        self._process.stop()
        answered = self._answers()
        self.sent = max(answered)
        self.lost = [number for number in range(min(answered), self.sent) if number not in answered]
        self.longest_gap = max((b - a for a, b in pairwise(sorted(answered.values()))), default=0.0)

    def _answers(self) -> dict[int, float]:
        """When each answered request was sent."""
        lines = re.findall(r"\[([\d.]+)\] \d+ bytes .* icmp_seq=(\d+) .* time=([\d.]+)", self._process.log())
        return {int(number): float(arrival) - float(delay) / 1000 for arrival, number, delay in lines}
