"""FRR's bgpd, by default without zebra."""

import functools
import json
import re
import socket
import subprocess
from collections.abc import Iterator
from typing import Any

from lab.bgp.speaker import Route, Speaker, unmapped
from lab.process import Process
from lab.waiting import LabError, wait_until

# bgpd leaves files in /var/tmp, so it gets one of its own.
_PRIVATE_TMP = ("unshare", "--mount", "sh", "-c", 'mount -t tmpfs tmpfs /var/tmp && exec "$@"', "sh")


@functools.cache
def _is_recent() -> bool:
    """Such a version refuses VPNv6 on a link without IPv6, unless it is given this option, -x."""
    usage = subprocess.run(["/usr/lib/frr/bgpd", "--help"], capture_output=True, text=True, check=False)
    return "--v6-with-v4-nexthop" in usage.stdout + usage.stderr


def _route_map_name(route: Route) -> str:
    return "rt-" + "-".join(route.targets)


def _route_map(route: Route) -> list[str]:
    return [f"route-map {_route_map_name(route)} permit 10",
            f" set extcommunity rt {' '.join(route.targets)}", "exit"]


def _network(route: Route) -> str:
    return f"network {route.prefix} rd {route.rd} label {route.label}"


def _announcement(route: Route) -> str:
    return f"{_network(route)} route-map {_route_map_name(route)}"


def _targets(path: Any) -> tuple[str, ...]:
    communities = path.get("extendedCommunity", {}).get("string", "").split()
    return tuple(sorted(word.removeprefix("RT:") for word in communities if word.startswith("RT:")))


