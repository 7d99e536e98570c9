"""A data-centre gateway for EVPN. It stands for each of its two sides towards the other, by GoBGP's table."""

import threading
from collections.abc import Iterable
from dataclasses import replace
from ipaddress import IPv4Interface, ip_address
from typing import Any

from lab.bgp.evpn import MAC, MULTICAST, EvpnRoute, EvpnSpeaker
from lab.bgp.speaker import Neighbor
from lab.ovs import BRIDGE, Switch
from lab.segment import Segment, new_wan
from lab.site import Site

_TUNNEL_PORT = 1000
_POLL_INTERVAL = 0.3


class _Stitcher(EvpnSpeaker):
    """It sends a neighbour only the routes that carry that neighbour's community."""

    def community(self, side: int) -> str:
        return f"{self.asn}:{side}"

    def _configuration(self) -> dict[str, Any]:
        sides = {f"side{side}": (neighbor.address, self.community(side))
                 for side, neighbor in enumerate(self.neighbors)}
        configuration = super()._configuration()
        configuration["global"]["apply-policy"] = {
            "config": {"export-policy-list": ["sides"], "default-export-policy": "reject-route"}}
        configuration["defined-sets"] = {
            "neighbor-sets": [{"neighbor-set-name": name, "neighbor-info-list": [address]}
                              for name, (address, _) in sides.items()],
            "bgp-defined-sets": {"community-sets": [{"community-set-name": name, "community-list": [tag]}
                                                    for name, (_, tag) in sides.items()]}}
        configuration["policy-definitions"] = [{"name": "sides", "statements": [
            {"conditions": {"match-neighbor-set": {"neighbor-set": name},
                            "bgp-conditions": {"match-community-set": {"community-set": name}}},
             "actions": {"route-disposition": "accept-route"}} for name in sides]}]
        return configuration


def _as_own(route: EvpnRoute, address: str) -> EvpnRoute:
    own = replace(route, rd=f"{address}:{route.vni & 0xffff}", next_hop=address, router_mac="", l3vni=0)
    return replace(own, address=address) if route.kind == MULTICAST else own


def _relay(link: IPv4Interface, routes: Iterable[EvpnRoute]) -> list[str]:
    """The flows for what arrives on a link. Nothing goes back to the side that it came from."""
    def send(tep: str) -> str:
        return f"set_field:{tep}->tun_dst,output:{_TUNNEL_PORT}"

    actions: dict[tuple[int, str], list[str]] = {}
    for route in sorted(routes, key=lambda route: (route.sequence, route.next_hop)):
        beyond = [] if ip_address(route.next_hop) in link.network else [send(route.pmsi or route.next_hop)]
        if route.kind == MAC:
            actions[route.vni, route.mac] = beyond
        else:
            actions.setdefault((route.vni, ""), []).extend(beyond)
    return [f"priority={2 if mac else 1},in_port={_TUNNEL_PORT},tun_dst={link.ip},tun_id={vni},"
            f"{f'dl_dst={mac},' if mac else ''}actions={','.join(['set_field:0->in_port', *steps])}"
            for (vni, mac), steps in actions.items()]


class EvpnGateway(Switch):
    def __init__(self, site: Site, wan: Segment) -> None:
        super().__init__(site.lab, site.new_name("gw"))
        # In the order of its neighbours: the other gateway, then Weft.
        self._links = [IPv4Interface((segment.attach_tunnel_endpoint(self), segment.network.prefixlen))
                       for segment in (wan, site.underlay)]
        self.wan_address, self.tep = (str(link.ip) for link in self._links)
        self.bgp = _Stitcher(self, self.tep, site.asn)
        self.vsctl("add-port", BRIDGE, "vxlan", "--", "set", "interface", "vxlan", "type=vxlan",
                   "options:remote_ip=flow", "options:key=flow", f"ofport_request={_TUNNEL_PORT}")
        self._announced: set[tuple[int, EvpnRoute]] = set()
        self._flows: set[str] = set()
        self._lock = threading.Lock()

    def sync(self) -> None:
        """Makes its switch and its own routes match its table now."""
        with self._lock:
            routes = {route for route in self.bgp.evpn_routes() if route.kind in (MAC, MULTICAST)}
            flows = {flow for link in self._links for flow in _relay(link, routes)}
            if flows != self._flows:
                self.replace_flows(flows)
                self._flows = flows
            wanted = {(side, _as_own(route, str(link.ip))) for side, link in enumerate(self._links)
                      for route in routes if ip_address(route.next_hop) not in link.network}
            for _, route in self._announced - wanted:
                self.bgp.withdraw_evpn(route)
            for side, route in wanted - self._announced:
                self.bgp.announce_evpn(route, "community", self.bgp.community(side))
            self._announced = wanted

    def follow(self) -> None:
        """Syncs three times a second until the lab ends."""
        def run() -> None:
            while not closing.wait(_POLL_INTERVAL):
                self.sync()

        closing = threading.Event()
        follower = threading.Thread(target=run, daemon=True)
        follower.start()
        self.lab.cleanup.callback(follower.join)
        self.lab.cleanup.callback(closing.set)


def join_by_evpn(first: Site, second: Site, *, add_neighbors: bool = True) -> list[EvpnGateway]:
    """Gives each site a gateway, with a WAN between the two. The WAN's session takes up to ten seconds."""
    wan = new_wan(first.lab)
    gateways = [EvpnGateway(site, wan) for site in (first, second)]
    for site, gateway, other in zip((first, second), gateways, reversed(gateways)):
        gateway.bgp.neighbors.append(Neighbor(other.wan_address, other.bgp.asn))
        site.start_peer(gateway.bgp)
        if add_neighbors:
            site.add_neighbor(gateway.bgp)
        gateway.follow()
    return gateways
