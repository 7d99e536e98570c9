"""Weft's BGP speaker against FRR, GoBGP and BIRD."""

import pytest
from support import (RD, TARGET, Tenant, dual_stack, fib_prefixes, host_routes, prefixes_of, remote_routes,
                     wait_for_imports)

from lab import Bird, Frr, GoBgp, Node, Route, Site, host_prefix, wait_for_value, wait_until
from lab.site import BGP


def paths(site, prefix):
    entry = site.weftd.fib(RD).get(prefix, {})
    return {(path["nexthop-address"], path["label"]) for path in entry.get("route-paths", [])}


@pytest.fixture(scope="module")
def shared(shared_lab):
    """One tenant for the tests that only add a neighbour."""
    return Tenant(Site(shared_lab))


@pytest.fixture
def tenant(shared):
    yield shared
    shared.site.stop_bgp()
    for process in shared.site.lab.processes:
        if process.name.endswith(("/bgpd", "/gobgpd", "/bird")):
            process.stop()
    wait_for_imports(shared.site, [])


@pytest.mark.parametrize("asn", [None, 4200000001], ids=["ibgp", "ebgp-4-byte"])
@pytest.mark.parametrize("kind", [Frr, GoBgp, Bird])
def test_both_families_go_both_ways(tenant, kind, asn):
    site = tenant.site
    peer = site.add_peer(kind, asn)
    wait_for_value(peer.prefixes, tenant.prefixes)
    for guest in tenant.guests:
        for prefix in host_routes(guest):
            label = site.weftd.fib(RD)[prefix]["label"]
            assert peer.wait_for_route(prefix) == Route(RD, prefix, label, (TARGET,), guest.host.tep)

    routes = remote_routes()
    peer.announce(*routes)
    wait_for_imports(site, prefixes_of(routes))
    for route in routes:
        assert paths(site, route.prefix) == {(peer.address, route.label)}
    peer.withdraw(*routes)
    wait_for_imports(site, [])

    site.unplug(tenant.b)
    wait_until(lambda: not peer.prefixes() & host_routes(tenant.b), "the withdrawals")
    site.plug(tenant.b)


def test_only_matching_targets_are_imported_and_nothing_is_passed_on(tenant):
    site = tenant.site
    sender, other = site.add_peer(Frr, 64900), site.add_peer(Frr)
    wanted = remote_routes(2, ["65000:9", TARGET])
    sender.announce(*remote_routes(1, ["65000:9"]), *wanted)
    wait_for_imports(site, prefixes_of(wanted))
    # These are sent after the routes arrived, so anything passed on would come before them.
    site.unplug(tenant.b)
    wait_until(lambda: not other.prefixes() & host_routes(tenant.b), "the withdrawals")
    site.plug(tenant.b)
    wait_for_value(other.prefixes, tenant.prefixes)


def test_the_best_path_wins_and_the_next_takes_over(tenant):
    site = tenant.site
    plain, preferred = site.add_peer(Frr), site.add_peer(Frr)
    preferred.configure("bgp default local-preference 200")
    routes = remote_routes()
    plain.announce(*routes)
    preferred.announce(*routes)
    for route in routes:
        wait_for_value(lambda: paths(site, route.prefix), {(preferred.address, route.label)})
    preferred.withdraw(*routes)
    for route in routes:
        wait_for_value(lambda: paths(site, route.prefix), {(plain.address, route.label)})


def test_a_route_that_has_been_through_our_as_is_ignored(tenant):
    site = tenant.site
    peer = site.add_peer(GoBgp, 64900)
    for number, path in ((1, site.asn), (2, 64901)):
        for route in remote_routes(number):
            peer.command("global", "rib", "-a", f"vpnv{route.version}", "add", route.prefix, "aspath", path,
                         "label", route.label, "rd", route.rd, "rt", TARGET, "nexthop", peer.address)
    wait_for_imports(site, prefixes_of(remote_routes(2)))


def test_route_refresh_sends_everything_again(tenant):
    site = tenant.site
    peer = site.add_peer(Frr)
    wait_for_value(peer.prefixes, tenant.prefixes)
    weft = site.weftd.bgp_address
    peer.command("configure terminal", "route-map nothing deny 10")
    for no, expected in (("", set()), ("no ", tenant.prefixes)):
        for version in (4, 6):
            peer.configure(f"address-family ipv{version} vpn", f"{no}neighbor {weft} route-map nothing in")
        wait_for_value(peer.prefixes, expected)
    assert peer.session(weft)["connectionsEstablished"] == 1


def test_a_neighbour_gets_only_the_families_it_names(tenant):
    site = tenant.site
    peer = site.new_speaker(Frr)
    site.connect(peer, {"address-families": [{"afi": 2, "safi": 128}]})
    ipv4, ipv6 = remote_routes()
    peer.announce(ipv4, ipv6)
    wait_for_value(peer.prefixes, {prefix for prefix in tenant.prefixes if ":" in prefix})
    wait_for_imports(site, [ipv6.prefix])


def test_deleting_a_neighbour_ends_the_session_and_its_routes(tenant):
    site = tenant.site
    peer = site.add_peer(Frr)
    peer.announce(*remote_routes())
    wait_for_imports(site, prefixes_of(remote_routes()))
    wait_for_value(peer.prefixes, tenant.prefixes)
    site.api.call("DELETE", f"{BGP}/neighbors/{peer.address}")
    wait_for_imports(site, [])
    wait_for_value(peer.prefixes, set())


