"""A way into the lab for a browser: a port on this machine's loopback that leads to a port of a node."""

import socket
import socketserver
import threading
from contextlib import suppress

from lab.sandbox import Node


def _copy(source: socket.socket, sink: socket.socket) -> None:
    with suppress(OSError):
        while data := source.recv(1 << 16):
            sink.sendall(data)
    with suppress(OSError):
        sink.shutdown(socket.SHUT_WR)


def relay(node: Node, port: int) -> int:
    """Returns the port on 127.0.0.1, which is open until the lab ends."""
    class Handler(socketserver.BaseRequestHandler):
        def handle(self) -> None:
            with suppress(OSError), node.socket(socket.AF_INET, socket.SOCK_STREAM) as inside:
                inside.settimeout(None)
                inside.connect(("127.0.0.1", port))
                threading.Thread(target=_copy, args=(self.request, inside), daemon=True).start()
                _copy(inside, self.request)

    server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler)
    server.daemon_threads = True
    threading.Thread(target=server.serve_forever, daemon=True).start()
    node.lab.cleanup.enter_context(server)
    node.lab.cleanup.callback(server.shutdown)
    return server.server_address[1]
