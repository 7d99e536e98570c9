"""Applies site files, and finds what they made so that guests can boot on it."""

from pathlib import Path
from typing import Any

from lab.neutron import BASE, Network, Port, Subnet
from lab.site import Site

EXAMPLES = Path(__file__).parents[1] / "examples"


def apply_example(site: Site, name: str) -> str:
    """The output of `weft apply` for a file in examples/."""
    return site.weftd.cli("apply", "-f", EXAMPLES / name)


def _named(site: Site, collection: str, name: str) -> Any:
    (fields,) = site.api.get(f"{BASE}/{collection}?name={name}")[collection]
    return fields


def network_named(site: Site, name: str) -> Network:
    network = Network({"provider:segmentation_id": None, **_named(site, "networks", name)})
    subnets = site.api.get(f"{BASE}/subnets?network_id={network.id}")["subnets"]
    network.subnets = [Subnet(network, fields) for fields in subnets]
    return network


def port_named(site: Site, name: str) -> Port:
    fields = _named(site, "ports", name)
    network = site.api.get(f"{BASE}/networks/{fields['network_id']}")["network"]
    return Port(network_named(site, network["name"]), fields)
