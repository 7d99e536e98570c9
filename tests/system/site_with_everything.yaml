# Every key of the format.
owner: default
bgp:
  as: 65001
  router_id: 192.0.2.10
  keepalive: 10
  hold_time: 30
  stale_time: 100
  forwarding_bit: false
  multipath: [vpnv4, evpn]
  neighbors:
    127.0.0.2: {as: 65002, families: [vpnv6], multihop: 3, source: 127.0.0.1, port: 1179, prefix_limit: 50}
  vrfs:
    100:9: {targets: 100:9, import_targets: [100:8], export_targets: [100:7], families: [ipv6]}
  max_paths:
    100:9: 4
  routes:
    - {rd: 100:9, to: 2001:db8:9::/64, via: 192.0.2.20, label: 5000}
tunnel_endpoints:
  192.0.2.1: [mpls-over-gre, vxlan]
networks:
  public:
    external: yes
    physical_network: wire
    vlan: 200
    subnets:
      public4: {cidr: 203.0.113.0/24, dhcp: off, pool: [203.0.113.100-203.0.113.199]}
  web:
    mtu: 1400
    subnets:
      web4:
        cidr: 10.1.0.0/24
        gateway: 10.1.0.254
        dns: [10.1.0.53]
        routes: [{to: 10.9.0.0/16, via: 10.1.0.9}]
      web6: {cidr: 2001:DB8:1::/64, ipv6: dhcpv6-stateless, router_advertisements: false}
  "no: a naïve name":
    vni: 77
    port_security: false
    subnets:
      "010": {cidr: 10.2.0.0/24, gateway: none}
  spare: {enabled: false}
routers:
  edge:
    interfaces:
      - web4
      - web6
      - {network: "no: a naïve name", addresses: [10.2.0.9], mac: FA:16:3E:00:00:09}
    gateway: {network: public, snat: false}
    routes:
      - {to: ::/0, via: 2001:db8:1::9}
security_groups:
  web:
    stateful: false
    ingress:
      - {protocol: TCP, port: [80, 8000-8080], prefix: 0.0.0.0/0}
      - {protocol: icmp, icmp_type: 128, icmp_code: 0, family: ipv6}
      - {protocol: vrrp, group: web}
    egress: []
  open:
    ingress: [any]
ports:
  web1: &web
    network: web
    security_groups: [web, open]
    host: hv1
  web2:
    <<: *web
    host: hv2
    allowed_addresses: [10.1.0.3, {address: 10.8.0.0/24, mac: 00:00:5e:00:01:01}]
    dhcp_options: [{name: bootfile-name, value: "pxe #1", family: ipv4}]
  metal: {network: web, addresses: [web4], direct: true, enabled: false, port_security: false}
floating_ips:
  front: {network: public, port: web1, address: 203.0.113.7, fixed_address: 10.1.0.1}
vpns:
  blue: {rd: [100:1, 100:2], targets: [100:1], export_targets: [100:5], routers: [edge], vni: 9000}
  stretch: {type: l2, rd: 100:3, targets: 100:3, networks: [web]}
l2_gateways:
  rack:
    interfaces: [{device: tor1, port: eth1}, {device: tor1, port: eth2, vlans: [7]}]
    connections: [{network: web, vlan: 100}]
