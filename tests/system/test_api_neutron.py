"""Neutron's collections, the door in front of every API, and the durability behind it."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPException

import pytest
from support import new_id

from lab import Site, wait_until
from lab.neutron import BASE
from lab.weftd import BINARIES


@pytest.fixture
def site(lab):
    return Site(lab, hosts=0)


def post(site, kind, **fields):
    return site.api.call("POST", f"{BASE}/{kind.replace('_', '-')}s", {kind: fields})[kind]


def get(site, kind, identifier):
    return site.api.get(f"{BASE}/{kind.replace('_', '-')}s/{identifier}")[kind]


def listed(site, kind):
    return site.api.get(f"{BASE}/{kind.replace('_', '-')}s")[f"{kind}s"]


def test_all_but_healthz_needs_the_password_and_our_own_origin(site):
    assert site.api.request("GET", "/healthz", password=None).status == 200
    for path, shape in [(f"{BASE}/networks", "NeutronError"), ("/restconf/config/ebgp:bgp", "errors"),
                        ("/v1/status", "error"), ("/metrics", "error"), ("/healthz/x", "error")]:
        for password in (None, "", "lac", "lab "):
            reply = site.api.request("GET", path, password=password)
            assert (reply.status, list(reply.json)) == (401, [shape])

    for origin, status in [("http://other.test", 403), ("null", 403), ("http://127.0.0.1:8181", 201)]:
        reply = site.api.request("POST", f"{BASE}/routers", {"router": {}}, headers={"Origin": origin})
        assert reply.status == status
    assert len(listed(site, "router")) == 1


def test_omitted_fields_take_defaults(site):
    network = post(site, "network", unknown={"kept": 1})
    assert (network["mtu"], network["admin_state_up"], network["unknown"]) == (1450, True, {"kept": 1})
    subnet = post(site, "subnet", network_id=network["id"], cidr="10.0.0.7/24")
    assert (subnet["cidr"], subnet["gateway_ip"], subnet["ip_version"]) == ("10.0.0.0/24", "10.0.0.1", 4)
    subnet = post(site, "subnet", network_id=network["id"], cidr="fd00::/64", gateway_ip=None)
    assert subnet["gateway_ip"] is None

    port = post(site, "port", network_id=network["id"])
    assert port["mac_address"] != post(site, "port", network_id=network["id"])["mac_address"]
    assert post(site, "port", id=port["id"].upper(), network_id=network["id"]) == port
    assert get(site, "port", port["id"]) == port
    assert len(listed(site, "port")) == 2


def test_put_keeps_what_it_omits_except_a_floating_ips_port(site):
    network = new_id()
    subnet = post(site, "subnet", network_id=network, cidr="10.0.0.0/24", project_id="p", name="old",
                  dns_nameservers=["192.0.2.53"])
    site.api.call("PUT", f"{BASE}/subnets/{subnet['id']}", {"subnet": {"name": "new"}})
    assert get(site, "subnet", subnet["id"]) == {**subnet, "name": "new"}

    fields = {"floating_ip_address": "198.51.100.5", "floating_network_id": network}
    floating = post(site, "floatingip", port_id=new_id(), fixed_ip_address="10.0.0.5", **fields)
    site.api.call("PATCH", f"{BASE}/floatingips/{floating['id']}", {"floatingip": fields})
    assert get(site, "floatingip", floating["id"]) == floating
    site.api.call("PUT", f"{BASE}/floatingips/{floating['id']}", {"floatingip": fields})
    assert get(site, "floatingip", floating["id"]) == {**floating, "port_id": None, "fixed_ip_address": None}


def test_what_is_absent_can_be_deleted_but_not_read_or_updated(site):
    router = post(site, "router", name="a b")
    post(site, "router", name="other")
    assert site.api.get(f"{BASE}/routers?name=a%20b") == {"routers": [router]}
    path = f"{BASE}/routers/{router['id']}"
    assert [site.api.request("DELETE", path).status for _ in range(2)] == [204, 204]
    assert site.api.request("GET", path).json["NeutronError"]["type"] == "HTTPNotFound"
    assert site.api.request("PUT", path, {"router": {}}).status == 404
    assert site.api.request("DELETE", f"{BASE}/routers").status == 405


def test_bad_input_names_its_cause_and_changes_nothing(site):
    port = post(site, "port", network_id=new_id())
    changed = {**port, "name": "changed"}
    for method, path, body, cause in [
        ("POST", "ports", {"ports": [changed, {"network_id": new_id()}, {**port, "mac_address": "x"}]},
         "ports[2]: mac_address: 'x' is not a MAC address"),
        ("POST", "ports", {"port": {**changed, "id": "7"}}, "id: '7' is not a UUID"),
        ("POST", "ports", {"ports": [changed, 7]}, "ports[1]: must be an object"),
        ("POST", "ports", {"network": changed}, '{"port": OBJECT}'),
        ("POST", "ports", b'{"port": {\n', "not JSON"),
        ("POST", "ports", b'{"port": {"name": "\xff"}}', "not JSON"),
        ("POST", "ports", b"[" * 100000, "nests deeper than 32"),
        ("POST", "networks", b'{"network": {"unknown": 1e999}}', "a number is too large"),
        ("POST", "ports", b"", "needs a JSON body"),
        ("PUT", f"ports/{port['id']}", {"port": {**changed, "id": new_id()}}, "id: differs"),
        ("PUT", f"ports/{port['id']}", {"port": {"fixed_ips": [{"ip_address": "10.0.0.256"}]}},
         "fixed_ips[0].ip_address"),
        ("POST", "networks", {"network": {"provider:segmentation_id": 0xf00000}}, "kept for Weft's own use"),
        ("POST", "security-groups",
         {"security_group": {"security_group_rules": [{"direction": "egress"}, {}]}},
         "security_group_rules[1]: direction: is required"),
    ]:
        reply = site.api.request(method, f"{BASE}/{path}", body)
        assert reply.status == 400 and cause in reply.json["NeutronError"]["message"], reply.text
    for _ in range(2):
        assert listed(site, "port") == [port]
        assert listed(site, "security_group_rule") == listed(site, "network") == []
        site.weftd.restart()


def test_a_groups_rules_come_and_go_with_it(site):
    group, other = new_id(), new_id()
    early = post(site, "security_group_rule", security_group_id=group, direction="ingress", protocol="tcp")
    post(site, "security_group_rule", security_group_id=other, direction="ingress", remote_group_id=group)
    unrelated = post(site, "security_group_rule", security_group_id=other, direction="egress")
    for _ in range(2):
        post(site, "security_group", id=group, security_group_rules=[{"direction": "egress"}])
    rules = get(site, "security_group", group)["security_group_rules"]
    assert sorted(rule["direction"] for rule in rules) == ["egress", "ingress"] and early in rules

    site.api.call("DELETE", f"{BASE}/security-groups/{group}")
    assert listed(site, "security_group_rule") == [unrelated]


def test_associations_edit_a_vpns_lists_in_any_order(site):
    vpn, router, network = new_id(), new_id(), new_id()
    early = post(site, "bgpvpn_router_association", bgpvpn_id=vpn, router_id=router)
    post(site, "bgpvpn", id=vpn)
    post(site, "bgpvpn_network_association", bgpvpn_id=vpn, network_id=network)
    stored = get(site, "bgpvpn", vpn)
    assert (stored["routers"], stored["networks"]) == ([router], [network])

    site.api.call("PUT", f"{BASE}/bgpvpns/{vpn}", {"bgpvpn": {**stored, "networks": []}})
    assert listed(site, "bgpvpn_network_association") == []
    site.api.call("DELETE", f"{BASE}/bgpvpn-router-associations/{early['id']}")
    assert get(site, "bgpvpn", vpn) == {**stored, "routers": [], "networks": []}


def test_l2_gateways_take_both_of_networking_odls_spellings(site):
    gateway = post(site, "l2_gateway", devices=[
        {"device_name": "tor", "interfaces": [{"name": "eth1", "segmentation_id": ["100"]}]}])
    post(site, "l2gateway_connection", gateway_id=gateway["id"], network_id=new_id(), segmentation_id="")
    post(site, "l2gateway_connection", l2_gateway_id=gateway["id"], network_id=new_id(), segmentation_id=7)
    assert len(listed(site, "l2gateway_connection")) == 2


def test_every_acknowledged_batch_survives_sigkill_whole(site):
    network, acknowledged = new_id(), []

    def write_until_killed():
        for _ in range(2000):
            name = new_id()
            try:
                site.api.call("POST", f"{BASE}/ports", {"ports": [{"network_id": network, "name": name}] * 3})
            except (OSError, HTTPException):
                return
            acknowledged.append(name)

    for turn in range(1, 4):
        with ThreadPoolExecutor(4) as pool:
            writers = [pool.submit(write_until_killed) for _ in range(4)]
            goal = len(acknowledged) + 15 * turn
            wait_until(lambda: len(acknowledged) >= goal, "some writes")
            site.weftd.kill()
            for writer in writers:
                writer.result()
        site.weftd.start()
        sizes = Counter(port["name"] for port in listed(site, "port"))
        assert set(acknowledged) <= set(sizes) and set(sizes.values()) == {3}


def test_a_full_disk_refuses_writes_until_there_is_room(site):
    weftd = site.weftd
    weftd.wipe()
    weftd.data_directory.mkdir()
    weftd.run("mount", "-t", "tmpfs", "-o", "size=256k", "tmpfs", weftd.data_directory)
    weftd.start()
    kept = post(site, "router")
    batch = {"routers": [{"description": "x" * 1000}] * 500}
    reply = site.api.request("POST", f"{BASE}/routers", batch)
    assert reply.status == 503 and "the disk is full" in reply.text
    assert listed(site, "router") == [kept]

    weftd.run("mount", "-o", "remount,size=16m", weftd.data_directory)
    site.api.call("POST", f"{BASE}/routers", batch)
    weftd.restart()
    assert len(listed(site, "router")) == 501
    weftd.kill()
    weftd.run("umount", weftd.data_directory)


def test_a_second_weftd_cannot_share_the_data(site):
    ports = [word for name in ("api", "ovsdb", "openflow") for word in (f"--{name}", "127.0.0.1:0")]
    second = site.weftd.call(BINARIES / "weftd", "--data-dir", site.weftd.data_directory, *ports)
    assert second.returncode != 0 and "in use by another weftd" in second.stderr
    post(site, "router")


def test_local_is_no_filter_without_a_cluster(lab):
    site = Site(lab, hosts=0)
    network = site.neutron.network()
    assert [each["id"] for each in site.api.get(f"{BASE}/networks?local")["networks"]] == [network.id]
