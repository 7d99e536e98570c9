"""weft backup and weft restore, and a store that is full."""

import stat
import uuid

import pytest
from support import Tenant, add_remote, dual_stack, programmed, wait_for_exports, wait_for_message

from lab import LabError, PingStream, Site, expect_reachable, expect_unreachable, wait_for_value, wait_until
from lab.cluster import ClusterSite
from lab.neutron import BASE


def backup_of(weftd):
    path = weftd.directory / "backup"
    weftd.cli("backup", path)
    return path


def test_a_restore_undoes_later_changes_and_loses_no_packet(site):
    gateway = site.add_gateway()
    remote = add_remote(gateway)
    tenant = Tenant(site)
    wait_for_exports(gateway, tenant.prefixes)
    expect_reachable(remote, tenant.a)
    site.sync()
    before = programmed(site), set(gateway.bgp.received())
    backup = backup_of(site.weftd)
    assert stat.S_IMODE(backup.stat().st_mode) == 0o600

    with PingStream(remote, tenant.a.address[6]) as stream:
        site.neutron.delete(tenant.b.port)
        site.neutron.router(dual_stack(site, 7))
        site.sync()
        expect_unreachable(tenant.a, tenant.b)
        with pytest.raises(LabError, match="not empty"):
            site.weftd.cli("restore", backup)
        site.weftd.cli("restore", "--replace", backup)
        expect_reachable(tenant.a, tenant.b)
    assert stream.lost == []
    for _ in range(2):
        site.wait_for_hosts()
        wait_for_value(lambda: (programmed(site), set(gateway.bgp.received())), before)
        site.weftd.restart()


def test_a_backup_moves_everything_from_sqlite_to_etcd_and_back(lab):
    single = Site(lab)
    Tenant(single)
    single.add_neighbor(single.new_gateway().bgp, {"tcp-md5-signature-password": "s3cret"})
    network = dual_stack(single, 5)
    for _ in range(130):
        single.neutron.port(network)
    original = backup_of(single.weftd)
    records = set(original.read_text().splitlines()[:-1])
    for kind in ("port", "bgp-neighbor", "host", "plug", "allocation"):
        assert any(line.startswith(f'["{kind}"') for line in records)

    cluster = ClusterSite(lab, hosts=0, members=2)
    (follower,) = cluster.followers()
    follower.cli("restore", original)
    cluster.leader().terminate()
    copy = backup_of(follower)
    assert set(copy.read_text().splitlines()[:-1]) == records

    empty = Site(lab, hosts=0)
    empty.weftd.cli("restore", copy)
    empty.weftd.restart()
    assert set(backup_of(empty.weftd).read_text().splitlines()[:-1]) == records


def test_a_bad_backup_is_refused_and_changes_nothing(lab):
    site = Site(lab, hosts=0)
    dual_stack(site, 1)
    good = backup_of(site.weftd).read_text()
    dual_stack(site, 2)
    before = backup_of(site.weftd).read_text()
    for text, message in ((good[:-30], "cut short"), (good.replace("10.1.1", "10.1.3"), "damaged"),
                          ("", "not a Weft"), (good.replace(":2}", ":3}", 1), "newer")):
        answer = site.api.request("POST", "/v1/restore?replace", text.encode())
        assert answer.status == 400 and message in answer.text
    assert site.api.request("POST", "/v1/restore?replace=false", good.encode()).status == 400
    assert backup_of(site.weftd).read_text() == before
    with pytest.raises(LabError, match="not a regular file"):
        site.weftd.cli("backup", site.weftd.directory)


FIRST_FORMAT = r"""{"weft_backup":1}
["network","0b6c1f5e-3d0a-4c57-9a55-6f1d2e7b8c90","neutron","{\"name\":\"old\"}"]
{"checksum":"60d790666f2107c2"}
"""


def test_a_backup_of_the_first_format_is_restored(lab):
    api = Site(lab, hosts=0).api
    api.call("POST", "/v1/restore", FIRST_FORMAT.encode())
    assert api.get(f"{BASE}/networks") == {"networks": [{"name": "old"}]}


def test_a_full_disk_refuses_writes_and_keeps_forwarding(site):
    weftd = site.weftd
    weftd.wipe()
    weftd.data_directory.mkdir()
    weftd.run("mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", weftd.data_directory)
    weftd.start()
    site.wait_for_hosts()
    tenant = Tenant(site, rds=())
    expect_reachable(tenant.a, tenant.b)
    filler = weftd.data_directory / "filler"
    assert "No space left" in weftd.call("dd", "if=/dev/zero", f"of={filler}", "count=8192").stderr

    network = {"id": str(uuid.uuid4()), "padding": "x" * 100_000}
    answer = site.api.request("POST", f"{BASE}/networks", {"network": network})
    assert answer.status == 503 and "the disk is full" in answer.text
    assert site.api.request("GET", f"{BASE}/networks/{network['id']}").status == 404
    site.move(tenant.b, site.hosts[0])
    expect_reachable(tenant.a, tenant.b)
    wait_for_message(site, "the disk is full")
    weftd.run("rm", filler)
    site.api.call("POST", f"{BASE}/networks", {"network": network})
    wait_for_message(site, "No problems")


@pytest.mark.parametrize("restarted", ["leader", "all"])
def test_with_etcd_full_some_member_goes_on_repairing_switches(lab, restarted):
    site = ClusterSite(lab, members=2)
    (server,) = site.etcd.servers
    server.kill()
    server.options = ["--quota-backend-bytes", 2**20]
    site.etcd.start()
    site.settle()
    tenant = Tenant(site, rds=())
    assert any(server.call("etcdctl", "put", f"/filler/{number}", "x" * 100_000).returncode
               for number in range(40))
    members = site.members if restarted == "all" else [site.leader()]
    for member in members:
        member.terminate()
    for member in members:
        member.start()
    site.hosts[0].restart_vswitchd()
    expect_reachable(tenant.a, tenant.b)
    wait_for_message(site, "etcd is full")

    server.ctl("del", "--prefix", "/filler/")
    site.etcd.compact()
    server.ctl("defrag")
    server.ctl("alarm", "disarm")
    wait_until(lambda: site.api.request("POST", f"{BASE}/routers", {"router": {}}).status == 201, "a write")
    site.settle()
    expect_reachable(site.boot(tenant.networks[0], site.hosts[1]), tenant.b)
