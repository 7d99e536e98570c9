"""What a router does besides forwarding: neighbour discovery, advertisements, ping and ICMP errors."""

import json
import re
import socket
import threading
from ipaddress import ip_address

import pytest
from guest_requests import (discover, exchange, link_local, neighbor_solicitation, received,
                            router_solicitation)
from scapy.layers.dhcp import BOOTP
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import (ICMPv6ND_NA, ICMPv6ND_RA, ICMPv6NDOptDstLLAddr, ICMPv6NDOptMTU,
                                ICMPv6NDOptPrefixInfo, ICMPv6NDOptRDNSS, ICMPv6NDOptSrcLLAddr, IPv6)
from scapy.layers.l2 import ARP, Ether

from lab import Guest, Site, datapath, expect_reachable, ping, tcp_echo, wait_for_value, wait_until


def default_routers(guest):
    routes = json.loads(guest.run("ip", "-6", "-json", "route", "show", "default"))
    return [route["gateway"] for route in routes]


def complaint(guest, address, *options):
    """Who refused a ping, and why."""
    def attempt():
        output = guest.call("ping", "-n", "-c", 1, "-W", 1, *options, address).stdout
        return re.search(r"From (\S+) icmp_seq=1 (.*)", output)

    return wait_until(attempt, f"an error about {address}").groups()


class Routed:
    """A guest on each of two networks of one router. The far network has the smaller MTU."""

    def __init__(self, lab, responder):
        self.site = Site(lab, settings={"nd_responder": responder})
        self.answers_in_switch = responder == "auto" and not datapath.KERNEL
        near = self.site.neutron.network("10.1.1.0/24", "2001:db8:1::/64")
        far = self.site.neutron.network("10.1.2.0/24", "2001:db8:2::/64", mtu=1300)
        self.router = self.site.neutron.router(near, far)
        self.mac = self.router.interfaces[near.subnet(6)].mac
        self.near = self.site.boot(near, self.site.hosts[0])
        self.far = self.site.boot(far, self.site.hosts[1])


@pytest.fixture(scope="module", params=["auto", "controller"])
def routed(shared_lab, request):
    return Routed(shared_lab, request.param)


@pytest.fixture(scope="module")
def quiet_site(shared_lab):
    """Its periodic advertisements are too rare for a test to see one."""
    return Site(shared_lab, hosts=1, settings={"ra_interval_s": 1800})


@pytest.mark.parametrize("is_global", [True, False])
@pytest.mark.parametrize("has_address", [True, False])
def test_neighbor_advertisement(routed, is_global, has_address):
    target = "2001:db8:1::1" if is_global else link_local(routed.mac)
    source = routed.near.address[6] if has_address else "::"
    answer = exchange(routed.near, neighbor_solicitation(routed.near, source, target), ICMPv6ND_NA,
                      to=source if has_address else "ff02::1")
    assert answer.tgt == target
    assert (answer.R, answer.S, answer.O, answer.hlim) == (1, has_address, 1, 255)
    assert answer.dst == (routed.near.mac if has_address else "33:33:00:00:00:01")
    # A flow cannot add an option that the solicitation lacked.
    if has_address or not routed.answers_in_switch:
        assert answer[ICMPv6NDOptDstLLAddr].lladdr == routed.mac


def test_only_the_chosen_responder_is_installed(routed):
    in_switch = any("nd_reserved" in flow.text for flow in routed.near.host.flows())
    assert in_switch == routed.answers_in_switch


def test_router_answers_ping_at_every_address(routed):
    on_link = f"{link_local(routed.mac)}%eth0"
    for address in ("10.1.1.1", "10.1.2.1", "2001:db8:1::1", "2001:db8:2::1", on_link):
        expect_reachable(routed.near, address)
    expect_reachable(routed.near, "10.1.2.1", "-t", 1)


@pytest.mark.parametrize("version, gateway", [(4, "10.1.1.1"), (6, "2001:db8:1::1")])
def test_router_is_one_hop_of_a_traceroute(routed, version, gateway):
    sender, reason = complaint(routed.near, routed.far.address[version], "-t", 1)
    assert sender == gateway and "exceeded" in reason
    expect_reachable(routed.near, routed.far.address[version], "-t", 2)


@pytest.mark.parametrize("version, gateway", [(4, "10.1.1.1"), (6, "2001:db8:1::1")])
def test_router_reports_a_smaller_mtu(routed, version, gateway):
    address = routed.far.address[version]
    routed.near.ip("route flush cache")
    routed.near.run("ip", "-6", "route", "flush", "cache")
    sender, reason = complaint(routed.near, address, "-M", "do", "-s", 1350)
    assert sender == gateway and re.search(r"mtu ?= ?1300", reason)
    assert tcp_echo(routed.near, routed.far, address) == routed.near.address[version]


