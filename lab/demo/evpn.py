"""One subnet spans two data centres, for guests and for bare metal behind hardware gateways."""

from lab import Lab, Machine, Site, expect_reachable, ping, tcp_echo, wait_until
from lab.demo.narration import heading, step
from lab.evpn_gateway import join_by_evpn
from lab.vtep import Vtep, add_vtep, connect_gateway, l2_gateway

TARGET = "65000:100"
VLAN = 100

_PICTURE = """\
dc1-vm1 -- dc1-hv1 ---+                           +--- dc2-hv1 -- dc2-vm1
                      +-- dc1-gw1 ===== dc2-gw1 --+
dc1-metal1 -- tor1 ---+          VXLAN            +--- tor2 -- dc2-metal1
         VLAN 100                                        VLAN 100

Each weftd programs its hypervisor and its VTEP, and speaks EVPN with its gateway."""


def _add_subnet(site: Site, tor: Vtep, number: int) -> tuple[Machine, Machine]:
    with step(f"{site.name}: 10.0.0.0/24 and 2001:db8::/64, in an EVPN with route target {TARGET}"):
        network = site.neutron.network("10.0.0.0/24", "2001:db8::/64", name="stretched")
        site.neutron.bgpvpn(network, rds=[f"{site.asn}:100"], targets=[TARGET], type="l2", name="stretch")
    with step(f"{site.name}: a guest, and a bare-metal server on VLAN {VLAN} of {tor.device}"):
        guest = site.boot(site.neutron.port(network, f"10.0.0.{number}1", f"2001:db8::{number}1"),
                          site.hosts[0])
        connect_gateway(site, l2_gateway(site, (tor.device, "eth1")), network, VLAN)
        return guest, tor.add_machine(f"10.0.0.{number}2/24", f"2001:db8::{number}2/64", vlan=VLAN)


def run(lab: Lab) -> list[str]:
    heading("Building two data centres")
    sites, tors = [], []
    for name in ("dc1", "dc2"):
        with step(f"{name}: weftd starts; a hypervisor and a VTEP emulator join it"):
            sites.append(Site(lab, hosts=1))
            tors.append(add_vtep(sites[-1]))
    with step("A gateway for each, a WAN between them, and BGP sessions"):
        join_by_evpn(*sites)
    (guest1, metal1), (guest2, metal2) = map(_add_subnet, sites, tors, (1, 2))
    heading("The topology", _PICTURE)

    heading("Sending packets between the sites")
    for client, server in ((guest1, guest2), (guest1, metal2), (metal1, guest2), (metal1, metal2)):
        with step(f"IPv4 and IPv6 ping and TCP from {client} to {server}"):
            expect_reachable(client, server)
            for address in server.address.values():
                tcp_echo(client, server, address)
    with step("dc1 learns both servers' MACs, one from its VTEP and one by BGP"):
        wait_until(lambda: ping(metal1, metal2.address[4]) and all(
            metal.mac in sites[0].weftd.cli("evpn") for metal in (metal1, metal2)), "the MACs")
    for command in ("evpn", "l2gw"):
        heading(f"`weft {command}` in dc1", sites[0].weftd.cli(command))

    return ["dc1-weftd weft evpn", "dc2-weftd weft l2gw", f"dc1-metal1 ping -c 3 {metal2.address[6]}",
            "dc1-tor1 vtep-ctl list Ucast_Macs_Remote", "dc1-gw1 gobgp global rib -a evpn"]
