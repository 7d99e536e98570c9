"""The reboot scenarios of the L2 gateway specification, and leaders that are deposed without knowing it."""

import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest
from cluster_support import Production
from scapy.layers.dhcp import BOOTP, DHCP
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether
from support import programmed

from lab import wait_for_value, wait_until
from lab.cluster import controller_roles
from lab.neutron import BASE


@pytest.fixture(scope="module")
def shared_production(shared_lab):
    return Production(shared_lab)


@pytest.fixture
def production(shared_production):
    shared_production.recover()
    return shared_production


def new_network(member):
    """Its id, and the answer to creating it."""
    network = str(uuid.uuid4())
    return network, member.api.request("POST", f"{BASE}/networks", {"network": {"id": network}})


def has_network(member, network, query=""):
    return member.api.request("GET", f"{BASE}/networks/{network}{query}").status == 200


def reboot_all(production):
    site = production.site
    network, answer = new_network(site.followers()[0])
    assert answer.status == 201
    for member in site.members:
        member.kill()
    site.etcd.kill()
    site.etcd.start()
    production.recover()
    assert all(has_network(member, network, "?local") for member in site.members)


def whole_cluster(production):
    reboot_all(production)


def whole_cluster_repeatedly(production):
    for _ in range(3):
        reboot_all(production)


def leader(production):
    site = production.site
    site.leader().kill()
    site.settle()
    production.migrate()


def follower(production):
    site = production.site
    term = site.leader().view()["term"]
    site.followers()[0].kill()
    site.settle()
    production.migrate()
    assert site.leader().view()["term"] == term


def several_members(production):
    site = production.site
    for member in (site.followers()[0], site.leader()):
        member.kill()
    site.settle()
    production.migrate()


def neutrons_replay(production):
    """A client sends all that it has again, to any member. test_cluster_neutron.py reboots a real Neutron."""
    site = production.site
    revision = site.etcd.revision()
    site.use(site.followers()[0])
    for resource in reversed(site.neutron.resources):
        site.neutron.create(resource)
    site.sync()
    assert site.etcd.revision() == revision


def leader_cut_off_from_etcd(production):
    site = production.site
    old = site.leader()
    site.store_network.cut(old)
    try:
        site.use(site.leader(other_than=old))
        site.wait_for_hosts()
        production.migrate()
        # It still advertises the guest's former host, and the gateway has not believed it.
        assert production.routes_from(old) != production.routes_from(site.weftd)
        network, answer = new_network(old)
        assert answer.status == 503 and "nothing was changed" in answer.text and "etcd" in answer.text
        assert has_network(old, production.tenant.networks[0].id)
    finally:
        site.store_network.mend(old)
    production.recover()
    assert not has_network(old, network)


def leader_paused_past_its_lease(production):
    site = production.site
    old = site.leader()
    with ThreadPoolExecutor(1) as background:
        old.pause()
        try:
            queued = background.submit(new_network, old)
            site.settle()
            production.migrate()
            flows = programmed(site)
        finally:
            old.resume()
        network, answer = queued.result()
    production.recover()
    assert site.leader() is not old
    assert answer.status == 201 and has_network(site.leader(), network)
    assert programmed(site) == flows


@pytest.mark.parametrize("scenario", [
    whole_cluster, leader, follower, several_members, whole_cluster_repeatedly, neutrons_replay,
    leader_cut_off_from_etcd, leader_paused_past_its_lease], ids=lambda scenario: scenario.__name__)
def test_a_failure_of_the_control_plane_loses_no_packet(production, scenario):
    with production.losing_nothing(all_members_go=scenario in (whole_cluster, whole_cluster_repeatedly)):
        scenario(production)
        production.recover()
    production.expect_as_if_fresh()


@pytest.mark.parametrize("times", [1, 3])
def test_a_rebooted_switch_gets_all_back(production, times):
    host = production.tenant.a.host
    # Whether BFD notices so short a reboot is chance, and a role that it moves does not come back.
    production.site.api.call("POST", f"/v1/hosts/{host.name}/drain")
    production.recover()
    before = production.held()
    for _ in range(times):
        host.power_off()
        host.start_database()
        host.restart_vswitchd()
    production.recover()
    wait_for_value(production.held, before)
    assert sorted(controller_roles(host).values()) == ["master", "slave", "slave"]
    production.expect_as_if_fresh()
    production.site.api.call("POST", f"/v1/hosts/{host.name}/undrain")


def dhcp_offers(guest, requests=3):
    """How many answers each of some DHCP discoveries gets."""
    mac = bytes.fromhex(guest.mac.replace(":", ""))
    with guest.capture() as capture:
        def answered():
            return [packet[BOOTP].xid for packet in map(Ether, capture.frames()) if BOOTP in packet]

        # Each waits for the one before, so any second answer to it has come by the end.
        for xid in range(1, requests + 2):
            guest.send_frame(bytes(
                Ether(src=guest.mac, dst="ff:ff:ff:ff:ff:ff") / IP(src="0.0.0.0", dst="255.255.255.255")
                / UDP(sport=68, dport=67) / BOOTP(chaddr=mac, xid=xid)
                / DHCP(options=[("message-type", "discover"), "end"])))
            wait_until(lambda: xid in answered(), "a DHCP offer")
        return [answered().count(xid) for xid in range(1, requests + 1)]


def test_without_etcd_guests_are_still_answered_once_and_nothing_is_withdrawn(production):
    site = production.site
    guest = production.tenant.a
    assert dhcp_offers(guest) == [1, 1, 1]
    before = production.held()
    with production.losing_nothing():
        site.etcd.kill()
        try:
            for member in site.members:
                wait_until(lambda: not member.view()["in_touch"], f"{member} to notice")
            assert not any(member.view()["leading"] for member in site.members)
            assert dhcp_offers(guest) == [1, 1, 1]
            assert production.held() == before
        finally:
            site.etcd.start()
        production.recover()
    assert dhcp_offers(guest) == [1, 1, 1]
    wait_for_value(production.held, before)
