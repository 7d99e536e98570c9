"""How Weft keeps switches programmed."""

import re
import time

from support import (FIB_TABLE, REMOTE_PREFIXES, Tenant, add_remote, dual_stack, expect_connected, programmed,
                     wait_for_exports, wait_for_imports)

from lab import PingStream, expect_reachable, expect_unreachable, wait_for_value, wait_until


def host_status(site, host):
    return next(entry for entry in site.weftd.status()["hosts"] if entry["name"] == host.name)


def expect_no_flow_added_since(host, moment):
    """Catches a flow that was deleted and added again. The switch reports ages in whole milliseconds."""
    elapsed = time.monotonic() - moment - 0.002
    assert min(map(float, re.findall(r"duration=([\d.]+)s", host.ofctl("dump-flows")))) >= elapsed


def test_a_host_that_joins_gets_its_controller_and_tunnels(site):
    host = site.hosts[0]
    assert host_status(site, host)["tep"] == host.tep
    assert host.vsctl("get-controller", "br-int") == f"tcp:{site.weftd.management_address}:6653"
    assert host.vsctl("get-fail-mode", "br-int") == "secure"
    kinds = host.vsctl("--bare", "--columns=type", "find", "interface", "options:remote_ip=flow")
    assert sorted(kinds.split()) == ["gre", "vxlan"]


def test_a_transport_zone_gives_a_host_its_tunnel_address(site):
    tenant = Tenant(site)
    host = tenant.b.host
    host.vsctl("remove", "Open_vSwitch", ".", "other_config", "local_ip")
    wait_for_value(lambda: host_status(site, host)["tep"], None)
    site.sync()
    expect_unreachable(tenant.a, tenant.b)
    members = [{"dpn-id": host_status(site, each)["id"], "ip-address": each.tep} for each in site.hosts]
    site.api.call("POST", "/restconf/config/itm:transport-zones", {"transport-zone": [
        {"zone-name": "zone", "tunnel-type": "odl-interface:tunnel-type-vxlan", "vteps": members}]})
    expect_connected(tenant.a, tenant.b)


def test_deleting_everything_leaves_only_the_base_flows(site):
    base = programmed(site)
    gateway = site.add_gateway()
    remote = add_remote(gateway)
    tenant = Tenant(site)
    site.neutron.set_routes(tenant.router, *(("10.50.0.0/24", guest.address[4]) for guest in tenant.guests))
    expect_reachable(tenant.a, remote)
    assert programmed(site) != base

    site.neutron.delete(*site.neutron.resources)
    wait_for_exports(gateway, [])
    site.stop_bgp()
    site.sync()
    assert programmed(site) == base


def test_restarting_weftd_touches_no_flow(site):
    tenant = Tenant(site)
    remote = add_remote(site.add_gateway())
    wait_for_imports(site, REMOTE_PREFIXES)
    before = programmed(site)
    assert all(any(flow.from_bgp for flow in flows) for flows, _ in before.values())

    killed = time.monotonic()
    site.weftd.restart()
    site.wait_for_hosts()
    wait_for_imports(site, REMOTE_PREFIXES)
    assert programmed(site) == before
    for host in site.hosts:
        expect_no_flow_added_since(host, killed)
    expect_connected(tenant.a, remote)


def test_a_switch_changed_while_weftd_was_down_is_put_right(site):
    tenant = Tenant(site)
    before = programmed(site)
    site.weftd.kill()
    site.hosts[0].ofctl("del-flows", f"table={FIB_TABLE}")
    site.hosts[1].ofctl("add-flow", "table=0,priority=65000,ip,actions=drop")
    site.hosts[1].ofctl("add-group", "group_id=999999,type=all")
    site.weftd.start()
    wait_for_value(lambda: programmed(site), before)
    expect_connected(tenant.a, tenant.b)


def test_a_port_that_moved_while_weftd_was_down_is_followed(site):
    tenant = Tenant(site)
    site.weftd.kill()
    tenant.b.move(site.hosts[0])
    site.weftd.start()
    site.wait_for_port(tenant.b.port, site.hosts[0])
    expect_connected(tenant.a, tenant.b)


def test_a_restarted_switch_and_database_are_programmed_again(site):
    tenant = Tenant(site)
    host = site.hosts[0]
    before = host.flows()
    host.restart_vswitchd()
    wait_for_value(host.flows, before)
    expect_connected(tenant.a, tenant.b)

    killed = time.monotonic()
    host.database.stop()
    wait_until(lambda: not host_status(site, host)["ovsdb_connected"], "the database to go")
    host.start_database()
    wait_until(lambda: host_status(site, host)["ovsdb_connected"], "the database to return")
    site.sync()
    assert host.flows() == before
    expect_no_flow_added_since(host, killed)
    expect_reachable(site.boot(tenant.networks[0], host), tenant.b)


def test_a_host_without_its_control_connection_keeps_its_routes_and_catches_up(site):
    gateway = site.add_gateway()
    remote = add_remote(gateway)
    tenant = Tenant(site)
    wait_for_exports(gateway, tenant.prefixes)
    expect_reachable(remote, tenant.a)
    newcomer = site.boot(tenant.networks[1], tenant.b.host)
    wait_until(lambda: f"{newcomer.address[4]}/32" in gateway.bgp.prefixes(), "the newcomer's route")
    site.set_bound(newcomer, False)
    wait_for_exports(gateway, tenant.prefixes)
    routes = set(gateway.bgp.received())

    with PingStream(remote, tenant.a.address[4], interval=0.05) as stream:
        site.management.cut(tenant.a.host)
        wait_until(lambda: not host_status(site, tenant.a.host)["connected"], "keepalives to fail", 60)
        assert set(gateway.bgp.received()) == routes
        site.set_bound(newcomer, True)
        site.management.mend(tenant.a.host)
        site.wait_for_hosts()
    assert stream.lost == []
    expect_reachable(tenant.a, newcomer)


def test_a_switchs_refusal_is_reported_and_retried(site):
    host = site.hosts[0]
    tenant = Tenant(site)
    host.vsctl("--id=@table", "create", "Flow_Table", f"flow_limit={len(host.flows(FIB_TABLE))}",
               "overflow_policy=refuse", "--", "set", "bridge", "br-int", f"flow_tables:{FIB_TABLE}=@table")
    network = dual_stack(site, 3)
    for subnet in network.subnets:
        site.neutron.add_interface(tenant.router, subnet)
    assert site.api.request("GET", "/v1/sync?timeout=1").status == 504
    assert not host_status(site, host)["in_sync"]
    assert "full" in site.weftd.cli("status").lower()

    host.vsctl("clear", "bridge", "br-int", "flow_tables")
    site.wait_for_hosts()
    expect_reachable(tenant.a, site.boot(network, site.hosts[1]))
    assert site.weftd.status()["problems"] == []
