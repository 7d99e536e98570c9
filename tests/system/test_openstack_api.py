"""/v1/openstack, which Weft's Neutron driver speaks."""

import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import change_routers, create_l3vpn, new_id

from lab import Guest, Site, wait_for_value
from lab.neutron import BASE

API = "/v1/openstack"


@pytest.fixture
def api(lab):
    return Site(lab, hosts=0).api


def send(api, object_id, fields, collection="networks", **more):
    change = {"collection": collection, "id": object_id, "object": fields, "hash": "h1", **more}
    return api.call("POST", f"{API}/changes", {"changes": [change]})["outcomes"][0]["outcome"]


def inventory(api, collection="networks"):
    return {entry["id"]: (entry["hash"], entry["door"])
            for entry in api.get(f"{API}/inventory/{collection}")["objects"]}


class Feed:
    def __init__(self, site):
        self.api = site.api
        self.instance, self.position = "", 0
        self.statuses = {}

    def read(self, timeout):
        query = f"instance={self.instance}&after={self.position}&timeout={timeout}"
        page = self.api.get(f"{API}/statuses?{query}")
        self.instance, self.position = page["instance"], page["position"]
        news = {entry["id"]: entry["status"] for entry in page["ports"] + page["floatingips"]}
        self.statuses.update(news)
        return news

    def wait_for(self, resource, status):
        def latest():
            self.read(timeout=0)
            return self.statuses.get(resource.id)

        wait_for_value(latest, status)


def test_late_messages_undo_nothing(api):
    network = new_id()
    assert send(api, network, {"name": "new", "revision_number": 5}) == "stored"
    assert send(api, network, {"name": "old", "revision_number": 4}) == "stale"
    assert api.get(f"{BASE}/networks/{network}")["network"]["name"] == "new"
    assert send(api, network, {"name": "bound", "revision_number": 5}) == "stored"
    assert send(api, network, None) == "deleted"
    assert send(api, network, {"revision_number": 6}) == "stale"
    assert send(api, network, {"revision_number": 6}, replaces="") == "stale"
    assert inventory(api) == {}


def test_reconciliation_overrules_revisions_but_not_a_later_write(api):
    network = new_id()
    send(api, network, {"revision_number": 5})
    assert send(api, network, {"revision_number": 6}, hash="h2", replaces="") == "overtaken"
    assert send(api, network, None, replaces="h0") == "overtaken"
    assert send(api, network, {"revision_number": 1}, hash="h2", replaces="h1") == "stored"
    assert inventory(api) == {network: ("h2", "neutron")}
    assert send(api, network, None, replaces="h2") == "deleted"
    assert send(api, network, {}, replaces="") == "stored"


def test_another_writers_edit_shows_in_the_inventory(api):
    network = new_id()
    send(api, network, {})
    api.call("PATCH", f"{BASE}/networks/{network}", {"network": {"mtu": 1300}})
    assert inventory(api) == {network: ("", "neutron")}


def test_a_member_that_restconf_takes_out_shows_in_the_inventory(lab):
    site = Site(lab, hosts=0)
    vpn, router = new_id(), site.neutron.router()
    send(site.api, vpn, {"routers": [router.id]}, "bgpvpns")
    change_routers(site, "dissociate", vpn, router)
    assert inventory(site.api, "bgpvpns") == {vpn: ("", "neutron")}


def test_a_refused_change_leaves_no_part_behind(api):
    group = {"stateful": "perhaps", "security_group_rules": [{"direction": "ingress"}]}
    assert send(api, new_id(), group, "security-groups") == "refused"
    assert inventory(api, "security-group-rules") == {}


def test_a_restore_is_a_new_instance(api):
    before = api.get(f"{API}/statuses")["instance"]
    api.call("POST", "/v1/restore", api.request("POST", "/v1/backup").text.encode())
    assert api.get(f"{API}/statuses")["instance"] != before


