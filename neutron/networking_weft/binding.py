"""Where a port can be bound."""

from neutron_lib import constants
from neutron_lib.plugins.ml2 import api

from networking_weft.client import Host, Json

_OVERLAYS = {constants.TYPE_VXLAN, constants.TYPE_GENEVE, constants.TYPE_GRE, constants.TYPE_LOCAL}


def obstacle_to_binding(host: Host | None, segments: list[Json]) -> str | None:
    """Why a host cannot have a port of a network."""
    if host is None:
        return "Weft does not know the host"
    if not host.tunnels:
        return "the host has no other_config:local_ip"
    if len(segments) != 1:
        return "its network has several segments"
    kind, physical_network = segments[0][api.NETWORK_TYPE], segments[0][api.PHYSICAL_NETWORK]
    if kind in (constants.TYPE_FLAT, constants.TYPE_VLAN):
        mapped = physical_network in host.physical_networks
        return None if mapped else f"the host does not map {physical_network}"
    return None if kind in _OVERLAYS else f"Weft has no networks of type {kind}"
