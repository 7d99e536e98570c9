"""Which host is a router's gateway: election, failover and draining; and the two opt-in ways around it."""

from collections import Counter

from north_south import Edge
from support import programmed

from lab import PingStream, Site, expect_reachable, expect_unreachable, tcp_echo, wait_for_value, wait_until
from lab.provider import ProviderSwitch


def edge_with_guest(lab, settings=None, **options):
    """Two hosts can be the gateway, and the guest is on a third."""
    site = Site(lab, hosts=3, settings=settings)
    edge = Edge(ProviderSwitch(site, site.hosts[:2]), **options)
    return edge, site.boot(edge.network, site.hosts[2])


def test_roles_are_balanced_and_outlive_a_restart(lab):
    edge, guest = edge_with_guest(lab)
    site = edge.site
    for _ in range(5):
        site.neutron.set_gateway(site.neutron.router(), edge.external)
    site.sync()
    roles = site.gateway_hosts()
    assert Counter(roles.values()) == {site.hosts[0]: 3, site.hosts[1]: 3}

    expect_reachable(guest, edge.far)
    before = programmed(site)
    holder = edge.gateway_host()
    with PingStream(guest, edge.far.address[4]) as v4, PingStream(guest, edge.far.address[6]) as v6:
        # The other hosts come back first, and must not take the role.
        site.weftd.kill()
        site.management.cut(holder)
        site.weftd.start()
        wait_for_value(lambda: sum(host["in_sync"] for host in site.weftd.status()["hosts"]), 2)
        assert site.gateway_hosts() == roles
        site.management.mend(holder)
        site.wait_for_hosts()
    assert (v4.lost, v6.lost) == ([], [])
    assert site.gateway_hosts() == roles
    assert programmed(site) == before


def test_a_dead_gateway_host_is_replaced(lab):
    edge, guest = edge_with_guest(lab, {"bfd_interval_ms": 1000})
    site = edge.site
    floating = site.neutron.floating_ip(edge.external, guest.port)["floating_ip_address"]
    site.sync()
    expect_reachable(guest, edge.far)
    site.wait_for_bfd()
    first = edge.gateway_host()
    (second,) = set(site.hosts[:2]) - {first}

    # Losing only the control connection moves nothing.
    first.vsctl("del-manager")
    first.vsctl("set", "controller", "br-int", 'target="tcp:127.0.0.1:1"')
    wait_until(lambda: not site.host_status(first)["connected"], "the connection to end")
    assert edge.gateway_host() is first
    expect_reachable(guest, edge.far)

    capture = edge.upstream.machine.capture()
    first.power_off()
    wait_for_value(edge.gateway_host, second)
    expect_reachable(edge.far, floating)
    expect_reachable(edge.far, guest.address[6])
    assert tcp_echo(guest, edge.far, edge.far.address[4]) == floating
    assert set(capture.dissect("arp.isgratuitous", "arp.src.proto_ipv4")) >= {
        (edge.router.gateway_address(4),), (floating,)}
    unsolicited = "icmpv6.nd.na.flag.s == 0 && icmpv6.nd.na.flag.r == 1 && icmpv6.nd.na.flag.o == 1"
    assert (edge.router.gateway_address(6),) in capture.dissect(unsolicited, "icmpv6.nd.na.target_address")


def test_draining_moves_roles_and_undraining_does_not(lab):
    edge, guest = edge_with_guest(lab)
    first = edge.gateway_host()
    expect_reachable(guest, edge.far)
    edge.site.weftd.cli("host", "drain", first.name)
    edge.site.sync()
    second = edge.gateway_host()
    assert second not in (first, None)
    capture = edge.switch.capture_from(first)
    expect_reachable(guest, edge.far, "-p", "c0ffee")
    expect_reachable(edge.far, guest.address[6], "-p", "c0ffee")
    assert not capture.containing(bytes.fromhex("c0ffee" * 4))
    edge.site.weftd.cli("host", "undrain", first.name)
    edge.site.sync()
    assert edge.gateway_host() is second


def test_tenant_prefixes_reach_the_upstream_router_by_bgp(lab):
    edge, guest = edge_with_guest(lab, {"advertise_tenant_prefixes": True}, static_route=False)
    site = edge.site
    site.neutron.add_interface(edge.router, site.neutron.subnet(site.neutron.network(), "fd00:1::/64"))
    expect_unreachable(edge.far, guest.address[6])

    edge.upstream.peer_with(site)
    wait_for_value(edge.upstream.bgp_routes, {edge.network.subnet(6)["cidr"]: edge.router.gateway_address(6)})
    expect_reachable(edge.far, guest.address[6])
    assert tcp_echo(guest, edge.far, edge.far.address[6]) == guest.address[6]
    site.neutron.remove_interface(edge.router, edge.network.subnet(6))
    wait_for_value(edge.upstream.bgp_routes, {})


def test_distributed_egress_bypasses_the_gateway_host(lab):
    edge, unmapped = edge_with_guest(lab, {"distributed_ipv6_egress": True})
    (other,) = set(edge.site.hosts[:2]) - {edge.gateway_host()}
    direct = edge.site.boot(edge.network, other)

    def senders(guest, version):
        """The hosts whose uplink a request of the guest's leaves by, and with which source MAC."""
        expect_reachable(guest, edge.far.address[version])
        captures = {host: edge.switch.capture_from(host) for host in edge.site.hosts[:2]}
        expect_reachable(guest, edge.far.address[version], "-p", "c0ffee")
        return {(host, frame[6:12].hex(":")) for host, capture in captures.items()
                for frame in capture.containing(bytes.fromhex("c0ffee" * 4))}

    central = {(edge.gateway_host(), edge.router.gateway.mac)}
    ((host, mac),) = senders(direct, 6)
    assert host is other and mac != edge.router.gateway.mac
    assert senders(direct, 4) == senders(unmapped, 6) == central
    assert tcp_echo(direct, edge.far, edge.far.address[6]) == direct.address[6]
