"""The settings of Keystone, Neutron and tempest."""
PACKAGES = ("tempest.api.network", "neutron_tempest_plugin.bgpvpn.api", "neutron_tempest_plugin.api")
KEYSTONE = "http://127.0.0.1:5000/v3"
SECRET = "lab-secret"

KEYSTONE_CONF = """
[DEFAULT]
use_stderr = true
[database]
connection = sqlite:///{d}/keystone.db
sqlite_synchronous = false
[identity]
password_hash_rounds = 4
[token]
expiration = 14400
[cache]
enabled = true
backend = oslo_cache.dict
[fernet_tokens]
key_repository = {d}/fernet
[fernet_receipts]
key_repository = {d}/fernet
[credential]
key_repository = {d}/fernet
"""

NEUTRON_CONF = """
[DEFAULT]
auth_strategy = keystone
api_paste_config = {d}/keystone-paste.ini
api_workers = 2
[ml2_type_vxlan]
vni_ranges = 1000:1999
[keystone_authtoken]
www_authenticate_uri = {keystone}
auth_url = {keystone}
auth_type = password
interface = public
username = admin
password = {secret}
project_name = admin
user_domain_id = default
project_domain_id = default
"""

# Options of Neutron's own that need nothing of a driver, and that tempest has tests for.
NEUTRON_OPTIONS = """
[DEFAULT]
service_plugins = weft-router,weft-port-forwarding,bgpvpn,l2gw,qos,trunk,network_segment_range
[ml2]
extension_drivers = port_security,qos,dns_domain_ports,tag_ports_during_bulk_creation
"""

TEMPEST_CONF = """
[DEFAULT]
log_file = {d}/tempest.log
[oslo_concurrency]
lock_path = {d}
[auth]
admin_username = admin
admin_password = {secret}
admin_project_name = admin
admin_domain_name = Default
[identity]
uri_v3 = {keystone}
v3_endpoint_type = public
[service-clients]
http_timeout = 180
[service_available]
neutron = true
nova = false
glance = false
cinder = false
swift = false
horizon = false
[network]
public_network_id = {public}
floating_network_name = public
[network-feature-enabled]
api_extensions = {extensions}
port_security = true
ipv6_subnet_attributes = true
[neutron_plugin_options]
available_type_drivers = vxlan,vlan,flat
provider_vlans = public
"""
