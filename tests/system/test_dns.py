"""Ports' names, by DNS and DHCP."""
import select
from ipaddress import ip_address

import pytest
from datagrams import udp
from declared import Declared
from scapy.layers.dns import DNS, DNSQR
from support import dual_stack
from test_dhcp import Client

from lab import Site, wait_until
from lab.machine import version
from lab.neutron import BASE
from lab.traffic import SILENCE
from lab.weftd import METADATA

RESOLVER = {4: "10.1.9.53", 6: "2001:db8:1:9::53"}
SITE_FILE = """
networks:
  front: {subnets: {front4: 10.1.1.0/24, front6: {cidr: "2001:db8:1:1::/64", ipv6: dhcpv6-stateful}},
          domain: Lab.Example.}
  services: {subnets: {services4: {cidr: 10.1.9.0/24, dns: [10.1.9.99]}, services6: "2001:db8:1:9::/64"}}
  isolated: {subnets: {isolated4: 10.1.1.0/24}}
routers: {edge: {interfaces: [front4, front6, services4, services6]}}
security_groups: {outward: {}}
ports:
  web: {network: front, addresses: [10.1.1.5, "2001:db8:1:1::5"], security_groups: [outward]}
  db: {network: front, addresses: [10.1.1.6, "2001:db8:1:1::6"], hostname: store}
  old: {network: front, addresses: [10.1.1.7]}
  resolver: {network: services, addresses: [10.1.9.53, "2001:db8:1:9::53"], hostname: resolver}
  hermit: {network: isolated, addresses: [10.1.1.6], hostname: hermit}
"""
PASSED_ON, REFUSED = "passed on", "refused"


@pytest.fixture(scope="module")
def site(shared_lab):
    return Site(shared_lab, settings={"dns_servers": list(RESOLVER.values())})


@pytest.fixture
def declared(site):
    with Declared(site, SITE_FILE) as made:
        yield made


class Asker:
    """Asks a resolver that answers nothing but that it has seen the query."""

    def __init__(self, guest, server, resolver=None):
        self.server = server
        self.socket = udp(guest, version=version(server))
        self.resolver = [udp(resolver, 53, version(server), server)] if resolver else []

    def once(self, name, kind):
        self.socket.sendto(bytes(DNS(id=7, rd=1, qd=DNSQR(qname=name, qtype=kind))), (self.server, 53))
        sockets = [self.socket, *(self.resolver or [])]
        if self.resolver and self.resolver[0] in select.select(sockets, [], [], SILENCE)[0]:
            self.resolver[0].sendto(PASSED_ON.encode(), self.resolver[0].recvfrom(512)[1])
        return select.select([self.socket], [], [], SILENCE)[0] and self.socket.recv(512)

    def __call__(self, name, kind="A"):
        while select.select([self.socket], [], [], 0)[0]:
            self.socket.recv(512)
        data = wait_until(lambda: self.once(name, kind), f"an answer about {name}")
        if data == PASSED_ON.encode():
            return PASSED_ON
        answer = DNS(data)
        assert (answer.id, answer.qr, answer.qd[0].qname) == (7, 1, f"{name}.".encode())
        found = [answer.an[index].rdata for index in range(answer.ancount)]
        if answer.rcode == 5:
            return REFUSED
        return [each if isinstance(each, str) else each.decode() for each in found]


@pytest.mark.parametrize("family", [4, 6])
def test_a_networks_names_are_answered_and_the_rest_go_on(declared, site, family):
    ask = Asker(declared.boot("web"), RESOLVER[family], declared.boot("resolver", 1))
    assert ask("store") == ask("StOrE.lab.example") == ["10.1.1.6"]
    assert ask("web.lab.example", "AAAA") == ["2001:db8:1:1::5"]
    assert ask("old", "AAAA") == ask("web", "MX") == []
    for address in ("10.1.1.6", "2001:db8:1:1::6"):
        assert ask(ip_address(address).reverse_pointer, "PTR") == ["store.lab.example."]
    for name in ("db", "store.example.org", "resolver", "hermit", "www.lab.example"):
        assert ask(name) == PASSED_ON
    assert ask("53.9.1.10.in-addr.arpa", "PTR") == PASSED_ON
    story = declared.trace("web", RESOLVER[family], "--udp", 53)
    assert "answers a query for a name on network front" in story and "Port resolver gets it" in story

    site.weftd.kill()
    assert ask("store") == PASSED_ON
    site.weftd.start()
    site.wait_for_hosts()
    del declared.content["ports"]["db"]
    declared.apply()
    assert (ask("web"), ask("store")) == (["10.1.1.5"], PASSED_ON)
    declared.restart_weftd()


def test_dhcp_gives_the_name_the_domain_and_the_resolvers(declared):
    db = declared.boot("db")
    lease = Client(db, "-4").event("BOUND")
    assert [lease[name] for name in ("host_name", "domain_name", "domain_name_servers")] == [
        "store", "lab.example", RESOLVER[4]]
    lease = Client(db, "-6").event("BOUND6")
    assert (lease["dhcp6_name_servers"], lease["dhcp6_domain_search"]) == (RESOLVER[6], "lab.example.")
    assert Client(declared.boot("resolver"), "-4").event("BOUND")["domain_name_servers"] == "10.1.9.99"


def test_an_isolated_network_has_weft_as_its_resolver(declared):
    hermit = declared.boot("hermit")
    lease = Client(hermit, "-4").event("BOUND")
    assert lease["domain_name_servers"] == f"{METADATA[4]} {RESOLVER[4]}"
    assert lease["classless_routes"].startswith("32 192 0 2 254 0 0 0 0")
    hermit.ip(f"route add {METADATA[4]} dev eth0")
    ask = Asker(hermit, METADATA[4])
    assert (ask("hermit"), ask("store")) == (["10.1.1.6"], REFUSED)


def test_tenants_on_one_network_see_only_their_own_names(site):
    network = dual_stack(site, 5)
    site.neutron.router(network)
    ports = [site.neutron.port(network, tenant_id=project, dns_name=name)
             for project, name in (("blue", "db"), ("red", "db"), ("red", "www.example.org."))]
    guest = site.boot(ports[0], site.hosts[0])
    ask = Asker(guest, METADATA[4])
    assert (ask("db"), ask("www.example.org")) == ([guest.address[4]], REFUSED)
    assert ask(ip_address(ports[1].addresses[0][1]).reverse_pointer, "PTR") == REFUSED

    port = {"network_id": network.id, "dns_name": "a b"}
    refusal = site.api.request("POST", f"{BASE}/ports", {"port": port})
    assert refusal.status == 400 and "dns_name: 'a b' is not a DNS name" in refusal.text
    guest.unplug()
    site.neutron.delete(*site.neutron.resources)
    site.sync()
