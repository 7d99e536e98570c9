"""Nothing that Neutron lets one tenant write touches another, or freezes an object."""

import re

import pytest
from datagrams import is_lost, udp
from north_south import Edge
from support import dual_stack, messages, wait_for_message, wait_for_problem
from ways_out import both_ways, in_vpn, on_provider

from lab import Site, datapath, expect_reachable, expect_unreachable, wait_for_value, wait_until
from lab.exits import FAR, INTERNET
from lab.provider import ProviderSwitch

ALLOWED = ["2001:db8:1::/48", "2001:db8:b::/48"]


def exports(way_out):
    return way_out.site.gateway.bgp.prefixes(INTERNET)


@on_provider
@pytest.mark.parametrize("owner, spell", [
    ("network:router_interface_x", str), ("network:router_interface_distributed_", str),
    ("network:ha_router_replicated_interface2", str), ("compute:nova", str),
    ("network:router_interface", str.upper),
])
def test_only_what_neutron_guards_joins_a_router(way_out, owner, spell):
    """Neutron checks whose router it is only for its exact owner names, and finds it only by its exact id."""
    victim, stranger = way_out.boot(), way_out.boot(dual_stack(way_out.site, 4), 1)
    way_out.neutron.port(stranger.port.network, "10.1.4.1", "2001:db8:1:4::1", device_owner=owner,
                         device_id=spell(way_out.router.id))
    way_out.site.sync()
    expect_unreachable(stranger, victim)
    expect_reachable(victim, FAR[4])


@both_ways
def test_a_strangers_port_does_not_become_a_routers_gateway(way_out):
    guest = way_out.boot()
    way_out.neutron.port(dual_stack(way_out.site, 4), device_owner="network:router_gateway",
                         device_id=way_out.router.id, id="00000000-0000-4000-8000-000000000001")
    way_out.site.sync()
    expect_reachable(guest, FAR[4])


@on_provider
@pytest.mark.parametrize("fields", [
    {"name": "\u7f51" * 255}, {"extra_dhcp_opts": [{"opt_name": "mtu", "opt_value": "\u7f51" * 300}]},
    {"allowed_address_pairs": [{"ip_address": f"10.7.{n >> 8}.{n & 255}"} for n in range(1100)]},
], ids=["name", "option", "pairs"])
def test_a_port_with_odd_fields_works_and_can_still_be_disabled(way_out, fields):
    one, other = way_out.boot(), way_out.boot(host=1)
    way_out.neutron.update(other.port, **fields)
    way_out.site.sync()
    expect_reachable(one, other)
    way_out.neutron.update(other.port, admin_state_up=False)
    way_out.site.sync()
    expect_unreachable(one, other)


@on_provider
def test_a_port_whose_newest_version_cannot_be_used_is_closed_until_it_can(way_out):
    one, other = way_out.boot(), way_out.boot(way_out.guarded_port(), 1)
    groups = other.port["security_groups"]
    too_many = [way_out.neutron.security_group().id for _ in range(257)]
    way_out.neutron.update(other.port, security_groups=too_many)
    assert "security_groups" in " ".join(wait_for_problem(way_out.site, other.port))
    way_out.site.sync()
    expect_unreachable(one, other)
    way_out.neutron.update(other.port, security_groups=groups)
    expect_reachable(one, other)
    assert "security_groups" not in messages(way_out.site)


@on_provider
def test_a_group_whose_newest_version_cannot_be_used_allows_nothing(way_out):
    site, one, other = way_out.site, way_out.boot(), way_out.boot(way_out.guarded_port(), 1)
    (group,) = other.port["security_groups"]
    for stateful in ("perhaps", True):
        change = {"collection": "security_groups", "id": group, "object": {"stateful": stateful}, "hash": "1"}
        site.api.call("POST", "/v1/openstack/changes", {"changes": [change]})
        site.sync()
        (expect_reachable if stateful is True else expect_unreachable)(one, other)
        assert ("it is closed" in messages(site)) == (stateful is not True)


@both_ways
def test_only_allowed_prefixes_are_a_routers_beyond_its_gateway(way_out):
    site, neutron = way_out.site, way_out.neutron
    if way_out.way == "vpn":
        wait_for_message(site, "neither tenant_prefixes nor an address scope")
    neutron.update(way_out.external, **{"weft:tenant_prefixes": ALLOWED})
    router, network = way_out.add_tenant("2001:db8:b::/64")
    victim, stranger = way_out.boot(), way_out.boot(network, 1)
    way_out.route_back("2001:db8:1:1::/64")
    neutron.set_routes(router, *((prefix, stranger.address[6]) for prefix in
                                 ("2001:db8:ff::/64", "2001:db8:1:1::/80", "2001:db8:b:1::/64")))
    site.sync()
    capture = stranger.capture()
    expect_reachable(victim, FAR[6], "-p", "5ec2e7")
    assert not capture.containing(bytes.fromhex("5ec2e7" * 4))
    said = " ".join(wait_for_problem(site, router))
    assert "outside the tenant_prefixes" in said and "it overlaps 2001:db8:1:1::/64" in said
    assert "neither" not in messages(site)
    if way_out.way == "vpn":
        wait_until(lambda: "2001:db8:b:1::/64" in exports(way_out), "the allowed route")
        assert not {"2001:db8:ff::/64", "2001:db8:1:1::/80"} & exports(way_out)


