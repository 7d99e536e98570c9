"""weft trace agrees with Open vSwitch and with real packets, and says why in plain words."""

import json
import random
import re
import select
import socket
from collections import Counter
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from ipaddress import ip_address

import pytest
from ofproto_trace import fields_of, replay
from tracing import FAR_GATEWAYS, PLACES, TracedSite

from lab import datapath, wait_for_value
from lab.site_files import port_named
from lab.traffic import SILENCE
from lab.weftd import BINARIES

PORTS = [*PLACES, "spare1", "off1", "metal1"]
OUTSIDE = ["198.18.0.7", "2001:db8:ff::7", "198.51.100.7", "2001:db8:99::7", "10.99.0.5", "2001:db8:98::5",
           "10.98.0.1", "10.3.0.50", "10.3.0.77", "10.7.0.99", "203.0.113.1", "203.0.113.77", "169.254.1.1"]
INSIDE = ["10.1.1.1", "2001:db8:1:2::1", "10.3.0.1", "10.1.1.77", "10.2.0.77", "10.8.0.4", "203.0.113.10",
          "203.0.113.101", "2001:db8:0:1::10", "192.0.2.10", "192.0.2.101"]
# Paths that chance alone might miss.
RARE = [("near1", "10.98.0.1"), ("10.98.0.1", "near1"), ("near1", "10.3.0.77"), ("metal1", "10.3.0.1"),
        ("web1", "10.99.0.5"), ("web1", "spare1"), ("web1", "203.0.113.101"), ("web2", "203.0.113.10"),
        ("wired1", "wired2"), ("web1", "web1")]
PACKETS = 500


@pytest.fixture(scope="module")
def traced(shared_lab):
    return TracedSite(shared_lab)


def random_query(chance):
    query = {"sender": chance.choice(OUTSIDE if chance.random() < 0.25 else PORTS),
             "destination": chance.choice(chance.choice([PORTS, PORTS, OUTSIDE, INSIDE])),
             "path": chance.randint(1, 4), "size": chance.choice([100] * 6 + [1400, 1401, 1450]),
             "ttl": chance.choice([64] * 12 + [1, 2])}
    if protocol := chance.choice([None, "tcp", "udp"]):
        query[protocol] = chance.choice([53, 67, 68, 80, 5432, 7999, 8000, 8080, chance.randint(1, 65535)])
        query["source_port"] = chance.choice([68, 5000, chance.randint(1024, 65535)])
    if chance.random() < 0.3:
        query["family"] = "ipv6"
    elif chance.random() < 0.1:
        query["source"] = chance.choice(["10.8.0.9", "10.1.1.99", "10.1.2.11", "169.254.0.9"])
    return query


def headers_of(text, query):
    """The IP fields of the packet that an answer describes."""
    protocol, source, destination = re.fullmatch(r"(\w+).* from (\S+) to (\S+)", text).groups()
    fields = {"nw_ttl": query["ttl"]}
    for end, place in (("src", source), ("dst", destination)):
        if protocol != "ICMP":
            place, _, port = place.rpartition(":")
            fields[f"{protocol.lower()}_{end}"] = int(port)
        address = ip_address(place.strip("[]"))
        fields[f"{'ip' if address.version == 4 else 'ipv6'}_{end}"] = str(address)
    ping = {"ip_proto": 1, "icmp_type": 8} if address.version == 4 else {"ip_proto": 58, "icmpv6_type": 128}
    return fields | {"TCP": {"ip_proto": 6}, "UDP": {"ip_proto": 17}, "ICMP": ping}[protocol]


def expect_same_events(ours, theirs):
    assert len(ours) == len(theirs)
    for our, their in zip(ours, theirs):
        if "table" in our:
            assert their in [(our["table"], our["priority"], cookie) for cookie in our["cookies"] or [None]]
        else:
            assert our.get(their[0]) == their[1]


