"""BIRD 2."""

import re

from lab.bgp.speaker import Neighbor, Route, Speaker, unmapped
from lab.sandbox import Node

_ROUTE = re.compile(r"^(?P<rd>\S+:\d+) (?P<prefix>\S+/\d+) (?P<details>.*\n(?:\s.*\n)*)", re.MULTILINE)


def _protocol(neighbor: str) -> str:
    return "peer_" + neighbor.replace(".", "_")


def _parse(found: "re.Match[str]") -> Route:
    def attribute(name: str) -> str:
        value = re.search(rf"BGP\.{name}: (\S+)", found["details"])
        assert value, found[0]
        return value[1]

    targets = sorted(":".join(pair) for pair in re.findall(r"\(rt, (\S+), (\d+)\)", found["details"]))
    return Route(found["rd"], found["prefix"], int(attribute("mpls_label_stack")), tuple(targets),
                 unmapped(attribute("next_hop")))


def start_bfd(node: Node, address: str, neighbor: str) -> None:
    """Only BFD, at BIRD's defaults but with a multiplier of 3, beside a BGP daemon that has none."""
    path = node.directory / "bfd.conf"
    path.write_text(f'router id {address}; protocol device {{}} '
                    f'protocol bfd {{ interface "*" {{ multiplier 3; }}; neighbor {neighbor}; }}')
    node.spawn("bird", "bird", "-f", "-c", path, "-s", node.directory / "bfd.ctl")


class Bird(Speaker):
    """It can announce any next hop on its own link."""

    def start(self, restarting: bool = False) -> None:
        self._write_configuration()
        directory = self.node.directory
        self.process = self.node.spawn("bird", "bird", "-f", "-c", directory / "bird.conf",
                                       "-s", directory / "bird.ctl", *(["-R"] if restarting else []))
        self.process.wait_ready(
            lambda: self.node.call("birdc", "-s", directory / "bird.ctl", "show status").returncode == 0)

    def _write_configuration(self) -> None:
        lines = [f"router id {self.address};", "log stderr all;", "protocol device {}"]
        for version in (4, 6):
            lines += [f"vpn{version} table vpn{version}_routes;", f"protocol static {{ vpn{version};"]
            lines += [self._static(route) for route in self.announced if route.version == version]
            lines.append("}")
        lines += ["protocol bfd {}"] if any(neighbor.bfd for neighbor in self.neighbors) else []
        lines += [self._session(neighbor) for neighbor in self.neighbors]
        (self.node.directory / "bird.conf").write_text("\n".join(lines) + "\n")

    def _static(self, route: Route) -> str:
        targets = "".join(f"bgp_ext_community.add((rt, {target.replace(':', ', ')})); "
                          for target in route.targets)
        return (f"route {route.rd} {route.prefix} via {route.next_hop or self.address} mpls {route.label} "
                f"{{ {targets}}};")

    def _session(self, neighbor: Neighbor) -> str:
        options = [f"local {self.address} as {self.asn}", f"neighbor {neighbor.address} as {neighbor.asn}",
                   "multihop" if neighbor.multihop else "direct", "connect delay time 1",
                   "connect retry time 1", "error wait time 1, 1",
                   f"graceful restart {'on' if neighbor.graceful_restart else 'off'}"]
        options += [f'password "{neighbor.password}"'] if neighbor.password else []
        options += ["bfd graceful"] if neighbor.bfd else []
        # Without `extended next hop`, BIRD drops VPNv6 routes whose next hop is IPv4-mapped.
        options += [f"vpn{version} mpls {{ import all; export where source = RTS_STATIC; "
                    f"extended next hop {'on' if version == 6 else 'off'}; }}" for version in (4, 6)]
        return f"protocol bgp {_protocol(neighbor.address)} {{ {'; '.join(options)}; }}"

    def command(self, line: str) -> str:
        return self.node.run("birdc", "-s", self.node.directory / "bird.ctl", line)

    def established(self, neighbor: str) -> bool:
        return "Established" in self.command(f"show protocols {_protocol(neighbor)}")

    def received(self) -> list[Route]:
        listing = self.command("show route table all where source = RTS_BGP all")
        return [_parse(found) for found in _ROUTE.finditer(listing)]

    def _apply(self, route: Route, present: bool) -> None:
        self._write_configuration()
        self.command("configure")
