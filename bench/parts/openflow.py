"""Just enough OpenFlow 1.5 to copy a switch's tables and to load them again."""

import socket
import struct
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from bench.parts.accounting import LONGEST_STEP, wait_idle
from bench.parts.dummy_switch import DummySwitch
from bench.parts.figures import percentile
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


@dataclass(frozen=True)
class Tables:
    """The bodies of the messages that add some meters and flows."""

    meters: list[bytes]
    flows: list[bytes]

    def without(self, other: "Tables") -> "Tables":
        return Tables(sorted({*self.meters} - {*other.meters}), sorted({*self.flows} - {*other.flows}))

    def addition(self) -> bytes:
        """The meters, and then the flows in one bundle."""
        bundle = struct.pack("!I2xH", 1, _ATOMIC_AND_ORDERED)
        commit = message(BUNDLE_CONTROL, struct.pack("!IHH", 1, 4, _ATOMIC_AND_ORDERED))
        return b"".join([*(message(METER_MOD, meter) for meter in self.meters),
                         *(message(BUNDLE_ADD, bundle + message(FLOW_MOD, flow)) for flow in self.flows),
                         commit])

    def removal(self) -> bytes:
        delete_strictly, delete_meter = b"\4", b"\0\2"
        return b"".join([*(message(FLOW_MOD, flow[:17] + delete_strictly + flow[18:]) for flow in self.flows),
                         *(message(METER_MOD, delete_meter + meter[2:8]) for meter in self.meters)])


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

    def copy_tables(self) -> Tables:
        meters = [bytes(2) + meter[2:] for meter in self._dump(METER_DESC, struct.pack("!I4x", _ANY))]
        flows = []
        for flow in self._dump(FLOW_DESC, struct.pack("!B3xII4xQQHH4x", 0xff, _ANY, _ANY, 0, 0, 1, 4)):
            table, priority, cookie = struct.unpack_from("!4xBxH8xQ", flow)
            statistics = _padded_end(flow, 24)
            head = struct.pack("!QQBBHHHIIIHH", cookie, 0, table, 0, 0, 0, priority, _ANY, _ANY, _ANY, 0, 0)
            flows.append(head + flow[24:statistics] + flow[_padded_end(flow, statistics):])
        return Tables(meters, flows)

    def send(self, messages: bytes) -> None:
        self._socket.sendall(messages + message(BARRIER_REQUEST))

    def confirm(self) -> None:
        self._receive(BARRIER_REPLY)

    def load(self, messages: bytes) -> None:
        self.send(messages)
        self.confirm()


def copy_tables(switches: Sequence[DummySwitch]) -> list[Tables]:
    return [Connection(switch).copy_tables() for switch in switches]


def time_adding(switches: Sequence[DummySwitch], changes: Sequence[Tables], samples: int) -> float:
    """The median of the seconds that idle switches take to confirm one small change each."""
    if not all(change.flows for change in changes):
        raise LabError("a switch has no change to take")
    connections = [Connection(switch) for switch in switches]
    additions = [change.addition() for change in changes]
    seconds = []
    for _ in range(samples):
        wait_idle([switch.vswitchd for switch in switches])
        start = time.monotonic()
        for connection, addition in zip(connections, additions):
            connection.send(addition)
        for connection in connections:
            connection.confirm()
        seconds.append(time.monotonic() - start)
        for connection, change in zip(connections, changes):
            connection.load(change.removal())
    return percentile(seconds, 50)


def time_reloading(switches: Sequence[DummySwitch]) -> float:
    """Empties the switches, and returns the seconds that they take to confirm the same tables again."""
    counts = [switch.flow_count() for switch in switches]
    connections = [Connection(switch) for switch in switches]
    tables = [connection.copy_tables().addition() for connection in connections]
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
