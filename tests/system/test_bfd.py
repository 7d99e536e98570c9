"""BFD to BGP neighbours, against FRR and BIRD."""
import time

import pytest
from support import RD, Tenant, fib_prefixes, messages, prefixes_of, remote_routes, wait_for_imports
from test_long_turns import loop_held

from lab import Bird, Capture, Frr, Neighbor, Node, Site, wait_for_value, wait_until

# Slow enough for a machine that is busy with other tests, and far below the hold time.
BFD = {"bfd": True, "bfd-interval": 1000}


def view(site):
    return site.api.get("/v1/bgp/neighbors")["neighbors"][0]


def connect(site, peer, fields=BFD, **options):
    peer.neighbors.append(Neighbor(site.weftd.bgp_address, site.asn, bfd=True, **options))
    peer.announced += remote_routes()
    peer.start_with_zebra() if isinstance(peer, Frr) else peer.start()
    site.add_neighbor(peer, fields)
    wait_for_value(lambda: view(site)["bfd"], "Up")
    wait_until(lambda: hears_us(peer, site), "the peer's BFD")
    wait_for_imports(site, prefixes_of(remote_routes()))


def hears_us(peer, site):
    if isinstance(peer, Frr):
        return peer.session(site.weftd.bgp_address)["peerBfdInfo"]["status"] == "Up"
    return " Up " in peer.command("show bfd sessions")


def held_by(peer, site):
    routes = peer.paths_from(site.weftd.bgp_address) if isinstance(peer, Frr) else peer.received()
    return prefixes_of(routes)


@pytest.mark.parametrize("kind, stop", [(Frr, "terminate"), (Bird, "kill")])
def test_a_silent_death_is_found_but_a_restart_loses_nothing(site, kind, stop):
    tenant, peer = Tenant(site), site.new_speaker(kind)
    connect(site, peer)
    wait_for_value(lambda: held_by(peer, site), tenant.prefixes)

    getattr(site.weftd, stop)()
    wait_until(lambda: not peer.established(site.weftd.bgp_address), "the peer to notice")
    wait_until(lambda: not hears_us(peer, site), "its BFD to go down")
    assert held_by(peer, site) == tenant.prefixes
    site.weftd.start()
    wait_for_value(lambda: view(site)["bfd"], "Up")
    wait_for_imports(site, prefixes_of(remote_routes()))

    site.underlay.cut(peer.node)
    wait_for_imports(site, [])
    assert "BFD is down" in site.weftd.log()
    site.underlay.mend(peer.node)
    wait_for_imports(site, prefixes_of(remote_routes()))
    wait_for_value(lambda: view(site)["bfd"], "Up")


def test_it_goes_on_while_the_loop_is_held(site):
    Tenant(site)
    peer = site.new_speaker(Bird)
    connect(site, peer)
    with loop_held(site.weftd.process):
        # Longer than the peer's detection time.
        time.sleep(5)
        assert hears_us(peer, site)
    assert [view(site)[key] for key in ("bfd", "state", "times_established")] == ["Up", "Established", 1]


def test_a_peer_that_restarts_with_its_bfd_keeps_its_routes(site):
    Tenant(site)
    peer = site.new_speaker(Bird)
    connect(site, peer)
    peer.kill()
    wait_for_value(lambda: view(site)["bfd"], "Down")
    assert fib_prefixes(site, "b", RD) == prefixes_of(remote_routes())


def test_netvirts_switch_turns_it_on_and_off_without_a_reset(site):
    Tenant(site)
    peer = site.new_speaker(Frr)
    path = "/restconf/config/bfd:bfd-config"
    site.api.call("PUT", path, {"bfd-config": {"bfd-enabled": True, "multihop": False, "min-tx": 1000,
                                               "min-rx": 1000}})
    connect(site, peer, {})
    capture = Capture(peer.node, "underlay", outgoing=False)
    site.api.call("DELETE", path)
    wait_until(lambda: not hears_us(peer, site), "the peer to hear of it")
    # Version 1 and AdminDown, as diagnostic and as state.
    assert any(frame[42:44] == b"\x27\0" for frame in capture.frames())
    assert [view(site)[key] for key in ("bfd", "state", "times_established")] == [None, "Established", 1]


@pytest.mark.parametrize("kind", [Frr, Bird])
def test_multihop(lab, kind):
    site = Site(lab, hosts=0)
    router, far = Node(lab, "router"), Node(lab, "far")
    via = site.underlay.attach(router)
    router.cable("far", far, "eth0")
    router.sysctl({"ipv4/ip_forward": 1})
    router.ip("address add 172.21.0.1/24 dev far")
    far.ip("address add 172.21.0.2/24 dev eth0", f"route add {site.underlay.network} via 172.21.0.1")
    site.weftd.ip(f"route add 172.21.0.0/24 via {via}")
    peer = kind(far, "172.21.0.2", 64900)
    peer.neighbors.append(Neighbor(site.weftd.bgp_address, site.asn, bfd=True, multihop=True))
    peer.start_with_zebra() if kind is Frr else peer.start()
    site.add_neighbor(peer, {**BFD, "ebgp-multihop": {"nhops": 2}})
    wait_for_value(lambda: (view(site)["state"], view(site)["bfd"]), ("Established", "Up"))
    router.sysctl({"ipv4/ip_forward": 0})
    wait_until(lambda: "BFD is down" in site.weftd.log(), "the session to end")


def test_a_peer_without_bfd_works_and_is_reported(lab):
    site = Site(lab, hosts=0)
    site.connect(site.new_speaker(Bird), BFD)
    wait_until(lambda: "BFD is not up" in messages(site), "the warning")
    assert view(site)["state"] == "Established"
