"""A gateway's forwarding, as a pure function of its BGP table and its cabling.

Table 0 picks a context: the VRF of an attached machine, or the label of a tunnel packet. Table 1 looks the
destination up among that context's routes. FRR passes a route on with its label unchanged, so a label means
something only together with the link that it arrived on.
"""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from ipaddress import IPv4Interface, ip_address, ip_network

from lab.bgp.speaker import Route

TUNNEL_PORT = 1000
ROUTER_MAC = "02:00:00:00:00:01"
_ETHERTYPE = {4: "0x0800", 6: "0x86dd"}
_DESTINATION = {4: "ip,nw_dst", 6: "ipv6,ipv6_dst"}


@dataclass(frozen=True)
class Customer:
    """A machine cabled to the gateway, in the VRF that has this RD and imports these targets."""

    port: int
    interface: str
    mac: str
    rd: str
    targets: tuple[str, ...]
    prefixes: tuple[str, ...]

    def owns(self, route: Route) -> bool:
        return self.rd == route.rd and route.prefix in self.prefixes

    def imports(self, route: Route) -> bool:
        return bool(set(route.targets) & set(self.targets))


@dataclass
class Forwarding:
    flows: set[str] = field(default_factory=set)
    groups: set[str] = field(default_factory=set)


def offered_on(link: IPv4Interface, route: Route) -> bool:
    return not route.next_hop or ip_address(route.next_hop) not in link.network


def _action(route: Route, customers: Sequence[Customer]) -> str | None:
    if route.next_hop:
        return (f"push_mpls:0x8847,set_field:{route.label}->mpls_label,set_field:{route.next_hop}->tun_dst,"
                f"set_field:0->in_port,output:{TUNNEL_PORT}")
    for customer in customers:
        if customer.owns(route):
            return f"set_field:{ROUTER_MAC}->eth_src,set_field:{customer.mac}->eth_dst,output:{customer.port}"
    return None


def _add_routes(result: Forwarding, context: int, routes: Iterable[Route],
                customers: Sequence[Customer]) -> None:
    paths = defaultdict(set)
    for route in routes:
        if action := _action(route, customers):
            paths[ip_network(route.prefix)].add(action)
    for prefix, actions in paths.items():
        if len(actions) == 1:
            (action,) = actions
        else:
            buckets = ",".join(f"bucket=actions={action}" for action in sorted(actions))
            group = zlib.crc32(buckets.encode()) >> 1
            # The default hash ignores UDP ports.
            result.groups.add(f"group_id={group},type=select,selection_method=dp_hash,{buckets}")
            action = f"group:{group}"
        result.flows.add(f"table=1,priority={prefix.prefixlen},metadata={context},"
                         f"{_DESTINATION[prefix.version]}={prefix},actions=dec_ttl,{action}")


def derive(table: Sequence[Route], customers: Sequence[Customer],
           links: Sequence[IPv4Interface]) -> Forwarding:
    result = Forwarding()
    for customer in customers:
        result.flows.add(f"table=0,in_port={customer.port},dl_dst={ROUTER_MAC},"
                         f"actions=set_field:{customer.port}->metadata,goto_table:1")
        _add_routes(result, customer.port, filter(customer.imports, table), customers)
    for link in links:
        offered = defaultdict(list)
        for route in table:
            if offered_on(link, route):
                offered[route.label, route.version].append(route)
        for (label, version), routes in offered.items():
            context = int(link.ip) << 32 | label
            result.flows.add(f"table=0,in_port={TUNNEL_PORT},tun_dst={link.ip},mpls,mpls_label={label},"
                             f"mpls_bos=1,actions=pop_mpls:{_ETHERTYPE[version]},"
                             f"set_field:{context}->metadata,goto_table:1")
            _add_routes(result, context, routes, customers)
    return result
