"""UDP flows that stay open while the site changes."""

import os
import select
import socket

from lab import wait_until
from lab.traffic import SILENCE

IP_MTU_DISCOVER = 10


def udp(node, port=0, version=4, address=""):
    """A socket that lasts as long as the lab, and lets routers fragment what it sends."""
    family = socket.AF_INET if version == 4 else socket.AF_INET6
    opened = node.lab.cleanup.enter_context(node.socket(family, socket.SOCK_DGRAM))
    opened.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, 0)
    opened.bind((address, port))
    return opened


def send_once(sender, destination, receivers, size=32, patience=SILENCE):
    """Which receiver got one datagram, and from what address and port. None if none did."""
    payload = os.urandom(size)
    sender.sendto(payload, destination)
    while ready := select.select(receivers, [], [], patience)[0]:
        data, source = ready[0].recvfrom(65535)
        if data == payload:
            return ready[0], source[:2]
    return None


def carry(sender, destination, receiver, size=32):
    """Repeats a datagram until it arrives, and returns its source as the receiver saw it."""
    return wait_until(lambda: send_once(sender, destination, [receiver], size),
                      f"a datagram to reach {destination}")[1]


def is_lost(sender, destination, *receivers):
    return not any(send_once(sender, destination, receivers) for _ in range(2))
