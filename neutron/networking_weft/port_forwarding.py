"""The service plugin `weft-port-forwarding`: Neutron's own, without its L3 agents."""

from typing import Any

from neutron.objects.port_forwarding import PortForwarding
from neutron.services.portforwarding import pf_plugin
from neutron_lib.callbacks import events, registry
from neutron_lib.db import api as db_api

from networking_weft import admission, sender
from networking_weft.client import Json
from networking_weft.resources import FLOATING_IPS, PORT_FORWARDINGS
from networking_weft.sender import Scope


def _on_forwarding(resource: str, event: str, trigger: object, payload: Any) -> None:
    forwarding = payload.latest_state
    # A floating IP has a router while it has forwardings, and no event says so.
    sender.send_soon(payload.context, Scope(FLOATING_IPS, "id", forwarding.floatingip_id),
                     Scope(PORT_FORWARDINGS, "id", forwarding.id, deleted=event == events.AFTER_DELETE))


class PortForwardingPlugin(pf_plugin.PortForwardingPlugin):
    # Neutron's would load its own router plugin.
    required_service_plugins: list[str] = []
    _rpc_notifications_required = False
    # These add to the base class's. In Zed it gives a forwarding's details but does not say so.
    supported_extension_aliases = ["floating-ip-port-forwarding-detail"]

    __native_pagination_support = True
    __native_sorting_support = True
    __filter_validation_support = True

    def __init__(self) -> None:
        super().__init__()
        for event in (events.AFTER_CREATE, events.AFTER_UPDATE, events.AFTER_DELETE):
            registry.subscribe(_on_forwarding, "port_forwarding", event)

    def get_all_port_forwardings(self, context: Any, filters: Json) -> list[Json]:
        return [each.to_dict() for each in PortForwarding.get_objects(context, **filters)]

    # Neutron has no event before it commits a forwarding.
    def create_floatingip_port_forwarding(self, context: Any, floatingip_id: str,
                                          port_forwarding: Json) -> Any:
        with db_api.CONTEXT_WRITER.using(context):
            made = super().create_floatingip_port_forwarding(context, floatingip_id, port_forwarding)
            admission.check(PORT_FORWARDINGS, made)
        return made

    def update_floatingip_port_forwarding(self, context: Any, id: str, floatingip_id: str,
                                          port_forwarding: Json) -> Any:
        with db_api.CONTEXT_WRITER.using(context):
            current = self.get_floatingip_port_forwarding(context, id, floatingip_id)
            updated = super().update_floatingip_port_forwarding(context, id, floatingip_id, port_forwarding)
            admission.check(PORT_FORWARDINGS, updated, current)
        return updated