class Frr(Speaker):
    """It announces its own address as next hop, also when it passes a route between eBGP and iBGP."""

    _zebra: tuple[object, ...] = ("--no_zebra",)

    def start_with_zebra(self) -> None:
        """Lets it see the kernel's interfaces and install routes there."""
        directory = self.node.directory
        self._zebra = ("--socket", directory / "zserv")
        wait_until(self._start_zebra, f"{self.node}'s zebra to know its links", 90)
        if any(neighbor.bfd for neighbor in self.neighbors):
            bfdd = self._spawn_helper("bfdd", [] if _is_recent() else ["--bfdctl", directory / "bfdd.sock"])
            bfdd.wait_ready(lambda: self.node.accepts(directory / "bfdd.vty"))
        self.start()

    def _spawn_helper(self, daemon: str, options: list[object]) -> Process:
        directory = self.node.directory
        return self.node.spawn(
            daemon, *_PRIVATE_TMP, f"/usr/lib/frr/{daemon}", *self._zebra, "--user", "root",
            "--group", "frrvty", "--vty_port", 0, "--config_file", "/dev/null",
            "--pid_file", directory / f"{daemon}.pid", "--vty_socket", directory, "--log", "stdout", *options)

    def _start_zebra(self) -> bool:
        """At some starts FRR 10.3 misses its connected routes for good, and then resolves no next hop."""
        directory = self.node.directory
        zebra = self._spawn_helper("zebra", ["--v6-with-v4-nexthops"] if _is_recent() else [])
        zebra.wait_ready(lambda: all(self.node.accepts(directory / name) for name in ("zserv", "zebra.vty")))
        try:
            wait_until(lambda: "C>*" in self.command("show ip route", daemon="zebra"), "a connected route", 3)
        except LabError:
            zebra.stop()
            return False
        return True

    def start(self, restarting: bool = False) -> None:
        directory = self.node.directory
        (directory / "bgpd.conf").write_text("\n".join(self._configuration(restarting)) + "\n")
        self.process = self.node.spawn(
            "bgpd", *_PRIVATE_TMP, "/usr/lib/frr/bgpd", *self._zebra, "--skip_runas", "--vty_port", 0,
            "--config_file", directory / "bgpd.conf", "--pid_file", directory / "bgpd.pid",
            "--vty_socket", directory, "--log", "stdout", *(["-x"] if _is_recent() else []))
        self.process.wait_ready(lambda: "router bgp" in self.command("show running-config"))
        if restarting:
            # Given the chance, FRR 8.4 sends End-of-RIB before its own routes.
            self.process.wait_ready(lambda: len(self.table()) == len(self.announced))
            self.configure(*(f"no neighbor {neighbor.address} shutdown" for neighbor in self.neighbors))

    def _configuration(self, restarting: bool) -> list[str]:
        lines = [line for route in self.announced for line in _route_map(route)]
        lines += [f"router bgp {self.asn}", f"bgp router-id {self.address}", "no bgp default ipv4-unicast",
                  "no bgp network import-check", "no bgp ebgp-requires-policy", "bgp log-neighbor-changes",
                  "bgp disable-ebgp-connected-route-check", "coalesce-time 0"]
        if restarting:
            # FRR 8.4 never chooses a best path for a VPN route whose selection it has deferred.
            lines += ["bgp graceful-restart preserve-fw-state", "bgp graceful-restart select-defer-time 0"]
        for neighbor in self.neighbors:
            options = [f"remote-as {neighbor.asn}", "timers connect 1", "advertisement-interval 0",
                       "graceful-restart" if neighbor.graceful_restart else "graceful-restart-disable"]
            options += [f"password {neighbor.password}"] if neighbor.password else []
            options += ["shutdown"] if restarting else []
            options += ["ebgp-multihop"] if neighbor.multihop else []
            options += ["bfd", "bfd check-control-plane-failure"] if neighbor.bfd else []
            lines += [f"neighbor {neighbor.address} {option}" for option in options]
        for version in (4, 6):
            lines.append(f"address-family ipv{version} vpn")
            lines += [f"neighbor {neighbor.address} {option}" for neighbor in self.neighbors
                      for option in ("activate", "next-hop-self")]
            lines += [_announcement(route) for route in self.announced if route.version == version]
            lines.append("exit-address-family")
        return lines

    def command(self, *lines: str, daemon: str = "bgpd") -> str:
        """Runs console commands and returns the last one's output. Far cheaper than starting vtysh."""
        with self.node.socket(socket.AF_UNIX, socket.SOCK_STREAM) as console:
            console.connect(str(self.node.directory / f"{daemon}.vty"))
            for line in ("enable", *lines):
                console.sendall(line.encode() + b"\0")
                answer = bytearray()
                # An answer ends with three zeros and a status.
                while answer[-4:-1] != b"\0\0\0":
                    if not (more := console.recv(1 << 16)):
                        raise ConnectionResetError(f"{self.node}: {daemon} closed its console")
                    answer += more
                if answer[-1] != 0:
                    raise LabError(f"{self.node}: {daemon} refused `{line}`: {answer[:-4].decode()}")
        return answer[:-4].decode()

    def configure(self, *lines: str) -> None:
        """Runs commands under `router bgp`. They last until the next start."""
        self.command("configure terminal", f"router bgp {self.asn}", *lines)

    def show(self, what: str) -> Any:
        return json.loads(self.command(f"show {what} json").strip() or "{}")

    def session(self, neighbor: str) -> Any:
        return self.show(f"bgp neighbors {neighbor}")[neighbor]

    def established(self, neighbor: str) -> bool:
        return bool(self.session(neighbor)["bgpState"] == "Established")

    def has_end_of_rib(self, neighbor: str) -> bool:
        markers = self.session(neighbor).get("gracefulRestartInfo", {}).get("endOfRibRecv", {})
        return bool(markers.get("ipv4Vpn") and markers.get("ipv6Vpn"))

    def table(self) -> list[Route]:
        """The best path of each RD and prefix, its own routes included."""
        # FRR shows the labels of its own routes only in its configuration.
        own = re.findall(r"network (\S+) rd (\S+) label (\d+)", self.command("show running-config"))
        own_labels = {(rd, prefix): int(label) for prefix, rd, label in own}
        routes = []
        for rd, prefix, path in self._paths():
            if not path.get("bestpath", {}).get("overall"):
                continue
            if not path.get("sourced"):
                next_hop = unmapped(path["nexthops"][0]["ip"])
                routes.append(Route(rd, prefix, path["remoteLabel"], _targets(path), next_hop))
            elif (rd, prefix) in own_labels:
                routes.append(Route(rd, prefix, own_labels[rd, prefix], _targets(path)))
        return routes

    def paths_from(self, neighbor: str) -> list[Route]:
        """All from one neighbour, best or not."""
        return [Route(rd, prefix, path["remoteLabel"], _targets(path), unmapped(path["nexthops"][0]["ip"]))
                for rd, prefix, path in self._paths() if path["peer"]["peerId"] == neighbor]

    def _paths(self) -> Iterator[tuple[str, str, Any]]:
        for version in (4, 6):
            listing = self.show(f"bgp ipv{version} vpn").get("routes", {}).get("routeDistinguishers", {})
            # The listing has neither labels nor targets.
            for prefix in {prefix for prefixes in listing.values() for prefix in prefixes}:
                for rd, entry in self.show(f"bgp ipv{version} vpn {prefix}").items():
                    yield from ((rd, prefix, path) for path in entry["paths"])

    def has_selected_all(self) -> bool:
        """Best paths are chosen some 50 ms after routes arrive."""
        return len({(rd, prefix) for rd, prefix, _ in self._paths()}) == len(self.table())

    def received(self) -> list[Route]:
        return [route for route in self.table() if route.next_hop]

    def _apply(self, route: Route, present: bool) -> None:
        family = f"address-family ipv{route.version} vpn"
        if present:
            self.command("configure terminal", *_route_map(route))
            self.configure(family, _announcement(route))
        elif _is_recent():
            # FRR 10.3 cannot find a VPN route to remove it.
            self.command("configure terminal", "route-map withdrawn deny 10")
            self.configure(family, f"{_network(route)} route-map withdrawn")
        else:
            self.configure(family, f"no {_network(route)}")
