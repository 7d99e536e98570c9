"""An operator types a dual-stack VPN into the `openstack` client, and gets packets."""

from lab import Lab, Site, expect_reachable, expect_unreachable, tcp_echo
from lab.demo.narration import heading, step
from lab.openstack import Cloud

TARGET = "65000:1"

_COMMANDS = f"""
network create net
subnet create --network net --subnet-range 10.1.0.0/24 v4
subnet create --network net --subnet-range 2001:db8:1::/64 --ip-version 6 \
--ipv6-ra-mode slaac --ipv6-address-mode slaac v6
router create router4
router create router6
router add subnet router4 v4
router add subnet router6 v6
bgpvpn create --name vpn --route-distinguisher 65001:1 --route-target {TARGET}
bgpvpn router association create vpn router4
bgpvpn router association create vpn router6
port create --network net vm1
port create --network net vm2
"""


def _type(cloud: Cloud, commands: str) -> None:
    for command in commands.strip().splitlines():
        with step(f"openstack {command}"):
            cloud.openstack(command)


def run(lab: Lab) -> list[str]:
    heading("Building a data centre")
    with step("weftd starts, and two hypervisors join it"):
        site = Site(lab)
    with step("An FRR gateway, with a machine of the VPN behind it"):
        gateway = site.add_gateway()
        remote = gateway.add_machine("198.51.100.7/24", "2001:db8:99::7/64", targets=[TARGET])
    with step("neutron-server starts with Weft's driver"):
        cloud = Cloud(site)

    heading("A network in a VPN, with a router for each family")
    _type(cloud, _COMMANDS)
    guests = []
    for name, host in zip(("vm1", "vm2"), site.hosts):
        with step(f"{name} is bound to {host}, becomes ACTIVE, and runs DHCP and SLAAC"):
            guests.append(cloud.boot(name, host))
    first, second = guests
    heading("`openstack port list`", cloud.openstack(
        "port list --device-owner compute:nova -c Name -c 'Fixed IP Addresses' -c Status"))

    heading("Sending packets")
    with step("vm1 reaches vm2, and the machine behind the gateway, in both families"):
        expect_reachable(first, second)
        expect_reachable(first, remote)
    with step("That machine cannot ping vm2: the default security group drops it"):
        expect_reachable(second, remote)
        expect_unreachable(remote, second)
    _type(cloud, "security group rule create --ethertype IPv4 --remote-ip 198.51.100.0/24 default\n"
                 "security group rule create --ethertype IPv6 --remote-ip 2001:db8:99::/64 default")
    with step("Now it can, and TCP passes too"):
        expect_reachable(remote, second)
        for address in second.address.values():
            tcp_echo(remote, second, address)

    heading("Losing the controller's data")
    with step("weftd is killed, loses its data directory, and starts again"):
        site.weftd.wipe()
        site.weftd.start()
    with step("The driver fills it from Neutron, and vm1 reaches vm2"):
        cloud.wait_until_mirrored()
        site.wait_for_hosts()
        expect_reachable(first, second)
    with step("The operator's BGP settings are entered again, and the VPN is back"):
        site.start_bgp()
        site.add_neighbor(gateway.bgp)
        expect_reachable(remote, second)
    heading("`weft status`", site.weftd.cli("status"))

    return ["dc1-weftd openstack port list", "dc1-weftd openstack bgpvpn show vpn", "dc1-weftd weft fib",
            f"vm1 ping -c 3 {remote.address[6]}"]
