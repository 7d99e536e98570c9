# North-south over a flat provider network: IPv6 is routed, and IPv4 is translated.
#
# On each hypervisor that is cabled to it:
#   ovs-vsctl set Open_vSwitch . other_config:provider_mappings=public:br-ex
# On the upstream router:
#   ip -6 route add 2001:db8:0:2::/64 via 2001:db8:0:1::10
networks:
  public-net:
    external: true
    physical_network: public  # add `vlan: 200` for a VLAN network
    tenant_prefixes: ["2001:db8::/48"]  # what routers may use beyond their gateways
    subnets:
      public4: {cidr: 203.0.113.0/24, dhcp: false, pool: 203.0.113.100-203.0.113.199}
      public6: {cidr: "2001:db8:0:1::/64", dhcp: false, gateway: "fe80::1"}
  private-net:
    subnets:
      private4: 10.1.1.0/24
      private6: {cidr: "2001:db8:0:2::/64", ipv6: slaac}

routers:
  router1:
    interfaces: [private4, private6]
    gateway:
      network: public-net
      addresses: [public4, "2001:db8:0:1::10"]

ports:
  vm1: {network: private-net}
  vm2: {network: private-net}

floating_ips:
  vm2-public: {network: public-net, port: vm2}
