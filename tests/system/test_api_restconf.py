"""NetVirt's RESTCONF contract: its RPCs, its spellings and its configuration trees."""

import itertools
import json
import uuid

import pytest

from lab import LabError, Site
from lab.neutron import BASE
from lab.site import BGP


@pytest.fixture
def site(lab):
    return Site(lab, hosts=0)


def vpn_fields(rd, **more):
    return {"id": str(uuid.uuid4()), "route-distinguisher": [rd], "import-RT": [rd], "export-RT": [rd],
            **more}


def create_vpn(site, rd, **more):
    fields = vpn_fields(rd, **more)
    site.api.rpc("neutronvpn:createL3VPN", {"l3vpn": [fields]})
    return fields["id"]


def get_vpn(site, vpn):
    return site.api.rpc("neutronvpn:getL3VPN", {"id": vpn})["l3vpn-instances"][0]


def associate(site, vpn, member, verb="associate"):
    if member.kind == "router":
        site.api.rpc(f"neutronvpn:{verb}Router", {"vpn-id": vpn, "router-ids": [{"router-id": member.id}]})
    else:
        site.api.rpc(f"neutronvpn:{verb}Networks", {"vpn-id": vpn, "network-id": [member.id]})


def call(site, name, arguments):
    return site.api.request("POST", f"/restconf/operations/{name}", {"input": arguments})


def error_of(reply):
    (error,) = reply.json["errors"]["error"]
    return reply.status, error["error-tag"], error["error-message"]


def expect_refused(site, step, cause):
    before = site.api.get(f"{BASE}/bgpvpns")
    with pytest.raises(LabError, match=cause):
        step()
    assert site.api.get(f"{BASE}/bgpvpns") == before
    assert [each for each in site.weftd.status()["problems"] if each["severity"] == "error"] == []


def test_the_specifications_examples_work_as_printed(site):
    vpn, network = str(uuid.uuid4()), site.neutron.network("2001:db8::/64")
    site.api.call("POST", "/restconf/operations/neutronvpn:createL3VPN", f"""{{"input": {{"l3vpn": [{{
        "id": "{vpn}", "name": "[1:2] \\" [3:4]", "route-distinguisher": [100:2], "tenant-id": "t",
        "export-RT": [100:2, 192.0.2.1:7], "import-RT": [ 4200000000:1, ], }}]}}}}""".encode())
    site.api.rpc("neutronvpn:associateNetworks", {"vpn-id": vpn, "network-id": network.id})
    assert get_vpn(site, vpn) == {
        "id": vpn, "name": '[1:2] " [3:4]', "tenant-id": "t", "route-distinguisher": ["100:2"],
        "import-RT": ["4200000000:1"], "export-RT": ["100:2", "192.0.2.1:7"], "network-ids": [network.id]}

    site.api.call("POST", BGP, {
        "ebgp:as-id": {"ebgp:stalepath-time": "360", "ebgp:announce-fbit": "true", "ebgp:local-as": "65001"},
        "ebgp:neighbors": [{"ebgp:remote-as": "65001", "ebgp:address": "127.0.0.9", "ebgp:address-families": [
            {"ebgp:afi": "2", "ebgp:peer-ip": "127.0.0.9", "ebgp:safi": "128"}]}]})
    assert site.api.get(BGP) == {"bgp": {
        "as-id": {"stalepath-time": 360, "announce-fbit": True, "local-as": 65001},
        "neighbors": [{"remote-as": 65001, "address": "127.0.0.9",
                       "address-families": [{"afi": 2, "peer-ip": "127.0.0.9", "safi": 128}]}],
        "graceful-restart": {"stalepath-time": 360},
        "vrfs": [{"rd": "100:2", "import-rts": ["4200000000:1"], "export-rts": ["100:2", "192.0.2.1:7"],
                  "address-families-vrf": [{"afi": 2, "safi": 128}]}]}}


