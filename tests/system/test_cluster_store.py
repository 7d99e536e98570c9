"""Members and etcd: forwarding, large batches, lost watches, fencing, and stores that must be refused."""

import json
import ssl
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import Tenant, programmed

from lab import LabError, expect_reachable, wait_for_value, wait_until
from lab.cluster import ClusterSite, controller_roles
from lab.neutron import BASE
from lab.pki import Authority

NETWORKS = f"{BASE}/networks"
# Long enough that a member which is paused or cut off for a test keeps it.
LONG_LEASE = {"lease_s": 60}


def networks_of(member):
    """What it has itself, without asking the leader."""
    return {network["id"] for network in member.api.get(f"{NETWORKS}?local")["networks"]}


def create_networks(member, count=1, **fields):
    ids = {str(uuid.uuid4()) for _ in range(count)}
    member.api.call("POST", NETWORKS, {"networks": [{"id": each, **fields} for each in ids]})
    return ids


def expect_refused(member, message):
    member.kill()
    with pytest.raises(LabError, match=message):
        member.start()


def test_any_member_answers_as_the_leader_does(lab):
    site = ClusterSite(lab, hosts=0, settings=LONG_LEASE)
    leader, (first, second) = site.leader(), site.followers()
    (network,) = create_networks(first, name="é \"quoted\"")
    for method, path in (("GET", f"{NETWORKS}/{network}"), ("GET", f"{NETWORKS}/a%2Fb%20c%25"),
                         ("GET", "/v1/fib?vrf=a%26b%3D%2B%25"), ("POST", "/restconf/config/ebgp:bgp"),
                         ("GET", "/v1/sync"), ("PUT", "/v1/sync"), ("GET", "/")):
        direct, passed = (member.api.request(method, path) for member in (leader, second))
        assert (passed.status, passed.text, passed.headers.items()) == (direct.status, direct.text,
                                                                        direct.headers.items())
    assert f"{leader.endpoint}  leader" in first.cli("cluster")

    # A member that is told to stop hands over without waiting for its lease to run out.
    assert leader.terminate() == 0
    site.leader()
    created = create_networks(first) | {network}
    leader.env["WEFT_PASSWORD"] = "another"
    leader.start()
    with pytest.raises(LabError, match="all need the same"):
        leader.cli("sync")
    wait_for_value(lambda: networks_of(second), created)


def test_a_batch_past_etcds_limits_is_seen_whole_or_not_at_all(lab):
    site = ClusterSite(lab, hosts=0, members=2)
    leader, (follower,) = site.leader(), site.followers()
    created = create_networks(leader, 1500, padding="x" * 1200)
    assert wait_until(lambda: networks_of(follower), "the batch") == created
    leader.kill()
    wait_for_value(lambda: site.etcd.keys("/weft/staged/"), [])
    assert len(site.etcd.keys("/weft/records/network/")) == len(created)

    huge = {"id": str(uuid.uuid4()), "padding": "x" * 2**20}
    answer = follower.api.request("POST", NETWORKS, {"network": huge})
    assert answer.status == 400 and "larger than" in answer.text
    largest = {**huge, "padding": "x" * 999_000}
    follower.api.call("POST", NETWORKS, {"network": largest})
    follower.api.call("DELETE", f"{NETWORKS}/{largest['id']}")
    leader.start()
    assert networks_of(leader) == created


@pytest.mark.parametrize("committed", [False, True])
def test_a_new_leader_finishes_or_drops_a_staged_batch(lab, committed):
    site = ClusterSite(lab, hosts=0, members=1)
    member = site.weftd
    (network,) = create_networks(member)
    batch = member.api.request("POST", "/v1/backup").text
    member.api.call("DELETE", f"{NETWORKS}/{network}")
    member.terminate()
    site.etcd.ctl("put", "/weft/staged/000000", batch[:40])
    site.etcd.ctl("put", "/weft/staged/000001", "--", batch[40:])
    if committed:
        site.etcd.ctl("put", "/weft/staged/committed", "")
    member.start()
    assert networks_of(member) == ({network} if committed else set())
    wait_for_value(lambda: site.etcd.keys("/weft/staged/"), [])
    assert len(site.etcd.keys("/weft/records/network/")) == committed


