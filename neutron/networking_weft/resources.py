"""Reads Neutron's objects in the form in which Weft gets them."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from neutron.db import models_v2
from neutron_lib import context as neutron_context
from neutron_lib.db import api as db_api
from neutron_lib.plugins import constants, directory

from networking_weft.client import Json

# The database gives every other list in no fixed order.
_ORDERED = {"dns_nameservers", "route_distinguishers"}
_PORTS_PER_QUERY = 500


def _canonical(value: object, name: str = "") -> Any:
    if isinstance(value, dict):
        return {key: _canonical(value[key], key) for key in sorted(value)}
    if isinstance(value, (list, tuple, set)):
        items = [_canonical(item) for item in value]
        return items if name in _ORDERED else sorted(items, key=json.dumps)
    return value if value is None or isinstance(value, (int, str)) else str(value)


@dataclass(frozen=True)
class Collection:
    # In Weft's API.
    name: str
    plugin: str
    getter: str
    # Beside the id, the name and the project.
    fields: str

    @property
    def available(self) -> bool:
        return directory.get_plugin(self.plugin) is not None

    def get(self, filters: Json) -> list[Json]:
        """The objects as Neutron shows them."""
        getter = getattr(directory.get_plugin(self.plugin), self.getter)
        return list(getter(neutron_context.get_admin_context(), filters=filters))

    def read(self, field: str, values: Sequence[str]) -> list[Json]:
        """A change that stores each object whose field has one of the values."""
        return list(map(self._change, self.get({field: list(values)})))

    def read_all(self) -> Iterator[Json]:
        if self is not PORTS:
            yield from map(self._change, self.get({}))
            return
        # A large site's ports do not fit in memory at once.
        context = neutron_context.get_admin_context()
        with db_api.CONTEXT_READER.using(context) as session:
            ids = [row.id for row in session.query(models_v2.Port.id)]
        for start in range(0, len(ids), _PORTS_PER_QUERY):
            yield from self.read("id", ids[start:start + _PORTS_PER_QUERY])

    def deletion(self, object_id: str) -> Json:
        return {"collection": self.name, "id": object_id, "object": None}

    def _change(self, found: Json) -> Json:
        names = ["id", "name", "tenant_id", *self.fields.split()]
        content = _canonical({name: found[name] for name in names if name in found})
        # networking-odl leaves these stale, so Weft takes them only under names of its own.
        for scope in ("ipv4_address_scope", "ipv6_address_scope"):
            if self is NETWORKS and found.get(scope):
                content[f"weft:{scope}"] = found[scope]
        # These are the gateway port's, and change with no word about the router.
        (content.get("external_gateway_info") or {}).pop("external_fixed_ips", None)
        # The revision is left out, since it also rises for changes that mean nothing to Weft.
        digest = hashlib.sha256(json.dumps(content).encode()).hexdigest()[:24]
        if "revision_number" in found:
            content["revision_number"] = found["revision_number"]
        return {"collection": self.name, "id": found["id"], "object": content, "hash": digest}


GROUPS = Collection("security-groups", constants.CORE, "get_security_groups", "stateful")
RULES = Collection("security-group-rules", constants.CORE, "get_security_group_rules",
                   "security_group_id direction ethertype protocol port_range_min port_range_max "
                   "remote_ip_prefix remote_group_id remote_address_group_id")
NETWORKS = Collection("networks", constants.CORE, "get_networks",
                      "admin_state_up mtu router:external port_security_enabled segments "
                      "provider:network_type provider:physical_network provider:segmentation_id")
SUBNETS = Collection("subnets", constants.CORE, "get_subnets",
                     "network_id cidr ip_version gateway_ip enable_dhcp ipv6_ra_mode ipv6_address_mode "
                     "dns_nameservers host_routes")
ROUTERS = Collection("routers", constants.L3, "get_routers", "admin_state_up external_gateway_info routes")
VPNS = Collection("bgpvpns", "bgpvpn", "get_bgpvpns",
                  "type vni route_distinguishers route_targets import_targets export_targets "
                  "networks routers")
PORTS = Collection("ports", constants.CORE, "get_ports",
                   "network_id mac_address fixed_ips admin_state_up device_owner device_id binding:host_id "
                   "binding:vnic_type port_security_enabled security_groups allowed_address_pairs "
                   "extra_dhcp_opts")
FLOATING_IPS = Collection("floatingips", constants.L3, "get_floatingips",
                          "floating_ip_address floating_network_id router_id port_id fixed_ip_address")
L2_GATEWAYS = Collection("l2-gateways", "L2GW", "get_l2_gateways", "devices")
L2_CONNECTIONS = Collection("l2gateway-connections", "L2GW", "get_l2_gateway_connections",
                            "l2_gateway_id network_id segmentation_id")

# Weft takes any order. In this one, all that a port needs is there when the port becomes active.
COLLECTIONS = (GROUPS, RULES, NETWORKS, SUBNETS, ROUTERS, VPNS, PORTS, FLOATING_IPS, L2_GATEWAYS,
               L2_CONNECTIONS)
