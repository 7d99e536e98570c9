"""The [weft] section of Neutron's configuration."""

from oslo_config import cfg

cfg.CONF.register_opts([
    cfg.URIOpt("url", default="http://127.0.0.1:8181", schemes=["http", "https"], help="Weft's API."),
    cfg.StrOpt("password", secret=True, help="The password of Weft's user admin. Required."),
    cfg.StrOpt("ca_file", help="The certificate authorities for an https URL, if not the usual ones."),
    cfg.StrOpt("vhostuser_socket_dir", default="/var/run/openvswitch",
               help="Where QEMU makes the sockets of vhost-user ports, where Open vSwitch has DPDK."),
    cfg.IntOpt("timeout", default=10, min=1, help="Seconds to wait for an answer from Weft."),
    cfg.IntOpt("reconcile_interval", default=300, min=1,
               help="Seconds between full comparisons of Weft with Neutron's database."),
], "weft")

CONF = cfg.CONF.weft
