"""Debian's etcd, as a cluster of machines on a network of its own."""

import json
import shutil
import signal
from collections.abc import Sequence

from lab.api import Api
from lab.sandbox import Node
from lab.segment import Segment


class EtcdServer(Node):
    def __init__(self, name: str, network: Segment) -> None:
        super().__init__(network.lab, name)
        self.address = network.attach(self)
        self.peer_url = f"http://{self.address}:2380"
        # Read at each start. Loopback always serves plain HTTP, for the lab.
        self.scheme = "http"
        self.options: list[object] = []
        self.peers: Sequence[EtcdServer] = [self]

    def start(self) -> None:
        url = f"{self.scheme}://{self.address}:2379"
        self.process = self.spawn(
            "etcd", "etcd", "--name", self.name, "--data-dir", self.directory / "data", "--logger", "zap",
            "--log-level", "warn", "--listen-peer-urls", self.peer_url,
            "--initial-advertise-peer-urls", self.peer_url, "--advertise-client-urls", url,
            "--listen-client-urls", f"{url},http://127.0.0.1:2379",
            "--initial-cluster", ",".join(f"{peer.name}={peer.peer_url}" for peer in self.peers),
            *self.options)

    def wait_ready(self) -> None:
        api, read = Api(self, port=2379), {"key": "AA=="}
        self.process.wait_ready(lambda: api.request("POST", "/v3/kv/range", read, None).status == 200)

    def kill(self) -> None:
        self.process.stop(signal.SIGKILL)

    def wipe(self) -> None:
        self.kill()
        shutil.rmtree(self.directory / "data")

    def ctl(self, *arguments: object) -> str:
        return self.run("etcdctl", "--command-timeout=20s", *arguments)


class Etcd:
    def __init__(self, network: Segment, size: int) -> None:
        self.servers = [EtcdServer(f"{network.name}{number + 1}", network) for number in range(size)]
        for server in self.servers:
            server.peers = self.servers
        self.url = "etcd://" + ",".join(server.address for server in self.servers)

    def start(self) -> None:
        for server in self.servers:
            server.start()
        self.wait_ready()

    def wait_ready(self) -> None:
        for server in self.servers:
            server.wait_ready()

    def kill(self) -> None:
        for server in self.servers:
            server.kill()

    def ctl(self, *arguments: object) -> str:
        return next(server for server in self.servers if server.process.running).ctl(*arguments)

    def revision(self) -> int:
        return int(json.loads(self.ctl("get", "none", "--write-out=json"))["header"]["revision"])

    def compact(self) -> None:
        """Makes it forget all earlier revisions."""
        self.wait_ready()
        self.ctl("compact", self.revision())

    def keys(self, prefix: str) -> list[str]:
        return [key for key in self.ctl("get", "--prefix", "--keys-only", prefix).splitlines() if key]
