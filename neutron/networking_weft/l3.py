"""The service plugin `weft-router`: routers and floating IPs, with no agents to schedule them on."""

from typing import Any

from neutron.db import (dns_db, extraroute_db, l3_fip_pools_db, l3_fip_port_details, l3_fip_qos,
                        l3_gateway_ip_qos)
from neutron_lib import constants
from neutron_lib.plugins import constants as plugin_constants
from neutron_lib.services import base
from oslo_config import cfg

from networking_weft import admission
from networking_weft.client import Json
from networking_weft.resources import ROUTERS


class RouterPlugin(base.ServicePluginBase, extraroute_db.ExtraRoute_dbonly_mixin,
                   l3_gateway_ip_qos.L3_gw_ip_qos_dbonly_mixin, l3_fip_qos.FloatingQoSDbMixin,
                   dns_db.DNSDbMixin, l3_fip_port_details.Fip_port_details_db_mixin,
                   l3_fip_pools_db.FloatingIPPoolsMixin):
    __native_pagination_support = True
    __native_sorting_support = True
    __filter_validation_support = True

    @property
    def supported_extension_aliases(self) -> list[str]:
        aliases = ["router", "ext-gw-mode", "extraroute", "extraroute-atomic", "fip-port-details",
                   "floatingip-pools"]
        drivers = cfg.CONF.ml2.extension_drivers
        if "qos" in drivers:
            aliases += ["qos-fip", "qos-gateway-ip"]
        if any("dns" in driver for driver in drivers):
            aliases.append("dns-integration")
        return aliases

    @classmethod
    def get_plugin_type(cls) -> Any:
        return plugin_constants.L3

    def get_plugin_description(self) -> str:
        return "Routers and floating IPs in Weft"

    def update_router(self, context: Any, id: str, router: Json) -> Any:
        # Neutron commits an update in parts, so it is checked before the first.
        current = self.get_router(context, id)
        admission.check(ROUTERS, {**current, **router["router"]}, current)
        return super().update_router(context, id, router)

    def create_floatingip(self, context: Any, floatingip: Json,
                          initial_status: str = constants.FLOATINGIP_STATUS_DOWN) -> Any:
        return super().create_floatingip(context, floatingip, initial_status)
