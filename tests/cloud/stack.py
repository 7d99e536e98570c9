"""A site of one host under Keystone and Neutron, with Neutron on MariaDB."""
import os
import sys
from pathlib import Path

from lab import Site
from lab.api import Api
from lab.openstack.server import PASTE, NeutronServer
from tests.cloud.configuration import KEYSTONE, KEYSTONE_CONF, NEUTRON_CONF, SECRET


class Stack:
    def __init__(self, lab):
        for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
            del os.environ[name]
        self.site = Site(lab, hosts=1)
        self.node = self.site.weftd
        self.server = NeutronServer(self.node, on_mariadb=True)
        self.node.env["PYTHONPATH"] += f":{Path.cwd()}"
        self.identity = Api(self.node, port=5000)
        self.values = {"d": self.server.directory, "keystone": KEYSTONE, "secret": SECRET}

    def start(self, more_configuration=""):
        directory = self.server.directory
        (directory / "keystone.conf").write_text(KEYSTONE_CONF.format(**self.values))
        keystone = self.node.spawn("keystone", sys.executable, "-m", "tests.cloud.keystone_main", directory)
        (directory / "keystone-paste.ini").write_text(
            PASTE.replace("project errors", "errors authtoken context")
            + "[filter:authtoken]\npaste.filter_factory = keystonemiddleware.auth_token:filter_factory\n"
            + "[filter:context]\npaste.filter_factory = neutron.auth:NeutronKeystoneContext.factory\n")
        self.server.more_configuration = NEUTRON_CONF.format(**self.values) + more_configuration
        self.server.start()
        keystone.wait_ready(lambda: self.identity.request("GET", "/v3", password=None).status == 200, 400)
        self.log_in()
        self.register("network", "http://127.0.0.1:9696")
        self.server.process.wait_ready(lambda: self.server.api.request("GET", "/").status == 200, 400)

    def log_in(self):
        admin = {"name": "admin", "domain": {"id": "default"}}
        identity = {"methods": ["password"], "password": {"user": {**admin, "password": SECRET}}}
        body = {"auth": {"identity": identity, "scope": {"project": admin}}}
        self.token = self.identity.request("POST", "/v3/auth/tokens", body, None).headers["X-Subject-Token"]

    def call(self, api, method, path, body=None):
        reply = api.request(method, path, body, None, {"X-Auth-Token": self.token})
        assert reply.status < 300, reply.text
        return reply.json

    def neutron(self, path, body=None):
        return self.call(self.server.api, "POST" if body else "GET", f"/v2.0/{path}", body).popitem()[1]

    def register(self, kind, url):
        service = self.call(self.identity, "POST", "/v3/services", {"service": {"type": kind}})["service"]
        self.call(self.identity, "POST", "/v3/endpoints", {"endpoint": {
            "service_id": service["id"], "interface": "public", "region_id": "RegionOne", "url": url}})
        self.log_in()
