"""MPLS over UDP needs a kernel module that Debian does not build. A host without it must go on with GRE."""
from datagrams import udp
from support import RD, TARGET, messages

from lab import Capture, GoBgp, Site, wait_until

FAR, LABEL = "198.51.100.7", 700


def test_a_host_that_cannot_use_udp_neither_offers_nor_sends_it(lab):
    site = Site(lab, hosts=1, settings={"mpls_over_udp": True})
    network = site.neutron.network("10.1.1.0/24")
    site.neutron.bgpvpn(site.neutron.router(network), rds=[RD], targets=[TARGET])
    guest = site.boot(network, site.hosts[0])
    gateway = site.add_peer(GoBgp)
    node, own = gateway.node, gateway.wait_for_route(f"{guest.address[4]}/32")
    capture = Capture(node, "underlay", outgoing=False)

    def announce(*tunnels):
        gateway.command("global", "rib", "-a", "vpnv4", "add", f"{FAR}/32", "label", LABEL, "rd", "65009:1",
                        "rt", TARGET, *(word for each in tunnels for word in ("encap", each)),
                        "nexthop", gateway.address)

    def carried(mark):
        """The outer protocol of each of 16 flows."""
        site.sync()
        with udp(guest) as sender:
            for port in range(7000, 7016):
                sender.sendto(mark, (FAR, port))
        return [frame[23] for frame in capture.containing(mark)]

    announce("gre", "mpls-in-udp")
    tunnels = wait_until(lambda: carried(b"either tunnel"), "packets")
    offered = gateway.command("global", "rib", "-a", "vpnv4")
    offered = next(line for line in offered.splitlines() if own.prefix in line)
    assert set(tunnels) == {47} and "MPLS in UDP" not in offered
    announce("mpls-in-udp")
    wait_until(lambda: "unless every host has it" in messages(site), "the warning")
    assert carried(b"no tunnel") == []
