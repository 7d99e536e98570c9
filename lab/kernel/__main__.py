"""The command behind `scripts/test kernel`."""

import argparse
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from lab.kernel import image, qemu, suites
from lab.waiting import LabError


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/test kernel", allow_abbrev=False,
                                     description="Runs system tests on the kernel datapath, in QEMU.")
    parser.add_argument("--results", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--machines", type=int, default=len(os.sched_getaffinity(0)),
                        help="how many run at once (default: one for each core)")
    parser.add_argument("--timeout", type=int, default=3600, help="seconds for each machine (default: 3600)")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--short", action="store_true", help="run only a few tests of each feature")
    choice.add_argument("--pytest", nargs=argparse.REMAINDER, help="run pytest with the remaining arguments")
    options = parser.parse_args()
    if options.machines < 1:
        parser.error("--machines must be at least 1")

    jobs = suites.jobs(options.short)
    if options.pytest:
        jobs = {"kernel": options.pytest}
    try:
        booted = image.prepare(qemu.CHECKOUT / "build/kernel")
    except LabError as error:
        sys.exit(str(error))
    print(f"== {booted.package}, {'with KVM' if qemu.has_kvm() else 'emulated'}", flush=True)
    with ThreadPoolExecutor(options.machines) as pool:
        runs = [pool.submit(qemu.run_pytest, booted, options.results, name, arguments, options.timeout)
                for name, arguments in jobs.items()]
    for run in runs:
        run.result()


main()