@pytest.mark.parametrize("has_router", [True, False])
def test_errors_reach_a_sender_across_the_vpn(site, has_router):
    network = site.neutron.network("10.1.1.0/24", "2001:db8:1::/64", slaac=True, mtu=1300)
    site.neutron.bgpvpn(site.neutron.router(network) if has_router else network, rds=["65001:1"],
                        targets=["65000:1"])
    guest = site.boot(network, site.hosts[0])
    remote = site.add_gateway().add_machine("198.51.100.7/24", "2001:db8:99::7/64", targets=["65000:1"])
    expect_reachable(remote, guest)
    for version, address in guest.address.items():
        gateway = network.subnet(version)["gateway_ip"]
        sender, reason = complaint(remote, address, "-t", 2)
        assert sender == gateway and "exceeded" in reason
        sender, reason = complaint(remote, address, "-M", "do", "-s", 1350)
        assert sender == gateway and re.search(r"mtu ?= ?1300", reason)


def test_router_fragments_ipv4_without_df(routed):
    with routed.far.socket(socket.AF_INET, socket.SOCK_DGRAM) as listener:
        listener.bind(("", 7000))
        payload = bytes(range(256)) * 5 + b"and the rest"
        gateway_mac = routed.router.interfaces[routed.near.port.network.subnet(4)].mac
        routed.near.send_frame(bytes(
            Ether(src=routed.near.mac, dst=gateway_mac)
            / IP(src=routed.near.address[4], dst=routed.far.address[4])
            / UDP(sport=7000, dport=7000) / payload))
        assert listener.recv(2000) == payload


@pytest.mark.parametrize("mode, managed, other, autonomous", [
    ("slaac", 0, 0, 1), ("dhcpv6-stateless", 0, 1, 1), ("dhcpv6-stateful", 1, 0, 0), (None, 0, 0, None)])
def test_advertisement_follows_the_mode(quiet_site, mode, managed, other, autonomous):
    network = quiet_site.neutron.network(mtu=1400)
    subnet = quiet_site.neutron.subnet(network, "2001:db8:1::/64", ipv6_ra_mode=mode, ipv6_address_mode=mode,
                                       dns_nameservers=["2001:db8::53"])
    mac = quiet_site.neutron.router(network).interfaces[subnet].mac
    guest = quiet_site.boot(network, quiet_site.hosts[0])
    source = link_local(guest.mac)
    answer = exchange(guest, router_solicitation(guest, source), ICMPv6ND_RA, to=source)
    assert (answer[IPv6].src, answer.M, answer.O) == (link_local(mac), managed, other)
    assert answer.routerlifetime == 3 * 1800
    assert answer[ICMPv6NDOptSrcLLAddr].lladdr == mac
    assert answer[ICMPv6NDOptMTU].mtu == 1400
    assert answer[ICMPv6NDOptRDNSS].dns == ["2001:db8::53"]
    prefix = answer.getlayer(ICMPv6NDOptPrefixInfo)
    assert (prefix and (prefix.prefix, prefix.prefixlen, prefix.L, prefix.A)) == (
        mode and ("2001:db8:1::", 64, 1, autonomous))
    assert exchange(guest, router_solicitation(guest, "::"), ICMPv6ND_RA)[IPv6].dst == "ff02::1"


def test_guest_follows_its_router_without_asking(quiet_site):
    neutron = quiet_site.neutron
    network = neutron.network("2001:db8:1::/64", slaac=True)
    router = neutron.router()
    guest = Guest(quiet_site.new_name("vm"), neutron.port(network), quiet_site.hosts[0])
    guest.sysctl({"ipv6/conf/eth0/router_solicitations": 0})
    guest.enable_ipv6(autoconfigure=True)
    quiet_site.wait_for_port(guest.port, guest.host)

    interface = neutron.add_interface(router, network.subnet(6))
    wait_for_value(lambda: default_routers(guest), [link_local(interface.mac)])
    assert guest.port.addresses[0][1] in guest.assigned_addresses()
    neutron.update(network, mtu=1300)
    wait_for_value(lambda: guest.run("sysctl", "-n", "net.ipv6.conf.eth0.mtu").strip(), "1300")
    neutron.remove_interface(router, network.subnet(6))
    wait_for_value(lambda: default_routers(guest), [])


