"""Debian's neutron-server with Weft's driver, and no Keystone, Nova or message bus."""

import importlib.metadata
import os
import signal
import sys
import tomllib
from pathlib import Path

from lab.api import PASSWORD, Api
from lab.openstack.mariadb import MariaDb
from lab.sandbox import Node

DRIVER = Path(__file__).parents[2] / "neutron"
PORT = 9696
# Seconds. Neutron imports for a long time on a busy machine.
STARTUP = 300.0
# From this release on, sites run Neutron under WSGI. The lab then does too, and on MariaDB.
UNDER_WSGI = int(importlib.metadata.version("neutron").split(".")[0]) >= 26

_CONFIGURATION = """
[DEFAULT]
bind_host = 127.0.0.1
auth_strategy = noauth
api_paste_config = {directory}/paste.ini
state_path = {directory}
transport_url = fake:/
core_plugin = ml2
service_plugins = weft-router,weft-port-forwarding,bgpvpn,l2gw,qos,trunk
dns_domain = cloud.example.
api_workers = {api_workers}
rpc_workers = 0
rpc_state_report_workers = 0
notify_nova_on_port_status_changes = false
notify_nova_on_port_data_changes = false
dhcp_agent_notification = false
enable_traditional_dhcp = false
[database]
connection = {database}
sqlite_synchronous = false
[oslo_concurrency]
lock_path = {directory}
[ml2]
mechanism_drivers = weft
type_drivers = vxlan,vlan,flat
tenant_network_types = vxlan
extension_drivers = port_security,qos,dns_domain_ports
[ml2_type_vxlan]
vni_ranges = 1000:1099
[ml2_type_vlan]
network_vlan_ranges = public:100:199
[service_providers]
service_provider = BGPVPN:Weft:networking_weft.bgpvpn.Driver:default
service_provider = L2GW:Weft:networking_weft.l2gw.Driver:default
[weft]
url = {url}
password = {password}
reconcile_interval = {reconcile_interval}
"""

# Every caller is an administrator.
PASTE = """
[composite:neutron]
use = egg:Paste#urlmap
/ = versions
/v2.0 = api
[app:versions]
paste.app_factory = neutron.pecan_wsgi.app:versions_factory
[pipeline:api]
pipeline = request_id project errors extensions router
[filter:request_id]
paste.filter_factory = oslo_middleware:RequestId.factory
[filter:project]
paste.filter_factory = neutron.auth:NoauthFakeProjectId.factory
[filter:errors]
paste.filter_factory = oslo_middleware:CatchErrors.factory
[filter:extensions]
paste.filter_factory = neutron.api.extensions:plugin_aware_extension_middleware_factory
[app:router]
paste.app_factory = neutron.api.v2.router:APIRouter.factory
"""


def _declare_driver(directory: Path) -> None:
    """Writes the metadata that installing the driver would."""
    project = tomllib.loads((DRIVER / "pyproject.toml").read_text())["project"]
    metadata = directory / f"networking_weft-{project['version']}.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text(f"Name: {project['name']}\nVersion: {project['version']}\n")
    (metadata / "entry_points.txt").write_text("".join(
        f"[{group}]\n" + "".join(f"{name} = {target}\n" for name, target in entries.items())
        for group, entries in project["entry-points"].items()))


class NeutronServer:
    def __init__(self, node: Node, on_mariadb: bool = UNDER_WSGI) -> None:
        """SQLite starts sooner, but fails some requests that come at the same time."""
        self.node = node
        self.api = Api(node, port=PORT)
        self.directory = node.directory / "neutron"
        self.directory.mkdir()
        # Away from a checkout, the driver is the installed one.
        if DRIVER.exists():
            _declare_driver(self.directory)
        (self.directory / "paste.ini").write_text(PASTE)
        node.env.update(PYTHONPATH=f"{DRIVER}:{self.directory}", PYTHONDONTWRITEBYTECODE="1",
                        XDG_CACHE_HOME=str(self.directory))
        # Read at each start, after the usual settings.
        self.more_configuration = ""
        self.mariadb = MariaDb(node) if on_mariadb else None
        self._database = (self.mariadb.add_database("neutron") if self.mariadb
                          else f"sqlite:///{self.directory}/neutron.db?timeout=0.2")

    def start(self, reconcile_interval: int = 3600) -> None:
        """Does not wait for it. By default nothing heals through the periodic comparison."""
        configuration = self.directory / "neutron.conf"
        usual = _CONFIGURATION.format(directory=self.directory, password=PASSWORD, database=self._database,
                                      url=self.node.env["WEFT_URL"], reconcile_interval=reconcile_interval,
                                      api_workers=int(UNDER_WSGI))
        if UNDER_WSGI:
            # Only a service may bind ports there, and the tests act as Nova.
            (self.directory / "policy.yaml").write_text("service_api: role:service or role:admin\n")
            usual += f"[oslo_policy]\npolicy_file = {self.directory}/policy.yaml\n"
        configuration.write_text(usual + self.more_configuration)
        here = Path(__file__).parent
        arguments = ([here / "server_main.py", self.directory / "neutron.db", "--config-file", configuration]
                     if not self.mariadb else
                     [here / "mariadb_main.py", configuration, *([PORT] if UNDER_WSGI else [])])
        self.process = self.node.spawn("neutron-server", sys.executable, "-P", *arguments)

    def wait_ready(self) -> None:
        self.process.wait_ready(lambda: self.api.request("GET", "/v2.0/networks").status == 200, STARTUP)

    def driver_faults(self) -> list[str]:
        """What the driver has logged as an error, other than Weft's absence."""
        return [line for line in self.process.log().splitlines()
                if "ERROR networking_weft" in line and "HTTPConnectionPool" not in line
                and "Connection aborted" not in line
                or "Mechanism driver 'weft' failed" in line and "networking_weft.admission" not in line]

    def kill(self) -> None:
        """With its workers."""
        os.killpg(self.process.pid, signal.SIGSTOP)
        self.process.stop()
        os.killpg(self.process.pid, signal.SIGKILL)
