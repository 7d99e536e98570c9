"""weft check, and the repair of what was changed by hand."""

import json
import signal

import pytest
from bridging import expect_rows, new_network
from support import RD, TARGET, dual_stack, expect_connected, metrics, programmed, remote_routes

from bench.parts.simulator import SimulatedSwitch, Simulator
from bench.parts.weft import Weft
from lab import Node, Site, wait_for_value, wait_until
from lab.bgp.gobgp import GoBgp
from lab.cluster import ClusterSite
from lab.vtep import add_vtep, connect_gateway, l2_gateway
from lab.weftd import BINARIES


def check(weftd, *options):
    result = weftd.call(BINARIES / "weft", "check", "--json", *options)
    report = json.loads(result.stdout)
    assert result.returncode == (1 if report["findings"] else 0) and report["ok"] == (not report["findings"])
    return report


def findings(weftd):
    return [f"{each['kind']} {each['name'] or each['id']}: {each['message']}"
            for each in check(weftd)["findings"]]


def expect_findings(weftd, *parts):
    """Waits until there is one finding for each part, and no other."""
    def unmatched():
        found = findings(weftd)
        return ([each for each in found if not any(part in each for part in parts)]
                + [part for part in parts if not any(part in each for each in found)])

    wait_for_value(unmatched, [])


def repairs_logged(weftd):
    return weftd.log().count(" is repaired: ")


def expect_repair(site, damage, *words):
    """It is logged with nobody asking, and then listed."""
    before = repairs_logged(site.weftd)
    damage()
    wait_until(lambda: repairs_logged(site.weftd) > before, "the repair")
    report = check(site.weftd)
    assert report["findings"] == []
    latest = report["repairs"][0]
    text = " ".join([latest["kind"], latest["name"] or latest["id"], *latest["differences"]])
    assert [word for word in words if word not in text] == [], text


@pytest.fixture(scope="module")
def tenant(shared_lab):
    site = Site(shared_lab)
    network = dual_stack(site, 1)
    site.neutron.bgpvpn(site.neutron.router(network), rds=[RD], targets=[TARGET], name="blue")
    return site, [site.boot(network, host) for host in site.hosts]


def test_a_site_that_only_weft_has_changed_has_no_finding_and_no_repair(tenant):
    site, _ = tenant
    report = check(site.weftd)
    flows = sum(len(host.flows()) for host in site.hosts)
    assert report == {"ok": True, "compared": {"hosts": 2, "flows": flows, "devices": 0}, "findings": [],
                      "repairs": []}
    assert "nothing is wrong" in site.weftd.cli("check")
    assert site.api.request("GET", "/v1/check?timeout=soon").status == 400


@pytest.mark.parametrize("command, words", [
    (("del-flows", "table=21,ip,nw_dst=10.1.1.2"),
     ("was missing in the table for routing", "ip_dst=10.1.1.2")),
    (("add-flow", "priority=65000,tcp,tp_dst=22,actions=drop"),
     ("had been added", "priority=65000", "tcp_dst=22")),
    (("mod-flows", "table=220,actions=drop"), ("had been changed in the table for switching", "table=220")),
    (("add-group", "group_id=77,type=all"), ("group 77 had been added",)),
    (("mod-meter", "meter=32768,pktps,band=type=drop,rate=1"), ("meter 32768 had been changed",)),
])
def test_a_change_by_hand_is_undone_at_once(tenant, command, words):
    site, guests = tenant
    before = programmed(site), site.hosts[0].ofctl("dump-meters")
    expect_repair(site, lambda: site.hosts[0].ofctl(*command), "host dc1-hv1", *words)
    assert (programmed(site), site.hosts[0].ofctl("dump-meters")) == before
    assert words[0] in site.weftd.cli("check")
    site.sync()
    expect_connected(*guests)


@pytest.mark.parametrize("command, words", [
    (("del-port", "weft-vxlan"), "port 'weft-vxlan' was missing"),
    (("set", "interface", "weft-gre", "options:remote_ip=192.0.2.9"), "port 'weft-gre' had been changed"),
])
def test_rows_of_the_switchs_database_are_put_back(tenant, command, words):
    site, guests = tenant
    expect_repair(site, lambda: site.hosts[1].vsctl(*command), "host dc1-hv2", words)
    assert site.hosts[1].vsctl("get", "interface", "weft-gre", "options:remote_ip") == "flow"
    expect_connected(*guests)


def test_a_flow_modified_while_weftd_was_down_is_found(tenant):
    site, guests = tenant
    before = programmed(site)
    site.weftd.kill()
    site.hosts[0].ofctl("mod-flows", "table=220,actions=drop")
    site.weftd.start()
    site.wait_for_hosts()
    assert programmed(site) == before
    (repair,) = check(site.weftd)["repairs"]
    assert repair["count"] == 1 and "had been changed" in repair["differences"][0]
    expect_connected(*guests)


