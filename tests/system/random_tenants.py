"""Seeded sites that mix routers, VPNs, both ways out, NAT, extra routes, EVPN, groups and QoS."""

import random

from bridging import attach_evpn, flood_route, mac_route
from reach_model import Outsider, addresses_of

from lab import wait_until
from lab.bgp.evpn import EvpnSpeaker
from lab.exits import FAR, INTERNET, INTERNET_RD, SiteWithExits
from lab.neutron import Resource
from lab.provider import Upstream

TARGETS = ("65000:1", "65000:2")
PORTS = (5000, 6000)
FAR_PREFIXES = ("198.18.0.0/24", "2001:db8:ff::/64")
FAR_SITE = "172.16.1.203"


class OperatorsSite(SiteWithExits):
    """What all the random sites share."""

    def __init__(self, lab, settings=None):
        super().__init__(lab, settings)
        self.provider = self.switch.network("203.0.113.0/24", "2001:db8:e::/64")
        self.upstream = Upstream(self.switch, self.provider)
        self.internet = self.neutron.network("192.0.2.0/24", **{"router:external": True})
        self.internet_vpn = self.neutron.bgpvpn(self.internet, rds=[INTERNET_RD], targets=[INTERNET])
        self.evpn_peer = self.add_peer(EvpnSpeaker)
        self.machines = {Outsider("upstream", FAR_PREFIXES, network=self.provider.id): self.upstream.far,
                         Outsider("world", FAR_PREFIXES, INTERNET): self.world}
        for number, target in enumerate(TARGETS):
            stems = (f"198.51.{100 + number}.", f"2001:db8:9{number}::")
            self.machines[Outsider(f"remote{number}", (f"{stems[0]}0/24", f"{stems[1]}/64"), target)] = (
                self.gateway.add_machine(f"{stems[0]}7/24", f"{stems[1]}7/64", targets=[target]))
        wait_until(lambda: self.weftd.status()["counts"]["received_routes"] == 6, "the gateway's routes")
        self.lasting = list(self.neutron.resources)


