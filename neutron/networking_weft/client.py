"""Weft's /v1/openstack."""

from __future__ import annotations

import base64
import logging
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import requests

from networking_weft.config import CONF

LOG = logging.getLogger(__name__)

Json = dict[str, Any]

_CHANGES_PER_REQUEST = 500
_SILENCE_LASTS = 60

# Until then, Weft is taken to hang.
_silent_until = 0.0


class WeftError(Exception):
    """Weft cannot be reached, or did not take a request."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True)
class Host:
    tunnels: bool
    physical_networks: Sequence[str]
    datapath_type: str
    vhost_user: bool


def _call(method: str, path: str, body: Json | None = None, query: Mapping[str, str] | None = None,
          wait: int = 0) -> Any:
    global _silent_until
    url = f"{CONF.url.rstrip('/')}/v1/openstack/{path}"
    # requests would encode the password as Latin-1.
    token = base64.b64encode(f"admin:{CONF.password}".encode()).decode()
    try:
        with requests.Session() as session:
            # A proxy from the environment would be shown the password.
            session.trust_env = False
            answer = session.request(method, url, params=query, json=body, timeout=CONF.timeout + wait,
                                     headers={"Authorization": f"Basic {token}"},
                                     verify=CONF.ca_file or True)
            _silent_until = 0.0
            if answer.status_code == 200:
                return answer.json()
    except requests.RequestException as error:
        if isinstance(error, requests.Timeout):
            _silent_until = time.monotonic() + _SILENCE_LASTS
        raise WeftError(f"{method} {url}: {error}") from None
    status = answer.status_code
    raise WeftError(f"{method} {url} answered {status}: {answer.text[:300]!r}", status)


def is_silent() -> bool:
    """A request has lately timed out, and none has been answered since."""
    return time.monotonic() < _silent_until


def host(name: str) -> Host | None:
    try:
        found = _call("GET", f"hosts/{quote(name, safe='')}")["host"]
    except WeftError as error:
        if error.status == 404:
            return None
        raise
    return Host(found["tunnels"], found["physical_networks"], found.get("datapath_type", "system"),
                found.get("vhost_user", False))


def inventory(collection: str) -> dict[str, Json]:
    """The hash and the door of each object, by id."""
    found: dict[str, Json] = {}
    after = ""
    while True:
        page = _call("GET", f"inventory/{collection}", query={"after": after})
        found.update((entry["id"], entry) for entry in page["objects"])
        if not page["more"]:
            return found
        after = page["objects"][-1]["id"]


def send(changes: Sequence[Json]) -> None:
    """A change that Weft refuses is logged: sending it again would not help."""
    for start in range(0, len(changes), _CHANGES_PER_REQUEST):
        part = changes[start:start + _CHANGES_PER_REQUEST]
        for change, result in zip(part, _call("POST", "changes", {"changes": part})["outcomes"]):
            if result["outcome"] == "refused":
                LOG.error("Weft refuses %s/%s: %s", change["collection"], change["id"], result["reason"])


def trial(change: Json) -> Json:
    """Whether Weft could store all of it, with no new conflict."""
    verdict: Json = _call("POST", "trial", change)
    return verdict


def statuses(instance: str, position: int, wait: int) -> Json:
    """Those after `position`, or from the start if Weft is no longer that instance."""
    query = {"instance": instance, "after": str(position), "timeout": str(wait)}
    page: Json = _call("GET", "statuses", query=query, wait=wait)
    return page


def current_instance() -> str:
    """It is new after each start of Weft and each restore."""
    return str(statuses("", 0, 0)["instance"])


def compared(began_with: str) -> None:
    """Tells Weft that its store is whole, so that it programs the switches that it held."""
    try:
        _call("POST", "compared", query={"instance": began_with})
    except WeftError as error:
        # An older Weft holds nothing.
        if error.status != 404:
            raise


class Outage:
    """Logs the start and the end of a run of failures, and not each try."""

    def __init__(self, activity: str) -> None:
        self._activity = activity
        self._failures = 0
        self._status: int | None = None

    def failed(self, error: Exception) -> float:
        """Returns the seconds to wait before the next try."""
        expected = isinstance(error, WeftError)
        status = error.status if isinstance(error, WeftError) else None
        if not self._failures or not expected or status != self._status:
            LOG.error("%s failed, and will be tried again: %s", self._activity, error, exc_info=not expected)
        self._failures += 1
        self._status = status
        return min(self._failures / 4, 2.0) if expected else min(self._failures, 60.0)

    def over(self) -> None:
        if self._failures:
            LOG.info("%s works again", self._activity)
        self._failures = 0
