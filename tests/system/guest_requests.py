"""What guests ask of their router and of DHCP, and how often they are answered."""

from ipaddress import ip_address

from scapy.layers.dhcp import BOOTP, DHCP
from scapy.layers.dhcp6 import DHCP6_Advertise, DHCP6_Solicit, DHCP6OptClientId, DHCP6OptIA_NA, DUID_LL
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import ICMPv6ND_NA, ICMPv6ND_NS, ICMPv6ND_RA, ICMPv6ND_RS, ICMPv6NDOptSrcLLAddr, IPv6
from scapy.layers.l2 import ARP, Ether

from lab import wait_until

ALL_KINDS = {"ND", "RA", "DHCP", "DHCPv6", "ARP"}


def link_local(mac):
    octets = bytes.fromhex(mac.replace(":", ""))
    return str(ip_address("fe80::") + (int.from_bytes(octets[:3] + b"\xff\xfe" + octets[3:]) ^ (2 << 56)))


def received(capture, layer, to=None):
    return [packet for packet in map(Ether, capture.frames())
            if layer in packet and to in (None, packet.payload.fields.get("dst"))]


def exchange(guest, request, layer, to=None):
    with guest.capture() as capture:
        guest.send_frame(bytes(request))
        return wait_until(lambda: received(capture, layer, to), f"an answer to {request.summary()}")[0]


def neighbor_solicitation(guest, source, target):
    tail = ip_address(target).packed[-3:]
    group = str(ip_address("ff02::1:ff00:0") + int.from_bytes(tail))
    packet = (Ether(src=guest.mac, dst=f"33:33:ff:{tail.hex(':')}") / IPv6(src=source, dst=group)
              / ICMPv6ND_NS(tgt=target))
    return packet if source == "::" else packet / ICMPv6NDOptSrcLLAddr(lladdr=guest.mac)


def router_solicitation(guest, source):
    return Ether(src=guest.mac, dst="33:33:00:00:00:02") / IPv6(src=source, dst="ff02::2") / ICMPv6ND_RS()


def discover(guest):
    return (Ether(src=guest.mac, dst="ff:ff:ff:ff:ff:ff") / IP(src="0.0.0.0", dst="255.255.255.255")
            / UDP(sport=68, dport=67) / BOOTP(chaddr=bytes.fromhex(guest.mac.replace(":", "")))
            / DHCP(options=[("message-type", "discover"), "end"]))


def dhcpv6_solicit(guest):
    return (Ether(src=guest.mac, dst="33:33:00:01:00:02") / IPv6(src=link_local(guest.mac), dst="ff02::1:2")
            / UDP(sport=546, dport=547) / DHCP6_Solicit(trid=1)
            / DHCP6OptClientId(duid=DUID_LL(lladdr=guest.mac)) / DHCP6OptIA_NA(iaid=1))


def count_answers(guest, expected, fence=lambda: None):
    """Sends one request of each kind, and returns how many answers each has got.

    It waits for the `expected` kinds, and then calls `fence`, which must outlast any other answer.
    """
    ipv4, ipv6 = (guest.port.network.subnet(version)["gateway_ip"] for version in (4, 6))
    # The guest's own kernel never asks from these, and is never told anything at them unasked.
    stranger, nobody = "fe80::99", "0.0.0.0"
    who_has = Ether(src=guest.mac, dst="ff:ff:ff:ff:ff:ff") / ARP(hwsrc=guest.mac, psrc=nobody, pdst=ipv4)
    requests = (neighbor_solicitation(guest, stranger, ipv6), router_solicitation(guest, stranger),
                discover(guest), dhcpv6_solicit(guest), who_has)
    with guest.capture() as capture:
        def counts():
            return {"ND": len(received(capture, ICMPv6ND_NA, stranger)),
                    "RA": len(received(capture, ICMPv6ND_RA, stranger)),
                    "DHCP": len(received(capture, BOOTP)),
                    "DHCPv6": len(received(capture, DHCP6_Advertise)),
                    "ARP": sum(answer.pdst == nobody for answer in received(capture, ARP))}

        for request in requests:
            guest.send_frame(bytes(request))
        wait_until(lambda: expected <= {kind for kind, count in counts().items() if count},
                   f"answers of the kinds {expected}")
        fence()
        return {kind: count for kind, count in counts().items() if count}
