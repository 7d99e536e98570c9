"""What the API says about a running site: RESTCONF's views, /v1 and /metrics."""

import re
import signal

import pytest

from lab import Site, wait_for_value, wait_until


@pytest.fixture(scope="module")
def site(shared_lab):
    """One dual-stack guest on the first of two hosts, behind a router in a VPN."""
    site = Site(shared_lab)
    site.network = site.neutron.network("10.0.0.0/24", "2001:db8::/64")
    site.router = site.neutron.router(site.network)
    site.vpn = site.neutron.bgpvpn(site.router, rds=["100:1"], targets=["100:1"], name="blue")
    site.guest = site.boot(site.network, site.hosts[0])
    return site


def host_status(site, host):
    return next((each for each in site.api.get("/v1/hosts")["hosts"] if each["name"] == host.name), None)


def test_both_fibs_show_the_same_route_in_every_form(site):
    tep, entry = site.hosts[0].tep, site.weftd.fib("100:1")["2001:db8::2/128"]
    label = entry["label"]
    assert label >= 100000 and entry == {
        "destPrefix": "2001:db8::2/128", "origin": "l", "encap-type": "mplsgre", "label": label,
        "nextHopAddressList": [tep], "route-paths": [{"nexthop-address": tep, "label": label}]}
    assert site.api.get("/rests/data/odl-fib:fibEntries/vrfTables=100%3A1/vrfEntry=2001:db8::2%2F128") == {
        "odl-fib:vrfEntry": [entry]}
    for name in ("100:1", "blue", site.vpn.id):
        assert site.api.get(f"/v1/fib?vrf={name}&prefix=2001:db8::2")["routes"] == [
            {"vrf": "100:1", "vrf_name": "blue", "prefix": "2001:db8::2/128", "origin": "port",
             "paths": [{"next_hop": tep, "label": label}]}]
    assert {route["prefix"] for route in site.api.get("/v1/fib?family=ipv4")["routes"]} == {
        prefix for prefix in site.weftd.fib("100:1") if "." in prefix}
    assert [site.api.request("GET", f"/v1/fib?{query}").status
            for query in ("vrf=red", "family=4", "colour=red")] == [404, 400, 400]


def test_netvirts_maps_describe_the_vpn_and_its_subnets(site):
    subnet, port = site.network.subnet(4), site.guest.port
    assert site.api.get("/restconf/config/neutronvpn:vpnMaps") == {"vpnMaps": {"vpnMap": [
        {"vpn-id": site.vpn.id, "name": "blue", "router-ids": [{"router-id": site.router.id}]}]}}
    interface = site.router.interfaces[subnet]
    assert site.api.get(f"/restconf/config/neutronvpn:subnetmaps/subnetmap/{subnet.id}")["subnetmap"] == [{
        "id": subnet.id, "subnet-ip": "10.0.0.0/24", "network-id": site.network.id, "network-type": "VXLAN",
        "external": False, "segmentation-id": 1001, "router-id": site.router.id, "vpn-id": site.vpn.id,
        "router-interface-port-id": interface.id, "router-intf-mac-address": interface.mac,
        "router-interface-fixed-ip": "10.0.0.1", "port-list": [port.id]}]

    dpn = int(host_status(site, site.hosts[0])["id"])
    path = f"/restconf/operational/odl-l3vpn:subnet-op-data/subnet-op-data-entry/{subnet.id}"
    assert site.api.get(path)["subnet-op-data-entry"] == [{
        "subnet-id": subnet.id, "vpn-name": site.vpn.id, "vrf-id": "100:1", "subnet-cidr": "10.0.0.0/24",
        "route-adv-state": "advertised", "nh-dpnId": dpn,
        "label": site.weftd.fib("100:1")["10.0.0.0/24"]["label"],
        "subnet-to-dpn": [{"dpnId": dpn, "vpn-interfaces": [{"interface-name": port.id}]}]}]