def expect_same_as_switches(site, query, answer):
    hosts = {host.name: host for host in site.hosts}
    for this, following in zip(answer["passes"], [*answer["passes"][1:], None]):
        events = this["events"]
        theirs = replay(hosts[this["host"]], this["packet"], events[0]["table"], query["size"],
                        query["path"] - 1, headers_of(answer["packet"], query))
        expect_same_events(events, theirs.events)
        if "output" in events[-1]:
            assert fields_of(events[-1]["packet"]) == theirs.final
        if not following or following["events"][0]["table"] == 0:
            assert theirs.resumed is None
            continue
        ours = fields_of(following["packet"])
        # ofproto/trace knows no connections, so it would translate a reply or an invalid packet as a new one.
        if int(re.search(r"ct_state=(\w+)", following["packet"])[1], 0) & 0x18:
            theirs.resumed[1].update({name: ours[name] for name in ("ip_src", "ip_dst") if name in ours})
        assert (following["events"][0]["table"], ours) == theirs.resumed


def test_random_packets_meet_the_same_flows_as_in_ofproto_trace(traced, pytestconfig):
    chance = random.Random(pytestconfig.getoption("--seed"))
    verdicts, met = Counter(), set()
    rare = [{"sender": one, "destination": other, "path": 1, "size": 100, "ttl": 64} for one, other in RARE]
    while verdicts.total() < len(RARE) + PACKETS:
        query = rare.pop() if rare else random_query(chance)
        reply = traced.ask(**query, flows="true")
        if reply.status == 400 and re.search("do not both have|only for a packet from a port", reply.text):
            continue
        assert reply.status == 200, (query, reply.text)
        answer = reply.json
        if not answer["passes"]:
            continue
        try:
            expect_same_as_switches(traced, query, answer)
        except AssertionError as error:
            error.add_note(f"{query}\n{json.dumps(answer, indent=1)}")
            raise
        assert "no further than" not in answer["summary"], query
        verdicts[answer["verdict"]] += 1
        met |= {event.get("table", "group") for each in answer["passes"] for event in each["events"]
                if "output" not in event}
    assert len(verdicts) == 4 and min(verdicts.values()) >= 5, verdicts
    assert met >= {"group", 20, 26, 36, 38, 44, 46, 47, 48, 55, 56, 80, 91, 94, 97, 99, 212, 240, 246, 247}


@dataclass
class Probe:
    """A UDP datagram or a TCP connection, and what the trace says of it."""

    source: str
    destination: str
    protocol: str
    port: int
    source_port: int
    answer: dict

    @property
    def address(self):
        return self.answer["packet"].split()[-1].rpartition(":")[0].strip("[]")


def receiver_of(site, story, outsider):
    """The name of the machine that a story ends at. `outsider` is the one that it may be meant for."""
    end = story["steps"][-1]["object"]
    if story["verdict"] == "delivered":
        return next(name for name, guest in site.guests.items() if guest.port.id == end["id"])
    exits = {site.upstream.far.name: "network", site.remote.name: "peer"}
    return outsider if story["verdict"] == "left" and exits.get(outsider) == end["type"] else None


def foretold(site, probe):
    """Who should get a datagram from which address, and whether the sender should be answered."""
    receiver = receiver_of(site, probe.answer, probe.destination)
    reply = probe.answer["reply"]
    seen = set()
    if receiver and probe.protocol == "udp":
        sender = probe.answer["packet"].split()[2].rpartition(":")[0].strip("[]")
        translations = re.findall(r"translates the source \S+ to ([\d.]+)", str(probe.answer["steps"]))
        seen.add((probe.source_port, receiver, [sender, *translations][-1]))
    # No reply is traced from outside, where both machines have routes back.
    if receiver and (not reply or receiver_of(site, reply, probe.source) == probe.source):
        seen.add((probe.source_port, "answered"))
    return seen


