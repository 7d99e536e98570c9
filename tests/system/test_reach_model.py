"""Random sites against reach_model.py: every trace, and a sample of real flows that outlast changes."""

import itertools
import os
import re
from collections import Counter
from contextlib import closing
from dataclasses import replace
from urllib.parse import urlencode

import pytest
import reach_model
from datagrams import send_once, udp
from random_tenants import FAR_SITE, PORTS, OperatorsSite, RandomTenants
from reach_model import Datagram, Exchange, Outsider, addresses_of
from support import messages

from lab import wait_for_value, wait_until
from lab.exits import INTERNET
from lab.machine import version

SITES = int(os.environ.get("WEFT_MODEL_SITES", 8))
CHANGES = 3


@pytest.fixture(scope="module", params=[False, True], ids=["central", "distributed"])
def site(shared_lab, request):
    return OperatorsSite(shared_lab, {"distributed_floating_ips": request.param})


def model_of(tenants):
    return reach_model.Site(tenants.neutron.resources, [*tenants.site.machines, tenants.bridged])


def settle(site):
    wait_until(lambda: "has not answered" not in messages(site), "the upstream router")
    site.sync()


def questions(tenants):
    """Each sender with each datagram."""
    senders = {port.id: addresses_of(port) for port in tenants.ports}
    senders |= {outsider: machine.address.values() for outsider, machine in tenants.site.machines.items()}
    senders[tenants.bridged] = tenants.bridged.prefixes
    outside = {address for sender in senders if isinstance(sender, Outsider) for address in senders[sender]}
    source_ports = itertools.count(20000)
    return [(sender, Datagram(source, destination, next(source_ports), tenants.chance.choice(PORTS)))
            for sender, sources in senders.items() for source in sources
            for destination in tenants.destinations()
            if version(source) == version(destination) and source != destination
            and not {source, destination} <= outside]


def ways_in(tenants, sender):
    """The VPNs or networks that a trace can be told to come by."""
    if not isinstance(sender, Outsider):
        return [{"from": sender}]
    if sender.network:
        return [{"via": sender.network}]
    if sender.target == INTERNET:
        return [{"via": tenants.site.internet_vpn.id}]
    return [{"via": vpn.id} for vpn in tenants.vpns if sender.target in vpn["export_targets"]]


def ending_of(site, story, datagram):
    """A trace in the model's terms."""
    if not story or story["verdict"] in ("dropped", "punted"):
        return None
    for step in story["steps"]:
        if translation := re.search(r"translates the (\w+) \S+ to ([\d.]+)", step["text"]):
            datagram = replace(datagram, **{translation[1]: translation[2]})
    last = story["steps"][-1]
    if label := re.search(r"GRE with label (\d+)", last["text"]):
        return next(outsider.name for outsider, machine in site.machines.items()
                    for route in site.gateway.routes.get(machine, ())
                    if route.label == int(label[1])), datagram
    if "floods it" in last["text"]:
        return None
    return "bridged" if last["object"]["id"] == FAR_SITE else last["object"]["id"], datagram


def as_traced(site, ending):
    """A trace cannot see beyond the wire of a provider network."""
    if ending and isinstance(ending[0], Outsider):
        return site.provider.id if ending[0].name == "upstream" else ending[0].name, ending[1]
    return ending


def trace(tenants, sender, datagram):
    """The endings of the request and of its reply, and the trace's own words."""
    site, found = tenants.site, (None, None, "it has no way in")
    for way in ways_in(tenants, sender):
        answer = site.api.request("GET", "/v1/trace?" + urlencode({
            "from": datagram.source, "to": datagram.destination, "udp": datagram.port,
            "source_port": datagram.source_port, **way}))
        assert answer.status == 200 or "leads from outside" in answer.text, answer.text
        if answer.status == 200:
            request = ending_of(site, answer.json, datagram)
            reply = request and ending_of(site, answer.json["reply"], request[1].reply())
            found = request, reply, [step["text"] for story in (answer.json, answer.json["reply"]) if story
                                     for step in story["steps"]]
            if request:
                break
    return found


def plug_stand_ins(tenants):
    for index, host in enumerate(tenants.site.hosts):
        host.vsctl(*(word for number, port in list(enumerate(tenants.ports))[index::2] for word in (
            "--", "--may-exist", "add-port", "br-int", f"stand-in{number}", "--", "set", "interface",
            f"stand-in{number}", "type=internal", f"external_ids:iface-id={port.id}")))
    for number, port in enumerate(tenants.ports):
        tenants.site.wait_for_port(port, tenants.site.hosts[number % 2])


def kind_of(exchange, datagram):
    if not exchange.request:
        return "dropped"
    receiver, arrived = exchange.request
    changed = [end for end in ("source", "destination") if getattr(arrived, end) != getattr(datagram, end)]
    return " ".join([receiver.name if isinstance(receiver, Outsider) else "port", *changed])


