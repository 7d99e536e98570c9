# Every way that a packet can take. The tests add the BGP peers and their routes.
networks:
  public:
    external: true
    physical_network: public
    subnets:
      public4: {cidr: 203.0.113.0/24, dhcp: false, pool: 203.0.113.100-203.0.113.199}
      public6: {cidr: "2001:db8:0:1::/64", dhcp: false}
  wired:
    physical_network: public
    vlan: 200
    subnets: {wired4: 10.7.0.0/24}
  internet:
    external: true
    subnets:
      internet4: {cidr: 192.0.2.0/24, dhcp: false}
  front:
    subnets: {front4: 10.1.1.0/24, front6: "2001:db8:1:1::/64"}
  back:
    mtu: 1400
    subnets: {back4: 10.1.2.0/24, back6: "2001:db8:1:2::/64"}
  office:
    subnets: {office4: 10.2.0.0/24, office6: "2001:db8:2::/64"}
  stretched:
    vni: 5000
    subnets: {stretched4: 10.3.0.0/24, stretched6: "2001:db8:3::/64"}
  island:
    subnets:
      island4: {cidr: 10.1.1.0/24, gateway: none}

routers:
  core:
    interfaces: [front4, front6, back4, back6]
    gateway: {network: public, addresses: [203.0.113.10, "2001:db8:0:1::10"]}
    routes:
      - {to: 10.8.0.0/24, via: 10.1.1.11}
      - {to: 10.8.0.0/24, via: 10.1.1.12}
  branch:
    interfaces: [office4, office6]
    gateway: {network: internet, addresses: [192.0.2.10]}
  bridge:
    interfaces: [stretched4, stretched6]

security_groups:
  web:
    ingress:
      - {protocol: tcp, port: [80, 8000-8080]}
      - {protocol: icmp}
  db:
    ingress:
      - {protocol: tcp, port: 5432, group: web}
      - {protocol: udp, prefix: 10.1.0.0/16}
    egress:
      - {protocol: icmp}
      - {protocol: udp, port: 53}
  mute:
    stateful: false
    ingress: [any]
    egress:
      - {protocol: udp, port: 1000-9000}

ports:
  web1: {network: front, addresses: [10.1.1.11, "2001:db8:1:1::11"], security_groups: [web]}
  web2:
    network: front
    addresses: [10.1.1.12, "2001:db8:1:1::12"]
    security_groups: [web, db]
    allowed_addresses: [10.8.0.0/24]
  db1: {network: back, addresses: [10.1.2.11, "2001:db8:1:2::11"], security_groups: [db]}
  log1: {network: back, addresses: [10.1.2.12, "2001:db8:1:2::12"], security_groups: [mute]}
  open1: {network: back, addresses: [10.1.2.13, "2001:db8:1:2::13"], port_security: false}
  closed1: {network: front, addresses: [10.1.1.13], security_groups: []}
  spare1: {network: front, addresses: [10.1.1.14, "2001:db8:1:1::14"]}
  off1: {network: office, addresses: [10.2.0.14], enabled: false}
  desk1: {network: office, addresses: [10.2.0.11, "2001:db8:2::11"], security_groups: [web]}
  desk2: {network: office, addresses: [10.2.0.12, "2001:db8:2::12"]}
  near1: {network: stretched, addresses: [10.3.0.11, "2001:db8:3::11"]}
  metal1: {network: stretched, addresses: [10.3.0.12], mac: "02:00:00:00:09:12", direct: true}
  wired1: {network: wired, addresses: [10.7.0.11]}
  wired2: {network: wired, addresses: [10.7.0.12]}
  wired3: {network: wired, addresses: [10.7.0.13]}
  twin1: {network: island, addresses: [10.1.1.11]}

floating_ips:
  web1-public: {network: public, port: web1, address: 203.0.113.101}
  desk1-public: {network: internet, port: desk1, address: 192.0.2.101}

vpns:
  blue: {rd: [65001:1, 65001:2], targets: [65000:1], routers: [core]}
  world: {rd: 65001:3, targets: [65000:3], networks: [internet]}
  green: {rd: 65001:4, targets: [65000:4], routers: [bridge], vni: 9000}
  stretch: {type: l2, rd: 65001:5000, targets: [65001:5000], networks: [stretched]}

l2_gateways:
  rack:
    interfaces: [{device: tor1, port: eth1}]
    connections: [{network: stretched, vlan: 100}]
