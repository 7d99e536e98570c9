"""The dashboard, in Chromium, on a site with one of everything."""

import base64
from contextlib import closing
from http.client import HTTPConnection

import pytest

from lab import Guest, wait_for_value, wait_until
from lab.browser import DOWN, ENTER, ESCAPE, RIGHT, TAB, Browser
from lab.relay import relay
from lab.showcase import Showcase, open_dashboard, trace

HOSTILE = ['<img src=x onerror="document.title=1">', "</bdi><script>document.title=1</script>",
           "\"'`${x}]&amp;\\", "\u202eright to left", "W" * 255]


@pytest.fixture(scope="module")
def site(shared_lab):
    return Showcase(shared_lab)


@pytest.fixture(scope="module")
def browser(site):
    return Browser(site.weftd)


@pytest.fixture
def page(site, browser):
    """Each test also shows that the page asks only weftd, and that no script or policy fails."""
    browser.emulate(1440, 900)
    open_dashboard(browser, site.weftd)
    yield browser
    asked = [url for url in browser.requests() if url != "data:,"]
    assert asked and {url.split("/")[2].rpartition("@")[2] for url in asked} == {"127.0.0.1:8181"}
    assert [line for line in browser.complaints() if "/v1/" not in line.split()[0]] == []


def names(page, selector=".node"):
    return set(page.texts(f"{selector} bdi"))


def state_of(page, name):
    return dict(zip(page.texts(".node bdi"), page.texts(".node .state"))).get(name)


def column(page, title):
    return page.texts(f"td[data-title='{title}']")


def focused(page):
    return page.evaluate("document.activeElement.querySelector('bdi')?.textContent")


def as_reader(site):
    token = base64.b64encode(f"reader:{site.weftd.reader_password()}".encode()).decode()
    return {"Authorization": f"Basic {token}"}


def test_it_needs_credentials_and_forbids_all_but_its_own_files(site):
    for path in ("/", "/dashboard/main.js"):
        assert site.api.request("GET", path, password=None).status == 401
        reply = site.api.request("GET", path, headers=as_reader(site))
        policy = reply.headers["Content-Security-Policy"]
        assert reply.status == 200 and "default-src 'none'" in policy and "unsafe" not in policy
    assert site.api.request("POST", "/").status == 405
    assert site.api.request("GET", "/dashboard/..%2Fv1%2Fopenapi.yaml").status == 404


def test_the_demos_relay_brings_it_out_of_the_lab(site):
    with closing(HTTPConnection("127.0.0.1", relay(site.weftd, 8181))) as connection:
        for path, start in (("/", b"<!doctype html>"), ("/v1/topology", b'{"nodes"')):
            connection.request("GET", path, headers=as_reader(site))
            assert connection.getresponse().read().startswith(start)


def test_the_picture_shows_each_object_and_link(site, page):
    view = site.api.get("/v1/topology")
    name = {node["id"]: node["name"] for node in view["nodes"]}
    gateway, evpn_peer = site.gateway.tep, site.evpn_peer.address
    links = {("dc1-hv1", "web"), ("dc1-hv2", "web"), ("dc1-hv2", "db"), ("dc1-hv3", "build"),
             ("dc1-hv3", "storage"), ("tor1", "storage"), ("web", "shop"), ("db", "shop"), ("build", "ci"),
             ("ci", "public"), ("shop", "shop-vpn"), ("public", "internet"), ("storage", "storage-evpn"),
             ("shop-vpn", gateway), ("internet", gateway), ("storage-evpn", gateway),
             ("storage-evpn", evpn_peer)}
    assert {(name[link["from"]["id"]], name[link["to"]["id"]]) for link in view["links"]} == links
    assert names(page) == {end for link in links for end in link} and len(page.texts(".wire")) == len(links)
    assert (state_of(page, "web"), state_of(page, "tor1")) == ("2 ports", "connected")
    assert state_of(page, gateway).startswith("up ")

    page.fill("#find", "10.2.1.")
    wait_for_value(lambda: names(page), {"dc1-hv3", "build", "ci", "public", "internet", gateway})
    page.fill("#find", "no such thing")
    wait_until(lambda: "matches" in "".join(page.texts("#picture .empty")), "the note")


def test_routes_and_macs_are_searched(site, page):
    page.click("[data-list=routes]")
    page.fill("#search", "198.51.100.7")
    wait_for_value(lambda: column(page, "Prefix"), ["198.51.100.0/24"])
    assert (column(page, "Origin"), column(page, "Next hop")) == (["bgp"], [site.gateway.tep])
    page.click("[data-list=macs]")
    page.fill("#search", site.guests["db1"].port.mac.upper())
    wait_for_value(lambda: column(page, "Reported by"), ["dc1-hv2"])
    page.click("#list .link")
    wait_for_value(lambda: names(page, "#details"), {"db"})


