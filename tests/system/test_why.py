"""weft why, held against what real peers have been told and have said."""

from dataclasses import replace

import pytest
from bridging import attach_evpn, exported_macs, flood_route, mac_route, new_network
from support import in_fib_table

from lab import Site, wait_for_value, wait_until
from lab.bgp.evpn import PREFIX, EvpnRoute, EvpnSpeaker
from lab.bgp.frr import Frr
from lab.bgp.speaker import Route


@pytest.fixture(scope="module")
def site(shared_lab):
    return Site(shared_lab, hosts=1)


@pytest.fixture(scope="module")
def peer(site):
    return site.add_peer(EvpnSpeaker)


def why(site, prefix, vrf=""):
    return site.api.get(f"/v1/why?prefix={prefix}&vrf={vrf}")


def expect_local(site, prefix, *reasons, vrf=""):
    wait_for_value(lambda: [route["reason"] for route in why(site, prefix, vrf)["local"]], list(reasons))
    return why(site, prefix, vrf)["local"][0]


def expect_received(site, prefix, *reasons, vrf=""):
    wait_for_value(lambda: [route["reason"] for route in why(site, prefix, vrf)["received"]], list(reasons))
    return why(site, prefix, vrf)["received"]


def new_vpn(site, number, *cidrs, **fields):
    network = site.neutron.network(*(cidrs or [f"10.{number}.0.0/24"]))
    router = site.neutron.router(network)
    vpn = site.neutron.bgpvpn(router, rds=[f"65001:{number}"], targets=[f"65000:{number}"],
                              name=f"vpn{number}", **fields)
    return network, router, vpn


def test_each_step_towards_an_advertisement(site):
    assert "Nothing in this site has 10.1.0.2/32" in site.weftd.cli("why", "10.1.0.2")
    network = site.neutron.network("10.1.0.0/24", "2001:db8:1::/64")
    port = site.neutron.port(network, name="web")
    host_route = "10.1.0.2/32"
    expect_local(site, host_route, "no_vpn")
    router = site.neutron.router(network, name="edge")
    expect_local(site, host_route, "not_plugged")
    guest = site.boot(port, site.hosts[0])
    assert expect_local(site, host_route, "no_vpn")["message"] == "router 'edge' is in no VPN"
    vpn = site.neutron.bgpvpn(rds=["65001:1"], targets=[], name="blue")
    expect_local(site, host_route, "no_vpn", vrf="blue")
    site.neutron.update(vpn, routers=[router.id])
    expect_local(site, host_route, "bgp_off")
    site.start_bgp()
    expect_local(site, host_route, "no_neighbor")
    frr = site.new_speaker(Frr)
    site.add_neighbor(frr)
    expect_local(site, host_route, "session_down")
    site.start_peer(frr)
    expect_local(site, host_route, "no_export_target")
    site.neutron.update(vpn, route_targets=["65000:1"])

    route = expect_local(site, host_route, "advertised", vrf="edge")
    (sent,) = route["advertisements"]
    assert route["source"] == "port 'web'" and route["owner"] == {"kind": "vpn", "id": vpn.id, "name": "blue"}
    assert [(each["address"], each["advertised"]) for each in sent["neighbors"]] == [(frr.address, True)]
    wait_for_value(lambda: [each for each in frr.received() if each.prefix == host_route],
                   [Route(sent["rd"], host_route, sent["label"], tuple(sent["targets"]), sent["next_hop"])])
    assert f"RD 65001:1, label {sent['label']}, next hop {guest.host.tep}, targets 65000:1" in site.weftd.cli(
        "why", "10.1.0.2")
    expect_local(site, "10.1.0.1", "router_address", "advertised")
    assert expect_local(site, "10.1.0.0/25", "advertised")["prefix"] == "10.1.0.0/24"

    site.weftd.cli("bgp-nbr", "add", "-i", frr.address, "-a", frr.asn, "-f", "vpnv4")
    expect_local(site, "2001:db8:1::/64", "family_missing")
    wait_for_value(frr.prefixes, {host_route, "10.1.0.0/24"})
    site.unplug(guest)
    expect_local(site, "10.1.0.2", "not_plugged", "not_plugged")
    wait_for_value(frr.prefixes, set())
    site.weftd.cli("bgp-nbr", "del", "-i", frr.address)


