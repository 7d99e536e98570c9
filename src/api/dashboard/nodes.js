// What the page says about each type of node in /v1/topology.

import { counted, label, number } from "./dom.js";

export const keyOf = ({ type, id }) => `${type}:${id}`;
export const nameOf = (node) => label(node.name, node.id);

function duration(seconds) {
  const units = [[86400, "d"], [3600, "h"], [60, "min"]];
  const [size, unit] = units.find(([each]) => seconds >= each) ?? [1, "s"];
  return `${Math.floor(seconds / size)} ${unit}`;
}

function hostState(host) {
  if (host.dead) return ["error", "dead"];
  if (!host.connected) return ["error", "disconnected"];
  if (host.drained) return ["idle", "drained"];
  return host.in_sync ? ["ok", "in sync"] : ["waiting", "syncing"];
}

function segment(network) {
  if (!network.physical_network) return network.vni && `VNI ${network.vni}`;
  return `${network.vlan ? `VLAN ${network.vlan}` : "flat"} on ${network.physical_network}`;
}

function portsUp({ ports, bound_ports: bound }) {
  return bound === ports ? counted(ports, "port") : `${number(bound)} of ${counted(ports, "port")}`;
}

const vpnKind = (vpn) => (vpn.type === "l2" ? "EVPN" : vpn.vni ? "EVPN type 5" : "L3VPN");
const ifActive = ({ active }, text) => (active ? ["ok", text] : ["idle", "inactive"]);

/** Each takes a node's details. `state` is a tone and a text; `facts` are shown when the node is chosen. */
export const TYPES = {
  host: {
    noun: "host",
    icon: "M2.5 3h11v4h-11zM2.5 9h11v4h-11zM5 5h.01M5 11h.01",
    subtitle: (host) => host.tep ?? "no tunnel address",
    state: hostState,
    aside: (host) => counted(host.ports, "port"),
    facts: (host) => ({
      "Tunnel address": host.tep, "Connected from": host.address, "Ports": number(host.ports),
      "Flows": number(host.flows), "Physical networks": host.physical_networks, "Last error": host.last_error,
    }),
  },
  device: {
    noun: "hardware gateway",
    icon: "M1.5 5h13v6h-13zM4.5 8h.01M7 8h.01M9.5 8h.01M12 8h.01",
    subtitle: (device) => device.tep ?? "no tunnel address",
    state: (device) => (device.connected ? ["ok", "connected"] : ["error", "disconnected"]),
    aside: () => "VTEP",
    facts: (device) => ({
      "Tunnel address": device.tep, "Connected from": device.connected_from, "HA pair": device.ha_id,
      "Ports": device.ports,
    }),
  },
  network: {
    noun: "network",
    icon: "M1.5 8h13M4 8v4M12 8v4M8 8V4M6.5 3.5h3M2.5 12.5h3M10.5 12.5h3",
    subtitle: (network) => network.subnets.join(", ") || "no subnet",
    state: (network) => ifActive(network, network.external && !network.ports ? "active" : portsUp(network)),
    aside: (network) => (network.vlan ? `VLAN ${network.vlan}` : network.physical_network && "flat"),
    facts: (network) => ({
      "Subnets": network.subnets, "Segment": segment(network), "MTU": network.mtu,
      "Plugged in": portsUp(network),
    }),
  },
  router: {
    noun: "router",
    icon: "M8 1.5a6.5 6.5 0 1 0 0 13 6.5 6.5 0 0 0 0-13zM5 6.3h6L9.5 4.8M11 9.7H5l1.5 1.5",
    subtitle: (router) => router.gateway_addresses.join(", ") || "no gateway",
    state: (router) => ifActive(router, router.gateway_host ? `via ${router.gateway_host}` : "active"),
    aside: (router) => router.snat && "SNAT",
    facts: (router) => ({
      "VRF": router.vrf, "Gateway addresses": router.gateway_addresses, "Gateway host": router.gateway_host,
    }),
  },
  vpn: {
    noun: "VPN",
    icon: "M8 1.5 2.5 3.5v4c0 3.5 2.5 6 5.5 7 3-1 5.5-3.5 5.5-7v-4z",
    subtitle: (vpn) => (vpn.rds.length ? `RD ${vpn.rds.join(", ")}` : "no RD"),
    state: (vpn) => ifActive(vpn, "active"),
    aside: vpnKind,
    facts: (vpn) => ({
      "Type": vpnKind(vpn), "RDs": vpn.rds, "Imports": vpn.import_targets, "Exports": vpn.export_targets,
      "VNI": vpn.vni,
    }),
  },
  peer: {
    noun: "BGP neighbour",
    icon: "M8 1.5a6.5 6.5 0 1 0 0 13 6.5 6.5 0 0 0 0-13zM1.5 8h13M8 1.5c-3.5 3-3.5 10 0 13" +
      "M8 1.5c3.5 3 3.5 10 0 13",
    subtitle: (peer) => `AS ${peer.as}`,
    state: ({ state, uptime }) =>
      state === "Established" ? ["ok", `up ${duration(uptime)}`] : ["error", `down (${state})`],
    aside: (peer) => peer.received > 0 && counted(peer.received, "route"),
    facts: (peer) => ({
      "AS": peer.as, "Router id": peer.router_id, "Families": peer.families,
      "Received": number(peer.received), "Advertised": number(peer.advertised), "Last error": peer.last_error,
    }),
  },
};
