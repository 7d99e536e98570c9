"""What `weft` and the read views say about a site that carries traffic."""

import json

import pytest
from support import RD, REMOTE_PREFIXES, Tenant, add_remote, host_routes, subnet_routes, wait_for_imports

from lab import Site, expect_reachable


@pytest.fixture(scope="module")
def tenant(shared_lab):
    site = Site(shared_lab)
    tenant = Tenant(site)
    tenant.gateway = site.add_gateway()
    add_remote(tenant.gateway)
    wait_for_imports(site, REMOTE_PREFIXES)
    return tenant


def row(table, word):
    (line,) = [line for line in table.splitlines() if word in line.split()]
    return line


def test_status_lists_the_hosts(tenant):
    weftd = tenant.site.weftd
    table = weftd.cli("status")
    assert len({row(table, host.name).index(host.tep) for host in tenant.site.hosts}) == 1
    assert json.loads(weftd.cli("status", "--json"))["hosts"] == weftd.status()["hosts"]


def test_fib_shows_what_the_gateway_was_told(tenant):
    table = tenant.site.weftd.cli("fib")
    columns = set()
    for prefix in host_routes(*tenant.guests):
        route = tenant.gateway.bgp.wait_for_route(prefix)
        assert {route.next_hop, str(route.label)} <= set(row(table, prefix).split())
        columns.add(row(table, prefix).index(route.next_hop))
    columns |= {row(table, prefix).index(tenant.gateway.tep) for prefix in REMOTE_PREFIXES}
    assert len(columns) == 1, table
    assert json.loads(tenant.site.weftd.cli("fib", "--json")) == tenant.site.api.get("/v1/fib")


def test_bgp_neighbors_shows_the_session(tenant):
    weftd = tenant.site.weftd
    assert "established" in row(weftd.cli("bgp", "neighbors"), tenant.gateway.tep).lower()
    assert tenant.gateway.tep in json.dumps(json.loads(weftd.cli("bgp", "neighbors", "--json")))


def test_fib_entries_have_both_spellings_of_the_next_hop(tenant):
    fib = tenant.site.weftd.fib(RD)
    for origin, prefixes in (("l", host_routes(*tenant.guests)), ("c", subnet_routes(*tenant.networks))):
        for prefix in prefixes:
            route = tenant.gateway.bgp.wait_for_route(prefix)
            entry = fib[prefix]
            assert (entry["origin"], entry["label"]) == (origin, route.label)
            assert entry["nextHopAddressList"] == [route.next_hop]
            assert entry["route-paths"] == [{"nexthop-address": route.next_hop, "label": route.label}]


def test_subnet_op_data_names_the_elected_host(tenant):
    site = tenant.site
    ids = {host["name"]: int(host["id"]) for host in site.weftd.status()["hosts"]}
    view = site.api.get("/restconf/operational/odl-l3vpn:subnet-op-data")["subnet-op-data"]
    assert {entry["subnet-id"]: int(entry["nh-dpnId"]) for entry in view["subnet-op-data-entry"]} == {
        subnet.id: ids[guest.host.name] for guest in tenant.guests for subnet in guest.port.network.subnets}


def test_a_learnt_address_is_listed_with_its_port(tenant):
    tenant.b.add_address("10.1.2.100")
    expect_reachable(tenant.a, "10.1.2.100")
    view = tenant.site.api.get("/restconf/operational/odl-l3vpn:learnt-vpn-vip-to-port-data")
    (entry,) = view["learnt-vpn-vip-to-port-data"]["learnt-vpn-vip-to-port"]
    assert (entry["port-fixedip"], entry["port-name"], entry["mac-address"]) == (
        "10.1.2.100", tenant.b.port.id, tenant.b.mac)