def test_conflicts_and_extra_routes(site, peer):
    network, router, _ = new_vpn(site, 2)
    guest = site.boot(network, site.hosts[0])
    site.neutron.set_routes(router, ("10.2.8.0/24", guest.address[4]), ("10.2.9.0/24", "10.2.0.99"),
                            ("10.2.0.0/24", guest.address[4]))
    expect_local(site, "10.2.8.0/24", "advertised")
    expect_local(site, "10.2.0.0/24", "advertised", "shadowed")
    assert "10.2.0.99" in expect_local(site, "10.2.9.0/24", "no_next_hop")["problems"][0]
    wait_for_value(lambda: peer.prefixes("65000:2"), {"10.2.0.0/24", "10.2.0.2/32", "10.2.8.0/24"})

    site.neutron.add_interface(router, site.neutron.network("10.2.0.128/25").subnet(4))
    assert "overlaps 10.2.0.0/24" in "".join(expect_local(site, "10.2.0.128/25", "inactive")["problems"])
    late = site.neutron.router(site.neutron.network("10.22.0.0/24"))
    site.neutron.bgpvpn(late, rds=["65001:2"], targets=["65000:22"], name="late")
    assert "VPN 'late': RD 65001:2 is taken" in expect_local(site, "10.22.0.0/24", "no_vpn")["problems"][0]
    peer.announce(Route("65009:2", "10.22.9.0/24", 900, ("65000:22",)))
    expect_received(site, "10.22.9.0/24", "inactive")
    new_vpn(site, 23, import_targets=["65000:2"])
    expect_local(site, "10.2.8.0/24", "from_other_vpn", vrf="vpn23")


def test_received_routes(site, peer):
    network, _, _ = new_vpn(site, 3)
    route = Route("65009:3", "10.3.9.0/24", 900, ("65000:3",))
    peer.announce(route)
    (shown,) = expect_received(site, "10.3.9.9", "imported")
    assert "no switch holds it" in shown["message"] and not in_fib_table(site.hosts[0], route.prefix)
    site.boot(network, site.hosts[0])
    (shown,) = expect_received(site, route.prefix, "imported", vrf="65001:3")
    assert "no switch" not in shown["message"] and in_fib_table(site.hosts[0], route.prefix)
    assert [shown[field] for field in ("neighbor", "rd", "label", "targets", "next_hop")] == [
        peer.address, route.rd, 900, ["65000:3"], peer.address]
    assert "imported by VPN vpn3" in site.weftd.cli("why", route.prefix)
    new_vpn(site, 33)
    expect_received(site, route.prefix, "wrong_target", vrf="vpn33")

    for reason, other in {"no_importer": replace(route, prefix="10.3.10.0/24", targets=("65000:999",)),
                          "shadowed": replace(route, prefix="10.3.0.0/24"),
                          "unusable": replace(route, prefix="10.3.11.0/24", label=3),
                          "no_family": replace(route, prefix="2001:db8:3::/64")}.items():
        peer.announce(other)
        assert not expect_received(site, other.prefix, reason)[0]["imported"]

    peer.announce(replace(route, rd="65009:4", next_hop="172.16.1.200"))
    wait_until(lambda: "wins the tie" in site.weftd.cli("why", route.prefix), "a second path")
    assert sorted(each["imported"] for each in why(site, route.prefix)["received"]) == [False, True]
    peer.command("global", "rib", "-a", "vpnv4", "add", route.prefix, "label", 901, "rd", "65009:5",
                 "rt", "65000:3", "nexthop", "172.16.1.201", "local-pref", 200)
    best, loser, _ = expect_received(site, route.prefix, "imported", "not_best", "not_best")
    assert "by 172.16.1.201 has a higher local preference (200, not 100)" in loser["message"]
    assert site.api.get(f"/v1/fib?vrf=vpn3&prefix={route.prefix}")["routes"][0]["paths"] == [
        {"next_hop": best["next_hop"], "label": best["label"]}]