def test_it_works_by_keyboard(page):
    page.press("/")
    wait_until(lambda: page.press(TAB) or focused(page), "the focus to reach the picture")
    assert focused(page) == "dc1-hv1"
    page.press(DOWN + RIGHT)
    network = focused(page)
    everything = names(page)
    assert network in {"web", "db", "build", "storage"}
    page.press(ENTER)
    wait_for_value(lambda: names(page, "#details"), {network})
    assert names(page) < everything and focused(page) == network
    page.press(ESCAPE)
    wait_for_value(lambda: names(page), everything)
    page.click("[data-list=alerts]")
    page.press(RIGHT)
    wait_until(lambda: column(page, "Prefix"), "the routes")


def test_a_trace_is_drawn_on_the_picture(site, page):
    trace(page, "web1", "db1", 5432)
    wait_for_value(lambda: names(page, ".node.traced"),
                   {"dc1-hv1", "web", "shop", "shop-vpn", "db", "dc1-hv2"})
    steps = site.api.get("/v1/trace?from=web1&to=db1&tcp=5432")["steps"]
    assert page.texts("#steps li > :last-child") == [step["text"] for step in steps]
    assert page.texts("#verdict .pill") == ["Delivered", "Reply"] and len(page.texts(".tunnel")) == 1
    assert not page.texts(".drop") and len(page.texts(".wire.ports.traced")) == 2
    page.click("[data-story=reply]")
    assert page.texts("#steps h3")[0] == "On dc1-hv2"

    trace(page, "web1", "db1", 22)
    wait_for_value(lambda: names(page, ".node.drop"), {"dc1-hv2"})
    assert page.texts("#verdict .pill") == ["Dropped"]
    trace(page, "web1", "198.51.100.7", 80)
    wait_until(lambda: names(page, ".node.traced") >= {"shop-vpn", site.gateway.tep}, "the way out")
    trace(page, HOSTILE[0], "db1", 80)
    wait_for_value(lambda: (page.texts("#verdict .pill"), page.texts(".traced")), (["Not traced"], []))
    assert "<img" in page.texts("#verdict p")[0]


@pytest.mark.parametrize("width", [1440, 360])
def test_hostile_names_stay_text_and_inside_the_page(site, page, width):
    page.emulate(width, 900)
    neutron = site.neutron
    kept = len(neutron.resources)
    for number, name in enumerate(HOSTILE):
        network = neutron.network(f"10.9.{number}.0/24", name=name)
        neutron.port(network, name=name)
        # Its RD is taken, so it is among the warnings.
        neutron.bgpvpn(neutron.router(network, name=name), rds=["65001:1"], targets=[], name=name)
    try:
        page.click(".more")
        wait_for_value(lambda: [page.texts(".node bdi").count(name) for name in HOSTILE], [3] * len(HOSTILE))
        for tab in ("alerts", "routes", "macs", "ports"):
            page.click(f"[data-list={tab}]")
            page.fill("#search", {"alerts": "taken"}.get(tab, "10.9."))
            wait_until(lambda: set(HOSTILE) <= names(page, "#list[aria-busy=false]"), f"the names in {tab}")
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate("document.title") == "Weft" and page.texts("main :is(img, script)") == []
    finally:
        neutron.delete(*neutron.resources[kept:])


def test_it_follows_the_site_without_a_reload(site, page):
    network = site.neutron.network("10.8.0.0/24", name="fresh")
    port = site.neutron.port(network)
    wait_for_value(lambda: state_of(page, "fresh"), "0 of 1 port")
    guest = Guest(site.new_name("vm"), port, site.hosts[0])
    wait_for_value(lambda: state_of(page, "fresh"), "1 port")
    guest.unplug()
    site.neutron.delete(port, *network.subnets, network)
    wait_for_value(lambda: state_of(page, "fresh"), None)

    site.evpn_peer.process.stop()
    wait_for_value(lambda: names(page, ".node.error"), {site.evpn_peer.address})
    wait_until(lambda: "BGP session is down" in "".join(column(page, "Message")), "the warning")
    site.evpn_peer.start()
    wait_for_value(lambda: names(page, ".node.error"), set())


def test_it_says_when_weftd_is_unreachable_and_recovers(site, page):
    shown = names(page)
    site.hosts[2].power_off()
    site.weftd.kill()
    wait_for_value(lambda: page.texts("#link"), ["Unreachable"])
    assert "does not answer" in page.texts("#outage:not([hidden])")[0] and names(page) == shown
    site.weftd.start()
    wait_for_value(lambda: (page.texts("#link"), page.texts("#outage:not([hidden])")), (["Live"], []))
    wait_for_value(lambda: (state_of(page, "dc1-hv1"), names(page, ".node.error") & {"dc1-hv3"}),
                   ("in sync", {"dc1-hv3"}))
