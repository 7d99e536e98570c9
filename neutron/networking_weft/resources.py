"""Reads Neutron's objects in the form in which Weft gets them."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from neutron.db import models_v2
from neutron_lib import context as neutron_context
from neutron_lib.constants import ATTR_NOT_SPECIFIED
from neutron_lib.db import api as db_api
from neutron_lib.plugins import constants, directory

from networking_weft import translation
from networking_weft.client import Json

# The database gives every other list in no fixed order.
_ORDERED = {"dns_nameservers", "route_distinguishers"}
_PORTS_PER_QUERY = 500

# Each Collection adds itself, and they are sent in that order. Weft takes any order, but in this file's, all
# that a port needs is there when the port becomes active.
COLLECTIONS: list[Collection] = []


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
    # Gives the fields that Neutron does not show as Weft takes them.
    translate: Callable[[Json], Json] | None = None

    def __post_init__(self) -> None:
        COLLECTIONS.append(self)

    @property
    def _source(self) -> Any:
        plugin = directory.get_plugin(self.plugin)
        # The BGPVPN plugin lists associations only by their VPN, so Weft's driver for it is asked.
        return getattr(plugin, "driver", None) if self.plugin == "bgpvpn" else plugin

    @property
    def available(self) -> bool:
        return hasattr(self._source, self.getter)

    def get(self, filters: Json) -> list[Json]:
        """The objects as Neutron shows them."""
        getter = getattr(self._source, self.getter)
        return list(getter(neutron_context.get_admin_context(), filters=filters))

    def read(self, field: str, values: Sequence[str]) -> list[Json]:
        """A change that stores each object whose field has one of the values."""
        return list(map(self.change, self.get({field: list(values)})))

    def read_all(self) -> Iterator[Json]:
        if self is not PORTS:
            yield from map(self.change, self.get({}))
            return
        # A large site's ports do not fit in memory at once.
        context = neutron_context.get_admin_context()
        with db_api.CONTEXT_READER.using(context) as session:
            ids = [row.id for row in session.query(models_v2.Port.id)]
        for start in range(0, len(ids), _PORTS_PER_QUERY):
            yield from self.read("id", ids[start:start + _PORTS_PER_QUERY])

    def deletion(self, object_id: str) -> Json:
        return {"collection": self.name, "id": object_id, "object": None}

    def change(self, found: Json) -> Json:
        names = ["id", "name", "tenant_id", *self.fields.split()]
        shown = {name: found[name] for name in names
                 if found.get(name, ATTR_NOT_SPECIFIED) is not ATTR_NOT_SPECIFIED}
        content = _canonical({**shown, **(self.translate(found) if self.translate else {})})
        # The revision is left out, since it also rises for changes that mean nothing to Weft.
        digest = hashlib.sha256(json.dumps(content).encode()).hexdigest()[:24]
        if "revision_number" in found:
            content["revision_number"] = found["revision_number"]
        return {"collection": self.name, "id": found["id"], "object": content, "hash": digest}


QOS_POLICIES = Collection("qos-policies", constants.QOS, "get_policies", "", translation.qos_policy)
ADDRESS_GROUPS = Collection("address-groups", constants.CORE, "get_address_groups", "addresses")
GROUPS = Collection("security-groups", constants.CORE, "get_security_groups", "stateful")
RULES = Collection("security-group-rules", constants.CORE, "get_security_group_rules",
                   "security_group_id direction ethertype protocol port_range_min port_range_max "
                   "remote_ip_prefix remote_group_id remote_address_group_id")
NETWORKS = Collection("networks", constants.CORE, "get_networks",
                      "admin_state_up mtu router:external port_security_enabled segments "
                      "provider:network_type provider:physical_network provider:segmentation_id "
                      "qos_policy_id dns_domain", translation.network)
SUBNETS = Collection("subnets", constants.CORE, "get_subnets",
                     "network_id cidr ip_version gateway_ip enable_dhcp ipv6_ra_mode ipv6_address_mode "
                     "dns_nameservers host_routes")
ROUTERS = Collection("routers", constants.L3, "get_routers", "admin_state_up routes", translation.router)
VPNS = Collection("bgpvpns", "bgpvpn", "get_all_vpns",
                  "type vni route_distinguishers route_targets import_targets export_targets "
                  "networks routers local_pref weft:hide_routes_of")
PORTS = Collection("ports", constants.CORE, "get_ports",
                   "network_id mac_address fixed_ips admin_state_up device_owner device_id binding:host_id "
                   "binding:vnic_type port_security_enabled security_groups allowed_address_pairs "
                   "extra_dhcp_opts qos_policy_id dns_name")
TRUNKS = Collection("trunks", "trunk", "get_trunks", "port_id sub_ports")
PORT_ASSOCIATIONS = Collection("bgpvpn-port-associations", "bgpvpn", "get_all_port_associations",
                               "bgpvpn_id port_id advertise_fixed_ips routes")
FLOATING_IPS = Collection("floatingips", constants.L3, "get_floatingips",
                          "floating_ip_address floating_network_id router_id port_id fixed_ip_address "
                          "qos_policy_id")
PORT_FORWARDINGS = Collection("port-forwardings", constants.PORTFORWARDING, "get_all_port_forwardings",
                              "floatingip_id protocol external_port external_port_range internal_port_id "
                              "internal_ip_address internal_port internal_port_range")
L2_GATEWAYS = Collection("l2-gateways", "L2GW", "get_l2_gateways", "devices")
L2_CONNECTIONS = Collection("l2gateway-connections", "L2GW", "get_l2_gateway_connections",
                            "l2_gateway_id network_id segmentation_id")
