"""Fixtures that give a test a lab, and show its daemons' logs when it fails."""

import pytest

from lab import Lab, Site
from lab.exits import Exit, SiteWithExits

LOG_LINES = {"weftd": 60, "bgpd": 5, "gobgpd": 5, "bird": 5, "ovs-vswitchd": 4, "neutron-server": 40}

open_labs = []


def pytest_addoption(parser):
    parser.addoption("--seed", type=int, default=1, help="of the chaos run and of the random traces")


def provide_lab():
    with Lab() as lab:
        open_labs.append(lab)
        yield lab
        open_labs.remove(lab)
        crashed = [f"{each.name}:\n{each.log()[-4000:]}" for each in lab.processes if each.crashed]
        assert not crashed, "\n".join(crashed)


@pytest.fixture
def lab():
    """An empty lab for one test."""
    yield from provide_lab()


@pytest.fixture(scope="module")
def shared_lab():
    """An empty lab for the module-scoped fixtures of tests that leave it as they found it."""
    yield from provide_lab()


@pytest.fixture
def site(lab):
    """A weftd with two hypervisors, for one test."""
    return Site(lab)


@pytest.fixture(scope="module")
def site_with_exits(shared_lab):
    return SiteWithExits(shared_lab)


@pytest.fixture
def way_out(request, site_with_exits):
    """A tenant that leaves by the way that a mark of ways_out.py names."""
    made = Exit(site_with_exits, request.param)
    yield made
    made.remove()


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    report = (yield).get_result()
    if not report.failed:
        return
    for lab in open_labs:
        for name, process in {process.name: process for process in lab.processes}.items():
            if lines := LOG_LINES.get(name.partition("/")[2]):
                report.sections.append((f"end of the log of {name}",
                                        "\n".join(process.log().splitlines()[-lines:])))
