#include "respond/context.hpp"

namespace weft::respond {

namespace reg = net::reg;

const Uuid* Context::port_of(const Punted& punted) const {
  if (!punted.has(net::flag::from_guest)) return nullptr;
  return derived.switching.port_at.find(
      {punted.host, OfPort{static_cast<uint32_t>(punted.in.field(reg::in_port))}});
}

void Context::reply(const Punted& punted, ByteView frame) const {
  of::Actions actions = restore(punted, {reg::flags, reg::network, reg::in_port, reg::tep, reg::vni});
  effects.packet_out(punted.host, frame, actions.resubmit(net::table::reply));
}

void Context::flood(HostId host, net::InternalId network, ByteView frame) const {
  effects.packet_out(host, frame, of::Actions().set(reg::network, network).resubmit(net::table::flood));
}

void Context::send_to_ports(HostId host, std::span<const OfPort> ports, ByteView frame) const {
  constexpr size_t ports_per_message = 1000;
  for (size_t first = 0; first < ports.size(); first += ports_per_message) {
    of::Actions actions;
    for (const OfPort port : ports.subspan(first, std::min(ports_per_message, ports.size() - first))) {
      if (port.value <= model::highest_guest_port.value) {
        actions.output(port);
      } else {
        actions.set(reg::out_port, port).resubmit(net::table::egress);
      }
    }
    effects.packet_out(host, frame, actions);
  }
}

void Context::send_to_devices(HostId host, const Uuid& network, ByteView frame) const {
  const net::Chassis* server = derived.l2gw.device_servers.find(network);
  if (server == nullptr || server->id != host) return;
  const net::InternalId id = derived.switching.segments.find(network)->id;
  effects.packet_out(host, frame, of::Actions().set(reg::network, id).resubmit(net::table::flood_devices));
}

of::Actions restore(const Punted& punted, std::initializer_list<of::Field> registers) {
  of::Actions actions;
  for (const of::Field field : registers) actions.set(field, punted.in.field(field));
  return actions;
}

}  // namespace weft::respond