def test_mistakes_of_set_up_are_named_until_they_are_put_right(tenant):
    site, _ = tenant
    host = site.hosts[1]
    repairs = repairs_logged(site.weftd)
    host.vsctl("remove", "Open_vSwitch", ".", "other_config", "local_ip")
    expect_findings(site.weftd, "host dc1-hv2: other_config:local_ip is not set",
                    "dc1-hv2: it has no tunnel address")
    host.vsctl("set", "Open_vSwitch", ".", f"other_config:local_ip={host.tep}")

    wire = site.neutron.network(name="wire", **{
        "provider:network_type": "flat", "provider:physical_network": "lost",
        "provider:segmentation_id": None})
    expect_findings(site.weftd, "network wire: no host maps its physical network, 'lost'")
    site.neutron.delete(wire)

    peer = site.add_peer(GoBgp)
    strays = remote_routes(targets=["65000:99"])
    peer.announce(*strays, *remote_routes(2))
    expect_findings(site.weftd, f"{peer.address}: no VPN imports its vpnv4 route for 10.99.1.0/24 or 1 more, "
                                "with target 65000:99")
    peer.withdraw(*strays)
    expect_findings(site.weftd)
    peer.kill()
    expect_findings(site.weftd, f"{peer.address}: its BGP session is down")
    site.stop_bgp()

    class OnlyIpv4(GoBgp):
        def _configuration(self):
            configuration = super()._configuration()
            del configuration["neighbors"][0]["afi-safis"][1:]
            return configuration

    peer = site.add_peer(OnlyIpv4)
    expect_findings(site.weftd, f"{peer.address}: it does not offer vpnv6, which VPN 'blue' needs")
    site.weftd.cli("bgp-nbr", "add", "-i", peer.address, "-a", peer.asn, "-f", "vpnv4")
    expect_findings(site.weftd, "no neighbour is configured for vpnv6, which VPN 'blue' needs")
    site.stop_bgp()
    expect_findings(site.weftd)
    assert repairs_logged(site.weftd) == repairs


def test_a_hardware_gateways_rows_are_put_back(tenant):
    site, _ = tenant
    network = new_network(site)
    guest = site.boot(network, site.hosts[0])
    repairs = repairs_logged(site.weftd)
    tor = add_vtep(site)
    connect_gateway(site, l2_gateway(site, (tor.device, "eth1")), network, 100)
    expect_rows(tor, network, "remote", [(guest.mac, guest.host.tep)])
    site.sync()
    assert check(site.weftd)["compared"]["devices"] == 1 and repairs_logged(site.weftd) == repairs
    expect_repair(site, lambda: tor.ctl("del-ucast-remote", network.id, guest.mac), f"device {tor.device}",
                  f"remote MAC {guest.mac} of network {network.id} was missing")
    expect_repair(site, lambda: tor.ctl("unbind-ls", tor.device, "eth1", 100), "VLAN 100")
    rows = tor.logical_switch(network)
    assert (rows["remote"], rows["bindings"]) == ([(guest.mac, guest.host.tep)], [("eth1", 100)])


def test_a_switch_that_does_not_answer_is_a_finding(tenant):
    site, _ = tenant
    site.hosts[0].vswitchd.send(signal.SIGSTOP)
    try:
        report = check(site.weftd, "--timeout", 2)
    finally:
        site.hosts[0].vswitchd.send(signal.SIGCONT)
    assert ("dc1-hv1", "it could not be compared in time") in [(each["name"], each["message"])
                                                               for each in report["findings"]]
    assert report["compared"]["hosts"] < 2


def test_every_member_of_a_cluster_gives_the_leaders_answer(lab):
    site = ClusterSite(lab, hosts=1, members=2)
    site.boot(dual_stack(site, 1), site.hosts[0])
    leader, (follower,) = site.leader(), site.followers()
    assert [metrics(member)["weft_leading"] for member in (leader, follower)] == [1, 0]
    site.use(leader)
    expect_repair(site, lambda: site.hosts[0].ofctl("mod-flows", "table=220,actions=drop"), "table=220")
    assert check(follower) == check(leader) == follower.api.get("/v1/check?local")

    leader.pause()
    site.leader(other_than=leader)
    leader.resume()
    site.settle()
    site.use(follower)
    expect_repair(site, lambda: site.hosts[0].ofctl("del-flows", "table=220"), "table=220")
    assert check(leader) == check(follower) and len(check(leader)["repairs"]) == 1
    assert [metrics(member)["weft_leading"] for member in (leader, follower)] == [0, 1]
    assert metrics(follower)["weft_leaderships_total"] == 1


def test_repairs_beyond_those_that_are_kept_are_counted(lab):
    """A simulated switch lists no flows, so each comparison repairs it."""
    node = Node(lab, "site")
    weft = Weft(node)
    with Simulator(node, [SimulatedSwitch(number + 1, []) for number in range(103)]):
        weft.wait_for_hosts(103)
        report = weft.get("/v1/check")
    assert len(report["repairs"]) == 100
    assert [each["message"] for each in report["findings"] if each["kind"] == "check"] == [
        "3 more repairs were made just now, and are not listed"]
