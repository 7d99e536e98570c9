"""weft plan and weft plug, with real switches and a real BGP peer."""

import json
import sqlite3
from collections import Counter

import pytest
from support import expect_connected, programmed, remote_routes, wait_for_imports

from lab import GoBgp, Guest, Site, datapath, wait_for_value
from lab.site_files import port_named
from lab.weftd import BINARIES


def start():
    return {"networks": {"a": {"subnets": {"a4": "10.1.1.0/24", "a6": "2001:db8:1:1::/64"}},
                         "b": {"subnets": {"b4": "10.1.2.0/24"}}},
            "routers": {"r": {"interfaces": ["a4", "a6", "b4"]}},
            "ports": {"a1": "a", "b1": "b"},
            "vpns": {}}


def send(site, verb, content):
    return json.loads(site.weftd.run(BINARIES / "weft", verb, "--json", "--prune", "-f", "-",
                                     stdin=json.dumps(content)))


@pytest.fixture(scope="module")
def running(shared_lab):
    site = Site(shared_lab)
    peer = site.add_peer(GoBgp)
    send(site, "apply", start())
    guests = [site.boot(port_named(site, name), host) for name, host in zip(("a1", "b1"), site.hosts)]
    return site, peer, guests


def stored(site):
    """Every durable record, allocations and cursors included, from a copy of the database."""
    for file in site.weftd.data_directory.glob("weft.db*"):
        (site.weftd.directory / file.name).write_bytes(file.read_bytes())
    database = sqlite3.connect(site.weftd.directory / "weft.db")
    try:
        return set(database.execute("SELECT * FROM records"))
    finally:
        database.close()


def test_a_plan_changes_nothing_and_its_figures_are_what_apply_does(running):
    site, peer, _ = running
    content = start()
    peer.announce(*remote_routes())

    def advertised():
        return {(route.rd, route.prefix): (route.next_hop, route.targets) for route in peer.received()}

    def check():
        site.sync()
        before, records, routes = programmed(site), stored(site), advertised()
        plan = send(site, "plan", content)
        site.sync()
        assert (programmed(site), stored(site), advertised()) == (before, records, routes)
        assert send(site, "apply", content)["objects"] == plan["objects"]
        site.sync()
        done = {name: (len(flows - before[name][0]), len(before[name][0] - flows),
                       len(groups - before[name][1]), len(before[name][1] - groups))
                for name, (flows, groups) in programmed(site).items() if (flows, groups) != before[name]}
        assert done == {host["name"]: (host["flows_added"], host["flows_removed"], host["groups_added"],
                                       host["groups_removed"]) for host in plan["hosts"]}

        def changes():
            now = advertised()
            return {(*key, "withdraw" if key not in now else "update" if key in routes else "announce")
                    for key in {*now, *routes} if now.get(key) != routes.get(key)}

        wait_for_value(changes, {(route["rd"], route["prefix"], route["action"]) for route in plan["routes"]})
        return Counter((route["vpn"], route["action"]) for route in plan["routes"]), done

    # The peer's routes are in the RIB, so joining the VPN brings flows for them.
    content["vpns"]["blue"] = {"rd": "65001:1", "targets": ["65000:1"], "routers": ["r"]}
    send(site, "apply", content)
    wait_for_imports(site, {route.prefix for route in remote_routes()})
    blue = content["vpns"].pop("blue")
    wait_for_value(lambda: len(advertised()), 6)
    assert check()[0] == {("blue", "withdraw"): 6}

    content["vpns"]["blue"] = blue
    routes, flows = check()
    assert routes == {("blue", "announce"): 6} and len(flows) == 2
    assert any(flow.from_bgp for flow in site.hosts[0].flows())

    blue["export_targets"] = ["65000:2"]
    assert check() == ({("blue", "update"): 6}, {})

    content["networks"]["out"] = {"external": True, "subnets": {"out4": "203.0.113.0/24"}}
    content["routers"]["r"]["gateway"] = "out"
    content["vpns"]["internet"] = {"rd": "65001:100", "targets": "65000:100", "networks": "out"}
    content["floating_ips"] = {"f": {"network": "out", "port": "b1"}}
    assert check()[0][("internet", "announce")] >= 4
    assert check() == ({}, {})

    content = start()
    assert check()[0][("blue", "withdraw")] == 6


def test_a_plan_in_words(running):
    site, _, _ = running
    content = start()
    content["vpns"]["blue"] = {"rd": "100:1", "targets": "100:1", "routers": "r"}
    content["networks"]["out"] = {"external": True}
    content["routers"]["r2"] = {"gateway": "out"}
    text = site.weftd.run(BINARIES / "weft", "plan", "-f", "-", stdin=json.dumps(content))
    lines = [line.split() for line in text.splitlines()]
    assert ["announce", "blue", "100:1", "10.1.1.2/32", site.hosts[0].tep] in lines
    assert {line[0] for line in lines if line} >= {"+", "HOST", "warning:", *map(str, site.hosts)}


def test_plug_by_id_needs_no_password_and_by_name_asks_weftd(lab):
    site = Site(lab, hosts=0)
    site.weftd.options["--api"] = "0.0.0.0:8181"
    site.weftd.restart()
    host = site.add_host()
    send(site, "apply", start())
    access = ("env", f"WEFT_URL=http://{site.weftd.management_address}:8181", "WEFT_PASSWORD=lab")
    guests = [Guest(name, port_named(site, name), host) for name in ("a1", "b1")]
    for guest, port, environment in zip(guests, (guests[0].port.id, "b1"), ((), access)):
        site.unplug(guest)
        datapath.prepare_port(host, guest.tap)
        for _ in range(2):
            host.run(*environment, BINARIES / "weft", "plug", port, guest.tap)
        site.wait_for_port(guest.port, host)
        guest.configure()
    expect_connected(*guests)

    before = host.vsctl("list-ports", "br-int")
    for port, interface, why in (("nobody", "lo", "no port is named 'nobody'"),
                                 ("a1", "tap; true", "no interface")):
        assert why in host.call(*access, BINARIES / "weft", "plug", port, interface).stderr
    assert host.vsctl("list-ports", "br-int") == before

    host.add_bridge("br-other")
    site.unplug(guests[0])
    host.run(BINARIES / "weft", "plug", "--bridge", "br-other", guests[0].port.id, guests[0].tap)
    assert host.vsctl("port-to-br", guests[0].tap).strip() == "br-other"
