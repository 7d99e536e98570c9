"""A real Nova boots a guest on Weft. Nova fails a boot unless Neutron tells it that the port is plugged."""
import base64

import pytest

from lab import Lab, wait_for_value, wait_until
from tests.cloud.compute import METADATA_SECRET, NEUTRON_CONF, STARTUP, Nova
from tests.cloud.stack import Stack

TARGET = "65000:1"
REMOTE = ("198.51.100.7", "2001:db8:99::7")
USER_DATA = f"""
echo "guest: I am $(hostname)"
wget -q -O - "http://$metadata/latest/meta-data/local-ipv4" | sed 's/^/guest: Nova says /'
echo
for address in {" ".join(REMOTE)}; do
  for try in $(seq 30); do
    ping -q -c 1 -W 1 $address && echo "guest: reached $address" && break
    sleep 1
  done
done
ip -o address show eth0
"""


@pytest.fixture
def stack():
    with Lab() as lab:
        stack = Stack(lab)
        stack.node.settings["metadata_url"] = "http://127.0.0.1:8775"
        stack.node.env["WEFT_METADATA_SECRET"] = METADATA_SECRET
        stack.node.restart()
        stack.site.wait_for_hosts()
        yield stack
        for each in lab.processes:
            program = each.name.split("/")[1]
            if program in ("nova", "libvirtd", "placement", "glance", "neutron-server", "weftd"):
                print(f"== {each.name}\n{each.log()[-6000:]}")


def add_network(stack):
    network = stack.neutron("networks", {"network": {"name": "web"}})["id"]
    router = stack.neutron("routers", {"router": {}})["id"]
    for fields in ({"ip_version": 4, "cidr": "10.1.1.0/24"},
                   {"ip_version": 6, "cidr": "2001:db8:1:1::/64", "ipv6_ra_mode": "slaac",
                    "ipv6_address_mode": "slaac"}):
        subnet = stack.neutron("subnets", {"subnet": {"network_id": network, **fields}})["id"]
        stack.call(stack.server.api, "PUT", f"/v2.0/routers/{router}/add_router_interface",
                   {"subnet_id": subnet})
    vpn = stack.neutron("bgpvpn/bgpvpns", {"bgpvpn": {"route_targets": [TARGET]}})["id"]
    stack.neutron(f"bgpvpn/bgpvpns/{vpn}/router_associations", {"router_association": {"router_id": router}})
    return network


def test_a_server_boots_reads_its_metadata_and_reaches_the_vpn(stack):
    stack.start(NEUTRON_CONF)
    nova = Nova(stack)
    gateway = stack.site.add_gateway()
    gateway.add_machine(f"{REMOTE[0]}/24", f"{REMOTE[1]}/64", targets=[TARGET])
    flavor = nova.call("POST", "flavors", {"flavor": {"name": "tiny", "ram": 256, "vcpus": 1, "disk": 0}})
    server = "servers/" + nova.call("POST", "servers", {"server": {
        "name": "web1", "flavorRef": flavor["flavor"]["id"], "imageRef": nova.add_guest_image(),
        "networks": [{"uuid": add_network(stack)}],
        "user_data": base64.b64encode(USER_DATA.encode()).decode(),
    }})["server"]["id"]

    def shown():
        return nova.call("GET", server)["server"]

    def console():
        return nova.call("POST", f"{server}/action", {"os-getConsoleOutput": {}})["output"]

    wait_until(lambda: shown()["status"] != "BUILD", "the server to be built", STARTUP)
    assert shown()["status"] == "ACTIVE", shown().get("fault")
    wait_until(lambda: "guest: done" in console(), "the guest to run its user data", STARTUP)
    addresses = {each["version"]: each["addr"] for each in shown()["addresses"]["web"]}
    for expected in ("guest: I am web1", f"guest: Nova says {addresses[4]}", f"inet {addresses[4]}/24",
                     f"inet6 {addresses[6]}/64", *(f"guest: reached {address}" for address in REMOTE)):
        assert expected in console()

    nova.call("DELETE", server)
    wait_for_value(gateway.bgp.prefixes, set(), STARTUP)
    assert stack.server.driver_faults() == []