class Wire:
    """Sends probes between machines that all listen on the same ports, and echo datagrams."""

    def __init__(self, stack, machines, ports):
        self.stack, self.machines = stack, machines
        self.poller = stack.enter_context(select.epoll())
        self.sockets, self.datagrams, self.seen = {}, [], set()
        for name in machines:
            for version in machines[name].address:
                for protocol, port in ports:
                    listener = self._open(name, version, protocol, port)
                    if protocol == "tcp":
                        listener.listen(200)
                    else:
                        self._watch(listener, select.EPOLLIN, name)

    def _open(self, name, version, protocol, port):
        opened = self.stack.enter_context(self.machines[name].socket(
            socket.AF_INET if version == 4 else socket.AF_INET6,
            socket.SOCK_STREAM if protocol == "tcp" else socket.SOCK_DGRAM))
        opened.setblocking(False)
        opened.bind((self.machines[name].address[version], port))
        return opened

    def _watch(self, opened, events, listener=None):
        self.sockets[opened.fileno()] = opened, listener
        self.poller.register(opened, events)

    def start(self, probe):
        version = ip_address(probe.address).version
        sender = self._open(probe.source, version, probe.protocol, probe.source_port)
        # A guest without a route refuses at once.
        with suppress(OSError):
            sender.connect((probe.address, probe.port))
        if probe.protocol == "udp":
            self._watch(sender, select.EPOLLIN)
            self.datagrams.append(sender)
        else:
            self._watch(sender, select.EPOLLOUT | select.EPOLLONESHOT)

    def exchange(self):
        """Sends each unanswered datagram again, and returns all that has been seen by the next silence."""
        for sender in self.datagrams:
            if (sender.getsockname()[1], "answered") not in self.seen:
                with suppress(OSError):
                    sender.send(str(sender.getsockname()[1]).encode())
                self._collect(0)
        datapath.wait_for_upcalls()
        self._collect(SILENCE)
        return self.seen

    def _collect(self, timeout):
        while ready := self.poller.poll(timeout):
            for opened, listener in (self.sockets[number] for number, _ in ready):
                with suppress(OSError):
                    if opened.type == socket.SOCK_STREAM:
                        opened.getpeername()
                    else:
                        data, origin = opened.recvfrom(100)
                    if listener:
                        self.seen.add((int(data), listener, origin[0]))
                        opened.sendto(data, origin)
                    else:
                        self.seen.add((opened.getsockname()[1], "answered"))


def test_real_packets_do_as_the_trace_says(traced, pytestconfig):
    chance = random.Random(pytestconfig.getoption("--seed"))
    outsiders = {machine.name: machine for machine in (traced.upstream.far, traced.remote)}
    machines = traced.guests | outsiders
    on_core = ["web1", "web2", "db1", "open1", "closed1"]
    pairs = [(one, other) for group in ([*on_core, "log1", "twin1"], ["desk1", "desk2", "near1", "web1"],
                                        ["wired1", "wired2", "wired3"])
             for one in group for other in group if one != other and {one, other} != {"web1", "twin1"}]
    pairs += [pair for guest in on_core for name in outsiders for pair in ((guest, name), (name, guest))]
    ports = [("tcp", 22), ("tcp", 80), ("tcp", 5432), ("udp", 53), ("udp", 5000)]
    probes = []
    for source_port in range(8900, 9150):
        source, destination = chance.choice(pairs)
        version = chance.choice(sorted({*machines[source].address} & {*machines[destination].address}))
        protocol, port = chance.choice(ports)
        ends = [outsiders[name].address[version] if name in outsiders else name
                for name in (source, destination)]
        answer = traced.trace(*ends, family=f"ipv{version}", source_port=source_port, **{protocol: port})
        probes.append(Probe(source, destination, protocol, port, source_port, answer))
    expected = set().union(*(foretold(traced, probe) for probe in probes))
    answered = sum((probe.source_port, "answered") in expected for probe in probes)
    assert 40 < answered < len(probes) - 40

    def differences():
        wrong = {seen[0] for seen in wire.exchange() ^ expected}
        return [(probe.source, probe.answer["packet"], probe.answer["summary"]) for probe in probes
                if probe.source_port in wrong]

    with ExitStack() as stack:
        wire = Wire(stack, machines, ports)
        for probe in probes:
            wire.start(probe)
        wait_for_value(differences, [])
        assert differences() == []


