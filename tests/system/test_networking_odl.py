"""What networking-odl sends and reads, replayed from recordings."""

import json
import re
import socket
from pathlib import Path

import pytest
import websocket
from support import programmed, wait_until_held

from lab import GoBgp, Guest, Hypervisor, Site, expect_reachable, wait_for_value, wait_until
from lab.neutron import BASE, Network, Port
from lab.provider import ProviderSwitch

RECORDINGS = Path(__file__).parent / "networking-odl"
BUILDING = ("interdc-v6", "internet-vpn", "dualstack-two-router", "dualstack-one-router", "provider-vlan-v6",
            "evpn-l2gw", "binding-and-status", "recovery")
OPERATIONAL = "/restconf/operational/neutron:neutron"
STREAM = "/restconf/streams/stream/ports"


def recording(name):
    return [json.loads(line) for line in (RECORDINGS / f"{name}.jsonl").read_text().splitlines()]


def connect(site, url):
    """As networking-odl does: with its library, and without credentials."""
    connection = site.weftd.socket(socket.AF_INET, socket.SOCK_STREAM)
    site.lab.cleanup.callback(connection.close)
    connection.connect(("127.0.0.1", 8181))
    return websocket.create_connection(url, socket=connection)


def listen(site):
    return connect(site, site.api.request("GET", STREAM).headers["Location"])


def read_event(message):
    event = message["notification"]["data-changed-notification"]["data-change-event"]
    return re.search("uuid='(.*)'", event["path"])[1], event["data"]["status"]["content"]


def wait_for_event(stream, port, status):
    wait_until(lambda: read_event(json.loads(stream.recv())) == (port.id, status), f"{status} to be pushed")


class Replay:
    """Sends each request. Where the controller reported a port, it plugs or unplugs a guest instead."""

    def __init__(self, site):
        self.site = site
        self.hosts = {}
        for name in ("compute1", "compute2"):
            self.hosts[name] = Hypervisor(name, site.underlay, site.management)
            self.hosts[name].join(site.weftd.manager)
            site.hosts.append(self.hosts[name])
        self.hosts["compute9"] = self.hosts["compute2"]
        self.hosts["compute9"].vsctl("set", "Open_vSwitch", ".", "external_ids:system-id=compute9")
        site.wait_for_hosts()
        ProviderSwitch(site, [self.hosts["compute1"]])
        self.objects = {}
        self.guests = {}
        self.stream = None

    def named(self, name):
        return next(found for found in self.objects.values() if found.get("name") == name)

    def plug(self, port):
        guest = Guest(port["name"], Port(Network({"mtu": 1450}), port), self.hosts[port["binding:host_id"]])
        self.guests[port["name"]] = guest
        return guest

    def play(self, lines):
        for line in lines:
            if line["method"] == "WS-PUSH":
                self.expect_push(line["body"])
            elif line["path"] == "/ws/ports":
                if self.stream:
                    self.stream.close()
                self.stream = connect(self.site, self.location)
            elif line["method"] == "GET":
                self.read(line)
            else:
                self.write(line)

    def expect_push(self, message):
        port_id, status = read_event(message)
        port = self.objects[port_id]
        if status == "ACTIVE":
            self.plug(port)
        else:
            self.guests[port["name"]].unplug()
        wait_until(lambda: json.loads(self.stream.recv()) == message, f"{port['name']} to be pushed {status}")

    def read(self, line):
        reply = self.site.api.request("GET", line["path"])
        last = line["path"].rpartition("/")[2]
        if line["path"].startswith(BASE) and last != "networks":
            assert reply.status == (200 if last in self.objects else 404), line
            return
        assert reply.status == line["status"], line
        if line["path"].startswith(STREAM):
            self.location = reply.headers["Location"]
        elif "/ports/port/" in line["path"]:
            assert reply.json["port"][0]["status"] in ("ACTIVE", "DOWN")
        elif reply.status == 200 and "hostconfigs" not in line["path"]:
            assert reply.json == line["response"]

    def write(self, line):
        answer = self.site.api.call(line["method"], line["path"], line["body"])
        last = line["path"].rpartition("/")[2]
        if not line["path"].startswith(BASE):
            assert answer == line["response"]
        elif line["method"] == "DELETE":
            self.objects.pop(last, None)
        else:
            (fields,) = line["body"].values()
            self.objects.setdefault(fields.get("id", last), {}).update(fields)


