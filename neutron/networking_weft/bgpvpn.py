"""The service driver for networking-bgpvpn."""

from typing import Any

from networking_bgpvpn.neutron.db import bgpvpn_db
from networking_bgpvpn.neutron.services.service_drivers import driver_api
from neutron_lib.db import api as db_api
from neutron_lib.db import model_query

from networking_weft import admission, sender
from networking_weft.client import Json
from networking_weft.resources import PORT_ASSOCIATIONS, VPNS
from networking_weft.sender import Scope


class Driver(driver_api.BGPVPNDriverRC):
    more_supported_extension_aliases = ["bgpvpn-vni", "bgpvpn-routes-control"]

    def get_all_vpns(self, context: Any, filters: Json) -> list[Json]:
        association = bgpvpn_db.BGPVPNRouterAssociation
        with db_api.CONTEXT_READER.using(context) as session:
            hidden = {(row.bgpvpn_id, row.router_id) for row in session.query(association).filter(
                association.advertise_extra_routes.is_(False))}
        return [{**vpn, "weft:hide_routes_of": [one for one in vpn["routers"] if (vpn["id"], one) in hidden]}
                for vpn in self.get_bgpvpns(context, filters)]

    def get_all_port_associations(self, context: Any, filters: Json) -> list[Json]:
        with db_api.CONTEXT_READER.using(context):
            return list(model_query.get_collection(context, bgpvpn_db.BGPVPNPortAssociation,
                                                   self.bgpvpn_db._make_port_assoc_dict, filters))

    def create_bgpvpn_precommit(self, context: Any, bgpvpn: Json) -> None:
        admission.check(VPNS, bgpvpn)

    def update_bgpvpn_precommit(self, context: Any, old_bgpvpn: Json, new_bgpvpn: Json) -> None:
        admission.check(VPNS, new_bgpvpn, old_bgpvpn)

    def _check_member(self, context: Any, association: Json) -> None:
        kind = "router" if "router_id" in association else "network"
        members, field = f"{kind}s", f"{kind}_id"
        vpn = self.get_bgpvpn(context, association["bgpvpn_id"])
        others = set(vpn[members]) - {association[field]}
        admission.check(VPNS, {**vpn, members: {*others, association[field]}}, {**vpn, members: others})

    create_net_assoc_precommit = create_router_assoc_precommit = _check_member

    def create_bgpvpn_postcommit(self, context: Any, bgpvpn: Json) -> None:
        sender.changed(context, VPNS, bgpvpn["id"])

    def update_bgpvpn_postcommit(self, context: Any, old_bgpvpn: Json, new_bgpvpn: Json) -> None:
        sender.changed(context, VPNS, new_bgpvpn["id"])

    def delete_bgpvpn_postcommit(self, context: Any, bgpvpn: Json) -> None:
        sender.deleted(context, VPNS, bgpvpn["id"])
        # The routes that name it leave their associations without a hook.
        sender.send_soon(context, Scope(PORT_ASSOCIATIONS))

    def _members_changed(self, context: Any, association: Json) -> None:
        sender.changed(context, VPNS, association["bgpvpn_id"])

    create_net_assoc_postcommit = delete_net_assoc_postcommit = _members_changed
    create_router_assoc_postcommit = delete_router_assoc_postcommit = _members_changed

    def update_router_assoc_postcommit(self, context: Any, old: Json, new: Json) -> None:
        self._members_changed(context, new)

    def create_port_assoc_precommit(self, context: Any, port_assoc: Json) -> None:
        admission.check(PORT_ASSOCIATIONS, port_assoc)

    def update_port_assoc_precommit(self, context: Any, old: Json, new: Json) -> None:
        admission.check(PORT_ASSOCIATIONS, new, old)

    def create_port_assoc_postcommit(self, context: Any, port_assoc: Json) -> None:
        sender.changed(context, PORT_ASSOCIATIONS, port_assoc["id"])

    def update_port_assoc_postcommit(self, context: Any, old: Json, new: Json) -> None:
        sender.changed(context, PORT_ASSOCIATIONS, new["id"])

    def delete_port_assoc_postcommit(self, context: Any, port_assoc: Json) -> None:
        sender.deleted(context, PORT_ASSOCIATIONS, port_assoc["id"])
