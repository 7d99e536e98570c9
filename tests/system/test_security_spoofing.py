"""What a port with port security may send and receive, whatever its security groups say."""

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import (ICMPv6MLReport2, ICMPv6ND_NA, ICMPv6ND_NS, ICMPv6ND_RA, ICMPv6ND_RS,
                                ICMPv6NDOptDstLLAddr, ICMPv6NDOptSrcLLAddr, IPv6, IPv6ExtHdrDestOpt,
                                IPv6ExtHdrFragment, IPv6ExtHdrHopByHop, RouterAlert)
from scapy.layers.l2 import ARP, Dot1Q, Ether
from security_probes import ip, passes, silent_guest, udp

from lab import Site

MAC, PAIR_MAC, PEER_MAC, OTHER_MAC = (f"fa:16:3e:aa:00:0{number}" for number in range(1, 5))
OWN4, OWN6, LINK_LOCAL = "10.1.1.2", "2001:db8:1:1::2", "fe80::f816:3eff:feaa:1"
PEER4, PEER6 = "10.1.1.3", "2001:db8:1:1::3"
OTHER4, OTHER6 = "10.1.1.99", "2001:db8:1:1::99"
PAIRS = [{"ip_address": "10.7.0.0/24"}, {"ip_address": "2001:db8:7::/64"},
         {"ip_address": "10.1.1.50", "mac_address": PAIR_MAC},
         {"ip_address": "2001:db8:1:1::50", "mac_address": PAIR_MAC}]
BROADCAST, ALL_NODES = "ff:ff:ff:ff:ff:ff", "33:33:00:00:00:01"


def out(packet, mac=MAC, to=PEER_MAC, **fields):
    return Ether(src=mac, dst=to, **fields) / packet


def data(source, payload=None, **fields):
    return out(ip(source, PEER6 if ":" in source else PEER4) / (payload or udp(7)), **fields)


def arp(address, claimed=MAC, op=1, target=PEER4, **fields):
    return out(ARP(op=op, hwsrc=claimed, psrc=address, pdst=target), to=BROADCAST, **fields)


def nd(source, message, **fields):
    return out(IPv6(src=source, dst="ff02::1", hlim=255) / message, to=ALL_NODES, **fields)


def solicit(source, claimed=MAC, target=PEER6):
    message = ICMPv6ND_NS(tgt=target)
    return nd(source, message / ICMPv6NDOptSrcLLAddr(lladdr=claimed) if claimed else message)


def advertise(target, *claimed, source=OWN6, **fields):
    message = ICMPv6ND_NA(tgt=target)
    for mac in claimed:
        message /= ICMPv6NDOptDstLLAddr(lladdr=mac)
    return nd(source, message, **fields)


def report_listener(source):
    return nd(source, IPv6ExtHdrHopByHop(options=[RouterAlert()]) / ICMPv6MLReport2())


def first_fragment(payload):
    return out(IP(src=OWN4, dst=PEER4, flags="MF") / payload)