@in_vpn
def test_an_allow_list_outlasts_an_update_from_neutron(way_out):
    way_out.boot()
    wait_until(lambda: "2001:db8:1:1::/64" in exports(way_out), "the subnet")
    way_out.neutron.update(way_out.external, **{"weft:tenant_prefixes": []})
    del way_out.external.fields["weft:tenant_prefixes"]
    way_out.neutron.update(way_out.external, name="renamed")
    wait_until(lambda: "2001:db8:1:1::/64" not in exports(way_out), "the withdrawal")
    way_out.neutron.update(way_out.external, **{"weft:tenant_prefixes": None})
    wait_until(lambda: "2001:db8:1:1::/64" in exports(way_out), "the subnet again")


@in_vpn
def test_nothing_shorter_than_the_set_length_is_exported(way_out):
    short = ["::/0", "::/1", "2000::/3", "3fff::/31"]
    hop = way_out.boot().address[6]
    way_out.neutron.set_routes(way_out.router, *((prefix, hop) for prefix in (*short, "3ffe::/32")))
    wait_until(lambda: "3ffe::/32" in exports(way_out), "the longest")
    assert not set(short) & exports(way_out)


@in_vpn
def test_an_owner_keeps_its_prefix_while_it_is_down_and_across_a_restart(way_out):
    site, owner = way_out.site, way_out.boot()
    _, network = way_out.add_tenant("2001:db8:1:1::/64")
    way_out.boot(way_out.neutron.port(network, "2001:db8:1:1::99"), 1)
    way_out.neutron.update(way_out.router, admin_state_up=False)
    site.weftd.restart()
    site.wait_for_hosts()
    wait_for_value(lambda: [prefix for prefix in exports(way_out) if prefix.startswith("2001:db8:1:")], [])
    way_out.neutron.update(way_out.router, admin_state_up=True)
    expect_reachable(way_out.far, owner.address[6])
    way_out.neutron.clear_gateway(way_out.router)
    expect_reachable(way_out.far, "2001:db8:1:1::99")


@both_ways
def test_a_router_sends_outward_only_from_what_it_owns(way_out):
    """Neither a subnet that was kept out nor a port without port security passes for the owner."""
    owner = way_out.boot()
    way_out.route_back("2001:db8:1:1::/64")
    expect_reachable(owner, FAR[6])
    _, copied = way_out.add_tenant("2001:db8:1:1::/120")
    _, honest = way_out.add_tenant("2001:db8:b::/64")
    copier, spoofer = way_out.boot(way_out.guarded_port(copied), 1), way_out.boot(honest, 1)
    assert copier.address[6] == owner.address[6] and "overlaps" in messages(way_out.site)
    spoofer.add_address(owner.address[6])
    for guest in (copier, spoofer):
        with udp(way_out.far, 9, 6) as outside:
            assert is_lost(udp(guest, 0, 6, owner.address[6]), (FAR[6], 9), outside)


def test_one_guest_cannot_use_up_connection_tracking_for_another_tenant(lab):
    """The table is made small, so that hundreds of datagrams stand for hundreds of thousands."""
    site = Site(lab, settings={"connection_limit": 100, "connection_rate": 20})
    pairs = []
    for _ in range(2):
        network, group = site.neutron.network("10.1.1.0/24"), site.neutron.security_group()
        site.neutron.security_rule(group, "egress", 4)
        guarded = site.neutron.port(network, port_security_enabled=True, security_groups=[group.id])
        pairs.append((site.boot(guarded, site.hosts[0]), site.boot(network, site.hosts[1])))
    if not datapath.KERNEL:
        site.hosts[0].appctl("dpctl/ct-set-maxconns", 300)
    busy, its_peer = pairs[0]
    expect_reachable(busy, its_peer)
    open_many_connections(busy, its_peer.address[4], its_peer)
    # The userspace datapath passes a packet that it has refused to track, so entries are counted.
    assert 0 < len(re.findall(r"orig=\([^)]*dport=2\d{3}\)", busy.host.appctl("dpctl/dump-conntrack"))) < 200
    expect_reachable(*pairs[1])


def open_many_connections(sender, address, receiver):
    """Returns how many arrive."""
    capture = receiver.capture()
    flood = udp(sender)
    for port in range(2000, 2600):
        flood.sendto(b"one of many", (address, port))

    def first_goes_on():
        flood.sendto(b"the first again", (address, 2000))
        return capture.containing(b"the first again")

    # Where Open vSwitch limits the zone, the sender can open no other.
    wait_until(first_goes_on, "the first connection to go on")
    return len(capture.containing(b"one of many"))


def test_a_router_is_limited_in_connections_too(lab):
    site = Site(lab, settings={"connection_limit": 100, "connection_rate": 20})
    edge = Edge(ProviderSwitch(site, site.hosts))
    guest = site.boot(edge.network, site.hosts[0])
    expect_reachable(guest, edge.far.address[4])
    assert 0 < open_many_connections(guest, edge.far.address[4], edge.far) < 200
