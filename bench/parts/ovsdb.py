"""A blocking client for OVSDB (RFC 7047) and for the control sockets of Open vSwitch's daemons."""

import json
import select
import socket
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from bench.parts.accounting import LONGEST_STEP
from lab import LabError, Node
from lab.process import Process

Json = dict[str, Any]


def insert(table: str, uuid_name: str, **row: Any) -> Json:
    return {"op": "insert", "table": table, "uuid-name": uuid_name, "row": row}


def mutate(table: str, name: str | None, *mutation: Any) -> Json:
    where = [] if name is None else [["name", "==", name]]
    return {"op": "mutate", "table": table, "where": where, "mutations": [mutation]}


def refs(names: Iterable[str]) -> list[Any]:
    return ["set", [["named-uuid", name] for name in names]]


def ovsdb_map(pairs: dict[str, str]) -> list[Any]:
    return ["map", list(pairs.items())]


class Framer:
    """Splits a stream into its JSON objects."""

    def __init__(self) -> None:
        self.text = ""

    def next(self) -> Json | None:
        if not self.text.endswith("}"):
            return None
        try:
            message: Json
            message, end = json.JSONDecoder().raw_decode(self.text)
        except json.JSONDecodeError:
            return None
        self.text = self.text[end:]
        return message


class Rpc:
    def __init__(self, node: Node, server: Process, path: Path) -> None:
        self._on_update: Callable[[Json], None] = lambda tables: None
        self._framer = Framer()
        self._processes = node.lab.processes
        self._socket = node.lab.cleanup.enter_context(node.socket(socket.AF_UNIX, socket.SOCK_STREAM))
        server.wait_ready(lambda: self._socket.connect_ex(str(path)) == 0)
        self._socket.settimeout(LONGEST_STEP)

    def call(self, method: str, *params: Any) -> Any:
        self._send({"id": 0, "method": method, "params": params})
        while "method" in (message := self._receive()):
            pass
        if message.get("error"):
            raise LabError(f"{method}: {message['error']}")
        return message["result"]

    def transact(self, database: str, operations: list[Json]) -> list[Json]:
        results: list[Json] = self.call("transact", database, *operations)
        for result in results:
            if result and "error" in result:
                raise LabError(f"{database}: {result}")
        return results

    def monitor(self, database: str, columns: dict[str, list[str]], on_update: Callable[[Json],
                                                                                        None]) -> None:
        self._on_update = on_update
        on_update(self.call("monitor", database, None,
                            {table: {"columns": names} for table, names in columns.items()}))

    def wait_until(self, condition: Callable[[], object]) -> None:
        while not condition():
            self._receive()

    def _send(self, message: Json) -> None:
        self._socket.sendall(json.dumps(message).encode())

    def _wait_for_input(self) -> None:
        """What is awaited may depend on any daemon, so the death of one ends the wait."""
        poller = select.poll()
        poller.register(self._socket, select.POLLIN)
        for _ in range(int(LONGEST_STEP)):
            if poller.poll(1000):
                return
            for process in self._processes:
                if process.has_failed:
                    raise LabError(f"{process.name} ended with status {process.wait()}:\n"
                                   f"{process.log()[-2000:]}")
        raise LabError("the server does not answer")

    def _receive(self) -> Json:
        while (message := self._framer.next()) is None:
            self._wait_for_input()
            if not (data := self._socket.recv(1 << 22)):
                raise LabError("the server closed the connection")
            self._framer.text += data.decode()
        if message.get("method") == "echo":
            self._send({"id": message["id"], "result": message["params"], "error": None})
        elif message.get("method") == "update":
            self._on_update(message["params"][1])
        return message


def spawn_daemon(node: Node, directory: Path, name: str, *argv: object) -> Process:
    """Starts a daemon of Open vSwitch or OVN with all its files in `directory`."""
    private = [f"{project}_{kind}DIR={directory}" for project in ("OVS", "OVN")
               for kind in ("RUN", "LOG", "DB", "SYSCONF")]
    return node.spawn(f"{directory.name}-{name}", "env", *private, *argv, "-vsyslog:off", "-vconsole:warn")


def start_database(node: Node, directory: Path, name: str, schema: str, *options: str) -> tuple[Process, Rpc]:
    """It listens at directory/NAME.sock."""
    file, path = directory / f"{name}.db", directory / f"{name}.sock"
    node.run("ovsdb-tool", "create", file, schema)
    server = spawn_daemon(node, directory, name, "ovsdb-server", file, f"--remote=punix:{path}", *options)
    return server, Rpc(node, server, path)
