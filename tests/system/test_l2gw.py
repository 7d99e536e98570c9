"""Hardware gateways without EVPN."""

import pytest
from bridging import (addresses, expect_one_copy_each, expect_rows, new_network, problems, vni_of,
                      while_talking)
from support import expect_connected
from test_dhcp import Client

from lab import Site, expect_reachable, expect_unreachable, wait_for_value, wait_until
from lab.vtep import Vtep, add_vtep, connect_gateway, l2_gateway


@pytest.fixture(scope="module")
def shared_site(shared_lab):
    return Site(shared_lab)


@pytest.fixture(scope="module")
def tor(shared_site):
    return add_vtep(shared_site, ports=("eth1", "eth2"))


@pytest.fixture
def site(shared_site):
    yield shared_site
    shared_site.neutron.delete(*reversed(shared_site.neutron.resources))


def connect(site, tor, network, vlan, port="eth1"):
    return connect_gateway(site, l2_gateway(site, (tor.device, port)), network, vlan)


def settle(site, *tors):
    site.sync()
    for tor in tors:
        tor.settle()


def l2gw_view(site, network):
    return next(each for each in site.api.get("/v1/l2gw")["networks"] if each["network"] == network.id)


def devices(site):
    return {device["name"]: device for device in site.api.get("/v1/l2gw")["devices"]}


def test_each_vlan_reaches_its_own_network_and_no_other(site, tor):
    networks = [new_network(site), new_network(site)]
    guests = [site.boot(site.neutron.port(network, f"10.0.0.{n}", f"2001:db8::{n}"), host)
              for n, network, host in zip((11, 12), networks, site.hosts)]
    connections = [connect(site, tor, networks[0], 10), connect(site, tor, networks[1], None, "eth2")]
    tagged = tor.add_machine(*addresses(21), vlan=10)
    untagged = tor.add_machine(*addresses(22), port="eth2")
    settle(site, tor)
    assert tor.logical_switch(networks[0])["vni"] == vni_of(networks[0])
    expect_connected(tagged, guests[0])
    expect_connected(guests[1], untagged)
    expect_unreachable(tagged, guests[1])
    expect_unreachable(untagged, tagged)

    wait_until(while_talking(tagged, lambda: tagged.mac in site.weftd.cli("l2gw")), "the MAC to be shown")
    lines = [line.split() for line in site.weftd.cli("l2gw").splitlines()]
    assert [tor.device, "eth1", "10"] in lines
    assert [tagged.mac, "-", "device", tor.device, tor.tep, "-"] in lines

    site.neutron.delete(connections[0])
    settle(site, tor)
    expect_unreachable(guests[0], tagged)
    expect_reachable(guests[1], untagged)


def test_hosts_behind_a_device_get_dhcp_and_use_the_router(site, tor):
    network = new_network(site)
    other = site.neutron.network("10.0.1.0/24", "2001:db8:1::/64")
    site.neutron.router(network, other)
    connect(site, tor, network, 20)
    direct = site.neutron.port(network, **{"binding:vnic_type": "direct"})
    sriov, metal = tor.add_direct_guest(direct, 20), tor.add_machine(*addresses(60), vlan=20)
    # One host serves the device. The other is not on its network, and must send by way of that one.
    guests = [site.boot(other, host) for host in site.hosts]
    settle(site, tor)
    assert len(tor.logical_switch(network)["flood"]) == 1
    for machine in (sriov, metal):
        for subnet in network.subnets:
            machine.set_default_route(subnet["gateway_ip"])
        for guest in guests:
            expect_connected(machine, guest)
        for subnet in network.subnets:
            expect_reachable(machine, subnet["gateway_ip"])
    lease = Client(sriov, "-4").event("BOUND")
    assert (lease["ip_address"], lease["routers"]) == (sriov.address[4], "10.0.0.1")

    # Another host takes over.
    server = l2gw_view(site, network)["served_by"]
    site.weftd.cli("host", "drain", server)
    settle(site, tor)
    assert l2gw_view(site, network)["served_by"] != server
    for guest in guests:
        expect_reachable(guest, metal)
    site.weftd.cli("host", "undrain", server)


