# Dual-stack guests with a router for each family, and both routers in one L3VPN.
bgp:
  as: 65001
  router_id: 172.16.1.1
  neighbors:
    172.16.1.4: {as: 65001, families: [vpnv4, vpnv6]}  # the data centre's gateway router

tunnel_endpoints:
  172.16.1.4: mpls-over-gre

networks:
  tenant:
    subnets:
      tenant4: 10.1.1.0/24
      tenant6: {cidr: "2001:db8:1:1::/64", ipv6: slaac}

routers:
  router4: {interfaces: [tenant4]}
  router6: {interfaces: [tenant6]}

ports:
  vm1: {network: tenant}
  vm2:
    network: tenant
    id: 7d0c1f6e-3b52-4c8a-9e41-5a2f8b6d0002  # libvirt-interface.xml names this port
    mac: fa:16:3e:00:00:02
    addresses: [10.1.1.20, tenant6]  # an address, or a subnet to pick one from

vpns:
  vpn1:
    rd: 100:1
    targets: [100:1]
    routers: [router4, router6]
