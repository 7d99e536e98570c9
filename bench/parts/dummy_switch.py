"""A real ovs-vswitchd on the dummy datapath, whose interfaces cost no kernel device."""

import re
from collections.abc import Sequence
from typing import Any

from bench.parts.accounting import LONGEST_STEP
from bench.parts.ovsdb import Json, Rpc, insert, mutate, ovsdb_map, refs, spawn_daemon, start_database
from bench.parts.workload import Port
from lab import LabError, Node

DATABASE = "Open_vSwitch"


class DummySwitch:
    def __init__(self, node: Node, number: int) -> None:
        self.node = node
        self.name = f"hv{number}"
        self.tep = f"198.18.0.{number + 1}"
        self.directory = node.directory / self.name
        self.directory.mkdir()
        self.database_socket = f"unix:{self.directory}/conf.sock"
        self.bridge_socket = self.directory / "br-int.mgmt"
        self.database, self._db = start_database(node, self.directory, "conf",
                                                 "/usr/share/openvswitch/vswitch.ovsschema",
                                                 f"--remote=db:{DATABASE},{DATABASE},manager_options")
        self._db.transact(DATABASE, [
            insert("Interface", "interface", name="br-int", type="internal"),
            insert("Port", "port", name="br-int", interfaces=refs(["interface"])),
            insert("Bridge", "bridge", name="br-int", ports=refs(["port"]), datapath_type="dummy",
                   fail_mode="secure", other_config=ovsdb_map({"disable-in-band": "true"})),
            insert(DATABASE, "root", bridges=refs(["bridge"]), external_ids=ovsdb_map({
                "system-id": self.name}), other_config=ovsdb_map({
                    "stats-update-interval": "3600000", "local_ip": self.tep}))])
        control = self.directory / "vswitchd.ctl"
        self.vswitchd = spawn_daemon(node, self.directory, "vswitchd", "ovs-vswitchd", self.database_socket,
                                     "--enable-dummy=override", "--disable-system", f"--unixctl={control}")
        self._control = Rpc(node, self.vswitchd, control)
        self._root: Json = {}
        self._db.monitor(DATABASE, {DATABASE: ["cur_cfg", "next_cfg"]}, self._update)

    def _update(self, tables: Json) -> None:
        for change in tables[DATABASE].values():
            self._root = change["new"]

    def reconfigure(self, operations: list[Json]) -> list[Json]:
        """Returns once ovs-vswitchd has acted on them."""
        select = {"op": "select", "table": DATABASE, "where": [], "columns": ["next_cfg"]}
        results = self._db.transact(
            DATABASE, [*operations, mutate(DATABASE, None, "next_cfg", "+=", 1), select])
        self._db.wait_until(lambda: self._root["cur_cfg"] >= results[-1]["rows"][0]["next_cfg"])
        return results

    def join_weft(self) -> None:
        self.reconfigure([insert("Manager", "manager", target="tcp:127.0.0.1:6640", max_backoff=1000),
                          mutate(DATABASE, None, "manager_options", "insert", refs(["manager"]))])

    def plug(self, ports: Sequence[Port]) -> list[Any]:
        """Returns the UUIDs of their Port rows."""
        operations = [insert("Port", port.name, name=port.name, interfaces=refs([f"i{port.name}"]))
                      for port in ports]
        operations += [insert("Interface", f"i{port.name}", name=port.name, type="dummy",
                              external_ids=ovsdb_map({"iface-id": port.id})) for port in ports]
        operations.append(mutate("Bridge", "br-int", "ports", "insert", refs(port.name for port in ports)))
        return [result["uuid"] for result in self.reconfigure(operations)[:len(ports)]]

    def unplug(self, rows: list[Any]) -> None:
        self.reconfigure([mutate("Bridge", "br-int", "ports", "delete", ["set", rows])])

    def appctl(self, command: str, *arguments: str) -> str:
        return str(self._control.call(command, *arguments))

    def ofctl(self, command: str) -> str:
        return self.node.run("ovs-ofctl", "-O", "OpenFlow15", "--no-names", command,
                             f"unix:{self.bridge_socket}", timeout=LONGEST_STEP)

    def flow_count(self) -> int:
        return int(re.findall(r"flow_count=(\d+)", self.ofctl("dump-aggregate"))[0])

    def trace(self, source: Port, source_address: str, destination: str) -> str:
        """What the switch does with a datagram that a guest sends to its router."""
        fields = "udp,nw_src={},nw_dst={}" if "." in destination else "udp6,ipv6_src={},ipv6_dst={}"
        packet = (f"in_port={source.name},dl_src={source.mac},dl_dst={source.gateway.mac},"
                  f"{fields.format(source_address, destination)},nw_ttl=64,udp_src=5000,udp_dst=5000")
        return self.appctl("ofproto/trace", "br-int", packet)

    def check_routing(self, source: Port, local: Port, remote: Port) -> None:
        """Fails unless both families reach a local port and a tunnel, and a spoofed source neither."""
        listing = self.appctl("dpif/show")
        ports, tunnels = (set(re.findall(pattern, listing))
                          for pattern in (rf"{local.name} \d+/(\d+):", r"/(\d+): \((?:vxlan|geneve)"))

        def reaches(outputs: set[str], source_address: str, destination: str) -> bool:
            actions = re.findall(r"Datapath actions: (.*)", self.trace(source, source_address, destination))
            return not outputs.isdisjoint(actions[-1].split(","))

        for version, spoofed in ((4, "192.0.2.1"), (6, "2001:db8::1")):
            own = source.address(version)
            for what, passed in (
                ("reach a local port", reaches(ports, own, local.address(version))),
                ("reach a tunnel", reaches(tunnels, own, remote.address(version))),
                ("drop a spoofed source", not reaches(ports, spoofed, local.address(version))),
            ):
                if not passed:
                    raise LabError(f"{self.name}: IPv{version} does not {what}")
