"""The weft command, against a real weftd."""

import json
import re
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from lab import GoBgp, Site, wait_until
from lab.site import BGP
from lab.weftd import BINARIES


@pytest.fixture
def bare(lab):
    return Site(lab, hosts=0)


def weft(site, line):
    return site.weftd.cli(*line.split())


def failure(site, line, *environment):
    result = site.weftd.call("env", *environment, BINARIES / "weft", *line.split())
    assert result.returncode != 0 and result.stdout == ""
    return result.stderr


def rows(table):
    """Cuts each line where the headings start, so it fails unless the columns are aligned."""
    heading, *lines = table.splitlines()
    columns = list(re.finditer(r"\S+( \S+)* *", heading))
    ends = [column.end() for column in columns[:-1]] + [None]
    return [{column.group().strip(): line[column.start():end].rstrip() for column, end in zip(columns, ends)}
            for line in lines]


def test_an_operator_sets_up_a_vpn_and_sees_it_work(lab):
    site = Site(lab, hosts=1)
    host, network = site.hosts[0], site.neutron.network("10.0.0.0/24", "2001:db8::/64")
    site.neutron.router(network, name="edge")
    site.boot(network, host)
    peer = site.add_peer(GoBgp)
    weft(site, "vpn create blue --rd 100:1 --rt 100:1")
    weft(site, "vpn associate blue --router edge")
    weft(site, "sync")

    label = str(site.weftd.fib("100:1")["2001:db8::2/128"]["label"])
    routes = rows(weft(site, "fib --vrf blue -af ipv6"))
    assert {"VRF": "100:1", "PREFIX": "2001:db8::2/128", "NEXT HOP": host.tep, "LABEL": label,
            "ORIGIN": "port"} in routes
    assert all(":" in route["PREFIX"] for route in routes)
    for line in ("fib --json", "--json fib"):
        assert json.loads(weft(site, line)) == site.api.get("/v1/fib")

    def session():
        return json.loads(weft(site, "bgp neighbors --json"))["neighbors"][0]

    wait_until(lambda: session()["state"] == "Established", "the session")
    (shown,) = rows(weft(site, "bgp neighbors"))
    assert (shown["NEIGHBOR"], shown["STATE"], shown["ADVERTISED"]) == (peer.address, "Established", "4")
    weft(site, f"bgp reset {peer.address}")
    after = session()
    assert after["state"] != "Established" or after["times_established"] == 2

    wait_until(lambda: session()["state"] == "Established", "the session to return")
    weft(site, f"host drain {host.name}")
    weft(site, "sync")
    counts, hosts, _, problems = weft(site, "status").split("\n\n")
    assert "ports 3 (1 bound)" in counts and problems.startswith("No problems.\n")
    assert [(row["HOST"], row["TEP"], row["STATE"]) for row in rows(hosts)] == [
        (host.name, host.tep, "in sync, drained")]
    weft(site, f"host undrain {host.name}")
    assert "drained" not in weft(site, "host list")
    assert "connected" in failure(site, f"host forget {host.name}")


def test_netvirts_console_commands_edit_ebgp(bare):
    for line in ["bgp-rtr add -a 65001 -r 192.0.2.10 -s 90 -f OFF",
                 "bgp-nbr -i 127.0.0.9 -a 65002 -e 3 -u 127.0.0.1 -f vpnv6 -f evpn --prefix-limit 9 add",
                 "bgp-vrf --rd 100:1 --import-rt 100:1 -i 100:2 --export-rt 100:3 --afi 2 --safi 128 add",
                 "bgp-vrf add -r 100:1 -af IPV_4",
                 "bgp-network --rd 100:1 --prefix 2001:db8:9::/64 -n 192.0.2.20 -l 5000 --afi 2 add",
                 "multipath -f vpnv4 enable",
                 "multipath -r 100:1 -n 4 setmaxpath"]:
        weft(bare, line)
    v4, v6 = {"afi": 1, "safi": 128}, {"afi": 2, "safi": 128}
    assert bare.api.get(BGP)["bgp"] == {
        "as-id": {"local-as": 65001, "router-id": "192.0.2.10", "stalepath-time": 90, "announce-fbit": False},
        "graceful-restart": {"stalepath-time": 90},
        "neighbors": [{"address": "127.0.0.9", "remote-as": 65002, "prefix-limit": 9,
                       "ebgp-multihop": {"nhops": 3}, "update-source": {"source-ip": "127.0.0.1"},
                       "address-families": [v6, {"afi": 25, "safi": 70}]}],
        "vrfs": [{"rd": "100:1", "import-rts": ["100:1", "100:2"], "export-rts": ["100:3"],
                  "address-families-vrf": [v6, v4]}],
        "networks": [{"rd": "100:1", "prefix-len": "2001:db8:9::/64", "afi": 2, "nexthop": "192.0.2.20",
                      "label": 5000}],
        "multipath": [{**v4, "multipath-enabled": True}], "vrfMaxpath": [{"rd": "100:1", "maxpaths": 4}]}

    weft(bare, "bgp-vrf --rd 100:1 --afi 2 del")
    assert bare.api.get(f"{BGP}/vrfs")["vrfs"][0]["address-families-vrf"] == [v4]
    for line in ["bgp-vrf --rd 100:1 --afi 1 del", "bgp-network del -r 100:1 -p 2001:db8:9::/64",
                 "bgp-nbr del -i 127.0.0.9", "bgp-rtr del"]:
        weft(bare, line)
    assert set(bare.api.get(BGP)["bgp"]) == {"multipath", "vrfMaxpath"}


