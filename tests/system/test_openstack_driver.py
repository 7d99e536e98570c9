"""The driver under a real neutron-server: binding, status, and changes that Neutron makes in silence."""

import itertools
import os
import signal

import pytest
from support import create_l3vpn, new_id
from test_dns import Asker

from lab import LabError, Site, expect_reachable, expect_unreachable, wait_for_value, wait_until
from lab.datapath import BRIDGE_TYPE
from lab.neutron import BASE
from lab.openstack import Cloud, nova_events
from lab.weftd import METADATA

numbers = itertools.count(1)


@pytest.fixture(scope="module")
def cloud(shared_lab):
    cloud = Cloud(Site(shared_lab), nova_events.CONFIGURATION)
    cloud.nova = nova_events.NovaEvents(cloud.site.weftd)
    yield cloud
    assert cloud.server.driver_faults() == []


@pytest.fixture
def net(cloud):
    """The name of a new network with an IPv4 subnet."""
    name = f"net{next(numbers)}"
    cloud.openstack(f"network create {name}")
    cloud.openstack(f"subnet create --network {name} --subnet-range 10.1.0.0/24 {name}")
    return name


def boot(cloud, network, host, options=""):
    name = f"vm{next(numbers)}"
    cloud.openstack(f"port create --network {network} {options} {name}")
    return cloud.boot(name, cloud.site.hosts[host])


def in_weft(cloud, collection, name):
    return cloud.site.api.get(f"{BASE}/{collection}?name={name}").popitem()[1]


def test_only_extensions_that_work_are_advertised(cloud):
    aliases = {each["alias"] for each in cloud.server.api.get("/v2.0/extensions")["extensions"]}
    assert aliases >= {"qos", "qos-fip", "qos-gateway-ip", "trunk", "address-group", "dns-integration",
                       "bgpvpn-routes-control", "fip-port-details", "floatingip-pools"}
    assert aliases.isdisjoint({"multi-provider", "vlan-transparent", "dvr", "l3-ha", "port-resource-request",
                               "qos-bw-minimum-ingress", "qos-pps-minimum"})


def test_status_follows_the_plug_and_the_admin_state(cloud, net):
    guest = boot(cloud, net, 0)
    name = guest.name
    port = cloud.show("ports", name)
    assert port["binding:vif_type"] == "ovs" and port["binding:vif_details"]["port_filter"]
    for down, up in ((guest.unplug, guest.plug), (lambda: cloud.openstack(f"port set --disable {name}"),
                                                  lambda: cloud.openstack(f"port set --enable {name}"))):
        down()
        cloud.wait_for_status(name, "DOWN")
        up()
        cloud.wait_for_status(name, "ACTIVE")
    # Neutron binds it again and sets it DOWN, though nothing changes for Weft.
    cloud.openstack(f"port set --binding-profile note=1 {name}")
    cloud.wait_for_status(name, "ACTIVE")


def test_nova_hears_of_a_replug_that_the_worker_saw_no_part_of(cloud, net):
    site = cloud.site
    guest, other = boot(cloud, net, 0, f"--device {new_id()}"), boot(cloud, net, 0)
    wait_for_value(lambda: cloud.nova.about(guest.port.id), ["plugged"])
    os.killpg(cloud.server.process.pid, signal.SIGSTOP)
    try:
        # This ends the request that the worker has open.
        site.unplug(other)
        site.unplug(guest)
        site.plug(guest)
    finally:
        os.killpg(cloud.server.process.pid, signal.SIGCONT)
    wait_for_value(lambda: cloud.nova.about(guest.port.id), ["plugged", "plugged"])


