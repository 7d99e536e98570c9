"""EVPN with real peers: GoBGP for the routes, and the Linux kernel as the other tunnel end."""

import socket
import uuid
from dataclasses import replace

import pytest
from bridging import (addresses, attach_evpn, broadcast, evpn_view, expect_one_copy_each, exported,
                      exported_floods, exported_macs, flood_route, mac_route, mac_view, new_network, problems,
                      target_of, vni_of, while_talking)
from support import expect_connected, host_routes, subnet_routes

from lab import (Capture, Neighbor, Site, expect_reachable, expect_unreachable, ping, tcp_echo,
                 wait_for_value, wait_until)
from lab.bgp.evpn import MAC, MULTICAST, PREFIX, EvpnSpeaker
from lab.linux_vtep import FrrVtep, SymmetricRouter

FAR_MAC = "02:00:00:00:09:01"


@pytest.fixture(scope="module")
def shared_site(shared_lab):
    return Site(shared_lab)


@pytest.fixture(scope="module")
def peer(shared_site):
    return shared_site.add_peer(EvpnSpeaker)


@pytest.fixture(scope="module")
def frr(shared_site):
    vtep = shared_site.new_speaker(FrrVtep)
    vtep.neighbors.append(Neighbor(shared_site.weftd.bgp_address, shared_site.asn))
    vtep.start_with_zebra()
    shared_site.add_neighbor(vtep)
    vtep.wait_established(shared_site.weftd.bgp_address)
    return vtep


@pytest.fixture
def site(shared_site, peer):
    yield shared_site
    shared_site.neutron.delete(*reversed(shared_site.neutron.resources))
    peer.command("global", "rib", "-a", "evpn", "del", "all")


def routes_of(*guests):
    return {(guest.mac, address, guest.host.tep) for guest in guests
            for address in ("", *guest.address.values())}


def test_ports_and_their_hosts_are_advertised(site, peer):
    network = new_network(site)
    guests = [site.boot(network, host) for host in site.hosts]
    evpn, target = str(uuid.uuid4()), target_of(network)
    site.api.rpc("neutronvpn:createEVPN", {"evpn": [
        {"id": evpn, "route-distinguisher": ["65001:9"], "import-RT": [target], "export-RT": [target]}]})
    site.api.rpc("neutronvpn:associateNetworks", {"vpn-id": evpn, "network-id": [network.id]})
    wait_for_value(lambda: exported_macs(peer, network), routes_of(*guests))
    wait_for_value(lambda: {(route.address, route.next_hop, route.pmsi)
                            for route in exported(peer, network, MULTICAST)},
                   {(host.tep,) * 3 for host in site.hosts})
    for route in exported(peer, network, None):
        assert (route.rd, route.vni) == ("65001:9", vni_of(network))

    site.move(guests[0], site.hosts[1])
    wait_for_value(lambda: exported_macs(peer, network), routes_of(*guests))
    wait_for_value(lambda: exported_floods(peer, network), {site.hosts[1].tep})
    site.api.rpc("neutronvpn:deleteEVPN", {"id": [evpn]})
    wait_for_value(lambda: exported(peer, network, None), [])


def test_a_network_has_one_evpn_and_an_evpn_one_network_and_its_own_vni(site):
    taken, free, third = (new_network(site) for _ in range(3))
    first = attach_evpn(site, taken, vni=vni_of(taken))
    for fields, complaint in (({"networks": [taken.id]}, "already in EVPN"),
                              ({"networks": [free.id, third.id]}, "only one network"),
                              ({"networks": [free.id], "vni": vni_of(third)}, "is taken by network")):
        vpn = site.neutron.bgpvpn(rds=["65001:9"], targets=[], type="l2", **fields)
        assert complaint in problems(site)
        assert evpn_view(site, taken)["id"] == first.id
        site.neutron.delete(vpn)


