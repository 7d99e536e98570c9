# IPv6 between data centres over BGP/MPLS L3VPN. This is site 2; dc1.yaml is the other.
# The sites share a route target, and each has its own route distinguisher and prefixes.
owner: dc2

bgp:
  as: 65002
  router_id: 172.16.2.1
  neighbors:
    172.16.2.4: {as: 65002}  # the data centre's gateway router

networks:
  blue:
    subnets:
      blue4: 10.2.0.0/24
      blue6: {cidr: "2001:db8:2::/64", ipv6: slaac}

routers:
  blue-router:
    interfaces: [blue4, blue6]

# Weft picks each port's MAC and addresses, and keeps them.
ports:
  vm1: {network: blue}
  vm2: {network: blue}

vpns:
  blue-vpn:
    rd: 65002:1
    targets: [65000:1]
    routers: [blue-router]
