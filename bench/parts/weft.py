"""weftd with its default settings, driven over one kept-alive connection."""

import base64
import http.client
import json
import socket
import time
from collections.abc import Iterable, Sequence
from typing import Any

from bench.parts.accounting import LONGEST_STEP
from bench.parts.dummy_switch import DummySwitch
from bench.parts.workload import Port, neutron_batches, neutron_port
from lab import LabError, Node, wait_until
from lab.api import PASSWORD, Api
from lab.neutron import BASE
from lab.site import BGP
from lab.weftd import BINARIES

_HEADERS = {"Authorization": "Basic " + base64.b64encode(f"admin:{PASSWORD}".encode()).decode()}


class Weft:
    def __init__(self, node: Node, switches: Sequence[DummySwitch] = (), secured: bool = False) -> None:
        self.node = node
        self._secured = secured
        self.start()
        for switch in switches:
            switch.join_weft()
        self.wait_for_hosts(len(switches))

    def start(self) -> None:
        self.node.env["WEFT_PASSWORD"] = PASSWORD
        self.processes = [
            self.node.spawn("weftd", BINARIES / "weftd", "--data-dir", self.node.directory / "data", "--bgp",
                            "0.0.0.0")]
        self.processes[0].wait_ready(lambda: Api(self.node).request("GET", "/healthz").status == 200)
        self._used = 0.0

    def call(self, method: str, path: str, body: object = None) -> bytes:
        # weftd closes an idle connection.
        if time.monotonic() - self._used > 30:
            self._connection = http.client.HTTPConnection("127.0.0.1", 8181)
            self._connection.sock = self.node.lab.cleanup.enter_context(
                self.node.socket(socket.AF_INET, socket.SOCK_STREAM))
            self._connection.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._connection.sock.settimeout(LONGEST_STEP)
            self._connection.sock.connect(("127.0.0.1", 8181))
        payload = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        self._connection.request(method, path, payload, _HEADERS)
        response = self._connection.getresponse()
        answer = response.read()
        self._used = time.monotonic()
        if response.status >= 300:
            raise LabError(f"{method} {path} answered {response.status}: {answer[:500]!r}")
        return answer

    def get(self, path: str) -> Any:
        return json.loads(self.call("GET", path))

    def sync(self) -> None:
        self.call("GET", "/v1/sync?timeout=600")

    def wait_for_hosts(self, count: int) -> None:
        wait_until(
            lambda: len([host for host in self.get("/v1/hosts")["hosts"] if host["connected"]]) == count,
            f"{count} hosts to connect", LONGEST_STEP)
        self.sync()

    def peer_with(self, address: str, hold_time: int = 180) -> None:
        self.call("POST", BGP, {"as-id": {"local-as": 65000, "router-id": "192.0.2.1", "holdtime": hold_time,
                                          "keepalive": hold_time // 3},
                                "neighbors": [{"address": address, "remote-as": 65000}]})

    def received(self) -> int:
        return int(self.get("/v1/bgp/neighbors")["neighbors"][0]["received"])

    def write(self, requests: Iterable[tuple[str, bytes]]) -> float:
        """Returns the seconds from the first write until all switches have confirmed."""
        start = time.monotonic()
        for collection, body in requests:
            self.call("POST", f"{BASE}/{collection}", body)
        self.sync()
        return time.monotonic() - start

    def create(self, ports: Sequence[Port]) -> float:
        return self.write(neutron_batches(ports, self._secured))

    def add(self, port: Port) -> float:
        return self.write([("ports", json.dumps({"port": neutron_port(port, self._secured)}).encode())])

    def remove(self, port: Port) -> None:
        self.call("DELETE", f"{BASE}/ports/{port.id}")
        self.sync()
