"""Makes Weft's copy equal to Neutron's database."""

import logging
from collections.abc import Iterable

from networking_weft import client
from networking_weft.client import Json
from networking_weft.resources import COLLECTIONS, Collection

LOG = logging.getLogger(__name__)


def _send_difference(collection: Collection, held: dict[str, Json], truth: Iterable[Json]) -> bool:
    """Safe beside other writers: Weft skips a change to an object that changed after it was `held`."""
    differing = []
    for change in truth:
        known = held.pop(change["id"], {"hash": ""})["hash"]
        if known != change["hash"]:
            differing.append({**change, "replaces": known})
    gone = [{**collection.deletion(object_id), "replaces": entry["hash"]}
            for object_id, entry in held.items() if entry["door"] == "neutron"]
    if gone or differing:
        client.send(gone + differing)
        LOG.info("Reconciled %s: %d sent, %d deleted", collection.name, len(differing), len(gone))
    return bool(gone or differing)


def reconcile(collection: Collection) -> None:
    if collection.available:
        # The inventory is read first, so that an object that only it has is truly gone from Neutron.
        held = client.inventory(collection.name)
        _send_difference(collection, held, collection.read_all())


def reconcile_these(entries: list[Json]) -> bool:
    """Each is an entry of an inventory, with its `collection`. True if any was out of date."""
    changed = False
    for collection in COLLECTIONS:
        held = {entry["id"]: entry for entry in entries
                if entry["collection"].replace("_", "-") == collection.name.replace("_", "-")}
        if held and collection.available:
            changed |= _send_difference(collection, held, collection.read("id", list(held)))
    return changed
