"""Which system tests run on the kernel datapath. Each entry is the work of one virtual machine."""

_FULL: dict[str, tuple[str, ...]] = {
    "services": ("outage.py", "router_services.py::test_a_flooding_guest_does_not_stop_anothers_answers",
                 "gateway_roles.py"),
    "security": ("security_rules.py", "security_spoofing.py", "security_paths.py"),
    "l3vpn": ("ecmp.py", "l3vpn.py", "internet_vpn.py"),
    "evpn": ("l2gw.py", "evpn_sites.py", "evpn.py"),
    "provider": ("provider.py",),
    "nat": ("nat.py", "port_forwarding.py", "distributed_nat.py"),
    "next_hops": ("next_hops.py", "port_associations.py"),
    "ports": ("trunks.py", "qos.py", "address_groups.py"),
    "edge": ("mpls_over_udp.py", "peers_l3vpn.py", "evpn_fabrics.py"),
    "names": ("dns.py", "metadata.py"),
}

# CI allows each about three minutes of one core, so none uses tshark or scapy, which are slow to start.
_SHORT: dict[str, tuple[str, ...]] = {
    "north_south": ("provider.py::test_ipv6_is_forwarded_both_ways_from_every_host[vlan-auto]",
                    "provider.py::test_floating_ips[vlan-auto]"),
    "vpns": ("security_paths.py::test_rules_judge_what_comes_from_a_vpn",
             "evpn.py::test_a_guest_talks_to_a_host_behind_frr"),
}


def jobs(short: bool) -> dict[str, list[str]]:
    """The arguments of pytest, by machine."""
    return {name: [f"tests/system/test_{test}" for test in tests]
            for name, tests in (_SHORT if short else _FULL).items()}