def test_live_migration_moves_the_port_when_its_new_binding_is_activated(cloud, net):
    site = cloud.site
    still, moving = boot(cloud, net, 0), boot(cloud, net, 0)
    target = site.hosts[1]
    bindings = f"/v2.0/ports/{moving.port.id}/bindings"
    binding = cloud.server.api.call("POST", bindings, {"binding": {"host": target.name}})["binding"]
    assert (binding["vif_type"], binding["status"]) == ("ovs", "INACTIVE")
    expect_reachable(still, moving)
    moving.move(target)
    cloud.wait_for_status(moving.name, "DOWN")
    site.sync()
    expect_unreachable(still, moving)
    cloud.server.api.call("PUT", f"{bindings}/{target.name}/activate")
    cloud.wait_for_status(moving.name, "ACTIVE")
    expect_reachable(still, moving)


def test_binding_fails_where_the_port_cannot_work_and_is_tried_again(cloud, net):
    site = cloud.site
    cloud.openstack(f"""
        network create --provider-network-type vlan --provider-physical-network public wire
        port create --network wire --host {site.hosts[0].name} unmapped
        port create --network {net} --host {site.name}-hv3 early""")
    for port, why in (("unmapped", "does not map public"), ("early", "does not know the host")):
        assert cloud.show("ports", port)["binding:vif_type"] == "binding_failed"
        assert why in cloud.server.process.log()
    tries = cloud.server.process.log().count("does not map public")
    cloud.plug("early", site.add_host())
    cloud.wait_for_status("early", "ACTIVE")
    assert cloud.server.process.log().count("does not map public") == tries


def test_default_group_admits_only_its_members_until_a_rule_says_more(cloud, net):
    cloud.openstack("security group create other")
    member, second = boot(cloud, net, 0), boot(cloud, net, 1)
    stranger = boot(cloud, net, 1, "--security-group other")
    expect_reachable(second, member)
    expect_unreachable(stranger, member)
    rule = cloud.openstack(
        "security group rule create --protocol icmp --remote-group other default -f value -c id")
    expect_reachable(stranger, member)
    cloud.openstack(f"security group rule delete {rule}")
    cloud.wait_until_mirrored()
    expect_unreachable(stranger, member)


def test_a_rule_follows_its_address_group(cloud, net):
    cloud.openstack("""
        address group create --address 192.0.2.0/24 friends
        security group create friendly
        security group rule create --remote-address-group friends friendly""")
    server, client = boot(cloud, net, 0, "--security-group friendly"), boot(cloud, net, 1)
    cloud.wait_until_mirrored()
    expect_unreachable(client, server)
    cloud.openstack(f"address group set --address {client.address[4]}/32 friends")
    expect_reachable(client, server)


@pytest.mark.parametrize("command, complaint", [
    ("network create --mtu 60 refused", "mtu: must be a whole number from 68"),
    ("network create --provider-network-type vxlan --provider-segment 16000000 refused", "kept for Weft"),
    ("port create --network {net} --mac-address 01:00:5e:00:00:01 refused", "must be a unicast address")])
def test_what_weft_cannot_do_is_refused_before_neutron_commits(cloud, net, command, complaint):
    with pytest.raises(LabError, match=f"Weft cannot do this: .*{complaint}"):
        cloud.openstack(command.format(net=net))
    assert cloud.server.api.get(f"/v2.0/{command.split()[0]}s?name=refused").popitem()[1] == []


def test_a_conflict_is_refused_until_its_rival_has_gone(cloud, net):
    cloud.openstack(f"""
        bgpvpn create --name first --route-distinguisher 65001:71
        bgpvpn create --name second --route-distinguisher 65001:72
        bgpvpn network association create first {net}""")
    cloud.wait_until_mirrored()
    wait_until(lambda: in_weft(cloud, "bgpvpns", "first")[0]["networks"], "the association")
    with pytest.raises(LabError, match="Weft finds a conflict: .*is already in VPN"):
        cloud.openstack(f"bgpvpn network association create second {net}")
    cloud.openstack(f"""
        bgpvpn delete first
        bgpvpn network association create second {net}
        bgpvpn delete second""")


