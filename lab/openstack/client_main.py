"""The `openstack` client for many commands, since it takes seconds to start.

Each line of input is a list of arguments, and is answered by a line [status, output]. Both are JSON.
"""

import io
import json
import logging
import sys

from neutronclient.v2_0.client import Client
from openstackclient import shell


class Shell(shell.OpenStackShell):
    def interact(self) -> int:
        self.interactive_mode = False
        for line in sys.stdin:
            self.stdout = io.StringIO()
            errors = logging.StreamHandler(self.stdout)
            errors.setLevel(logging.ERROR)
            logging.getLogger().addHandler(errors)
            try:
                status = self.run_subcommand(json.loads(line))
            except SystemExit as refusal:
                status = refusal.code
            logging.getLogger().removeHandler(errors)
            print(json.dumps([status or 0, self.stdout.getvalue()]), flush=True)
        return 0


if __name__ == "__main__":
    # In Debian 13, networking-l2gw's commands still call this, but nothing defines it.
    Client.list_l2_gateways = lambda client, **query: client.list("l2_gateways", "/l2-gateways", **query)
    sys.exit(Shell().run([]))
