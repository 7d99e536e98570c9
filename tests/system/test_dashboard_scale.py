"""The dashboard at 10,000 ports, plugged into the benchmarks' simulated switches."""

from bench.parts.simulator import SimulatedSwitch, Simulator
from bench.parts.weft import Weft
from bench.parts.workload import Network, guests, neutron_batches
from lab import Node, wait_for_value, wait_until
from lab.api import PASSWORD
from lab.browser import Browser

HOSTS, NETWORKS, PORTS_EACH = 50, 200, 50


def test_the_page_stays_small_and_finds_any_port(lab):
    members = [guests(Network(number, number), PORTS_EACH) for number in range(NETWORKS)]
    switches = [SimulatedSwitch(number + 1, sum(members[number::HOSTS], [])) for number in range(HOSTS)]
    node = Node(lab, "site")
    weft = Weft(node)
    page = Browser(node)
    with Simulator(node, switches):
        weft.wait_for_hosts(HOSTS)
        weft.write(neutron_batches(sum(members, []), vpns=True))
        page.open(f"http://admin:{PASSWORD}@127.0.0.1:8181/")
        wait_until(lambda: "10,000" in page.texts("#figures b"), "the figures")
        assert page.texts(".more") == ["42 more", "192 more", "192 more", "192 more"]
        # Each network that is shown comes with its host, router and VPN.
        assert len(page.texts(".wire")) >= 3 * 8

        page.click("[data-list=ports]")
        wait_for_value(lambda: page.texts("#range"), ["1–25 of 10,200"])
        page.click("#next")
        wait_for_value(lambda: page.texts("#range"), ["26–50 of 10,200"])
        assert page.texts("td[data-title=Port]")[0] == "p0_26"
        assert set(page.texts("td[data-title=Status]")) == {"active"}
        last = members[-1][-1]
        page.fill("#search", last.address(6))
        wait_for_value(lambda: page.texts("td[data-title=Port]"), [last.name])
        page.click("[data-list=routes]")
        wait_for_value(lambda: page.texts("td[data-title=Prefix]"),
                       [str(last.network.cidr(6)), f"{last.address(6)}/128"])
        page.click("[data-list=macs]")
        wait_for_value(lambda: page.texts("td[data-title=MAC]"), [last.mac])
        page.click("#list .link")
        wait_for_value(lambda: page.texts(".node bdi")[:2], [f"simulated{HOSTS}", last.network.id[:8]])

    sizes = page.evaluate("performance.getEntriesByType('resource').map(each => each.decodedBodySize)")
    assert 1000 < max(sizes) < 32 << 10
    assert page.evaluate("document.querySelectorAll('*').length") < 2000 and page.complaints() == []