def test_routers_are_named_in_every_spelling(site):
    vpn, router = create_vpn(site, "100:1"), site.neutron.router().id
    for spelling in [{"router-id": router}, {"router-id": [router]}, {"router-ids": [router]},
                     {"router_ids": [router]}, {"neutronvpn:router-ids": [{"neutronvpn:router-id": router}]}]:
        site.api.call("POST", "/rests/operations/neutronvpn:associateRouter",
                      {"neutronvpn:input": {"vpn-id": vpn, **spelling}})
        assert get_vpn(site, vpn)["router-ids"] == [{"router-id": router}]
        site.api.rpc("neutronvpn:dissociateRouter", {"vpn-id": vpn, **spelling})
        assert "router-ids" not in get_vpn(site, vpn)


def test_failures_and_soft_errors_follow_the_contract(site):
    good, unknown = vpn_fields("100:1"), str(uuid.uuid4())
    bad = [vpn_fields("100:1"), vpn_fields("100:2", **{"import-RT": []}),
           vpn_fields("100:3", **{"router-id": unknown}), {**good, "route-distinguisher": ["100:4"]}]
    reply = call(site, "neutronvpn:createL3VPN", {"l3vpn": [good, *bad]})
    causes = ["RD 100:1 is taken", "import-RT: is required", "does not exist", "already exists"]
    for line, cause in zip(reply.json["output"]["response"], causes, strict=True):
        assert "ErrorTag: invalid-input" in line and cause in line
    assert error_of(call(site, "neutronvpn:createL3VPN", {"l3vpn": bad}))[:2] == (400, "invalid-input")
    assert [each["id"] for each in site.api.rpc("neutronvpn:getL3VPN", {})["l3vpn-instances"]] == [good["id"]]

    for name, arguments in [("getL3VPN", {"id": unknown}), ("deleteL3VPN", {"id": [unknown]}),
                            ("deleteEVPN", {"id": [good["id"]]}),
                            ("associateRouter", {"vpn-id": good["id"], "router-id": unknown}),
                            ("dissociateRouter", {"vpn-id": good["id"], "router-id": unknown}),
                            ("associateNetworks", {"vpn-id": "x", "network-id": unknown})]:
        assert error_of(call(site, f"neutronvpn:{name}", arguments))[:2] == (400, "invalid-value"), name
    networks = [site.neutron.network().id, unknown]
    reply = call(site, "neutronvpn:associateNetworks", {"vpn-id": good["id"], "network-id": networks})
    assert reply.status == 200 and "ErrorTag: invalid-value" in reply.json["output"]["response"]
    assert "network-ids" not in get_vpn(site, good["id"])

    (line,) = call(site, "neutronvpn:deleteL3VPN", {"id": [unknown, good["id"]]}).json["output"]["response"]
    assert unknown in line and site.api.get(f"{BASE}/bgpvpns") == {"bgpvpns": []}
    assert error_of(call(site, "neutronvpn:other", {}))[:2] == (501, "operation-not-supported")


def test_an_evpn_has_one_rd_and_one_network(site):
    evpn = vpn_fields("100:1")
    reply = call(site, "neutronvpn:createEVPN", {"evpn": [{**evpn, "route-distinguisher": ["1:1", "1:2"]}]})
    assert reply.status == 200 and "only one" in reply.json["output"]["response"][0]
    assert site.api.rpc("neutronvpn:createEVPN", {"evpn": [evpn]}) == {
        "response": ["EVPN creation successful with no errors"]}
    first, second, router = site.neutron.network(), site.neutron.network(), site.neutron.router()
    associate(site, evpn["id"], first)
    expect_refused(site, lambda: associate(site, evpn["id"], second), "only one network")
    expect_refused(site, lambda: associate(site, evpn["id"], router), "cannot have a router")
    assert site.api.rpc("neutronvpn:getEVPN", {})["evpn-instances"][0]["network-ids"] == [first.id]
    assert site.api.rpc("neutronvpn:getL3VPN", {}) == {"l3vpn-instances": []}
    assert site.api.rpc("neutronvpn:deleteEVPN", {"id": [evpn["id"]]}) == {
        "response": ["Deletion of EVPN operation successful"]}


def test_neutron_and_restconf_edit_the_same_vpn(site):
    router = site.neutron.router()
    vpn = site.neutron.bgpvpn(rds=["100:1"], targets=["100:1"])
    associate(site, vpn.id, router)
    assert site.api.get(f"{vpn.collection}/{vpn.id}")["bgpvpn"]["routers"] == [router.id]
    site.neutron.update(vpn, import_targets=["100:2"])
    shown = get_vpn(site, vpn.id)
    assert shown["import-RT"] == ["100:1", "100:2"] and "router-ids" not in shown


