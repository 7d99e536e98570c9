"""TLS for the API and for switches, and who may do what."""

import base64
import socket
import ssl

import pytest
from support import RD, create_l3vpn, dual_stack

from lab import PingStream, Site, expect_reachable, wait_until
from lab.api import PASSWORD
from lab.hypervisor import Hypervisor
from lab.pki import Authority, SwitchPki
from lab.vtep import Vtep
from lab.weftd import BINARIES

NETWORKS = "/controller/nb/v2/neutron/networks"


def new_host(site):
    return Hypervisor(site.new_name("hv"), site.underlay, site.management)


def secure_manager(site):
    return site.weftd.manager.replace("tcp:", "ssl:")


def wait_for_log(site, text):
    wait_until(lambda: text in site.weftd.log(), f"weftd to log {text}")


def host_names(site):
    return [host["name"] for host in site.weftd.status()["hosts"]]


def datapath_id(host):
    return host.vsctl("get", "bridge", "br-int", "datapath_id").strip('"')


def test_a_site_moves_to_mutual_tls_without_losing_a_packet(site):
    network = dual_stack(site, 1)
    a, b = (site.boot(network, host) for host in site.hosts)
    assert [warning.split()[0] for warning in site.weftd.status()["warnings"]] == ["OVSDB", "OpenFlow"]
    assert f"Warning: OVSDB on {site.weftd.management_address}:6640 has no TLS" in site.weftd.cli("status")
    assert "has no TLS" in site.weftd.log()

    pki = SwitchPki(site.lab)
    with PingStream(a, b.address[4]) as stream:
        site.weftd.settings.update(pki.settings)
        site.weftd.restart()
        wait_for_log(site, "TLS with")
        assert not any(host["connected"] or host["ovsdb_connected"] for host in site.weftd.status()["hosts"])
        for host in site.hosts:
            pki.equip(host)
            host.join(secure_manager(site))
        site.wait_for_hosts()
    assert stream.lost == []
    assert site.hosts[0].vsctl("get-controller", "br-int") == f"ssl:{site.weftd.management_address}:6653"
    assert site.weftd.status()["warnings"] == []
    expect_reachable(site.boot(network, site.hosts[0]), b)


def test_a_hardware_gateway_has_only_the_name_in_its_certificate(lab):
    pki = SwitchPki(lab)
    site = Site(lab, hosts=0, settings=pki.settings)
    site.weftd.manager = secure_manager(site)
    tor = Vtep(site, "tor1")
    pki.equip(tor, "tor2.example")
    tor.join()
    wait_for_log(site, "it has a switch named 'tor1', but its certificate is for")
    assert site.api.get("/v1/l2gw")["devices"] == []
    tor.ctl("set", "Physical_Switch", "tor1", "name=tor2")
    tor.wait_connected()


def test_a_switch_claims_only_what_its_certificate_names(lab):
    pki = SwitchPki(lab)
    site = Site(lab, hosts=0, settings=pki.settings)
    owner, other = new_host(site), new_host(site)
    pki.equip(owner)
    owner.join(secure_manager(site))
    site.hosts.append(owner)
    site.wait_for_hosts()
    # The owner is away from here on, so only the certificate protects what is its own.
    owned = datapath_id(owner)
    owner.power_off()
    controller = f"ssl:{site.weftd.management_address}:6653"

    def refused(port, why):
        before = len(site.weftd.log())
        if port == "OVSDB":
            other.join(secure_manager(site))
        else:
            other.vsctl("set-controller", "br-int", controller)
        wait_until(lambda: why in site.weftd.log()[before:], f"{port} to be refused because {why}")
        assert host_names(site) == [owner.name]
        assert other.flows() == set()
        other.vsctl("del-manager", "--", "del-controller", "br-int")

    pki.equip(other, owner.name, authority=Authority(lab))
    for port in ("OVSDB", "OpenFlow"):
        refused(port, "its certificate is refused")

    pki.equip(other)
    refused("OpenFlow", "has not joined by OVSDB")
    other.vsctl("set", "Open_vSwitch", ".", f"external_ids:hostname={owner.name}",
                f"external_ids:system-id={owner.name}")
    refused("OVSDB", "it calls itself")

    other.vsctl("set", "Open_vSwitch", ".", f"external_ids:system-id={other.name}", "--",
                "set", "bridge", "br-int", f"other_config:datapath-id={owned}")
    for port in ("OVSDB", "OpenFlow"):
        refused(port, f"the datapath id {int(owned, 16)} belongs to")

    # With an id of its own it joins, but not under the owner's name, which it still claims.
    other.vsctl("set", "bridge", "br-int", "other_config:datapath-id=0000000000000077")
    other.join(secure_manager(site))
    site.hosts.append(other)
    site.wait_for_hosts()
    assert host_names(site) == [owner.name, other.name]
    port = site.neutron.port(dual_stack(site, 1), **{"binding:host_id": owner.name})
    other.vsctl("add-port", "br-int", "bait", "--", "set", "interface", "bait", "type=internal",
                f"external_ids:iface-id={port.id}")
    wait_until(lambda: "but plugged on host" in site.weftd.cli("status"), "the port to be left unbound")

    other.vsctl("set", "Open_vSwitch", ".", f"external_ids:system-id={owner.name}")
    wait_until(lambda: not site.host_status(other)["ovsdb_connected"], "the renamed host to be dropped")
    assert host_names(site) == [owner.name, other.name]


