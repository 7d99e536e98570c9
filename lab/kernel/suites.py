"""Which system tests run on the kernel datapath. Each entry is the work of one virtual machine."""

_MODULES = ("provider", "l3vpn", "gateway_roles", "internet_vpn", "ecmp")

_SHORT = {
    "l3vpn": ("l3vpn.py::test_a_withdrawn_route_stops_traffic",),
}


def full() -> dict[str, list[str]]:
    return {name: [f"tests/system/test_{name}.py"] for name in _MODULES}


def short() -> dict[str, list[str]]:
    return {name: [f"tests/system/test_{test}" for test in tests] for name, tests in _SHORT.items()}