def test_a_member_catches_up_after_a_silent_watch_and_a_compaction(lab):
    site = ClusterSite(lab, hosts=0, members=2, settings=LONG_LEASE)
    leader, (follower,) = site.leader(), site.followers()
    (doomed,) = create_networks(leader)
    wait_for_value(lambda: networks_of(follower), {doomed})
    site.store_network.cut(follower)
    # The kernel soon gives up saying goodbye for the dead process, so the member hears of no end.
    site.etcd.servers[0].sysctl({"ipv4/tcp_orphan_retries": 1})
    site.etcd.kill()
    address = site.store_network.address_of(follower)
    wait_until(lambda: not site.etcd.servers[0].run("ss", "-Htn", "dst", address), "etcd's sockets to go")
    site.etcd.start()
    leader.api.call("DELETE", f"{NETWORKS}/{doomed}")
    created = create_networks(leader) | create_networks(leader)
    site.etcd.compact()
    site.store_network.mend(follower)
    wait_for_value(lambda: networks_of(follower), created)
    assert "fallen silent" in follower.log() and "compacted" in follower.log()


def test_a_deposed_leader_that_trusts_its_clock_touches_nothing(lab):
    """Its lease is revoked behind its back, which is how a suspended machine finds the world."""
    site = ClusterSite(lab, members=2, settings=LONG_LEASE)
    tenant = Tenant(site, rds=())
    old = site.leader()
    site.store_network.cut(old)
    lease = json.loads(site.etcd.ctl("get", "/weft/leader", "--write-out=json"))["kvs"][0]["lease"]
    site.etcd.ctl("lease", "revoke", f"{lease:x}")
    new = site.leader(other_than=old)
    site.use(new)
    site.wait_for_hosts()
    # The old leader would remove these flows, and put its controller back.
    guest = site.boot(tenant.networks[0], site.hosts[1])
    for host in site.hosts:
        wait_for_value(lambda: controller_roles(host), {f"tcp:{new.management_address}:6653": "master"})
    transactions = [host.vsctl("get", "Open_vSwitch", ".", "next_cfg") for host in site.hosts]
    flows = programmed(site)
    assert old.view()["leading"]

    with ThreadPoolExecutor(1) as background:
        deletion = background.submit(old.api.request, "DELETE", f"{NETWORKS}/{tenant.networks[0].id}")
        expect_reachable(guest, tenant.b)
        assert [host.vsctl("get", "Open_vSwitch", ".", "next_cfg") for host in site.hosts] == transactions
        site.store_network.mend(old)
    assert deletion.result().status == 503
    site.settle()
    assert site.leader() is new
    assert tenant.networks[0].id in networks_of(old) & networks_of(new)
    assert programmed(site) == flows


def test_members_do_not_follow_an_emptied_etcd_and_their_copy_restores_it(lab):
    site = ClusterSite(lab, members=2)
    tenant = Tenant(site, rds=())
    first, second = site.members
    flows = programmed(site)
    site.etcd.servers[0].wipe()
    site.etcd.start()
    for member in site.members:
        wait_until(lambda: "has lost" in member.view()["problem"], f"{member} to notice")
    assert programmed(site) == flows

    backup = first.directory / "backup"
    first.cli("backup", "--local", backup)
    for member in site.members:
        member.kill()
    # The switches must not find an empty store.
    for host in site.hosts:
        site.management.cut(host)
    first.start()
    first.cli("restore", backup)
    second.start()
    for host in site.hosts:
        site.management.mend(host)
    # The switches remember a higher term than this etcd has reached.
    site.settle()
    assert programmed(site) == flows
    expect_reachable(site.boot(tenant.networks[0], site.hosts[1]), tenant.b)


