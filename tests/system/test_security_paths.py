"""Security groups around real guests, and on each way that leads to a port."""

import socket

import pytest
from support import REMOTE_PREFIXES, RD, TARGET, add_remote, dual_stack, wait_for_imports

from lab import PingStream, Site, expect_reachable, expect_unreachable, tcp_echo
from lab.provider import ProviderSwitch, Upstream


@pytest.fixture(scope="module")
def site(shared_lab):
    return Site(shared_lab)


@pytest.fixture(scope="module")
def provider(site):
    switch = ProviderSwitch(site, site.hosts)
    network = switch.network("203.0.113.0/24", "2001:db8:e::/64", vlan=100)
    return network, Upstream(switch, network)


def default_group(site):
    """As Neutron makes it: anything may leave, and members may come in."""
    group = site.neutron.security_group()
    for version in (4, 6):
        site.neutron.security_rule(group, "egress", version)
        site.neutron.security_rule(group, "ingress", version, remote_group_id=group.id)
    return group


def boot(site, network, host, group):
    port = site.neutron.port(network, port_security_enabled=True, security_groups=[group.id])
    return site.boot(port, site.hosts[host])


def expect_fragments_arrive(source, target, version):
    """The kernel datapath reassembles for tracking, and must fragment again behind any label or tag."""
    family, datagram = socket.AF_INET if version == 4 else socket.AF_INET6, b"fragments" * 400
    with source.socket(family, socket.SOCK_DGRAM) as near, target.socket(family, socket.SOCK_DGRAM) as far:
        far.bind(("", 0))
        # The first makes the datapath's flows, and the second uses them.
        for _ in range(2):
            near.sendto(datagram, (target.address[version], far.getsockname()[1]))
            assert far.recv(10_000) == datagram


def expect_judged(site, group, guest, outsider, address):
    """The guest reaches the outsider, but is reached at `address` only while a rule says so."""
    version = 6 if ":" in address else 4
    own = outsider.address[version]
    expect_reachable(guest, own)
    tcp_echo(guest, outsider, own)
    expect_fragments_arrive(guest, outsider, version)
    expect_unreachable(outsider, address)
    web = {"protocol": "tcp", "port_range_min": 80, "port_range_max": 80}
    rules = [site.neutron.security_rule(group, "ingress", version, remote_ip_prefix=own, **fields)
             for fields in ({"protocol": "icmp"}, web)]
    site.sync()
    expect_reachable(outsider, address)
    assert tcp_echo(outsider, guest, address, 80) == own
    site.neutron.delete(*rules)
    site.sync()
    expect_unreachable(outsider, address)


def test_members_of_the_default_group_reach_each_other_and_their_router(site):
    group = default_group(site)
    networks = dual_stack(site, 1, slaac=True), dual_stack(site, 2, mtu=1300)
    site.neutron.router(*networks)
    guest, *members = (boot(site, networks[network], host, group)
                       for network, host in ((0, 0), (0, 0), (0, 1), (1, 0), (1, 1)))
    stranger = site.boot(networks[0], site.hosts[0])
    for member in members:
        expect_reachable(guest, member)
        for address in member.address.values():
            # Between the networks this needs the router's "too big" to count as related.
            tcp_echo(guest, member, address)
    for subnet in networks[0].subnets:
        expect_reachable(guest, subnet["gateway_ip"])
    for address in members[1].address.values():
        expect_reachable(guest, address, "-s", 2600)
    for address in members[3].address.values():
        assert "exceeded" in guest.call("ping", "-n", "-c", 1, "-W", 10, "-t", 1, address).stdout
    for address in guest.address.values():
        expect_judged(site, group, guest, stranger, address)

    late = site.set_bound(boot(site, networks[0], 1, group), False)
    with PingStream(guest, members[1].address[6]) as stream:
        site.neutron.port(networks[0], security_groups=[group.id])
        site.set_bound(late, True)
        site.neutron.security_rule(group, "ingress", 6, protocol="udp")
        site.weftd.restart()
        site.wait_for_hosts()
    assert stream.lost == []


def test_a_routers_echo_reply_needs_no_rule(site):
    network = dual_stack(site, 1)
    site.neutron.router(network)
    group = site.neutron.security_group()
    for version in (4, 6):
        site.neutron.security_rule(group, "egress", version)
    guest = boot(site, network, 0, group)
    for subnet in network.subnets:
        expect_reachable(guest, subnet["gateway_ip"])


def test_rules_judge_what_comes_from_a_vpn(site):
    group = default_group(site)
    network = dual_stack(site, 3)
    site.neutron.bgpvpn(site.neutron.router(network), rds=[RD], targets=[TARGET])
    guest = boot(site, network, 0, group)
    remote = add_remote(site.add_gateway())
    wait_for_imports(site, REMOTE_PREFIXES)
    for address in guest.address.values():
        expect_judged(site, group, guest, remote, address)


def test_rules_judge_what_comes_from_the_wire_of_a_provider_network(site, provider):
    network, upstream = provider
    group = default_group(site)
    guest = boot(site, network, 0, group)
    for address in guest.address.values():
        expect_judged(site, group, guest, upstream.machine, address)


def test_rules_judge_what_comes_through_a_routers_gateway(site, provider):
    external, upstream = provider
    group = default_group(site)
    network = dual_stack(site, 4)
    router = site.neutron.router(network)
    site.neutron.set_gateway(router, external)
    upstream.route_to(router, network.subnet(6)["cidr"])
    guests = [boot(site, network, host, group) for host in (0, 1)]
    for guest in guests:
        expect_reachable(guest, upstream.far)
        assert tcp_echo(guest, upstream.far, upstream.far.address[4]) == router.gateway_address(4)
    expect_judged(site, group, guests[0], upstream.far, guests[0].address[6])

    floating = site.neutron.floating_ip(external, guests[0].port)["floating_ip_address"]
    site.sync()
    expect_judged(site, group, guests[0], upstream.far, floating)
    # By way of a floating IP even a member comes from outside the group.
    for guest in guests:
        expect_unreachable(guest, floating)
    site.neutron.security_rule(group, "ingress", 4, remote_ip_prefix=external.subnet(4)["cidr"])
    site.sync()
    for guest in guests:
        expect_reachable(guest, floating)
        tcp_echo(guest, guests[0], floating)
