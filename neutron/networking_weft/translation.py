"""The fields that Weft takes in another form than Neutron shows."""
from neutron_lib import constants
from oslo_config import cfg

from networking_weft.client import Json

# Neutron itself keeps a policy with any other rule off Weft's ports.
QOS_RULE_FIELDS = {"bandwidth_limit": ("direction", "max_kbps", "max_burst_kbps"),
                   "packet_rate_limit": ("direction", "max_kpps", "max_burst_kpps"),
                   "dscp_marking": ("dscp_mark",)}


def network(found: Json) -> Json:
    # networking-odl leaves the scopes stale, so Weft takes them only under names of its own.
    fields = {f"weft:{scope}": found[scope] for scope in ("ipv4_address_scope", "ipv6_address_scope")
              if found.get(scope)}
    if "dns_domain" in found and cfg.CONF.dns_domain.rstrip(".") != constants.DNS_DOMAIN_DEFAULT.rstrip("."):
        fields["weft:dns_domain"] = cfg.CONF.dns_domain
    return fields


def router(found: Json) -> Json:
    gateway = found.get("external_gateway_info")
    if not isinstance(gateway, dict):
        return {"external_gateway_info": None}
    # The addresses are the gateway port's, and change with no word about the router.
    asked = {name: value for name, value in gateway.items() if name != "external_fixed_ips"}
    return {"external_gateway_info": asked}


def qos_policy(found: Json) -> Json:
    return {"rules": [{name: rule[name] for name in ("type", *QOS_RULE_FIELDS[rule["type"]])}
                      for rule in found["rules"] if rule["type"] in QOS_RULE_FIELDS]}
