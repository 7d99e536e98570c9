"""Metadata, from a site file and from a stand-in for Nova. All of it is at documentation addresses."""
import hashlib
import hmac
import http.client
import json
import socket
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from declared import Declared
from support import dual_stack, new_id
from test_dhcp import Client

from lab import Guest, Site, wait_until
from lab.cluster import ClusterSite
from lab.machine import version
from lab.openstack.nova_events import serve_in
from lab.traffic import SILENCE
from lab.waiting import PATIENCE
from lab.weftd import BINARIES, METADATA

SECRET = "only-nova-knows"
CLOUD_INIT = Path(__file__).parents[2] / "build/unpacked/cloud-init/usr/lib/python3/dist-packages"
KEY = "ssh-ed25519 " + "A" * 400 + " admin@example.org"
USER_DATA = "#cloud-config\n" + "# é padding\n" * 5000
SITE_FILE = """
networks:
  routed: {subnets: {routed4: 10.1.1.0/24, routed6: "2001:db8:1:1::/64"}, domain: lab.example}
  isolated: {subnets: {isolated4: {cidr: 10.1.1.0/24, gateway: none}}}
routers: {edge: {interfaces: [routed4, routed6]}}
security_groups: {outward: {}, closed: {egress: []}}
ports:
  web: {network: routed, addresses: [10.1.1.5, "2001:db8:1:1::5"], security_groups: [outward],
        hostname: Web-1}
  twin: {network: isolated, addresses: [10.1.1.5], security_groups: [outward], hostname: twin}
  plain: {network: routed, port_security: false}
"""


class Nova(ThreadingHTTPServer):
    """Echoes each request. It holds those for /slow until `release` is set."""

    def __init__(self, node):
        super().__init__(("127.0.0.1", 8775), NovaHandler, bind_and_activate=False)
        self.held, self.release = [], threading.Event()
        serve_in(node, self)
        node.lab.cleanup.callback(self.release.set)


class NovaHandler(BaseHTTPRequestHandler):
    def do_GET(self):
        if self.path == "/slow":
            self.server.held.append(self.headers["X-Tenant-ID"])
            self.server.release.wait(PATIENCE)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        answer = json.dumps({"request": f"{self.command} {self.path} {body}",
                             "headers": self.headers.items()})
        self.send_response(404 if self.path == "/missing" else 200)
        self.send_header("Content-Length", len(answer))
        self.end_headers()
        self.wfile.write(answer.encode())

    do_POST = do_GET

    def log_message(self, *_):
        pass


def use_nova(weftd):
    weftd.settings["metadata_url"] = "http://127.0.0.1:8775"
    weftd.env["WEFT_METADATA_SECRET"] = SECRET
    weftd.restart()
    return Nova(weftd)


@pytest.fixture(scope="module")
def site(shared_lab):
    site = Site(shared_lab)
    site.nova = use_nova(site.weftd)
    site.wait_for_hosts()
    site.sync()
    return site


def connect(guest, family=4, source="", timeout=PATIENCE):
    with ExitStack() as on_failure:
        opened = on_failure.enter_context(guest.socket(socket.AF_INET if family == 4 else socket.AF_INET6,
                                                       socket.SOCK_STREAM))
        opened.settimeout(timeout)
        opened.bind((source, 0))
        opened.connect((METADATA[family], 80))
        on_failure.pop_all()
    return opened


def fetch(guest, path, family=4, method="GET", **request):
    with closing(http.client.HTTPConnection("metadata")) as connection:
        connection.sock = connect(guest, family)
        connection.request(method, path, **request)
        answer = connection.getresponse()
        return answer.status, answer.read().decode()


def is_unanswered(guest, source=""):
    try:
        connect(guest, source=source, timeout=SILENCE).close()
    except TimeoutError:
        return True
    return False


@pytest.fixture
def declared(site):
    with Declared(site, SITE_FILE) as made:
        made.content["ports"]["web"] |= {"ssh_keys": [KEY], "user_data": USER_DATA}
        made.apply()
        yield made


def test_cloud_init_reads_a_ports_own_data_in_both_layouts(declared):
    web = declared.boot("web")
    read = json.loads(web.run(sys.executable, "-c", f"""
import json, sys
sys.path.insert(0, "{CLOUD_INIT}")
from cloudinit import util
from cloudinit.sources.helpers.openstack import MetadataReader
openstack = MetadataReader("http://{METADATA[4]}", retries=0).read_v2()
description, user_data, *_ = util.read_seeded("http://[{METADATA[6]}]/", retries=0)
print(json.dumps([[openstack["metadata"], openstack["userdata"].decode()],
                  [description, user_data.decode()]]))
"""))
    for description, user_data in read:
        assert description["instance-id"] == web.port.id
        assert description["local-hostname"] == "web-1.lab.example"
        assert KEY in json.dumps(description) and user_data == USER_DATA
    assert "weftd serves metadata" in declared.trace("web", METADATA[4], "--tcp", 80)


def test_guests_with_one_address_each_get_their_own(declared, site):
    web, twin, plain = declared.boot("web"), declared.boot("twin"), declared.boot("plain", 1)
    routes = Client(twin, "-4").event("BOUND")["classless_routes"]
    assert routes == "32 192 0 2 254 0 0 0 0"
    twin.ip(f"route add {METADATA[4]} dev eth0")
    for restart in (False, True):
        if restart:
            declared.restart_weftd()
        for guest in (web, twin) * 20:
            assert json.loads(fetch(guest, "/meta-data")[1])["instance-id"] == guest.port.id
    assert fetch(plain, "/meta-data")[0] == fetch(twin, "/openstack/latest/user_data")[0] == 404
    assert fetch(web, "/user-data", method="PUT")[0] == 405

    plain.add_address("10.1.1.99")
    assert is_unanswered(plain, source="10.1.1.99")
    declared.content["ports"]["web"]["security_groups"] = ["closed"]
    declared.apply()
    assert is_unanswered(web)


