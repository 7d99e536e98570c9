"""Security groups, routers and floating IPs, which ML2 has no hooks for."""

from typing import Any

from neutron_lib import exceptions
from neutron_lib.callbacks import events, registry, resources

from networking_weft import sender
from networking_weft.resources import FLOATING_IPS, GROUPS, NETWORKS, ROUTERS, RULES, VPNS
from networking_weft.sender import Scope

_COLLECTIONS = {resources.SECURITY_GROUP: GROUPS, resources.SECURITY_GROUP_RULE: RULES,
                resources.ROUTER: ROUTERS, resources.FLOATING_IP: FLOATING_IPS}


def _on_change(resource: str, event: str, trigger: object, payload: Any) -> None:
    collection = _COLLECTIONS[resource]
    object_id = payload.resource_id or payload.latest_state["id"]
    scopes = [Scope(collection, "id", object_id, deleted=event == events.AFTER_DELETE)]
    # No event tells of a new group's first rules, or of the associations that go with a router.
    if collection is GROUPS and event == events.AFTER_CREATE:
        scopes.append(Scope(RULES, "security_group_id", object_id))
    if collection is ROUTERS and event == events.AFTER_DELETE:
        scopes.append(Scope(VPNS))
    sender.send_soon(payload.context, *scopes)


def _on_address_scope(resource: str, event: str, trigger: object, payload: Any) -> None:
    sender.send_soon(payload.context, Scope(NETWORKS))


def _check_rule(resource: str, event: str, trigger: object, payload: Any) -> None:
    if payload.latest_state.get("remote_address_group_id"):
        raise exceptions.InvalidInput(error_message="Weft does not implement remote address groups")


def subscribe() -> None:
    for resource in _COLLECTIONS:
        for event in (events.AFTER_CREATE, events.AFTER_UPDATE, events.AFTER_DELETE):
            registry.subscribe(_on_change, resource, event)
    registry.subscribe(_on_address_scope, resources.SUBNETPOOL_ADDRESS_SCOPE, events.AFTER_UPDATE)
    registry.subscribe(_check_rule, resources.SECURITY_GROUP_RULE, events.BEFORE_CREATE)
