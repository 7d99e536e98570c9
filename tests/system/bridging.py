"""What the tests of EVPN and of hardware gateways share."""

import os

from lab import wait_for_value, wait_until
from lab.bgp.evpn import MAC, MULTICAST, EvpnRoute


def vni_of(network):
    return network["provider:segmentation_id"]


def target_of(network):
    return f"65001:{vni_of(network)}"


def new_network(site):
    return site.neutron.network("10.0.0.0/24", "2001:db8::/64")


def addresses(number):
    return f"10.0.0.{number}/24", f"2001:db8::{number}/64"


def attach_evpn(site, network, **fields):
    return site.neutron.bgpvpn(network, rds=[f"{site.asn}:{vni_of(network)}"], targets=[target_of(network)],
                               type="l2", **fields)


def mac_route(network, tep, mac, address="", vni=None):
    return EvpnRoute(MAC, f"{tep}:{vni_of(network)}", (target_of(network),), vni or vni_of(network), tep, mac,
                     address)


def flood_route(network, tep, vni=None):
    return EvpnRoute(MULTICAST, f"{tep}:{vni_of(network)}", (target_of(network),), vni or vni_of(network),
                     tep, address=tep)


def exported(peer, network, kind):
    return [route for route in peer.evpn_routes(kind) if target_of(network) in route.targets]


def exported_macs(peer, network):
    return {(route.mac, route.address, route.next_hop) for route in exported(peer, network, MAC)}


def exported_floods(peer, network):
    return {route.address for route in exported(peer, network, MULTICAST)}


def evpn_view(site, network):
    return next(each for each in site.api.get("/v1/evpn")["evpns"] if each["network"] == network.id)


def mac_view(site, network, mac):
    return next((each for each in evpn_view(site, network)["macs"] if each["mac"] == mac), {})


def problems(site):
    return "\n".join(problem["message"] for problem in site.weftd.status()["problems"])


def expect_rows(tor, network, part, expected):
    """Waits until one part of a network's logical switch is as expected."""
    wait_for_value(lambda: (tor.logical_switch(network) or {}).get(part), sorted(expected))


def broadcast(sender):
    """Sends a frame of an experimental EtherType, and returns its unique payload."""
    payload = os.urandom(46)
    sender.send_frame(b"\xff" * 6 + bytes.fromhex(sender.mac.replace(":", "")) + b"\x88\xb5" + payload)
    return payload


def while_talking(machine, probe):
    """The probe, with a frame from the machine before it: a device knows only those that it hears."""
    def talk_and_probe():
        broadcast(machine)
        return probe()

    return talk_and_probe


def expect_one_copy_each(machines, outsiders=()):
    """Each machine's broadcast reaches every other exactly once, and neither itself nor an outsider."""
    captures = {machine: machine.capture() for machine in (*machines, *outsiders)}

    def send_to_all():
        sent = {sender: broadcast(sender) for sender in machines}
        wait_until(lambda: all(captures[machine].containing(payload) for sender, payload in sent.items()
                               for machine in machines if machine is not sender), "the broadcasts")
        return sent

    sent = send_to_all()
    # Two more rounds outlast any copy that took a longer way.
    send_to_all()
    send_to_all()
    for sender, payload in sent.items():
        copies = {machine: len(capture.containing(payload)) for machine, capture in captures.items()}
        assert copies == {machine: int(machine in machines and machine is not sender) for machine in captures}
