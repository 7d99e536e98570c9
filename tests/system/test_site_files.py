"""weft apply and weft export, against a real weftd."""

import json
from pathlib import Path

import pytest

from lab import Site
from lab.neutron import BASE
from lab.site import BGP
from lab.site_files import EXAMPLES, port_named
from lab.weftd import BINARIES

EVERYTHING = Path(__file__).with_name("site_with_everything.yaml").read_text()
NETWORK = "networks: {web: {subnets: {web4: 10.1.0.0/29}}}\n"


@pytest.fixture(scope="module")
def shared(shared_lab):
    return Site(shared_lab, hosts=0)


def start_again(site):
    site.weftd.wipe()
    site.weftd.start()


@pytest.fixture
def bare(shared):
    start_again(shared)
    return shared


def call(site, *texts, verb="apply", flags=(), environment=()):
    """The files are a.yaml, b.yaml and so on."""
    names = [f"{letter}.yaml" for letter, _ in zip("abc", texts)]
    for name, text in zip(names, texts):
        (site.lab.directory / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return site.weftd.call("env", *environment, BINARIES / "weft", verb, *flags, "-f", *names)


def apply(site, *texts, prune=False):
    """What changed, as (action, kind, name)."""
    result = call(site, *texts, flags=["--json", *(["--prune"] if prune else [])])
    assert result.returncode == 0, result.stderr
    return [(each["action"], each["kind"], each["name"]) for each in json.loads(result.stdout)["objects"]]


def refusal(site, *texts, **options):
    """The lines of the error, which plan gives too. Nothing changes."""
    before = exported(site)
    result = call(site, *texts, **options)
    assert (result.returncode, result.stdout) == (1, "")
    assert call(site, *texts, verb="plan", **options).stderr == result.stderr
    assert exported(site) == before
    return result.stderr.removeprefix("error: ").splitlines()


def exported(site):
    return site.api.get("/v1/export")["site"]


def test_every_key_is_stored_and_survives_an_export(bare):
    assert len(apply(bare, EVERYTHING)) > 30
    assert apply(bare, EVERYTHING, prune=True) == []
    web2 = port_named(bare, "web2")
    assert web2["binding:host_id"] == "hv2" and len(web2["security_groups"]) == 2
    rules = bare.api.get(f"{BASE}/security-group-rules")["security_group_rules"]
    assert {(rule.get("port_range_min"), rule.get("port_range_max")) for rule in rules} == {
        (80, 80), (8000, 8080), (128, 0), (None, None)}
    first, text = exported(bare), bare.weftd.cli("export")
    keys = {word.strip("{[").removesuffix(":") for word in EVERYTHING.split() if word.endswith(":")}
    assert {key for key in keys if key.isidentifier() and f"{key}:" not in text} == {"owner"}
    # Picking passes over an address that a port may use besides its own.
    assert first["ports"]["metal"]["addresses"] == ["10.1.0.4"]

    bare.weftd.restart()
    assert apply(bare, text, prune=True) == []
    start_again(bare)
    apply(bare, text)
    assert exported(bare) == first
    apply(bare, "{}", prune=True)
    assert exported(bare) == {} and bare.weftd.status()["problems"] == []


def test_what_was_picked_stays_through_edits(bare):
    apply(bare, NETWORK + "ports: {m: web, n: web}")
    before = exported(bare)
    edited = ("networks: {first: {}, web: {mtu: 1300, subnets: {web4: 10.1.0.0/24}}}\n"
              "ports: {a: web, n: {network: web, host: hv1}}")
    assert apply(bare, edited, prune=True) == [
        ("create", "network", "first"), ("change", "network", "web"), ("change", "subnet", "web4"),
        ("create", "port", "a"), ("delete", "port", "m"), ("change", "port", "n")]
    after = exported(bare)
    assert after["ports"]["n"] == {**before["ports"]["n"], "host": "hv1"}
    assert after["networks"]["web"]["vni"] == before["networks"]["web"]["vni"]
    assert refusal(bare, "ports: {z: {network: web, addresses: 10.1.0.3}}") == [
        "a.yaml:1: ports.z.addresses: port 'n' has the address 10.1.0.3"]
    renamed = f"ports: {{new: {{network: web, id: {before['ports']['n']['id']}}}}}"
    assert apply(bare, renamed) == [("change", "port", "new")]
    assert exported(bare)["ports"]["new"] == before["ports"]["n"]


def test_a_rule_or_an_interface_that_is_taken_out_goes_without_prune(bare):
    def text(ports, interfaces):
        rule = {"protocol": "tcp", "port": ports, "family": "ipv4"}
        return json.dumps({"networks": {"web": {"subnets": {"web4": "10.1.0.0/24"}}},
                           "security_groups": {"g": {"ingress": rule}},
                           "routers": {"r": {"interfaces": interfaces}}})

    apply(bare, text([22, 80], ["web4"]))
    assert apply(bare, text([80], [])) == [("delete", "router-port", "r"), ("delete", "security-rule", "g")]
    assert [rule["port"] for rule in exported(bare)["security_groups"]["g"]["ingress"]] == [80]


ID = "0b6c1f5e-3d0a-4c57-9a55-6f1d2e7b8c90"


def test_a_name_that_is_a_uuid_is_the_id(bare):
    text = NETWORK + f"ports: {{{ID}: web}}"
    apply(bare, text)
    assert apply(bare, text) == [] and exported(bare)["ports"][ID]["id"] == ID
    assert "differs from the name" in refusal(bare, f"networks: {{{ID}: {{id: {ID[:-1]}1}}}}")[0]


def test_made_values_are_the_same_in_every_version(bare):
    apply(bare, NETWORK + "ports: {vm: web}")
    made = exported(bare)
    assert (made["ports"]["vm"]["id"], made["ports"]["vm"]["mac"], made["networks"]["web"]["vni"]) == (
        "2ead9d75-08b3-8b67-867c-8a1d386513fe", "fa:9a:f8:0e:3c:15", 14799584)


def test_a_routers_ports_are_found_again(bare):
    def text(interfaces):
        return ("networks: {n: {subnets: {a: 10.1.0.0/24, b: 10.2.0.0/24}}}\n"
                f"routers: {{r: {{interfaces: [{interfaces}]}}}}")

    apply(bare, text("{network: n}"))
    assert {action for action, _, _ in apply(bare, text("a, b"))} == {"change", "create"}
    assert apply(bare, text("b, a")) == []


def test_a_picked_address_goes_when_it_is_no_longer_a_hosts(bare):
    apply(bare, NETWORK + "ports: {a: web, b: web}")
    assert exported(bare)["ports"]["b"]["addresses"] == ["10.1.0.3"]
    apply(bare, NETWORK.replace("/29", "/30") + "ports: {b: web}", prune=True)
    assert exported(bare)["ports"]["b"]["addresses"] == ["10.1.0.2"]


def test_a_move_to_a_namesake_is_a_change(bare):
    bare.neutron.network("10.1.0.0/29", name="web")
    apply(bare, "ports: {vm: web}")
    assert ("change", "port", "vm") in apply(bare, NETWORK + "ports: {vm: web}")


def test_multipath_from_before_the_as_goes_at_once(bare):
    bare.weftd.cli("multipath", "enable")
    assert ("delete", "multipath") in [each[:2] for each in apply(bare, "bgp: {as: 1, multipath: vpnv4}")]
    assert apply(bare, "bgp: {as: 1, multipath: vpnv4}") == []


def test_prune_sees_a_reference_in_any_spelling(bare):
    apply(bare, f"networks: {{web: {{id: {ID}}}}}")
    bare.api.call("POST", f"{BASE}/ports", {"port": {"network_id": ID.upper()}})
    assert "cannot delete network 'web'" in refusal(bare, "{}", flags=["--prune"])[0]


def test_picking_addresses_is_bounded(bare):
    subnets = {f"s{n}": f"2001:db8:{n}::/64" for n in range(1000)}
    text = json.dumps({"networks": {"n": {"subnets": subnets}}, "ports": {f"p{n}": "n" for n in range(1001)}})
    assert refusal(bare, text) == [
        "a.yaml:1: ports.p1000: give its addresses: "
        "one apply picks for at most 1000000 pairs of port and subnet"]


def test_every_error_is_reported_at_once_with_its_line(bare):
    assert refusal(bare, """\
netwroks: {}
networks:
  web:
    mtu: big
    subnets:
      web4: 10.1.0.5/24
  db: {subnets: {db4: 10.2.0.0/24}}
routers:
  r: {interfaces: [db5], gateway: db}
security_groups:
  g:
    ingress:
      - protocol: tcp
        prefix:
      - {port: 22}
ports:
  a: {network: wbe}
  b: {network: db, addresses: [10.3.0.1, 10.2.0.7/24], adresses: []}
  c: {mac: 01:00:00:00:00:01}
""", "\nnetworks: {db: {}}\nbgp: {as: 1, hold_time: 2}") == [
        "a.yaml:1: unknown key 'netwroks'; did you mean 'networks'?",
        "a.yaml:4: networks.web.mtu: 'big' is not a whole number from 68 to 65535",
        "a.yaml:6: networks.web.subnets.web4: '10.1.0.5/24' has host bits set; did you mean '10.1.0.0/24'?",
        "a.yaml:9: routers.r.interfaces[0]: there is no subnet 'db5'; did you mean 'db4'?",
        "a.yaml:9: routers.r.gateway: network 'db' needs external: true",
        "a.yaml:14: security_groups.g.ingress[0].prefix: has no value",
        "a.yaml:15: security_groups.g.ingress[1].port: needs a protocol with ports, such as tcp or udp",
        "a.yaml:17: ports.a.network: there is no network 'wbe'; did you mean 'web'?",
        "a.yaml:18: ports.b.addresses[0]: '10.3.0.1' is in no subnet of network 'db'",
        "a.yaml:18: ports.b.addresses[1]: an address has no prefix length; did you mean '10.2.0.7'?",
        "a.yaml:18: ports.b: unknown key 'adresses'; did you mean 'addresses'?",
        "a.yaml:19: ports.c: 'network' is required",
        "a.yaml:19: ports.c.mac: 01:00:00:00:00:01 is not a unicast MAC",
        "b.yaml:2: networks.db: another network has this name, at a.yaml:7",
        "b.yaml:3: bgp.hold_time: must be 0 or at least 3"]


def test_new_conflicts_refuse_the_whole_file(bare):
    apply(bare, "networks: {old: {vni: 5}}\nvpns: {blue: {rd: 100:1}}")
    assert refusal(bare, "networks: {fine: {}, new: {vni: 5}}\nvpns: {red: {rd: 100:1}}") == [
        "a.yaml:1: networks.new: network 'new': VNI 5 is taken by network 'old'",
        "a.yaml:2: vpns.red: vpn 'red': RD 100:1 is taken by VPN 'blue'"]


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}x]\n" for n in range(12))
BAD_FILES = {
    "aliases": (BOMB, "too large once its aliases are expanded"),
    "cycle": ("a: &a [*a]", "inside its own anchor"),
    "brackets": ("[" * 100_000, "nests too deeply"),
    "dashes": ("- " * 1000, "nests too deeply"),
    "size": ("#" * (9 << 20), "larger than 8 MiB"),
    "empty": ("# nothing\n", "it is empty"),
    "comma": (",", "a.yaml:1: "),
    "twice": ("ports:\n  a: web\n  a: db\n", "a.yaml:3: this key is already at line 2"),
    "tab": ("networks:\n  a:\n\tmtu: 1400\n", "a.yaml:3: "),
    "quote": ('networks:\n  a:\n    physical_network: "wire\n  b: {}\n', "a.yaml:4: this is not valid YAML"),
    "space": ("bgp:\u00a0\n  as: 1\n", "a.yaml:1: this is not valid YAML: illegal map value; it has a no-br"),
    "no ports": ("security_groups: {g: {ingress: {protocol: tcp, port: []}}}", "port: is empty"),
    "network": (NETWORK + "routers: {r: {interfaces: web}}", "'web' is a network; name its subnets"),
    "latin-1": (b"networks:\n  caf\xe9: {}\n", "a.yaml:2: it is not valid UTF-8"),
    "list": ("networks:\n  - name: web\n", "a.yaml:1: networks: must be a mapping"),
    "full": (NETWORK + "ports: {a: web, b: web, c: web, d: web, e: web, f: web}", "f: no address is"),
    "stored name": ("networks: {n: {physical_network: ''}}", "networks.n.physical_network: is required"),
    "overlap": ("networks: {n: {subnets: {a: 10.0.0.0/16, b: 10.0.1.0/24}}}", "overlaps 10.0.0.0/16"),
}


