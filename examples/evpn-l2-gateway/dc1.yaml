# One subnet in two data centres by EVPN, with an SR-IOV guest behind a hardware gateway.
# This is site 1; dc2.yaml is the other.
owner: dc1

bgp:
  as: 65001
  router_id: 172.16.1.1
  neighbors:
    172.16.1.3: {as: 65001, families: [evpn]}  # the data centre's gateway

networks:
  stretched:
    vni: 5000
    subnets:
      # Neither site knows what the other has picked, so each has a pool of its own.
      stretched4: {cidr: 10.0.0.0/24, gateway: none, pool: 10.0.0.100-10.0.0.149}
      stretched6: {cidr: "2001:db8::/64", gateway: none, pool: "2001:db8::100-2001:db8::1ff"}

ports:
  vm1: {network: stretched}
  sriov1: {network: stretched, direct: true}

vpns:
  stretch:
    type: l2
    rd: 65001:5000
    targets: [65000:5000]
    networks: [stretched]

l2_gateways:
  rack1:
    interfaces:
      - {device: tor1, port: eth1}
    connections:
      - {network: stretched, vlan: 100}
