"""Stores and backups of released formats open whole, and damaged ones not at all.

format1/ was written by the release that has format 1, from site_with_everything.yaml and one plugged guest.
"""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from support import RD, TARGET, Tenant, dual_stack, wait_for_exports, wait_for_message

from lab import LabError, Site, wait_for_value, wait_until
from lab.cluster import ClusterSite
from lab.neutron import BASE

FIRST = Path(__file__).with_name("format1")


def lasting(backup):
    """The records that must stay as they are: all but Weft's own numbers, and of those the labels."""
    records = [json.loads(line) for line in backup.splitlines()[1:-1]]
    return sorted(record for record in records if record[0] != "allocation" or record[1].startswith("label "))


def expect_whole(site):
    """Also once a write has migrated it."""
    wanted = lasting((FIRST / "backup").read_text())
    assert {"port", "vpn", "bgp-neighbor", "host", "plug", "allocation"} <= {record[0] for record in wanted}
    for _ in range(2):
        wait_for_value(lambda: lasting(site.api.request("POST", "/v1/backup").text), wanted)
        site.neutron.delete(site.neutron.router())
        site.weftd.restart()


def query(site, sql):
    site.weftd.terminate()
    with closing(sqlite3.connect(site.weftd.data_directory / "weft.db")) as store, store:
        return store.execute(sql).fetchall()


def test_a_store_of_format_1_opens_whole(lab):
    site = Site(lab, hosts=0)
    site.weftd.wipe()
    site.weftd.data_directory.mkdir()
    shutil.copy(FIRST / "weft.db", site.weftd.data_directory)
    site.weftd.start()
    expect_whole(site)
    assert query(site, "PRAGMA user_version") == [(2,)]
    assert query(site, "SELECT count(*) FROM records WHERE checksum IS NULL") == [(0,)]


def test_a_backup_of_format_1_is_restored_whole(lab):
    site = Site(lab, hosts=0)
    site.weftd.cli("restore", FIRST / "backup")
    expect_whole(site)


def test_an_etcd_of_format_1_opens_whole_and_then_shows_damage(lab):
    site = ClusterSite(lab, hosts=0, members=1)
    site.weftd.terminate()
    site.etcd.ctl("del", "--prefix", "/weft/")
    for key, value in json.loads((FIRST / "etcd.json").read_text()).items():
        site.etcd.ctl("put", "--", key, value)
    site.weftd.start()
    expect_whole(site)
    site.weftd.terminate()
    assert site.etcd.ctl("get", "--print-value-only", "/weft/format").startswith("2 ")
    key = site.etcd.keys("/weft/records/subnet/")[0]
    stored = site.etcd.ctl("get", "--print-value-only", key).removesuffix("\n")
    site.etcd.ctl("put", key, stored.replace('"ip_version"', '"ip_versiom"'))
    with pytest.raises(LabError, match="checksum"):
        site.weftd.start()


def flip_in(data, text):
    at = data.index(text)
    return data[:at] + bytes([data[at] ^ 2]) + data[at + 1:]


@pytest.mark.parametrize("stop, name, damage", [
    ("kill", "weft.db", lambda data: b""),
    ("terminate", "weft.db", lambda data: flip_in(data, b'1.1.0/24"')),
    ("kill", "weft.db-wal", lambda data: flip_in(data, b'1.1.0/24"')),
], ids=["emptied", "bit", "bit_in_log"])
def test_a_damaged_store_is_refused_and_left_as_it_is(lab, stop, name, damage):
    site = Site(lab, hosts=0)
    for number in (1, 2):
        dual_stack(site, number)
    getattr(site.weftd, stop)()
    path = site.weftd.data_directory / name
    path.write_bytes(damage(path.read_bytes()))

    def files():
        return {each.name: each.read_bytes() for each in path.parent.glob("weft.db*") if each.stat().st_size}

    before = files()
    with pytest.raises(LabError, match="damaged"):
        site.weftd.start()
    assert files() == before


def test_a_label_that_could_not_be_stored_is_not_advertised(site):
    gateway = site.add_gateway()
    query(site, """CREATE TRIGGER refuse BEFORE INSERT ON records WHEN NEW.key LIKE 'label %'
                   AND NOT EXISTS (SELECT 1 FROM records WHERE text LIKE '%mended%')
                   BEGIN SELECT RAISE(ABORT, 'no labels today'); END""")
    site.weftd.start()
    site.wait_for_hosts()
    gateway.bgp.wait_established(site.weftd.bgp_address)
    # Writes that wait together share a transaction, so any write may fail with the label's. The VPN is last.
    tenant = Tenant(site, rds=())
    site.neutron.bgpvpn(tenant.router, rds=[RD], targets=[TARGET])
    wait_for_message(site, "no labels today")
    assert gateway.bgp.prefixes() == set()
    mended = {"router": {"name": "mended"}}
    wait_until(lambda: site.api.request("POST", f"{BASE}/routers", mended).status == 201, "a write")
    wait_for_exports(gateway, tenant.prefixes)
    wait_until(lambda: "no labels today" not in site.weftd.cli("status"), "the error to go")
