"""Builds Neutron's objects and sends them to Weft, as Neutron would. Keyword arguments are extra fields."""

import itertools
import uuid
from collections.abc import Iterable, Sequence
from ipaddress import ip_address, ip_network
from typing import Any, TypeVar

from lab.api import Api

BASE = "/controller/nb/v2/neutron"


class Resource:
    def __init__(self, kind: str, fields: dict[str, Any]) -> None:
        """`kind` is the singular key of a request body, such as security_group."""
        self.kind = kind
        self.fields = {"id": str(uuid.uuid4()), **fields}
        self.id: str = self.fields["id"]
        self.collection = f"{BASE}/{kind.replace('_', '-')}s".replace("policys", "policies")

    def __getitem__(self, field: str) -> Any:
        return self.fields[field]


class Network(Resource):
    def __init__(self, fields: dict[str, Any]) -> None:
        super().__init__("network", fields)
        self.subnets: list[Subnet] = []

    def subnet(self, version: int) -> "Subnet":
        """Its first subnet of an IP version."""
        return next(subnet for subnet in self.subnets if subnet.cidr.version == version)


class Subnet(Resource):
    def __init__(self, network: Network, fields: dict[str, Any]) -> None:
        super().__init__("subnet", fields)
        self.network = network
        self.cidr = ip_network(self["cidr"])
        self.slaac = fields.get("ipv6_address_mode") in ("slaac", "dhcpv6-stateless")
        self._hosts = itertools.count(2)

    def allocate(self, mac: str) -> str:
        """The next address from .2 upward, or under SLAAC the MAC's EUI-64 (RFC 4291 appendix A)."""
        if not self.slaac:
            return str(self.cidr[next(self._hosts)])
        octets = bytes.fromhex(mac.replace(":", ""))
        return str(self.cidr[int.from_bytes(octets[:3] + b"\xff\xfe" + octets[3:]) ^ (2 << 56)])


class Port(Resource):
    def __init__(self, network: Network, fields: dict[str, Any]) -> None:
        super().__init__("port", fields)
        self.network = network
        self.mac: str = self["mac_address"]

    @property
    def addresses(self) -> list[tuple[Subnet, str]]:
        return [(subnet, fixed["ip_address"]) for fixed in self["fixed_ips"]
                for subnet in self.network.subnets if subnet.id == fixed["subnet_id"]]


class Router(Resource):
    def __init__(self, fields: dict[str, Any]) -> None:
        super().__init__("router", fields)
        self.interfaces: dict[Subnet, Port] = {}
        self.gateway: Port | None = None

    def gateway_address(self, version: int) -> str:
        assert self.gateway
        return next(address for subnet, address in self.gateway.addresses if subnet.cidr.version == version)


R = TypeVar("R", bound=Resource)


def _ids(resources: Iterable[Resource]) -> list[str]:
    return [resource.id for resource in resources]


