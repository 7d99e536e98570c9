"""Security groups, address groups, routers and floating IPs, which ML2 has no hooks for."""

from typing import Any

from neutron_lib.callbacks import events, registry, resources

from networking_weft import admission, sender
from networking_weft.resources import ADDRESS_GROUPS, FLOATING_IPS, GROUPS, NETWORKS, ROUTERS, RULES, VPNS
from networking_weft.sender import Scope

_COLLECTIONS = {resources.SECURITY_GROUP: GROUPS, resources.SECURITY_GROUP_RULE: RULES,
                resources.ROUTER: ROUTERS, resources.FLOATING_IP: FLOATING_IPS,
                resources.ADDRESS_GROUP: ADDRESS_GROUPS}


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


def _admit(resource: str, event: str, trigger: object, payload: Any) -> None:
    current = payload.states[0] if event == events.PRECOMMIT_UPDATE else None
    admission.check(_COLLECTIONS[resource], payload.latest_state, current)


def _on_address_scope(resource: str, event: str, trigger: object, payload: Any) -> None:
    sender.send_soon(payload.context, Scope(NETWORKS))


def subscribe() -> None:
    for resource in _COLLECTIONS:
        for event in (events.AFTER_CREATE, events.AFTER_UPDATE, events.AFTER_DELETE):
            registry.subscribe(_on_change, resource, event)
    for resource in (resources.SECURITY_GROUP, resources.SECURITY_GROUP_RULE, resources.ROUTER):
        registry.subscribe(_admit, resource, events.PRECOMMIT_CREATE)
    registry.subscribe(_admit, resources.SECURITY_GROUP, events.PRECOMMIT_UPDATE)
    registry.subscribe(_on_address_scope, resources.SUBNETPOOL_ADDRESS_SCOPE, events.AFTER_UPDATE)
