"""MPLS over UDP against Linux's own. The userspace datapath cannot do it, and must go on with GRE."""
from datagrams import udp
from support import RD, TARGET, messages

from lab import Capture, GoBgp, Site, datapath, expect_reachable, wait_for_value, wait_until

FAR, LABEL = "198.51.100.7", 700


def test_a_route_that_allows_udp_gets_it_from_a_host_that_can(lab):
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
        """The outer protocol and the bytes after the outer IP header, of each of 16 flows."""
        site.sync()
        with udp(guest) as sender:
            for port in range(7000, 7016):
                sender.sendto(mark, (FAR, port))
        return [(frame[23], frame[34:38]) for frame in capture.containing(mark)]

    announce("gre", "mpls-in-udp")
    tunnels = wait_until(lambda: carried(b"either tunnel"), "packets")
    offered = gateway.command("global", "rib", "-a", "vpnv4")
    offered = next(line for line in offered.splitlines() if own.prefix in line)
    if not datapath.KERNEL:
        assert {protocol for protocol, _ in tunnels} == {47} and "MPLS in UDP" not in offered
        announce("mpls-in-udp")
        wait_until(lambda: "unless every host has it" in messages(site), "the warning")
        return

    assert {(protocol, ports[2:]) for protocol, ports in tunnels} == {(17, (6635).to_bytes(2))}
    assert "MPLS in UDP" in offered and "GRE" in offered
    wait_until(lambda: len({ports[:2] for _, ports in carried(b"many flows")}) > 4, "several source ports")
    announce("mpls-in-udp")
    node.sysctl({"mpls/platform_labels": 1000})
    node.ip("link add udp0 up type bareudp dstport 6635 ethertype mpls_uc", f"address add {FAR}/32 dev lo")
    node.sysctl({"mpls/conf/udp0/input": 1})
    node.run("ip", "-family", "mpls", "route", "add", LABEL, "dev", "lo")
    node.ip(f"route add {own.prefix} encap mpls {own.label} dev udp0")
    node.run("tc", "qdisc", "add", "dev", "udp0", "clsact")
    node.run("tc", "filter", "add", "dev", "udp0", "egress", "matchall", "action", "tunnel_key", "set",
             "src_ip", gateway.address, "dst_ip", guest.host.tep)
    expect_reachable(guest, FAR)
    announce("gre")
    marks = (f"only GRE {number}.".encode() for number in range(1000))
    wait_for_value(lambda: {protocol for protocol, _ in carried(next(marks))}, {47})
