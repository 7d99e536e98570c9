# IPv6 between data centres over BGP/MPLS L3VPN. This is site 1; dc2.yaml is the other.
# The sites share a route target, and each has its own route distinguisher and prefixes.
owner: dc1

bgp:
  as: 65001
  router_id: 172.16.1.1
  neighbors:
    172.16.1.4: {as: 65001}  # the data centre's gateway router

networks:
  blue:
    subnets:
      blue4: 10.1.0.0/24
      blue6: {cidr: "2001:db8:1::/64", ipv6: slaac}

routers:
  blue-router:
    interfaces: [blue4, blue6]

# Weft picks each port's MAC and addresses, and keeps them.
ports:
  vm1: {network: blue}
  vm2: {network: blue}

vpns:
  blue-vpn:
    rd: 65001:1
    targets: [65000:1]
    routers: [blue-router]
