"""Simulated switches: they speak OVSDB and OpenFlow, count flows, and forward nothing."""

import json
import selectors
import socket
import struct
import threading
import time
import uuid
from collections.abc import Callable, Sequence
from typing import Any

from bench.parts import openflow
from bench.parts.ovsdb import Framer, Json, ovsdb_map
from bench.parts.workload import Port
from lab import Node

# Open vSwitch's default for its database connections.
PROBE_INTERVAL = 5.0


def _row_id() -> str:
    return str(uuid.uuid4())


def _as_set(value: Any) -> list[Any]:
    return list(value[1]) if isinstance(value, list) and value[0] == "set" else [value]


class Database:
    """An Open_vSwitch database whose ovs-vswitchd acts at once. It takes the operations that Weft sends."""

    def __init__(self, number: int, ports: Sequence[Port]) -> None:
        self.tables: dict[str, dict[str, Json]] = {
            name: {} for name in ("Interface", "Port", "Controller", "Datapath")}
        for ofport, port in enumerate(ports, 1):
            interface = _row_id()
            self.tables["Interface"][interface] = {
                "ofport": ofport, "external_ids": ovsdb_map({"iface-id": port.id})}
            self.tables["Port"][_row_id()] = {"name": port.name, "interfaces": ["uuid", interface]}
        self.tables["Bridge"] = {_row_id(): {
            "name": "br-int", "datapath_id": f"{number:016x}", "fail_mode": "secure",
            "ports": ["set", [["uuid", row] for row in self.tables["Port"]]]}}
        self.tables["Open_vSwitch"] = {_row_id(): {
            "external_ids": ovsdb_map({"system-id": f"simulated{number}"}), "next_cfg": 0, "cur_cfg": 0,
            "other_config": ovsdb_map({"local_ip": f"198.19.{number // 250}.{number % 250 + 1}"})}}

    def contents(self) -> Json:
        return {name: {row: {"initial": columns} for row, columns in rows.items()}
                for name, rows in self.tables.items()}

    def transact(self, operations: list[Json]) -> Json:
        """Returns the update2 notification that results."""
        text = json.dumps(operations)
        for name in (operation["uuid-name"] for operation in operations if "uuid-name" in operation):
            row = _row_id()
            text = text.replace(f'["named-uuid", "{name}"]',
                                f'["uuid", "{row}"]').replace(f'"{name}"', f'"{row}"')
        update: Json = {}
        for operation in json.loads(text):
            if operation["op"] == "insert":
                columns = operation["row"]
                if "ofport_request" in columns:
                    columns["ofport"] = columns["ofport_request"]
                self.tables[operation["table"]][operation["uuid-name"]] = columns
                update.setdefault(operation["table"], {})[operation["uuid-name"]] = {"insert": columns}
            elif operation["op"] == "mutate":
                row = operation["where"][0][2][1]
                change = update.setdefault(operation["table"], {}).setdefault(row, {"modify": {}})["modify"]
                for mutation in operation["mutations"]:
                    self._mutate(self.tables[operation["table"]][row], change, *mutation)
        return update

    @staticmethod
    def _mutate(row: Json, change: Json, column: str, verb: str, value: Any) -> None:
        if verb == "+=":
            row["cur_cfg"] = row["next_cfg"] = change["cur_cfg"] = change["next_cfg"] = row["next_cfg"] + 1
        elif value[0] == "map":
            for target in (row, change):
                target[column] = ovsdb_map(dict(target.get(column, ["map", []])[1] + value[1]))
        elif column not in ("other_config", "external_ids"):
            # In an update2, the difference of two sets is what is in just one of them.
            members = _as_set(row.get(column, ["set", []]))
            row[column] = ["set", members + _as_set(value) if verb == "insert" else
                           [member for member in members if member not in _as_set(value)]]
            change[column] = ["set", _as_set(change.get(column, ["set", []])) + _as_set(value)]


