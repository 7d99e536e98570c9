"""Which host is which, which are alive, and what `weft status` says of them."""

import signal

import pytest
from north_south import Edge
from support import Tenant, messages, new_id, wait_for_message

from lab import Frr, Hypervisor, Site, expect_reachable, wait_for_value, wait_until
from lab.provider import ProviderSwitch


def new_host(site):
    return Hypervisor(site.new_name("hv"), site.underlay, site.management)


def set_tep(host, address):
    host.vsctl("set", "Open_vSwitch", ".", f"other_config:local_ip={address}")


@pytest.mark.parametrize("copied", ["tunnel address", "datapath id"])
def test_a_newcomer_does_not_displace_a_host_by_dialling_first(site, copied):
    tenant = Tenant(site, rds=())
    real, newcomer = tenant.a.host, new_host(site)
    if copied == "tunnel address":
        set_tep(newcomer, real.tep)
    else:
        datapath_id = real.vsctl("get", "bridge", "br-int", "datapath_id")
        newcomer.vsctl("set", "bridge", "br-int", f"other_config:datapath-id={datapath_id}")
    site.weftd.terminate()
    real.database.send(signal.SIGSTOP)
    newcomer.join(site.weftd.manager)
    site.weftd.start()
    wait_for_message(site, copied)
    expect_reachable(tenant.a, tenant.b)
    real.database.send(signal.SIGCONT)
    wait_until(lambda: site.host_status(real)["in_sync"], "the owner")
    expect_reachable(site.boot(tenant.networks[0], real), tenant.b)


def test_a_gateway_host_that_died_while_weftd_was_down_is_replaced(lab):
    site = Site(lab, hosts=3, settings={"bfd_interval_ms": 1000})
    edge = Edge(ProviderSwitch(site, site.hosts[:2]))
    guest = site.boot(edge.network, site.hosts[2])
    site.wait_for_bfd()
    holder = edge.gateway_host()
    site.weftd.terminate()
    holder.power_off()
    wait_until(lambda: "Local Session State: down" in guest.host.appctl("bfd/show"), "BFD to notice")
    site.weftd.start()
    site.wait_for_hosts()
    wait_until(lambda: edge.gateway_host() is not holder, "another gateway host")
    expect_reachable(guest, edge.far)


@pytest.mark.parametrize("accident", ["restart", "wrong address"])
def test_one_of_two_hosts_does_not_condemn_the_other(lab, accident):
    site = Site(lab, settings={"bfd_interval_ms": 500})
    edge = Edge(ProviderSwitch(site, site.hosts))
    site.wait_for_bfd()
    holder = edge.gateway_host()
    (spare,) = set(site.hosts) - {holder}
    guest = site.boot(edge.network, holder)
    if accident == "restart":
        spare.restart_vswitchd()
        site.wait_for_hosts()
        site.wait_for_bfd()
    else:
        set_tep(spare, "172.16.1.99")
        wait_for_message(site, "at 172.16.1.99, is down")
    # A role never moves back, so it has not moved at all.
    assert edge.gateway_host() is holder and not site.host_status(holder)["dead"]
    expect_reachable(guest, edge.far)


def test_a_gateway_host_whose_uplink_is_down_hands_its_routers_on(site):
    switch = ProviderSwitch(site, site.hosts)
    edge = Edge(switch)
    holder = edge.gateway_host()
    guest = site.boot(edge.network, holder)
    expect_reachable(guest, edge.far)
    switch.ip(f"link set {switch.trunks[holder]} down")
    wait_for_message(site, "its uplink to 'public' is down")
    wait_until(lambda: edge.gateway_host() is not holder, "another gateway host")
    expect_reachable(guest, edge.far)
    switch.ip(f"link set {switch.trunks[holder]} up")
    wait_for_value(lambda: messages(site), "")


def test_status_and_trace_tell_of_a_tunnel_that_never_comes_up(lab):
    site = Site(lab, settings={"bfd_interval_ms": 500})
    tenant = Tenant(site, rds=())
    mistyped = new_host(site)
    set_tep(mistyped, "172.16.1.99")
    mistyped.join(site.weftd.manager)
    site.hosts.append(mistyped)
    site.wait_for_hosts()
    lost = site.boot(tenant.networks[0], mistyped)
    wait_for_message(site, "no other host hears it")
    for ends in ((tenant.a, lost), (lost, tenant.a)):
        assert site.api.get("/v1/trace?from={}&to={}".format(*(end.port.id for end in ends)))[
            "verdict"] == "dropped"
    set_tep(mistyped, mistyped.tep)
    wait_for_value(lambda: messages(site), "")
    expect_reachable(tenant.a, lost)


def test_a_new_tunnel_address_leaves_no_error_on_the_other_hosts(site):
    host = site.hosts[0]
    for address in ("172.16.1.99", host.tep):
        set_tep(host, address)
        wait_for_value(lambda: site.host_status(host)["tep"], address)
        site.sync()
        wait_for_value(lambda: messages(site, "error"), "")


@pytest.mark.parametrize("name", [new_id, lambda: "not-a-uuid"], ids=["unknown", "malformed"])
def test_status_tells_of_an_interface_that_is_no_port(site, name):
    iface_id = name()
    site.hosts[0].vsctl("add-port", "br-int", "stray", "--", "set", "Interface", "stray", "type=internal",
                        f"external_ids:iface-id={iface_id}")
    wait_for_message(site, iface_id)
    site.hosts[0].vsctl("del-port", "stray")
    wait_for_message(site, "No problems")


def test_status_tells_of_flows_held_for_a_peer_that_has_not_spoken(site):
    peer = site.add_peer(Frr)
    wait_for_message(site, "No problems")
    site.weftd.kill()
    peer.kill()
    site.weftd.start()
    wait_for_message(site, "flows that came from BGP are held")
    peer.start()
    wait_for_message(site, "No problems")