def test_a_port_is_active_only_where_it_is_plugged(site):
    def state(port):
        shown = site.api.get(f"/v1/ports/{port.id}")["port"]
        return shown["status"], shown["host"]

    spare = site.neutron.port(site.network)
    assert state(site.guest.port) == ("ACTIVE", site.hosts[0].name) and state(spare) == ("DOWN", None)
    site.neutron.delete(spare)
    assert site.api.request("GET", f"/v1/ports/{spare.id}").status == 404


@pytest.mark.parametrize("path, field", [("fib", "routes"), ("ports", "ports"), ("macs", "macs"),
                                         ("alerts", "alerts")])
def test_pages_add_up_to_the_whole_list(site, path, field):
    whole = site.api.get(f"/v1/{path}")[field]
    pages = [site.api.get(f"/v1/{path}?offset={offset}&limit=1") for offset in range(len(whole) + 1)]
    assert len(whole) > 1 and [row for page in pages for row in page[field]] == whole
    if path == "fib":
        assert [page["more"] for page in pages] == [True] * (len(whole) - 1) + [False, False]
    else:
        assert {page["total"] for page in pages} == {len(whole)}
    for query in ("limit=-1", "offset=x", "limit=99999999999", "search=" + "x" * 256, "colour=red"):
        assert site.api.request("GET", f"/v1/{path}?{query}").status == 400


def test_a_search_of_the_fib_takes_an_address_a_vrf_or_part_of_a_prefix(site):
    def found(search):
        return [route["prefix"] for route in site.api.get(f"/v1/fib?search={search}")["routes"]]

    assert found("10.0.0.2") == ["10.0.0.0/24", "10.0.0.2/32"]
    assert found("0.0.2/") == ["10.0.0.2/32"] and found("red") == []
    assert found("BLU") == found("100:1") == found(site.vpn.id) == found("") != []


def test_ports_and_macs_are_found_by_address_and_host(site):
    port = site.guest.port
    for search in (port.mac.upper(), "2001:db8::2", site.hosts[0].name):
        assert [each["id"] for each in site.api.get(f"/v1/ports?search={search}")["ports"]] == [port.id]
        assert [each["mac"] for each in site.api.get(f"/v1/macs?search={search}")["macs"]] == [port.mac]
    assert site.api.get(f"/v1/ports?search={port.id[:11]}")["ports"] == [
        site.api.get(f"/v1/ports/{port.id}")["port"]]


def test_a_transport_zone_overrides_a_hosts_tunnel_address(site):
    host, path = site.hosts[1], "/restconf/config/itm:transport-zones/transport-zone/TZA"
    vteps = [{"dpn-id": int(host_status(site, host)["id"]), "ip-address": "172.16.1.200"}]
    subnets = [{"prefix": "172.16.1.0/24", "vlan-id": 0, "vteps": vteps}]
    for members in ({"vteps": vteps}, {"subnets": subnets}):
        zone = {"transport-zone": [{"zone-name": "TZA", "tunnel-type": "odl-interface:tunnel-type-vxlan",
                                    **members}]}
        site.api.call("PUT", path, zone)
        assert site.api.get(path) == zone and host_status(site, host)["tep"] == "172.16.1.200"
        site.api.call("DELETE", path)
        assert host_status(site, host)["tep"] == host.tep


def test_a_learnt_address_is_listed_with_its_port(site):
    site.guest.add_address("10.0.0.77/24")
    site.guest.announce("10.0.0.77")
    path = "/restconf/operational/odl-l3vpn:learnt-vpn-vip-to-port-data"
    table = wait_until(lambda: site.api.get(path)["learnt-vpn-vip-to-port-data"], "the address to be learnt")
    (entry,) = table["learnt-vpn-vip-to-port"]
    assert re.fullmatch(r"20\d\d-\d\d-\d\dT\d\d:\d\d:\d\dZ", entry.pop("creation-time"))
    assert entry == {"vpn-name": site.vpn.id, "port-fixedip": "10.0.0.77", "port-name": site.guest.port.id,
                     "mac-address": site.guest.port.mac}


