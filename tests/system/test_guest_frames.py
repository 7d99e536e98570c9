"""What a guest may put on its wire: other MACs, its own VLAN, and the announcement of a migration."""

import socket
import time

import pytest
from guest_requests import discover, exchange, neighbor_solicitation, received
from scapy.layers.dhcp import BOOTP, DHCP
from scapy.layers.inet import ICMP, IP, UDP
from scapy.layers.inet6 import ICMPv6DestUnreach, ICMPv6ND_NS, IPv6
from scapy.layers.l2 import ARP, Dot1Q, Ether
from support import messages
from ways_out import on_provider

from lab import expect_reachable, wait_until
from lab.exits import FAR

EVERYONE = "ff:ff:ff:ff:ff:ff"
pytestmark = on_provider


@pytest.mark.parametrize("host", [0, 1])
@pytest.mark.parametrize("kind", ["vlan", "vxlan"])
def test_an_allowed_pairs_own_mac_is_reached_from_every_host(way_out, kind, host):
    mac, vip = "00:00:5e:00:01:07", "10.3.3.50"
    wired = {"provider:network_type": "vlan", "provider:physical_network": "public",
             "provider:segmentation_id": 2000 + host}
    network = way_out.neutron.network("10.3.3.0/24", **(wired if kind == "vlan" else {}))
    pairs = [{"ip_address": vip, "mac_address": mac}]
    server = way_out.boot(way_out.guarded_port(network, allowed_address_pairs=pairs))
    client = way_out.boot(way_out.guarded_port(network), host)
    expect_reachable(client, server)
    server.ip(f"link set eth0 address {mac}")
    server.add_address(vip)
    server.send_frame(bytes(Ether(src=mac, dst=EVERYONE) / ARP(hwsrc=mac, psrc=vip, pdst=vip)))
    server.ip(f"neighbor replace {client.address[4]} lladdr {client.mac} dev eth0 nud permanent")
    expect_reachable(client, vip)


@pytest.mark.parametrize("guarded", [False, True], ids=["open", "guarded"])
def test_the_physical_switch_hears_of_a_migrated_guest_that_is_silent(way_out, guarded):
    guest = way_out.boot(way_out.guarded_port(way_out.external) if guarded else way_out.external)
    upstream = way_out.upstream.machine
    guest.sysctl({"ipv6/conf/eth0/disable_ipv6": 1})
    # A hardware router keeps its ARP entry for hours, and an idle guest has nothing to ask.
    upstream.ip(f"neighbor replace {guest.address[4]} lladdr {guest.mac} dev eth0 nud permanent")
    guest.ip(f"neighbor replace 203.0.113.1 lladdr {upstream.mac} dev eth0 nud permanent")
    expect_reachable(way_out.far, guest.address[4])
    way_out.site.move(guest, way_out.site.hosts[1])
    expect_reachable(way_out.far, guest.address[4])

    # As QEMU announces it. Only the guest's own MAC may be named.
    capture = upstream.capture()
    for mac in ("02:00:00:00:09:09", guest.mac):
        guest.send_frame(bytes(Ether(src=mac, dst=EVERYONE, type=0x8035) / ARP(op=3, hwsrc=mac, hwdst=mac)
                               / mac.encode()))
    wait_until(lambda: capture.containing(guest.mac.encode()), "the RARP")
    assert bool(capture.containing(b"02:00:00:00:09:09")) != guarded


def test_responders_leave_a_guests_tagged_frames_alone(way_out):
    one, two = way_out.boot(), way_out.boot(host=1)
    capture = two.capture()
    for payload in (ARP(hwsrc=one.mac, psrc="10.1.1.77", pdst="10.1.1.1"), discover(one).payload,
                    neighbor_solicitation(one, one.address[6], "2001:db8:1:1::1").payload):
        one.send_frame(bytes(Ether(src=one.mac, dst=EVERYONE) / Dot1Q(vlan=7) / payload))
    wait_until(lambda: all(received(capture, layer) for layer in (ARP, BOOTP, ICMPv6ND_NS)), "all three")


