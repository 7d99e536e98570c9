"""The ten CSIT cases of the EVPN and L2 gateway specification, against the VTEP emulator and GoBGP."""

import pytest
from bridging import (addresses, attach_evpn, exported, exported_floods, exported_macs, expect_rows,
                      flood_route, mac_route, new_network, problems, vni_of, while_talking)

from lab import Site, wait_for_value, wait_until
from lab.bgp.evpn import MULTICAST, EvpnSpeaker
from lab.vtep import add_vtep, connect_gateway, l2_gateway

FAR_MAC, OTHER_MAC = "02:00:00:00:09:01", "02:00:00:00:09:02"


@pytest.fixture(scope="module")
def parts(shared_lab):
    site = Site(shared_lab, hosts=1)
    peer = site.add_peer(EvpnSpeaker)
    return site, add_vtep(site), peer


class Case:
    """A network of its own, not yet in an EVPN nor on the device."""

    def __init__(self, site, tor, peer):
        self.site, self.tor, self.peer = site, tor, peer
        self.network = new_network(site)
        self.vlan = vni_of(self.network)
        self.gateway = l2_gateway(site, (tor.device, "eth1"))
        self.host = site.hosts[0].tep
        self.far_mac = mac_route(self.network, peer.address, FAR_MAC)
        self.far_flood = flood_route(self.network, peer.address)

    def attach(self):
        return attach_evpn(self.site, self.network)

    def connect(self):
        return connect_gateway(self.site, self.gateway, self.network, self.vlan)

    def announce(self):
        self.peer.announce_evpn(self.far_mac)
        self.peer.announce_evpn(self.far_flood)

    def expect(self, part, *rows):
        expect_rows(self.tor, self.network, part, rows)

    def expect_far_rows(self):
        self.expect("remote", (FAR_MAC, self.peer.address))
        self.expect("flood", self.host, self.peer.address)

    def add_machine(self):
        machine = self.tor.add_machine(*addresses(50), vlan=self.vlan)
        self.expect("bindings", ("eth1", self.vlan))
        wait_for_value(while_talking(machine, lambda: self.tor.logical_switch(self.network)["local"]),
                       [(machine.mac, self.tor.tep)])
        return machine

    def expect_exported(self, machine):
        wait_for_value(while_talking(machine, self.macs), {(machine.mac, "", self.tor.tep)})

    def macs(self):
        return exported_macs(self.peer, self.network)

    def floods(self):
        return exported_floods(self.peer, self.network)


@pytest.fixture
def case(parts):
    site, tor, peer = parts
    yield Case(site, tor, peer)
    site.neutron.delete(*reversed(site.neutron.resources))
    peer.command("global", "rib", "-a", "evpn", "del", "all")


def test_1_a_new_connection_programs_the_routes_already_received(case):
    case.attach()
    case.announce()
    wait_until(lambda: FAR_MAC in case.site.weftd.cli("evpn"), "the route")
    assert case.tor.logical_switch(case.network) is None
    case.connect()
    case.expect_far_rows()


def test_2_a_new_connection_advertises_the_devices_tunnel_end(case):
    case.attach()
    case.connect()
    (route,) = wait_until(lambda: exported(case.peer, case.network, MULTICAST), "the type 3 route")
    assert (route.address, route.next_hop, route.pmsi) == (case.tor.tep,) * 3
    assert route.vni == vni_of(case.network)


def test_3_a_deleted_connection_takes_the_received_routes_off_the_device(case):
    case.attach()
    connection = case.connect()
    case.announce()
    case.expect_far_rows()
    case.site.neutron.delete(connection)
    wait_for_value(lambda: case.tor.logical_switch(case.network), None)
    assert not case.tor.tables()["Ucast_Macs_Remote"] and not case.tor.tables()["Mcast_Macs_Remote"]


def test_4_a_deleted_connection_withdraws_the_tunnel_end_and_the_macs(case):
    case.attach()
    connection = case.connect()
    case.expect_exported(case.add_machine())
    assert case.floods() == {case.tor.tep}
    case.site.neutron.delete(connection)
    wait_for_value(lambda: (case.floods(), case.macs()), (set(), set()))


def test_5_attaching_the_evpn_advertises_the_devices_macs(case):
    case.connect()
    machine = case.add_machine()
    assert not case.macs()
    case.attach()
    case.expect_exported(machine)
    wait_for_value(case.floods, {case.tor.tep})