def test_periodic_advertisements_resume_after_a_restart_and_stay_on_their_network(lab):
    site = Site(lab, hosts=1, settings={"ra_interval_s": 1})
    network = site.neutron.network("2001:db8:1::/64", slaac=True)
    site.neutron.router(network)
    guest = site.boot(network, site.hosts[0])
    stranger = site.boot(site.neutron.network("2001:db8:1::/64"), site.hosts[0]).capture()
    site.weftd.restart()
    capture = guest.capture()
    wait_until(lambda: len(received(capture, ICMPv6ND_RA)) >= 5, "five advertisements")
    assert not received(stranger, ICMPv6ND_RA)


def test_a_flooding_guest_does_not_stop_anothers_answers(lab):
    site = Site(lab, hosts=1, settings={"nd_responder": "controller"})
    network = site.neutron.network("10.1.1.0/24", "2001:db8:1::/64")
    site.neutron.bgpvpn(site.neutron.router(network), rds=["65001:1"], targets=["65000:1"])
    noisy, calm = (site.boot(network, site.hosts[0]) for _ in range(2))
    noise = [bytes(packet) for packet in (
        neighbor_solicitation(noisy, noisy.address[6], "2001:db8:1::1"), discover(noisy),
        Ether(src=noisy.mac, dst="ff:ff:ff:ff:ff:ff")
        / ARP(hwsrc=noisy.mac, psrc="10.1.1.99", pdst="10.1.1.1"))]
    done = threading.Event()

    def flood():
        with noisy.socket(socket.AF_PACKET, socket.SOCK_RAW) as sender:
            for _ in range(3000):
                for frame in noise * 5:
                    sender.sendto(frame, ("eth0", 0))
                if done.wait(0.01):
                    return

    def dropped():
        meter = site.hosts[0].vsctl("get", "interface", noisy.tap, "ofport")
        statistics = site.hosts[0].ofctl("meter-stats", f"meter={meter}")
        return int(re.search(r"0: packet_count:(\d+)", statistics)[1])

    flooder = threading.Thread(target=flood)
    flooder.start()
    try:
        wait_until(lambda: dropped() > 1000, "the noisy guest's meter to drop packets")
        # Each request is sent once, so each answer must arrive.
        for _ in range(20):
            exchange(calm, neighbor_solicitation(calm, calm.address[6], "2001:db8:1::1"), ICMPv6ND_NA)
            assert exchange(calm, discover(calm), BOOTP).yiaddr == calm.address[4]
        assert ping(calm, "10.1.1.1", timeout=10)
        assert flooder.is_alive()
    finally:
        done.set()
        flooder.join()


def test_memory_stays_flat_under_a_flood_even_without_the_meter(lab):
    site = Site(lab, hosts=1, settings={"nd_responder": "controller"})
    host = site.hosts[0]
    network = site.neutron.network("10.1.0.0/16", "2001:db8:1::/64")
    site.neutron.bgpvpn(site.neutron.router(network), rds=["65001:1"], targets=["65000:1"])
    noisy = site.boot(network, host)
    claim = bytes(Ether(src=noisy.mac, dst="ff:ff:ff:ff:ff:ff") / ARP(hwsrc=noisy.mac, pdst="10.1.0.1"))
    senders = (ip_address("10.1.1.0") + number for number in range(60_000))
    ofport = host.vsctl("get", "interface", noisy.tap, "ofport")
    (entrance,) = (flow.text for flow in host.flows(0) if f"in_port={ofport} " in flow.text)
    registers = entrance.partition("actions=")[2].rpartition(",resubmit")[0]

    def punt(frame, reason):
        """At the meter's rate a leak would take hours to show, so the switch is told to punt past it."""
        return (f"packet-out in_port={ofport} packet={bytes(frame).hex()} actions={registers},"
                f"set_field:2->metadata,set_field:{reason}->reg7,controller\n")

    asking = punt(neighbor_solicitation(noisy, noisy.address[6], "2001:db8:1::1"), 1)
    asking += punt(discover(noisy), 7)

    def answers():
        (link,) = json.loads(noisy.run("ip", "-json", "-s", "link", "show", "eth0"))
        return link["stats64"]["rx"]["packets"]

    def flood(rounds):
        """Each round claims a new address, and has two answers."""
        goal = answers() + 2 * rounds
        while answers() < goal:
            claims = (punt(claim[:28] + next(senders).packed + claim[32:], 3) for _ in range(100))
            host.ofctl("bundle", "-", stdin="".join(asking + each for each in claims))
        site.sync()
        return site.weftd.process.resident_kib

    def learnt():
        return site.weftd.status()["counts"]["learnt_addresses"]

    flood(1000)
    wait_for_value(learnt, 256)
    before = flood(1000)
    # 64 bytes kept for each packet would break this.
    assert flood(6000) - before < 1024
    assert learnt() == 256
