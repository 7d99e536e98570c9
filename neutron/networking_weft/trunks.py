"""The driver for Neutron's service plugin `trunk`. A trunk is as active as its parent port."""
from typing import Any

from neutron.objects.trunk import Trunk
from neutron.services.trunk.drivers import base
from neutron_lib import constants, exceptions
from neutron_lib.api.definitions import portbindings
from neutron_lib.callbacks import events, registry, resources
from neutron_lib.plugins import directory
from neutron_lib.services.trunk import constants as trunk_constants

from networking_weft import sender
from networking_weft.resources import TRUNKS


def follow_parent(context: Any, port_id: str) -> None:
    """Gives the port's trunk, if it has one, the port's status."""
    if not directory.get_plugin("trunk"):
        return
    for trunk in Trunk.get_objects(context, port_id=port_id):
        parent = directory.get_plugin().get_port(context, port_id)
        is_active = parent["status"] == constants.PORT_STATUS_ACTIVE
        status = trunk_constants.TRUNK_ACTIVE_STATUS if is_active else trunk_constants.TRUNK_DOWN_STATUS
        if trunk.status != status:
            trunk.update(status=status)


def _set_owner(context: Any, subports: list[Any], owner: str, device: str) -> None:
    for subport in subports:
        try:
            directory.get_plugin().update_port(context, subport.port_id,
                                               {"port": {"device_owner": owner, "device_id": device}})
        except exceptions.PortNotFound:
            continue


def _on_trunk(resource: str, event: str, trigger: object, payload: Any) -> None:
    context, trunk = payload.context.elevated(), payload.latest_state
    is_gone = resource == resources.TRUNK and event == events.AFTER_DELETE
    (sender.deleted if is_gone else sender.changed)(payload.context, TRUNKS, trunk.id)
    subports = payload.metadata["subports"] if resource == resources.SUBPORTS else trunk.sub_ports
    if event == events.AFTER_CREATE:
        _set_owner(context, subports, trunk_constants.TRUNK_SUBPORT_OWNER, trunk.id)
    elif event == events.AFTER_DELETE:
        _set_owner(context, subports, "", "")
    follow_parent(context, trunk.port_id)


class TrunkDriver(base.DriverBase):
    """It registers itself when the plugin starts."""
    is_loaded = True

    def __init__(self) -> None:
        super().__init__("weft", (portbindings.VIF_TYPE_OVS, portbindings.VIF_TYPE_VHOST_USER),
                         (trunk_constants.SEGMENTATION_TYPE_VLAN,), can_trunk_bound_port=True)
        for event in (events.AFTER_CREATE, events.AFTER_UPDATE, events.AFTER_DELETE):
            registry.subscribe(_on_trunk, resources.TRUNK, event)
            registry.subscribe(_on_trunk, resources.SUBPORTS, event)