def test_a_host_behind_a_device_configures_itself_by_slaac(site, tor):
    network = site.neutron.network("2001:db8:5::/64", slaac=True)
    site.neutron.router(network)
    connect(site, tor, network, 25)
    settle(site, tor)
    metal = tor.add_machine(vlan=25)
    metal.sysctl({"ipv6/conf/eth0/disable_ipv6": 1})
    metal.enable_ipv6(autoconfigure=True)
    wait_until(lambda: network.subnet(6).allocate(metal.mac) in metal.assigned_addresses(), "an address")


def test_a_late_device_joins_another_and_the_two_become_a_pair(site, tor):
    network = new_network(site)
    guests = [site.boot(network, host) for host in site.hosts]
    connect(site, tor, network, 30)
    connect_gateway(site, l2_gateway(site, ("late", "eth1"), vlans=(30, 31)), network)
    wait_until(lambda: "has not connected" in problems(site), "the connection to wait")
    late = Vtep(site, "late")
    late.start()
    late.join()
    expect_rows(late, network, "bindings", [("eth1", 30), ("eth1", 31)])
    machines = [tor.add_machine(*addresses(21), vlan=30), late.add_machine(*addresses(22), vlan=30),
                late.add_machine(*addresses(23), vlan=31)]
    settle(site, tor, late)
    expect_connected(machines[0], machines[2])
    expect_one_copy_each([*guests, *machines])
    wait_until(while_talking(machines[0], lambda: (machines[0].mac, tor.tep)
                             in late.logical_switch(network)["remote"]), "one device to know the other's MAC")

    # Each now has the other's bindings, and neither is remote to the other.
    for each in (tor, late):
        each.ctl("set", "Manager", site.weftd.manager, "other_config:ha_id=rack")
    for each in (tor, late):
        expect_rows(each, network, "bindings", [("eth1", 30), ("eth1", 31)])
        expect_rows(each, network, "flood", [host.tep for host in site.hosts])
        expect_rows(each, network, "remote", [(guest.mac, guest.host.tep) for guest in guests])
    assert len(l2gw_view(site, network)["flood"]["devices"]) == 1
    tor.ctl("clear", "Manager", site.weftd.manager, "other_config")

    assert site.api.request("POST", "/v1/l2gw/late/forget").status == 409
    late.emulator.stop()
    late.power_off()
    wait_until(lambda: not devices(site)["late"]["connected"], "the device to be lost")
    site.weftd.cli("l2gw", "forget", "late")
    assert "late" not in devices(site)
    assert site.api.request("POST", "/v1/l2gw/late/forget").status == 404
    expect_rows(tor, network, "flood", [host.tep for host in site.hosts])


def test_a_pair_with_one_name_gets_every_write_and_its_macs_are_merged(site):
    network = new_network(site)
    guest = site.boot(network, site.hosts[0])
    connect_gateway(site, l2_gateway(site, ("twin", "eth1")), network, 40)
    # Databases alone: the two share a tunnel address, which two emulators on one underlay cannot.
    twins = [Vtep(site, "twin", ports=()) for _ in range(2)]
    tep = twins[0].tep
    for twin in twins:
        twin.ctl("add-port", "twin", "eth1", "--", "set", "Physical_Switch", "twin", f"tunnel_ips={tep}")
    twins[0].join("pair")
    twins[0].wait_connected()
    twins[1].join("stranger")
    wait_until(lambda: "has its name too" in problems(site), "the second to be refused")
    site.sync()
    assert twins[1].logical_switch(network) is None

    twins[1].ctl("set", "Manager", site.weftd.manager, "other_config:ha_id=pair")
    macs = ["02:00:00:00:09:01", "02:00:00:00:09:02"]
    for twin, mac in zip(twins, macs):
        expect_rows(twin, network, "remote", [(guest.mac, guest.host.tep)])
        twin.ctl("add-ucast-local", network.id, mac, tep)

    def learnt():
        return [each["mac"] for each in l2gw_view(site, network)["macs"] if each["origin"] == "device"]

    wait_for_value(learnt, macs)
    twins[0].power_off()
    wait_for_value(learnt, macs[1:])
    twins[1].power_off()
    wait_until(lambda: not devices(site)["twin"]["connected"], "the pair to be lost")
    assert learnt() == macs[1:]


