"""Sends changes from a thread of each Neutron process, so that no request waits for Weft to store them.

A hook says only what to read again. What the hooks themselves are given can be older than the database.
Each scope is sent once more a second later, since the first reading may have come from a database node that
lags, or have been overtaken by another process's older one.
"""

from __future__ import annotations

import itertools
import os
import threading
import time
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import sqlalchemy
from neutron_lib.db import api as db_api

from networking_weft import client
from networking_weft.client import Json
from networking_weft.reconcile import reconcile
from networking_weft.resources import COLLECTIONS, Collection

_MOST_PENDING = 10_000
_BATCH = 200
# Seconds between readings. Those after the first are for an object that is still not as its hook said.
_PAUSES = (1, 2, 4, 8, 16, 32)


@dataclass(frozen=True)
class Scope:
    """The objects whose field has a value. With no field, the whole collection."""

    collection: Collection
    field: str = ""
    value: str = ""
    # Otherwise an object that is not found may just not be committed yet.
    deleted: bool = False


def _read(scopes: list[Scope]) -> dict[Scope, Json]:
    """The changes that the scopes call for, each under the scope of its own object."""
    values: dict[tuple[Collection, str], list[str]] = defaultdict(list)
    for scope in sorted(scopes, key=lambda scope: COLLECTIONS.index(scope.collection)):
        values[scope.collection, scope.field].append(scope.value)
    changes = {Scope(scope.collection, "id", scope.value): scope.collection.deletion(scope.value)
               for scope in scopes if scope.deleted}
    for (collection, field), wanted in values.items():
        for found in collection.read(field, wanted):
            changes[Scope(collection, "id", found["id"])] = found
    return changes


def _is_surprising(scope: Scope, read: dict[Scope, Json]) -> bool:
    """The database has an object that was deleted, or lacks one that was written."""
    found = read.get(Scope(scope.collection, "id", scope.value), {}).get("object") is not None
    return scope.field == "id" and found == scope.deleted


class _Sender:
    def __init__(self) -> None:
        # Each with the number of times that it has been sent.
        self._pending: dict[Scope, int] = {}
        self._later: dict[Scope, tuple[float, int]] = {}
        self._changed = threading.Condition()
        threading.Thread(target=self._run, name="weft-sender", daemon=True).start()

    def add(self, *scopes: Scope) -> None:
        with self._changed:
            self._pending.update(dict.fromkeys(scopes, 0))
            if len(self._pending) > _MOST_PENDING:
                self._pending = dict.fromkeys(map(Scope, COLLECTIONS), 0)
            self._changed.notify()

    def _take(self) -> dict[Scope, int]:
        with self._changed:
            while True:
                now = time.monotonic()
                for scope in [scope for scope, (due, _) in self._later.items() if due <= now]:
                    self._pending.setdefault(scope, self._later.pop(scope)[1])
                if self._pending:
                    return {scope: self._pending.pop(scope)
                            for scope in list(itertools.islice(self._pending, _BATCH))}
                # Whole pauses, so that the later readings come in batches.
                self._changed.wait(_PAUSES[0] if self._later else None)

    def _run(self) -> None:
        outage = client.Outage("Sending changes to Weft")
        while True:
            scopes = self._take()
            try:
                self._send(scopes)
                outage.over()
            except Exception as error:
                self.add(*scopes)
                time.sleep(outage.failed(error))

    def _send(self, scopes: dict[Scope, int]) -> None:
        sent = _read([scope for scope in scopes if scope.field])
        client.send(list(sent.values()))
        # Another process may have sent a later version first. Revisions cannot always tell Weft so: some
        # objects have none, and binding a port does not raise it.
        if any(scopes.values()):
            again = _read([scope for scope, change in sent.items() if change["object"]])
            self.add(*(scope for scope, change in again.items() if change["hash"] != sent[scope]["hash"]))
        for scope, times in scopes.items():
            if not scope.field:
                reconcile(scope.collection)
            is_doubtful = times == 0 or times < len(_PAUSES) and _is_surprising(scope, sent)
            if is_doubtful and len(self._later) < _MOST_PENDING:
                self._later[scope] = time.monotonic() + _PAUSES[times], times + 1


# By process, since a thread does not survive a fork.
_senders: dict[int, _Sender] = {}


def send_soon(context: Any, *scopes: Scope) -> None:
    if os.getpid() not in _senders:
        _senders[os.getpid()] = _Sender()
    sender = _senders[os.getpid()]
    sender.add(*scopes)
    # A few hooks are called inside a caller's transaction, whose work the sender cannot see yet.
    if db_api.is_session_active(context.session):
        sqlalchemy.event.listen(context.session, "after_commit", lambda _: sender.add(*scopes), once=True)


def changed(context: Any, collection: Collection, object_id: str) -> None:
    send_soon(context, Scope(collection, "id", object_id))


def deleted(context: Any, collection: Collection, object_id: str) -> None:
    send_soon(context, Scope(collection, "id", object_id, deleted=True))
