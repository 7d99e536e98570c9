"""The site that the tests of `weft trace` share."""

from pathlib import Path
from urllib.parse import urlencode

from bridging import flood_route, mac_route
from support import REMOTE_PREFIXES, add_remote, fib_prefixes, wait_for_imports

from lab import Route, Site, wait_for_value, wait_until
from lab.bgp.evpn import PREFIX, EvpnRoute, EvpnSpeaker
from lab.provider import ProviderSwitch, Upstream
from lab.site_files import network_named, port_named
from lab.vtep import Vtep

# The hosts that guests are on. The last host does not map the physical network.
PLACES = {"web1": 0, "web2": 2, "db1": 1, "log1": 0, "open1": 2, "closed1": 1, "desk1": 0, "desk2": 1,
          "near1": 2, "wired1": 0, "wired2": 1, "wired3": 2, "twin1": 1}
# Next hops that only BGP knows: nothing is behind them.
FAR_GATEWAYS = ("172.16.1.201", "172.16.1.202")
FAR_SITE = "172.16.1.203"


class TracedSite(Site):
    def __init__(self, lab):
        super().__init__(lab, hosts=3)
        switch = ProviderSwitch(self, self.hosts[:2])
        self.weftd.cli("apply", "-f", Path(__file__).with_name("site_to_trace.yaml"))
        self.upstream = Upstream(switch, network_named(self, "public"))
        self.upstream.machine.ip("route add 2001:db8:1::/48 via 2001:db8:0:1::10")
        self.guests = {name: self.boot(port_named(self, name), self.hosts[place])
                       for name, place in PLACES.items()}
        self.gateway = self.add_gateway()
        self.remote = add_remote(self.gateway)
        self._add_routes()
        self._add_device()
        wait_until(lambda: "has not answered" not in str(self.weftd.status()), "the upstream router")
        self.gateway.sync()
        self.sync()

    def _add_routes(self):
        peer = self.add_peer(EvpnSpeaker)
        self.weftd.cli("multipath", "enable")
        for number, gateway in enumerate(FAR_GATEWAYS):
            for prefix in ("10.99.0.0/24", "2001:db8:98::/64"):
                peer.announce(Route(f"65009:{number}", prefix, 900 + number, ("65000:1",), gateway))
        for prefix in ("0.0.0.0/0", "::/0"):
            peer.announce(Route("65009:3", prefix, 930, ("65000:3",), FAR_GATEWAYS[0]))
        stretched = network_named(self, "stretched")
        peer.announce_evpn(flood_route(stretched, FAR_SITE))
        peer.announce_evpn(mac_route(stretched, FAR_SITE, "02:00:00:00:09:50", "10.3.0.50"))
        peer.announce_evpn(EvpnRoute(PREFIX, "65009:4", ("65000:4",), 9001, FAR_SITE, address="10.98.0.0/24",
                                     router_mac="02:00:00:00:09:01"))
        wait_for_value(lambda: fib_prefixes(self, "b", "65001:4"), {"10.3.0.50/32", "10.98.0.0/24"})
        wait_for_imports(self, {"0.0.0.0/0", "::/0"}, "65001:3")
        wait_for_imports(self, REMOTE_PREFIXES | {"10.99.0.0/24", "2001:db8:98::/64"})

    def _add_device(self):
        """Without the emulator, which would forget the MAC."""
        self.tor = Vtep(self)
        self.tor.ctl("add-port", self.tor.device, "eth1")
        self.tor.join()
        stretched = network_named(self, "stretched")
        wait_until(lambda: self.tor.logical_switch(stretched), "the device's logical switch")
        self.tor.ctl("add-ucast-local", stretched.id, "02:00:00:00:09:12", self.tor.tep)
        wait_until(lambda: "10.3.0.12/32" in self.weftd.fib("65001:4"), "the route to the direct port")

    def ask(self, sender, destination, **more):
        return self.api.request("GET", "/v1/trace?" + urlencode({"from": sender, "to": destination, **more}))

    def trace(self, sender, destination, **more):
        reply = self.ask(sender, destination, **more)
        assert reply.status == 200, reply.text
        return reply.json