def test_bad_files_are_refused_with_the_cause(bare):
    for name, (text, why) in BAD_FILES.items():
        assert why in refusal(bare, text)[0], name
    for body in ({}, {"files": [7]}, {"files": [{"content": [], "lines": "x"}]}, {"files": [{}], "prune": 3}):
        assert bare.api.request("POST", "/v1/apply", body).status == 400


def test_files_as_people_save_them(bare):
    text = (EXAMPLES / "dual-stack.yaml").read_text().replace("172.16.1.4", "127.0.0.2") + "# naïve\n"
    apply(bare, text)
    windows = text.replace("\n", "\r\n")
    for variant in (windows.encode("utf-8-sig"), windows.encode("utf-16"), text.encode("utf-16-be"),
                    text.encode("utf-32"), text.replace("\n", "\r"), f"---\n{text}---\n",
                    text.replace("fa:16:3e", "FA:16:3E").replace("db8", "0DB8").replace('"', ""),
                    json.dumps(exported(bare), indent="\t"), bare.weftd.cli("export", "--json")):
        assert apply(bare, variant, prune=True) == []


def test_prune_takes_only_what_the_same_owner_made(bare):
    theirs = bare.neutron.network("10.9.0.0/24", name="theirs")
    blue, red = "owner: blue\n" + NETWORK, "owner: red\nports: {r1: web, r2: theirs}\n"
    apply(bare, blue, red)
    assert apply(bare, "{}", prune=True) == []
    assert refusal(bare, "owner: blue", flags=["--prune"]) == [
        "--prune cannot delete network 'web': port 'r1' uses it, "
        "and a site file with the owner 'red' made that"]
    assert "the owner 'blue' made it" in refusal(bare, "owner: red\nnetworks: {web: {mtu: 1300}}")[0]
    assert "the Neutron API made it" in refusal(bare, f"networks: {{x: {{id: {theirs.id}, mtu: 1300}}}}")[0]
    assert apply(bare, bare.weftd.cli("export", "--owner", "red"), prune=True) == []
    assert "2 objects made earlier" in call(bare, "owner: red").stdout

    # Given together, files may hand an object from one owner to another.
    assert apply(bare, blue + "ports: {r1: web}", "owner: red", prune=True) == [("delete", "port", "r2")]
    assert len(apply(bare, "owner: blue", prune=True)) == 3
    assert list(exported(bare)["networks"]) == ["theirs"]


