"""All of Nova in one process, so that it needs no message bus."""
import sys

import nova.monkey_patch  # noqa: F401  isort: skip
import eventlet
import os_vif
from nova import config, context, objects, service
from oslo_config import cfg
from oslo_log import log

config.parse_args(sys.argv)
log.setup(cfg.CONF, "nova")
objects.register_all()
os_vif.initialize()
for name in ("conductor", "scheduler", "compute"):
    service.Service.create(binary=f"nova-{name}", topic=name).start()
objects.host_mapping.discover_hosts(context.get_admin_context())
for name in ("metadata", "osapi_compute"):
    service.WSGIService(name).start()
eventlet.Event().wait()
