"""EVPN routes, sent and read through GoBGP."""

from dataclasses import dataclass, field, replace
from ipaddress import ip_network
from typing import Any

from lab.bgp.gobgp import EXTENDED_COMMUNITIES, MP_REACH_NLRI, ROUTE_TARGET, GoBgp

MAC, MULTICAST, PREFIX = 2, 3, 5

_PMSI_TUNNEL = 22
_INGRESS_REPLICATION = 6
_EVPN_COMMUNITY = 6


@dataclass(frozen=True)
class EvpnRoute:
    kind: int
    rd: str
    targets: tuple[str, ...]
    vni: int
    next_hop: str
    mac: str = ""
    # The host's address if it has one, the tunnel end that asks for floods, or the prefix.
    address: str = ""
    router_mac: str = ""
    l3vni: int = 0
    # GoBGP chooses that of its own routes: one more than any that it has heard for the MAC.
    sequence: int = field(default=0, compare=False)
    # The ingress replication tunnel of a received type 3 route.
    pmsi: str = field(default="", compare=False)

    def words(self) -> list[object]:
        labels = f"{self.vni},{self.l3vni}" if self.l3vni else self.vni
        common = ["rd", self.rd, "rt", *self.targets, "nexthop", self.next_hop, "encap", "vxlan",
                  *(["router-mac", self.router_mac] if self.router_mac else [])]
        if self.kind == MAC:
            return ["macadv", self.mac, self.address or "0.0.0.0", "etag", 0, "label", labels, *common]
        if self.kind == MULTICAST:
            tunnel = ["pmsi", "ingress-repl", self.vni, self.address]
            return ["multicast", self.address, "etag", 0, *common, *tunnel]
        no_gateway = "0.0.0.0" if ip_network(self.address).version == 4 else "::"
        return ["prefix", self.address, "gw", no_gateway, "etag", 0, "label", labels, *common]


def _parse(path: Any) -> EvpnRoute:
    attributes = {attribute["type"]: attribute for attribute in path["attrs"]}
    communities = attributes.get(EXTENDED_COMMUNITIES, {}).get("value", [])
    extras = {key: value for community in communities if community["type"] == _EVPN_COMMUNITY
              for key, value in community.items()}
    targets = [community["value"] for community in communities
               if community["type"] != _EVPN_COMMUNITY and community["subtype"] == ROUTE_TARGET]
    tunnel = attributes.get(_PMSI_TUNNEL, {})
    nlri = path["nlri"]["value"]
    labels = nlri.get("labels") or [nlri.get("label") or tunnel.get("label", 0)]
    return EvpnRoute(
        path["nlri"]["type"], f"{nlri['rd']['admin']}:{nlri['rd']['assigned']}", tuple(sorted(targets)),
        labels[0], attributes[MP_REACH_NLRI]["nexthop"], nlri.get("mac", ""),
        nlri.get("prefix") or nlri.get("ip", "").replace("<nil>", ""), extras.get("mac", ""), sum(labels[1:]),
        extras.get("sequence", 0),
        tunnel["tunnel-id"] if tunnel.get("tunnel-type") == _INGRESS_REPLICATION else "")


class EvpnSpeaker(GoBgp):
    def start(self, restarting: bool = False) -> None:
        # GoBGP 3.10 crashes when it marks a type 2 route as stale.
        self.neighbors = [replace(neighbor, graceful_restart=False) for neighbor in self.neighbors]
        super().start(restarting)

    def evpn_routes(self, kind: int | None = None) -> set[EvpnRoute]:
        """Those received, of one type or of all."""
        paths = (path for paths in self.query("global", "rib", "-a", "evpn").values() for path in paths)
        routes = (_parse(path) for path in paths if path.get("neighbor-ip"))
        return {route for route in routes if kind in (None, route.kind)}

    def announce_evpn(self, route: EvpnRoute, *more: object) -> None:
        """`more` are further words of GoBGP's command. A restart of the daemon forgets the route."""
        self.command("global", "rib", "-a", "evpn", "add", *route.words(), *more)

    def withdraw_evpn(self, route: EvpnRoute) -> None:
        self.command("global", "rib", "-a", "evpn", "del", *route.words())
