"""Who reaches whom, by what Neutron's objects and the five specifications mean.

It reads the objects that Weft is sent and shares nothing with Weft: it has no hosts, tunnels or flows.
"""

from dataclasses import dataclass, replace
from ipaddress import ip_address, ip_network


@dataclass(frozen=True)
class Datagram:
    source: str
    destination: str
    source_port: int
    port: int

    def reply(self):
        return Datagram(self.destination, self.source, self.port, self.source_port)


@dataclass(frozen=True)
class Outsider:
    """A machine that Neutron does not know. It has a route target, or else it is on or beyond a network."""

    name: str
    prefixes: tuple
    target: str = ""
    network: str = ""


def within(address, prefix):
    return ip_address(address) in ip_network(prefix)


def longest_match(address, routes):
    """Routes are (prefix, value). Among equal prefixes the first wins."""
    found = [route for route in routes if within(address, route[0])]
    return max(found, key=lambda route: ip_network(route[0]).prefixlen)[1] if found else None


def addresses_of(port):
    return [fixed["ip_address"] for fixed in port["fixed_ips"]]


class Site:
    def __init__(self, resources, outsiders):
        def of(kind):
            return {each.id: each.fields for each in resources if each.kind == kind}

        self.networks, self.subnets = of("network"), of("subnet")
        self.ports, self.routers = of("port"), of("router")
        self.groups, self.rules = of("security_group"), of("security_group_rule").values()
        self.address_groups, self.associations = of("address_group"), of("bgpvpn_port_association").values()
        self.floating_ips = of("floatingip").values()
        self.vpns = [vpn for vpn in of("bgpvpn").values() if vpn["type"] == "l3"]
        self.outsiders = outsiders

    def subnet_with(self, network, address):
        return next((subnet for subnet in self.subnets.values()
                     if subnet["network_id"] == network and within(address, subnet["cidr"])), None)

    def port_with(self, network, address):
        return next((port for port in self.ports.values()
                     if port["network_id"] == network and address in addresses_of(port)), None)

    def router_of(self, subnet):
        port = self.port_with(subnet["network_id"], subnet["gateway_ip"])
        return port and port["device_id"]

    def subnets_of(self, router):
        return [self.subnets[fixed["subnet_id"]] for port in self.ports.values()
                if (port["device_owner"], port.get("device_id")) == ("network:router_interface", router)
                for fixed in port["fixed_ips"]]

    def vpn_with(self, member):
        return next((vpn for vpn in self.vpns if member in vpn["routers"] + vpn["networks"]), None)

    def gateway_of(self, router):
        return (router and self.routers[router].get("external_gateway_info")) or {}

    def router_routes(self, router):
        """A route leads to a network, and to a next hop on it unless the destination is there."""
        subnets = self.subnets_of(router)
        return [(subnet["cidr"], (subnet["network_id"], None)) for subnet in subnets] + [
            (route["destination"], (subnet["network_id"], route["nexthop"]))
            for route in self.routers[router].get("routes", []) for subnet in subnets
            if within(route["nexthop"], subnet["cidr"])]

    def own_routes(self, vpn):
        return [route for router in vpn["routers"] for route in self.router_routes(router)] + [
            (subnet["cidr"], (subnet["network_id"], None)) for subnet in self.subnets.values()
            if subnet["network_id"] in vpn["networks"]] + self.port_routes(vpn)

    def port_routes(self, vpn):
        associated = [(each, self.ports[each["port_id"]]) for each in self.associations
                      if each["bgpvpn_id"] == vpn["id"]]
        return [(prefix, (port["network_id"], address)) for each, port in associated
                for address in addresses_of(port)
                for prefix in (address, *(one["prefix"] for one in each["routes"]))
                if ("." in prefix) == ("." in address)]

    def vpn_of_port(self, port):
        return next((vpn for vpn in self.vpns for each in self.associations
                     if (each["bgpvpn_id"], each["port_id"]) == (vpn["id"], port)), None)

    def is_internet(self, vpn):
        return any(self.networks[network].get("router:external") for network in vpn["networks"])

    def private_routes(self, targets):
        """The Internet is reached by a router's gateway alone, so its target brings and carries nothing."""
        targets = set(targets) - {target for vpn in self.vpns if self.is_internet(vpn)
                                  for target in vpn["route_targets"]}
        return [route for vpn in self.vpns
                if targets & {*vpn["route_targets"], *vpn.get("export_targets", ())}
                for route in self.own_routes(vpn)] + [
            (prefix, outsider) for outsider in self.outsiders if outsider.target in targets
            for prefix in outsider.prefixes]

    def routes_in(self, vpn):
        """A VRF has only the families of its own subnets."""
        own = self.own_routes(vpn)
        versions = {ip_network(prefix).version for prefix, _ in own}
        return own + [route for route in self.private_routes(vpn["route_targets"] + vpn["import_targets"])
                      if ip_network(route[0]).version in versions]

    def is_public(self, router, address):
        """Whether the address crosses the router's gateway as it is."""
        gateway = self.gateway_of(router)
        if self.vpn_with(gateway["network_id"]):
            plain = ":" in address and not within(address, "fc00::/7")
        else:
            plain = ":" in address or not gateway["enable_snat"]
        allowed = [prefix for prefix in self.networks[gateway["network_id"]].get("weft:tenant_prefixes") or ()
                   if (":" in prefix) == (":" in address)]
        return (plain and (not allowed or any(within(address, prefix) for prefix in allowed))
                and any(within(address, prefix) for prefix, _ in self.router_routes(router)
                        if not prefix.endswith("/0")))

    def floating_ips_of(self, router):
        """Each is (floating address, fixed address)."""
        external = self.gateway_of(router)["network_id"]
        bound = [(each["floating_ip_address"], self.ports[each["port_id"]]) for each in self.floating_ips
                 if each["port_id"] and each["floating_network_id"] == external]
        return [(floating, fixed) for floating, port in bound for fixed in addresses_of(port)
                if "." in fixed and self.router_of(self.subnet_with(port["network_id"], fixed)) == router]

    def allows(self, port, direction, datagram, is_reply):
        if not port["port_security_enabled"]:
            return True
        groups = port["security_groups"]
        if is_reply and all(self.groups[group]["stateful"] for group in groups):
            return True
        peer = datagram.source if direction == "ingress" else datagram.destination

        def matches(rule):
            members = [address for each in self.ports.values() for address in addresses_of(each)
                       if rule.get("remote_group_id") in each.get("security_groups", ())]
            listed = self.address_groups.get(rule.get("remote_address_group_id"))
            return (rule["ethertype"] == f"IPv{ip_address(peer).version}"
                    and rule.get("protocol", "udp") == "udp"
                    and rule.get("port_range_min", datagram.port) == datagram.port
                    and within(peer, rule.get("remote_ip_prefix", peer))
                    and ("remote_group_id" not in rule or peer in members)
                    and (not listed or any(within(peer, prefix) for prefix in listed["addresses"])))

        return any(matches(rule) for rule in self.rules
                   if rule["security_group_id"] in groups and rule["direction"] == direction)