class Neutron:
    def __init__(self, api: Api, number: int = 1) -> None:
        """`number` keeps the MAC addresses of different sites apart."""
        self.api = api
        # All that exists, oldest first.
        self.resources: list[Resource] = []
        self._macs = (f"fa:16:3e:{number:02x}:{n.to_bytes(2).hex(':')}" for n in itertools.count(1))
        self._vnis = itertools.count(1001)
        self.restart_external_addresses()

    def restart_external_addresses(self) -> None:
        """Gateway ports and floating IPs are numbered from .100 again."""
        self._external_hosts = itertools.count(100)

    def create(self, resource: R) -> R:
        self.api.call("POST", resource.collection, {resource.kind: resource.fields})
        if resource not in self.resources:
            self.resources.append(resource)
        return resource

    def update(self, resource: Resource, **fields: Any) -> None:
        resource.fields.update(fields)
        self.api.call("PUT", f"{resource.collection}/{resource.id}", {resource.kind: resource.fields})

    def delete(self, *resources: Resource) -> None:
        """Deletes just these: nothing cascades. `create` brings one back."""
        for resource in resources:
            self.api.call("DELETE", f"{resource.collection}/{resource.id}")
            self.resources.remove(resource)

    def network(self, *cidrs: str, slaac: bool = False, **fields: Any) -> Network:
        """A VXLAN network with a subnet for each CIDR."""
        network = self.create(Network({"provider:network_type": "vxlan", "mtu": 1450,
                                       "provider:segmentation_id": next(self._vnis), **fields}))
        for cidr in cidrs:
            modes = ("ipv6_ra_mode", "ipv6_address_mode") if slaac and ":" in cidr else ()
            self.subnet(network, cidr, **dict.fromkeys(modes, "slaac"))
        return network

    def subnet(self, network: Network, cidr: str, **fields: Any) -> Subnet:
        """Its gateway is the first address."""
        prefix = ip_network(cidr)
        subnet = Subnet(network, {"network_id": network.id, "cidr": cidr, "ip_version": prefix.version,
                                  "gateway_ip": str(prefix[1]), **fields})
        network.subnets.append(subnet)
        return self.create(subnet)

    def port(self, network: Network, *addresses: str, **fields: Any) -> Port:
        """Without port security. With no address given, it gets one from each subnet."""
        mac = fields.get("mac_address") or next(self._macs)
        fixed = [{"subnet_id": subnet.id, "ip_address": address}
                 for address in addresses or [subnet.allocate(mac) for subnet in network.subnets]
                 for subnet in network.subnets if ip_address(address) in subnet.cidr]
        return self.create(Port(network, {"network_id": network.id, "mac_address": mac, "fixed_ips": fixed,
                                          "device_owner": "compute:nova", "port_security_enabled": False,
                                          **fields}))

    def router(self, *members: Network | Subnet, **fields: Any) -> Router:
        """With an interface on each subnet given, and on every subnet of each network given."""
        router = self.create(Router(fields))
        for member in members:
            for subnet in member.subnets if isinstance(member, Network) else [member]:
                self.add_interface(router, subnet)
        return router

    def add_interface(self, router: Router, subnet: Subnet) -> Port:
        router.interfaces[subnet] = self.port(subnet.network, subnet["gateway_ip"], device_id=router.id,
                                              device_owner="network:router_interface")
        return router.interfaces[subnet]

    def remove_interface(self, router: Router, subnet: Subnet) -> None:
        self.delete(router.interfaces.pop(subnet))

    def set_routes(self, router: Router, *routes: tuple[str, str]) -> None:
        """Replaces its extra routes, given as (destination, next hop)."""
        self.update(router, routes=[{"destination": prefix, "nexthop": via} for prefix, via in routes])

    def set_gateway(self, router: Router, network: Network) -> None:
        """Its port gets an address from each subnet, from .100 upward."""
        number = next(self._external_hosts)
        router.gateway = self.port(network, *(str(subnet.cidr[number]) for subnet in network.subnets),
                                   device_id=router.id, device_owner="network:router_gateway")
        self.update(router, gw_port_id=router.gateway.id, external_gateway_info={
            "network_id": network.id, "enable_snat": True, "external_fixed_ips": router.gateway["fixed_ips"]})

    def clear_gateway(self, router: Router) -> None:
        assert router.gateway
        self.delete(router.gateway)
        router.gateway = None
        self.update(router, gw_port_id=None, external_gateway_info=None)

    def floating_ip(self, network: Network, port: Port) -> Resource:
        address = network.subnet(4).cidr[next(self._external_hosts)]
        return self.create(Resource("floatingip", {"floating_network_id": network.id, "port_id": port.id,
                                                   "floating_ip_address": str(address)}))

    def security_group(self, **fields: Any) -> Resource:
        """With no rules, not even Neutron's for egress."""
        return self.create(Resource("security_group", fields))

    def security_rule(self, group: Resource, direction: str, version: int, **fields: Any) -> Resource:
        return self.create(Resource("security_group_rule", {
            "security_group_id": group.id, "direction": direction, "ethertype": f"IPv{version}", **fields}))

    def set_groups(self, port: Port, *groups: Resource) -> None:
        """Turns on its port security too."""
        self.update(port, port_security_enabled=True, security_groups=_ids(groups))

    def bgpvpn(self, *members: Router | Network, rds: Sequence[str], targets: Sequence[str],
               **fields: Any) -> Resource:
        """An l3 VPN that imports and exports `targets`."""
        return self.create(Resource("bgpvpn", {
            "type": "l3", "route_distinguishers": list(rds), "route_targets": list(targets),
            "routers": _ids(member for member in members if isinstance(member, Router)),
            "networks": _ids(member for member in members if isinstance(member, Network)), **fields}))
