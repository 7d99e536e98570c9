"""A real Nova, Placement and libvirt on a Stack's one host. Guests are emulated."""
import json
import sys
import uuid
from pathlib import Path

from lab.api import Api
from lab.openstack.mariadb_main import command
from tests.cloud.configuration import KEYSTONE, SECRET
from tests.cloud.guest_image import COMMAND_LINE, guest_image

METADATA_SECRET = "shared-with-weftd"
STARTUP = 600
CREDENTIALS = f"""
www_authenticate_uri = {KEYSTONE}
auth_url = {KEYSTONE}
auth_type = password
interface = public
username = admin
password = {SECRET}
project_name = admin
user_domain_id = default
project_domain_id = default
"""
NEUTRON_CONF = f"""
[DEFAULT]
api_workers = 0
notify_nova_on_port_status_changes = true
notify_nova_on_port_data_changes = true
[nova]
{CREDENTIALS}
"""
PLACEMENT_CONF = """
[placement_database]
connection = {placement}
sync_on_startup = true
[keystone_authtoken]
{credentials}
"""
NOVA_CONF = """
[DEFAULT]
host = {host}
my_ip = 127.0.0.1
state_path = {d}
transport_url = fake:/
compute_driver = libvirt.LibvirtDriver
osapi_compute_listen = 127.0.0.1
metadata_listen = 127.0.0.1
disk_allocation_ratio = 100
rpc_response_timeout = 300
[oslo_concurrency]
lock_path = {d}
[wsgi]
api_paste_config = {d}/paste.ini
[api_database]
connection = {nova_api}
[database]
connection = {nova_cell}
[libvirt]
virt_type = qemu
cpu_mode = none
[vnc]
enabled = false
[glance]
endpoint_override = http://127.0.0.1:9292
[os_vif_ovs]
ovsdb_connection = unix:{ovsdb}
[nova_sys_admin]
helper_command = privsep-helper --config-file {d}/nova.conf
[vif_plug_ovs_privileged]
helper_command = privsep-helper --config-file {d}/nova.conf
[keystone_authtoken]
{credentials}
[placement]
{credentials}
[neutron]
service_metadata_proxy = true
metadata_proxy_shared_secret = {secret}
{credentials}
"""
NOVA_PASTE = """
[composite:osapi_compute]
use = call:nova.api.openstack.urlmap:urlmap_factory
/v2.1 = compute
[pipeline:compute]
pipeline = request_id errors authtoken context router
[filter:request_id]
paste.filter_factory = nova.api.compute_req_id:ComputeReqIdMiddleware.factory
[filter:errors]
paste.filter_factory = nova.api.openstack:FaultWrapper.factory
[filter:authtoken]
paste.filter_factory = keystonemiddleware.auth_token:filter_factory
[filter:context]
paste.filter_factory = nova.api.auth:NovaKeystoneContext.factory
[app:router]
paste.app_factory = nova.api.openstack.compute:APIRouterV21.factory
[app:metadata]
paste.app_factory = nova.api.metadata.handler:MetadataRequestHandler.factory
"""
QEMU_CONF = """
user = "root"
group = "root"
security_driver = "none"
cgroup_controllers = []
namespaces = []
stdio_handler = "file"
remember_owner = 0
"""


def start_libvirt(host):
    """Its folders are replaced for the lab alone."""
    for folder in ("/etc/libvirt", "/var/lib/libvirt", "/var/log/libvirt", "/var/cache/libvirt"):
        host.run("mount", "--mkdir", "-t", "tmpfs", "tmpfs", folder)
    # It looks its usual user up even when told to use another.
    for name, entry in (("passwd", "libvirt-qemu:x:64055:64055::/:/bin/false"),
                        ("group", "libvirt-qemu:x:64055:")):
        (host.directory / name).write_text(Path("/etc", name).read_text() + entry + "\n")
        host.run("mount", "--bind", host.directory / name, f"/etc/{name}")
    host.run("tee", "/etc/libvirt/qemu.conf", stdin=QEMU_CONF)
    host.run("tee", "/etc/libvirt/libvirtd.conf", stdin='auth_unix_rw = "none"\nauth_unix_ro = "none"\n')
    daemon = host.spawn("libvirtd", "libvirtd")
    daemon.wait_ready(lambda: host.call("test", "-S", "/run/libvirt/libvirt-sock").returncode == 0)


class Nova:
    def __init__(self, stack):
        self.stack, node, host = stack, stack.node, stack.site.hosts[0]
        self.api = Api(node, port=8774)
        self.directory = directory = node.directory / "nova"
        (directory / "instances").mkdir(parents=True)
        start_libvirt(host)
        for kind, url in (("placement", "8778"), ("compute", "8774/v2.1")):
            stack.register(kind, f"http://127.0.0.1:{url}")
        values = {name: stack.server.mariadb.add_database(name)
                  for name in ("placement", "nova_api", "nova_cell0", "nova_cell")}
        values |= {"d": directory, "host": host.name, "ovsdb": host.directory / "db.sock",
                   "credentials": CREDENTIALS, "secret": METADATA_SECRET}
        for name, text in (("placement.conf", PLACEMENT_CONF), ("nova.conf", NOVA_CONF),
                           ("paste.ini", NOVA_PASTE)):
            (directory / name).write_text(text.format(**values))
        node.env["OS_PLACEMENT_CONFIG_DIR"] = str(directory)
        node.spawn("placement", sys.executable, "-m", "tests.cloud.placement_main")
        node.spawn("glance", sys.executable, "-m", "tests.cloud.glance_main", directory)
        for words in (("api_db", "sync"),
                      ("cell_v2", "map_cell0", "--database_connection", values["nova_cell0"]),
                      ("cell_v2", "create_cell"), ("db", "sync")):
            node.run(*command("nova-manage", directory / "nova.conf"), *words, timeout=STARTUP)
        self.process = node.spawn("nova", sys.executable, "-m", "tests.cloud.nova_main", "--config-file",
                                  directory / "nova.conf")
        self.process.wait_ready(lambda: self.api.request("GET", "/v2.1/flavors").status == 401, STARTUP)

    def call(self, method, path, body=None):
        return self.stack.call(self.api, method, f"/v2.1/{path}", body)

    def add_image(self, content, **properties):
        made = str(uuid.uuid4())
        (self.directory / made).write_bytes(content)
        (self.directory / f"{made}.json").write_text(json.dumps({
            "id": made, "name": made, "status": "active", "visibility": "public", "size": len(content),
            "disk_format": "raw", "container_format": "bare", "min_ram": 0, "min_disk": 0, **properties}))
        return made

    def add_guest_image(self):
        image = guest_image()
        return self.add_image(bytes(1 << 20), os_command_line=COMMAND_LINE,
                              kernel_id=self.add_image(image.kernel.read_bytes()),
                              ramdisk_id=self.add_image(image.initramfs.read_bytes()))