def test_vpns_and_tunnel_endpoints_are_listed_and_removed(bare):
    network = bare.neutron.network(name="web")
    vpn = bare.weftd.cli("vpn", "create", "é\x1b[2J\n", "--type", "l2", "--rd", "1:1", "--rt", "1:1",
                         "--import-rt", "1:2", "--network", "web").strip()
    assert rows(weft(bare, "vpn list")) == [{
        "ID": vpn, "NAME": "é?[2J?", "TYPE": "l2", "RD": "1:1", "IMPORT": "1:1,1:2", "EXPORT": "1:1",
        "VNI": "-", "ROUTERS": "-", "NETWORKS": network.id}]
    weft(bare, f"vpn dissociate {vpn} --network web")
    assert "is not in VPN" in failure(bare, f"vpn dissociate {vpn} --network web")
    weft(bare, f"vpn delete {vpn}")
    assert weft(bare, "vpn list") == "No VPNs.\n"

    weft(bare, "tunnel-endpoint add 192.0.2.1")
    assert rows(weft(bare, "tunnel-endpoint list")) == [{"ADDRESS": "192.0.2.1", "TYPE": "mpls-over-gre"}]
    weft(bare, "tunnel-endpoint del 192.0.2.1")
    assert weft(bare, "tunnel-endpoint list") == "No tunnel endpoints.\n"


def test_errors_say_what_to_do(bare):
    assert "refused the password in WEFT_PASSWORD" in failure(bare, "status", "WEFT_PASSWORD=wrong")
    assert "cannot reach weftd at 127.0.0.1:1" in failure(bare, "status", "WEFT_URL=http://127.0.0.1:1")
    for line, cause in [("status --url localhost", "http://HOST:PORT"),
                        ("", "Usage"), ("vpn", "associate"), ("stats", "stats"),
                        ("bgp-rtr add", "--as-number is required"),
                        ("bgp-vrf del --rd 100:1 --import-rt 100:2", "removes the whole VRF"),
                        ("bgp-vrf add --rd 100", "'100' is not a route distinguisher"),
                        ("multipath setmaxpath -r 1:1 -n 65", "error: --maxpath range[1 - 64]"),
                        ("vpn delete red", "no bgpvpn is named 'red'"),
                        ("host drain a/b", "no host has the name or id 'a/b'")]:
        assert cause in failure(bare, line)
    assert bare.api.get(BGP) == {"bgp": {}}


@pytest.mark.parametrize("answer, message", [
    (b"HTTP/1.1 200 OK\r\nContent-Length: 20\r\n\r\n", "is cut short"),
    (b"HTTP/1.1 200 OK\r\nContent-Length: 20\r\n\r\n{}", "is cut short"),
    (b"SSH-2.0-OpenSSH\r\n", "did not answer with HTTP"),
    (b"", "lost the connection"),
])
def test_an_incomplete_answer_is_a_failure(bare, answer, message):
    with bare.weftd.socket(socket.AF_INET, socket.SOCK_STREAM) as listener, ThreadPoolExecutor() as pool:
        listener.bind(("127.0.0.1", 0))
        listener.listen()
        errors = pool.submit(failure, bare, f"sync --url http://127.0.0.1:{listener.getsockname()[1]}")
        with listener.accept()[0] as connection:
            connection.recv(4096)
            connection.sendall(answer)
        assert message in errors.result()


def test_the_password_is_found_in_the_data_directory(bare):
    weftd = bare.weftd
    weftd.kill()
    del weftd.env["WEFT_PASSWORD"]
    weftd.start()
    assert "No problems." in weft(bare, f"status --data-dir {weftd.data_directory}")
    weftd.env["WEFT_DATA_DIR"] = str(weftd.data_directory)
    assert "No problems." in weft(bare, "status")
    assert "Set WEFT_PASSWORD" in failure(bare, f"status --data-dir {weftd.directory}")
