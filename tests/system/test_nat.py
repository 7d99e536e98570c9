"""NAT follows its configuration, also for flows that are running. Every guest has a stateful group."""

import pytest
from datagrams import carry, is_lost, udp
from support import add_remote, wait_for_imports, wait_for_message
from ways_out import both_ways, in_vpn, on_provider

from lab import expect_reachable, wait_until
from lab.exits import FAR, INTERNET, INTERNET_RD

OUTSIDE = (FAR[4], 5000)


@pytest.fixture
def outside(way_out):
    with udp(way_out.far, OUTSIDE[1]) as opened:
        yield opened


def boot(way_out, network=None, host=1):
    return way_out.boot(way_out.guarded_port(network), host)


def expect_exchange(inside, outside, public):
    """A datagram leaves from `public`, and its reply comes back."""
    seen = carry(inside, OUTSIDE, outside)
    assert seen[0] == public
    assert carry(outside, seen, inside) == OUTSIDE


@both_ways
@pytest.mark.parametrize("restart", [False, True], ids=["running", "restarted"])
def test_a_running_flow_takes_each_new_mapping(way_out, outside, restart):
    site, router, guest = way_out.site, way_out.router, boot(way_out)
    inside = udp(guest, 5000)

    def expect(public):
        if restart:
            site.weftd.restart()
            site.wait_for_hosts()
        site.sync()
        expect_exchange(inside, outside, public)

    expect(router.gateway_address(4))
    floating, public = way_out.add_floating_ip(guest.port)
    expect(public)
    way_out.neutron.delete(floating)
    expect(router.gateway_address(4))
    ipv4, ipv6 = router.gateway["fixed_ips"]
    way_out.neutron.update(router.gateway, fixed_ips=[{**ipv4, "ip_address": "203.0.113.77"}, ipv6])
    expect("203.0.113.77")


@both_ways
def test_an_inbound_flow_follows_a_floating_ip_to_its_new_guest(way_out, outside):
    old, new = boot(way_out), boot(way_out)
    floating, public = way_out.add_floating_ip(old.port)
    first, second = udp(old, 514), udp(new, 514)
    assert carry(first, carry(outside, (public, 514), first), outside) == (public, 514)
    way_out.neutron.update(floating, port_id=new.port.id)
    way_out.site.sync()
    assert carry(second, carry(outside, (public, 514), second), outside) == (public, 514)
    assert is_lost(outside, (public, 514), first)
    way_out.neutron.update(floating, port_id=None)
    way_out.site.sync()
    assert is_lost(outside, (public, 514), first, second)


@both_ways
def test_a_guest_stops_using_a_floating_ip_that_went_to_another_tenant(way_out, outside):
    former, later = boot(way_out), boot(way_out, way_out.add_tenant("10.1.1.0/24")[1])
    floating, public = way_out.add_floating_ip(former.port)
    inside = udp(former, 5000)
    expect_exchange(inside, outside, public)
    way_out.neutron.update(floating, port_id=later.port.id)
    way_out.site.sync()
    expect_exchange(inside, outside, way_out.router.gateway_address(4))
    carry(outside, (public, 5000), udp(later, 5000))
    assert is_lost(outside, (public, 5000), inside)


@on_provider
def test_a_running_flow_follows_snat_off_and_on(way_out, outside):
    guest = boot(way_out)
    way_out.route_back("10.1.1.0/24")
    inside = udp(guest, 5000)
    for snat in (True, False, True):
        way_out.set_snat(snat)
        expect_exchange(inside, outside, way_out.router.gateway_address(4) if snat else guest.address[4])


@on_provider
@pytest.mark.parametrize("host", [0, 1])
def test_replies_are_translated_only_if_their_connection_was(way_out, outside, host):
    way_out.set_snat(False)
    way_out.route_back("10.1.1.0/24")
    guest = boot(way_out, host=host)
    _, public = way_out.add_floating_ip(guest.port)
    for port, address in ((53, guest.address[4]), (54, public)):
        inside = udp(guest, port)
        assert carry(inside, carry(outside, (address, port), inside), outside) == (address, port)
        expect_reachable(way_out.far, address)
    expect_exchange(udp(guest), outside, public)


