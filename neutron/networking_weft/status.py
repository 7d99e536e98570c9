"""Writes the statuses that Weft reports into Neutron."""

import logging
import time
from collections.abc import Callable
from typing import Any

from neutron.db import models_v2, provisioning_blocks, segments_db
from neutron_lib import constants
from neutron_lib import context as neutron_context
from neutron_lib.api.definitions import portbindings
from neutron_lib.callbacks import resources
from neutron_lib.db import api as db_api
from neutron_lib.plugins import directory
from neutron_lib.services.trunk.constants import TRUNK_SUBPORT_OWNER

from networking_weft import client, trunks
from networking_weft.binding import obstacle_to_binding
from networking_weft.client import Json
from networking_weft.config import CONF
from networking_weft.plugs import Plugs, tell_nova
from networking_weft.resources import FLOATING_IPS, PORTS

LOG = logging.getLogger(__name__)

_LONGEST_WAIT = 20
_RETRY_AFTER = 5
# These are bound to no host.
_UNBOUND_OWNERS = {*constants.ROUTER_INTERFACE_OWNERS, constants.DEVICE_OWNER_ROUTER_GW, TRUNK_SUBPORT_OWNER}
_OUR_VIF_TYPES = {portbindings.VIF_TYPE_OVS, portbindings.VIF_TYPE_VHOST_USER}


def _update_port(plugin: Any, context: Any, port: Json, report: Json) -> None:
    host, vif_type = port[portbindings.HOST_ID] or "", port[portbindings.VIF_TYPE]
    if host != report[portbindings.HOST_ID] or port[portbindings.VNIC_TYPE] != portbindings.VNIC_NORMAL:
        return
    was_subport = not host and port["status"] == constants.PORT_STATUS_ACTIVE
    if port["device_owner"] in _UNBOUND_OWNERS or was_subport:
        if port["status"] != report["status"]:
            plugin.update_port_status(context, port["id"], report["status"])
    elif vif_type == portbindings.VIF_TYPE_BINDING_FAILED:
        # Weft was away or did not know the host. A new report follows each try, so one that must fail would
        # be repeated for ever.
        segments = segments_db.get_network_segments(context, port["network_id"])
        if not obstacle_to_binding(client.host(host), segments):
            plugin.get_bound_port_context(context, port["id"])
    elif vif_type in _OUR_VIF_TYPES and port["status"] != report["status"]:
        if report["status"] == constants.PORT_STATUS_ACTIVE:
            provisioning_blocks.provisioning_complete(context, port["id"], resources.PORT,
                                                      provisioning_blocks.L2_AGENT_ENTITY)
        else:
            plugin.update_port_status(context, port["id"], report["status"])
    elif report["replugged"]:
        tell_nova(plugin, port)
    if port.get("trunk_details"):
        trunks.follow_parent(context, port["id"])


def _update_floating_ip(plugin: Any, context: Any, floating: Json, report: Json) -> None:
    if floating["status"] != report["status"]:
        db_api.retry_db_errors(plugin.update_floatingip_status)(context, floating["id"], report["status"])


def _news_of_ports(reports: list[Json], plugs: Plugs) -> list[Json]:
    """Leaves out the ports that stay active. Most do, and a whole port is slow to read."""
    if not reports:
        return []
    port = models_v2.Port
    with db_api.CONTEXT_READER.using(neutron_context.get_admin_context()) as session:
        active = {row.id for row in session.query(port.id).filter(
            port.id.in_([report["id"] for report in reports]), port.status == constants.PORT_STATUS_ACTIVE)}
    return [{**report, "replugged": plugs.is_new(report)} for report in reports
            if report["status"] != constants.PORT_STATUS_ACTIVE or report["id"] not in active
            or plugs.is_new(report)]


def apply(page: Json, plugs: Plugs) -> bool:
    """False if some object could not be updated. That holds up no other."""
    failed = set()
    for collection, update, news in ((PORTS, _update_port, _news_of_ports(page["ports"], plugs)),
                                     (FLOATING_IPS, _update_floating_ip, page["floatingips"])):
        reports = {report["id"]: report for report in news}
        if not reports or not collection.available:
            continue
        plugin = directory.get_plugin(collection.plugin)
        for found in collection.get({"id": list(reports)}):
            try:
                update(plugin, neutron_context.get_admin_context(), found, reports[found["id"]])
            except Exception:
                LOG.exception("Cannot set the status of %s/%s", collection.name, found["id"])
                failed.add(found["id"])
    for report in page["ports"]:
        if report["id"] not in failed:
            plugs.note(report)
    return not failed


class Follower:
    """Reads new statuses, and all of them again at intervals. New ones wait for at most one page of those."""

    def __init__(self, on_new_instance: Callable[[], None]) -> None:
        self._on_new_instance = on_new_instance
        self._plugs = Plugs()
        self._instance = ""
        self._position = 0
        # The positions that are still to be read again.
        self._replay = range(0)
        self._replay_at = 0.0

    def step(self) -> None:
        wait = 0 if self._replay else min(int(self._replay_at - time.monotonic()) + 1, _LONGEST_WAIT)
        page = client.statuses(self._instance, self._position, max(wait, 0))
        if page["instance"] != self._instance:
            self._instance, self._position = page["instance"], page.get("end", 0)
            self._replay, self._replay_at = range(0), 0.0
            self._on_new_instance()
        else:
            self._apply(page)
            self._position = page["position"]
        if not self._replay and time.monotonic() >= self._replay_at:
            self._plugs.age()
            self._replay, self._replay_at = range(self._position), time.monotonic() + CONF.reconcile_interval
        if self._replay:
            self._replay_a_page()

    def _replay_a_page(self) -> None:
        page = client.statuses(self._instance, self._replay.start, 0)
        if page["instance"] == self._instance:
            self._apply(page)
            is_last = page["position"] == self._replay.start
            self._replay = range(0) if is_last else range(page["position"], self._replay.stop)

    def _apply(self, page: Json) -> None:
        if not apply(page, self._plugs):
            self._replay_at = min(self._replay_at, time.monotonic() + _RETRY_AFTER)
