# The site in the dashboard's picture and tests: one of each thing that the dashboard draws.
networks:
  web:
    subnets:
      web4: 10.1.1.0/24
      web6: {cidr: "fd00:1:1::/64", ipv6: slaac}
  db:
    subnets: {db4: 10.1.2.0/24}
  build:
    subnets: {build4: 10.2.1.0/24}
  storage:
    vni: 5000
    subnets: {storage4: {cidr: 10.3.1.0/24, gateway: none}}
  public:
    external: true
    subnets: {public4: {cidr: 203.0.113.0/24, dhcp: false, pool: 203.0.113.100-203.0.113.199}}

routers:
  shop: {interfaces: [web4, web6, db4]}
  ci: {interfaces: [build4], gateway: {network: public}}

security_groups:
  postgres:
    ingress: [{protocol: tcp, port: 5432, prefix: 10.1.1.0/24}]

ports:
  web1: {network: web}
  web2: {network: web}
  db1: {network: db, security_groups: [postgres]}
  runner1: {network: build}
  backup1: {network: storage}

vpns:
  shop-vpn: {rd: 65001:1, targets: [65000:1], routers: [shop]}
  internet: {rd: 65001:2, targets: [65000:2], networks: [public]}
  storage-evpn: {type: l2, rd: 65001:5000, targets: [65000:5000], networks: [storage]}

l2_gateways:
  rack1:
    interfaces: [{device: tor1, port: eth1}]
    connections: [{network: storage, vlan: 100}]