def test_the_internet_vpn(site, peer):
    outside = site.neutron.network("203.0.113.0/24", **{"router:external": True})
    site.neutron.bgpvpn(outside, rds=["65001:4"], targets=["65000:4"], name="internet")
    network = site.neutron.network("10.4.0.0/24", "2001:db8:4::/64", "fd00:4::/64")
    site.neutron.set_gateway(site.neutron.router(network), outside)
    guest = site.boot(network, site.hosts[0])
    floating = site.neutron.floating_ip(outside, guest.port)
    public = floating["floating_ip_address"] + "/32"
    for prefix in ("2001:db8:4::/64", "2001:db8:4::2/128", public):
        expect_local(site, prefix, "advertised", vrf="internet")
        peer.wait_for_route(prefix)
    assert "SNAT" in expect_local(site, "10.4.0.2/32", "stays_inside", vrf="internet")["message"]
    unique_local = expect_local(site, "fd00:4::/64", "stays_inside", vrf="internet")
    assert "export_unique_local" in unique_local["message"]
    site.neutron.update(floating, port_id=None)
    assert "no port" in expect_local(site, public, "inactive")["message"]
    wait_for_value(lambda: peer.prefixes() & {public, "10.4.0.2/32", "fd00:4::/64"}, set())
    default = Route("65009:4", "::/0", 904, ("65000:4",))
    peer.announce(default)
    assert expect_received(site, "2001:db8:ffff::1", "imported")[0]["prefix"] == "::/0"
    peer.withdraw(default)


def test_evpn(site, peer):
    network = new_network(site)
    attach_evpn(site, network, name="stretch")
    port = site.neutron.port(network)
    expect_local(site, "10.0.0.2", "not_plugged")
    expect_local(site, "10.0.0.0/24", "hosts_only")
    site.boot(port, site.hosts[0])
    (sent,) = expect_local(site, "10.0.0.2", "advertised", vrf="stretch")["advertisements"]
    assert (sent["evpn_type"], sent["vni"]) == (2, network["provider:segmentation_id"])
    wait_for_value(lambda: (sent["mac"], "10.0.0.2", sent["next_hop"]) in exported_macs(peer, network), True)
    assert expect_local(site, site.hosts[0].tep, "advertised")["advertisements"][0]["evpn_type"] == 3

    tep = "172.16.1.210"
    peer.announce_evpn(flood_route(network, tep))
    peer.announce_evpn(mac_route(network, tep, "02:00:00:00:00:09", "10.0.0.9"))
    peer.announce_evpn(mac_route(network, tep, "02:00:00:00:00:0a", "10.0.0.2"))
    peer.announce_evpn(mac_route(network, site.hosts[0].tep, "02:00:00:00:00:0b", "10.0.0.11"))
    assert expect_received(site, tep, "imported")[0]["message"].endswith(f"floods go to {tep}")
    assert expect_received(site, "10.0.0.9", "imported")[0]["mac"] == "02:00:00:00:00:09"
    expect_received(site, "10.0.0.2", "shadowed")
    assert "in this site" in expect_received(site, "10.0.0.11", "unusable")[0]["message"]

    routed, _, _ = new_vpn(site, 5, vni=5005)
    site.boot(routed, site.hosts[0])
    (sent,) = expect_local(site, "10.5.0.0/24", "advertised")["advertisements"]
    assert (sent["evpn_type"], sent["vni"]) == (5, 5005)
    peer.announce_evpn(EvpnRoute(PREFIX, "65009:5", ("65000:5",), 5005, tep, address="10.5.9.0/24",
                                 router_mac="02:00:00:00:00:05"))
    peer.announce(Route("65009:5", "10.5.10.0/24", 905, ("65000:5",)))
    expect_received(site, "10.5.9.0/24", "imported")
    expect_received(site, "10.5.10.0/24", "wrong_kind")


@pytest.mark.parametrize("query, status", [
    ("", 400), ("prefix=10.1.1", 400), ("prefix=10.1.1.1&colour=red", 400),
    ("prefix=10.1.1.1&vrf=nobody", 404)])
def test_bad_questions_are_refused(site, query, status):
    assert site.api.request("GET", f"/v1/why?{query}").status == status


def test_a_disabled_network_is_not_said_to_be_in_no_vpn(site):
    network, _, _ = new_vpn(site, 77)
    site.neutron.update(network, admin_state_up=False)
    expect_local(site, "10.77.0.0/24", "inactive")
