"""The ML2 mechanism driver `weft`."""

from __future__ import annotations

import logging
import posixpath
from typing import Any

from neutron.db import provisioning_blocks
from neutron_lib import constants
from neutron_lib.api.definitions import portbindings
from neutron_lib.callbacks import resources
from neutron_lib.plugins.ml2 import api
from oslo_config import cfg

from networking_weft import admission, client, events, sender
from networking_weft.binding import obstacle_to_binding
from networking_weft.client import Host, Json
from networking_weft.config import CONF
from networking_weft.qos import QosDriver
from networking_weft.resources import L2_CONNECTIONS, NETWORKS, PORTS, SUBNETS, VPNS
from networking_weft.sender import Scope
from networking_weft.trunks import TrunkDriver
from networking_weft.worker import Worker

LOG = logging.getLogger(__name__)

_VIF_DETAILS = {portbindings.CAP_PORT_FILTER: True, portbindings.OVS_HYBRID_PLUG: False,
                portbindings.VIF_DETAILS_CONNECTIVITY: portbindings.CONNECTIVITY_L2}
# ML2 would advertise these whatever its drivers can do.
_UNSUPPORTED_EXTENSIONS = {"multi-provider", "qinq", "vlan-transparent"}


def _vif_of(port_id: str, host: Host) -> tuple[str, Json]:
    """The type and the details by which Nova plugs a port."""
    # Without the type, os-vif would move the bridge to the kernel's datapath.
    details = {**_VIF_DETAILS, portbindings.OVS_DATAPATH_TYPE: host.datapath_type}
    if not host.vhost_user:
        return portbindings.VIF_TYPE_OVS, details
    # The name is the interface's too. QEMU is the server, so that Open vSwitch can restart under a guest.
    name = (constants.VHOST_USER_DEVICE_PREFIX + port_id)[:constants.LINUX_DEV_LEN]
    return portbindings.VIF_TYPE_VHOST_USER, {
        **details, portbindings.VHOST_USER_MODE: portbindings.VHOST_USER_MODE_SERVER,
        portbindings.VHOST_USER_OVS_PLUG: True,
        portbindings.VHOST_USER_SOCKET: posixpath.join(CONF.vhostuser_socket_dir, name)}


def _plugin_context(context: Any) -> Any:
    # The public name is newer than Neutron 21.
    return getattr(context, "plugin_context", None) or context._plugin_context


class MechanismDriver(api.MechanismDriver):
    connectivity = portbindings.CONNECTIVITY_L2

    def initialize(self) -> None:
        if not CONF.password:
            raise cfg.RequiredOptError("password", cfg.OptGroup("weft"))
        self._hosts: dict[str, Host] = {}
        self._service_drivers = QosDriver(), TrunkDriver()
        events.subscribe()

    def get_workers(self) -> list[Worker]:
        return [Worker()]

    def supported_extensions(self, extensions: set[str]) -> set[str]:
        return set(extensions) - _UNSUPPORTED_EXTENSIONS

    def bind_port(self, context: Any) -> None:
        if context.current[portbindings.VNIC_TYPE] != portbindings.VNIC_NORMAL:
            return
        try:
            host = self._host(context.host)
            obstacle = obstacle_to_binding(host, context.network.network_segments)
        except client.WeftError as error:
            host, obstacle = None, str(error)
        if obstacle or host is None:
            LOG.warning("Port %s cannot be bound to %r: %s", context.current["id"], context.host, obstacle)
            return
        context.set_binding(context.segments_to_bind[0][api.ID], *_vif_of(context.current["id"], host))

    def _host(self, name: str) -> Host | None:
        """While Weft is away, what it last said, so that a restart of it fails no boot."""
        try:
            host = client.host(name)
        except client.WeftError:
            if name not in self._hosts:
                raise
            return self._hosts[name]
        self._hosts.pop(name, None)
        return host and self._hosts.setdefault(name, host)

    def create_network_precommit(self, context: Any) -> None:
        admission.check(NETWORKS, context.current, context.original)

    update_network_precommit = create_network_precommit

    def create_network_postcommit(self, context: Any) -> None:
        sender.changed(_plugin_context(context), NETWORKS, context.current["id"])

    update_network_postcommit = create_network_postcommit

    def delete_network_postcommit(self, context: Any) -> None:
        sender.deleted(_plugin_context(context), NETWORKS, context.current["id"])
        # Its associations and connections go without a hook.
        sender.send_soon(_plugin_context(context), Scope(VPNS), Scope(L2_CONNECTIONS))

    def create_subnet_precommit(self, context: Any) -> None:
        admission.check(SUBNETS, context.current, context.original)

    update_subnet_precommit = create_subnet_precommit

    def create_subnet_postcommit(self, context: Any) -> None:
        # A network has the address scopes of its subnets.
        sender.changed(_plugin_context(context), NETWORKS, context.current["network_id"])
        sender.changed(_plugin_context(context), SUBNETS, context.current["id"])

    update_subnet_postcommit = create_subnet_postcommit

    def delete_subnet_postcommit(self, context: Any) -> None:
        subnet = context.current
        sender.deleted(_plugin_context(context), SUBNETS, subnet["id"])
        sender.changed(_plugin_context(context), NETWORKS, subnet["network_id"])
        # Autoconfigured addresses leave their ports without a hook.
        if subnet["ip_version"] == 6:
            sender.send_soon(_plugin_context(context), Scope(PORTS, "network_id", subnet["network_id"]))

    def create_port_precommit(self, context: Any) -> None:
        port = context.current
        admission.check(PORTS, port, context.original)
        # Keeps the port from becoming ACTIVE on the word of the DHCP agent alone.
        if (context.host and port["status"] != constants.PORT_STATUS_ACTIVE
                and port[portbindings.VNIC_TYPE] == portbindings.VNIC_NORMAL):
            provisioning_blocks.add_provisioning_component(
                _plugin_context(context), port["id"], resources.PORT, provisioning_blocks.L2_AGENT_ENTITY)

    update_port_precommit = create_port_precommit

    def create_port_postcommit(self, context: Any) -> None:
        sender.changed(_plugin_context(context), PORTS, context.current["id"])

    update_port_postcommit = create_port_postcommit

    def delete_port_postcommit(self, context: Any) -> None:
        sender.deleted(_plugin_context(context), PORTS, context.current["id"])
