"""Refuses what Weft cannot do, before Neutron commits it. Weft is the judge; while it is away, all passes."""

from __future__ import annotations

import logging

from neutron_lib import exceptions

from networking_weft import client
from networking_weft.client import Json
from networking_weft.reconcile import reconcile_these
from networking_weft.resources import Collection

LOG = logging.getLogger(__name__)

_MOST_TRIALS = 3


class WeftUnsupported(exceptions.BadRequest):
    message = "Weft cannot do this: %(reason)s"


class WeftConflict(exceptions.Conflict):
    message = "Weft finds a conflict: %(reason)s"


def _verdict(change: Json) -> Json:
    for _ in range(_MOST_TRIALS):
        verdict = client.trial(change)
        # The rival may have just been deleted or changed, by a process that has not told Weft yet.
        if verdict["outcome"] != "conflict" or not reconcile_these(verdict["parties"]):
            break
    return verdict


def check(collection: Collection, wanted: Json, current: Json | None = None) -> None:
    """Raises an error for the user. The objects are as Neutron shows them; an update gives `current`."""
    change = collection.change(wanted)
    before = collection.change(current) if current else None
    if before and before["hash"] == change["hash"] or client.is_silent():
        return
    try:
        verdict = _verdict(change)
        if verdict["outcome"] == "accepted":
            return
        # A fault that got in while Weft was away must not block other updates, such as disabling a port.
        if before and client.trial(before).get("reason") == verdict["reason"]:
            return
    except client.WeftError as error:
        LOG.debug("%s/%s is not checked: %s", collection.name, change["id"], error)
        return
    if verdict["outcome"] == "conflict":
        raise WeftConflict(reason=verdict["reason"])
    raise WeftUnsupported(reason=verdict["reason"])
