"""Security rules whose remote end is an address group."""
import pytest
from declared import Declared

from lab import LabError, expect_reachable, expect_unreachable

SITE_FILE = """
networks: {net: {subnets: {net4: 10.1.1.0/24, net6: "2001:db8:1:1::/64"}}}
address_groups: {friends: {addresses: [10.1.1.4/31, "2001:db8:1:1::5"]}}
security_groups: {picky: {ingress: [{protocol: icmp, address_group: friends}]}}
ports:
  server: {network: net, security_groups: [picky]}
  friend: {network: net, addresses: [10.1.1.5, "2001:db8:1:1::5"]}
  stranger: {network: net, addresses: [10.1.1.6, "2001:db8:1:1::6"]}
"""


@pytest.mark.parametrize("stateful", [True, False])
def test_only_the_groups_addresses_are_let_in(site, stateful):
    with Declared(site, SITE_FILE) as declared:
        declared.content["security_groups"]["picky"]["stateful"] = stateful
        declared.apply()
        server, stranger = declared.boot("server"), declared.boot("stranger")
        friend = declared.boot("friend", 1)
        expect_reachable(friend, server)
        expect_unreachable(stranger, server)
        assert "ingress IPv4 ICMP from address group friends" in declared.trace("friend", "server")
        declared.restart_weftd()

        for addresses in (list(stranger.address.values()), []):
            declared.content["address_groups"]["friends"]["addresses"] = addresses
            declared.apply()
            expect_unreachable(friend, server)
            (expect_reachable if addresses else expect_unreachable)(stranger, server)

        declared.content["security_groups"]["picky"]["ingress"][0]["prefix"] = "10.0.0.0/8"
        with pytest.raises(LabError, match="address_group: a rule has only one of"):
            declared.apply()