def expect_traces_to_agree(tenants, kinds):
    site = tenants.site
    settle(site)
    model, wrong = model_of(tenants), []
    for sender, datagram in questions(tenants):
        expected = Exchange(model, sender, datagram)
        kinds[kind_of(expected, datagram)] += 1
        *traced, words = trace(tenants, sender, datagram)
        reply = expected.reply if expected.request and expected.request[0] in model.ports else None
        if traced != [as_traced(site, expected.request), as_traced(site, reply)]:
            wrong.append(f"{sender} {datagram}\nmodel: {expected.request}, {reply}\ntrace: {words}")
    assert not len(wrong), f"seed {tenants.seed}: {wrong[0]}"


def test_every_trace_agrees_with_the_model(site, pytestconfig):
    kinds = Counter()
    for seed in range(first := 1000 * pytestconfig.getoption("--seed"), first + SITES):
        with RandomTenants(site, seed) as tenants:
            plug_stand_ins(tenants)
            if seed % 2:
                tenants.add_trunk()
            for _ in range(CHANGES):
                expect_traces_to_agree(tenants, kinds)
                tenants.change()
    print(kinds.total(), kinds)
    assert set(kinds) >= {"dropped", "port", "port destination", "port source destination", "bridged",
                          "remote0", "upstream", "upstream source", "world", "world source"}


class RealFlows:
    """Guests on the tenants' ports, and sockets that stay open through every change."""

    def __init__(self, tenants):
        self.tenants, site = tenants, tenants.site
        self.guests = {port.id: site.boot(port, site.hosts[number % 2])
                       for number, port in enumerate(tenants.ports)}
        self.machines = self.guests | site.machines
        self.listeners = {udp(machine, port, version(address), address): (name, address, port)
                          for name, machine in self.machines.items() for address in machine.address.values()
                          for port in PORTS}
        self.senders = {}

    def route_upstream(self, model):
        """The upstream router gets a static route to each guest's subnet that may be reached as it is."""
        site = self.tenants.site
        site.upstream.machine.ip("route flush proto static", "route flush root ::/0 proto static")
        for router in self.tenants.routers:
            if router.gateway and router.gateway.network is site.provider:
                for prefix, _ in model.router_routes(router.id):
                    site.upstream.machine.ip(
                        f"route replace {prefix} via {router.gateway_address(version(prefix))} proto static")

    def can_show(self, sender, expected):
        return sender in self.machines and all(
            receiver in self.machines and datagram.destination in self.machines[receiver].address.values()
            for receiver, datagram in filter(None, (expected.request, expected.reply)))

    def exchange(self, sender, datagram):
        """Who got it and from which address, and from where the reply came."""
        if (sender, datagram) not in self.senders:
            self.senders[sender, datagram] = udp(self.machines[sender], datagram.source_port,
                                                 version(datagram.source))
        own = self.senders[sender, datagram]
        arrival = send_once(own, (datagram.destination, datagram.port), list(self.listeners))
        if not arrival:
            return None, None
        listener, source = arrival
        answer = send_once(listener, source, [own])
        return (self.listeners[listener][0], source[0]), answer and answer[1]

    def close(self):
        for each in (*self.listeners, *self.senders.values()):
            each.close()
        for guest in self.guests.values():
            guest.unplug()


def as_seen(expected):
    request, reply = expected.request, expected.reply
    return request and (request[0], request[1].source), reply and (reply[1].source, reply[1].source_port)


@pytest.fixture(params=range(max(2, SITES // 6)))
def flows(site, request):
    seed = 1000 * request.config.getoption("--seed") + 999 - request.param
    with RandomTenants(site, seed) as tenants, closing(RealFlows(tenants)) as made:
        yield made


def test_real_flows_agree_with_the_model_before_and_after_changes(site, flows):
    tenants, asked = flows.tenants, questions(flows.tenants)
    running, former, changed = [], {}, 0
    for _ in range(2 * CHANGES):
        settle(site)
        model = model_of(tenants)
        flows.route_upstream(model)
        expected = {question: Exchange(model, *question) for question in asked}
        shown = [question for question in asked if flows.can_show(question[0], expected[question])]
        passing = [question for question in shown if expected[question].reply]
        altered = [question for question in running if question in shown
                   and as_seen(expected[question]) != former[question]]
        changed += len(altered)
        running += [question for question in passing if question not in running]
        # Each dropped datagram costs a wait.
        for question in (*passing, *altered[:8], *tenants.chance.sample(shown, 4)):
            print(question)
            wait_for_value(lambda: flows.exchange(*question), as_seen(expected[question]))
        former |= {question: as_seen(expected[question]) for question in running}
        for _ in range(3):
            tenants.change()
    assert changed > 0
