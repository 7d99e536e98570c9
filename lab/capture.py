"""The frames that cross an interface."""

import socket
import struct
from typing import Self

from lab import datapath
from lab.sandbox import Node

_ALL_PROTOCOLS = 3
_SO_RCVBUFFORCE = 33
_PCAP_HEADER = struct.pack("=IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1)


class Capture:
    """Records from the moment it is made. The kernel strips the VLAN tag of a received frame."""

    def __init__(self, node: Node, interface: str = "eth0", outgoing: bool = True) -> None:
        self._node = node
        self._outgoing = outgoing
        self._frames: list[bytes] = []
        self._open = True
        self._socket = node.lab.cleanup.enter_context(node.socket(socket.AF_PACKET, socket.SOCK_RAW))
        self._socket.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 16 << 20)
        self._socket.setblocking(False)
        self._socket.bind((interface, _ALL_PROTOCOLS))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.frames()
        self._open = False
        self._socket.close()

    def frames(self) -> list[bytes]:
        """All so far."""
        datapath.wait_for_upcalls()
        while self._open:
            try:
                frame, (_, _, direction, _, _) = self._socket.recvfrom(65535)
            except BlockingIOError:
                break
            if self._outgoing or direction != socket.PACKET_OUTGOING:
                self._frames.append(frame)
        return list(self._frames)

    def containing(self, payload: bytes) -> list[bytes]:
        return [frame for frame in self.frames() if payload in frame]

    def dissect(self, display_filter: str, *fields: str) -> list[tuple[str, ...]]:
        """Asks tshark for fields of the matching frames. Each call costs about a second."""
        path = self._node.directory / "capture.pcap"
        records = (struct.pack("=IIII", 0, 0, len(frame), len(frame)) + frame for frame in self.frames())
        path.write_bytes(_PCAP_HEADER + b"".join(records))
        columns = [word for field in fields for word in ("-e", field)]
        output = self._node.run("tshark", "-n", "-r", path, "-Y", display_filter, "-T", "fields", *columns)
        return [tuple(line.split("\t")) for line in output.splitlines()]
