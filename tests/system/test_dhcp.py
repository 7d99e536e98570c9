"""DHCP in both families, with ISC's client."""

import pytest

from lab import Guest, Site, expect_reachable, wait_until

# dhclient runs this at each event. The machine's own script would rewrite its resolv.conf.
SCRIPT = """#!/bin/sh
env >"$0.new" && mv "$0.new" "$0.$reason"
"""
CONFIGURATION = """
option classless-routes code 121 = array of unsigned integer 8;
initial-interval 1;
"""


class Client:
    def __init__(self, guest, *options):
        self.script = guest.directory / f"dhclient{guest.lab.next('dhclient')}"
        self.script.write_text(SCRIPT)
        self.script.chmod(0o755)
        self.script.with_suffix(".conf").write_text(CONFIGURATION)
        leases = guest.directory / f"leases{options[0]}"
        leases.touch()
        self.process = guest.spawn("dhclient", "dhclient", "-d", *options, "--no-pid", "-sf", self.script,
                                   "-cf", self.script.with_suffix(".conf"), "-lf", leases, "eth0")

    def event(self, reason):
        """What the server said, once the client reports this event."""
        path = self.script.with_suffix(f".{reason}")
        wait_until(path.exists, f"dhclient to report {reason}")
        return {name.removeprefix("new_"): value for name, _, value in
                (line.partition("=") for line in path.read_text().splitlines()) if name.startswith("new_")}


@pytest.fixture(scope="module")
def site(shared_lab):
    return Site(shared_lab)


def plug(site, port, host=0):
    guest = Guest(site.new_name("vm"), port, site.hosts[host])
    site.wait_for_port(port, guest.host)
    guest.enable_ipv6(autoconfigure=True)
    return guest


def options(version, values):
    return [{"opt_name": name, "opt_value": value, "ip_version": version} for name, value in values.items()]


def test_ipv4_lease_has_the_subnets_and_the_ports_options(site):
    network = site.neutron.network(mtu=1400)
    site.neutron.subnet(network, "10.1.1.0/24", dns_nameservers=["10.9.0.53", "10.9.0.54"],
                        host_routes=[{"destination": "10.8.0.0/16", "nexthop": "10.1.1.8"}])
    extra = options(4, {"domain-search": "a.example", "ntp-server": "10.9.0.123", "bootfile-name": "boot.efi",
                        "server-ip-address": "10.1.1.6"})
    guest = plug(site, site.neutron.port(network, "10.1.1.5", extra_dhcp_opts=extra))
    expected = {"ip_address": "10.1.1.5", "subnet_mask": "255.255.255.0", "routers": "10.1.1.1",
                "interface_mtu": "1400", "domain_name_servers": "10.9.0.53 10.9.0.54",
                "classless_routes": "16 10 8 10 1 1 8 0 10 1 1 1", "domain_search": "a.example.",
                "ntp_servers": "10.9.0.123", "filename": "boot.efi", "next_server": "10.1.1.6",
                "dhcp_lease_time": "86400"}
    lease = Client(guest, "-4").event("BOUND")
    assert {name: lease.get(name) for name in expected} == expected


def test_ipv4_lease_is_renewed_by_unicast_and_refused_once_the_address_changes(site):
    network = site.neutron.network("10.1.1.0/24")
    site.neutron.router(network)
    port = site.neutron.port(network, "10.1.1.5", extra_dhcp_opts=options(4, {"T1": "3"}))
    guest = plug(site, port)
    guest.add_address("10.1.1.5/24")
    client = Client(guest, "-4")
    assert client.event("RENEW")["ip_address"] == "10.1.1.5"
    assert "to 10.1.1.1 port 67" in client.process.log()
    client.process.stop()

    site.neutron.update(port, fixed_ips=[{"subnet_id": network.subnet(4).id, "ip_address": "10.1.1.9"}])
    site.sync()
    client = Client(guest, "-4")
    assert client.event("BOUND")["ip_address"] == "10.1.1.9"
    assert "DHCPNAK" in client.process.log()


def test_stateful_ipv6_gives_the_ports_address(site):
    network = site.neutron.network()
    site.neutron.subnet(network, "2001:db8:1::/64", ipv6_ra_mode="dhcpv6-stateful",
                        ipv6_address_mode="dhcpv6-stateful", dns_nameservers=["2001:db8::53"])
    site.neutron.router(network)
    guest = plug(site, site.neutron.port(network, "2001:db8:1::5"), host=1)
    lease = Client(guest, "-6").event("BOUND6")
    assert (lease["ip6_address"], lease["dhcp6_name_servers"]) == ("2001:db8:1::5", "2001:db8::53")
    guest.add_address(lease["ip6_address"])
    expect_reachable(guest, "2001:db8:1::1")


def test_stateless_ipv6_gives_only_options(site):
    network = site.neutron.network()
    site.neutron.subnet(network, "2001:db8:1::/64", ipv6_ra_mode="dhcpv6-stateless",
                        ipv6_address_mode="dhcpv6-stateless", dns_nameservers=["2001:db8::53"])
    guest = plug(site, site.neutron.port(network, extra_dhcp_opts=options(6, {"domain-search": "a.example"})))
    lease = Client(guest, "-6", "-S").event("RENEW6")
    assert (lease["dhcp6_name_servers"], lease["dhcp6_domain_search"]) == ("2001:db8::53", "a.example.")
    assert "ip6_address" not in lease


@pytest.mark.parametrize("server, enabled", [("agent", True), ("weft", False)])
def test_requests_reach_another_server_where_weft_does_not_serve(lab, server, enabled):
    site = Site(lab, settings={"dhcp": server})
    network = site.neutron.network()
    site.neutron.subnet(network, "10.1.1.0/24", enable_dhcp=enabled)
    agent = site.boot(site.neutron.port(network, device_owner="network:dhcp"), site.hosts[1]).capture()
    guest = plug(site, site.neutron.port(network))
    client = Client(guest, "-4")
    from_client_to_server = bytes([0, 68, 0, 67])
    wait_until(lambda: len(agent.containing(from_client_to_server)) >= 2, "the client to ask twice")
    assert "DHCPOFFER" not in client.process.log()
