"""The service driver for networking-l2gw."""

from typing import Any

from networking_l2gw.services.l2gateway import service_drivers

from networking_weft import admission, sender
from networking_weft.client import Json
from networking_weft.resources import L2_CONNECTIONS, L2_GATEWAYS


class Driver(service_drivers.L2gwDriver):
    def create_l2_gateway_precommit(self, context: Any, l2_gateway: Json) -> None:
        admission.check(L2_GATEWAYS, l2_gateway)

    update_l2_gateway_precommit = create_l2_gateway_precommit

    def create_l2_gateway_connection_precommit(self, context: Any, l2_gateway_connection: Json) -> None:
        admission.check(L2_CONNECTIONS, l2_gateway_connection)

    def create_l2_gateway_postcommit(self, context: Any, l2_gateway: Json) -> None:
        sender.changed(context, L2_GATEWAYS, l2_gateway["id"])

    update_l2_gateway_postcommit = create_l2_gateway_postcommit

    def delete_l2_gateway_postcommit(self, context: Any, l2_gateway_id: str) -> None:
        sender.deleted(context, L2_GATEWAYS, l2_gateway_id)

    def create_l2_gateway_connection_postcommit(self, context: Any, l2_gateway_connection: Json) -> None:
        sender.changed(context, L2_CONNECTIONS, l2_gateway_connection["id"])

    def delete_l2_gateway_connection_postcommit(self, context: Any, l2_gateway_connection_id: str) -> None:
        sender.deleted(context, L2_CONNECTIONS, l2_gateway_connection_id)