def test_remote_addresses_are_answered_locally_and_sent_to_their_next_hop(site, peer):
    network = new_network(site)
    guest = site.boot(network, site.hosts[0])
    attach_evpn(site, network)
    far = ("10.0.0.200", "2001:db8::200")
    # The MAC is behind the multihomed segment that these describe. Type 4 is of no use to Weft.
    segment = ("esi", "ARBITRARY", "11:22:33:44:55:66:77:88:99")
    owner = ("rd", "65009:1", "rt", target_of(network), "encap", "vxlan")
    for tag in (0, 0xffffffff):
        peer.command("global", "rib", "-a", "evpn", "add", "a-d", *segment, "etag", tag, "label", 1, *owner,
                     "nexthop", peer.address)
    peer.command("global", "rib", "-a", "evpn", "add", "esi", peer.address, *segment, *owner)
    routes = [mac_route(network, peer.address, FAR_MAC, address, vni=4242) for address in far]
    for route in routes:
        peer.announce_evpn(route, *segment)
    peer.announce_evpn(flood_route(network, peer.address))
    peer.announce_evpn(replace(mac_route(network, peer.address, "02:00:00:00:09:02"), targets=("65009:9",)))
    wait_for_value(lambda: mac_view(site, network, FAR_MAC).get("addresses"), list(far))
    wait_for_value(lambda: evpn_view(site, network)["flood"]["peers"], [peer.address])
    site.sync()
    assert {each["mac"] for each in evpn_view(site, network)["macs"]} == {FAR_MAC, guest.mac}
    assert [FAR_MAC, ",".join(far), "bgp", peer.address, peer.address, "0"] in map(
        str.split, site.weftd.cli("evpn").splitlines())
    tables = site.api.get(f"/restconf/config/odl-fib:fibEntries/vrfTables/65001:{vni_of(network)}")
    (entry,) = tables["vrfTables"][0]["macVrfEntry"]
    assert (entry["mac"], entry["l2vni"]) == (FAR_MAC, 4242)

    with Capture(peer.node, "underlay") as capture:
        for address in far:
            assert not ping(guest, address)
            assert f"lladdr {FAR_MAC} REACHABLE" in guest.ip(f"neighbor show {address}")
        payload = broadcast(guest)
        wait_until(lambda: capture.containing(payload), "the broadcast")
    asks = "arp.dst.proto_ipv4 == 10.0.0.200 || icmpv6.nd.ns.target_address == 2001:db8::200"
    seen = capture.dissect(f"!(icmp.type == 3) && (icmp.type == 8 || icmpv6.type == 128 || {asks})",
                           "vxlan.vni")
    assert seen == [("4242",)] * 2

    for route in routes:
        peer.withdraw_evpn(route)
    wait_for_value(lambda: mac_view(site, network, FAR_MAC), {})
    site.sync()
    guest.ip("neighbor flush dev eth0")
    assert not ping(guest, far[0]) and FAR_MAC not in guest.ip("neighbor show")


def test_a_guest_talks_to_a_host_behind_frr(site, frr):
    network = new_network(site)
    guests = [site.boot(network, host) for host in site.hosts]
    frr.add_bridge(5100)
    far = frr.add_machine(5100, *addresses(200))
    evpn = site.neutron.bgpvpn(network, rds=["65001:5100"], targets=["65001:5100"], type="l2", vni=5100)
    for guest in guests:
        expect_connected(guest, far)
    wait_for_value(lambda: mac_view(site, network, far.mac).get("tep"), frr.address)
    wait_until(lambda: frr.sends_to(5100, guests[1].mac, guests[1].host.tep), "FRR to install the MAC")
    expect_one_copy_each([*guests, far])
    site.neutron.delete(evpn)
    site.sync()
    expect_unreachable(guests[0], far)


def test_an_address_of_another_site_is_a_next_hop(site, peer):
    network, front = new_network(site), site.neutron.network("10.1.1.0/24")
    attach_evpn(site, network)
    router = site.neutron.router(network, front)
    guest = site.boot(front, site.hosts[0])
    route = mac_route(network, peer.address, FAR_MAC, "10.0.0.200")
    peer.announce_evpn(route)
    site.neutron.set_routes(router, ("10.50.0.0/24", "10.0.0.200"))
    with Capture(peer.node, "underlay") as capture:
        wait_until(lambda: ping(guest, "10.50.0.9") or capture.containing(bytes([10, 50, 0, 9])), "a packet")
    assert capture.dissect("ip.dst == 10.50.0.9", "eth.dst")[0][0].endswith(FAR_MAC)
    peer.withdraw_evpn(route)
    site.neutron.delete(router)


def test_security_groups_judge_what_comes_by_evpn(site, frr):
    network = new_network(site)
    attach_evpn(site, network)
    group = site.neutron.security_group()
    guest = site.boot(site.neutron.port(network, port_security_enabled=True, security_groups=[group.id]),
                      site.hosts[0])
    frr.add_bridge(vni_of(network))
    far = frr.add_machine(vni_of(network), *addresses(201))
    rules = [site.neutron.security_rule(group, "ingress", version, remote_ip_prefix=address)
             for version, address in far.address.items()]
    expect_connected(far, guest)
    expect_unreachable(guest, far)
    site.neutron.delete(*rules)
    site.sync()
    expect_unreachable(far, guest)