def test_inventory_comes_in_pages(api):
    ids = sorted(new_id() for _ in range(2001))
    api.call("POST", f"{BASE}/security-groups", {"security_groups": [{"id": each} for each in ids]})
    first = api.get(f"{API}/inventory/security-groups")
    rest = api.get(f"{API}/inventory/security-groups?after={first['objects'][-1]['id']}")
    assert (first["more"], rest["more"]) == (True, False)
    assert [entry["id"] for entry in first["objects"] + rest["objects"]] == ids


def test_what_restconf_made_is_kept(lab):
    site = Site(lab, hosts=0)
    theirs = create_l3vpn(site)
    assert send(site.api, theirs, None, "bgpvpns") == "foreign"
    assert inventory(site.api, "bgpvpns") == {theirs: ("", "restconf")}

    vpn, (first, second, added) = new_id(), (site.neutron.router() for _ in range(3))
    send(site.api, vpn, {"routers": [first.id]}, "bgpvpns")
    change_routers(site, "associate", vpn, added)
    for _ in range(2):
        send(site.api, vpn, {"routers": [second.id]}, "bgpvpns")
        assert site.api.get(f"{BASE}/bgpvpns/{vpn}")["bgpvpn"]["routers"] == [second.id, added.id]


def test_a_bad_object_is_refused_alone_and_a_bad_request_whole(api):
    bad, good = ({"collection": "networks", "id": new_id(), "object": {"mtu": mtu}} for mtu in (5, 1400))
    for broken, cause in ((7, "object"), ({**good, "collection": "x"}, "collection"),
                          ({**good, "id": "x"}, "id"),
                          ({"collection": "networks", "id": new_id()}, "object")):
        reply = api.request("POST", f"{API}/changes", {"changes": [good, broken]})
        assert reply.status == 400 and "changes[1]" in reply.text and cause in reply.text
    assert api.request("POST", f"{API}/changes", {"changes": [good] * 1001}).status == 400
    assert api.request("GET", f"{API}/statuses?timeout=61").status == 400
    assert inventory(api) == {}

    refused, stored = api.call("POST", f"{API}/changes", {"changes": [bad, good]})["outcomes"]
    assert refused["outcome"] == "refused" and "mtu" in refused["reason"] and stored["outcome"] == "stored"
    assert list(inventory(api)) == [good["id"]]


def test_a_port_is_active_only_once_its_own_host_has_confirmed(site):
    feed = Feed(site)
    network = site.neutron.network("10.1.1.0/24")
    ports = held, free = [site.neutron.port(network, admin_state_up=False) for _ in site.hosts]
    for port, host in zip(ports, site.hosts):
        Guest(site.new_name("vm"), port, host)
        feed.wait_for(port, "DOWN")
    site.sync()

    site.hosts[0].vswitchd.send(signal.SIGSTOP)
    for port in ports:
        site.neutron.update(port, admin_state_up=True)
    feed.wait_for(free, "ACTIVE")
    shown = site.api.get(f"/v1/ports/{held.id}")["port"]
    assert (shown["host"], shown["status"]) == (site.hosts[0].name, "DOWN")
    feed.read(timeout=0)
    assert feed.statuses[held.id] == "DOWN"
    site.hosts[0].vswitchd.send(signal.SIGCONT)
    feed.wait_for(held, "ACTIVE")


def test_a_reader_waits_for_news_and_a_restart_sets_nothing_down(site):
    network = site.neutron.network("10.1.1.0/24")
    stays, leaves = (site.boot(network, host) for host in site.hosts)
    feed = Feed(site)
    for guest in (stays, leaves):
        feed.wait_for(guest.port, "ACTIVE")
    assert feed.read(timeout=0) == {}
    with ThreadPoolExecutor(1) as background:
        news = background.submit(feed.read, timeout=60)
        leaves.unplug()
        assert news.result() == {leaves.port.id: "DOWN"}

    before = feed.instance
    site.management.cut(stays.host)
    site.weftd.restart()
    feed.statuses.clear()
    feed.wait_for(leaves.port, "DOWN")
    assert feed.instance != before and stays.port.id not in feed.statuses
    site.management.mend(stays.host)
    feed.wait_for(stays.port, "ACTIVE")
