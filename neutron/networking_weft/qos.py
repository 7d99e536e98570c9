"""The driver for Neutron's service plugin `qos`."""
from typing import Any

from neutron.services.qos.qos_plugin import QoSPlugin
from neutron_lib import constants
from neutron_lib.api.definitions import portbindings
from neutron_lib.callbacks import events, priority_group, registry
from neutron_lib.db import constants as db_constants
from neutron_lib.services.qos import base
from neutron_lib.services.qos import constants as qos_constants

from networking_weft import sender
from networking_weft.resources import QOS_POLICIES
from networking_weft.translation import QOS_RULE_FIELDS

_VALUES = {"direction": {"type:values": constants.VALID_DIRECTIONS},
           "dscp_mark": {"type:values": constants.VALID_DSCP_MARKS}}
_NUMBER = {"type:range": [0, db_constants.DB_INTEGER_MAX_VALUE]}
_MINIMUM_RULES = {qos_constants.RULE_TYPE_MINIMUM_BANDWIDTH, qos_constants.RULE_TYPE_MINIMUM_PACKET_RATE}
_MINIMUM_EXTENSIONS = {"port-resource-request", "port-resource-request-groups", "qos-bw-minimum-ingress",
                       "qos-pps-minimum", "qos-pps-minimum-rule-alias"}


def _withdraw_minimum_rules(resource: str, event: str, manager: Any, payload: Any = None) -> None:
    """The plugin advertises them whatever its drivers can do. They stay for a driver such as SR-IOV's."""
    if _MINIMUM_RULES.isdisjoint(manager.supported_rule_types(all_supported=True)):
        # Neutron also reads this list from the base classes, so a plugin of our own could not shorten it.
        aliases = QoSPlugin.supported_extension_aliases
        aliases[:] = [each for each in aliases if each not in _MINIMUM_EXTENSIONS]


class QosDriver(base.DriverBase):
    """It registers itself when the plugin starts."""

    def __init__(self) -> None:
        rules = {kind: {name: _VALUES.get(name, _NUMBER) for name in fields}
                 for kind, fields in QOS_RULE_FIELDS.items()}
        super().__init__("weft", [portbindings.VIF_TYPE_OVS, portbindings.VIF_TYPE_VHOST_USER],
                         [portbindings.VNIC_NORMAL], rules, requires_rpc_notifications=False)
        after_every_driver = priority_group.PRIORITY_DEFAULT + 1
        registry.subscribe(_withdraw_minimum_rules, qos_constants.QOS_PLUGIN, events.AFTER_INIT,
                           after_every_driver)

    def create_policy(self, context: Any, policy: Any) -> None:
        sender.changed(context, QOS_POLICIES, policy.id)

    update_policy = create_policy

    def delete_policy(self, context: Any, policy: Any) -> None:
        sender.deleted(context, QOS_POLICIES, policy.id)