def test_policies_trunks_names_and_associations_reach_the_switches(cloud, net):
    site = cloud.site
    cloud.openstack(f"""
        network qos policy create gold
        network qos rule create --type bandwidth-limit --max-kbps 3000 --egress gold
        network qos rule create --type dscp-marking --dscp-mark 26 gold
        port create --network {net} --qos-policy gold --dns-name tagged --security-group default tagged""")
    parent, other = boot(cloud, net, 0), boot(cloud, net, 1)
    assert cloud.show("ports", other.name)["binding:vif_details"]["datapath_type"] == BRIDGE_TYPE
    cloud.openstack(f"""
        network trunk create --parent-port {parent.name} vnf
        network trunk set --subport port=tagged,segmentation-type=vlan,segmentation-id=7 vnf
        bgpvpn create --name chain --route-target 65000:7 --route-distinguisher 65001:7 --local-pref 120
        bgpvpn port association create --prefix-route prefix=10.9.0.0/24 chain tagged""")
    cloud.wait_for_status("tagged", "ACTIVE")
    assert (cloud.show("trunks", "vnf")["status"], cloud.show("ports", "tagged")["device_owner"]) == (
        "ACTIVE", "trunk:subport")
    address = cloud.show("ports", "tagged")["fixed_ips"][0]["ip_address"]
    wait_for_value(lambda: set(site.weftd.fib("65001:7")), {f"{address}/32", "10.9.0.0/24"})
    story = site.weftd.cli("trace", other.name, "tagged")
    assert all(words in story for words in ("in VLAN 7 of its trunk", "3000 kilobits", "DSCP 26"))
    other.ip(f"route add {METADATA[4]} dev eth0")
    assert Asker(other, METADATA[4])("tagged.cloud.example") == [address]

    parent.unplug()
    wait_for_value(lambda: cloud.show("trunks", "vnf")["status"], "DOWN")
    parent.plug()
    cloud.wait_for_status("tagged", "ACTIVE")
    cloud.openstack("network trunk unset --subport tagged vnf")
    cloud.wait_for_status("tagged", "DOWN")
    cloud.openstack("""
        network trunk delete vnf
        port delete tagged
        bgpvpn delete chain
        network qos policy delete gold""")
    cloud.wait_until_mirrored()
    assert site.api.get(f"{BASE}/bgpvpn-port-associations").popitem()[1] == []


def test_stateful_dhcpv6_and_extra_routes(cloud, net):
    cloud.openstack(f"""
        subnet create --network {net} --ip-version 6 --ipv6-ra-mode dhcpv6-stateful \
            --ipv6-address-mode dhcpv6-stateful --subnet-range 2001:db8:6::/64 stateful
        router create routing
        router add subnet routing {net}
        router add subnet routing stateful""")
    client, server = boot(cloud, net, 0), boot(cloud, net, 1, "--disable-port-security")
    expect_reachable(server, "10.1.0.1")
    expect_reachable(client, server.address[6])
    server.add_address("10.40.0.1")
    cloud.openstack(f"router add route --route destination=10.40.0.0/24,gateway={server.address[4]} routing")
    expect_reachable(client, "10.40.0.1")
    router = cloud.show("routers", "routing")["id"]
    ports = f"/v2.0/ports?device_id={router}"
    wait_for_value(lambda: [port["status"] for port in cloud.server.api.get(ports)["ports"]], ["ACTIVE"] * 2)


