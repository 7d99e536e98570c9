"""Adds up the JUnit reports that scripts/test leaves in a directory. Exits 1 unless all is well."""

import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree


def outcome(case: ElementTree.Element) -> str:
    tags = {child.tag for child in case}
    if tags & {"failure", "error"}:
        return "failed"
    return "skipped" if "skipped" in tags or case.get("status") == "notrun" else "passed"


def count(status_file: Path) -> Counter[str]:
    """A suite that crashed, or that ran nothing, counts as one failure."""
    try:
        counts = Counter(map(outcome, ElementTree.parse(status_file.with_suffix(".xml")).iter("testcase")))
    except (OSError, ElementTree.ParseError):
        counts = Counter()
    if not counts["failed"] and (int(status_file.read_text()) != 0 or not counts):
        counts["failed"] = 1
    return counts


def main() -> int:
    total: Counter[str] = Counter()
    for status_file in sorted(Path(sys.argv[1]).glob("*.status")):
        counts = count(status_file)
        if counts["failed"]:
            print(f"{status_file.stem} failed")
        total += counts
    skipped = f", {total['skipped']} skipped" if total["skipped"] else ""
    print(f"{total['passed']} passed, {total['failed']} failed{skipped}")
    return 1 if total["failed"] or not total["passed"] else 0


if __name__ == "__main__":
    sys.exit(main())
