"""The reboot of a real Neutron, whose driver talks to a cluster that carries every kind of traffic."""

from bridging import addresses
from cluster_support import losing_nothing
from support import RD, TARGET, add_remote, expect_connected, programmed

from lab import Neighbor, wait_for_value, wait_until
from lab.cluster import ClusterSite
from lab.linux_vtep import FrrVtep
from lab.neutron import BASE
from lab.openstack import Cloud
from lab.provider import ProviderSwitch, Upstream
from lab.vtep import add_vtep

SLAAC = "--ip-version 6 --ipv6-ra-mode slaac --ipv6-address-mode slaac"
VNI = 5006


def network(name, ipv4, ipv6):
    return f"""
        network create --disable-port-security {name}
        subnet create --network {name} --subnet-range {ipv4} {name}4
        subnet create --network {name} {SLAAC} --subnet-range {ipv6} {name}6
        port create --network {name} {name}-vm"""


def router(name):
    return f"""
        router create {name}
        router add subnet {name} {name}4
        router add subnet {name} {name}6"""


def over_l3vpn(cloud):
    cloud.openstack(network("vpn", "10.1.1.0/24", "2001:db8:1:1::/64") + router("vpn") + f"""
        bgpvpn create --name l3 --route-distinguisher {RD} --route-target {TARGET}
        bgpvpn router association create l3 vpn""")
    return [(add_remote(cloud.site.add_gateway()), cloud.boot("vpn-vm", cloud.site.hosts[0]))]


def over_provider_network(cloud):
    switch = ProviderSwitch(cloud.site, cloud.site.hosts)
    cloud.openstack(network("edge", "10.2.1.0/24", "2001:db8:0:2::/64") + router("edge") + """
        network create --external --provider-network-type flat --provider-physical-network public ext
        subnet create --network ext --no-dhcp --subnet-range 203.0.113.0/24 ext4
        subnet create --network ext --no-dhcp --ip-version 6 --gateway 2001:db8:0:1::1 \
            --subnet-range 2001:db8:0:1::/64 ext6
        router set --external-gateway ext --fixed-ip subnet=ext4 \
            --fixed-ip subnet=ext6,ip-address=2001:db8:0:1::10 edge""")
    upstream = Upstream(switch, cloud.network("ext"))
    upstream.machine.ip("route add 2001:db8:0:2::/64 via 2001:db8:0:1::10")
    return [(cloud.boot("edge-vm", cloud.site.hosts[1]), upstream.far)]


def over_evpn(cloud):
    site = cloud.site
    tor = add_vtep(site)
    cloud.openstack(network("wide", "10.0.0.0/24", "2001:db8::/64") + router("wide") + f"""
        bgpvpn create --name l2 --type l2 --vni {VNI} --route-distinguisher {site.asn}:{VNI} \
            --route-target {site.asn}:{VNI}
        bgpvpn network association create l2 wide
        l2gw create --device name={tor.device},interface_names=eth1 rack
        l2gw connection create --default-segmentation-id 10 rack wide""")
    peer = site.new_speaker(FrrVtep)
    peer.neighbors += [Neighbor(member.bgp_address, site.asn) for member in site.members]
    peer.add_bridge(VNI)
    peer.start_with_zebra()
    site.add_neighbor(peer)
    guest = cloud.boot("wide-vm", site.hosts[0])
    # Neutron picks the guest's address at random.
    numbers = [number for number in (50, 51, 52) if f"10.0.0.{number}" != guest.address[4]]
    metal = tor.add_machine(*addresses(numbers[0]), vlan=10)
    far = peer.add_machine(VNI, *addresses(numbers[1]))
    return [(metal, guest), (far, guest), (metal, far)]


def test_a_reboot_of_neutron_loses_no_packet_and_no_change(lab):
    site = ClusterSite(lab)
    follower = site.followers()[0]
    site.use(follower)
    cloud = Cloud(site)
    pairs = [*over_l3vpn(cloud), *over_provider_network(cloud), *over_evpn(cloud)]
    cloud.openstack("""
        port create --network vpn doomed
        port create --network vpn late""")
    cloud.bind("late", site.hosts[1])
    doomed = cloud.show("ports", "doomed")["id"]
    # It is on the bridge before the streams start, since adding an interface can cost them a packet.
    late = cloud.plug("late", site.hosts[1])
    cloud.wait_for_status("late", "ACTIVE")
    late.set_bound(False)
    cloud.wait_for_status("late", "DOWN")
    cloud.wait_until_mirrored()

    with losing_nothing(pairs):
        for machine in pairs[-1]:
            wait_until(lambda: any(machine.mac in flow.text for flow in site.hosts[0].flows()), "its flow")
        site.sync()
        before = programmed(site)

        # Neutron dies with a change unsent, and comes back to another leader.
        follower.kill()
        cloud.openstack("port delete doomed")
        cloud.server.kill()
        old = site.leader()
        follower.start()
        site.settle()
        old.restart()
        site.settle()
        assert site.api.request("GET", f"{BASE}/ports/{doomed}").status == 200
        late.set_bound(True)
        cloud.server.start()
        cloud.server.wait_ready()

        cloud.wait_until_mirrored()
        assert site.api.request("GET", f"{BASE}/ports/{doomed}").status == 404
        cloud.wait_for_status("late", "ACTIVE")
        cloud.start(late)
        expect_connected(pairs[0][0], late)
        cloud.openstack("port delete late")
        cloud.wait_until_mirrored()
        wait_for_value(lambda: programmed(site), before)
    assert cloud.server.driver_faults() == []