@pytest.mark.parametrize("words, verdict, summary", [
    ("web1 db1 --tcp 5432", "delivered", "Delivered on host dc1-hv2: port db1 gets it."),
    ("web1 db1 --tcp 22", "dropped", "Dropped on host dc1-hv2: no ingress rule of port db1 allows TCP port "
                                     "22 from 10.1.1.11; it has security group db."),
    ("db1 web1 --tcp 80 -6", "dropped", "no egress rule of port db1 allows TCP port 80 to 2001:db8:1:1::11"),
    ("web1 closed1", "dropped", "port closed1 has port security and no security group"),
    ("web1 db1 --source 10.1.1.99", "dropped", "anti-spoofing: 10.1.1.99 is neither an address of port web1"),
    ("web1 web2 --udp 68", "dropped", "port security keeps port web1 from answering as a DHCP server"),
    ("web1 log1", "delivered", "But the reply is dropped on host dc1-hv1: no egress rule of port log1 allows "
                               "ICMP echo replies to 10.1.1.11; it has security group mute (stateless)."),
    ("web1 spare1", "dropped", "port spare1, which has 10.1.1.14, is not plugged in on any host."),
    ("db1 spare1", "punted", "port spare1, which has 10.1.1.14, is not plugged in on any host; weftd asks"),
    ("spare1 web1", "dropped", "Dropped: port spare1 is not plugged in on any host."),
    ("desk2 off1", "dropped", "port off1, which has 10.2.0.14, is disabled."),
    ("desk2 10.2.0.77", "dropped", "nothing on network office is known to have 10.2.0.77."),
    ("twin1 db1", "dropped", "port twin1 has no route to 10.1.2.11: its subnet has no gateway."),
    ("db1 twin1", "delivered", "port web1 gets it, and not port twin1, which has the same address."),
    ("near1 198.18.0.7", "dropped", "the VRF of VPN green has no route to 198.18.0.7, and router bridge has "
                                    "no gateway."),
    ("web1 db1 --ttl 1", "punted", "its TTL runs out"),
    ("web1 db1 --size 1401", "punted", "its 1401 bytes exceed the MTU of network back, 1400"),
    ("web1 10.1.1.1", "delivered", "router core answers the ping."),
    ("web1 10.1.1.1 --tcp 22", "dropped", "10.1.1.1 is a router's own address, which answers only ping."),
    ("db1 10.8.0.4 --path 2", "delivered", "gets it as the next hop to 10.8.0.4."),
    ("wired1 wired3", "dropped", "host dc1-hv3 does not map 'public', the physical network of network wired"),
    ("wired1 10.7.0.99", "left", "the wire of network wired, VLAN 200, carries it to its next hop."),
    ("web1 10.99.0.5 --path 2", "left", f"GRE with label 901 carries it to gateway {FAR_GATEWAYS[1]}."),
    ("near1 metal1", "left", "VXLAN with VNI 5000 carries it to hardware gateway tor1"),
    ("near1 10.3.0.77", "left", "network stretched does not know where 10.3.0.77 is, and floods it to"),
    ("metal1 near1", "delivered", "port near1 gets it."),
    ("10.3.0.50 near1", "delivered", "port near1 gets it."),
    ("198.18.0.7 web2", "dropped", "behind the SNAT of router core, a port needs a floating IP."),
    ("198.18.0.7 web2 --via blue", "delivered", "it answers a packet that did not come through the NAT"),
    ("10.50.0.1 near1", "delivered", "But the reply is dropped on host dc1-hv3: the VRF of VPN green has no "
                                     "route to 10.50.0.1"),
    ("198.18.0.7 twin1", "dropped", "no port has 198.18.0.7, and no VPN, provider network or hardware"),
])
def test_summary(traced, words, verdict, summary):
    answer = json.loads(traced.weftd.cli("trace", "--json", *words.split()))
    assert summary in answer["summary"]
    assert answer["verdict"] == verdict


