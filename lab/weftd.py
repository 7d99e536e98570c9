"""A machine that runs weftd."""

import json
import os
import shutil
import signal
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lab.api import PASSWORD, Api
from lab.sandbox import Node
from lab.segment import Segment

BINARIES = Path(os.environ.get("WEFT_BIN") or Path(__file__).parents[1] / "build/bin").resolve()

# BFD is slow because a busy machine would otherwise take live hosts for dead.
DEFAULT_SETTINGS: dict[str, object] = {"bfd_interval_ms": 2000}
# Documentation addresses, since no guest of a lab may be sent to a real metadata address.
METADATA = {4: "192.0.2.254", 6: "2001:db8:a9fe::a9fe"}
STAND_IN_METADATA: dict[str, object] = {"metadata_address": METADATA[4], "metadata_address6": METADATA[6]}


class Weftd(Node):
    """Switches reach it over the management network, and BGP peers over the underlay."""

    def __init__(self, name: str, underlay: Segment, management: Segment,
                 settings: Mapping[str, object]) -> None:
        super().__init__(underlay.lab, name)
        self.bgp_address = underlay.attach(self)
        self.management_address = management.attach(self)
        self.manager = f"tcp:{self.management_address}:6640"
        self.api = Api(self)
        self.data_directory = self.directory / "data"
        # These three are read at each start. A setting of None leaves weftd its own default.
        self.settings = {**DEFAULT_SETTINGS, **STAND_IN_METADATA, **settings}
        self.options = {"--data-dir": str(self.data_directory), "--bgp": "0.0.0.0:179",
                        "--ovsdb": f"{self.management_address}:6640",
                        "--openflow": f"{self.management_address}:6653"}
        self.env.update(WEFT_PASSWORD=PASSWORD, WEFT_URL="http://127.0.0.1:8181")

    def start(self) -> None:
        config = self.directory / "weftd.yaml"
        config.write_text("".join(f"{key}: {json.dumps(value)}\n" for key, value in self.settings.items()
                                  if value is not None))
        options = [word for option in self.options.items() for word in option]
        self.process = self.spawn("weftd", BINARIES / "weftd", "--config", config, *options)
        self.process.wait_ready(lambda: self.api.request("GET", "/healthz").status == 200)

    def kill(self) -> None:
        self.process.stop(signal.SIGKILL)

    def terminate(self) -> int:
        """Asks it to stop, and returns its exit status."""
        return self.process.stop(signal.SIGTERM)

    def restart(self) -> None:
        self.kill()
        self.start()

    def wipe(self) -> None:
        """Kills it and deletes all that it stored."""
        self.kill()
        shutil.rmtree(self.data_directory)

    def reader_password(self) -> str:
        return (self.data_directory / "reader-password").read_text().strip()

    def log(self) -> str:
        return self.process.log()

    def cli(self, *arguments: object) -> str:
        """The output of a `weft` command that must succeed."""
        return self.run(BINARIES / "weft", *arguments)

    def status(self) -> Any:
        return self.api.get("/v1/status")

    def fib(self, rd: str) -> dict[str, Any]:
        """The odl-fib entries of one VRF, by prefix."""
        tables = self.api.get("/restconf/config/odl-fib:fibEntries")["fibEntries"].get("vrfTables", [])
        return {entry["destPrefix"]: entry for table in tables if table["routeDistinguisher"] == rd
                for entry in table.get("vrfEntry", [])}
