"""The service driver for networking-bgpvpn."""

from typing import Any

from networking_bgpvpn.neutron.services.service_drivers import driver_api

from networking_weft import sender
from networking_weft.client import Json
from networking_weft.resources import VPNS


class Driver(driver_api.BGPVPNDriver):
    more_supported_extension_aliases = ["bgpvpn-vni"]

    def create_bgpvpn_postcommit(self, context: Any, bgpvpn: Json) -> None:
        sender.changed(context, VPNS, bgpvpn["id"])

    def update_bgpvpn_postcommit(self, context: Any, old_bgpvpn: Json, new_bgpvpn: Json) -> None:
        sender.changed(context, VPNS, new_bgpvpn["id"])

    def delete_bgpvpn_postcommit(self, context: Any, bgpvpn: Json) -> None:
        sender.deleted(context, VPNS, bgpvpn["id"])

    def _members_changed(self, context: Any, association: Json) -> None:
        sender.changed(context, VPNS, association["bgpvpn_id"])

    create_net_assoc_postcommit = delete_net_assoc_postcommit = _members_changed
    create_router_assoc_postcommit = delete_router_assoc_postcommit = _members_changed
