"""The five specifications' workflows, typed into the `openstack` client, and then outages."""

import socket
from collections.abc import Callable
from dataclasses import dataclass, field

import pytest
from support import expect_connected

from lab import Site, expect_reachable, expect_unreachable, host_prefix, tcp_echo, wait_for_value
from lab.evpn_gateway import join_by_evpn
from lab.neutron import BASE
from lab.openstack import Cloud
from lab.provider import ProviderSwitch, Upstream
from lab.vtep import add_vtep

SLAAC = "--ip-version 6 --ipv6-ra-mode slaac --ipv6-address-mode slaac"


@dataclass
class Workflow:
    """`check` passes its traffic. `operate` repeats the steps that do not go through Neutron."""

    check: Callable
    operate: Callable = lambda: None
    machines: list = field(default_factory=list)


@pytest.fixture(scope="module")
def cloud(shared_lab):
    cloud = Cloud(Site(shared_lab))
    cloud.openstack("""
        security group create open
        security group rule create --ethertype IPv4 open
        security group rule create --ethertype IPv6 open""")
    yield cloud
    assert cloud.server.driver_faults() == []


@pytest.fixture(scope="module")
def gateway(cloud):
    return cloud.site.add_gateway()


def boot(cloud, name, network, host=0):
    cloud.openstack(f"port create --network {network} --security-group open {name}")
    return cloud.boot(name, cloud.site.hosts[host])


@pytest.fixture(scope="module")
def inter_dc(cloud, gateway):
    """As in the specification, the VPN is made through RESTCONF."""
    cloud.openstack(f"""
        network create a-net
        subnet create --network a-net {SLAAC} --subnet-range 2001:db8:a:2::/64 a-v6
        router create a-router
        router add subnet a-router a-v6""")
    router = cloud.show("routers", "a-router")["id"]

    def operate():
        vpn = "4ae8cd92-48ca-49b5-94e1-b2921a261111"
        cloud.site.api.rpc("neutronvpn:createL3VPN", {"l3vpn": [
            {"id": vpn, "route-distinguisher": ["100:1"], "import-RT": ["100:1"], "export-RT": ["100:1"]}]})
        cloud.site.api.rpc("neutronvpn:associateRouter", {"vpn-id": vpn, "router-id": [router]})
        cloud.site.set_tunnel_endpoint(gateway.tep)

    guest = boot(cloud, "a-vm", "a-net")
    operate()
    remote = gateway.add_machine("2001:db8:a:99::7/64", targets=["100:1"])
    return Workflow(lambda: expect_connected(guest, remote), operate, [guest, remote])


@pytest.fixture(scope="module")
def internet(cloud, gateway):
    cloud.openstack(f"""
        network create --external b-ext
        subnet create --network b-ext --no-dhcp --subnet-range 198.51.100.0/24 b-ext4
        network create b-net
        subnet create --network b-net {SLAAC} --subnet-range 2001:db8:b:2::/64 b-v6
        subnet create --network b-net --subnet-range 10.2.0.0/24 b-v4
        router create b-router
        router add subnet b-router b-v6
        router add subnet b-router b-v4
        router set --external-gateway b-ext --fixed-ip subnet=b-ext4,ip-address=198.51.100.10 b-router
        bgpvpn create --name b-internet --route-distinguisher 100:2 --route-target 100:2
        bgpvpn network association create b-internet b-ext""")
    plain, floating = boot(cloud, "b-vm1", "b-net"), boot(cloud, "b-vm2", "b-net", 1)
    cloud.openstack("floating ip create --floating-ip-address 198.51.100.50 --port b-vm2 b-ext")
    remote = gateway.add_machine("203.0.113.7/24", "2001:db8:b:99::7/64", targets=["100:2"])

    def check():
        expect_reachable(plain, remote)
        expect_reachable(remote, "198.51.100.50")
        assert tcp_echo(remote, plain, plain.address[6]) == remote.address[6]
        assert tcp_echo(plain, remote, remote.address[4]) == "198.51.100.10"
        assert tcp_echo(floating, remote, remote.address[4]) == "198.51.100.50"

    return Workflow(check, machines=[floating, remote])


