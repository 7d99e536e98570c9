"""/v1/openapi.json against the daemon: the same operations, and answers with just the fields described."""

import json
import re
import uuid
from urllib.parse import urlencode

import jsonschema
import pytest

from lab import wait_until
from lab.cluster import ClusterSite
from lab.showcase import Showcase


def closed(schema):
    """The description lets an answer gain fields later. Today's may have no others."""
    if isinstance(schema, list):
        return [closed(each) for each in schema]
    if not isinstance(schema, dict):
        return schema
    strict = {"additionalProperties": False} if "properties" in schema else {}
    return {**strict, **{key: closed(value) for key, value in schema.items()}}


class Described:
    """Makes requests as the description allows, and checks the answers."""

    def __init__(self, api):
        self.api = api
        self.document = closed(api.get("/v1/openapi.json"))
        self.operations = {(method.upper(), path): operation
                           for path, methods in self.document["paths"].items()
                           for method, operation in methods.items()}
        self.succeeded = set()

    def resolve(self, item):
        if "$ref" not in item:
            return item
        _, _, section, name = item["$ref"].split("/")
        return self.document["components"][section][name]

    def validate(self, value, schema):
        jsonschema.validate(value, {**schema, "components": self.document["components"]},
                            jsonschema.Draft202012Validator, format_checker=jsonschema.FormatChecker())

    def call(self, line, body=None, status=None, **arguments):
        method, path = key = tuple(line.split())
        operation = self.operations[key]
        parameters = {each["name"]: each for each in map(self.resolve, operation.get("parameters", []))}
        assert {name for name, each in parameters.items() if each["in"] == "path"} == set(
            re.findall(r"{(\w+)}", path))
        for name, value in arguments.items():
            self.validate(value, parameters[name]["schema"])
        if body is not None:
            (content,) = operation["requestBody"]["content"].values()
            self.validate(body, content["schema"])
        query = {name: json.dumps(value) if isinstance(value, bool) else value
                 for name, value in arguments.items() if parameters[name]["in"] == "query"}
        reply = self.api.request(method, f"{path.format(**arguments)}?{urlencode(query)}",
                                 body.encode() if isinstance(body, str) else body)
        assert reply.status == status if status else reply.status < 300, reply.text
        response = self.resolve(operation["responses"][str(reply.status)])
        if not status:
            self.succeeded.add(key)
        if reply.status == 204:
            return None
        media = reply.headers["Content-Type"]
        answer = reply.json if media == "application/json" else reply.text
        self.validate(answer, response["content"][media]["schema"])
        return answer


@pytest.fixture(scope="module")
def site(shared_lab):
    return Showcase(shared_lab)


def test_the_daemon_serves_just_what_is_described(site):
    described = Described(site.api)
    served = described.call("GET /v1")["operations"]
    assert sorted((each["method"], each["path"]) for each in served) == sorted(described.operations)
    assert len({each["operationId"] for each in described.operations.values()}) == len(served)
    for schema in described.document["components"]["schemas"].values():
        jsonschema.Draft202012Validator.check_schema(schema)
    used = set(re.findall(r'"#/components/(\w+)/(\w+)"', json.dumps(described.document)))
    assert used == {(section, name) for section in ("schemas", "parameters", "responses")
                    for name in described.document["components"][section]}


def test_an_undescribed_field_is_noticed(site):
    host, described = site.api.get("/v1/hosts")["hosts"][0], Described(site.api)
    with pytest.raises(jsonschema.ValidationError, match="colour"):
        described.validate({**host, "colour": "red"}, {"$ref": "#/components/schemas/Host"})


def read_views(site, call):
    for line in ("GET /v1", "GET /v1/openapi.json", "GET /v1/cluster"):
        call(line)
    call("GET /v1/sync", timeout=20)
    for path, fields in {"status": "problems", "hosts": "hosts", "evpn": "evpns", "l2gw": "networks",
                         "bgp/neighbors": "neighbors", "topology": "links"}.items():
        assert call(f"GET /v1/{path}")[fields]
    for path, field in {"alerts": "alerts", "ports": "ports", "macs": "macs", "fib": "routes"}.items():
        assert call(f"GET /v1/{path}", search="", offset=1, limit=100)[field]
    assert call("GET /v1/fib", vrf="shop-vpn", family="ipv4", prefix="10.0.0.0/8")["routes"]
    assert call("GET /v1/trace", **{"from": "web1"}, to="db1", tcp=5432, flows=True)["passes"]
    port = site.guests["web1"].port
    assert call("GET /v1/why", prefix=site.guests["web1"].address[4], vrf="shop-vpn")["local"]
    received = next(route for route in call("GET /v1/fib")["routes"] if route["origin"] == "bgp")
    assert call("GET /v1/why", prefix=received["prefix"])["received"]
    site.hosts[0].ofctl("add-flow", "table=200,actions=drop")
    assert call("GET /v1/check", timeout=20)["repairs"]
    assert call("GET /v1/topology", search="web", around=port.network.id, include="ci", limit=2)["nodes"]
    call("GET /v1/ports/{id}", id=port.id)
    call("GET /v1/ports/{id}", id=str(uuid.uuid4()), status=404)