class SimulatedSwitch:
    def __init__(self, number: int, ports: Sequence[Port]) -> None:
        self.number = number
        self.database = Database(number, ports)
        self.reset()

    def reset(self) -> None:
        self.flows = 0
        self.probed_at: float | None = None
        self._framer = Framer()
        self._partial = b""
        self._monitor: Any = None

    def on_ovsdb(self, data: bytes) -> bytes:
        self._framer.text += data.decode()
        replies = []
        while (request := self._framer.next()) is not None:
            method, params = request.get("method"), request.get("params", [])
            result: Any = params
            if method == "list_dbs":
                result = ["Open_vSwitch"]
            elif method == "monitor_cond":
                self._monitor, result = params[1], self.database.contents()
            elif method == "transact":
                update = self.database.transact(params[1:])
                replies.append({"id": None, "method": "update2", "params": [self._monitor, update]})
                result = [{}] * (len(params) - 1)
            if method is not None:
                replies.append({"id": request["id"], "result": result, "error": None})
        return "".join(map(json.dumps, replies)).encode()

    def on_openflow(self, data: bytes) -> bytes:
        data, replies, at = self._partial + data, b"", 0
        size, flows = len(data), 0
        while at + 8 <= size and (end := at + (data[at + 2] << 8 | data[at + 3])) <= size:
            if data[at + 1] != openflow.BUNDLE_ADD:
                replies += self._answer(data[at + 1], int.from_bytes(data[at + 4:at + 8]), data[at + 8:end])
            elif data[at + 17] == openflow.FLOW_MOD:
                # Command 0 adds. Weft deletes each flow that it replaces.
                flows += -1 if data[at + 41] else 1
            at = end
        self.flows += flows
        self._partial = data[at:]
        return replies

    def _answer(self, kind: int, xid: int, body: bytes) -> bytes:
        if kind == openflow.MULTIPART_REQUEST:
            count = struct.pack("!HHII4x", 0, 12, 0x80020604, self.flows)
            if int.from_bytes(body[:2]) == openflow.FLOW_DESC:
                # It keeps no flows to list, so it starts again from empty tables.
                self.flows = 0
            listing = count if int.from_bytes(body[:2]) == openflow.AGGREGATE else b""
            return openflow.message(openflow.MULTIPART_REPLY, body[:2] + bytes(6) + listing, xid)
        answers = {openflow.HELLO: (openflow.HELLO, b""), openflow.ECHO_REQUEST: (openflow.ECHO_REPLY, body),
                   openflow.FEATURES_REQUEST: (openflow.FEATURES_REPLY, struct.pack("!Q16x", self.number)),
                   openflow.BARRIER_REQUEST: (openflow.BARRIER_REPLY, b""),
                   openflow.ROLE_REQUEST: (openflow.ROLE_REPLY, body)}
        return openflow.message(*answers[kind], xid) if kind in answers else b""


class Simulator:
    """Runs switches on a thread of its own while its block lasts. They dial weftd on loopback."""

    def __init__(self, node: Node, switches: Sequence[SimulatedSwitch]) -> None:
        # How often weftd closed a connection, and the longest that a switch waited for a sign of life.
        self.closures = 0
        self.longest_silence = 0.0
        self._selector = selectors.DefaultSelector()
        self._channels: dict[SimulatedSwitch, socket.socket] = {}
        self._stopping = threading.Event()
        for switch in switches:
            switch.reset()
            self._dial(node, 6640, switch, switch.on_ovsdb)
            self._channels[switch] = self._dial(node, 6653, switch, switch.on_openflow)
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self) -> "Simulator":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()
        for key in list(self._selector.get_map().values()):
            key.data[0].close()
        self._selector.close()

    def _dial(self, node: Node, port: int, switch: SimulatedSwitch,
              handler: Callable[[bytes], bytes]) -> socket.socket:
        connection = node.socket(socket.AF_INET, socket.SOCK_STREAM)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # All of them share one kernel's memory for TCP, which real switches would not.
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 128 << 10)
        connection.connect(("127.0.0.1", port))
        self._selector.register(connection, selectors.EVENT_READ, (connection, switch, handler))
        return connection

    def _run(self) -> None:
        next_probe = time.monotonic() + PROBE_INTERVAL
        while not self._stopping.is_set():
            for key, _ in self._selector.select(0.1):
                self._serve(*key.data)
            if time.monotonic() > next_probe:
                next_probe = time.monotonic() + PROBE_INTERVAL
                for switch, channel in self._channels.items():
                    switch.probed_at = switch.probed_at or time.monotonic()
                    channel.sendall(openflow.message(openflow.ECHO_REQUEST))

    def _serve(self, connection: socket.socket, switch: SimulatedSwitch,
               handler: Callable[[bytes], bytes]) -> None:
        if not (data := connection.recv(1 << 20)):
            self.closures += 1
            self._selector.unregister(connection)
            self._channels.pop(switch, None)
            return
        if switch.probed_at and connection is self._channels.get(switch):
            self.longest_silence = max(self.longest_silence, time.monotonic() - switch.probed_at)
            switch.probed_at = None
        if reply := handler(data):
            connection.sendall(reply)
