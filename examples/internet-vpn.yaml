# IPv6 guests reach the Internet through an L3VPN that holds their router's external network.
bgp:
  as: 65001
  router_id: 172.16.1.1
  neighbors:
    172.16.1.4: {as: 65001, families: [vpnv6]}  # the data centre's gateway router

networks:
  gateway-net:
    external: true
    tenant_prefixes: ["2001:db8::/48"]  # what routers may export
  private-net:
    subnets:
      private6: {cidr: "2001:db8:0:2::/64", ipv6: slaac}

routers:
  router1:
    interfaces: [private6]
    gateway: {network: gateway-net}

# There is no NAT, so only these rules stand between the Internet and a guest.
security_groups:
  web:
    ingress:
      - {protocol: tcp, port: [80, 443]}
      - {protocol: icmp}

ports:
  vm1: {network: private-net, security_groups: [web]}

vpns:
  internet:
    rd: 100:2
    targets: [100:2]
    networks: [gateway-net]
