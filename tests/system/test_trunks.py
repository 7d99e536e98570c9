"""Trunks. The guest is an Open vSwitch of its own, with a machine in each VLAN."""
import pytest
from declared import Declared
from support import expect_connected, new_id
from test_dhcp import Client
from test_metadata import fetch
from test_qos import Flow

from lab import Guest, LabError, Site, expect_reachable, expect_unreachable, wait_until
from lab.neutron import BASE
from lab.ovs import Switch

SITE_FILE = """
qos_policies: {slow: {ingress: {kbps: 8, burst_kbit: 88}}}
networks:
  native: {subnets: {native4: 10.1.0.0/24}}
  blue: {subnets: {blue4: 10.1.1.0/24, blue6: {cidr: "2001:db8:1:1::/64", ipv6: slaac}}}
  red: {subnets: {red4: 10.1.2.0/24}}
routers: {edge: {interfaces: [native4, blue4, blue6]}}
security_groups: {open: {ingress: [any]}, closed: {}}
ports:
  vnf: {network: native, mac: "fa:16:3e:00:00:01", port_security: false}
  vnf-blue: {network: blue, mac: "fa:16:3e:00:00:01", security_groups: [open], hostname: vnf}
  vnf-red: {network: red, port_security: false}
  vnf-native: {network: native}
  blue1: {network: blue, security_groups: [open]}
  red1: {network: red}
  native1: {network: native, port_security: false}
trunks:
  vnf: {port: vnf, subports: {100: vnf-blue, 200: vnf-red, 300: vnf-native}}
"""
NATIVE = 1


class TrunkedGuest(Switch):
    def __init__(self, declared, host):
        site = declared.site
        super().__init__(site.lab, site.new_name("vnf"))
        self.declared, self.host, self.tap = declared, host, f"tap{site.lab.next('tap')}"
        self.cable("uplink", host, self.tap)
        self.add_port("uplink")
        self.vsctl("set", "port", "uplink", "vlan_mode=native-untagged", f"tag={NATIVE}")
        self.replace_flows(["actions=normal"])
        self.plug()
        declared.guests.append(self)

    def plug(self):
        parent = self.declared.port("vnf")
        self.host.add_port(self.tap, f"external_ids:iface-id={parent.id}")
        self.declared.site.wait_for_port(parent, self.host)

    def unplug(self):
        self.host.vsctl("--if-exists", "del-port", self.tap)

    move = Guest.move

    def machine(self, port, vlan):
        made = Guest(self.declared.site.new_name("vm"), self.declared.port(port), self)
        self.vsctl("set", "port", made.tap, f"tag={vlan}")
        made.configure()
        return made


@pytest.fixture(scope="module")
def site(shared_lab):
    return Site(shared_lab)


@pytest.fixture
def declared(site):
    with Declared(site, SITE_FILE) as made:
        yield made


def status(site, port):
    return site.api.get(f"/v1/ports/{port.id}")["port"]["status"]


def test_each_subport_is_a_port_of_its_own_network(declared, site):
    vnf = TrunkedGuest(declared, site.hosts[0])
    parent, blue = vnf.machine("vnf", NATIVE), vnf.machine("vnf-blue", 100)
    red, sibling = vnf.machine("vnf-red", 200), vnf.machine("vnf-native", 300)
    blue1, red1 = declared.boot("blue1", 1), declared.boot("red1", 0)
    pairs = [(blue, blue1), (blue1, blue), (red1, red), (blue, parent), (sibling, parent), (parent, sibling)]
    for one, other in pairs:
        expect_connected(one, other)
    expect_unreachable(red, parent)
    assert Client(blue, "-4").event("BOUND")["ip_address"] == blue.address[4]
    assert blue.port.id in fetch(blue, "/meta-data")[1]
    assert "Port vnf-blue gets it in VLAN 100 of its trunk" in declared.trace("vnf-native", "vnf-blue")

    declared.restart_weftd()
    vnf.move(site.hosts[1])
    site.sync()
    for one, other in pairs:
        expect_connected(one, other)

    declared.content["ports"]["vnf-blue"]["qos"] = "slow"
    declared.apply()
    assert Flow(blue1, blue, blue.address[4]).is_limited()
    assert not Flow(blue1, parent, parent.address[4]).is_limited()
    declared.content["ports"]["vnf-blue"] |= {"security_groups": ["closed"], "qos": "slow"}
    del declared.content["trunks"]["vnf"]["subports"][200]
    declared.apply()
    expect_unreachable(blue1, blue)
    expect_unreachable(red, red1)
    assert [status(site, each.port) for each in (blue, red)] == ["ACTIVE", "DOWN"]
    vnf.unplug()
    site.wait_for_port(blue.port, None)
    assert "is a subport of port vnf, which is not active" in declared.trace("vnf-blue", "blue1")


def broadcast(sender, tags, text):
    mac = bytes.fromhex(sender.mac.replace(":", ""))
    tagging = b"".join(b"\x81\x00" + tag.to_bytes(2) for tag in tags)
    sender.send_frame(b"\xff" * 6 + mac + tagging + b"\x88\xb5" + text.ljust(50))


def test_no_tag_leads_from_one_network_to_another(declared, site):
    del declared.content["trunks"]["vnf"]["subports"][300]
    declared.apply()
    vnf = declared.boot("vnf")
    native1, red1 = declared.boot("native1"), declared.boot("red1", 1)
    expect_reachable(vnf, native1)
    at_vnf, at_native, at_red = (guest.capture() for guest in (vnf, native1, red1))
    for tags in ([200], [200, 200], [999]):
        broadcast(native1, tags, b"from a stranger")
    broadcast(vnf, [999], b"unknown tag")
    broadcast(vnf, [200, 100], b"two tags")
    broadcast(vnf, [200], b"for red")
    broadcast(native1, [], b"for native")
    wait_until(lambda: at_red.containing(b"for red") and at_vnf.containing(b"for native"),
               "the last two frames")
    assert not at_vnf.containing(b"from a stranger") and not at_vnf.containing(b"for red")
    assert not at_native.containing(b"unknown tag") and not at_native.containing(b"for red")
    assert not at_red.containing(b"two tags")


def test_a_port_is_in_one_trunk_only(declared, site):
    declared.content["trunks"]["second"] = {"port": "blue1", "subports": {5: "vnf-red"}}
    with pytest.raises(LabError, match="is already in trunk"):
        declared.apply()
    declared.content["trunks"]["second"]["subports"] = {4095: "red1"}
    with pytest.raises(LabError, match="'4095' is not a VLAN"):
        declared.apply()
    twice = [{"port_id": new_id(), "segmentation_id": 7} for _ in range(2)]
    refusal = site.api.request("POST", f"{BASE}/trunks", {"trunk": {"port_id": new_id(), "sub_ports": twice}})
    assert refusal.status == 400 and "sub_ports[1].segmentation_id: another subport" in refusal.text