class Exchange:
    """One datagram and its reply. Each ends as (receiver, datagram as it arrives), or as None.

    A receiver is a port's id, an Outsider, or the id of the provider network whose upstream router takes it.
    """

    def __init__(self, site, sender, datagram):
        self.site = site
        # What each gateway must make of the reply, on its way out and on its way in.
        self.outward, self.inward = {}, {}
        self.is_reply = False
        self.request = self.send(sender, datagram)
        self.reply = None
        if self.request and self.is_answered(*self.request):
            self.is_reply = True
            self.reply = self.send(self.request[0], self.request[1].reply())

    def is_answered(self, receiver, datagram):
        port = self.site.ports.get(receiver)
        return isinstance(receiver, Outsider) or (port and datagram.destination in addresses_of(port))

    def send(self, sender, datagram):
        site = self.site
        # The sender's own VPN is searched once, when a router has no route.
        self.unsearched = site.vpn_of_port(sender)
        if isinstance(sender, Outsider):
            external = sender.network or next(
                (vpn["networks"][0] for vpn in site.vpns
                 if site.is_internet(vpn) and sender.target in vpn["route_targets"]), None)
            if not external:
                return self.follow(longest_match(datagram.destination, site.private_routes([sender.target])),
                                   datagram)
            if site.networks[external].get("router:external"):
                return self.outside(external, datagram, from_upstream=True)
            # A router serves its own site only.
            return self.follow((sender.network, None), datagram)
        port = site.ports[sender]
        return self.on_network(port["network_id"], datagram) if site.allows(
            port, "egress", datagram, self.is_reply) else None

    def on_network(self, network, datagram):
        subnet = self.site.subnet_with(network, datagram.source)
        if within(datagram.destination, subnet["cidr"]):
            return self.follow((network, None), datagram)
        router = self.site.router_of(subnet)
        return self.route(router, datagram, self.site.vpn_with(router or network))

    def route(self, router, datagram, vpn, may_leave=True):
        """Nothing that came in by a gateway leaves by it again."""
        if (router, datagram) in self.outward:
            return self.leave(router, datagram)
        routes = self.site.routes_in(vpn) if vpn else self.site.router_routes(router) if router else []
        if found := longest_match(datagram.destination, routes):
            return self.follow(found, datagram)
        own, self.unsearched = self.unsearched, None
        if found := may_leave and own and longest_match(datagram.destination, self.site.routes_in(own)):
            return self.follow(found, datagram)
        return self.leave(router, datagram) if may_leave and self.site.gateway_of(router) else None

    def follow(self, route, datagram):
        if not isinstance(route, tuple):
            return route and (route, datagram)
        network, next_hop = route[0], route[1] or datagram.destination
        port = self.site.port_with(network, next_hop)
        if not port:
            return next(((outsider, datagram) for outsider in self.site.outsiders
                         if outsider.network == network
                         and any(within(next_hop, prefix) for prefix in outsider.prefixes)), None)
        if port["device_owner"] == "network:router_interface":
            return self.route(port["device_id"], datagram, self.site.vpn_with(port["device_id"]))
        return (port["id"], datagram) if self.site.allows(port, "ingress", datagram, self.is_reply) else None

    def leave(self, router, datagram):
        site, gateway, self.unsearched = self.site, self.site.gateway_of(router), None
        sources = [floating for floating, fixed in site.floating_ips_of(router) if fixed == datagram.source]
        if "." in datagram.source and gateway["enable_snat"]:
            sources.append(gateway["external_fixed_ips"][0]["ip_address"])
        if site.is_public(router, datagram.source):
            sources.append(datagram.source)
        source = self.outward.get((router, datagram), sources and sources[0])
        if not source:
            return None
        translated = replace(datagram, source=source)
        self.inward[translated.reply()] = router, datagram.source
        return self.outside(gateway["network_id"], translated)

    def outside(self, network, datagram, from_upstream=False):
        site, address = self.site, datagram.destination
        vpn = site.vpn_with(network)
        # Between two routers on a provider network, only the upstream router knows the tenants' prefixes.
        knows_tenants = vpn or from_upstream
        if datagram in self.inward and (knows_tenants or site.subnet_with(network, address)):
            router, fixed = self.inward[datagram]
            if site.gateway_of(router)["network_id"] == network:
                return self.enter(router, datagram, fixed)
        for router in site.routers:
            if site.gateway_of(router).get("network_id") != network:
                continue
            if fixed := dict(site.floating_ips_of(router)).get(address):
                return self.enter(router, datagram, fixed)
            if knows_tenants and site.is_public(router, address):
                return self.enter(router, datagram, address)
        if from_upstream or site.subnet_with(network, address):
            return None
        far = longest_match(address, [(prefix, outsider) for outsider in site.outsiders
                                      if outsider.network == network or outsider.target in (vpn or {}).get(
                                          "route_targets", ()) for prefix in outsider.prefixes])
        return (far or network, datagram) if far or not vpn else None

    def enter(self, router, datagram, fixed):
        inside = replace(datagram, destination=fixed)
        if "." in fixed:
            self.outward[router, inside.reply()] = datagram.destination
        return self.route(router, inside, self.site.vpn_with(router), may_leave=False)
