"""A store that is empty, foreign or old changes no switch and withdraws no route."""

import shutil

import pytest
from bridging import new_network
from support import (Tenant, add_remote, dual_stack, host_routes, messages, programmed, wait_for_exports,
                     wait_for_message, wait_until_held)

from lab import Guest, PingStream, Site, expect_reachable, expect_unreachable, wait_for_value, wait_until
from lab.cluster import ClusterSite
from lab.site_files import port_named
from lab.vtep import Vtep, connect_gateway, l2_gateway


def start_on(site, directory):
    site.weftd.terminate()
    site.weftd.options["--data-dir"] = str(directory)
    site.weftd.start()


def wait_for_stamps(site):
    """The hosts are stamped a moment after a write."""
    def stamps():
        return {host.vsctl("get", "bridge", "br-int", "external_ids:weft-store") for host in site.hosts}

    before = stamps()
    site.neutron.router()
    wait_until(lambda: len(now := stamps()) == 1 and not now & before, "a new stamp")


def forget_stamps(site):
    """Leaves the hosts as a version without stamps did."""
    for host in site.hosts:
        host.vsctl("remove", "bridge", "br-int", "external_ids", "weft-store")


@pytest.mark.parametrize("stamped", [True, False], ids=["stamped", "unstamped"])
def test_a_mistyped_data_directory_changes_nothing_and_the_right_one_needs_no_command(site, stamped):
    tenant = Tenant(site)
    expect_reachable(tenant.a, tenant.b)
    wait_for_stamps(site)
    before = programmed(site)
    with PingStream(tenant.a, tenant.b.address[6]) as stream:
        site.weftd.terminate()
        if not stamped:
            forget_stamps(site)
        # Neither a write nor a second start makes the wrong store right.
        for _ in range(2):
            start_on(site, site.weftd.directory / "typo")
            wait_until_held(site)
            dual_stack(site, 9)
            assert site.api.request("GET", "/v1/sync?timeout=0.5").status == 504
            assert messages(site, "error").count("it is held") == 2
            assert programmed(site) == before
        start_on(site, site.weftd.data_directory)
        site.wait_for_hosts()
    assert (stream.lost, messages(site), programmed(site)) == ([], "", before)


def test_an_older_copy_withdraws_nothing_until_it_is_released(site):
    gateway = site.add_gateway()
    remote, tenant = add_remote(gateway), Tenant(site)
    site.weftd.terminate()
    old = shutil.copytree(site.weftd.data_directory, site.weftd.directory / "old")
    site.weftd.start()
    late = site.boot(tenant.networks[0], site.hosts[1])
    expect_reachable(remote, late)
    wait_for_stamps(site)
    routes = set(gateway.bgp.received())

    with PingStream(remote, late.address[4]) as stream:
        start_on(site, old)
        wait_until_held(site)
        wait_until(lambda: site.api.get("/v1/bgp/neighbors")["neighbors"][0]["received"] == 2, "BGP")
        assert not gateway.bgp.has_end_of_rib(site.weftd.bgp_address)
        assert set(gateway.bgp.received()) == routes
    assert stream.lost == []

    said = site.weftd.cli("release")
    assert late.port.id in said and tenant.a.port.id not in said
    site.wait_for_hosts()
    wait_for_exports(gateway, tenant.prefixes)
    expect_unreachable(tenant.a, late)
    site.weftd.restart()
    site.wait_for_hosts()


def test_a_restore_releases_the_hosts(site):
    tenant, backup = Tenant(site), site.weftd.directory / "backup"
    site.weftd.cli("backup", backup)
    with PingStream(tenant.a, tenant.b.address[4]) as stream:
        site.weftd.wipe()
        site.weftd.start()
        wait_until_held(site)
        assert site.weftd.cli("restore", backup) == ""
        site.wait_for_hosts()
    assert (stream.lost, messages(site)) == ([], "")


def test_a_mistyped_etcd_prefix_changes_nothing(lab):
    site = ClusterSite(lab, members=1)
    tenant = Tenant(site)
    wait_for_stamps(site)
    before = programmed(site)
    for store in (f"{site.etcd.url}/typo", site.etcd.url):
        site.weftd.terminate()
        site.weftd.settings["store"] = store
        site.weftd.start()
        if "typo" in store:
            wait_until_held(site)
        else:
            site.settle()
        assert programmed(site) == before
        expect_reachable(tenant.a, tenant.b)


def test_a_hardware_gateway_is_held_too(lab):
    site = Site(lab, hosts=0)
    tor, network = Vtep(site), new_network(site)
    tor.ctl("add-port", tor.device, "eth1")
    tor.join()
    connect_gateway(site, l2_gateway(site, (tor.device, "eth1")), network, 100)
    wait_for_value(lambda: (tor.logical_switch(network) or {}).get("bindings"), [("eth1", 100)])
    before = tor.tables()
    site.weftd.wipe()
    site.weftd.start()
    wait_for_message(site, "it is held")
    assert tor.tables() == before
    site.weftd.cli("release")
    wait_until(lambda: tor.logical_switch(network) is None, "the logical switch to go")


def test_a_host_from_another_site_is_held_alone(lab):
    ours, theirs = Site(lab), Site(lab, hosts=1)
    gateway, tenant = ours.add_gateway(), Tenant(ours)
    wait_for_stamps(ours)
    wait_for_stamps(theirs)
    (stray,) = theirs.hosts
    stray.ip("link set management down", "link set management name former")
    ours.management.attach(stray)
    stray.join(ours.weftd.manager)
    wait_for_message(ours, "it is held")
    guest = Guest("late", ours.neutron.port(tenant.networks[0]), ours.hosts[1])
    guest.configure()
    wait_for_exports(gateway, tenant.prefixes | host_routes(guest))
    expect_reachable(add_remote(gateway), guest)


def test_restore_and_prune_name_the_plugged_ports_that_they_cut_off(site):
    weftd, file = site.weftd, site.weftd.directory / "site.yaml"
    network = "networks: {web: {subnets: {web4: 10.1.1.0/24}}}\n"
    file.write_text(network + "ports: {stays: {network: web}}")
    weftd.cli("apply", "-f", file)
    weftd.cli("backup", weftd.directory / "backup")
    for command in (("restore", "--replace", weftd.directory / "backup"), ("apply", "--prune", "-f", file)):
        file.write_text(network + "ports: {stays: web, goes: web, idle: web}")
        weftd.cli("apply", "-f", file)
        guests = [site.boot(port_named(site, name), site.hosts[1]) for name in ("stays", "goes")]
        file.write_text(network + "ports: {stays: {network: web}}")
        _, table = weftd.cli(*command).split("This cuts off ports that are plugged in:\n")
        assert table.split()[3:] == [guests[1].port.id, "goes", site.hosts[1].name]
        for guest in guests:
            guest.unplug()
