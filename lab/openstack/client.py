"""The stock `openstack` client."""

import json
import select
import shlex
import subprocess
import sys
from pathlib import Path

from lab.openstack.server import PORT, STARTUP
from lab.sandbox import Node
from lab.waiting import LabError


class Client:
    def __init__(self, node: Node) -> None:
        node.env.update(OS_AUTH_TYPE="none", OS_ENDPOINT=f"http://127.0.0.1:{PORT}", no_proxy="127.0.0.1")
        self._errors = node.directory / "openstack.log"
        with self._errors.open("wb") as errors:
            self._child = node.lab.launch(
                node.name, [sys.executable, "-P", Path(__file__).with_name("client_main.py")], node.env,
                subprocess.PIPE, subprocess.PIPE, errors.fileno())
        node.lab.cleanup.enter_context(self._child)
        node.lab.cleanup.callback(self._child.kill)

    def __call__(self, commands: str) -> str:
        """Runs each line as the words after `openstack`, and returns the last one's output."""
        assert self._child.stdin and self._child.stdout
        output = ""
        for words in filter(None, map(shlex.split, commands.splitlines())):
            print(json.dumps(words), file=self._child.stdin, flush=True)
            answered = select.select([self._child.stdout], [], [], STARTUP)[0]
            status, output = json.loads((answered and self._child.stdout.readline()) or '[1, "no answer"]')
            if status != 0:
                raise LabError(f"`openstack {shlex.join(words)}` failed: "
                               f"{output or self._errors.read_text()[-2000:]}")
        return output.rstrip()