def test_a_conflict_is_refused_whichever_step_comes_last(site):
    red, blue = create_vpn(site, "100:1"), create_vpn(site, "100:2")
    network = site.neutron.network("10.0.0.0/24")
    router = site.neutron.router(network)
    overlapping = site.neutron.network("10.0.0.128/25")
    other_router = site.neutron.router(site.neutron.network("10.0.0.0/16"))
    for pair, cause in [(((red, router), (blue, router)), "already in VPN"),
                        (((red, network), (blue, network)), "already in VPN"),
                        (((red, router), (blue, network)), "already in VPN"),
                        (((red, router), (red, overlapping)), "overlaps"),
                        (((red, network), (red, overlapping)), "overlaps"),
                        (((red, router), (red, other_router)), "overlaps")]:
        for first, last in itertools.permutations(pair):
            associate(site, *first)
            expect_refused(site, lambda: associate(site, *last), cause)
            associate(site, *first, "dissociate")

    associate(site, red, router)
    expect_refused(site, lambda: create_vpn(site, "100:3", **{"network-ids": [network.id]}), "already in VPN")
    expect_refused(site, lambda: create_vpn(site, "100:2"), "RD 100:2 is taken")


def test_neutron_is_never_refused_and_status_says_why(site):
    router = site.neutron.router(site.neutron.network("10.0.0.0/24"))
    first = create_vpn(site, "100:1", **{"router-id": router.id})
    second = site.neutron.bgpvpn(router, rds=["100:2"], targets=["100:2"])
    assert {"kind": "vpn", "id": second.id, "severity": "error",
            "message": f"router {router.id} is already in VPN {first}"} in site.weftd.status()["problems"]
    assert "10.0.0.0/24" in site.weftd.fib("100:1") and not site.weftd.fib("100:2")
    create_vpn(site, "100:3")
    associate(site, first, router, "dissociate")
    assert site.weftd.status()["problems"] == [] and "10.0.0.0/24" in site.weftd.fib("100:2")


def test_a_subnet_added_later_that_breaks_the_dual_stack_limits_is_reported(lab):
    site = Site(lab, hosts=0, settings={"strict_dual_stack": True})
    network = site.neutron.network("10.0.1.0/24", "2001:db8:1::/64")
    router = site.neutron.router(network)
    associate(site, create_vpn(site, "100:1"), router)
    subnet = site.neutron.subnet(network, "10.0.2.0/24")
    site.neutron.add_interface(router, subnet)
    site.sync()
    (problem,) = site.weftd.status()["problems"]
    assert problem["kind"] == "vpn" and "one subnet of each family" in problem["message"]
    site.neutron.remove_interface(router, subnet)
    site.sync()
    assert site.weftd.status()["problems"] == []


@pytest.mark.parametrize("strict", [False, True])
def test_the_dual_stack_limits_apply_only_when_asked(lab, strict):
    site = Site(lab, hosts=0, settings={"strict_dual_stack": strict})
    numbers = itertools.count(1)

    def network(*versions):
        return site.neutron.network(*(f"10.0.{next(numbers)}.0/24" if version == 4 else
                                      f"2001:db8:{next(numbers)}::/64" for version in versions))

    def router(*versions):
        return site.neutron.router(network(*versions))

    for members, cause in [([router(4, 4), router(6, 6), router(4)], "at most two routers"),
                           ([router(4, 6), router(4, 6)], "only one dual-stack router"),
                           ([router(4), router(4, 6)], "both a dual-stack and a single-stack"),
                           ([router(4, 6), router(6)], "both a dual-stack and a single-stack"),
                           ([router(4, 6, 6)], "dual-stack router .* one subnet of each"),
                           ([network(4, 4, 4), network(6)], "only one network"),
                           ([network(4, 4, 6)], "dual-stack network .* one subnet of each")]:
        vpn = create_vpn(site, f"100:{next(numbers)}")
        for member in members[:-1] if strict else members:
            associate(site, vpn, member)
        if strict:
            expect_refused(site, lambda: associate(site, vpn, members[-1]), cause)