def offered(guest, *asked):
    """The options of the answer to a DHCP request, by number."""
    request = discover(guest)
    if asked:
        request[DHCP].options.insert(1, ("param_req_list", list(asked)))
    data, options = bytes(exchange(guest, request, BOOTP)[BOOTP])[240:], {}
    while data[0] != 255:
        options[data[0]], data = data[2:2 + data[1]], data[2 + data[1]:]
    return options


def test_classless_routes_keep_the_default_route_and_come_as_option_249_too(way_out):
    option = {"opt_name": "classless-static-route", "opt_value": "10.8.0.0/16,10.1.1.8", "ip_version": 4}
    special = way_out.boot(way_out.neutron.port(way_out.network, extra_dhcp_opts=[option]))
    way_out.neutron.update(way_out.network.subnet(4),
                           host_routes=[{"destination": "10.9.0.0/16", "nexthop": "10.1.1.8"}])
    for guest, second_byte in ((special, 8), (way_out.boot(), 9)):
        routes = offered(guest)[121]
        assert bytes([16, 10, second_byte, 10, 1, 1, 8]) in routes and bytes([0, 10, 1, 1, 1]) in routes
        assert offered(guest, 1, 3, 6, 249)[249] == routes


def probe(guest, router_mac, address):
    version = 6 if ":" in address else 4
    header = (IP if version == 4 else IPv6)(src=guest.address[version], dst=address)
    return Ether(src=guest.mac, dst=router_mac) / header / UDP(sport=4000, dport=33434)


def test_a_router_says_what_is_unreachable_but_not_too_often(way_out):
    guest = way_out.boot(way_out.guarded_port())
    macs = [port.mac for port in way_out.router.interfaces.values()]
    public = way_out.router.gateway_address(4)
    upstream = way_out.upstream.machine
    expect_reachable(upstream, public)
    closed = exchange(upstream, probe(upstream, way_out.router.gateway.mac, public), ICMP)
    assert (closed[IP].src, closed[ICMP].type, closed[ICMP].code) == (public, 3, 3)

    way_out.neutron.clear_gateway(way_out.router)
    way_out.site.sync()
    for address, code in (("10.1.1.1", 3), (FAR[4], 0)):
        error = exchange(guest, probe(guest, macs[0], address), ICMP)
        assert (error[IP].src, error[ICMP].type, error[ICMP].code) == ("10.1.1.1", 3, code)
    for address, code in (("2001:db8:1:1::1", 4), (FAR[6], 0)):
        assert exchange(guest, probe(guest, macs[1], address), ICMPv6DestUnreach).code == code

    capture, frame = guest.capture(), bytes(probe(guest, macs[0], FAR[4]))
    with guest.socket(socket.AF_PACKET, socket.SOCK_RAW) as sender:
        began = time.monotonic()
        for _ in range(2000):
            sender.sendto(frame, ("eth0", 0))
    expect_reachable(guest, "2001:db8:1:1::1")
    assert 0 < len(received(capture, ICMP)) <= 200 + 100 * (time.monotonic() - began)


def test_networks_of_different_types_share_a_segmentation_id_and_stay_apart(way_out):
    pairs = []
    for kind in ("gre", "geneve", "vxlan"):
        network = way_out.neutron.network("10.5.0.0/24", **{"provider:network_type": kind,
                                                            "provider:segmentation_id": 5})
        pairs.append([way_out.boot(network, host) for host in (0, 1)])
    assert "segmentation" not in messages(way_out.site) and messages(way_out.site, "error") == ""
    captures = [receiver.capture() for _, receiver in pairs]
    for pair in pairs:
        expect_reachable(*pair)
    for (sender, _), capture in zip(pairs, captures):
        assert {frame.src for frame in received(capture, IP)} == {sender.mac}
