"""Runs each class of API tests that no other worker has claimed, and appends a line of JSON for each test."""
import collections
import importlib
import json
import pkgutil
import re
import sys
import unittest
from pathlib import Path

import testtools

from tests.cloud.configuration import PACKAGES

out, patterns = Path(sys.argv[1]), sys.argv[2:]
sys.argv[1:] = []


class Result(testtools.TestResult):
    def note(self, test, outcome, text=""):
        with open(out / "results.jsonl", "a") as results:
            results.write(json.dumps({"test": test.id(), "outcome": outcome, "text": text[-6000:]}) + "\n")

    def addSuccess(self, test, details=None):
        self.note(test, "passed")

    def addSkip(self, test, reason=None, details=None):
        self.note(test, "skipped", reason or details["reason"].as_text())

    def addError(self, test, err=None, details=None):
        details = details and {name: each for name, each in details.items() if name.startswith("traceback")}
        self.note(test, "failed", self._err_details_to_string(test, err, details))

    addFailure = addError


def flatten(suite):
    for test in suite:
        yield from flatten(test) if isinstance(test, unittest.TestSuite) else [test]


tests = [test for package in PACKAGES
         for module in pkgutil.walk_packages(importlib.import_module(package).__path__, package + ".")
         if ".test_" in module.name
         for test in flatten(unittest.defaultTestLoader.loadTestsFromName(module.name))
         if test.id().startswith(module.name + ".")]
classes = collections.defaultdict(dict)
for pattern in patterns:
    for test in tests:
        if re.search(pattern, test.id()):
            classes[f"{type(test).__module__}.{type(test).__name__}"][test.id()] = test
(out / "selected.json").write_text(json.dumps({name: list(members) for name, members in classes.items()}))
for name, members in classes.items():
    try:
        (out / "claims" / name).mkdir()
    except FileExistsError:
        continue
    # Some tests share their class's network, and pass only in the order of their names.
    unittest.TestSuite(members[each] for each in sorted(members)).run(Result())