@pytest.mark.parametrize("text", [b"\x00\xff junk\r\n\r\n", b"GET http://elsewhere/ HTTP/1.1\r\n\r\n",
                                  b"GET / HTTP/1.1\r\nA: " + b"a" * 8200,
                                  b"POST / HTTP/1.1\r\nContent-Length: 99999999\r\n\r\n"], ids=range(4))
def test_a_bad_request_is_refused(declared, text):
    web = declared.boot("web")
    with connect(web) as opened:
        opened.sendall(text)
        assert opened.recv(100).startswith(b"HTTP/1.1 400")
    assert fetch(web, "/meta-data")[0] == 200


def boot_server(site, network, project, host=0):
    return site.boot(site.neutron.port(network, device_id=new_id(), tenant_id=project), site.hosts[host])


@pytest.fixture
def network(site):
    made = dual_stack(site, 7)
    site.neutron.router(made)
    yield made
    site.neutron.delete(*site.neutron.resources)
    site.sync()


def expect_identity(guest, family=4, **request):
    status, text = fetch(guest, "/openstack?x=1", family, **request)
    instance = guest.port["device_id"]
    seen = sorted(tuple(each) for each in json.loads(text)["headers"] if each[0].lower().startswith("x-"))
    assert (status, seen) == (200, [
        ("X-Forwarded-For", guest.address[family]), ("X-Instance-ID", instance),
        ("X-Instance-ID-Signature", hmac.new(SECRET.encode(), instance.encode(), hashlib.sha256).hexdigest()),
        ("X-Tenant-ID", guest.port["tenant_id"])])
    return json.loads(text)["request"]


def test_nova_hears_the_ports_identity_whatever_the_guest_claims(site, network):
    guest = boot_server(site, network, "blue")
    forged = {"X-Instance-ID": new_id(), "x-tenant-id": "red", "X-Metadata-Provider": "lb"}
    for family in (4, 6):
        assert expect_identity(guest, family, headers=forged) == "GET /openstack?x=1 "
    assert expect_identity(guest, method="POST", body="password") == "POST /openstack?x=1 password"
    assert fetch(guest, "/missing")[0] == 404
    site.neutron.update(guest.port, tenant_id="blue\r\nX-Tenant-ID: red")
    assert fetch(guest, "/")[0] == 404
    assert SECRET not in site.weftd.log()


def test_one_project_cannot_starve_another(site, network):
    idle, greedy = (boot_server(site, network, "red") for _ in range(2))
    other = boot_server(site, network, "blue", 1)
    with ExitStack() as opened, ThreadPoolExecutor(12) as pool:
        for _ in range(16):
            opened.enter_context(connect(idle))
        assert is_unanswered(idle)
        slow = [pool.submit(fetch, greedy, "/slow") for _ in range(12)]
        wait_until(lambda: len(site.nova.held) >= 8, "Nova to hold the requests")
        expect_identity(other)
        assert site.nova.held == ["red"] * 8
        site.nova.release.set()
        assert [each.result()[0] for each in slow] == [200] * 12


def test_the_next_leader_serves(lab):
    site = ClusterSite(lab, hosts=1)
    for member in site.members:
        use_nova(member)
        site.settle()
    network = dual_stack(site, 7)
    site.neutron.router(network)
    guest = boot_server(site, network, "blue")
    expect_identity(guest)
    with connect(guest) as begun:
        site.leader().kill()
        site.settle()
        expect_identity(guest)
        with pytest.raises(ConnectionResetError):
            begun.sendall(b"GET / HTTP/1.1\r\n\r\n")
            begun.recv(100)


def test_the_standard_addresses_are_in_the_flows_of_networks_with_metadata(lab):
    """The guest has no address, so it sends nothing."""
    site = Site(lab, hosts=1, settings={"metadata_address": None, "metadata_address6": None})
    port = site.neutron.port(dual_stack(site, 1), device_id=new_id(), dns_name="vm")
    site.wait_for_port(port, Guest("vm", port, site.hosts[0]).host)

    def served():
        site.sync()
        return {version(address) for address in ("169.254.169.254", "fe80::a9fe:a9fe")
                for flow in site.hosts[0].flows(60) if f"_dst={address},tp_dst=80 " in flow.text}

    assert served() == set()
    site.neutron.update(port, **{"weft:user_data": "#!/bin/sh"})
    assert served() == {4, 6}


@pytest.mark.parametrize("setting, complaint", [
    ("metadata_url: nova", "metadata_url: it must be http://HOST:PORT"),
    ("metadata_url: http://127.0.0.1:1", "WEFT_METADATA_SECRET"),
    ("metadata_address: 2001:db8::1", "metadata_address: '2001:db8::1' is not an IPv4"),
    ("dns_servers: [192.0.2.1, nonsense]", "dns_servers: 'nonsense'")])
def test_a_bad_setting_is_named(site, setting, complaint):
    settings = site.weftd.directory / "bad.yaml"
    settings.write_text(setting)
    result = site.weftd.call("env", "-u", "WEFT_METADATA_SECRET", BINARIES / "weftd", "--config", settings,
                             "--data-dir", site.weftd.directory / "unused")
    assert result.returncode != 0 and complaint in result.stderr
