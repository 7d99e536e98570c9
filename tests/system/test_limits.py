"""The limits in docs/limits.md. Each test leaves the one weftd that they share alive and empty."""

import json
import resource
import socket
import time
import uuid
from contextlib import ExitStack
from ipaddress import ip_address
from pathlib import Path

import pytest

from lab import Site, wait_until

NEUTRON = "/controller/nb/v2/neutron"
OVSDB, OPENFLOW = 6640, 6653
NETWORK = str(uuid.uuid4())


@pytest.fixture(scope="module")
def shared_site(shared_lab):
    """Its weftd starts with the usual small allowance of descriptors."""
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (1024, hard))
    try:
        return Site(shared_lab, hosts=0)
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))


@pytest.fixture
def site(shared_site):
    yield shared_site
    assert not any(shared_site.weftd.status()["counts"].values())


def connect(site, port):
    connection = site.weftd.socket(socket.AF_INET, socket.SOCK_STREAM)
    connection.connect(("127.0.0.1" if port == 8181 else site.weftd.management_address, port))
    return connection


def address(number):
    return str(ip_address("10.0.0.2") + number)


def identifier(number):
    return str(uuid.UUID(int=number + 1))


def route(number):
    return {"destination": f"{address(number)}/32", "nexthop": "10.0.0.1"}


def target(number):
    return f"100:{number + 1}"


REQUIRED = {"subnet": {"network_id": NETWORK, "cidr": "10.0.0.0/8"}, "port": {"network_id": NETWORK}}