def routes(site):
    return {(route["vrf"], route["prefix"]) for route in site.api.get("/v1/fib")["routes"]}


def test_recordings_replay_and_their_teardown_leaves_nothing(lab):
    site = Site(lab, hosts=0)
    replay = Replay(site)
    peer = site.add_peer(GoBgp)
    replay.play(recording("startup"))
    site.sync()
    empty = programmed(site)

    for name in BUILDING:
        replay.play(recording(name))
    first, second = replay.guests["c-vm1"], replay.plug(replay.named("c-vm2"))
    for guest in (first, second):
        guest.enable_ipv6(autoconfigure=True)
        guest.add_address(f"{guest.port['fixed_ips'][0]['ip_address']}/24")
    expect_reachable(first, second)
    expect_reachable(first, second.port["fixed_ips"][1]["ip_address"])
    wanted = {"2001:db8:0:2::/64", "198.51.100.51/32", "10.2.0.0/24", f"{first.address[4]}/32"}
    wait_for_value(lambda: wanted - peer.prefixes(), set())
    assert "198.51.100.50/32" not in peer.prefixes(), "a PUT that omits port_id ends the association"
    assert programmed(site) != empty

    # Nothing tells of the addresses that go with a SLAAC subnet.
    teardown = recording("teardown")
    cut = next(n for n, line in enumerate(teardown) if line["step"] == "openstack subnet delete d-v6") + 1
    site.move(replay.guests["d-vm1"], replay.hosts["compute2"])
    assert ("100:4", "2001:db8:d:2:f816:3eff:fe00:410/128") in routes(site)
    replay.play(teardown[:cut])
    site.sync()
    assert ("100:4", "10.4.0.10/32") in routes(site)
    assert not [prefix for _, prefix in routes(site) if prefix.startswith("2001:db8:d:2:")]
    assert not [flow for host in site.hosts for flow in host.flows() if "2001:db8:d:2:" in flow.text]

    replay.play(teardown[cut:])
    site.sync()
    assert routes(site) == set()
    assert programmed(site) == empty
    wait_for_value(peer.prefixes, set())


def test_full_sync_restores_a_wiped_weft(site):
    """The canary's absence starts it, and its return ends it. A VPN's members come as association objects."""
    (canary,) = [line for line in recording("startup") if line["path"] == f"{BASE}/networks" and line["body"]]
    path = f"{BASE}/networks/{canary['body']['network']['id']}"
    site.api.call("POST", canary["path"], canary["body"])
    networks = [site.neutron.network(f"10.1.{number}.0/24") for number in (1, 2)]
    vpn = site.neutron.bgpvpn(rds=["100:1"], targets=["100:1"])
    guests = [site.boot(*place) for place in zip(networks, site.hosts)]
    router = site.neutron.router(*networks)
    site.weftd.restart()
    assert site.api.request("GET", path).status == 200

    site.weftd.wipe()
    site.weftd.start()
    assert site.api.request("GET", path).status == 404
    wait_until_held(site)
    for resource in site.neutron.resources * 2:
        site.neutron.create(resource)
    site.api.call("POST", f"{BASE}/bgpvpn-router-associations",
                  {"bgpvpn_router_association": {"bgpvpn_id": vpn.id, "router_id": router.id}})
    wait_until_held(site)
    site.api.call("POST", canary["path"], canary["body"])
    site.wait_for_hosts()
    expect_reachable(*guests)
    assert "10.1.2.2/32" in site.weftd.fib("100:1")


