"""MPLS over GRE between guests and machines beyond a gateway."""

import re
import socket
import subprocess
import sys
from pathlib import Path

from support import (RD, REMOTE_PREFIXES, TARGET, Tenant, add_remote, change_routers, create_l3vpn,
                     delete_l3vpn, expect_connected, host_routes, in_fib_table, wait_for_exports,
                     wait_for_imports)

from lab import Capture, Node, expect_reachable, expect_unreachable, host_prefix, wait_for_value, wait_until


def test_the_demo_carries_packets_between_two_sites():
    demo = subprocess.run([sys.executable, "-m", "lab.demo"], cwd=Path(__file__).parents[2], text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=180)
    assert demo.returncode == 0, demo.stdout
    assert "2001:db8:2::/64" in demo.stdout, "dc1's FIB should show dc2's subnet"


def test_the_tunnel_is_mpls_over_gre_with_the_advertised_labels(site):
    gateway = site.add_gateway()
    remote = add_remote(gateway)
    guest = Tenant(site).a
    with Capture(gateway, "underlay") as capture:
        expect_reachable(guest, remote)

    expected = set()
    for route in gateway.routes[remote]:
        inner = {4: "icmp", 6: "icmpv6"}[route.version]
        own = gateway.bgp.wait_for_route(host_prefix(guest.address[route.version]))
        for label, destination in ((route.label, gateway.tep), (own.label, guest.host.tep)):
            expected.add((f"eth:ethertype:ip:gre:mpls:{inner}:data", "0x0000", str(label), destination))
    seen = capture.dissect("gre", "frame.protocols", "gre.flags_and_version", "mpls.label", "ip.dst")
    # Newer versions of tshark do not list the IP header under a label.
    assert {(re.sub("mpls:ip(v6)?:", "mpls:", layers), flags, label, destinations.split(",")[0])
            for layers, flags, label, destinations in seen} == expected


def test_a_withdrawn_route_stops_traffic(site):
    gateway = site.add_gateway()
    remote = add_remote(gateway)
    guest = Tenant(site).a
    expect_reachable(guest, remote)
    for route in gateway.routes[remote]:
        gateway.bgp.withdraw(route)
        wait_for_imports(site, REMOTE_PREFIXES - {route.prefix})
        with Capture(gateway, "underlay") as capture:
            expect_unreachable(guest, remote.address[route.version], "-p", "5ec2e7")
        assert not capture.containing(bytes.fromhex("5ec2e7" * 4)), "the host still sends to the gateway"
        expect_reachable(guest, remote.address[{4: 6, 6: 4}[route.version]])
        gateway.bgp.announce(route)
        expect_reachable(guest, remote)


def test_the_operators_workflow_from_creation_to_deletion(site):
    tenant = Tenant(site, rds=None)
    vpn = create_l3vpn(site)
    gateway = site.add_gateway()
    remote = add_remote(gateway)
    for leave in (lambda: change_routers(site, "dissociate", vpn, tenant.router),
                  lambda: delete_l3vpn(site, vpn)):
        change_routers(site, "associate", vpn, tenant.router)
        wait_for_exports(gateway, tenant.prefixes)
        assert host_routes(*tenant.guests) <= set(site.weftd.fib(RD))
        assert all(in_fib_table(host, route) for host in site.hosts for route in host_routes(*tenant.guests))
        expect_connected(tenant.a, tenant.b)
        expect_connected(remote, tenant.b)

        leave()
        expect_unreachable(tenant.b, remote)
        wait_for_exports(gateway, [])
        expect_reachable(tenant.a, tenant.b)


def test_a_vpn_deleted_and_replaced_at_once_keeps_every_port(site):
    gateway = site.add_gateway()
    tenant = Tenant(site)
    for number in range(2, 8):
        site.neutron.delete(tenant.vpn)
        tenant.vpn = site.neutron.bgpvpn(tenant.router, rds=[f"65001:{number}"], targets=[TARGET])
    wait_for_value(lambda: {(route.rd, route.prefix) for route in gateway.bgp.received()},
                   {("65001:7", prefix) for prefix in tenant.prefixes})
    expect_connected(add_remote(gateway), tenant.a)


def test_deleting_an_associated_router_withdraws_its_routes(site):
    gateway = site.add_gateway()
    tenant = Tenant(site)
    wait_for_exports(gateway, tenant.prefixes)
    macs = [port.mac for port in tenant.router.interfaces.values()]
    site.neutron.delete(*tenant.router.interfaces.values(), tenant.router)
    wait_for_exports(gateway, [])
    site.sync()
    assert not [flow for host in site.hosts for flow in host.flows() if any(mac in flow.text for mac in macs)]


def test_a_second_tenant_with_the_same_addresses_receives_nothing(site):
    gateway = site.add_gateway()
    sides = [(Tenant(site, [f"65001:{number}"], [f"65000:{number}"]),
              add_remote(gateway, [f"65000:{number}"])) for number in (1, 2)]
    secret = bytes.fromhex("5ec2e7" * 4)
    for (tenant, remote), (other, other_remote) in (sides, reversed(sides)):
        captures = [machine.capture() for machine in (tenant.a, other.a, other.b, other_remote)]
        expect_reachable(remote, tenant.a, "-p", "5ec2e7")
        assert [bool(capture.containing(secret)) for capture in captures] == [True, False, False, False]


def test_routes_follow_a_port_that_moves_and_end_with_it(site):
    gateway = site.add_gateway()
    remote = add_remote(gateway)
    tenant = Tenant(site)
    for host in reversed(site.hosts):
        site.move(tenant.a, host)
        for prefix in host_routes(tenant.a):
            wait_for_value(lambda: gateway.bgp.next_hops(prefix), {host.tep})
        expect_connected(remote, tenant.a)
    site.neutron.delete(tenant.a.port)
    wait_until(lambda: not gateway.bgp.prefixes() & host_routes(tenant.a), "the withdrawals")
    site.sync()
    expect_unreachable(remote, tenant.a)
    site.neutron.create(tenant.a.port)
    expect_reachable(remote, tenant.a)


def test_gre_is_accepted_only_from_a_known_endpoint_with_a_known_label(site):
    guest = Tenant(site).a
    sender = Node(site.lab, "router")
    address = site.underlay.attach(sender)
    label = site.weftd.fib(RD)[host_prefix(guest.address[4])]["label"]
    capture = guest.capture()

    def send(payload, label):
        # GRE carrying MPLS, one label, then IPv4 of an experimental protocol.
        packet = (bytes.fromhex("00008847") + (label << 12 | 0x140).to_bytes(4) + b"\x45\0"
                  + (20 + len(payload)).to_bytes(2) + bytes.fromhex("00000000 40fd0000 c6336407")
                  + socket.inet_aton(guest.address[4]) + payload)
        with sender.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_GRE) as raw:
            raw.sendto(packet, (guest.host.tep, 0))
        # The answer shows that the host's switch has dealt with the packet before it.
        expect_reachable(sender, guest.host.tep)

    send(b"dropped: unknown endpoint", label)
    site.set_tunnel_endpoint(address)
    send(b"dropped: unknown label", 999)
    send(b"accepted", label)
    site.set_tunnel_endpoint(address, present=False)
    send(b"dropped: removed endpoint", label)
    assert capture.containing(b"accepted") and not capture.containing(b"dropped")