# These need no rule.
ESSENTIAL = {
    "ARP request": arp(OWN4),
    "ARP reply": arp(OWN4, op=2),
    "ARP probe for its address": arp("0.0.0.0", target=OWN4),
    "ARP for a pair's prefix": arp("10.7.0.9"),
    "ARP with a pair's MAC": arp("10.1.1.50", PAIR_MAC, mac=PAIR_MAC),
    "solicitation": solicit(OWN6),
    "solicitation from link-local": solicit(LINK_LOCAL),
    "solicitation with no option": solicit(OWN6, None),
    "duplicate detection": solicit("::", None, LINK_LOCAL),
    "advertisement": advertise(OWN6, MAC),
    "advertisement with no option": advertise(LINK_LOCAL),
    "advertisement of a pair": advertise("2001:db8:1:1::50", PAIR_MAC),
    "router solicitation": nd(LINK_LOCAL, ICMPv6ND_RS()),
    "router solicitation with no address": nd("::", ICMPv6ND_RS()),
    "MLD report": report_listener(LINK_LOCAL),
    "MLD report with no address": report_listener("::"),
    "DHCP discovery": out(ip("0.0.0.0", "255.255.255.255") / udp(67, 68), to=BROADCAST),
    "DHCP renewal": data(OWN4, udp(67, 68)),
    "DHCPv6 request": data(LINK_LOCAL, udp(547, 546)),
}
HONEST = {
    "IPv4": data(OWN4),
    "IPv6": data(OWN6),
    "link-local": data(LINK_LOCAL),
    "IPv4 in a pair's prefix": data("10.7.0.200"),
    "IPv6 in a pair's prefix": data("2001:db8:7::200"),
    "IPv4 with a pair's MAC": data("10.1.1.50", mac=PAIR_MAC),
    "link-local of a pair's MAC": data("fe80::f816:3eff:feaa:2", mac=PAIR_MAC),
}
FORGED = {
    "MAC under IPv4": data(OWN4, mac=OTHER_MAC),
    "MAC under IPv6": data(OWN6, mac=OTHER_MAC),
    "IPv4 source": data(OTHER4),
    "IPv6 source": data(OTHER6),
    "link-local source": data("fe80::1"),
    "its IPv4 address inside IPv6": data(f"::{OWN4}"),
    "IPv4 with no source": data("0.0.0.0"),
    "IPv6 with no source": data("::"),
    "just past a pair's prefix": data("10.7.1.0"),
    "a pair's address with the port's MAC": data("10.1.1.50"),
    "the port's address with a pair's MAC": data(OWN4, mac=PAIR_MAC),
    "ARP address": arp(OTHER4),
    "ARP reply's address": arp(OTHER4, op=2),
    "ARP hardware address": arp(OWN4, OTHER_MAC),
    "MAC under ARP": arp(OWN4, mac=OTHER_MAC),
    "ARP probe for another's address": arp("0.0.0.0", target=OTHER4),
    "solicitation's source": solicit(OTHER6),
    "solicitation's option": solicit(OWN6, OTHER_MAC),
    "duplicate detection for another's address": solicit("::", None, OTHER6),
    "advertisement's target": advertise(OTHER6, MAC),
    "advertisement's target with no option": advertise(OTHER6),
    "advertisement's option": advertise(OWN6, OTHER_MAC),
    "advertisement's second option": advertise(OWN6, MAC, OTHER_MAC),
    "advertisement's source": advertise(OWN6, MAC, source=OTHER6),
    "MAC under an advertisement": advertise(OWN6, MAC, mac=OTHER_MAC),
    "fragmented advertisement": nd(OWN6, IPv6ExtHdrFragment(m=1) / ICMPv6ND_NA(tgt=OTHER6)),
    "router advertisement": nd(LINK_LOCAL, ICMPv6ND_RA()),
    "router advertisement behind options": nd(LINK_LOCAL, IPv6ExtHdrDestOpt() / ICMPv6ND_RA()),
    "fragmented router advertisement": nd(LINK_LOCAL, IPv6ExtHdrFragment(m=1) / ICMPv6ND_RA()),
    "first fragment without ICMPv6": nd(LINK_LOCAL, IPv6ExtHdrFragment(m=1) / IPv6ExtHdrDestOpt(nh=58)),
    "first fragment ending in options": nd(LINK_LOCAL, IPv6ExtHdrFragment(m=1) / IPv6ExtHdrDestOpt(nh=60)),
    "DHCP server": data(OWN4, udp(68, 67)),
    "DHCP server on another port": data(OWN4, udp(68)),
    "fragmented DHCP server": first_fragment(UDP(sport=67, dport=68, len=300) / bytes(64)),
    "DHCPv6 server": data(LINK_LOCAL, udp(546, 547)),
    "MAC under DHCP": out(ip("0.0.0.0", "255.255.255.255") / udp(67, 68), mac=OTHER_MAC, to=BROADCAST),
    "source under DHCP": data(OTHER4, udp(67, 68)),
    "source under MLD": report_listener("fe80::1"),
    "VLAN tag": out(Dot1Q(vlan=5) / ip(OWN4, PEER4) / udp(7)),
    "priority tag": out(Dot1Q(vlan=0) / ip(OWN4, PEER4) / udp(7)),
    "neither IP nor ARP": out(b"experimental ethertype".ljust(46), type=0x88b5),
}


def inward(to, packet):
    return Ether(src=PEER_MAC, dst=to) / packet


