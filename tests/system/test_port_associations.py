"""Single ports in a VPN, and control over the routes that it advertises. FRR is an internal peer."""
import json

import pytest
from declared import Declared
from support import REMOTE_PREFIXES, TARGET, add_remote, expect_connected, host_routes, wait_for_exports

from lab import LabError, Site, expect_reachable, expect_unreachable, wait_for_value, wait_until

BEHIND = {"10.9.0.0/24": "10.9.0.1", "2001:db8:9::/64": "2001:db8:9::1"}
SITE_FILE = """
networks:
  routed: {subnets: {routed4: 10.1.1.0/24, routed6: "2001:db8:1:1::/64"}}
  bare: {subnets: {bare4: 10.1.2.0/24, bare6: "2001:db8:1:2::/64"}}
  inner: {subnets: {inner4: 10.1.3.0/24}}
routers: {edge: {interfaces: [routed4, routed6]}, inside: {interfaces: [inner4]}}
security_groups: {open: {ingress: [any]}}
ports:
  routed1: &guarded {network: routed, security_groups: [open],
                     allowed_addresses: [10.9.0.0/24, "2001:db8:9::/64"]}
  routed2: *guarded
  bare1: {<<: *guarded, network: bare}
  bare2: {<<: *guarded, network: bare}
  inner1: {network: inner, addresses: [10.1.3.5]}
vpns:
  blue: {rd: ["65001:1"], targets: ["65000:1"]}
  red: {rd: ["65001:2"], targets: ["65000:2"], routers: [inside]}
"""


@pytest.fixture(scope="module")
def site(shared_lab):
    site = Site(shared_lab)
    site.gateway = site.add_gateway(site.asn)
    site.remote = add_remote(site.gateway)
    site.red_remote = site.gateway.add_machine("198.51.101.7/24", targets=["65000:2"])
    wait_until(lambda: site.weftd.status()["counts"]["received_routes"] == 3, "the gateway's routes")
    site.sync()
    return site


@pytest.fixture
def declared(site):
    with Declared(site, SITE_FILE) as made:
        made.blue, made.red = (made.content["vpns"][name] for name in ("blue", "red"))
        yield made


def local_preferences(site, prefix):
    family = "ipv6" if ":" in prefix else "ipv4"
    table = json.loads(site.gateway.bgp.command(f"show bgp {family} vpn json"))["routes"]
    return [path["locPrf"] for routes in table["routeDistinguishers"].values()
            for path in routes.get(prefix, [])]


@pytest.mark.parametrize("network", ["routed", "bare"])
def test_only_the_associated_port_is_in_the_vpn(declared, site, network):
    member, neighbour = declared.boot(f"{network}1"), declared.boot(f"{network}2")
    declared.blue["ports"] = [f"{network}1"]
    declared.apply()
    wait_for_exports(site.gateway, host_routes(member), TARGET)
    expect_connected(member, site.remote)
    expect_connected(site.remote, member)
    expect_connected(member, neighbour)
    expect_unreachable(neighbour, site.remote)
    assert declared.trace(f"{network}1", site.remote.address[4]).count("GRE with label") > 0
    story = site.api.get(f"/v1/trace?from={site.remote.address[6]}&to={network}1")
    assert (story["verdict"], story["reply"]["verdict"]) == ("delivered", "left")

    declared.blue["ports"] = []
    declared.apply()
    wait_for_exports(site.gateway, [], TARGET)
    expect_unreachable(member, site.remote)


def test_a_prefix_follows_the_port_with_the_best_local_preference(declared, site):
    guests = [declared.boot("routed1", 0), declared.boot("bare1", 1)]
    for guest in guests:
        for address in BEHIND.values():
            guest.add_address(address, "lo")
    declared.blue |= {"local_pref": 150, "ports": [
        {"port": "routed1", "advertise_addresses": False,
         "routes": [{"to": each, "local_pref": 200} for each in BEHIND]},
        {"port": "bare1", "advertise_addresses": False, "routes": [{"to": each} for each in BEHIND]}]}
    declared.apply()
    for guest, preference in zip(guests, (200, 150)):
        for prefix, address in BEHIND.items():
            wait_for_value(lambda: local_preferences(site, prefix), [preference])
            assert site.gateway.bgp.next_hops(prefix) == {guest.host.tep}
            wait_for_exports(site.gateway, BEHIND, TARGET)
            expect_reachable(site.remote, address)
        site.unplug(guest)
    wait_for_exports(site.gateway, [], TARGET)
    for guest in guests:
        guest.plug()


def test_another_vpns_routes_are_advertised_by_way_of_a_port(declared, site):
    firewall, _ = declared.boot("routed1"), declared.boot("inner1", 1)
    declared.blue["ports"] = [{"port": "routed1", "advertise_addresses": False, "routes": [{"vpn": "red"}]}]
    # Leaks in both directions must not feed each other.
    declared.red["ports"] = [{"port": "routed1", "advertise_addresses": False, "routes": [{"vpn": "blue"}]}]
    declared.apply()
    reds = {"10.1.3.0/24", "10.1.3.5/32", "198.51.101.0/24"}
    wait_for_exports(site.gateway, reds, TARGET)
    wait_for_exports(site.gateway, reds - {"198.51.101.0/24"} | REMOTE_PREFIXES, "65000:2")
    with firewall.capture() as capture:
        site.remote.call("ping", "-c", 2, "-i", 0.1, "-W", 0.2, "-p", b"chained".hex(), "10.1.3.5")
        wait_until(lambda: capture.containing(b"chained"), "the packet at the firewall")
    declared.red["routers"] = []
    declared.apply()
    wait_for_exports(site.gateway, {"198.51.101.0/24"}, TARGET)


def test_a_routers_extra_routes_can_stay_unadvertised(declared, site):
    declared.boot("inner1")
    declared.content["routers"]["inside"]["routes"] = [{"to": "10.9.0.0/24", "via": "10.1.3.5"}]
    for hidden in ([], ["inside"]):
        declared.red["hide_routes_of"] = hidden
        declared.apply()
        exported = {"10.1.3.0/24", "10.1.3.5/32", *([] if hidden else ["10.9.0.0/24"])}
        wait_for_exports(site.gateway, exported, "65000:2")
        assert "10.9.0.0/24" in site.weftd.fib("65001:2")


def test_an_internet_vpn_takes_no_single_port(declared):
    declared.content["networks"]["bare"]["external"] = True
    declared.blue |= {"networks": ["bare"], "ports": ["routed1"]}
    with pytest.raises(LabError, match="is an EVPN or an Internet VPN"):
        declared.apply()