@both_ways
@pytest.mark.parametrize("host", [0, 1])
def test_replies_leave_by_the_gateway_though_a_route_leads_elsewhere(way_out, outside, host):
    guest, appliance = boot(way_out, host=host), way_out.boot()
    _, public = way_out.add_floating_ip(guest.port)
    way_out.neutron.set_routes(way_out.router, ("198.18.0.0/24", appliance.address[4]))
    appliance.add_address(FAR[4])
    way_out.site.sync()
    inside = udp(guest, 53)
    assert carry(inside, carry(outside, (public, 53), inside), outside) == (public, 53)
    assert carry(udp(guest), OUTSIDE, udp(appliance, OUTSIDE[1]))[0] == guest.address[4]


@in_vpn
def test_ipv4_is_translated_whatever_a_private_vpn_imports_from_the_internet_vpn(way_out, outside):
    """With the targets that the Internet specification gives vpn1."""
    site, guest = way_out.site, boot(way_out)
    remote = add_remote(site.gateway, ["100:1"])
    way_out.neutron.bgpvpn(way_out.router, rds=["100:1"], targets=["100:1", INTERNET])
    wait_until(lambda: "2001:db8:ff::/64" in site.weftd.fib("100:1"), "the import")
    site.sync()
    expect_exchange(udp(guest), outside, way_out.router.gateway_address(4))
    expect_exchange(udp(guest), outside, way_out.add_floating_ip(guest.port)[1])
    expect_reachable(guest, way_out.far)
    assert carry(udp(guest), (remote.address[4], 9), udp(remote, 9))[0] == guest.address[4]
    assert not [prefix for prefix in site.gateway.bgp.prefixes(INTERNET) if prefix.startswith("10.")]
    wait_for_message(site, "left off its private routes")
    site.gateway.bgp.withdraw(*site.gateway.routes[remote])


@both_ways
def test_a_guest_on_the_external_network_and_a_translated_guest_reach_each_other(way_out):
    guest, exposed = boot(way_out), boot(way_out, way_out.external, host=0)
    expect_reachable(exposed, way_out.far)
    listener = udp(exposed, 9)
    assert carry(udp(guest), (exposed.address[4], 9), listener)[0] == way_out.router.gateway_address(4)
    expect_reachable(guest, exposed.address[4])
    expect_reachable(exposed, way_out.add_floating_ip(guest.port)[1])


@in_vpn
def test_the_external_networks_subnets_are_exported(way_out):
    subnets = {subnet["cidr"] for subnet in way_out.external.subnets}
    wait_until(lambda: subnets <= way_out.site.gateway.bgp.prefixes(INTERNET), "the subnets")
    wait_for_imports(way_out.site, {"198.18.0.0/24", "2001:db8:ff::/64"}, INTERNET_RD)
    for version in (4, 6):
        expect_reachable(way_out.far, way_out.router.gateway_address(version))


@both_ways
@pytest.mark.parametrize("guarded", [False, True], ids=["open", "guarded"])
def test_fragments_cross_a_floating_ip_from_mtu_1500_to_1450(way_out, outside, guarded):
    guest = boot(way_out) if guarded else way_out.boot(host=1)
    _, public = way_out.add_floating_ip(guest.port)
    inside = udp(guest, 5000)
    for size in (1400, 1460, 2000, 4000):
        assert carry(outside, (public, 5000), inside, size) == OUTSIDE
        assert carry(inside, OUTSIDE, outside, size) == (public, 5000)


@on_provider
def test_fragments_from_a_vpn_reach_a_guest_with_a_stateful_group(way_out):
    guest = boot(way_out)
    way_out.neutron.bgpvpn(way_out.router, rds=["100:1"], targets=[INTERNET])
    for version, address in guest.address.items():
        sender, receiver = udp(way_out.site.world, version=version), udp(guest, 5000, version, address)
        for size in (1400, 2000, 4000):
            assert carry(sender, (address, 5000), receiver, size)[0] == FAR[version]