def test_napt_switches_names_each_routers_gateway_host(site):
    neutron, path = site.neutron, "/restconf/config/odl-nat:napt-switches"
    kept = len(neutron.resources)
    outside = neutron.network("198.51.100.0/24", **{"router:external": True})
    neutron.bgpvpn(outside, rds=["100:2"], targets=["100:2"])
    router = neutron.router(external_gateway_info={"network_id": outside.id, "enable_snat": False})
    neutron.port(outside, device_owner="network:router_gateway", device_id=router.id)
    for drained, elected in (site.hosts[:2], site.hosts[1::-1]):
        site.api.call("POST", f"/v1/hosts/{drained.name}/drain")
        assert site.api.get(path)["napt-switches"]["router-to-napt-switch"] == [{
            "router-name": router.id, "primary-switch-id": int(host_status(site, elected)["id"]),
            "enable-snat": False}]
        site.api.call("POST", f"/v1/hosts/{drained.name}/undrain")
    neutron.delete(*neutron.resources[kept:])
    assert site.api.get(path) == {"napt-switches": {}}


def test_metrics_count_what_status_shows(site):
    site.sync()
    lines = site.api.request("GET", "/metrics").text.splitlines()
    samples = {line.split()[0]: float(line.split()[1]) for line in lines if not line.startswith("#")}
    host = host_status(site, site.hosts[0])
    assert samples['weft_objects{kind="bound_ports"}'] == site.weftd.status()["counts"]["bound_ports"] == 1
    assert samples[f'weft_host_flows{{host="{host["name"]}",id="{host["id"]}"}}'] == host["flows"] > 0
    assert "# TYPE weft_derivations_total counter" in lines


def test_sync_names_the_switch_that_has_not_confirmed(site):
    assert site.api.request("GET", "/v1/sync?timeout=nan").status == 400
    switch = next(each for each in site.lab.processes if each.name == f"{site.hosts[0].name}/ovs-vswitchd")
    switch.send(signal.SIGSTOP)
    try:
        site.neutron.set_routes(site.router, ("10.9.0.0/24", "10.0.0.2"))
        reply = site.api.request("GET", "/v1/sync?timeout=1.5")
    finally:
        switch.send(signal.SIGCONT)
    assert reply.status == 504 and site.hosts[0].name in reply.json["error"]["message"]
    site.neutron.set_routes(site.router)
    site.sync()


def test_a_port_stays_active_while_its_host_is_away_until_that_is_forgotten(site):
    host = site.add_host()
    path = f"/v1/ports/{site.boot(site.network, host).port.id}"
    host.power_off()
    site.weftd.restart()
    assert site.api.get(path)["port"]["status"] == "ACTIVE"
    site.api.call("POST", f"/v1/hosts/{host.name}/forget")
    assert site.api.get(path)["port"]["status"] == "DOWN"
    site.wait_for_hosts()


def test_a_host_is_drained_durably_and_forgotten_only_once_gone(site):
    host = site.add_host()
    path = f"/v1/hosts/{host.name}"
    site.api.call("POST", f"{path}/drain")
    site.weftd.restart()
    assert host_status(site, host)["drained"]
    site.api.call("POST", f"/v1/hosts/{host_status(site, host)['id']}/undrain")
    assert not host_status(site, host)["drained"]

    site.wait_for_hosts()
    assert site.api.request("POST", f"{path}/forget").status == 409
    host.vswitchd.stop()
    wait_until(lambda: not host_status(site, host)["connected"], "OpenFlow to end")
    assert site.api.request("POST", f"{path}/forget").status == 409, "its database is still connected"
    host.power_off()
    wait_until(lambda: site.api.request("POST", f"{path}/forget").status == 204, "the host to go")
    wait_for_value(lambda: host_status(site, host), None)
    assert site.api.request("POST", f"{path}/drain").status == 404
