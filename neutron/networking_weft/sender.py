"""Sends changes from a thread of each Neutron process, so that no request waits for Weft.

A hook says only what to read again. What the hooks themselves are given can be older than the database.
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


class _Sender:
    def __init__(self) -> None:
        self._pending: dict[Scope, None] = {}
        self._changed = threading.Condition()
        threading.Thread(target=self._run, name="weft-sender", daemon=True).start()

    def add(self, *scopes: Scope) -> None:
        with self._changed:
            self._pending.update(dict.fromkeys(scopes))
            if len(self._pending) > _MOST_PENDING:
                self._pending = dict.fromkeys(map(Scope, COLLECTIONS))
            self._changed.notify()

    def _take(self) -> list[Scope]:
        with self._changed:
            self._changed.wait_for(lambda: self._pending)
            scopes = list(itertools.islice(self._pending, _BATCH))
            for scope in scopes:
                del self._pending[scope]
            return scopes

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

    def _send(self, scopes: list[Scope]) -> None:
        sent = _read([scope for scope in scopes if scope.field])
        client.send(list(sent.values()))
        # Another process may have sent a later version first. Revisions cannot always tell Weft so: some
        # objects have none, and binding a port does not raise it.
        again = _read([scope for scope, change in sent.items() if change["object"]])
        self.add(*(scope for scope, change in again.items() if change["hash"] != sent[scope]["hash"]))
        for scope in scopes:
            if not scope.field:
                reconcile(scope.collection)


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