def test_bgp_is_edited_at_every_level_and_keeps_its_secret(site):
    api, neighbor = site.api, f"{BGP}/neighbors/127.0.0.9"
    api.call("POST", f"{BGP}/", {"config-server": {"host": "127.0.0.1", "port": 7644}})
    api.call("PUT", f"{BGP}/as-id", {"as-id": {"local-as": 65001}})
    api.call("POST", f"{BGP}/", {"graceful-restart": {"stalepath-time": 90}})
    api.call("POST", f"{BGP}/neighborsContainer/", {"neighbors": [
        {"address": "127.0.0.9", "remote-as": 1, "tcp-md5-signature-password": "s3cret"},
        {"address": "127.0.0.90", "remote-as": 2}]})
    api.call("PUT", f"{neighbor}/remote-as", {"remote-as": "3"})
    api.call("POST", neighbor, {"address-families": [{"afi": 1, "safi": 5}, {"afi": 2, "safi": 5}]})
    api.call("DELETE", f"{neighbor}/address-families/1/128")
    api.call("PUT", "/rests/data/ebgp:bgp/networksContainer/networks=100:1,2001:db8::%2F64",
             {"ebgp:networks": [{"nexthop": "192.0.2.1", "label": 500}]})
    api.call("POST", BGP, {"vrfsContainer": {"vrfs": {"rd": "100:1", "afi": "2", "safi": "128"}},
                           "multipath": [{"afi": 1, "safi": 5, "multipath-enabled": True}],
                           "vrfMaxpath": [{"rd": "100:1", "maxpaths": 4}]})
    before = api.get(BGP)
    site.weftd.restart()
    assert api.get(BGP) == before

    assert api.get(f"{BGP}/as-id") == {"as-id": {"local-as": 65001, "stalepath-time": 90}}
    assert api.get("/rests/data/ebgp:bgp/neighbors=127.0.0.9") == {"ebgp:neighbors": [
        {"address": "127.0.0.9", "remote-as": 3, "address-families": [{"afi": 2, "safi": 5}]}]}
    assert api.get(f"{BGP}/vrfsContainer") == {"vrfsContainer": {"vrfs": [
        {"rd": "100:1", "address-families-vrf": [{"afi": 2, "safi": 128}]}]}}
    assert site.weftd.fib("100:1")["2001:db8::/64"]["label"] == 500
    # The speaker starts only once the allocations that it would advertise are on disk.
    site.sync()
    assert [each["as"] for each in api.get("/v1/bgp/neighbors")["neighbors"]] == [3, 2]
    assert api.request("GET", f"{neighbor}/tcp-md5-signature-password").status == 404
    assert "s3cret" not in f"{before}{site.weftd.status()}{site.weftd.log()}"

    api.call("DELETE", neighbor)
    assert error_of(api.request("GET", neighbor))[:2] == (404, "data-missing")
    assert len(api.get(f"{BGP}/neighbors")["neighbors"]) == 1
    api.call("PUT", BGP, {"bgp": {"logging": {"level": "errors"}}})
    assert api.get(BGP) == {"bgp": {"logging": {"level": "errors"}}}
    assert api.request("DELETE", BGP).status == 200 and api.get(BGP) == {"bgp": {}}


