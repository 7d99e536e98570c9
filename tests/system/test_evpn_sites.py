"""The specification's four use cases: one subnet in two sites, joined by gateways that relay VXLAN."""

import pytest
from bridging import (addresses, attach_evpn, evpn_view, expect_one_copy_each, expect_rows, mac_view,
                      new_network, while_talking)
from support import expect_connected

from lab import Site, expect_reachable, expect_unreachable, wait_for_value, wait_until
from lab.evpn_gateway import join_by_evpn
from lab.vtep import add_vtep, connect_gateway, l2_gateway

VLAN = 100


class Half:
    """One site's share of the subnet."""

    def __init__(self, site, gateway, number):
        self.site, self.gateway = site, gateway
        self.tor = add_vtep(site)
        self.network = new_network(site)
        self.evpn = attach_evpn(site, self.network)
        connect_gateway(site, l2_gateway(site, (self.tor.device, "eth1")), self.network, VLAN)
        self.guests = [site.boot(self.port(number + index), host) for index, host in enumerate(site.hosts)]
        self.guest = self.guests[0]
        self.sriov = self.tor.add_direct_guest(self.port(number + 5, **{"binding:vnic_type": "direct"}), VLAN)
        self.metal = self.tor.add_machine(*addresses(number + 6), vlan=VLAN)

    def port(self, number, **fields):
        return self.site.neutron.port(self.network, f"10.0.0.{number}", f"2001:db8::{number}", **fields)

    def place_of(self, mac):
        return mac_view(self.site, self.network, mac).get("tep")


@pytest.fixture(scope="module")
def halves(shared_lab):
    sites = [Site(shared_lab, hosts=2), Site(shared_lab, hosts=1)]
    halves = list(map(Half, sites, join_by_evpn(*sites), (10, 20)))
    for half in halves:
        expect_rows(half.tor, half.network, "flood",
                    [half.gateway.tep, *(each.tep for each in half.site.hosts)])
    for half in halves:
        half.site.sync()
        half.gateway.sync()
        half.tor.settle()
    return halves


@pytest.mark.parametrize("near, far", [("sriov", "sriov"), ("sriov", "guest"), ("metal", "metal"),
                                       ("metal", "guest"), ("guest", "guest")])
def test_use_case(halves, near, far):
    one, other = getattr(halves[0], near), getattr(halves[1], far)
    for client, server in ((one, other), (other, one)):
        for machine in (client, server):
            machine.ip("neighbor flush dev eth0")
        expect_connected(client, server)
        for address in server.address.values():
            assert server.mac in client.ip(f"neighbor show {address}")


def test_the_devices_tables_are_as_the_specification_draws_them(halves):
    near, far = halves
    wait_until(while_talking(far.sriov, lambda: (far.sriov.mac, near.gateway.tep)
                             in near.tor.logical_switch(near.network)["remote"]), "the far MAC")
    routes = {(route.address, route.next_hop) for route in far.gateway.bgp.evpn_routes()
              if route.mac == far.sriov.mac}
    assert routes == {(address, far.tor.tep) for address in ("", *far.sriov.address.values())}


def test_a_broadcast_arrives_exactly_once_at_each_host(halves):
    stranger = halves[1].site.boot(new_network(halves[1].site), halves[1].site.hosts[0])
    expect_one_copy_each([machine for half in halves for machine in (*half.guests, half.sriov, half.metal)],
                         [stranger])


def wait_for_routes(half, mac, tep):
    """For all three. The lab's gateways would number a late one as if the MAC had moved again."""
    wait_for_value(lambda: half.place_of(mac), tep)
    wait_until(lambda: sum(route.mac == mac and route.rd.startswith("172.18.")
                           for route in half.gateway.bgp.evpn_routes()) == 3, "the routes from the WAN")
    half.gateway.sync()


def test_a_mac_that_moves_between_sites_is_followed(halves):
    near, far = halves
    mac = "fa:16:3e:99:00:01"
    old = near.site.boot(near.port(99, mac_address=mac), near.site.hosts[1])
    wait_for_routes(far, mac, far.gateway.tep)
    expect_connected(far.metal, old)

    # The old port stays plugged, so only the sequence number can tell where the MAC is.
    old.ip("link set eth0 down")
    new = far.site.boot(far.port(99, mac_address=mac), far.site.hosts[0])
    wait_for_routes(near, mac, near.gateway.tep)
    wait_until(lambda: (mac, near.gateway.tep) in near.tor.logical_switch(near.network)["remote"], "the row")
    for client in (near.guest, near.metal, far.metal):
        expect_connected(client, new)

    # It comes back as a host behind the device.
    new.ip("link set eth0 down")
    near.site.unplug(old)
    back = near.tor.add_machine(*addresses(99), vlan=VLAN, mac=mac)
    wait_for_value(while_talking(back, lambda: (near.place_of(mac), far.place_of(mac))),
                   (near.tor.tep, far.gateway.tep))
    expect_connected(far.guest, back)


def test_detaching_the_evpn_cuts_the_sites_apart(halves):
    near, far = halves
    expect_reachable(near.guest, far.guest)
    near.site.neutron.delete(near.evpn)
    wait_for_value(lambda: evpn_view(far.site, far.network)["flood"]["peers"], [])
    near.site.sync()
    expect_unreachable(near.guest, far.guest)
    expect_reachable(near.guest, near.metal)
    near.site.neutron.create(near.evpn)
    expect_reachable(near.guest, far.guest)