class RandomTenants:
    def __init__(self, site, seed):
        self.site, self.neutron, self.chance = site, site.neutron, random.Random(seed)
        self.seed = seed
        neutron, chance = self.neutron, self.chance
        neutron.restart_external_addresses()
        stems = [self.one_of(*["2001:db8"] * 5, "fd00:9") for _ in range(5)]
        self.networks = [neutron.network(f"10.1.{n}.0/24", f"{stem}:1:{n}::/64")
                         for n, stem in enumerate(stems)]
        self.routers = [neutron.router() for _ in range(3)]
        for network in self.networks[:3]:
            usual = chance.choice(self.routers)
            for subnet in network.subnets:
                neutron.add_interface(usual if chance.random() < 0.8 else chance.choice(self.routers), subnet)
        self.unrouted, self.nested = self.networks[3:]
        self.transit = self._chain()
        self.groups = [neutron.security_group(stateful=stateful) for stateful in (True, True, False)]
        self.address_group = neutron.create(Resource("address_group", {}))
        # Neither a name nor a generous policy may change who reaches whom.
        policy = neutron.create(Resource("qos_policy", {"rules": [
            {"type": "dscp_marking", "dscp_mark": 8},
            *({"type": "bandwidth_limit", "direction": way, "max_kbps": 10**6}
              for way in ("egress", "ingress"))]}))
        self.ports = [neutron.port(network, qos_policy_id=self.one_of(None, policy.id),
                                   **{"weft:hostname": self.one_of(None, "guest")})
                      for network in (*self.networks, *self.networks[:3])]
        self.associations = []
        self.floating_ips = [neutron.floating_ip(external, self.ports[0])
                             for external in (site.provider, site.internet) * 2]
        self.vpns = [neutron.bgpvpn(rds=[f"65001:{n}"], targets=[], import_targets=[], export_targets=[])
                     for n in (1, 2)]
        self.bridged = self._stretch(chance.choice(self.networks[:3]))
        self.changes = [self.set_gateway, self.set_gateway, self.set_routes, self.set_rules, self.set_filters,
                        self.set_floating_ips, self.set_vpns, self.set_allow_list, self.set_address_group,
                        self.set_associations]
        for change, subjects in ((self.set_gateway, self.routers), (self.set_routes, self.routers),
                                 (self.set_rules, self.groups), (self.set_filters, self.ports)):
            for subject in subjects:
                change(subject)
        self.set_floating_ips()
        self.set_address_group()
        self.set_vpns()
        self.set_associations()

    def one_of(self, *choices):
        return self.chance.choice(choices)

    def some_of(self, choices):
        return [each for each in choices if self.chance.random() < 0.5]

    def _chain(self):
        """Puts a router behind those of the first network, and returns its addresses there."""
        inner, shared = self.neutron.router(self.nested), self.networks[0]
        transit = [str(subnet.cidr[254]) for subnet in shared.subnets]
        self.neutron.port(shared, *transit, device_id=inner.id, device_owner="network:router_interface")
        gateways = (subnet["gateway_ip"] for subnet in shared.subnets)
        self.neutron.set_routes(inner, *zip(("0.0.0.0/0", "::/0"), gateways))
        return transit

    def _stretch(self, network):
        """A machine of another site, on the network by EVPN."""
        attach_evpn(self.site, network)
        addresses = [str(subnet.cidr[200]) for subnet in network.subnets]
        self.evpn_routes = [flood_route(network, FAR_SITE),
                            *(mac_route(network, FAR_SITE, "02:00:00:00:09:50", each) for each in addresses)]
        for route in self.evpn_routes:
            self.site.evpn_peer.announce_evpn(route)
        wait_until(lambda: self.site.weftd.status()["counts"]["received_routes"] == 9, "the EVPN routes")
        return Outsider("bridged", tuple(addresses), network=network.id)

    def change(self):
        self.chance.choice(self.changes)()

    def set_gateway(self, router=None):
        router = router or self.chance.choice(self.routers)
        if router.gateway:
            self.neutron.clear_gateway(router)
        if external := self.one_of(None, *[self.site.provider, self.site.internet] * 2):
            self.neutron.set_gateway(router, external)
            self.neutron.update(router, external_gateway_info={**router["external_gateway_info"],
                                                               "enable_snat": self.chance.random() < 0.7})
        self._set_internet_targets()

    def behind(self, router):
        """The prefix of each family that it routes to a guest."""
        number = self.routers.index(router)
        return f"10.50.{number}.0/24", f"2001:db8:5{number}::/64"

    def set_routes(self, router=None):
        router = router or self.chance.choice(self.routers)
        routes = []
        for prefix, nested, transit in zip(self.behind(router), self.nested.subnets, self.transit):
            version = nested.cidr.version
            hops = [address for port in self.ports for subnet, address in port.addresses
                    if subnet in router.interfaces and subnet.cidr.version == version]
            if hops and self.chance.random() < 0.7:
                routes.append((prefix, self.chance.choice(hops)))
            if self.networks[0].subnet(version) in router.interfaces and self.chance.random() < 0.8:
                routes.append((nested["cidr"], transit))
        self.neutron.set_routes(router, *routes)

    def set_rules(self, group=None):
        group = group or self.chance.choice(self.groups)
        self.neutron.delete(*(each for each in self.neutron.resources
                              if each.fields.get("security_group_id") == group.id))
        for direction in ("ingress", "egress"):
            for version, prefix in ((4, "10.1.0.0/23"), (6, "2001:db8:1::/63")):
                port = self.chance.choice(PORTS)
                self.neutron.security_rule(group, direction, version, **self.one_of(
                    {}, {}, {}, {}, {"protocol": "tcp"}, {"remote_ip_prefix": prefix},
                    {"protocol": "udp", "port_range_min": port, "port_range_max": port},
                    {"remote_address_group_id": self.address_group.id},
                    {"remote_group_id": self.chance.choice(self.groups).id}))

    def set_filters(self, port=None):
        port = port or self.chance.choice(self.ports)
        groups = self.one_of([], [], self.groups[:1], self.groups[1:2], self.groups[:2], self.groups[2:])
        self.neutron.update(port, port_security_enabled=bool(groups),
                            security_groups=[each.id for each in groups])

    def set_floating_ips(self):
        for floating, port in zip(self.floating_ips, self.chance.sample([*self.ports, None], 4)):
            self.neutron.update(floating, port_id=port and port.id)

    def set_address_group(self):
        self.neutron.update(self.address_group, addresses=self.some_of(
            ["10.1.0.0/23", "10.1.2.0/24", "2001:db8:1::/63", "198.18.0.7/32", "2001:db8:90::/44"]))

    def set_associations(self):
        self.neutron.delete(*self.associations)
        self.associations = [self.neutron.create(Resource("bgpvpn_port_association", {
            "bgpvpn_id": self.chance.choice(self.vpns).id, "port_id": port.id,
            "routes": [{"type": "prefix", "prefix": f"10.60.{number}.0/24"}]}))
            for number, port in enumerate(self.chance.sample(self.ports, self.one_of(0, 0, 1, 2)))]
        self._set_internet_targets()

    def add_trunk(self):
        """Subports are reached as any other ports are, though they are now all on the parent's host."""
        parent, *subports = self.chance.sample(self.ports, 3)
        self.neutron.create(Resource("trunk", {"port_id": parent.id, "sub_ports": [
            {"port_id": port.id, "segmentation_id": vlan} for vlan, port in enumerate(subports, 1)]}))

    def set_allow_list(self):
        self.neutron.update(self.one_of(self.site.provider, self.site.internet), **{
            "weft:tenant_prefixes": self.one_of(None, ["2001:db8:1::/63"], ["10.1.0.0/23", "2001:db8::/40"])})

    def set_vpns(self):
        places = {member: self.one_of(None, *self.vpns) for member in (*self.routers, self.unrouted)}
        for vpn in self.vpns:
            self.neutron.update(vpn, routers=[], networks=[])
        for vpn in self.vpns:
            self.neutron.update(vpn, routers=[each.id for each in self.routers if places[each] is vpn],
                                networks=[self.unrouted.id] if places[self.unrouted] is vpn else [],
                                import_targets=self.some_of(TARGETS), export_targets=self.some_of(TARGETS))
        self._set_internet_targets()

    def _set_internet_targets(self):
        """The Internet specification gives them to a VPN whose routers leave by the Internet VPN."""
        online = {each.id for each in self.routers
                  if each.gateway and each.gateway.network is self.site.internet}
        for vpn in self.vpns:
            has_others = vpn["networks"] or any(each["bgpvpn_id"] == vpn.id for each in self.associations)
            fits = vpn["routers"] and set(vpn["routers"]) <= online and not has_others
            self.neutron.update(vpn, route_targets=[INTERNET] if fits else [])

    def destinations(self):
        return [*(address for port in self.ports for address in addresses_of(port)), *FAR.values(),
                *(each["floating_ip_address"] for each in self.floating_ips), *self.bridged.prefixes,
                "10.60.0.9",
                *(address for outsider, machine in self.site.machines.items() if outsider.target in TARGETS
                  for address in machine.address.values()),
                *(prefix.replace(".0/24", ".9").replace("/64", "9") for router in self.routers
                  for prefix in self.behind(router))]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for route in self.evpn_routes:
            self.site.evpn_peer.withdraw_evpn(route)
        self.neutron.delete(*(each for each in self.neutron.resources if each not in self.site.lasting))
        for external in (self.site.provider, self.site.internet):
            self.neutron.update(external, **{"weft:tenant_prefixes": None})
        wait_until(lambda: self.site.weftd.status()["counts"]["received_routes"] == 6, "their withdrawal")
