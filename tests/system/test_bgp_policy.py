"""Filters, attributes on export, graceful shutdown and route-target constraint, with real peers."""
import json

import pytest
from support import (RD, TARGET, Tenant, host_routes, prefixes_of, remote_routes, subnet_routes,
                     wait_for_imports)

from lab import Capture, Frr, GoBgp, LabError, Neighbor, Site, wait_for_value, wait_until
from lab.bgp.gobgp import Reflector


@pytest.fixture
def tenant(site):
    made = Tenant(site)
    site.neutron.update(made.vpn, name="blue")
    return made


def set_policy(site, peer, **keys):
    """By a site file, which an export must give back."""
    file = site.weftd.directory / "edge.yaml"
    file.write_text(json.dumps({"bgp": {"neighbors": {peer.address: {"as": peer.asn, **keys}}}}))
    site.weftd.cli("apply", "-f", file)
    assert "No changes" in site.weftd.cli("plan", "-f", file)
    exported = site.weftd.cli("export")
    assert all(f"{key}:" in exported for key in keys), exported


def add_peer(site, kind, asn=None):
    peer = site.new_speaker(kind, asn)
    site.start_bgp()
    site.start_peer(peer)
    set_policy(site, peer)
    peer.wait_established(site.weftd.bgp_address)
    return peer


def sessions(site):
    return [each["times_established"] for each in site.api.get("/v1/bgp/neighbors")["neighbors"]]


def attributes(frr, prefix):
    """The communities, the local preference and the MED."""
    for entry in frr.show(f"bgp ipv{6 if ':' in prefix else 4} vpn {prefix}").values():
        path = entry["paths"][0]
        named = " ".join(path.get(kind, {}).get("string", "") for kind in ("community", "largeCommunity"))
        return set(named.split()), path.get("locPrf"), path.get("metric", 0)


def test_filters_change_both_ways_without_a_reset(site, tenant):
    peer = add_peer(site, Frr)
    routes = [*remote_routes(1), *remote_routes(2)]
    peer.announce(*routes)
    wait_for_imports(site, prefixes_of(routes))
    set_policy(site, peer, prefixes_in=["deny 10.99.2.0/24", "10.0.0.0/8 le 24"],
               prefixes_out=["0.0.0.0/0 le 24", "::/0 le 64"])
    wait_for_imports(site, ["10.99.1.0/24"])
    wait_for_value(peer.prefixes, subnet_routes(*tenant.networks))
    assert "the neighbour's prefixes_in deny it" in site.weftd.cli("why", "10.99.2.0/24")
    assert "the neighbour's prefixes_out deny it" in site.weftd.cli("why", tenant.a.address[4])
    set_policy(site, peer)
    wait_for_imports(site, prefixes_of(routes))
    wait_for_value(peer.prefixes, tenant.prefixes)

    site.weftd.cli("vpn", "set", "blue", "--prefix-in", "::/0 ge 48", "--prefix-out", "10.1.0.0/16 ge 32")
    wait_for_imports(site, [each for each in prefixes_of(routes) if ":" in each])
    wait_for_value(peer.prefixes, {each for each in host_routes(*tenant.guests) if "." in each})
    assert "prefixes_in deny the route" in site.weftd.cli("why", "10.99.2.0/24")
    site.weftd.cli("vpn", "set", "blue", "--prefix-in", "none", "--prefix-out", "none")
    wait_for_imports(site, prefixes_of(routes))
    wait_for_value(peer.prefixes, tenant.prefixes)
    assert sessions(site) == [1]


def test_allowas_in_accepts_as_many_loops_as_it_says(site, tenant):
    peer = add_peer(site, Frr, 64900)
    once, twice = (remote_routes(count, [TARGET, f"65009:{count}"])[0] for count in (1, 2))
    for route, count in ((once, 1), (twice, 2)):
        # The lab names a route's map after its targets.
        peer.command("configure terminal", f"route-map rt-{'-'.join(route.targets)} permit 10",
                     "set as-path prepend" + f" {site.asn}" * count)
        peer.announce(route)
    wait_until(lambda: "allowas_in 2 would accept it" in site.weftd.cli("why", twice.prefix), "the loop")
    for allowed, expected in ((1, [once]), (2, [once, twice]), (0, [])):
        set_policy(site, peer, **({"allowas_in": allowed} if allowed else {}))
        wait_for_imports(site, prefixes_of(expected))
    assert sessions(site) == [1]


