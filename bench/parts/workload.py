"""Tenants with dual-stack networks behind one router each, and their Neutron objects."""

import json
import uuid
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from ipaddress import IPv4Network, IPv6Network

from bench.parts.ovsdb import Json


def make_id(kind: int, number: int) -> str:
    """Spread like a random UUID, but the same in every run."""
    return str(uuid.uuid5(uuid.NAMESPACE_OID, f"{kind}.{number}"))


SECURITY_GROUP = make_id(0, 0)


@dataclass(frozen=True)
class Network:
    number: int
    router: int

    @property
    def id(self) -> str:
        return make_id(1, self.number)

    @property
    def router_id(self) -> str:
        return make_id(2, self.router)

    def cidr(self, version: int) -> IPv4Network | IPv6Network:
        """Room for 8,000 ports. Tenants' IPv4 addresses overlap."""
        if version == 4:
            return IPv4Network((0x0a000000 + (self.number % 2048 << 13), 19))
        return IPv6Network(f"fd00:{self.number:x}::/64")


@dataclass(frozen=True)
class Port:
    network: Network
    # Host 1 is the router.
    host: int

    @property
    def name(self) -> str:
        return f"p{self.network.number}_{self.host}"

    @property
    def id(self) -> str:
        return make_id(3, self.network.number << 16 | self.host)

    @property
    def mac(self) -> str:
        return "fa:16:" + (self.network.number << 16 | self.host).to_bytes(4).hex(":")

    @property
    def gateway(self) -> "Port":
        return Port(self.network, 1)

    def address(self, version: int) -> str:
        return str(self.network.cidr(version)[self.host])


def guests(network: Network, count: int) -> list[Port]:
    return [Port(network, 2 + offset) for offset in range(count)]


def neutron_port(port: Port, secured: bool = False) -> Json:
    """It has port security, and when `secured` the security group too."""
    addresses = [{"subnet_id": make_id(version, port.network.number), "ip_address": port.address(version)}
                 for version in (4, 6)]
    fields: Json = {"id": port.id, "name": port.name, "network_id": port.network.id, "mac_address": port.mac,
                    "fixed_ips": addresses}
    if port.host == 1:
        return {**fields, "device_owner": "network:router_interface", "device_id": port.network.router_id}
    groups = {"security_groups": [SECURITY_GROUP]} if secured else {}
    return {**fields, "device_owner": "compute:nova", "port_security_enabled": True, **groups}


def neutron_subnet(network: Network, version: int) -> Json:
    # As in the OVN workload there is no DHCP; an address mode without an RA mode turns advertisements off.
    return {
        "id": make_id(version, network.number), "network_id": network.id, "cidr": str(network.cidr(version)),
        "enable_dhcp": False, "ipv6_address_mode": "dhcpv6-stateful" if version == 6 else None}


def neutron_group() -> Json:
    """Like Neutron's default group: anything out, and in from its own members."""
    rules = [{"ethertype": family, **rule} for family in ("IPv4", "IPv6")
             for rule in ({"direction": "egress"},
                          {"direction": "ingress", "remote_group_id": SECURITY_GROUP})]
    return {"id": SECURITY_GROUP, "security_group_rules": rules}


def neutron_vpn(router: int) -> Json:
    return {"id": make_id(5, router), "routers": [make_id(2, router)],
            "route_distinguishers": [f"65001:{router + 1}"], "route_targets": [f"65000:{router + 1}"]}


def batch(collection: str, objects: Iterable[Json]) -> tuple[str, bytes]:
    return collection, json.dumps({collection: list(objects)}).encode()


def neutron_batches(ports: Sequence[Port], secured: bool = False,
                    vpns: bool = False) -> list[tuple[str, bytes]]:
    """The requests that create all that the ports need, encoded ahead of the clock."""
    networks = list(dict.fromkeys(port.network for port in ports))
    routers = list(dict.fromkeys(network.router for network in networks))
    batches = [batch("security_groups", [neutron_group()])] if secured else []
    batches += [
        batch("networks",
              ({"id": each.id, "provider:segmentation_id": 1 + each.number} for each in networks)),
        batch("subnets", (neutron_subnet(each, version) for each in networks for version in (4, 6))),
        batch("routers", ({"id": make_id(2, router)} for router in routers))]
    batches += [batch("bgpvpns", map(neutron_vpn, routers))] if vpns else []
    everyone = [*(Port(network, 1) for network in networks), *ports]
    return batches + [batch("ports", (neutron_port(port, secured) for port in everyone[start:start + 2000]))
                      for start in range(0, len(everyone), 2000)]
