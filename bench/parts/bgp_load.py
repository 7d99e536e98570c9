"""A BGP neighbour that sends tables encoded ahead of the clock, and counts what it is sent."""

import socket
import struct
import threading
import time
from collections.abc import Iterator

from bench.parts.accounting import LONGEST_STEP
from lab import Node, wait_until

VPNV4, VPNV6, EVPN = (1, 128), (2, 128), (25, 70)
_OPEN, _UPDATE, _KEEPALIVE = 1, 2, 4
_MP_REACH, _MP_UNREACH = 14, 15
_VXLAN_ENCAPSULATION = bytes.fromhex("030c000000000008")
NEXT_HOPS = 100
ROUTES_PER_UPDATE = 100

Family = tuple[int, int]


def _message(kind: int, body: bytes = b"") -> bytes:
    return b"\xff" * 16 + struct.pack("!HB", 19 + len(body), kind) + body


def _attribute(flags: int, code: int, value: bytes) -> bytes:
    return struct.pack("!BBH", flags | 0x10, code, len(value)) + value


def _update(attributes: bytes) -> bytes:
    return _message(_UPDATE, struct.pack("!HH", 0, len(attributes)) + attributes)


def _opening(identifier: str, hold_time: int) -> bytes:
    capabilities = b"".join(struct.pack("!BBHBB", 1, 4, afi, 0, safi) for afi, safi in (VPNV4, VPNV6, EVPN))
    capabilities += struct.pack("!BBI", 65, 4, 65000)
    fixed = struct.pack("!BHH4s", 4, 65000, hold_time, socket.inet_aton(identifier))
    return _message(_OPEN, fixed + bytes([len(capabilities) + 2, 2, len(capabilities)]) + capabilities)


def vpnv6_address(number: int, vrf: int) -> bytes:
    return bytes.fromhex("20010db8") + struct.pack("!IQ", vrf, number + 1)


def _route(family: Family, number: int, vrf: int) -> bytes:
    rd = struct.pack("!HHI", 0, 65000, vrf)
    if family == EVPN:
        body = rd + bytes(14) + b"\x30\x02\x00" + struct.pack("!IB", number, 0) + (1000 + vrf).to_bytes(3)
        return bytes([2, len(body)]) + body
    return bytes([88 + 128]) + (
        (16 + number % 1_000_000) << 4 | 1).to_bytes(3) + rd + vpnv6_address(number, vrf)


def encode_table(family: Family, count: int, vrfs: int) -> bytes:
    """VPNv6 host routes with a label each, or MACs, over 100 next hops. VRF n has the target 65000:n."""
    groups: dict[tuple[int, int], list[bytes]] = {}
    for number in range(count):
        vrf = 1 + number // NEXT_HOPS % vrfs
        groups.setdefault((number % NEXT_HOPS, vrf), []).append(_route(family, number, vrf))
    common = _attribute(0x40, 1, b"\0") + _attribute(0x40, 2, b"") + _attribute(0x40, 5, (100).to_bytes(4))
    updates = []
    for (hop, vrf), routes in groups.items():
        next_hop = (b"" if family == EVPN else bytes(18) + b"\xff\xff") + bytes([172, 16, 1, 1 + hop])
        communities = struct.pack("!BBHI", 0, 2, 65000,
                                  vrf) + (_VXLAN_ENCAPSULATION if family == EVPN else b"")
        head = struct.pack("!HBB", *family, len(next_hop)) + next_hop + b"\0"
        updates += [
            _update(common + _attribute(0x80, _MP_REACH, head + b"".join(routes[at:at + ROUTES_PER_UPDATE])) +
                    _attribute(0xc0, 16, communities)) for at in range(0, len(routes), ROUTES_PER_UPDATE)]
    return b"".join([*updates, _update(_attribute(0x80, _MP_UNREACH, struct.pack("!HB", *family)))])


def _announced_prefixes(update: bytes) -> Iterator[bytes]:
    """The RD and address of each VPN route."""
    at = 4 + int.from_bytes(update[:2])
    while at < len(update):
        start = at + (4 if update[at] & 0x10 else 3)
        code, at = update[at + 1], start + int.from_bytes(update[at + 2:start])
        if code != _MP_REACH or update[start + 2] != VPNV4[1]:
            continue
        route = start + 5 + update[start + 3]
        while route < at:
            end = route + 1 + (update[route] + 7) // 8
            yield update[route + 4:end]
            route = end


class LoadPeer:
    """An iBGP neighbour in AS 65000, which dials."""

    def __init__(self, node: Node, source: str, target: str, hold_time: int = 180) -> None:
        # When each route, by RD and address, was last announced.
        self.heard: dict[bytes, float] = {}
        self.longest_silence = 0.0
        self.closed = threading.Event()
        self._sending = threading.Lock()
        wait_until(lambda: self._open(node, source, target, hold_time), f"a BGP session with {target}")
        self._socket.settimeout(LONGEST_STEP)
        threading.Thread(target=self._listen, daemon=True).start()
        threading.Thread(target=self._keep_alive, args=(hold_time / 3,), daemon=True).start()

    def _open(self, node: Node, source: str, target: str, hold_time: int) -> bool:
        self._socket = node.lab.cleanup.enter_context(node.socket(socket.AF_INET, socket.SOCK_STREAM))
        try:
            self._socket.bind((source, 0))
            self._socket.connect((target, 179))
            self._stream = self._socket.makefile("rb")
            self.send(_opening(source, hold_time))
            opened = self._read()[0] == _OPEN
            self.send(_message(_KEEPALIVE))
            return opened and self._read()[0] == _KEEPALIVE
        except OSError:
            self._socket.close()
            return False

    def send(self, messages: bytes) -> None:
        with self._sending:
            self._socket.sendall(messages)

    def _read(self) -> tuple[int, bytes]:
        header = self._stream.read(19)
        if len(header) < 19:
            raise ConnectionError("the session has ended")
        return header[18], self._stream.read(int.from_bytes(header[16:18]) - 19)

    def _listen(self) -> None:
        last = time.monotonic()
        try:
            while True:
                kind, body = self._read()
                now = time.monotonic()
                self.longest_silence, last = max(self.longest_silence, now - last), now
                if kind == _UPDATE:
                    self.heard.update(dict.fromkeys(_announced_prefixes(body), now))
        except (OSError, ValueError):
            self.closed.set()

    def _keep_alive(self, interval: float) -> None:
        try:
            while not self.closed.wait(interval):
                self.send(_message(_KEEPALIVE))
        except OSError:
            self.closed.set()
