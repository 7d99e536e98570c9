"""GoBGP."""

import json
from typing import Any

from lab.bgp.speaker import Neighbor, Route, Speaker, unmapped

_ESTABLISHED = 6
MP_REACH_NLRI = 14
EXTENDED_COMMUNITIES = 16
ROUTE_TARGET = 2


def _neighbor(neighbor: Neighbor) -> dict[str, object]:
    graceful = {"config": {"enabled": neighbor.graceful_restart}}
    return {
        "config": {"neighbor-address": neighbor.address, "peer-as": neighbor.asn,
                   "auth-password": neighbor.password},
        "timers": {"config": {"connect-retry": 1, "idle-hold-time-after-reset": 1}},
        "ebgp-multihop": {"config": {"enabled": neighbor.multihop, "multihop-ttl": 64}},
        "graceful-restart": graceful,
        "afi-safis": [{"config": {"afi-safi-name": family}, "mp-graceful-restart": graceful}
                      for family in ("l3vpn-ipv4-unicast", "l3vpn-ipv6-unicast", "l2vpn-evpn")]}


def _parse(path: Any) -> Route:
    attributes = {attribute["type"]: attribute for attribute in path["attrs"]}
    communities = attributes.get(EXTENDED_COMMUNITIES, {}).get("value", [])
    targets = sorted(community["value"] for community in communities if community["subtype"] == ROUTE_TARGET)
    nlri = path["nlri"]
    return Route(f"{nlri['rd']['admin']}:{nlri['rd']['assigned']}", nlri["prefix"], nlri["labels"][0],
                 tuple(targets), unmapped(attributes[MP_REACH_NLRI]["nexthop"]))


class GoBgp(Speaker):
    """It can announce any next hop."""

    def start(self, restarting: bool = False) -> None:
        config = self.node.directory / "gobgpd.json"
        config.write_text(json.dumps(self._configuration()))
        self.process = self.node.spawn("gobgpd", "gobgpd", "-t", "json", "-f", config, "--pprof-disable",
                                       "--api-hosts", "127.0.0.1:50051", *(["-r"] if restarting else []))
        self.process.wait_ready(lambda: self.node.run("ss", "-Hltn", "sport", "179"))
        self.process.wait_ready(lambda: len(self.query("neighbor")) == len(self.neighbors))
        for route in self.announced:
            self._apply(route, True)

    def _configuration(self) -> dict[str, Any]:
        return {"global": {"config": {"as": self.asn, "router-id": self.address}},
                "neighbors": [_neighbor(neighbor) for neighbor in self.neighbors]}

    def command(self, *arguments: object) -> str:
        return self.node.run("gobgp", *arguments)

    def query(self, *arguments: object) -> Any:
        return json.loads(self.command("-j", *arguments))

    def established(self, neighbor: str) -> bool:
        return bool(self.query("neighbor", neighbor)["state"].get("session_state") == _ESTABLISHED)

    def received(self) -> list[Route]:
        return [_parse(path) for family in ("vpnv4", "vpnv6")
                for paths in self.query("global", "rib", "-a", family).values()
                for path in paths if path.get("neighbor-ip")]

    def _apply(self, route: Route, present: bool) -> None:
        self.command("global", "rib", "-a", f"vpnv{route.version}", "add" if present else "del", route.prefix,
                     "label", route.label, "rd", route.rd, "rt", *route.targets,
                     "nexthop", route.next_hop or self.address)


class Reflector(GoBgp):
    """Every neighbour is its client, and may ask for routes by target (RFC 4684)."""

    def _configuration(self) -> dict[str, Any]:
        configuration = super()._configuration()
        for neighbor in configuration["neighbors"]:
            neighbor["route-reflector"] = {"config": {"route-reflector-client": True,
                                                      "route-reflector-cluster-id": self.address}}
            neighbor["afi-safis"].append({"config": {"afi-safi-name": "rtc"}})
        return configuration
