"""Writes the statuses that Weft reports into Neutron."""

import logging
from typing import Any

from neutron.db import provisioning_blocks
from neutron_lib import constants
from neutron_lib import context as neutron_context
from neutron_lib.api.definitions import portbindings
from neutron_lib.callbacks import resources
from neutron_lib.db import api as db_api
from neutron_lib.plugins import directory

from networking_weft import client
from networking_weft.client import Json
from networking_weft.resources import FLOATING_IPS, PORTS

LOG = logging.getLogger(__name__)

_ROUTER_PORTS = {*constants.ROUTER_INTERFACE_OWNERS, constants.DEVICE_OWNER_ROUTER_GW}


def _update_port(plugin: Any, context: Any, port: Json, report: Json) -> None:
    host, vif_type = port[portbindings.HOST_ID] or "", port[portbindings.VIF_TYPE]
    if host != report[portbindings.HOST_ID] or port[portbindings.VNIC_TYPE] != portbindings.VNIC_NORMAL:
        return
    if port["device_owner"] in _ROUTER_PORTS:
        if port["status"] != report["status"]:
            plugin.update_port_status(context, port["id"], report["status"])
    elif vif_type == portbindings.VIF_TYPE_BINDING_FAILED:
        # Weft was away or did not know the host. This binds again, and a new report follows.
        if client.host(host):
            plugin.get_bound_port_context(context, port["id"])
    elif vif_type == portbindings.VIF_TYPE_OVS and port["status"] != report["status"]:
        if report["status"] == constants.PORT_STATUS_ACTIVE:
            provisioning_blocks.provisioning_complete(context, port["id"], resources.PORT,
                                                      provisioning_blocks.L2_AGENT_ENTITY)
        else:
            plugin.update_port_status(context, port["id"], report["status"])


def _update_floating_ip(plugin: Any, context: Any, floating: Json, report: Json) -> None:
    if floating["status"] != report["status"]:
        db_api.retry_db_errors(plugin.update_floatingip_status)(context, floating["id"], report["status"])


def apply(page: Json) -> bool:
    """False if some object could not be updated. That holds up no other."""
    complete = True
    for collection, update in ((PORTS, _update_port), (FLOATING_IPS, _update_floating_ip)):
        reports = {report["id"]: report for report in page[collection.name]}
        if not reports or not collection.available:
            continue
        plugin = directory.get_plugin(collection.plugin)
        for found in collection.get({"id": list(reports)}):
            try:
                update(plugin, neutron_context.get_admin_context(), found, reports[found["id"]])
            except Exception:
                LOG.exception("Cannot set the status of %s/%s", collection.name, found["id"])
                complete = False
    return complete
