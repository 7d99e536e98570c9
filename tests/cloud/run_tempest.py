"""Runs tempest's API tests against Keystone, Neutron with Weft's driver, and weftd, in a lab.

The driver sends in the background, so a test can pass whatever weftd does. The run therefore also fails if
Weft refused a change, or ends with other objects than Neutron has.
"""
import argparse
import collections
import json
import re
import shutil
import sys
import time
from pathlib import Path

from lab import Lab
from lab.openstack.cloud import COLLECTIONS
from tests.cloud.configuration import NEUTRON_OPTIONS, PACKAGES, TEMPEST_CONF
from tests.cloud.stack import Stack

# Weft has no agents, and these tests take the first that Neutron lists.
NEEDS_AN_AGENT = re.compile(r"\.test_agent_management\.")


def configure_tempest(stack, out):
    public = stack.neutron("networks", {"network": {
        "name": "public", "router:external": True, "provider:network_type": "flat",
        "provider:physical_network": "public"}})["id"]
    for version, cidr in ((4, "172.24.4.0/24"), (6, "2001:db8:ffff::/64")):
        stack.neutron("subnets", {"subnet": {"network_id": public, "ip_version": version, "cidr": cidr,
                                             "enable_dhcp": False}})
    extensions = ",".join(sorted(each["alias"] for each in stack.neutron("extensions")))
    (out / "tempest.conf").write_text(
        TEMPEST_CONF.format(**{**stack.values, "d": out}, public=public, extensions=extensions))
    stack.node.env.update(TEMPEST_CONFIG_DIR=str(out), TEMPEST_CONFIG="tempest.conf")


def drift(stack):
    # Listing groups makes the caller's default one, which takes a moment to reach Weft.
    stack.neutron("security-groups")
    time.sleep(10)
    for name, path in COLLECTIONS.items():
        theirs = {found["id"] for found in stack.neutron(path)}
        ours = {found["id"] for found in stack.site.api.get(f"/v1/openstack/inventory/{name}")["objects"]}
        if theirs != ours:
            yield f"DRIFT {name}: {len(theirs - ours)} only in Neutron, {len(ours - theirs)} only in Weft"


def find_faults(stack):
    if not stack.node.process.running:
        return ["weftd has ended"]
    return [*drift(stack), *(f"DRIVER {line}" for line in stack.server.driver_faults())]


def summarise(out):
    """Returns whether all is well. A class that is skipped or fails to start counts once for each test."""
    selected = json.loads((out / "selected.json").read_text())
    outcomes = {name: "not run" for members in selected.values() for name in members}
    for line in (out / "results.jsonl").read_text().splitlines():
        result = json.loads(line)
        setup = re.match(r"setUpClass \((.*)\)", result["test"])
        outcome = result["outcome"]
        if outcome == "failed" and NEEDS_AN_AGENT.search(result["test"]):
            outcome = "failed for want of an agent"
        outcomes.update(dict.fromkeys(selected[setup[1]] if setup else [result["test"]], outcome))
        if outcome == "failed":
            print("FAILED", result["test"], "|", " ".join(result["text"].split()[-40:]))
    for package in PACKAGES:
        print(package, dict(collections.Counter(each for name, each in outcomes.items() if package in name)))
    total = collections.Counter(outcomes.values())
    print(", ".join(f"{count} {outcome}" for outcome, count in total.most_common()))
    return total["passed"] and not total["failed"] and not total["not run"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", default=["."], metavar="REGEX", help="which tests, in order")
    parser.add_argument("--workers", type=int, default=3)
    parser.add_argument("--timeout", type=float, default=7200, help="in seconds")
    parser.add_argument("--out", type=Path, default=Path("build/tempest"), help="for the results and logs")
    arguments = parser.parse_args()
    out = arguments.out.resolve()
    shutil.rmtree(out / "claims", ignore_errors=True)
    (out / "claims").mkdir(parents=True)
    (out / "results.jsonl").write_text("")
    with Lab() as lab:
        stack = Stack(lab)
        try:
            stack.start(NEUTRON_OPTIONS)
            configure_tempest(stack, out)
            workers = [stack.node.spawn(f"tempest{number}", sys.executable, "-m", "tests.cloud.tempest_main",
                                        out, *arguments.patterns) for number in range(arguments.workers)]
            deadline = time.monotonic() + arguments.timeout
            while any(worker.running for worker in workers) and time.monotonic() < deadline:
                time.sleep(1)
            for worker in workers:
                worker.stop()
            faults = find_faults(stack)
        finally:
            for log in stack.node.directory.glob("*.log"):
                shutil.copy(log, out)
    print("\n".join(faults) or "No refusal and no drift.")
    return 0 if summarise(out) and not faults else 1


if __name__ == "__main__":
    sys.exit(main())
