"""Crafted frames between guests whose kernels have no address, so that nothing answers or adds to them."""

import itertools
import socket
import struct

from scapy.data import ETH_P_ALL
from scapy.layers.inet import ICMP, IP, TCP, UDP
from scapy.layers.inet6 import ICMPv6Unknown, IPv6
from scapy.layers.l2 import ARP, Ether
from scapy.layers.sctp import SCTP, SCTPChunkInit
from scapy.packet import Raw

from lab import Guest, datapath

# Each probe is a connection of its own.
numbers = itertools.count(20000)


def silent_guest(site, network, host, **fields):
    port = site.neutron.port(network, **fields)
    guest = Guest(site.new_name("vm"), port, host)
    guest.address = {subnet.cidr.version: address for subnet, address in port.addresses}
    # Closing a packet socket takes far longer than a probe, so each guest keeps one.
    guest.wire = site.lab.cleanup.enter_context(guest.socket(socket.AF_PACKET, socket.SOCK_RAW))
    guest.wire.bind(("eth0", ETH_P_ALL))
    site.wait_for_port(port, host)
    return guest


def deliver(sender, receiver, *frames):
    """Returns what arrives. ARP, which needs no rule, follows the frames, so a drop takes no time-out."""
    def fence():
        arp = ARP(op=2, hwsrc=sender.mac, psrc=sender.address[4]) / f"fence {next(numbers)}"
        frame = bytes(Ether(src=sender.mac, dst=receiver.mac) / arp)
        sender.wire.send(frame)
        return list(iter(lambda: receiver.wire.recv(2000), frame))

    fence()
    for frame in frames:
        sender.wire.send(bytes(frame))
    # A switch may reorder the packets of one batch, but the second fence is in a later batch.
    arrived = fence()
    datapath.wait_for_upcalls()
    return arrived + fence()


def passes(sender, receiver, frame):
    # The receiving kernel strips a VLAN tag.
    content = bytes(frame)[18:]
    return any(arrived.endswith(content) for arrived in deliver(sender, receiver, frame))


def ip(source, destination, **fields):
    return (IPv6 if ":" in source else IP)(src=source, dst=destination, **fields)


def between(sender, receiver, version, payload, source=None, destination=None):
    """`payload` is a layer, or a function that takes the IP header and returns the packet."""
    header = ip(source or sender.address[version], destination or receiver.address[version])
    packet = header / payload if hasattr(payload, "fields") else payload(header)
    return Ether(bytes(Ether(src=sender.mac, dst=receiver.mac) / packet))


def tcp(port):
    return TCP(sport=next(numbers), dport=port)


def udp(port, source=None):
    return UDP(sport=source or next(numbers), dport=port) / b"probe"


def sctp(port):
    # The kernel tracks an association only from a well-formed chunk.
    return SCTP(sport=next(numbers), dport=port) / SCTPChunkInit(init_tag=1)


def icmp(kind, code=0):
    """`kind` is a pair of types, for IPv4 and IPv6."""
    def build(header):
        number = next(numbers)
        if header.version == 4:
            return header / ICMP(type=kind[0], code=code, id=number)
        header.nh = 58
        return header / ICMPv6Unknown(type=kind[1], code=code, msgbody=struct.pack("!HH", number, 0))
    return build


def protocol(number):
    def build(header):
        setattr(header, "proto" if header.version == 4 else "nh", number)
        return header / Raw(bytes(20))
    return build


def reply_to(frame):
    """For UDP."""
    header = frame.payload
    return (Ether(src=frame.dst, dst=frame.src) / ip(header.dst, header.src)
            / udp(frame[UDP].sport, source=frame[UDP].dport))
