"""Port forwardings in the Neutron API, the driver's API, site files and exports."""

import pytest
from support import new_id

from lab import Site
from lab.neutron import BASE
from lab.weftd import BINARIES

FORWARDINGS = f"{BASE}/port-forwardings"
SITE = """
networks:
  public: {external: true, subnets: {public4: 203.0.113.0/24}}
  lan: {subnets: {lan4: 10.1.0.0/24}}
ports:
  web: lan
  twice: {network: lan, addresses: [10.1.0.8, 10.1.0.9]}
  none: {network: lan, addresses: []}
floating_ips:
  front:
    network: public
"""


@pytest.fixture(scope="module")
def shared(shared_lab):
    return Site(shared_lab, hosts=0)


@pytest.fixture
def site(shared):
    shared.weftd.wipe()
    shared.weftd.start()
    return shared


def forwarding(**changes):
    return {"id": new_id(), "floatingip_id": new_id(), "protocol": "tcp", "internal_port_id": new_id(),
            "internal_ip_address": "10.1.0.5", "external_port": 8080, "internal_port": 80, **changes}


def stored(site):
    return site.api.get(FORWARDINGS)["port_forwardings"]


def apply(site, text):
    path = site.lab.directory / "site.yaml"
    path.write_text(text)
    return site.weftd.call(BINARIES / "weft", "apply", "-f", path)


def forwards(*items):
    return f"{SITE}    forwards: [{', '.join(items)}]\n"


def test_ports_and_ranges_are_stored_as_neutron_gives_them(site):
    given = [forwarding(),
             forwarding(external_port_range="8080:8080", internal_port_range="80:80"),
             forwarding(protocol="udp", external_port=None, external_port_range="80:90"),
             forwarding(external_port=None, external_port_range="80:90",
                        internal_port=None, internal_port_range="1080:1090")]
    site.api.call("POST", FORWARDINGS, {"port_forwardings": given})
    site.weftd.restart()
    assert stored(site) == sorted(given, key=lambda each: each["id"])


def test_a_bad_value_is_refused_by_its_name(site):
    for name, changes in [
            ("protocol", {"protocol": "sctp"}),
            ("floatingip_id", {"floatingip_id": None}),
            ("internal_ip_address", {"internal_ip_address": "2001:db8::1"}),
            ("external_port", {"external_port": None}),
            ("external_port", {"external_port": 0}),
            ("external_port", {"external_port_range": "80:90"}),
            ("internal_port", {"internal_port": 65536}),
            ("internal_port_range", {"internal_port": None, "internal_port_range": "80:81"}),
            ("internal_port_range", {"external_port": None, "external_port_range": "1:1025",
                                     "internal_port": None, "internal_port_range": "2:1026"}),
            *(("external_port_range", {"external_port": None, "external_port_range": text})
              for text in ("90:80", "0:5", "80:", "1:2:3", "80-90", "1:65536"))]:
        reply = site.api.request("POST", FORWARDINGS, {"port_forwarding": forwarding(**changes)})
        assert reply.status == 400 and f"port_forwarding: {name}: " in reply.text, changes
    assert stored(site) == []


def test_the_drivers_forwardings_are_listed_and_go_with_their_floating_ip(site):
    gone, kept = forwarding(), forwarding()
    changes = [{"collection": "port-forwardings", "id": each["id"], "object": each, "hash": "h"}
               for each in (gone, kept)]
    answer = site.api.call("POST", "/v1/openstack/changes", {"changes": changes})
    assert answer["outcomes"] == [{"outcome": "stored"}] * 2
    site.api.call("DELETE", f"{BASE}/floatingips/{gone['floatingip_id']}")
    assert site.api.get("/v1/openstack/inventory/port-forwardings")["objects"] == [
        {"id": kept["id"], "hash": "h", "door": "neutron"}]


def test_a_site_files_forwards_survive_an_export(site):
    first = "{protocol: tcp, external: 8080, to: web, internal: 80}"
    text = forwards(first, "{protocol: udp, external: 5000-5010, to: twice, address: 10.1.0.9}")
    assert apply(site, text).returncode == 0
    before, exported = stored(site), site.api.get("/v1/export")
    assert exported["site"]["floating_ips"]["front"]["forwards"] == [
        {"protocol": "tcp", "external": 8080, "to": "web", "internal": 80, "address": "10.1.0.2"},
        {"protocol": "udp", "external": "5000-5010", "to": "twice", "address": "10.1.0.9"}]
    again = {"files": [{"content": exported["site"]}]}
    assert site.api.call("POST", "/v1/apply", again)["objects"] == []

    site.weftd.wipe()
    site.weftd.start()
    site.api.call("POST", "/v1/apply", again)
    assert (stored(site), site.api.get("/v1/export")) == (before, exported)

    assert apply(site, forwards(first)).returncode == 0
    assert [each["protocol"] for each in stored(site)] == ["tcp"]


def test_a_bad_forward_in_a_site_file_is_refused_by_its_key(site):
    for item, error in [
            ("protocol: icmp, external: 80, to: web", ".protocol: 'icmp' is unknown"),
            ("protocol: tcp, to: web", ": 'external' is required"),
            ("protocol: tcp, external: 0, to: web", ".external: must be"),
            ("protocol: tcp, external: 90-80, to: web", ".external: '90-80' is not a port"),
            ("protocol: tcp, external: 80-90, to: web, internal: 80-81", ".internal: must be one port"),
            ("protocol: tcp, external: 80, to: wbe", ".to: there is no port 'wbe'; did you mean 'web'?"),
            ("protocol: tcp, external: 80, to: twice", ".to: port 'twice' has several IPv4 addresses"),
            ("protocol: tcp, external: 80, to: none", ".to: port 'none' has no IPv4 address"),
            ("protocol: tcp, external: 80, to: web, adress: 1", ": unknown key 'adress'; did you mean")]:
        assert f"floating_ips.front.forwards[0]{error}" in apply(site, forwards(f"{{{item}}}")).stderr
    twice = forwards("{protocol: tcp, external: 80-90, to: web}", "{protocol: tcp, external: 90, to: web}")
    assert "ports overlap those of port forwarding" in apply(site, twice).stderr
    both = forwards("{protocol: tcp, external: 80, to: web}") + "    port: web\n"
    assert "floating_ips.front.port: a floating IP has a port or forwards" in apply(site, both).stderr
    assert stored(site) == []
