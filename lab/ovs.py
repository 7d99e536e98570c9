"""A machine that runs Open vSwitch."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from lab import datapath
from lab.sandbox import Lab, Node

BRIDGE = "br-int"


@dataclass(frozen=True, order=True)
class Flow:
    table: int
    # The priority, match and actions, as ovs-ofctl prints them.
    text: str
    cookie: int

    @property
    def from_bgp(self) -> bool:
        return self.cookie & 1 == 1


def _parse_flow(line: str) -> Flow:
    parts = re.fullmatch(r"\s*(?:cookie=(\w+), )?(?:table=(\d+), )?\s*(.*)", line)
    assert parts
    return Flow(int(parts[2] or 0), parts[3], int(parts[1] or "0", 16))


class Switch(Node):
    """Has one bridge, br-int, in secure mode and with no flows."""

    def __init__(self, lab: Lab, name: str) -> None:
        super().__init__(lab, name)
        self.on_restart: list[Callable[[], None]] = []
        self.env.update({f"OVS_{kind}DIR": str(self.directory) for kind in ("RUN", "LOG", "DB", "SYSCONF")})
        self.run("ovsdb-tool", "create")
        self.start_database()
        self.vsctl("--no-wait", "init", "--", "set", "Open_vSwitch", ".", f"external_ids:hostname={name}",
                   f"external_ids:system-id={name}", "other_config:n-handler-threads=1",
                   "other_config:n-revalidator-threads=1")
        self._start_vswitchd()
        self.add_bridge(BRIDGE, "fail_mode=secure")

    @property
    def running(self) -> bool:
        return self.vswitchd.running

    def start_database(self) -> None:
        path = self.directory / "db.sock"
        path.unlink(missing_ok=True)
        self.database = self.spawn("ovsdb-server", "ovsdb-server", "--pidfile", "-vsyslog:off",
                                   f"--remote=punix:{path}",
                                   "--remote=db:Open_vSwitch,Open_vSwitch,manager_options",
                                   "--private-key=db:Open_vSwitch,SSL,private_key",
                                   "--certificate=db:Open_vSwitch,SSL,certificate",
                                   "--ca-cert=db:Open_vSwitch,SSL,ca_cert")
        self.database.wait_ready(lambda: self.accepts(path))

    def _start_vswitchd(self) -> None:
        datapath.wait_for_uptime()
        self.vswitchd = self.spawn("ovs-vswitchd", "ovs-vswitchd", "--pidfile", "-vsyslog:off",
                                   *datapath.VSWITCHD_OPTIONS)

    def restart_vswitchd(self) -> None:
        """Kills it if it runs, and starts it again. Every flow is lost."""
        self.vswitchd.stop()
        self._start_vswitchd()
        # ovs-vsctl returns once the new process has applied this change, and with it the whole database.
        self.vsctl("set", "Open_vSwitch", ".", f"external_ids:lab-restart={self.lab.next('restart')}")
        for action in self.on_restart:
            action()

    def power_off(self) -> None:
        """Kills the switch and its database."""
        self.vswitchd.stop()
        self.database.stop()
        datapath.stop_forwarding(self)

    def vsctl(self, *arguments: object) -> str:
        return self.run("ovs-vsctl", "-vsyslog:off", *arguments).strip()

    def appctl(self, *arguments: object) -> str:
        return self.run("ovs-appctl", *arguments)

    def ofctl(self, command: str, *arguments: object, bridge: str = BRIDGE, stdin: str = "") -> str:
        return self.run("ovs-ofctl", "-O", "OpenFlow15", command, bridge, *arguments, stdin=stdin)

    def add_bridge(self, name: str, *columns: str) -> None:
        self.vsctl("add-br", name, "--", "set", "bridge", name, f"datapath_type={datapath.BRIDGE_TYPE}",
                   *columns)

    def add_port(self, interface: str, *columns: str, bridge: str = BRIDGE) -> int:
        """Gives an existing interface to a bridge, and returns its OpenFlow number."""
        datapath.prepare_port(self, interface)
        settings = ("--", "set", "interface", interface, *columns) if columns else ()
        self.vsctl("add-port", bridge, interface, *settings)
        return int(self.vsctl("get", "interface", interface, "ofport"))

    def flows(self, table: int | None = None) -> set[Flow]:
        flows = map(_parse_flow, self.ofctl("dump-flows", "--no-stats", "--no-names").splitlines())
        return {flow for flow in flows if table in (None, flow.table)}

    def groups(self) -> set[str]:
        return {line.strip() for line in self.ofctl("dump-groups").splitlines() if "group_id=" in line}

    def replace_flows(self, flows: Iterable[str]) -> None:
        self.ofctl("replace-flows", "--bundle", "-", stdin="".join(f"{flow}\n" for flow in flows))
        self.drop_cached_flows()

    def drop_cached_flows(self) -> None:
        """The datapath follows a confirmed flow change a moment later. This closes the gap."""
        self.appctl("revalidator/purge")
