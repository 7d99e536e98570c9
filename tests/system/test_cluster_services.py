"""What a cluster does for guests, operators and switches, before and after its leader changes."""

import re

import pytest
from guest_requests import ALL_KINDS, count_answers
from support import REMOTE_PREFIXES, Tenant, add_remote, dual_stack, expect_connected, wait_for_imports

from lab import PingStream, expect_reachable, wait_until
from lab.cluster import ClusterSite
from lab.hypervisor import Hypervisor
from lab.pki import SwitchPki
from lab.site_files import port_named

SITE_FILE = """
networks: {web: {subnets: {web4: 10.7.0.0/24, web6: "2001:db8:7::/64"}}}
ports: {web1: web, web2: web}
"""


@pytest.fixture(scope="module")
def tenant(shared_lab):
    """As on the kernel datapath, weftd answers neighbour solicitations itself."""
    return Tenant(ClusterSite(shared_lab, settings={"nd_responder": "controller"}))


@pytest.fixture
def site(tenant):
    recover(tenant.site)
    return tenant.site


def recover(site):
    for member in site.members:
        if not member.process.running:
            member.start()
    site.settle()


def test_guests_are_answered_exactly_once(site, tenant):
    def expect_one_answer_each():
        for guest in tenant.guests:
            def fence():
                """Each member has read what the switch sent it, and the switch has read the answers."""
                for member in site.members:
                    if member.answers:
                        member.view()
                guest.host.flows()

            assert count_answers(guest, ALL_KINDS, fence) == dict.fromkeys(ALL_KINDS, 1)

    expect_one_answer_each()
    site.leader().kill()
    site.settle()
    expect_one_answer_each()
    recover(site)
    expect_one_answer_each()

    # This one lives on, and has not heard of its successor.
    old = site.leader()
    site.store_network.cut(old)
    try:
        site.use(site.leader(other_than=old))
        site.wait_for_hosts()
        expect_one_answer_each()
    finally:
        site.store_network.mend(old)
    site.settle()
    expect_one_answer_each()


def test_a_failover_changes_no_flow_and_no_port(site, tenant):
    expect_reachable(add_remote(site.add_gateway()), tenant.a)
    wait_for_imports(site, REMOTE_PREFIXES)
    host = tenant.a.host
    host.appctl("vlog/set", "vconn:console:dbg")
    host.appctl("vlog/disable-rate-limit", "vconn")
    start = len(host.vswitchd.log())

    def changes():
        return re.findall(r"received: OFPT_(?:\w+_MOD|BUNDLE_ADD_MESSAGE)", host.vswitchd.log()[start:])

    def ports():
        return sorted(host.vsctl("--format=csv", "--columns=_uuid,name,ofport,options,bfd", "list",
                                 "Interface").splitlines())

    before = ports()
    old = site.leader()
    site.store_network.cut(old)
    try:
        site.use(site.leader(other_than=old))
        site.wait_for_hosts()
    finally:
        site.store_network.mend(old)
    site.settle()
    site.leader().kill()
    site.settle()
    assert (changes(), ports()) == ([], before)
    site.boot(tenant.networks[0], host)
    assert changes()


def test_a_site_file_is_applied_through_a_follower(site):
    first, second = site.followers()
    path = site.lab.directory / "site.yaml"
    path.write_text(SITE_FILE)
    revision = site.etcd.revision()
    assert "web1" in first.cli("plan", "-f", path)
    assert site.etcd.revision() == revision
    assert "web1" in first.cli("apply", "-f", path)
    exported = second.cli("export", "--owner", "default")
    expect_connected(*(site.boot(port_named(site, name), host)
                       for name, host in zip(("web1", "web2"), site.hosts)))

    # A new leader knows who owns what, and what was picked.
    site.leader().kill()
    site.settle()
    (follower,) = (member for member in site.followers() if member.answers)
    assert "web1" not in follower.cli("apply", "-f", path)
    assert "web2" in exported and follower.cli("export", "--owner", "default") == exported
    path.write_text(SITE_FILE.replace(", web2: web", ""))
    assert "web2" in follower.cli("apply", "--prune", "-f", path)
    assert "web2" not in follower.cli("export", "--owner", "default")


def test_switches_use_mutual_tls_with_every_member(lab):
    pki = SwitchPki(lab)
    site = ClusterSite(lab, hosts=0, settings=pki.settings)
    managers = [member.manager.replace("tcp:", "ssl:") for member in site.members]
    *site.hosts, impostor = (Hypervisor(site.new_name("hv"), site.underlay, site.management)
                             for _ in range(3))
    for host in site.hosts:
        pki.equip(host)
        host.join(*managers)
    pki.equip(impostor, "other.example")
    impostor.join(*managers)
    site.settle()
    network = dual_stack(site, 1)
    a, b = (site.boot(network, host) for host in site.hosts)

    with PingStream(a, b.address[4]) as stream:
        site.leader().kill()
        site.settle()
        recover(site)
    assert stream.lost == []
    expect_reachable(site.boot(network, a.host), b)
    for member in site.members:
        wait_until(lambda: "it calls itself" in member.log(), f"{member} to refuse the impostor")
    assert {host["name"] for host in site.weftd.status()["hosts"]} == {host.name for host in site.hosts}
    assert impostor.flows() == set()
