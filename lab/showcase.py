"""Builds the site of showcase.yaml. As a program, it writes a picture of that site's dashboard to a file."""

import sys
from pathlib import Path

from lab import GoBgp, Lab, Site, wait_for_value
from lab.browser import ENTER, Browser
from lab.site_files import port_named
from lab.vtep import add_vtep
from lab.weftd import Weftd

_GUESTS = {"web1": 0, "web2": 1, "db1": 1, "runner1": 2, "backup1": 2}


class Showcase(Site):
    def __init__(self, lab: Lab) -> None:
        super().__init__(lab, hosts=3)
        self.gateway = self.add_gateway()
        self.gateway.add_machine("198.51.100.7/24", "2001:db8:99::7/64", targets=["65000:1"])
        self.evpn_peer = self.new_speaker(GoBgp)
        self.connect(self.evpn_peer, {"address-families": [{"afi": 25, "safi": 70}]})
        self.vtep = add_vtep(self)
        self.weftd.cli("apply", "-f", Path(__file__).with_suffix(".yaml"))
        self.guests = {name: self.boot(port_named(self, name), self.hosts[host])
                       for name, host in _GUESTS.items()}


def open_dashboard(browser: Browser, weftd: Weftd) -> None:
    browser.open(f"http://reader:{weftd.reader_password()}@127.0.0.1:8181/")
    wait_for_value(lambda: browser.texts("#link"), ["Live"])


def trace(browser: Browser, source: str, target: str, tcp: int) -> None:
    browser.fill("[name=from]", source)
    browser.fill("[name=to]", target)
    browser.click("[name=protocol] [value=tcp]")
    browser.fill("[name=port]", f"{tcp}{ENTER}")


def take_picture(path: Path) -> None:
    with Lab() as lab:
        weftd = Showcase(lab).weftd
        browser = Browser(weftd)
        open_dashboard(browser, weftd)
        trace(browser, "web1", "db1", 5432)
        wait_for_value(lambda: len(browser.texts(".tunnel")), 1)
        browser.evaluate("document.activeElement.blur()")
        browser.emulate(1440, browser.evaluate("document.getElementById('lists').offsetTop"))
        path.write_bytes(browser.screenshot())


if __name__ == "__main__":
    take_picture(Path(sys.argv[1]))
