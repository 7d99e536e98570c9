"""Runs one benchmark.

Each module here with a `run` function is a benchmark. `run(arguments)` returns its figures, and raises if the
result does not forward correctly. `add_arguments(parser)` is optional.
"""

import argparse
import importlib
import json
import os
import pkgutil
import sys
from collections.abc import Iterator
from typing import Any

import bench
from lab import LabError


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/bench", description="Runs one benchmark.")
    names = parser.add_subparsers(required=True, metavar="NAME")
    for found in pkgutil.iter_modules(bench.__path__):
        if found.ispkg or found.name.startswith("_"):
            continue
        module = importlib.import_module(f"bench.{found.name}")
        summary = (module.__doc__ or "").partition("\n")[0]
        command = names.add_parser(found.name.replace("_", "-"), help=summary, description=module.__doc__)
        command.add_argument("--json", action="store_true", help="print one JSON object")
        command.add_argument("--runs", type=int, default=3, help="of which the median counts [3]")
        command.set_defaults(run=module.run)
        getattr(module, "add_arguments", lambda _: None)(command)
    arguments = parser.parse_args()
    if arguments.runs < 1:
        parser.error("--runs must be at least 1")
    return arguments


def rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [rounded(item) for item in value]
    return float(f"{value:.4g}") if isinstance(value, float) else value


def lines(figures: dict[str, Any], indent: str = "") -> Iterator[str]:
    width = max(map(len, figures), default=0)
    for key, value in figures.items():
        if isinstance(value, dict):
            yield f"{indent}{key}"
            yield from lines(value, indent + "  ")
        elif key != "runs":
            yield f"{indent}{key:{width}}  {value}"


def main() -> None:
    arguments = parse_arguments()
    machine = {"cores": os.cpu_count(), "load_at_start": os.getloadavg()[0]}
    try:
        figures = rounded({**arguments.run(arguments), "machine": machine})
    except LabError as error:
        sys.exit(f"The benchmark failed: {error}")
    print(json.dumps(figures) if arguments.json else "\n".join(lines(figures)))


main()