def test_a_mac_moves_to_frr_and_back_until_it_is_a_duplicate(site, frr):
    network = new_network(site)
    attach_evpn(site, network)
    observer, guest = (site.boot(network, host) for host in site.hosts)
    vni = vni_of(network)
    frr.add_bridge(vni)
    frr.configure("address-family l2vpn evpn", "no dup-addr-detection")

    def frr_sends_to_guest():
        return frr.sends_to(vni, guest.mac, guest.host.tep)

    def state():
        entry = mac_view(site, network, guest.mac)
        return "duplicate" if entry.get("duplicate") else (entry.get("tep"), entry.get("sequence"))

    def expect_at(machine):
        site.sync()
        observer.ip(f"neighbor replace 10.0.0.99 lladdr {guest.mac} dev eth0")
        with machine.capture() as capture, observer.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
            sender.sendto(b"followed", ("10.0.0.99", 9))
            wait_until(lambda: capture.containing(b"followed"), f"the packet to reach {machine}")

    wait_until(frr_sends_to_guest, "FRR to learn the MAC")
    # Without IPv6 it sends nothing unasked.
    twin = frr.add_machine(vni, mac=guest.mac)
    twin.sysctl({"ipv6/conf/eth0/disable_ipv6": 1})
    for sequence in (1, 3):
        wait_for_value(while_talking(twin, state), (frr.address, sequence))
        expect_at(twin)
        site.unplug(guest)
        site.plug(guest)
        assert state() == (guest.host.tep, sequence + 1)
        wait_until(frr_sends_to_guest, "FRR to yield")
        expect_at(guest)
    wait_for_value(while_talking(twin, state), "duplicate")
    assert f"MAC {guest.mac} moves between sites" in problems(site)
    expect_at(guest)
    site.weftd.cli("evpn", "clear-duplicates")
    wait_for_value(state, (frr.address, 5))


def test_a_network_is_in_an_evpn_and_an_l3vpn_at_once(site, peer):
    network, other = new_network(site), site.neutron.network("10.0.1.0/24", "2001:db8:1::/64")
    attach_evpn(site, network)
    router = site.neutron.router(network, other)
    vpn = site.neutron.bgpvpn(router, rds=["65001:8"], targets=["65000:8"])
    guest, neighbour = site.boot(network, site.hosts[0]), site.boot(other, site.hosts[1])
    # The host that only routes into the network makes itself known by a MAC of its own.
    tep = neighbour.host.tep
    host_mac = "0e:77:" + socket.inet_aton(tep).hex(":")
    wait_for_value(lambda: exported_macs(peer, network), routes_of(guest) | {(host_mac, "", tep)})
    peer.announce_evpn(mac_route(network, peer.address, FAR_MAC, "10.0.0.200"))
    wait_until(lambda: "10.0.0.200/32" in site.weftd.fib("65001:8"), "a route to the far host")
    site.sync()
    wait_for_value(peer.prefixes, host_routes(guest, neighbour) | subnet_routes(network, other))
    with Capture(peer.node, "underlay") as capture:
        ping(neighbour, "10.0.0.200")
        frame = bytes.fromhex((FAR_MAC + router.interfaces[network.subnet(4)].mac).replace(":", ""))
        wait_until(lambda: capture.containing(frame), "the routed packet")

    site.neutron.update(vpn, vni=6000)
    wait_for_value(lambda: {(route.l3vni, route.targets) for route in exported(peer, network, MAC)
                            if route.address},
                   {(6000, ("65000:8", target_of(network)))})


def test_type_5_routes_carry_packets(site, peer):
    network = new_network(site)
    vpn = site.neutron.bgpvpn(site.neutron.router(network), rds=["65001:5"], targets=["65000:5"], vni=5000)
    guests = [site.boot(network, host) for host in site.hosts]
    far = {4: "198.51.100.7", 6: "2001:db8:99::7"}
    router = SymmetricRouter(peer, 5000, f"{far[4]}/24", f"{far[6]}/64")
    routes = [router.route(prefix, "65000:5") for prefix in ("198.51.100.0/24", "2001:db8:99::/64")]
    for route in routes:
        peer.announce_evpn(route)
    wait_for_value(lambda: {route.address for route in peer.evpn_routes(PREFIX)},
                   host_routes(*guests) | subnet_routes(network))
    assert not peer.received()
    router.install()
    for guest in guests:
        for version, address in far.items():
            expect_reachable(guest, address)
            assert tcp_echo(peer.node, guest, guest.address[version]) == address

    peer.withdraw_evpn(routes[1])
    wait_until(lambda: routes[1].address not in site.weftd.fib("65001:5"), "the withdrawal")
    site.sync()
    expect_unreachable(guests[0], far[6])
    expect_reachable(guests[0], far[4])
    site.neutron.delete(vpn)
    wait_for_value(lambda: peer.evpn_routes(PREFIX), set())


def test_a_restart_keeps_the_flows_of_received_routes_until_the_peer_has_spoken(site, peer):
    def flows():
        return {flow.text for flow in site.hosts[0].flows()}

    network = new_network(site)
    attach_evpn(site, network)
    site.boot(network, site.hosts[0])
    route = mac_route(network, peer.address, FAR_MAC, "10.0.0.200")
    peer.announce_evpn(route)
    peer.announce_evpn(flood_route(network, peer.address))
    wait_until(lambda: mac_view(site, network, FAR_MAC) and evpn_view(site, network)["flood"]["peers"],
               "the routes")
    site.sync()
    before = flows()
    site.weftd.kill()
    peer.withdraw_evpn(route)
    site.underlay.cut(peer.node)
    site.weftd.start()
    site.wait_for_hosts()
    assert flows() == before
    site.underlay.mend(peer.node)
    wait_until(lambda: not any(FAR_MAC in flow for flow in flows()), "the withdrawn MAC to go")
