"""A very large write holds weftd's loop. Its neighbours and switches must not take it for dead."""

import ctypes
import os
import platform
from contextlib import contextmanager
from pathlib import Path

from support import dual_stack

from lab import Frr, Site, expect_reachable, wait_until
from lab.hypervisor import Hypervisor
from lab.pki import SwitchPki

PTRACE_DETACH, PTRACE_SEIZE, PTRACE_INTERRUPT = 17, 0x4206, 0x4207
EPOLL_WAIT = {"x86_64": "232", "aarch64": "22"}


@contextmanager
def loop_held(process):
    """Stops just the main thread, between turns. A real write would last as long as the machine is slow."""
    def ptrace(request):
        assert ctypes.CDLL(None).ptrace(request, process.pid, None, None) == 0

    def stopped_while_waiting():
        ptrace(PTRACE_SEIZE)
        ptrace(PTRACE_INTERRUPT)
        os.waitpid(process.pid, 0)
        if Path(f"/proc/{process.pid}/syscall").read_text().split()[0] == EPOLL_WAIT[platform.machine()]:
            return True
        ptrace(PTRACE_DETACH)
        return False

    wait_until(stopped_while_waiting, "the loop to rest")
    try:
        yield
    finally:
        ptrace(PTRACE_DETACH)


def test_sessions_outlast_a_turn_that_is_longer_than_their_timers(lab):
    pki = SwitchPki(lab)
    site = Site(lab, hosts=0, settings=pki.settings)
    host = Hypervisor(site.new_name("hv"), site.underlay, site.management)
    site.hosts.append(host)
    pki.equip(host)
    host.join(site.weftd.manager.replace("tcp:", "ssl:"))
    site.wait_for_hosts()
    # Each probes after 5 s of silence and hangs up after 10 s, as ovsdb-server does by default.
    host.vsctl("set", "controller", "br-int", "inactivity_probe=5000")
    site.start_bgp({"holdtime": 6})
    peer = site.add_peer(Frr)
    site.sync()

    def session():
        return peer.session(site.weftd.bgp_address)

    assert session()["bgpTimerHoldTimeMsecs"] == 6000
    start = len(site.weftd.log())
    with loop_held(site.weftd.process):
        goal = session()["messageStats"]["keepalivesRecv"] + 12
        wait_until(lambda: session()["messageStats"]["keepalivesRecv"] >= goal, "twelve keepalives")
    network = dual_stack(site, 1)
    expect_reachable(site.boot(network, host), site.boot(network, host))
    assert (session()["bgpState"], session()["connectionsDropped"]) == ("Established", 0)
    log = site.weftd.log()[start:]
    assert "all other work has waited" in log and " ended: " not in log
