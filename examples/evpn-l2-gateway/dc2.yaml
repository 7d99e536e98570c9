# One subnet in two data centres by EVPN, with an SR-IOV guest behind a hardware gateway.
# This is site 2; dc1.yaml is the other.
owner: dc2

bgp:
  as: 65002
  router_id: 172.16.2.1
  neighbors:
    172.16.2.3: {as: 65002, families: [evpn]}  # the data centre's gateway

networks:
  stretched:
    vni: 5000
    subnets:
      # Neither site knows what the other has picked, so each has a pool of its own.
      stretched4: {cidr: 10.0.0.0/24, gateway: none, pool: 10.0.0.200-10.0.0.249}
      stretched6: {cidr: "2001:db8::/64", gateway: none, pool: "2001:db8::200-2001:db8::2ff"}

ports:
  vm1: {network: stretched}
  sriov1: {network: stretched, direct: true}

vpns:
  stretch:
    type: l2
    rd: 65002:5000
    targets: [65000:5000]
    networks: [stretched]

l2_gateways:
  rack1:
    interfaces:
      - {device: tor2, port: eth1}
    connections:
      - {network: stretched, vlan: 100}