@pytest.fixture(scope="module")
def https(shared_lab):
    """A site whose API has TLS, and the authority that signed for it."""
    site, authority = Site(shared_lab, hosts=0), Authority(shared_lab)
    own = authority.issue("127.0.0.1")
    site.weftd.options["--api"] = "0.0.0.0:8181"
    site.weftd.restart()
    assert "the API on 0.0.0.0:8181 has no TLS" in site.weftd.cli("status")
    site.weftd.settings.update(api_certificate=str(own.certificate), api_key=str(own.key))
    site.weftd.env.update(WEFT_URL="https://127.0.0.1:8181", WEFT_CA=str(authority.certificate))
    site.api.tls = ssl.create_default_context(cafile=authority.certificate)
    site.weftd.restart()
    return site


def failure(site, *arguments):
    result = site.weftd.call(*arguments)
    assert result.returncode == 1
    return result.stderr


def test_the_api_and_the_command_speak_tls(https):
    networks = [{"name": f"n{number}", "description": "x" * 2000} for number in range(500)]
    assert len(https.api.call("POST", NETWORKS, {"networks": networks})["networks"]) == 500
    status = https.weftd.cli("status")
    assert "Networks 500" in status and "the API on" not in status

    def weft(*options):
        return failure(https, BINARIES / "weft", *options, "status")

    assert "its certificate is refused" in weft("--ca", Authority(https.lab).certificate)
    assert "IP address mismatch" in weft("--url", "https://127.0.0.2:8181")
    assert "must start with https" in weft("--url", "http://127.0.0.1:8181")


def test_the_port_status_websocket_works_over_tls(https):
    location = https.api.request("GET", "/restconf/streams/stream/ports").headers["Location"]
    assert location.startswith("wss://127.0.0.1:8181/")
    plain = https.weftd.socket(socket.AF_INET, socket.SOCK_STREAM)
    plain.connect(("127.0.0.1", 8181))
    with https.api.tls.wrap_socket(plain, server_hostname="127.0.0.1") as connection:
        connection.sendall(f"GET /{location.split('/', 3)[3]} HTTP/1.1\r\nHost: weft\r\n"
                           "Connection: upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
                           "Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n\r\n".encode())
        answer = connection.makefile("rb")
        assert b" 101 " in answer.readline()
        while answer.readline().strip():
            pass
        connection.sendall(b"\x89\x82\0\0\0\0hi")
        assert answer.read(4) == b"\x8a\x02hi"
        connection.sendall(b"\x88\x82\0\0\0\0\x03\xe8")
        assert answer.read() == b"\x88\x02\x03\xe8"


def test_the_reader_sees_everything_and_changes_nothing(https):
    password = (https.weftd.data_directory / "reader-password").read_text().strip()

    def ask(method, path, body=None, credentials=f"reader:{password}", **headers):
        authorization = "Basic " + base64.b64encode(credentials.encode()).decode()
        return https.api.request(method, path, body, headers={"Authorization": authorization, **headers})

    vpn = create_l3vpn(https)
    rpc = "/restconf/operations/neutronvpn:"
    for path in (NETWORKS, "/v1/status", "/metrics"):
        assert ask("GET", path).status == 200
    for method, path in (("POST", NETWORKS), ("PUT", f"{NETWORKS}/{vpn}"), ("PATCH", f"{NETWORKS}/{vpn}"),
                         ("DELETE", f"/controller/nb/v2/neutron/bgpvpns/{vpn}"),
                         ("POST", "/v1/hosts/a/drain"), ("POST", rpc + "deleteL3VPN"),
                         ("POST", rpc + "getL3VPN:deleteL3VPN"),
                         ("PUT", "/restconf/config/ebgp:bgp/getL3VPN")):
        assert ask(method, path, {"input": {"id": [vpn]}}).status == 403
    assert RD in ask("POST", rpc + "getL3VPN", {"input": {"id": vpn}}).text
    assert ask("POST", rpc + "getL3VPN", b" " * 65537).status == 413
    for credentials in (f"admin:{password}", f"reader:{PASSWORD}", "reader:"):
        assert ask("GET", "/v1/status", credentials=credentials).status == 401

    assert ask("GET", "/v1/status", Origin="https://127.0.0.1:8181").status == 200
    for origin in ("https://elsewhere.example", "https://127.0.0.1:8182", "null"):
        assert ask("GET", "/v1/status", Origin=origin).status == 403

    weft = ("env", "-u", "WEFT_PASSWORD", BINARIES / "weft", "--user", "reader",
            "--data-dir", https.weftd.data_directory)
    assert RD in https.weftd.run(*weft, "vpn", "list")
    assert "may not change anything" in failure(https, *weft, "multipath", "enable")
    assert password not in https.weftd.log()


@pytest.mark.parametrize("settings, message", [
    ("api_key: k", "api_certificate and api_key must be set together"),
    ("switch_certificate: c\nswitch_key: k", "switch_ca must be set together"),
    ("api_certificate: absent\napi_key: k", "cannot use the certificate absent: No such file"),
])
def test_incomplete_tls_settings_stop_weftd(https, settings, message):
    config = https.weftd.directory / "bad.yaml"
    config.write_text(settings)
    assert message in failure(https, BINARIES / "weftd", "--config", config,
                              "--data-dir", https.weftd.directory / "unused")
