"""OVN at its best: one transaction, Unix sockets, standalone databases and ovn-monitor-all."""

import time
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from bench.parts.dummy_switch import DATABASE, DummySwitch
from bench.parts.ovsdb import Json, insert, mutate, ovsdb_map, refs, spawn_daemon, start_database
from bench.parts.workload import Port
from lab import Node, wait_until

NORTHBOUND = "OVN_Northbound"


def logical_port(port: Port) -> Json:
    addresses = f"{port.mac} {port.address(4)} {port.address(6)}"
    return insert("Logical_Switch_Port", port.name, name=port.id, addresses=addresses,
                  port_security=addresses)


def port_group(ports: Sequence[Port]) -> list[Json]:
    """The ACLs that Neutron's OVN driver makes of a default group."""
    rules = [("from-lport", 1001, "inport == @g && ip", "drop"),
             ("to-lport", 1001, "outport == @g && ip", "drop")]
    for family in ("ip4", "ip6"):
        rules += [
            ("from-lport", 1002, f"inport == @g && {family}", "allow-related"),
            ("to-lport", 1002, f"outport == @g && {family} && {family}.src == $g_{family}", "allow-related")]
    acls = [insert("ACL", f"acl{number}", direction=direction, priority=priority, match=match, action=action)
            for number, (direction, priority, match, action) in enumerate(rules)]
    return [*acls, insert("Port_Group", "g", name="g", ports=refs(port.name for port in ports),
                          acls=refs(acl["uuid-name"] for acl in acls))]


def topology(ports: Sequence[Port]) -> list[Json]:
    operations = [logical_port(port) for port in ports]
    interfaces: dict[int, list[str]] = {}
    for network, members in groupby(ports, lambda port: port.network):
        gateway, number = Port(network, 1), network.number
        cidrs = [f"{gateway.address(version)}/{network.cidr(version).prefixlen}" for version in (4, 6)]
        interfaces.setdefault(network.router, []).append(f"lrp{number}")
        operations += [
            insert("Logical_Router_Port", f"lrp{number}", name=f"lrp{number}", mac=gateway.mac,
                   networks=["set", cidrs]),
            insert("Logical_Switch_Port", f"gw{number}", name=f"gw{number}", type="router",
                   addresses="router", options=ovsdb_map({"router-port": f"lrp{number}"})),
            insert("Logical_Switch", f"net{number}", name=f"net{number}",
                   ports=refs([f"gw{number}", *(port.name for port in members)]))]
    return operations + [insert("Logical_Router", f"r{router}", name=f"r{router}", ports=refs(names))
                         for router, names in interfaces.items()]


class Ovn:
    def __init__(self, node: Node, switches: Sequence[DummySwitch], secured: bool) -> None:
        self._secured = secured
        directory = node.directory
        north, self._nb = start_database(node, directory, "nb", "/usr/share/ovn/ovn-nb.ovsschema")
        south, sb = start_database(node, directory, "sb", "/usr/share/ovn/ovn-sb.ovsschema")
        self._nb.transact(NORTHBOUND, [insert("NB_Global", "root")])
        southbound = f"unix:{directory}/sb.sock"
        self.processes = [north, south, spawn_daemon(node, directory, "northd", "ovn-northd",
                                                     f"--ovnnb-db=unix:{directory}/nb.sock",
                                                     f"--ovnsb-db={southbound}")]
        # ovn-controller 23.03 can crash if it starts before ovn-northd has filled the database.
        query = [{"op": "select", "table": "SB_Global", "where": []}]
        wait_until(lambda: len(sb.transact("OVN_Southbound", query)[0]["rows"]), "ovn-northd")
        for switch in switches:
            switch.reconfigure([mutate(DATABASE, None, "external_ids", "insert", ovsdb_map({
                "ovn-remote": southbound, "ovn-encap-type": "geneve", "ovn-encap-ip": switch.tep,
                "ovn-bridge-datapath-type": "dummy", "ovn-monitor-all": "true"}))])
            self.processes.append(spawn_daemon(node, switch.directory, "controller", "ovn-controller",
                                               switch.database_socket))
        self._up: set[str] = set()
        self._global: Json = {}
        self._sequence = 0
        self._added: Any = None
        self._nb.monitor(NORTHBOUND, {"NB_Global": ["hv_cfg", "hv_cfg_timestamp"],
                                      "Logical_Switch_Port": ["name", "up"]}, self._update)
        chassis: set[str] = set()
        sb.monitor("OVN_Southbound", {"Chassis_Private": ["name"]},
                   lambda tables: chassis.update(tables.get("Chassis_Private", {})))
        sb.wait_until(lambda: len(chassis) == len(switches))
        self._commit([])

    def _update(self, tables: Json) -> None:
        for change in tables.get("NB_Global", {}).values():
            self._global = change["new"]
        for change in tables.get("Logical_Switch_Port", {}).values():
            if "new" in change and change["new"]["up"] is True:
                self._up.add(change["new"]["name"])

    def _commit(self, operations: list[Json]) -> tuple[list[Json], float]:
        """Returns the results, and the seconds until the slowest hypervisor had confirmed its flows."""
        self._sequence += 1
        start = time.time()
        results = self._nb.transact(NORTHBOUND, [*operations, mutate("NB_Global", None, "nb_cfg", "+=", 1),
                                                 {"op": "commit", "durable": True}])
        self._nb.wait_until(lambda: self._global["hv_cfg"] >= self._sequence)
        return results, self._global["hv_cfg_timestamp"] / 1000 - start

    def create(self, ports: Sequence[Port]) -> float:
        seconds = self._commit(topology(ports) + (port_group(ports) if self._secured else []))[1]
        # Hypervisors may confirm before they have seen each other's ports. That time is not held against OVN.
        wanted = {port.id for port in ports}
        self._nb.wait_until(lambda: wanted <= self._up)
        self._commit([])
        return seconds

    def add(self, port: Port) -> float:
        operations = [
            logical_port(port),
            mutate("Logical_Switch", f"net{port.network.number}", "ports", "insert", refs([port.name]))]
        if self._secured:
            operations.append(mutate("Port_Group", "g", "ports", "insert", refs([port.name])))
        results, seconds = self._commit(operations)
        self._added = results[0]["uuid"]
        return seconds

    def remove(self, port: Port) -> None:
        self._commit([mutate("Logical_Switch", f"net{port.network.number}", "ports", "delete", self._added)])
