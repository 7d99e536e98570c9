"""Notices a port that was unplugged and plugged again between two readings of its status."""

from typing import Any

from networking_weft.client import Json


class Plugs:
    """The serial of each active port's plug, as last reported."""

    def __init__(self) -> None:
        self._serials: dict[str, int] = {}
        self._older: dict[str, int] = {}

    def is_new(self, report: Json) -> bool:
        known = self._serials.get(report["id"], self._older.get(report["id"]))
        # Nova starts a guest once it hears of the plug, and only then can a vhost-user link come up.
        if report.get("awaits_link"):
            return bool(report["plug_serial"] != known)
        return known is not None and report.get("plug_serial", known) != known

    def note(self, report: Json) -> None:
        if "plug_serial" in report:
            self._serials[report["id"]] = report["plug_serial"]

    def age(self) -> None:
        """Forgets the ports that were not reported since the last call, and so the deleted ones."""
        self._older, self._serials = self._serials, {}


class _PortRow(dict[str, Any]):
    """The notifier reads a port as it would a row of the database: by key and by attribute."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


def tell_nova(plugin: Any, port: Json) -> None:
    """Neutron sends network-vif-plugged only when a status changes, and Nova waits for it."""
    if notifier := getattr(plugin, "nova_notifier", None):
        notifier.notify_port_active_direct(_PortRow(port))
