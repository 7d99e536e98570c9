"""What survives when weftd or a BGP peer is killed."""

import pytest
from support import (RD, REMOTE_PREFIXES, Tenant, add_remote, dual_stack, expect_connected, fib_prefixes,
                     in_fib_table, prefixes_of, remote_routes, wait_for_exports, wait_for_imports)

from lab import Bird, Frr, GoBgp, PingStream, expect_reachable, wait_for_value, wait_until


def test_acknowledged_writes_survive_sigkill(site):
    network = dual_stack(site, 1)
    for _ in range(3):
        kept, deleted = site.neutron.port(network), site.neutron.port(network)
        site.neutron.update(kept, name="renamed")
        site.neutron.delete(deleted)
        site.weftd.restart()
        assert site.api.get(f"{kept.collection}/{kept.id}")["port"]["name"] == "renamed"
        assert site.api.request("GET", f"{deleted.collection}/{deleted.id}").status == 404


@pytest.mark.parametrize("stop", ["kill", "terminate"])
def test_restarting_weftd_loses_no_packet_and_changes_no_label(site, stop):
    gateway = site.add_gateway()
    remote = add_remote(gateway)
    tenant = Tenant(site)
    wait_for_exports(gateway, tenant.prefixes)
    expect_reachable(remote, tenant.a)
    routes = set(gateway.bgp.received())
    weft = site.weftd.bgp_address

    with PingStream(remote, tenant.a.address[4]) as ipv4, PingStream(tenant.b, remote.address[6]) as ipv6:
        getattr(site.weftd, stop)()
        wait_until(lambda: not gateway.bgp.established(weft), "the session to drop")
        site.weftd.start()
        site.wait_for_hosts()
        wait_until(lambda: gateway.bgp.established(weft) and gateway.bgp.has_end_of_rib(weft), "End-of-RIB")
        wait_for_imports(site, REMOTE_PREFIXES)
        gateway.sync()
    assert (ipv4.lost, ipv6.lost) == ([], [])
    assert set(gateway.bgp.received()) == routes


def test_restarting_the_gateways_bgp_gracefully_loses_no_packet(site):
    gateway = site.add_gateway()
    remote = add_remote(gateway)
    tenant = Tenant(site)
    expect_reachable(remote, tenant.a)
    with PingStream(remote, tenant.a.address[4]) as ipv4, PingStream(tenant.b, remote.address[6]) as ipv6:
        gateway.restart_bgp()
        # Once this has arrived, so has the End-of-RIB before it.
        gateway.bgp.announce(*remote_routes())
        wait_for_imports(site, REMOTE_PREFIXES | prefixes_of(remote_routes()))
    assert (ipv4.lost, ipv6.lost) == ([], [])


def test_a_route_withdrawn_while_weftd_was_down_goes_at_end_of_rib(site):
    gateway = site.add_gateway()
    host = Tenant(site).a.host
    gateway.bgp.announce(*remote_routes(1), *remote_routes(2))
    wait_for_imports(site, prefixes_of(remote_routes(1) + remote_routes(2)))
    site.weftd.kill()
    gateway.bgp.withdraw(*remote_routes(1))
    site.weftd.start()
    wait_until(lambda: not any(in_fib_table(host, route.prefix) for route in remote_routes(1)), "the sweep")
    assert all(in_fib_table(host, route.prefix) for route in remote_routes(2))


def test_flows_from_bgp_go_at_the_stale_time_if_the_peer_never_returns(site):
    site.start_bgp({"stalepath-time": 3})
    peer = site.add_peer(Frr)
    host = Tenant(site).a.host
    peer.announce(*remote_routes())
    wait_for_imports(site, prefixes_of(remote_routes()))
    assert all(in_fib_table(host, route.prefix) for route in remote_routes())
    site.weftd.kill()
    peer.kill()
    site.weftd.start()
    wait_until(lambda: not any(in_fib_table(host, route.prefix) for route in remote_routes()), "the sweep")


@pytest.mark.parametrize("kind", [Frr, GoBgp, Bird])
def test_a_restarting_peers_routes_stay_until_it_says_which_are_gone(site, kind):
    Tenant(site)
    peer = site.add_peer(kind)
    kept, gone = remote_routes(1), remote_routes(2)
    peer.announce(*kept, *gone)
    wait_for_imports(site, prefixes_of(kept + gone))
    peer.kill()
    wait_until(lambda: "established" not in site.weftd.cli("bgp", "neighbors").lower(), "the session to drop")
    site.sync()
    assert fib_prefixes(site, "b") == prefixes_of(kept + gone)
    peer.announced = kept
    peer.start(restarting=True)
    wait_for_imports(site, prefixes_of(kept))


def test_without_graceful_restart_a_dead_peers_routes_go_at_once(site):
    Tenant(site)
    peer = site.new_speaker(Frr)
    site.connect(peer, graceful_restart=False)
    peer.announce(*remote_routes())
    wait_for_imports(site, prefixes_of(remote_routes()))
    peer.kill()
    wait_for_imports(site, [])


@pytest.mark.parametrize("announce", [True, False])
def test_the_forwarding_bit_follows_announce_fbit(site, announce):
    site.start_bgp({"announce-fbit": announce})
    peer = site.add_peer(Frr)
    weft = site.weftd.bgp_address
    site.weftd.restart()
    wait_for_value(lambda: peer.session(weft)["connectionsEstablished"], 2)
    restart = peer.session(weft)["gracefulRestartInfo"]
    assert [restart[family]["fBit"] for family in ("ipv4Vpn", "ipv6Vpn")] == [announce, announce]


def test_a_wiped_weftd_recovers_when_neutron_sends_everything_again(site):
    tenant = Tenant(site)
    site.weftd.wipe()
    site.weftd.start()
    assert not site.weftd.fib(RD)
    for resource in site.neutron.resources:
        site.neutron.create(resource)
    site.weftd.cli("release")
    site.wait_for_hosts()
    expect_connected(tenant.a, tenant.b)
    expect_connected(add_remote(site.add_gateway()), tenant.a)
