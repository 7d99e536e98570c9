#include "trace/connections.hpp"

#include "net/security/filter.hpp"

namespace weft::trace {
namespace {

Tuple translated(Tuple tuple, const of::Conntrack& action) {
  const bool source = action.nat == of::Conntrack::Nat::source;
  if (!action.commit || (!source && action.nat != of::Conntrack::Nat::destination)) return tuple;
  (source ? tuple.source : tuple.destination) = action.nat_address;
  if (action.nat_port != 0) (source ? tuple.source_port : tuple.destination_port) = action.nat_port;
  return tuple;
}

void show_original(Packet& packet, const Tuple& original) {
  const bool v4 = original.source.is_v4();
  packet.set(Field::ct_nw_proto, static_cast<uint8_t>(original.protocol))
      .set(v4 ? Field::ct_nw_src : Field::ct_ipv6_src, original.source)
      .set(v4 ? Field::ct_nw_dst : Field::ct_ipv6_dst, original.destination)
      .set(Field::ct_tp_src, original.source_port)
      .set(Field::ct_tp_dst, original.destination_port);
}

}  // namespace

Packet Connections::track(Packet packet, const of::Conntrack& action) {
  namespace ct_state = net::ct_state;
  constexpr uint32_t established = 0x02;

  const auto* zone_field = std::get_if<Field>(&action.zone);
  const auto zone = zone_field != nullptr ? static_cast<uint16_t>(packet.get(*zone_field))
                                          : std::get<uint16_t>(action.zone);
  const Tuple tuple = packet.tuple();
  if (action.force)
    std::erase_if(connections_,
                  [&](const Connection& old) { return old.zone == zone && old.reply == tuple; });
  const auto known = std::ranges::find_if(connections_, [&](const Connection& old) {
    return old.zone == zone && (old.original == tuple || old.reply == tuple);
  });

  packet.clear_conntrack();
  packet.set(Field::ct_zone, zone);
  if (known == connections_.end() && !packet.may_open_connection())
    return packet.set(Field::ct_state, ct_state::tracked | ct_state::invalid);

  Connection opened{zone, tuple, translated(tuple, action).reversed()};
  Connection& connection = known != connections_.end() ? *known : opened;
  const bool is_reply = connection.original != tuple;
  connection.answered |= is_reply;
  if (action.commit && action.mark) connection.mark = packet.number(*action.mark);
  if (action.nat != of::Conntrack::Nat::none)
    packet.set_tuple((is_reply ? connection.original : connection.reply).reversed());
  packet.set(Field::ct_state, ct_state::tracked | (connection.answered ? established : ct_state::fresh) |
                                  (is_reply ? ct_state::reply : 0));
  packet.set(Field::ct_mark, connection.mark);
  show_original(packet, connection.original);
  if (action.commit && known == connections_.end()) connections_.push_back(opened);
  return packet;
}

}  // namespace weft::trace