def test_bad_bgp_settings_change_nothing(site):
    site.start_bgp()
    before, fine = site.api.get(BGP), {"vrfs": [{"rd": "1:1"}]}
    neighbor = {"address": "127.0.0.9", "remote-as": 1}
    route = {"rd": "1:1", "prefix-len": "10.0.0.0/8", "nexthop": "192.0.2.1", "label": 500}
    for method, path, body, cause in [
        ("POST", "", {**fine, "neighbors": [{**neighbor, "remote-as": 2 ** 32}]}, "remote-as: must be"),
        ("POST", "", {**fine, "neighbors": [{**neighbor, "address": "x"}]}, "address: 'x' is not"),
        ("POST", "", {**fine, "neighbors": [{"remote-as": 1}]}, "address: is required"),
        ("POST", "", {**fine, "neighbors": 7}, "neighbors: must be a list"),
        ("POST", "", {**fine, "neighbors": [{**neighbor, "address-families": [{"afi": 1, "safi": 4}]}]},
         "not implemented"),
        ("POST", "", {**fine, "dcgw-tep-list": {}}, "'dcgw-tep-list' is unknown or not implemented"),
        ("POST", "", {**fine, "networks": [{**route, "l3vni": 7}]}, "'l3vni' is unknown or not implemented"),
        ("POST", "", {**fine, "networks": [{**route, "afi": 2}]}, "afi: does not match"),
        ("POST", "", {**fine, "vrfMaxpath": [{"rd": "1:1", "maxpaths": 65}]}, "from 1 to 64"),
        ("PUT", "", fine, "named 'bgp'"),
        ("PUT", "/neighbors/127.0.0.8", {"neighbors": [neighbor]}, "address differs from the path"),
        ("PUT", "/networks/1:1", {"networks": [route]}, "rd, prefix-len"),
        ("PUT", "/logging" + "/a" * 20, json.loads('{"a":' * 20 + "1" + "}" * 20), "nests deeper"),
        ("POST", "/logging" + "/a" * 5000, {}, "more than 32 segments"),
        ("POST", "/logging/%ff", {}, "not UTF-8"),
        ("DELETE", "/networks=", None, "rd, prefix-len"),
        ("DELETE", "/as-id/local-as", None, "local-as: is required"),
    ]:
        status, _, message = error_of(site.api.request(method, BGP + path, body))
        assert status == 400 and cause in message
    assert site.api.get(BGP) == before
    assert site.api.request("PUT", "/restconf/config/evpn-config:evpn-config", {}).status == 501
    assert site.api.request("DELETE", "/restconf/config/odl-fib:fibEntries").status == 405


def test_bfd_settings_read_back(site):
    path = "/restconf/config/bfd:bfd-config"
    site.api.call("PUT", path, {"bfd-config": {"bfd-enabled": "true", "min-rx": "500", "detect-mult": 3}})
    status, _, message = error_of(site.api.request("PUT", path, {"bfd-config": {"min-tx": "soon"}}))
    assert status == 400 and "min-tx" in message
    assert site.api.get(path) == {"bfd-config": {"bfd-enabled": True, "min-rx": 500, "detect-mult": 3}}
    site.api.call("DELETE", path)


def test_a_post_replaces_only_the_entries_that_it_names(site):
    def vteps(*pairs):
        return {"vteps": [{"dpn-id": host, "ip-address": f"192.0.2.{end}"} for host, end in pairs]}

    # A key may end as a container's name does.
    zone = "/restconf/config/itm:transport-zones/transport-zone/myContainer"
    site.api.call("POST", zone, vteps((1, 1), (2, 2)))
    site.api.call("POST", zone, vteps((1, 9), (3, 3)))
    assert site.api.get(zone) == {
        "transport-zone": [{"zone-name": "myContainer", **vteps((2, 2), (1, 9), (3, 3))}]}


def test_tunnel_endpoints_are_the_dc_gateway_list(site):
    path, kind = "/restconf/config/itm:dc-gateway-ip-list", "odl-interface:tunnel-type-"
    site.api.call("POST", "/restconf/operations/itm-rpc:add-external-tunnel-endpoint", {"itm-rpc:input": {
        "itm-rpc:destination-ip": "192.0.2.1", "itm-rpc:tunnel-type": kind + "mpls-over-gre"}})
    site.api.call("POST", path, {"dc-gateway-ip": [{"ip-address": address, "tunnnel-type": kind + "vxlan"}
                                                   for address in ("192.0.2.1", "192.0.2.10")]})
    assert len(site.api.get(f"{path}/dc-gateway-ip/192.0.2.1")["dc-gateway-ip"]) == 2
    site.api.call("DELETE", f"{path}/dc-gateway-ip/192.0.2.1")
    assert len(site.api.get(f"{path}/dc-gateway-ip")["dc-gateway-ip"]) == 1
    site.api.rpc("itm-rpc:remove-external-tunnel-endpoint",
                 {"destination-ip": "192.0.2.10", "tunnel-type": kind + "vxlan"})
    assert site.api.get(path) == {"dc-gateway-ip-list": {}}
    reply = call(site, "itm-rpc:add-external-tunnel-endpoint",
                 {"destination-ip": "192.0.2.1", "tunnel-type": kind + "vxlan-gpe"})
    assert "tunnel-type: tunnel type 'vxlan-gpe' is not implemented" in error_of(reply)[2]
