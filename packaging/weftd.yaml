# Settings of weftd. After a change: systemctl restart weftd
# All of them are in /usr/share/doc/weft/docs/settings.md. BGP and VPNs are set with the weft command.

# Every listener starts on loopback. Give these three an address that hypervisors and BGP neighbours reach.
#ovsdb: 127.0.0.1:6640
#openflow: 127.0.0.1:6653
#bgp: 127.0.0.1:179

# For Neutron, or weft, on another machine.
#api: 127.0.0.1:8181

# TLS: see security.md. The user weft must be able to read these files.
#api_certificate: /etc/weft/api.pem
#api_key: /etc/weft/api.key
#switch_certificate: /etc/weft/weft.pem
#switch_key: /etc/weft/weft.key
#switch_ca: /etc/weft/switch-ca.pem

# etcd://HOST,HOST,HOST makes this a member of a cluster: see cluster.md.
#store: sqlite

#log_level: info