@pytest.mark.parametrize("kind, field, most, item", [
    ("subnet", "dns_nameservers", 64, address),
    ("subnet", "host_routes", 1024, route),
    ("router", "routes", 4096, route),
    ("port", "fixed_ips", 1024, lambda number: {"ip_address": address(number)}),
    ("port", "allowed_address_pairs", 1024, lambda number: {"ip_address": address(number)}),
    ("port", "security_groups", 256, identifier),
    ("port", "extra_dhcp_opts", 256, lambda number: {"opt_name": "mtu", "opt_value": "1400"}),
    ("bgpvpn", "route_distinguishers", 4096, target),
    ("bgpvpn", "import_targets", 4096, target),
    ("bgpvpn", "export_targets", 256, target),
    ("bgpvpn", "routers", 16384, identifier),
    ("bgpvpn", "networks", 16384, identifier),
    ("l2_gateway", "devices", 16384,
     lambda number: {"device_name": f"d{number}", "interfaces": [{"name": "p"}]}),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_list_may_reach_its_limit_but_not_pass_it(site, kind, field, most, item):
    path = f"{NEUTRON}/{kind.replace('_', '-')}s"
    items = [item(number) for number in range(most + 1)]
    base = {"id": str(uuid.uuid4()), **REQUIRED.get(kind, {})}
    reply = site.api.request("POST", path, {kind: {**base, field: items}})
    assert reply.status == 400 and field in reply.text and str(most) in reply.text
    assert site.api.request("GET", f"{path}/{base['id']}").status == 404
    site.api.call("POST", path, {kind: {**base, field: items[:-1]}})
    site.api.call("DELETE", f"{path}/{base['id']}")


@pytest.mark.parametrize("body, headers, status, message", [
    (b"", {"Content-Length": str((256 << 20) + 1)}, 413, "larger than 268435456 bytes"),
    (b"", {"X-Padding": "x" * (32 << 10)}, 431, "larger than 32768 bytes"),
    (b'{"network":' + b"[" * 100_000, {}, 400, "deeper than 32 levels"),
    ({"network": {"name": "x" * 256}}, {}, 400, "longer than 255 bytes"),
    ({"network": {"description": "x" * 1_000_000}}, {}, 400, "larger than 1000000 bytes"),
    (b'{"networks":[' + b"0," * 10_000_000, {}, 400, "more than 10000000 values"),
    ({"network": {"name": '\\"' + "," * 10_000_000}}, {}, 400, "larger than 1000000 bytes"),
    ({"networks": [{}] * 100_001}, {}, 400, "at most 100000 objects"),
], ids=["body", "header", "nesting", "text", "object", "values", "commas_in_text", "batch"])
def test_an_oversize_request_is_refused(site, body, headers, status, message):
    reply = site.api.request("POST", f"{NEUTRON}/networks", body, headers=headers)
    assert reply.status == status and message in reply.text


def test_silent_strangers_fill_the_api_only_briefly(site):
    with ExitStack() as stack:
        silent = [stack.enter_context(connect(site, 8181)) for _ in range(512)]
        reply = site.api.request("GET", "/healthz")
        assert reply.status == 503 and "limit of 512 connections" in reply.text
        assert all(connection.recv(1) == b"" for connection in silent)
        assert site.api.request("GET", "/healthz").status == 200


@pytest.mark.parametrize("port, name, sign_of_life", [
    (OVSDB, "OVSDB", b" "), (OPENFLOW, "OpenFlow", bytes([6, 3, 0, 8, 0, 0, 0, 0])),
], ids=["ovsdb", "openflow"])
def test_connections_of_switches_are_limited(site, port, name, sign_of_life):
    opened, heard = [], time.monotonic()
    with ExitStack() as stack:
        for _ in range(16384 // 256):
            batch = [stack.enter_context(connect(site, port)) for _ in range(256)]
            assert all(connection.recv(100) for connection in batch)
            opened += batch
            # On a slow machine the first would be closed for their silence.
            if time.monotonic() - heard > 15:
                heard = time.monotonic()
                for connection in opened:
                    connection.sendall(sign_of_life)
        assert stack.enter_context(connect(site, port)).recv(100) == b""
        assert f"refused {name} from" in site.weftd.log()
        assert site.api.request("GET", "/healthz").status == 200

    def is_accepted():
        with connect(site, port) as connection:
            return connection.recv(100)

    wait_until(is_accepted, "a place to be free")
    descriptors = Path(f"/proc/{site.weftd.process.pid}/fd")
    wait_until(lambda: len(list(descriptors.iterdir())) < 100, "the connections to end")


def database(name="Open_vSwitch", **tables):
    """What an ovsdb-server answers to Weft's first requests. Only a hypervisor is asked for its schema."""
    rows = {table: {identifier(number): {"initial": row} for number, row in enumerate(each)}
            for table, each in tables.items()}
    results = ([name], {"tables": {}}, rows) if name == "Open_vSwitch" else ([name], rows)
    return "".join(json.dumps({"id": number, "result": result, "error": None})
                   for number, result in enumerate(results, 1)).encode()


@pytest.mark.parametrize("port, make, message", [
    (OVSDB, lambda: b"[" * 33, "bad JSON: too deep"),
    (OVSDB, lambda: b'{"id":"' + b"x" * (128 << 20), "longer than 134217728 bytes"),
    (OVSDB, lambda: database(Controller=[{}] * 250_001), "more than 250000 rows"),
    (OVSDB, lambda: database("hardware_vtep", Manager=[{}] * 1_000_001), "more than 1000000 rows"),
    (OVSDB, lambda: database(Open_vSwitch=[{"external_ids": ["map", [["hostname", "x" * 256]]]}],
                             Bridge=[{"name": "br-int", "datapath_id": "0x1"}]), "longer than 255 bytes"),
    (OPENFLOW, lambda: bytes([6, 0, 0, 7, 0, 0, 0, 0]), "7 bytes is too short"),
], ids=["nesting", "size", "rows", "gateway_rows", "name", "length"])
def test_a_switch_that_passes_a_limit_is_dropped(site, port, make, message):
    data = make()
    with connect(site, port) as connection:
        connection.sendall(data)
        while connection.recv(65536):
            pass
        ending = f":{connection.getsockname()[1]} ended: "
    wait_until(lambda: any(message in line.partition(ending)[2] for line in site.weftd.log().splitlines()),
               f"weftd to log {message}")


@pytest.mark.parametrize("port, name, wrong, message", [
    (OVSDB, "OVSDB", b"[" * 33, "too deep"),
    (OPENFLOW, "OpenFlow", bytes([6, 0, 0, 7, 0, 0, 0, 0]), "too short"),
], ids=["ovsdb", "openflow"])
def test_a_flood_of_strangers_neither_fills_the_log_nor_hides_another_fault(site, port, name, wrong, message):
    def end_with(data):
        with connect(site, port) as connection:
            connection.sendall(data)
            connection.shutdown(socket.SHUT_WR)
            while connection.recv(65536):
                pass

    start = len(site.weftd.log())
    for _ in range(200):
        end_with(b"")
    end_with(wrong)
    wait_until(lambda: message in site.weftd.log()[start:], f"weftd to log {message}")
    # A new minute may begin meanwhile.
    assert site.weftd.log()[start:].count(f"{name} from") <= 2 * 30 + 1