def test_6_detaching_the_evpn_withdraws_them_and_clears_the_device(case):
    case.connect()
    evpn = case.attach()
    case.announce()
    case.expect_exported(case.add_machine())
    case.expect_far_rows()
    case.site.neutron.update(evpn, networks=[])
    wait_for_value(lambda: (case.floods(), case.macs()), (set(), set()))
    case.expect("remote")
    case.expect("flood", case.host)


def test_7_and_8_a_type_2_route_comes_and_goes(case):
    case.attach()
    case.connect()
    case.expect("remote")
    case.peer.announce_evpn(case.far_mac)
    case.expect("remote", (FAR_MAC, case.peer.address))
    case.expect("flood", case.host)
    case.peer.withdraw_evpn(case.far_mac)
    case.expect("remote")


def test_9_and_10_a_type_3_route_comes_and_goes(case):
    case.attach()
    case.connect()
    case.expect("flood", case.host)
    case.peer.announce_evpn(case.far_flood)
    case.expect("flood", case.host, case.peer.address)
    case.peer.withdraw_evpn(case.far_flood)
    case.expect("flood", case.host)


def test_a_local_mac_comes_and_goes_with_the_address_that_the_device_gives(case):
    case.attach()
    case.connect()
    case.expect("bindings", ("eth1", case.vlan))
    case.tor.settle()
    case.tor.ctl("add-ucast-local", case.network.id, OTHER_MAC, case.tor.tep)
    wait_for_value(case.macs, {(OTHER_MAC, "", case.tor.tep)})
    (row,) = (key for key, row in case.tor.tables()["Ucast_Macs_Local"].items() if row["MAC"] == OTHER_MAC)
    case.tor.ctl("set", "Ucast_Macs_Local", row, "ipaddr=10.0.0.77")
    wait_for_value(case.macs, {(OTHER_MAC, address, case.tor.tep) for address in ("", "10.0.0.77")})
    case.tor.ctl("del-ucast-local", case.network.id, OTHER_MAC)
    wait_for_value(case.macs, set())


def test_the_device_uses_the_evpns_vni_and_gets_no_route_with_another(case):
    attach_evpn(case.site, case.network, vni=7000)
    case.connect()
    case.announce()
    case.peer.announce_evpn(mac_route(case.network, case.peer.address, OTHER_MAC, vni=7000))
    wait_until(lambda: "in place of 7000" in problems(case.site), "a warning")
    case.expect("remote", (OTHER_MAC, case.peer.address))
    case.expect("flood", case.host)
    assert case.tor.logical_switch(case.network)["vni"] == 7000


def test_a_restart_of_weftd_withdraws_and_wipes_only_what_has_gone(case):
    site, tor, peer = case.site, case.tor, case.peer
    case.attach()
    case.connect()
    case.announce()
    doomed = mac_route(case.network, peer.address, OTHER_MAC)
    peer.announce_evpn(doomed)
    case.expect("remote", (FAR_MAC, peer.address), (OTHER_MAC, peer.address))
    tor.settle()
    # The emulator would age a MAC that it had learnt itself.
    tor.ctl("add-ucast-local", case.network.id, "02:00:00:00:09:03", tor.tep)
    advertised = wait_until(case.macs, "the device's MAC")
    before = tor.tables()

    site.weftd.kill()
    peer.withdraw_evpn(doomed)
    site.underlay.cut(peer.node)
    site.weftd.start()
    tor.wait_connected()
    site.sync()
    for table in ("Logical_Switch", "Ucast_Macs_Remote", "Mcast_Macs_Remote"):
        assert tor.tables()[table] == before[table]
    site.underlay.mend(peer.node)
    case.expect_far_rows()
    assert tor.tables()["Ucast_Macs_Remote"].items() < before["Ucast_Macs_Remote"].items()

    # What the device last said is advertised again even while it is away.
    site.weftd.kill()
    site.management.cut(tor)
    site.weftd.start()
    site.wait_for_hosts()
    port = site.boot(case.network, site.hosts[0]).port
    wait_until(lambda: (port.mac, "", case.host) in case.macs(), "the new session's routes")
    assert advertised <= case.macs() and tor.tep in case.floods()
    site.management.mend(tor)
    case.expect("remote", (FAR_MAC, peer.address), (port.mac, case.host))