def test_a_mac_counts_while_its_locator_is_one_of_the_devices_tunnel_addresses(site):
    network = new_network(site)
    guest = site.boot(network, site.hosts[0])
    connect_gateway(site, l2_gateway(site, ("multi", "eth1")), network, 41)
    device = Vtep(site, "multi", ports=())
    device.ctl("add-port", "multi", "eth1")
    device.join()
    expect_rows(device, network, "remote", [(guest.mac, guest.host.tep)])
    macs, second = ["02:00:00:00:0a:01", "02:00:00:00:0a:02"], "203.0.113.250"
    device.ctl("add-ucast-local", network.id, macs[0], device.tep, "--",
               "add-ucast-local", network.id, macs[1], second)

    def learnt():
        return [each["mac"] for each in l2gw_view(site, network)["macs"] if each["origin"] == "device"]

    wait_for_value(learnt, macs[:1])
    device.ctl("add", "Physical_Switch", "multi", "tunnel_ips", second)
    wait_for_value(learnt, macs)
    device.ctl("remove", "Physical_Switch", "multi", "tunnel_ips", second)
    wait_for_value(learnt, macs[:1])
    device.power_off()


def test_remote_macs_stay_until_the_last_connection_goes(site, tor):
    network = new_network(site)
    guest = site.boot(network, site.hosts[0])
    first, second = connect(site, tor, network, 50), connect(site, tor, network, 50, "eth2")
    expect_rows(tor, network, "bindings", [("eth1", 50), ("eth2", 50)])
    site.neutron.delete(first)
    site.sync()
    rows = tor.logical_switch(network)
    assert (rows["bindings"], rows["remote"]) == ([("eth2", 50)], [(guest.mac, guest.host.tep)])

    rival = connect(site, tor, new_network(site), 50, "eth2")
    assert f"is taken by network {network.id}" in problems(site)
    site.sync()
    assert tor.logical_switch(network)["bindings"] == [("eth2", 50)]

    site.neutron.delete(rival, second)
    wait_for_value(lambda: tor.logical_switch(network), None)


def test_rows_of_others_are_left_alone_and_its_own_are_repaired(site, tor):
    def foreign():
        return [tor.ctl("list-remote-macs", "other"), tor.ctl("get", "Logical_Switch", "other", "tunnel_key"),
                "0060 other" in tor.ctl("list-bindings", tor.device, "eth1")]

    tor.ctl("add-ls", "other", "--", "set", "Logical_Switch", "other", "tunnel_key=77", "--",
            "bind-ls", tor.device, "eth1", 60, "other", "--",
            "add-ucast-remote", "other", "02:00:00:00:09:09", site.hosts[0].tep)
    before = foreign()
    network = new_network(site)
    guest = site.boot(network, site.hosts[0])
    connection = connect_gateway(site, l2_gateway(site, (tor.device, "eth1"), vlans=(60, 61)), network)
    wait_until(lambda: "VLAN 60 on port" in problems(site), "the clash to be reported")
    expect_rows(tor, network, "bindings", [("eth1", 61)])

    site.sync()
    wanted = tor.logical_switch(network)
    tor.ctl("clear-remote-macs", network.id, "--", "unbind-ls", tor.device, "eth1", 61)
    tor.ctl("add-ucast-remote", network.id, "02:00:00:00:09:08", guest.host.tep)
    wait_for_value(lambda: tor.logical_switch(network), wanted)

    site.neutron.delete(connection)
    wait_for_value(lambda: tor.logical_switch(network), None)
    assert foreign() == before and before[2]
    tor.ctl("unbind-ls", tor.device, "eth1", 60)


@pytest.mark.parametrize("wiped", [False, True])
def test_a_restarted_database_converges(site, tor, wiped):
    network, doomed = new_network(site), new_network(site)
    leaving = site.boot(network, site.hosts[0])
    connect(site, tor, network, 70 + wiped)
    connect(site, tor, doomed, 80)
    expect_rows(tor, network, "remote", [(leaving.mac, leaving.host.tep)])
    expect_rows(tor, doomed, "bindings", [("eth1", 80)])
    tor.emulator.stop()
    tor.database.stop()

    site.neutron.delete(doomed)
    site.unplug(leaving)
    arriving = site.boot(network, site.hosts[1])
    if wiped:
        (tor.directory / "vtep.db").unlink()
    tor.start_database()
    if wiped:
        tor.configure()
        tor.join()
    tor.start()
    expect_rows(tor, network, "remote", [(arriving.mac, arriving.host.tep)])
    expect_connected(tor.add_machine(*addresses(21), vlan=70 + wiped), arriving)
    wait_for_value(lambda: tor.logical_switch(doomed), None)
