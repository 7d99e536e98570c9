"""The service plugin `weft-router`: routers and floating IPs, with no agents to schedule them on."""

from typing import Any

from neutron.db import extraroute_db, l3_gwmode_db
from neutron_lib import constants
from neutron_lib.plugins import constants as plugin_constants
from neutron_lib.services import base

from networking_weft.client import Json


class RouterPlugin(base.ServicePluginBase, extraroute_db.ExtraRoute_dbonly_mixin,
                   l3_gwmode_db.L3_NAT_dbonly_mixin):
    supported_extension_aliases = ["router", "ext-gw-mode", "extraroute", "extraroute-atomic"]

    __native_pagination_support = True
    __native_sorting_support = True

    @classmethod
    def get_plugin_type(cls) -> Any:
        return plugin_constants.L3

    def get_plugin_description(self) -> str:
        return "Routers and floating IPs in Weft"

    def create_floatingip(self, context: Any, floatingip: Json,
                          initial_status: str = constants.FLOATINGIP_STATUS_DOWN) -> Any:
        return super().create_floatingip(context, floatingip, initial_status)