def test_the_command_tells_each_step_of_both_ways(traced):
    output = traced.weftd.cli("trace", "10.1.2.13", "web1", "--tcp", "8008")
    lines = re.sub(r"VNI \d+|(\w\w:){5}\w\w", "*", output).splitlines()
    assert lines[:10] == [
        "TCP from 10.1.2.13:49152 to 10.1.1.11:8008",
        "  dc1-hv3  port      Port open1 sends it on network back to its next hop, 10.1.2.1",
        "  dc1-hv3  router    Router core takes it into the VRF of VPN blue",
        "  dc1-hv3  route     The VRF of VPN blue has a route to 10.1.1.11/32, a port's address on network "
        "front",
        "  dc1-hv3  tunnel    VXLAN with * carries it to host dc1-hv1",
        "  dc1-hv1  network   Network front switches it to *",
        "  dc1-hv1  security  Security group web lets it in to port web1: ingress IPv4 TCP ports 8000-8080 "
        "from anywhere",
        "  dc1-hv1  port      Port web1 gets it",
        "",
        "Reply: TCP from 10.1.1.11:8008 to 10.1.2.13:49152"]
    assert lines[-1] == "Delivered on host dc1-hv1: port web1 gets it."
    assert "  table 247, priority 100, cookie 0x" in traced.weftd.cli("trace", "web1", "db1", "--flows")


def test_steps_name_their_objects(traced):
    answer = traced.trace("8.8.8.8", "desk1", tcp=80)
    assert answer["packet"] == "TCP from 8.8.8.8:49152 to 192.0.2.101:80"
    assert [(step["host"], step["kind"], step["object"]["type"]) for step in answer["steps"]] == [
        (None, "tunnel", "peer"), *(("dc1-hv1", *each) for each in (
            ("label", "vpn"), ("route", "vpn"), ("nat", "router"), ("route", "router"),
            ("security", "security_group"), ("port", "port")))]
    assert answer["steps"][0]["object"]["id"] == FAR_GATEWAYS[0]
    assert answer["steps"][-1]["object"]["id"] == port_named(traced, "desk1").id
    steps = traced.trace(port_named(traced, "web1").id.upper(), "db1", tcp=5432)["steps"]
    assert steps[4]["object"] == {"type": "host", "id": traced.host_status(traced.hosts[1])["id"]}
    assert steps[-2]["text"].endswith("ingress IPv4 TCP port 5432 from security group web")


@pytest.mark.parametrize("source, destination, more, status, message", [
    ("wbe1", "db1", {}, 404, "from: 'wbe1' is not an address, and no port has that name or id"),
    ("web1", "10.1.2.256", {}, 404, "to: '10.1.2.256' is not an address"),
    ("10.1.1.11", "db1", {}, 409, "from: 2 ports have the address 10.1.1.11; use an id: "),
    ("10.1.1.1", "db1", {}, 400, "from: '10.1.1.1' belongs to a router"),
    ("web1", "224.0.0.18", {}, 400, "to: 224.0.0.18 is not a unicast address"),
    ("web1", "closed1", {"family": "ipv6"}, 400, "'web1' and 'closed1' do not both have an IPv6 address"),
    ("8.8.8.8", "web1", {"via": "green"}, 404, "via: no VPN or network 'green' leads from outside to"),
    ("web1", "", {}, 400, "from and to are both needed"),
    ("web1", "db1", {"tcp": 65536}, 400, "tcp: '65536' is not a number from 1 to 65535"),
    ("web1", "db1", {"tcp": 1, "udp": 1}, 400, "give tcp or udp, not both"),
    ("web1", "db1", {"sctp": 1}, 400, "'sctp' is not a parameter"),
])
def test_refusal(traced, source, destination, more, status, message):
    reply = traced.ask(source, destination, **more)
    assert (reply.status, reply.json["error"]["message"][:len(message)]) == (status, message)


def test_the_command_fails_with_the_reason(traced):
    for words, reason in (("wbe1 db1", "no port has that name"), ("web1 db1 --icmp --tcp 1", "not both")):
        result = traced.weftd.call(BINARIES / "weft", "trace", *words.split())
        assert result.returncode == 1 and reason in result.stderr


def test_a_change_shows_in_the_next_trace(traced):
    port = port_named(traced, "db1")
    assert traced.trace("web1", "db1", tcp=22)["verdict"] == "dropped"
    with ExitStack() as undo:
        undo.callback(traced.neutron.update, port, security_groups=port["security_groups"])
        traced.neutron.update(port, security_groups=port_named(traced, "log1")["security_groups"])
        assert traced.trace("web1", "db1", tcp=22)["verdict"] == "delivered"