def test_an_address_scope_says_which_prefixes_may_be_exported(cloud):
    cloud.openstack("""
        address scope create --ip-version 6 --share world
        subnet pool create --address-scope world --pool-prefix 2001:db8:a::/48 --default-prefix-length 64 pool
        network create --external scoped-outside
        subnet create --network scoped-outside --ip-version 6 --subnet-pool pool --no-dhcp scoped-outside
        network create scoped
        subnet create --network scoped --ip-version 6 --subnet-pool pool scoped
        network create unscoped
        subnet create --network unscoped --ip-version 6 --subnet-range 2001:db8:b::/64 unscoped
        router create scoped
        router add subnet scoped scoped
        router add subnet scoped unscoped
        router set --external-gateway scoped-outside scoped""")
    cloud.wait_until_mirrored()
    weftd = cloud.site.weftd
    weftd.cli("vpn", "create", "scoped", "--rd", "65001:77", "--rt", "65000:77",
              "--network", "scoped-outside")
    inside, outside = (boot(cloud, network, 0) for network in ("scoped", "unscoped"))
    wait_until(lambda: f"{inside.address[6]}/128" in weftd.fib("65001:77"), "the route of the scoped guest")
    assert f"{outside.address[6]}/128" not in weftd.fib("65001:77")
    assert "db8:b::/64 is kept behind its gateway: it is outside the address scope" in weftd.cli("status")
    weftd.cli("vpn", "delete", "scoped")


def test_silent_cascades_reach_weft(cloud, net):
    cloud.openstack(f"""
        subnet create --network {net} --ip-version 6 --ipv6-ra-mode slaac --ipv6-address-mode slaac \
            --subnet-range 2001:db8:7::/64 automatic
        port create --network {net} both
        router create member
        bgpvpn create --name vpn
        bgpvpn set --route-target 100:7 vpn
        bgpvpn router association create vpn member
        bgpvpn network association create vpn {net}
        l2gw create --device name=tor1,interface_names=eth1 rack
        l2gw connection create --default-segmentation-id 100 rack {net}
        security group create remote
        security group rule create --remote-group remote default""")

    def sizes():
        return ([len(port["fixed_ips"]) for port in in_weft(cloud, "ports", "both")],
                [(len(vpn["routers"]), len(vpn["networks"]), vpn["route_targets"])
                 for vpn in in_weft(cloud, "bgpvpns", "vpn")])

    wait_for_value(sizes, ([2], [(1, 1, ["100:7"])]))
    cloud.wait_until_mirrored()
    cloud.openstack("subnet delete automatic\nrouter delete member\nsecurity group delete remote")
    wait_for_value(sizes, ([1], [(0, 1, ["100:7"])]))
    cloud.openstack(f"port delete both\nnetwork delete {net}")
    wait_for_value(sizes, ([], [(0, 0, ["100:7"])]))
    cloud.wait_until_mirrored()
    cloud.openstack("l2gw update --name renamed rack")
    wait_until(lambda: in_weft(cloud, "l2-gateways", "renamed"), "the gateway's new name")
    cloud.openstack("l2gw delete renamed\nbgpvpn delete vpn")
    cloud.wait_until_mirrored()


def test_neutron_works_while_weft_hangs(cloud, net):
    cloud.site.weftd.process.send(signal.SIGSTOP)
    try:
        cloud.openstack(f"network set --mtu 1300 {net}\nrouter create meanwhile")
    finally:
        cloud.site.weftd.process.send(signal.SIGCONT)
    wait_for_value(lambda: [network["mtu"] for network in in_weft(cloud, "networks", net)], [1300])
    cloud.wait_until_mirrored()


def test_periodic_comparison_repairs_weft_and_spares_what_restconf_made(cloud, net):
    site = cloud.site
    guest = boot(cloud, net, 0)
    assert cloud.server.process.stop(signal.SIGTERM) == 0
    cloud.server.start(reconcile_interval=2)
    cloud.server.wait_ready()
    vpn = create_l3vpn(site)
    network = cloud.network(net)
    # Twice, since the first repair may be the one at start.
    for _ in range(2):
        site.neutron.network()
        site.api.call("DELETE", f"{BASE}/ports/{guest.port.id}")
        site.api.call("PATCH", f"{BASE}/networks/{network.id}", {"network": {"mtu": 999}})
        cloud.wait_until_mirrored()
        wait_for_value(lambda: in_weft(cloud, "networks", net)[0]["mtu"], 1450)
    assert site.api.request("GET", f"{BASE}/bgpvpns/{vpn}").status == 200
