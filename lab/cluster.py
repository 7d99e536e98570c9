"""A site whose controller is several weftd on etcd."""

import re
import signal
from collections.abc import Mapping
from typing import Any

from lab.api import Api
from lab.etcd import Etcd
from lab.hypervisor import Hypervisor
from lab.sandbox import Lab
from lab.segment import Segment
from lab.site import Site
from lab.waiting import wait_until
from lab.weftd import Weftd


class Member(Weftd):
    def __init__(self, name: str, site: "ClusterSite", settings: Mapping[str, object]) -> None:
        super().__init__(name, site.underlay, site.management, {"store": site.etcd.url, **settings})
        site.store_network.attach(self)
        self.options["--api"] = self.endpoint = f"{self.management_address}:8181"
        self.env["WEFT_URL"] = f"http://{self.endpoint}"
        self.api = Api(self, self.management_address)
        self.paused = False

    @property
    def answers(self) -> bool:
        return self.process.running and not self.paused

    @property
    def controller(self) -> str:
        """Its target in a bridge's list of controllers."""
        return f"{'ssl' if self.settings.get('switch_ca') else 'tcp'}:{self.management_address}:6653"

    def pause(self) -> None:
        self.paused = True
        self.process.send(signal.SIGSTOP)

    def resume(self) -> None:
        self.process.send(signal.SIGCONT)
        self.paused = False

    def view(self) -> Any:
        """The cluster as it sees it."""
        return self.api.get("/v1/cluster")


class ClusterSite(Site):
    """Members reach etcd over 172.19.N.0/24, so that it can be cut alone. `weftd` is the member in use."""

    def __init__(self, lab: Lab, hosts: int = 2, settings: Mapping[str, object] | None = None,
                 members: int = 3, etcd_servers: int = 1) -> None:
        number = lab.next("cluster")
        self.store_network = Segment(lab, f"etcd{number}-", "store", f"172.19.{number}.0/24")
        self.etcd = Etcd(self.store_network, etcd_servers)
        self.etcd.start()
        self._size = members
        super().__init__(lab, hosts, settings)
        self.settle()

    def _new_controllers(self, settings: Mapping[str, object]) -> list[Weftd]:
        self.members = [Member(self.new_name("weftd"), self, settings) for _ in range(self._size)]
        return list(self.members)

    def use(self, member: Weftd) -> None:
        """Sends the site's and Neutron's requests to it from now on."""
        self.weftd = member
        self.api = self.neutron.api = member.api

    def leader(self, other_than: Member | None = None) -> Member:
        """Waits for one."""
        return wait_until(lambda: next((member for member in self.members if member is not other_than
                                        and member.answers and member.view()["leading"]), None), "a leader")

    def followers(self) -> list[Member]:
        leader = self.leader()
        return [member for member in self.members if member is not leader]

    def settle(self) -> None:
        """Waits until the running members agree, and every bridge obeys the leader and knows the others."""
        running = [member for member in self.members if member.answers]
        self.use(running[0])

        def agreed() -> bool:
            views = [member.view() for member in running]
            roles = {member.controller: "master" if view["leading"] else "slave"
                     for member, view in zip(running, views)}
            return (all(view["in_touch"] and view["complete"] for view in views)
                    and list(roles.values()).count("master") == 1
                    and len({view["term"] for view in views}) == 1
                    and all(controller_roles(host) == roles for host in self.hosts if host.running))

        wait_until(agreed, "the cluster to settle")
        self.wait_for_hosts()


def controller_roles(host: Hypervisor) -> dict[str, str]:
    """The role of each of a host's controllers, by target. It is empty for one that is not connected."""
    rows = host.vsctl("--format=csv", "--no-headings", "--data=bare", "--columns=target,role",
                      "list", "Controller")
    return dict(re.findall(r"(\S+),(\w*)", rows))