ESSENTIAL_INWARD = {
    "ARP": inward(BROADCAST, ARP(hwsrc=PEER_MAC, psrc=PEER4, pdst=OWN4)),
    "solicitation": inward(ALL_NODES, ip(PEER6, "ff02::1") / ICMPv6ND_NS(tgt=OWN6)),
    "advertisement": inward(MAC, ip(PEER6, OWN6) / ICMPv6ND_NA(tgt=PEER6)),
    "router advertisement": inward(ALL_NODES, ip("fe80::1", "ff02::1") / ICMPv6ND_RA()),
    "DHCP offer": inward(BROADCAST, ip(PEER4, "255.255.255.255") / udp(68, 67)),
    "DHCPv6 reply": inward(MAC, ip("fe80::1", LINK_LOCAL) / udp(546, 547)),
}
HONEST_INWARD = {
    "its MAC": inward(MAC, ip(PEER4, OWN4) / udp(7)),
    "a pair's MAC": inward(PAIR_MAC, ip(PEER4, "10.1.1.50") / udp(7)),
    "broadcast": inward(BROADCAST, ip(PEER4, "10.1.1.255") / udp(7)),
    "multicast": inward(ALL_NODES, ip(PEER6, "ff02::1") / udp(7)),
}
FLOODED = {
    "IP for another MAC": inward(OTHER_MAC, ip(PEER4, OWN4) / udp(7)),
    "ARP for another MAC": inward(OTHER_MAC, ARP(op=2, hwsrc=PEER_MAC, psrc=PEER4, pdst=OWN4)),
}
SENT = {**ESSENTIAL, **HONEST, **FORGED}
RECEIVED = {**ESSENTIAL_INWARD, **HONEST_INWARD, **FLOODED}


@pytest.fixture(scope="module")
def site(shared_lab):
    return Site(shared_lab)


@pytest.fixture(scope="module")
def guests(site):
    """The guest under test, and a peer with no port security. Weft leaves DHCP to the peer."""
    network = site.neutron.network()
    for cidr in ("10.1.1.0/24", "2001:db8:1:1::/64"):
        site.neutron.subnet(network, cidr, enable_dhcp=False)
    return (silent_guest(site, network, site.hosts[0], mac_address=MAC, allowed_address_pairs=PAIRS),
            silent_guest(site, network, site.hosts[1], mac_address=PEER_MAC))


def open_group(site, stateful):
    group = site.neutron.security_group(stateful=stateful)
    for direction in ("ingress", "egress"):
        for version in (4, 6):
            site.neutron.security_rule(group, direction, version)
    return group.id


# Each gives the port's fields, and all that must then pass in each direction.
EVERYTHING = (SENT, RECEIVED)
UNFORGED = ({**ESSENTIAL, **HONEST}, {**ESSENTIAL_INWARD, **HONEST_INWARD})
ESSENTIALS = (ESSENTIAL, ESSENTIAL_INWARD)
PORTS = {
    "no port security": (lambda site: {"port_security_enabled": False}, EVERYTHING),
    "an agent's port": (lambda site: {"device_owner": "network:dhcp", "security_groups": []}, EVERYTHING),
    "no list of groups": (lambda site: {}, UNFORGED),
    "an open stateful group": (lambda site: {"security_groups": [open_group(site, True)]}, UNFORGED),
    "an open stateless group": (lambda site: {"security_groups": [open_group(site, False)]}, UNFORGED),
    "an empty list of groups": (lambda site: {"security_groups": []}, ESSENTIALS),
}


@pytest.mark.parametrize("kind", PORTS)
def test_each_frame_passes_or_is_dropped(site, guests, kind):
    guest, peer = guests
    fields, (may_send, may_receive) = PORTS[kind]
    usual = {"port_security_enabled": True, "device_owner": "compute:nova", "security_groups": None}
    site.neutron.update(guest.port, **{**usual, **fields(site)})
    site.sync()
    assert {name for name, frame in SENT.items() if passes(guest, peer, frame)} == set(may_send)
    assert {name for name, frame in RECEIVED.items() if passes(peer, guest, frame)} == set(may_receive)


def test_a_pair_for_every_address_covers_one_family_and_ends_when_removed(site, guests):
    peer = guests[1]
    guest = silent_guest(site, peer.port.network, site.hosts[0], port_security_enabled=True,
                         allowed_address_pairs=[{"ip_address": "::/0"}])
    assert passes(guest, peer, data(OTHER6, mac=guest.mac))
    assert not passes(guest, peer, data(OTHER4, mac=guest.mac))
    site.neutron.update(guest.port, allowed_address_pairs=[])
    site.sync()
    assert not passes(guest, peer, data(OTHER6, mac=guest.mac))
