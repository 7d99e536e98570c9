"""A real neutron-server with Weft's driver, the real `openstack` client, and guests booted as by Nova."""

from lab.openstack.cloud import Cloud

__all__ = ["Cloud"]
