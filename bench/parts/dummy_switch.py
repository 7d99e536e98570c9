"""A real ovs-vswitchd on the dummy datapath, whose interfaces cost no kernel device."""

import re
from collections.abc import Sequence
from typing import Any

from bench.parts.accounting import LONGEST_STEP
from bench.parts.ovsdb import Json, Rpc, insert, mutate, ovsdb_map, refs, spawn_daemon, start_database
from bench.parts.workload import Port
from lab import LabError, Node, wait_until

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

    def ofctl(self, command: str, *arguments: str) -> str:
        return self.node.run("ovs-ofctl", "-O", "OpenFlow15", command,
                             f"unix:{self.bridge_socket}", *arguments, timeout=LONGEST_STEP)

    def flow_count(self) -> int:
        return int(re.findall(r"flow_count=(\d+)", self.ofctl("dump-aggregate"))[0])

    def trace(self, source: Port, source_address: str, destination: str) -> str:
        """What the switch does with a datagram that a guest sends to its router."""
        fields = "udp,nw_src={},nw_dst={}" if "." in destination else "udp6,ipv6_src={},ipv6_dst={}"
        packet = (f"in_port={source.name},dl_src={source.mac},dl_dst={source.gateway.mac},"
                  f"{fields.format(source_address, destination)},nw_ttl=64,udp_src=5000,udp_dst=5000")
        return self.appctl("ofproto/trace", "br-int", packet)

    def count_arrivals(self, source: Port, source_addresses: Sequence[str], local: Port, version: int) -> int:
        """Sends a datagram from each address, in one batch, through the router. One at least must arrive."""
        def arrived() -> int:
            return int(re.findall(r"tx pkts=(\d+)", self.ofctl("dump-ports", local.name))[0])

        header = ("eth_type(0x0800),ipv4(src={},dst={},proto=17,tos=0,ttl=64,frag=no)" if version == 4 else
                  "eth_type(0x86dd),ipv6(src={},dst={},label=0,proto=17,tclass=0,hlimit=64,frag=no)")
        frame = f"eth(src={source.mac},dst={source.gateway.mac}),{header},udp(src=5000,dst=5000)"
        before = arrived()
        self.appctl("netdev-dummy/receive", source.name,
                    *(frame.format(address, local.address(version)) for address in source_addresses))
        return wait_until(lambda: arrived() - before, f"IPv{version} to reach {local.name}")

    def check_routing(self, source: Port, local: Port, remote: Port) -> None:
        """Fails unless both families reach a local port and a tunnel, and a spoofed source does not."""
        tunnels = set(re.findall(r"/(\d+): \((?:vxlan|geneve)", self.appctl("dpif/show")))
        for version, spoofed in ((4, "192.0.2.1"), (6, "2001:db8::1")):
            own = source.address(version)
            counts = [self.count_arrivals(source, sent, local, version) for sent in ([own], [spoofed, own])]
            if counts != [1, 1]:
                raise LabError(f"{self.name} repeats a packet, or passes a spoofed IPv{version} source")
            actions = re.findall(r"Datapath actions: (.*)", self.trace(source, own, remote.address(version)))
            if tunnels.isdisjoint(actions[-1].split(",")):
                raise LabError(f"{self.name}: IPv{version} does not reach a tunnel")