@pytest.fixture(scope="module")
def dual_stack(cloud, gateway):
    """A router for each family in one VPN, which networking-odl refuses."""
    cloud.openstack(f"""
        network create c-net
        subnet create --network c-net --subnet-range 10.3.0.0/24 c-v4
        subnet create --network c-net {SLAAC} --subnet-range 2001:db8:c:2::/64 c-v6
        router create c-router4
        router create c-router6
        router add subnet c-router4 c-v4
        router add subnet c-router6 c-v6
        bgpvpn create --name c-vpn --route-distinguisher 100:3 --route-target 100:3
        bgpvpn router association create c-vpn c-router4
        bgpvpn router association create c-vpn c-router6""")
    guests = [boot(cloud, f"c-vm{host}", "c-net", host) for host in (0, 1)]
    remote = gateway.add_machine("10.99.0.7/24", "2001:db8:c:99::7/64", targets=["100:3"])

    def check():
        expect_connected(*guests)
        expect_connected(guests[0], remote)
        expect_connected(remote, guests[1])

    return Workflow(check, machines=[*guests, remote])


@pytest.fixture(scope="module")
def provider(cloud):
    switch = ProviderSwitch(cloud.site, cloud.site.hosts)
    cloud.openstack(f"""
        network create --external --default --provider-network-type flat \
            --provider-physical-network public d-ext
        subnet create --network d-ext --ip-version 6 --gateway fe80::1 --subnet-range 2001:db8:d:1::/64 d-ext6
        network create d-net
        subnet create --network d-net {SLAAC} --subnet-range 2001:db8:d:2::/64 d-v6
        router create d-router
        router set --external-gateway d-ext --fixed-ip subnet=d-ext6,ip-address=2001:db8:d:1::10 d-router
        router add subnet d-router d-v6""")
    upstream = Upstream(switch, cloud.network("d-ext"))
    upstream.machine.ip("route add 2001:db8:d:2::/64 via 2001:db8:d:1::10")
    guest = boot(cloud, "d-vm", "d-net")
    return Workflow(lambda: expect_connected(upstream.far, guest))


@pytest.fixture(scope="module")
def evpn(cloud):
    """A guest and bare metal here share a subnet with a guest in another data centre."""
    site, other = cloud.site, Site(cloud.site.lab, hosts=1)
    tor = add_vtep(site)
    near, _ = join_by_evpn(site, other)
    cloud.openstack(f"""
        network create e-net
        subnet create --network e-net --subnet-range 10.6.0.0/24 \
            --allocation-pool start=10.6.0.2,end=10.6.0.9 e-v4
        bgpvpn create --name e-evpn --type l2 --vni 5006 --route-distinguisher 100:6 --route-target 100:6
        bgpvpn network association create e-evpn e-net
        l2gw create --device name={tor.device},interface_names=eth1 e-gateway
        l2gw connection create --default-segmentation-id 100 e-gateway e-net""")
    guest = boot(cloud, "e-vm", "e-net")
    metal = tor.add_machine("10.6.0.20/24", vlan=100)
    stretched = other.neutron.network("10.6.0.0/24")
    other.neutron.bgpvpn(stretched, rds=["200:6"], targets=["100:6"], type="l2", vni=5006)
    remote = other.boot(other.neutron.port(stretched, "10.6.0.30"), other.hosts[0])

    def check():
        for pair in ((metal, guest), (guest, remote), (metal, remote)):
            expect_connected(*pair)

    return Workflow(check, lambda: site.add_neighbor(near.bgp))


@pytest.fixture(scope="module")
def workflows(inter_dc, internet, dual_stack, provider, evpn):
    return [inter_dc, internet, dual_stack, provider, evpn]


def test_ipv6_between_data_centres(inter_dc):
    inter_dc.check()


def test_internet_vpn(internet):
    internet.check()


def test_dual_stack_with_two_routers(dual_stack):
    dual_stack.check()


def test_ipv6_on_a_provider_network(provider):
    provider.check()


def test_evpn_with_a_hardware_gateway(evpn):
    evpn.check()


