"""Stands in for the part of Nova's API that Neutron tells about ports."""
import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from lab.sandbox import Node

# For Neutron.
CONFIGURATION = """
[DEFAULT]
notify_nova_on_port_status_changes = true
send_events_interval = 1
[nova]
auth_type = none
endpoint = http://127.0.0.1:8774/v2.1
"""


def serve_in(node: Node, server: ThreadingHTTPServer) -> None:
    """Runs a server that has not been bound on a machine's loopback, for as long as the lab lasts."""
    server.socket.close()
    server.socket = node.lab.cleanup.enter_context(node.socket(socket.AF_INET, socket.SOCK_STREAM))
    server.server_bind()
    server.socket.listen(128)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    node.lab.cleanup.callback(server.shutdown)


class NovaEvents:
    def __init__(self, node: Node) -> None:
        events: list[dict[str, Any]] = []
        self._events = events

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self) -> None:
                sent = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["events"]
                events.extend(sent)
                self.send_response(200)
                self.end_headers()
                self.wfile.write(json.dumps({"events": [{**each, "code": 200} for each in sent]}).encode())

            def log_message(self, format: str, *_: object) -> None:
                """The events are the record."""

        serve_in(node, ThreadingHTTPServer(("127.0.0.1", 8774), Handler, bind_and_activate=False))

    def about(self, port_id: str) -> list[str]:
        """`plugged` and `unplugged`, in order."""
        return [each["name"].removeprefix("network-vif-") for each in self._events
                if each.get("tag") == port_id and each["name"].startswith("network-vif-")]
