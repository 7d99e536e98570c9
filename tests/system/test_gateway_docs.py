"""The FRR configuration in docs/gateways.md, as it is written."""
import re
from pathlib import Path

from support import Tenant, wait_for_imports

from lab import Neighbor, expect_reachable, wait_for_value
from lab.linux_vtep import FrrVtep

PAGE = Path(__file__).parents[2] / "docs/gateways.md"


def test_frr_exchanges_the_routes_of_both_how_tos(site):
    def block(language):
        text = re.search(f"```{language}\n(.*?)```", PAGE.read_text(), re.DOTALL)[1]
        addresses = {"192.0.2.10": site.weftd.bgp_address, "192.0.2.1": frr.address}
        return re.sub(r"192\.0\.2\.\d+", lambda found: addresses[found[0]], text).splitlines()

    class Documented(FrrVtep):
        def _configuration(self, restarting):
            return block("text")

    tenant = Tenant(site)
    wide = site.neutron.network("10.0.0.0/24")
    site.neutron.bgpvpn(wide, rds=["65001:100"], targets=["65001:100"], type="l2", vni=100)
    guest = site.boot(wide, site.hosts[0])
    frr = site.new_speaker(Documented)
    frr.neighbors.append(Neighbor(site.weftd.bgp_address, site.asn, bfd=True))
    frr.start_with_zebra()
    site.add_neighbor(frr, {"bfd": True, "bfd-interval": 1000})
    frr.node.ip(*(line.removeprefix("ip ") for line in block("sh")))
    wait_for_imports(site, ["198.51.100.0/24", "2001:db8:99::/64"])
    wait_for_value(lambda: {route.prefix for route in frr.paths_from(site.weftd.bgp_address)},
                   tenant.prefixes)
    wait_for_value(lambda: site.weftd.status()["bgp"]["neighbors"][0]["bfd"], "Up")
    expect_reachable(guest, frr.add_machine(100, "10.0.0.200/24"))