def test_floating_ip_is_active_while_it_works(cloud, internet):
    def status():
        return cloud.server.api.get("/v2.0/floatingips")["floatingips"][0]["status"]

    _, remote = internet.machines
    internet.check()
    wait_for_value(status, "ACTIVE")
    cloud.openstack("floating ip unset --port 198.51.100.50")
    wait_for_value(status, "DOWN")
    cloud.site.sync()
    expect_unreachable(remote, "198.51.100.50")
    cloud.openstack("floating ip set --port b-vm2 198.51.100.50")
    wait_for_value(status, "ACTIVE")
    internet.check()


def test_a_port_forwarding_passes_tcp_until_it_is_deleted(cloud, gateway, internet):
    _, remote = internet.machines
    server, address = boot(cloud, "forwarded", "b-net"), "198.51.100.51"
    external = cloud.server.api.get("/v2.0/floatingips")["floatingips"][0]["floating_network_id"]
    floating = cloud.server.api.call("POST", "/v2.0/floatingips", {"floatingip": {
        "floating_network_id": external, "floating_ip_address": address}})["floatingip"]["id"]
    path = f"/v2.0/floatingips/{floating}/port_forwardings"
    made = cloud.server.api.call("POST", path, {"port_forwarding": {
        "protocol": "tcp", "external_port": 8080, "internal_port": 8080, "internal_port_id": server.port.id,
        "internal_ip_address": server.address[4]}})["port_forwarding"]["id"]

    def in_weft():
        return [each["id"] for each in cloud.site.api.get(f"{BASE}/port-forwardings").popitem()[1]]

    wait_for_value(in_weft, [made])
    cloud.wait_until_mirrored()
    cloud.site.sync()
    gateway.bgp.wait_for_route(host_prefix(address))
    gateway.sync()
    assert tcp_echo(remote, server, address, 8080) == remote.address[4]
    cloud.server.api.call("DELETE", f"{path}/{made}")
    wait_for_value(in_weft, [])
    cloud.site.sync()
    with remote.socket(socket.AF_INET, socket.SOCK_STREAM) as client, \
            server.socket(socket.AF_INET, socket.SOCK_STREAM) as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(("", 8080))
        listener.listen()
        client.settimeout(1)
        assert client.connect_ex((address, 8080)) != 0
    cloud.server.api.call("DELETE", f"/v2.0/floatingips/{floating}")


def test_wiped_weft_is_filled_again(cloud, gateway, workflows):
    site = cloud.site
    cloud.wait_until_mirrored()
    site.weftd.wipe()
    site.weftd.start()
    cloud.wait_until_mirrored()
    site.wait_for_hosts()
    site.start_bgp()
    site.add_neighbor(gateway.bgp)
    for workflow in workflows:
        workflow.operate()
    gateway.bgp.wait_established(site.weftd.bgp_address)
    for workflow in workflows:
        workflow.check()


def test_changes_made_while_weft_is_down_arrive(cloud, gateway, workflows, dual_stack):
    site = cloud.site
    _, _, remote = dual_stack.machines
    doomed = boot(cloud, "c-doomed", "c-net")
    expect_reachable(remote, doomed)

    site.weftd.kill()
    cloud.openstack("""
        port delete c-doomed
        port create --network c-net --security-group open c-new""")
    cloud.bind("c-new", site.hosts[1])
    new = cloud.plug("c-new", site.hosts[1])
    assert cloud.show("ports", "c-new")["status"] == "DOWN"
    # This loses the messages that were waiting, so that only reconciliation can help.
    cloud.server.kill()
    cloud.server.start()
    cloud.server.wait_ready()
    site.weftd.start()

    cloud.wait_for_status("c-new", "ACTIVE")
    cloud.start(new)
    expect_connected(remote, new)
    assert site.api.request("GET", f"{BASE}/ports/{doomed.port.id}").status == 404
    wait_for_value(lambda: gateway.bgp.next_hops(host_prefix(doomed.address[4])), set())
    expect_unreachable(remote, doomed)
    cloud.wait_until_mirrored()
    for workflow in workflows:
        workflow.check()
