"""Makes Weft's copy equal to Neutron's database."""

import logging

from networking_weft import client
from networking_weft.resources import Collection

LOG = logging.getLogger(__name__)


def reconcile(collection: Collection) -> None:
    """Safe beside other writers: Weft skips a change to an object that changed after the inventory."""
    if not collection.available:
        return
    # The inventory is read first, so that an object that only it has is truly gone from Neutron.
    held = client.inventory(collection.name)
    differing = []
    for change in collection.read_all():
        known = held.pop(change["id"], {"hash": ""})["hash"]
        if known != change["hash"]:
            differing.append({**change, "replaces": known})
    gone = [{**collection.deletion(object_id), "replaces": entry["hash"]}
            for object_id, entry in held.items() if entry["door"] == "neutron"]
    if gone or differing:
        client.send(gone + differing)
        LOG.info("Reconciled %s: %d sent, %d deleted", collection.name, len(differing), len(gone))
