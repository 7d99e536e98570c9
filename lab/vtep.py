"""A hardware gateway: Open vSwitch's VTEP emulator, and machines on the VLANs of its ports."""

import json
from collections.abc import Sequence
from ipaddress import ip_interface
from typing import Any

from lab.machine import Machine
from lab.neutron import Network, Port, Resource
from lab.ovs import Switch
from lab.site import Site
from lab.waiting import wait_until

_SHARE = "/usr/share/openvswitch"


def _atoms(value: Any) -> list[Any]:
    """The members of an OVSDB set, with references as text."""
    members = value[1] if isinstance(value, list) and value[0] == "set" else [value]
    return [member[1] if isinstance(member, list) else member for member in members]


class Vtep(Switch):
    """The emulator polls its database about once a second, and forgets a MAC that is silent for 15 s."""

    def __init__(self, site: Site, device: str = "", ports: Sequence[str] = ("eth1",)) -> None:
        """It runs after `start`, and is known to Weft after `join`. `device` has at most five letters."""
        super().__init__(site.lab, site.new_name("tor"))
        self.site = site
        self.device = device or f"tor{site.lab.next('device')}"
        site.management.attach(self)
        self.tep = site.underlay.attach_tunnel_endpoint(self)
        self.add_bridge(self.device, "fail_mode=secure")
        self.configure()
        for port in ports:
            self.add_trunk(port)

    def start_database(self) -> None:
        path, gateway = self.directory / "db.sock", self.directory / "vtep.db"
        path.unlink(missing_ok=True)
        if not gateway.exists():
            self.run("ovsdb-tool", "create", gateway, f"{_SHARE}/vtep.ovsschema")
        self.database = self.spawn("ovsdb-server", "ovsdb-server", "--pidfile", "-vsyslog:off",
                                   f"--remote=punix:{path}", "--remote=db:hardware_vtep,Global,managers",
                                   "--private-key=db:Open_vSwitch,SSL,private_key",
                                   "--certificate=db:Open_vSwitch,SSL,certificate",
                                   "--ca-cert=db:Open_vSwitch,SSL,ca_cert",
                                   self.directory / "conf.db", gateway)
        self.database.wait_ready(lambda: self.accepts(path))

    def configure(self) -> None:
        """Enters the device in an empty database."""
        self.ctl("add-ps", self.device, "--", "set", "Physical_Switch", self.device, f"tunnel_ips={self.tep}")

    def start(self) -> None:
        self.emulator = self.spawn("ovs-vtep", f"{_SHARE}/scripts/ovs-vtep", self.device, "--pidfile")
        self.emulator.wait_ready(lambda: self.call("ovs-appctl", "-t", "ovs-vtep", "version").returncode == 0)
        # Weft uses no BFD with a device. With this bridge, each round runs thirty programs for each tunnel.
        self.vsctl("del-br", "vtep_bfd")
        self.settle()

    def join(self, ha_id: str = "") -> None:
        settings = [f"other_config:ha_id={ha_id}"] if ha_id else []
        for controller in self.site.controllers:
            self.ctl("--", "--id=@manager", "create", "Manager", f'target="{controller.manager}"',
                     "max_backoff=1000", *settings, "--", "add", "Global", ".", "managers", "@manager")

    def wait_connected(self) -> None:
        address = self.site.management.address_of(self)
        wait_until(lambda: any(address in device["connected_from"]
                               for device in self.site.api.get("/v1/l2gw")["devices"]), f"{self} to connect")

    def settle(self) -> None:
        """Returns once the emulator has made a whole round after the call. It answers between rounds."""
        for _ in range(2):
            self.appctl("-t", "ovs-vtep", "version")
        self.drop_cached_flows()

    def ctl(self, *arguments: object) -> str:
        return self.run("vtep-ctl", "-vsyslog:off", *arguments).strip()

    def add_trunk(self, port: str) -> None:
        """A port of the device, which leads to an access switch of its own."""
        self.add_bridge(f"acc-{port}")
        for bridge, near, far in ((self.device, port, f"{port}-up"), (f"acc-{port}", f"{port}-up", port)):
            self.vsctl("add-port", bridge, near, "--", "set", "interface", near, "type=patch",
                       f"options:peer={far}")

    def add_machine(self, *addresses: str, vlan: int = 0, port: str = "eth1", mac: str = "") -> Machine:
        """A machine on one VLAN of a port. Addresses are given with their prefix lengths."""
        mac = mac or f"02:00:00:00:02:{self.lab.next('metal'):02x}"
        machine = Machine(self.site.new_name("metal"), self, mac, 1450)
        self.add_port(machine.tap, bridge=f"acc-{port}")
        self.vsctl("set", "port", machine.tap, f"tag={vlan}")
        machine.take_addresses(*addresses)
        return machine

    def add_direct_guest(self, port: Port, vlan: int) -> Machine:
        """The machine of an SR-IOV port."""
        addresses = (ip_interface((address, subnet.cidr.prefixlen)) for subnet, address in port.addresses)
        return self.add_machine(*map(str, addresses), vlan=vlan, mac=port.mac)

    def tables(self) -> dict[str, dict[str, Any]]:
        """The rows of the tables that a controller uses, by UUID, as of one moment."""
        names = ("Logical_Switch", "Physical_Port", "Physical_Locator", "Physical_Locator_Set",
                 "Ucast_Macs_Local", "Ucast_Macs_Remote", "Mcast_Macs_Remote")
        query = ["hardware_vtep", *({"op": "select", "table": name, "where": []} for name in names)]
        results = json.loads(self.run("ovsdb-client", "query", json.dumps(query)))
        return {name: {row["_uuid"][1]: row for row in result["rows"]}
                for name, result in zip(names, results)}

    def logical_switch(self, network: Network) -> dict[str, Any] | None:
        """Its `vni`, `bindings` as (port, VLAN), `flood` list, and `local` and `remote` (MAC, tunnel end)."""
        tables = self.tables()
        found = [row for row in tables["Logical_Switch"].values() if row["name"] == network.id]
        if not found:
            return None

        def rows(table: str) -> list[Any]:
            return [row for row in tables[table].values() if row["logical_switch"] == found[0]["_uuid"]]

        def macs(table: str) -> list[tuple[str, str]]:
            return sorted((row["MAC"], teps[row["locator"][1]]) for row in rows(table))

        teps = {key: row["dst_ip"] for key, row in tables["Physical_Locator"].items()}
        sets = (tables["Physical_Locator_Set"][row["locator_set"][1]] for row in rows("Mcast_Macs_Remote"))
        return {"vni": found[0]["tunnel_key"], "local": macs("Ucast_Macs_Local"),
                "remote": macs("Ucast_Macs_Remote"),
                "flood": sorted(teps[locator] for each in sets for locator in _atoms(each["locators"])),
                "bindings": sorted((port["name"], vlan) for port in tables["Physical_Port"].values()
                                   for vlan, bound in port["vlan_bindings"][1] if bound == found[0]["_uuid"])}


def add_vtep(site: Site, ports: Sequence[str] = ("eth1",)) -> Vtep:
    """A running device that is connected to Weft."""
    vtep = Vtep(site, ports=ports)
    vtep.start()
    vtep.join()
    vtep.wait_connected()
    return vtep


def l2_gateway(site: Site, *interfaces: tuple[str, str], vlans: Sequence[int] = ()) -> Resource:
    """Neutron's gateway of these (device, port) pairs."""
    devices = [{"device_name": device, "interfaces": [{"name": port, "segmentation_id": list(vlans)}]}
               for device, port in interfaces]
    return site.neutron.create(Resource("l2_gateway", {"devices": devices}))


def connect_gateway(site: Site, gateway: Resource, network: Network, vlan: int | None = None) -> Resource:
    fields = {"l2_gateway_id": gateway.id, "network_id": network.id}
    return site.neutron.create(Resource("l2gateway_connection", {**fields, "segmentation_id": vlan}))
