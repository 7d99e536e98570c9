"""Which system tests run on the kernel datapath. Each entry is the work of one virtual machine."""

_MODULES = (
    "l3vpn", "ecmp",
    "provider", "internet_vpn", "gateway_roles",
    "security_rules", "security_spoofing", "security_paths",
    "evpn", "evpn_sites", "l2gw",
)

# CI allows each about three minutes of one core, so none uses tshark or scapy, which are slow to start.
_SHORT = {
    "north_south": ("provider.py::test_ipv6_is_forwarded_both_ways_from_every_host[vlan-auto]",
                    "provider.py::test_floating_ips[vlan-auto]"),
    "vpns": ("security_paths.py::test_rules_judge_what_comes_from_a_vpn",
             "evpn.py::test_a_guest_talks_to_a_host_behind_frr"),
}


def full() -> dict[str, list[str]]:
    return {name: [f"tests/system/test_{name}.py"] for name in _MODULES}


def short() -> dict[str, list[str]]:
    return {name: [f"tests/system/test_{test}" for test in tests] for name, tests in _SHORT.items()}
