"""Shows Weft at work in a private lab, and exits 0 only if the lab's packets arrived."""

import argparse
import shlex
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress

from lab import Lab, LabError
from lab.demo import evpn, l3vpn, openstack
from lab.relay import relay
from lab.weftd import BINARIES, Weftd

# Each returns commands worth trying afterwards, as "MACHINE COMMAND".
SCENARIOS: dict[str, Callable[[Lab], list[str]]] = {"l3vpn": l3vpn.run, "evpn": evpn.run,
                                                    "openstack": openstack.run}


def entry_script(lab: Lab) -> str:
    lines = ["#!/bin/sh", f'PATH={shlex.quote(str(BINARIES))}:"$PATH"', "case $1 in"]
    for node in lab.nodes:
        command = ["env", *(f"{key}={value}" for key, value in node.env.items()), *lab.nsenter(node.name),
                   f"--pid={lab.pid_namespace}"]
        lines.append(f'{node.name}) shift; exec {shlex.join(command)} "$@" ;;')
    names = " ".join(node.name for node in lab.nodes)
    return "\n".join([*lines, f'*) echo "The machines are: {names}" >&2; exit 2 ;;', "esac", ""])


def keep(lab: Lab, suggestions: list[str]) -> None:
    script = lab.directory / "on"
    script.write_text(entry_script(lab))
    script.chmod(0o700)
    print("\nThe lab is still up. In another terminal, as root, try:\n")
    for suggestion in suggestions:
        print(f"  {script} {suggestion}")
    print("\nOr open a dashboard in a browser on this machine:\n")
    for node in lab.nodes:
        if isinstance(node, Weftd):
            print(f"  {node}  http://reader:{node.reader_password()}@127.0.0.1:{relay(node, 8181)}/")
    print("\nWith no command you get a shell on that machine. Ctrl-C here removes the lab.", flush=True)
    with suppress(KeyboardInterrupt):
        signal.pause()


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__)
    parser.add_argument("scenario", nargs="?", default="l3vpn", choices=SCENARIOS)
    parser.add_argument("--keep", action="store_true", help="leave the lab up to explore, until Ctrl-C")
    parser.add_argument("--check-arguments", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.check_arguments:
        return 0
    started = time.monotonic()
    with Lab() as lab:
        try:
            suggestions = SCENARIOS[arguments.scenario](lab)
            print(f"\nEvery packet arrived. The demo took {time.monotonic() - started:.0f} s.")
            status = 0
        except (LabError, OSError) as error:
            for process in lab.processes:
                if process.name.endswith("/weftd"):
                    print(f"\nEnd of the log of {process.name}:", *process.log().splitlines()[-20:], sep="\n")
            print(f"\nThe demo failed: {error}")
            suggestions, status = ["MACHINE COMMAND"], 1
        if arguments.keep:
            keep(lab, suggestions)
    return status


if __name__ == "__main__":
    try:
        sys.exit(main())
    except LabError as failure:
        sys.exit(str(failure))
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