def test_an_export_of_what_other_apis_made_applies_here_and_elsewhere(bare):
    neutron = bare.neutron
    networks = [neutron.network(f"10.{n}.0.0/24", f"2001:db8:{n}::/64", slaac=True, name="same")
                for n in (1, 2)]
    outside = neutron.network("203.0.113.0/24", **{"router:external": True})
    router = neutron.router(*networks)
    neutron.set_gateway(router, outside)
    neutron.floating_ip(outside, neutron.port(networks[0]))
    neutron.bgpvpn(router, rds=["100:1"], targets=["100:1"])
    gone = neutron.network()
    stray = neutron.port(gone)
    neutron.delete(gone)
    for line in ("bgp-rtr add --as-number 65001", "multipath enable", "vpn create v --rd 1:2 --rt 1:2"):
        bare.weftd.cli(*line.split())
    first, text = exported(bare), bare.weftd.cli("export")
    assert f"port {stray.id} is left out" in text
    assert apply(bare, text, prune=True) == []
    assert apply(bare, text.replace("as: 65001", "as: 65002")) == [("change", "bgp-router", "")]
    assert apply(bare, "{}", prune=True) == []
    start_again(bare)
    apply(bare, text)
    assert exported(bare) == first


def test_an_md5_key_is_kept_and_never_shown(bare):
    def neighbor(rest):
        return "bgp: {neighbors: {127.0.0.2: {as: 1, %s}}}" % rest

    shown = [call(bare, neighbor("md5_password: !env KEY"), environment=["KEY=hunter2"]).stdout,
             bare.weftd.cli("export"), json.dumps(bare.api.get(BGP))]
    assert apply(bare, shown[1]) == []
    assert apply(bare, neighbor("md5_password: hunter2")) == []
    plans = [call(bare, neighbor(f"md5_password: {key}"), verb="plan").stdout for key in ("hunter2", "no")]
    assert plans[0] == plans[1] != ""
    for slip in ("md5_password:hunter2", "md5_password: a,hunter2", "md5_pasword: hunter2",
                 "md5_password: !hunter2 x", "md5_password: *hunter2", "md5_password: " + "hunter2" * 20):
        shown += refusal(bare, neighbor(slip))
    shown += refusal(bare, "bgp:\n  as: 1\n    md5_password:hunter2\n")
    shown.append(call(bare, neighbor("md5_password: hunter22")).stdout)
    assert "~ bgp-neighbor 127.0.0.2: md5_password" in shown[-1]
    assert "hunter2" not in "".join([*shown, *plans, bare.weftd.log()])
    assert len(apply(bare, neighbor('md5_password: ""'))) == 1
    assert "MD5" not in bare.weftd.cli("export")


def test_a_reader_may_plan_and_export_but_not_apply(bare):
    password = (bare.weftd.data_directory / "reader-password").read_text().strip()
    reader = {"flags": ["--user", "reader"], "environment": [f"WEFT_PASSWORD={password}"]}
    assert "2 to create" in call(bare, NETWORK, verb="plan", **reader).stdout
    assert "may not change anything" in call(bare, NETWORK, **reader).stderr
    weft = ("env", *reader["environment"], BINARIES / "weft", *reader["flags"])
    assert bare.weftd.run(*weft, "export") == "{}\n"