def test_attributes_on_export_and_draining_a_host(site, tenant):
    peer = add_peer(site, Frr)
    first, second = (f"{guest.address[4]}/32" for guest in tenant.guests)
    site.weftd.cli("vpn", "set", "blue", "--community", "65000:80", "--med", 5, "--local-pref", 150)
    wait_for_value(lambda: attributes(peer, first), ({"65000:80"}, 150, 5))
    set_policy(site, peer, communities=["4200000000:1:2", "no-export"], med=70, local_pref=90)
    usual = {"65000:80", "4200000000:1:2", "no-export"}, 90, 70
    wait_for_value(lambda: attributes(peer, first), usual)
    site.weftd.cli("host", "drain", tenant.a.host.name)
    wait_for_value(lambda: attributes(peer, first), (usual[0] | {"graceful-shutdown"}, 0, 70))
    assert attributes(peer, second) == usual
    site.weftd.cli("host", "undrain", tenant.a.host.name)
    wait_for_value(lambda: attributes(peer, first), usual)
    assert sessions(site) == [1]


def test_graceful_shutdown_from_either_side_moves_traffic(site, tenant):
    primary, backup = add_peer(site, GoBgp), add_peer(site, Frr)
    route = remote_routes()[0]
    backup.announce(route)

    def announce(*more):
        primary.command("global", "rib", "-a", "vpnv4", "add", route.prefix, "label", 77, "rd", "65009:7",
                        "rt", TARGET, "local-pref", 200, "nexthop", primary.address, *more)

    def expect(peer):
        wait_for_value(lambda: [path["nexthop-address"] for path in site.weftd.fib(RD).get(
            route.prefix, {}).get("route-paths", [])], [peer.address])

    announce()
    expect(primary)
    announce("community", "65535:0")
    expect(backup)
    announce()
    expect(primary)
    site.weftd.cli("bgp", "drain", primary.address)
    expect(backup)
    wait_until(lambda: "planned-shut" in primary.command("global", "rib", "-a", "vpnv6"), "the community")
    site.weftd.cli("bgp", "undrain", primary.address)
    expect(primary)
    assert sessions(site) == [1, 1]


def test_a_bad_value_is_named_and_resets_nothing(site):
    peer = add_peer(site, Frr)
    for key, value, complaint in (("prefixes_in", ["10.0.0.0/8 le 4"], "ge and le must rise from 8"),
                                  ("prefixes_out", ["10.0.0.0/8 upto 24"], "is not .permit"),
                                  ("communities", ["70000:1"], "is not a community"),
                                  ("allowas_in", 11, "10"), ("med", -1, "0"), ("bfd_interval_ms", 5, "50")):
        with pytest.raises(LabError, match=f"{key}.*{complaint}"):
            set_policy(site, peer, **{key: value})
    assert sessions(site) == [1] and peer.established(site.weftd.bgp_address)


def test_sessions_are_marked_cs6_whoever_dials(lab):
    site = Site(lab, hosts=0)
    peer = site.new_speaker(Frr)
    capture = Capture(peer.node, "underlay", outgoing=False)
    site.connect(peer)
    keepalive = b"\xff" * 16 + b"\0\x13\x04"
    wait_until(lambda: capture.containing(keepalive), "a keepalive")
    assert {frame[15] & 0xfc for frame in capture.containing(b"\xff" * 16)} == {0xc0}


def test_a_reflector_sends_only_the_targets_that_a_vpn_imports(site, tenant):
    reflector, gateway = site.new_speaker(Reflector), site.new_speaker(Frr)
    reflector.neighbors.append(Neighbor(gateway.address, site.asn))
    gateway.neighbors.append(Neighbor(reflector.address, site.asn))
    ours, others = remote_routes(1), remote_routes(2, ["65000:2"])
    gateway.announced += [*ours, *others]
    site.connect(reflector)
    gateway.start()

    def received():
        return site.api.get("/v1/bgp/neighbors")["neighbors"][0]["received"]

    wait_until(lambda: reflector.prefixes() >= prefixes_of(others), "the reflector to have all")
    wait_for_imports(site, prefixes_of(ours))
    wait_for_value(gateway.prefixes, tenant.prefixes)
    assert received() == 2
    vpn = site.neutron.bgpvpn(site.neutron.network("10.5.0.0/24"), rds=["65001:2"], targets=["65000:2"])
    wait_for_value(received, 4)
    site.neutron.delete(vpn)
    wait_for_value(received, 2)
