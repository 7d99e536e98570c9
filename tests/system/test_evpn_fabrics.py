"""What redundant fabrics send: multihomed segments, VLAN-aware bundles and gateway addresses."""
import pytest
from bridging import attach_evpn, mac_view, target_of, vni_of
from datagrams import udp

from lab import Capture, Node, wait_for_value, wait_until
from lab.bgp.evpn import EvpnSpeaker

FAR_MAC, FAR = "02:00:00:00:09:01", "10.0.0.200"
ESI = ("esi", "ARBITRARY", "01:02:03:04:05:06:07:08:09")
WHOLE_SEGMENT = 0xffffffff


class Fabric:
    """GoBGP speaks for two leaves, which only listen."""

    def __init__(self, site):
        self.site, self.speaker = site, site.add_peer(EvpnSpeaker)
        self.network, office = site.neutron.network("10.0.0.0/24"), site.neutron.network("10.0.1.0/24")
        self.router = site.neutron.router(self.network, office)
        self.evpn = attach_evpn(site, self.network)
        self.switched, self.routed = site.boot(self.network, site.hosts[0]), site.boot(office, site.hosts[1])
        nodes = [Node(site.lab, f"leaf{number}") for number in (1, 2)]
        self.leaves = {site.underlay.attach(one): Capture(one, "underlay", outgoing=False) for one in nodes}
        self.rounds = 0

    def tell(self, verb, leaf, *words, target=None):
        self.speaker.command("global", "rib", "-a", "evpn", verb, *words, "rd", f"{leaf}:1",
                             "rt", target or target_of(self.network), "encap", "vxlan", "nexthop", leaf)

    def segment(self, verb, leaf, tag):
        self.tell(verb, leaf, "a-d", *ESI, "etag", tag, "label", 0 if tag else vni_of(self.network))

    def mac(self, leaf, *more, tag=0):
        self.tell("add", leaf, "macadv", FAR_MAC, FAR, *more, "etag", tag, "label", vni_of(self.network))

    def reached(self, guest, address=FAR):
        """The leaves that get any of 24 flows."""
        self.site.sync()
        self.rounds += 1
        mark = f"round {self.rounds} of the test".encode()
        with udp(guest) as sender:
            for port in range(7000, 7024):
                sender.sendto(mark, (address, port))
        return {leaf for leaf, capture in self.leaves.items() if capture.containing(mark)}


@pytest.fixture
def fabric(site):
    return Fabric(site)


def test_aliasing_and_mass_withdrawal(site, fabric):
    first, second = fabric.leaves
    for leaf in fabric.leaves:
        for tag in (WHOLE_SEGMENT, 0):
            fabric.segment("add", leaf, tag)
    fabric.mac(first, *ESI)
    wait_until(lambda: mac_view(site, fabric.network, FAR_MAC), "the MAC")
    for leaving, left in ((None, {first, second}), (first, {second})):
        if leaving:
            fabric.segment("del", leaving, WHOLE_SEGMENT)
            wait_for_value(lambda: mac_view(site, fabric.network, FAR_MAC)["tep"], second)
        for guest in (fabric.switched, fabric.routed):
            wait_for_value(lambda: fabric.reached(guest), left)
    fabric.segment("del", second, WHOLE_SEGMENT)
    wait_for_value(lambda: mac_view(site, fabric.network, FAR_MAC), {})
    assert "type 1 route for its Ethernet segment" in site.weftd.cli("why", FAR)


def test_a_network_is_one_tag_of_a_bundle(site, fabric):
    first, second = fabric.leaves
    site.weftd.cli("vpn", "set", fabric.evpn.id, "--ethernet-tag", 20)
    fabric.mac(first, tag=10)
    wait_until(lambda: "Ethernet tag is not" in site.weftd.cli("why", FAR), "the other tag's route")
    fabric.mac(second, tag=20)
    wait_for_value(lambda: fabric.reached(fabric.switched), {second})

    def tags():
        table = fabric.speaker.query("neighbor", site.weftd.bgp_address, "adj-in", "-a", "evpn")
        return {path["nlri"]["value"]["etag"] for paths in table.values() for path in paths}

    wait_for_value(tags, {20})


def test_a_prefix_follows_its_gateway_address(site, fabric):
    first, second = fabric.leaves
    site.neutron.bgpvpn(fabric.router, rds=["65001:5"], targets=["65001:5000"], vni=5000)
    fabric.tell("add", first, "prefix", "10.8.0.0/16", "gw", FAR, "etag", 0, "label", 0, target="65001:5000")
    wait_until(lambda: "until a type 2 route" in site.weftd.cli("why", "10.8.0.0/16"), "the prefix")
    assert fabric.reached(fabric.routed, "10.8.0.1") == set()
    fabric.mac(second)
    wait_for_value(lambda: fabric.reached(fabric.routed, "10.8.0.1"), {second})
    assert fabric.leaves[second].containing(bytes.fromhex(FAR_MAC.replace(":", "")))