def test_a_host_moves_over_with_its_guests_plugged(site):
    """The steps of docs/from-opendaylight.md, on a bridge that another controller has programmed."""
    network = site.neutron.network("10.1.1.0/24")
    settled = site.boot(network, site.hosts[0])
    host = Hypervisor("old", site.underlay, site.management)
    host.vsctl("set-controller", "br-int", "tcp:127.0.0.1:6653")
    host.vsctl("add-port", "br-int", "tun0", "--", "set", "interface", "tun0", "type=vxlan",
               "options:key=flow", f"options:local_ip={host.tep}", f"options:remote_ip={settled.host.tep}")
    host.ofctl("add-group", "group_id=210001,type=all")
    host.ofctl("add-flow", "priority=65000,actions=group:210001")
    guest = Guest("kept", site.neutron.port(network), host)
    guest.configure()

    host.join(site.weftd.manager)
    host.vsctl("set-controller", "br-int", f"tcp:{site.weftd.management_address}:6653")
    host.vsctl("del-port", "tun0")
    expect_reachable(guest, settled)
    wait_until(lambda: not any("210001" in group for group in host.groups()), "the old group to go")
    wait_for_value(lambda: site.weftd.status()["problems"], [])


def test_hostconfigs_offer_provider_networks_only_where_they_are_mapped(site):
    ProviderSwitch(site, site.hosts[:1])
    listed = site.api.get(f"{OPERATIONAL}/hostconfigs/")["hostconfigs"]["hostconfig"]
    configs = {entry["host-id"]: json.loads(entry["config"]) for entry in listed}
    mapped, plain = (configs[host.name] for host in site.hosts)
    assert {"vxlan", "vlan", "flat"} <= set(mapped["allowed_network_types"])
    assert list(mapped["bridge_mappings"]) == ["public"]
    assert {"vxlan", "vlan", "flat"} & set(plain["allowed_network_types"]) == {"vxlan"}
    assert plain["supported_vnic_types"] == [
        {"vnic_type": "normal", "vif_type": "ovs", "vif_details": {"port_filter": True}}]
    one = site.api.get(f"{OPERATIONAL}/hostconfigs/hostconfig/{listed[0]['host-id']}/ODL%20L2")
    assert one == {"hostconfig": [listed[0]]}


def test_status_is_pushed_again_after_each_put_and_can_be_read(site):
    def status():
        return site.api.get(f"{OPERATIONAL}/ports/port/{port.id}")["port"][0]["status"]

    stream = listen(site)
    port = site.neutron.port(site.neutron.network("10.1.1.0/24"))
    wait_for_event(stream, port, "DOWN")
    assert status() == "DOWN"
    site.boot(port, site.hosts[0])
    wait_for_event(stream, port, "ACTIVE")
    assert status() == "ACTIVE"

    # Neutron ignores ACTIVE until it has bound the port, which changes nothing that Weft reads.
    stream = listen(site)
    site.neutron.update(port, **{"binding:vif_type": "ovs"})
    wait_for_event(stream, port, "ACTIVE")
    assert site.weftd.terminate() == 0


def test_websocket_needs_a_ticket_that_works_once(site):
    assert site.api.request("GET", STREAM, password=None).status == 401
    url = site.api.request("GET", STREAM).headers["Location"]
    base, ticket = url.split("?")
    assert site.api.request("GET", f"/v1/status?{ticket}", password=None).status == 401
    assert site.api.request("GET", f"/ws/ports?{ticket}", password=None).status == 400
    for wrong in (base, f"{base}?ticket={'0' * 32}"):
        with pytest.raises(websocket.WebSocketBadStatusException, match="401"):
            connect(site, wrong)
    stream = connect(site, url)
    stream.ping("hello")
    assert stream.recv_data(control_frame=True) == (websocket.ABNF.OPCODE_PONG, b"hello")
    with pytest.raises(websocket.WebSocketBadStatusException, match="401"):
        connect(site, url)


def test_websockets_are_limited_and_a_closed_one_makes_room(lab):
    def opens():
        try:
            return listen(site)
        except websocket.WebSocketBadStatusException as refusal:
            assert refusal.status_code == 503

    site = Site(lab, hosts=0)
    streams = [listen(site) for _ in range(64)]
    assert not opens()
    streams[0].sock.close()
    wait_until(opens, "room for a WebSocket")


def test_only_ports_have_a_stream(lab):
    reply = Site(lab, hosts=0).api.request(
        "POST", "/restconf/operations/sal-remote:create-data-change-event-subscription",
        {"input": {"path": "/neutron:neutron/neutron:hostconfigs"}})
    assert reply.status == 400 and "neutron:ports" in reply.text