def use_site_files(call):
    exported = call("GET /v1/export", owner="default")["site"]
    exported["networks"]["web"]["mtu"] = 1400
    exported["networks"]["spare"] = {}
    del exported["ports"]["web2"], exported["ports"]["backup1"]
    files = {"files": [{"name": "site.yaml", "content": exported}], "prune": True}
    plan = call("POST /v1/plan", files)
    assert plan["cut_off"]
    assert plan["hosts"] and {"vpnv4", "evpn"} <= {route["family"] for route in plan["routes"]}
    changed = call("POST /v1/apply", files)["objects"]
    assert {each["action"] for each in changed} == {"create", "change", "delete"}
    call("POST /v1/apply", {"files": [{"content": {"netwroks": {}}}]}, status=400)


def act_as_the_driver(site, call):
    changes = [{"collection": "networks", "id": str(uuid.uuid4()), "object": fields, "hash": "1",
                "replaces": ""} for fields in ({"name": "new"}, {"mtu": "large"}, None)]
    assert len(call("POST /v1/openstack/changes", {"changes": changes})["outcomes"]) == 3
    for fields, outcome in (({}, "accepted"), ({"mtu": 60}, "refused")):
        trial = {"collection": "networks", "id": str(uuid.uuid4()), "object": fields}
        assert call("POST /v1/openstack/trial", trial)["outcome"] == outcome
    assert call("GET /v1/openstack/inventory/{collection}", collection="networks", after="0")["objects"]
    instance = call("GET /v1/openstack/statuses", instance="", after=0, timeout=0)["instance"]
    call("POST /v1/openstack/compared", instance="an earlier one", status=409)
    call("POST /v1/openstack/compared", instance=instance)
    wait_until(lambda: call("GET /v1/openstack/statuses", instance="", after=0, timeout=0)["floatingips"],
               "a floating IP's status")
    call("GET /v1/openstack/hosts/{name}", name=site.hosts[0].name)


def operate(site, call):
    host = site.hosts[2]
    for action in ("drain", "undrain"):
        call(f"POST /v1/hosts/{{host}}/{action}", host=host.name)
    call("POST /v1/hosts/{host}/forget", host=host.name, status=409)
    call("POST /v1/evpn/clear-duplicates")
    call("POST /v1/bgp/neighbors/{address}/reset", address=site.gateway.tep)
    host.power_off()
    site.vtep.database.stop()
    wait_until(lambda: call("GET /v1/alerts", search="not connected")["total"] == 2
               and not site.host_status(host)["address"], "the host and the device to be away")
    call("GET /v1/topology")
    call("POST /v1/hosts/{host}/forget", host=host.name)
    call("POST /v1/l2gw/{device}/forget", device=site.vtep.device)
    archive = call("POST /v1/backup")
    call("POST /v1/restore", archive, status=409)
    call("POST /v1/restore", archive, replace="")
    call("POST /v1/restore", archive, replace="", report="")
    call("POST /v1/release")


def test_every_operation_answers_as_described(site):
    # These wait for what they refer to, and so are among the problems.
    site.neutron.bgpvpn(rds=[], targets=[], routers=[str(uuid.uuid4())])
    site.api.call("POST", "/controller/nb/v2/neutron/floatingips", {"floatingip": {
        "floating_ip_address": "192.0.2.9", "floating_network_id": str(uuid.uuid4())}})
    described = Described(site.api)
    read_views(site, described.call)
    use_site_files(described.call)
    act_as_the_driver(site, described.call)
    operate(site, described.call)
    assert described.succeeded == set(described.operations)


def test_a_member_of_a_cluster_answers_as_described_and_serves_the_dashboard_itself(lab):
    for member in ClusterSite(lab, hosts=0).controllers:
        assert Described(member.api).call("GET /v1/cluster")["store"] == "etcd"
        assert "default-src 'none'" in member.api.request("GET", "/").headers["Content-Security-Policy"]