def test_a_newer_damaged_or_foreign_store_is_refused_and_left_alone(lab):
    site = ClusterSite(lab, hosts=0, members=1)
    member, etcd = site.weftd, site.etcd
    member.terminate()
    # An unknown key is let pass beside the format, wherever it sorts.
    etcd.ctl("put", "/weft/alerts", "of a later version")
    member.start()
    member.terminate()
    for key, value, message in (("records/port/1", "weft {", "port .*1"),
                                ("records/kite/1", "weft {}", "kite"),
                                ("format", "3 0", "run a newer weftd")):
        etcd.ctl("put", f"/weft/{key}", value)
        revision = etcd.revision()
        expect_refused(member, message)
        assert etcd.revision() == revision
        etcd.ctl("del", f"/weft/{key}")
    etcd.ctl("put", "/other/key", "value")
    member.settings["store"] = f"{etcd.url}/other"
    expect_refused(member, "is not Weft's")


def test_members_use_tls_and_credentials_with_etcd_and_each_other(lab):
    site = ClusterSite(lab, hosts=0, members=2)
    authority, (server,) = Authority(lab), site.etcd.servers
    for member in site.members:
        member.terminate()
    for command in ("user add root:r00t", "user add weft:s3cret", "role add weft",
                    "user grant-role weft weft", "role grant-permission --prefix weft readwrite /weft/",
                    "auth enable"):
        server.ctl(*command.split())
    server.kill()
    own = authority.issue(server.address)
    server.scheme = "https"
    server.options = ["--cert-file", own.certificate, "--key-file", own.key, "--client-cert-auth",
                      "--trusted-ca-file", authority.certificate]
    server.start()
    for member in site.members:
        own = authority.issue(member.management_address, common_name=False)
        files = {"etcd_ca": authority.certificate, "etcd_certificate": own.certificate, "etcd_key": own.key,
                 "member_ca": authority.certificate, "api_certificate": own.certificate, "api_key": own.key}
        member.settings.update({name: str(path) for name, path in files.items()}, etcd_user="weft")
        member.api.tls = ssl.create_default_context(cafile=authority.certificate)
        member.env["WEFT_ETCD_PASSWORD"] = "wr0ng"
        expect_refused(member, "authentication failed")
        member.env["WEFT_ETCD_PASSWORD"] = "s3cret"
        member.start()
    site.settle()
    (network,) = create_networks(site.followers()[0])
    for member in site.members:
        wait_for_value(lambda: networks_of(member), {network})
    # A new etcd process knows none of the tokens that it gave.
    server.kill()
    server.start()
    wait_until(lambda: site.api.request("DELETE", f"{NETWORKS}/{network}").status == 204, "a write")
    for member in site.members:
        wait_for_value(lambda: networks_of(member), set())
        assert "s3cret" not in member.log() and "wr0ng" not in member.log()


def test_a_full_etcd_refuses_writes_and_loses_none(lab):
    site = ClusterSite(lab, hosts=0, members=1)
    member, (server,) = site.weftd, site.etcd.servers
    server.kill()
    server.options = ["--quota-backend-bytes", 2**20]
    site.etcd.start()
    stored = set()
    for _ in range(100):
        network = str(uuid.uuid4())
        answer = member.api.request("POST", NETWORKS, {"network": {"id": network, "padding": "x" * 100_000}})
        if answer.status != 201:
            break
        stored.add(network)
    assert answer.status == 503 and "nothing was changed" in answer.text and "space exceeded" in answer.text
    assert {key.rpartition("/")[2] for key in site.etcd.keys("/weft/records/network/")} == stored

    server.kill()
    server.options = []
    site.etcd.start()
    site.etcd.ctl("alarm", "disarm")
    # If its lease ran out meanwhile, the member leads without writing until it has tried etcd again.
    wait_for_value(lambda: member.view()["problem"], "")
    site.settle()
    stored |= create_networks(member)
    assert networks_of(member) == stored