def test_md5_needs_the_same_password(tenant):
    site = tenant.site
    wrong, right = site.new_speaker(Frr), site.new_speaker(Frr)
    site.start_peer(wrong, password="other")
    site.add_neighbor(wrong, {"tcp-md5-signature-password": "s3cret-word"})
    site.connect(right, {"tcp-md5-signature-password": "s3cret-word"}, password="s3cret-word")
    wait_for_value(right.prefixes, tenant.prefixes)
    wait_until(lambda: "MD5Failure" in wrong.node.run("nstat", "-as") + site.weftd.run("nstat", "-as"),
               "a refused signature")
    assert not wrong.established(site.weftd.bgp_address)
    assert "s3cret-word" not in site.weftd.log() + site.weftd.cli("bgp", "neighbors", "--json")


def test_update_source_and_multihop(tenant):
    """The peer is behind a router, and knows Weft only by a second address."""
    site = tenant.site
    source, router, far = "172.20.0.1", Node(site.lab, "router"), Node(site.lab, "far")
    via = site.underlay.attach(router)
    router.cable("far", far, "eth0")
    router.sysctl({"ipv4/ip_forward": 1})
    router.ip("address add 172.21.0.1/24 dev far", f"route add {source} via {site.weftd.bgp_address}")
    far.ip("address add 172.21.0.2/24 dev eth0", "route add default via 172.21.0.1")
    site.weftd.ip(f"address add {source}/32 dev lo", f"route add 172.21.0.0/24 via {via}")
    peer = Frr(far, "172.21.0.2", 64900)
    site.start_peer(peer, address=source, multihop=True)
    peer.configure(f"neighbor {source} passive")
    site.add_neighbor(peer, {"ebgp-multihop": {"nhops": 2}, "update-source": {"source-ip": source}})
    wait_for_value(peer.prefixes, tenant.prefixes)


def test_a_silent_peer_is_dropped_after_the_hold_time(tenant):
    site = tenant.site
    site.start_bgp({"keepalive": 1, "holdtime": 3})
    peer = site.new_speaker(Frr)
    site.connect(peer, graceful_restart=False)
    assert peer.session(site.weftd.bgp_address)["bgpTimerHoldTimeMsecs"] == 3000
    peer.announce(*remote_routes())
    wait_for_imports(site, prefixes_of(remote_routes()))
    site.underlay.cut(peer.node)
    wait_for_imports(site, [])
    site.underlay.mend(peer.node)
    wait_for_imports(site, prefixes_of(remote_routes()))


def test_a_peer_over_its_prefix_limit_is_closed(tenant):
    site = tenant.site
    peer = site.new_speaker(Frr)
    site.connect(peer, {"prefix-limit": 2})
    peer.announce(*remote_routes(1))
    wait_for_imports(site, prefixes_of(remote_routes(1)))
    peer.announce(*remote_routes(2), *remote_routes(3))
    # Cease, Maximum Number of Prefixes Reached (RFC 4486).
    wait_until(lambda: peer.session(site.weftd.bgp_address).get("lastErrorCodeSubcode") == "0601", "a Cease")
    wait_for_imports(site, [])


def test_all_three_forms_of_rd_and_target(lab):
    site = Site(lab, hosts=1)
    peer = site.add_peer(Frr)
    for number, form in enumerate(["65001:4000000000", "192.0.2.1:7", "4200000001:7"], 1):
        network = dual_stack(site, number)
        site.neutron.bgpvpn(network, rds=[form], targets=[form])
        guest = site.boot(network, site.hosts[0])
        for address in guest.address.values():
            route = peer.wait_for_route(host_prefix(address))
            assert (route.rd, route.targets) == (form, (form,))
        peer.announce(*remote_routes(number, [form]))
        wait_for_value(lambda: fib_prefixes(site, "b", form), prefixes_of(remote_routes(number)))


def test_static_networks_are_advertised_with_their_vrfs_targets(tenant):
    site = tenant.site
    peer = site.add_peer(Frr)
    rd, target = "65001:77", "65000:77"
    routes = {Route(rd, prefix, 700 + afi, (target,), "192.0.2.9"): afi
              for afi, prefix in ((1, "10.77.0.0/24"), (2, "2001:db8:77::/64"))}
    site.api.call("POST", BGP, {"vrfs": [{"rd": rd, "import-rts": [target], "export-rts": [target]}]})
    site.api.call("POST", BGP, {"networks": [
        {"rd": rd, "prefix-len": route.prefix, "afi": afi, "nexthop": route.next_hop, "label": route.label}
        for route, afi in routes.items()]})
    wait_for_value(lambda: {route for route in peer.received() if route.rd == rd}, set(routes))
    for route in routes:
        site.api.call("DELETE", f"{BGP}/networks/{rd}/{route.prefix.replace('/', '%2F')}")
    wait_for_value(lambda: peer.prefixes(target), set())


def test_a_vrf_imports_only_the_families_it_names(tenant):
    site = tenant.site
    peer = site.add_peer(Frr)
    ipv4, ipv6 = remote_routes(1, ["65000:77"])
    peer.announce(ipv4, ipv6)
    for rd, afi, route in (("65001:74", 1, ipv4), ("65001:76", 2, ipv6)):
        site.api.call("POST", BGP, {"vrfs": [
            {"rd": rd, "import-rts": ["65000:77"], "export-rts": ["65000:77"], "afi": afi, "safi": 128}]})
        wait_for_imports(site, [route.prefix], rd)
    wait_for_imports(site, [ipv4.prefix], "65001:74")
