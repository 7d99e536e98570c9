"""Just enough OpenFlow 1.5 to copy a switch's tables and to load them again."""

import socket
import struct
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

from bench.parts.accounting import LONGEST_STEP, wait_idle
from bench.parts.dummy_switch import DummySwitch
from lab import LabError

HELLO, ERROR, ECHO_REQUEST, ECHO_REPLY, FEATURES_REQUEST, FEATURES_REPLY = 0, 1, 2, 3, 5, 6
FLOW_MOD, MULTIPART_REQUEST, MULTIPART_REPLY, BARRIER_REQUEST, BARRIER_REPLY = 14, 18, 19, 20, 21
ROLE_REQUEST, ROLE_REPLY, METER_MOD, BUNDLE_CONTROL, BUNDLE_ADD = 24, 25, 29, 33, 34
FLOW_DESC, AGGREGATE, METER_DESC = 1, 2, 10
_ANY = 0xffffffff
_ATOMIC_AND_ORDERED = 3


def message(kind: int, body: bytes = b"", xid: int = 1) -> bytes:
    return struct.pack("!BBHI", 6, kind, 8 + len(body), xid) + body


def _padded_end(data: bytes, start: int) -> int:
    """The end of an ofp_match or ofp_stats."""
    return start + (int.from_bytes(data[start + 2:start + 4]) + 7) // 8 * 8


class Connection:
    def __init__(self, switch: DummySwitch) -> None:
        self._socket = switch.node.lab.cleanup.enter_context(
            switch.node.socket(socket.AF_UNIX, socket.SOCK_STREAM))
        self._socket.connect(str(switch.bridge_socket))
        self._socket.settimeout(LONGEST_STEP)
        self._stream = self._socket.makefile("rb")
        self._socket.sendall(message(HELLO))

    def _receive(self, wanted: int) -> bytes:
        while True:
            _, kind, length, _ = struct.unpack("!BBHI", self._stream.read(8))
            body = self._stream.read(length - 8)
            if kind == ERROR:
                raise LabError(f"the switch refused a message: {body[:4].hex()}")
            if kind == wanted:
                return body

    def _dump(self, what: int, request: bytes) -> Iterator[bytes]:
        self._socket.sendall(message(MULTIPART_REQUEST, struct.pack("!HH4x", what, 0) + request))
        more = True
        while more:
            body = self._receive(MULTIPART_REPLY)
            more, start = bool(body[3] & 1), 8
            while start < len(body):
                end = start + int.from_bytes(body[start:start + 2])
                yield body[start:end]
                start = end

    def copy_tables(self) -> bytes:
        """The messages that add its meters, and then its flows in one bundle."""
        parts = [message(METER_MOD, bytes(2) + meter[2:])
                 for meter in self._dump(METER_DESC, struct.pack("!I4x", _ANY))]
        bundle = struct.pack("!I2xH", 1, _ATOMIC_AND_ORDERED)
        for flow in self._dump(FLOW_DESC, struct.pack("!B3xII4xQQHH4x", 0xff, _ANY, _ANY, 0, 0, 1, 4)):
            table, priority, cookie = struct.unpack_from("!4xBxH8xQ", flow)
            statistics = _padded_end(flow, 24)
            head = struct.pack("!QQBBHHHIIIHH", cookie, 0, table, 0, 0, 0, priority, _ANY, _ANY, _ANY, 0, 0)
            addition = message(FLOW_MOD, head + flow[24:statistics] + flow[_padded_end(flow, statistics):])
            parts.append(message(BUNDLE_ADD, bundle + addition))
        return b"".join([*parts, message(BUNDLE_CONTROL, struct.pack("!IHH", 1, 4, _ATOMIC_AND_ORDERED))])

    def load(self, messages: bytes) -> None:
        self._socket.sendall(messages + message(BARRIER_REQUEST))
        self._receive(BARRIER_REPLY)


def time_reloading(switches: Sequence[DummySwitch]) -> float:
    """Empties the switches, and returns the seconds that they take to confirm the same tables again."""
    counts = [switch.flow_count() for switch in switches]
    connections = [Connection(switch) for switch in switches]
    tables = [connection.copy_tables() for connection in connections]
    for switch in switches:
        switch.ofctl("del-flows")
        switch.ofctl("del-meters")
    wait_idle([switch.vswitchd for switch in switches])
    with ThreadPoolExecutor(len(switches)) as pool:
        start = time.monotonic()
        list(pool.map(Connection.load, connections, tables))
        seconds = time.monotonic() - start
    if [switch.flow_count() for switch in switches] != counts:
        raise LabError("the switches did not take all their flows again")
    return seconds
