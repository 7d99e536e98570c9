#include "trace/packet.hpp"

namespace weft::trace {
namespace {

constexpr size_t place_of(Field field) { return static_cast<size_t>(field); }

std::pair<Field, Field> address_fields(IpFamily family) {
  return family == IpFamily::v4 ? std::pair(Field::ipv4_src, Field::ipv4_dst)
                                : std::pair(Field::ipv6_src, Field::ipv6_dst);
}

std::pair<Field, Field> port_fields(Protocol protocol) {
  switch (protocol) {
    case Protocol::tcp: return {Field::tcp_src, Field::tcp_dst};
    case Protocol::udp: return {Field::udp_src, Field::udp_dst};
    case Protocol::icmpv6: return {Field::icmpv6_type, Field::icmpv6_code};
    default: return {Field::icmp_type, Field::icmp_code};
  }
}

template <size_t N>
std::array<uint8_t, N> bytes_of(Bits bits) {
  std::array<uint8_t, N> bytes{};
  for (size_t i = 0; i < N; ++i) bytes[N - 1 - i] = static_cast<uint8_t>(bits >> (8 * i));
  return bytes;
}

std::string value_text(const Packet& packet, Field field) {
  using enum Field;
  constexpr std::array addresses{tun_src,  tun_dst,   ipv4_src,  ipv4_dst,    ipv6_src,
                                 ipv6_dst, ct_nw_src, ct_nw_dst, ct_ipv6_src, ct_ipv6_dst};
  if (std::ranges::count(addresses, field) != 0) return packet.address(field).to_string();
  if (field == eth_src || field == eth_dst) return packet.mac(field).to_string();
  const auto value = static_cast<uint64_t>(packet.get(field));
  const bool hex = (field >= metadata && field <= tun_id) || field == eth_type || field == vlan_vid ||
                   field == ct_state || field == ct_mark;
  return hex ? fmt::format("{:#x}", value) : std::to_string(value);
}

}  // namespace

IpAddress address_from(IpFamily family, Bits bits) {
  return family == IpFamily::v4 ? IpAddress(family, bytes_of<4>(bits))
                                : IpAddress(family, bytes_of<16>(bits));
}

Tuple Tuple::reversed() const {
  if (!is_icmp()) return {destination, source, protocol, destination_port, source_port};
  const uint16_t echo_reply = source.is_v4() ? 0 : 129;
  const uint16_t echo_request = echo_request_of(source.family());
  return {destination, source, protocol, is_echo_reply() ? echo_request : echo_reply, 0};
}

std::string Tuple::to_string() const {
  if (is_icmp())
    return fmt::format("ICMP echo {} from {} to {}", is_echo_reply() ? "reply" : "request", source,
                       destination);
  return fmt::format("{} from {} to {}", protocol == Protocol::tcp ? "TCP" : "UDP",
                     Endpoint{source, source_port}, Endpoint{destination, destination_port});
}

Packet::Packet(const Tuple& tuple, uint8_t ttl, uint16_t size) : family_(tuple.source.family()), size_(size) {
  set(Field::eth_type, packet::ether_type_of(family_)).set(Field::ip_ttl, ttl).set_tuple(tuple);
}

Bits Packet::get(Field field) const {
  if (field != Field::xxreg3) return fields_[place_of(field)];
  Bits joined = 0;
  for (size_t i = place_of(Field::reg12); i <= place_of(Field::reg15); ++i)
    joined = joined << 32 | fields_[i];
  return joined;
}

Mac Packet::mac(Field field) const { return {bytes_of<6>(get(field))}; }

IpAddress Packet::address(Field field) const {
  return address_from(of::info(field).bits == 32 ? IpFamily::v4 : IpFamily::v6, get(field));
}

Packet& Packet::set(Field field, const of::Value& value) {
  set({field, of::bits_of(value.low(of::info(field).bytes)), ~Bits{0}});
  return *this;
}

void Packet::set(const of::Masked& change) {
  Bits value = (get(change.field) & ~change.mask) | (change.value & change.mask);
  if (change.field != Field::xxreg3) {
    fields_[place_of(change.field)] = value;
    return;
  }
  for (size_t i = place_of(Field::reg15); i >= place_of(Field::reg12); --i, value >>= 32)
    fields_[i] = static_cast<uint32_t>(value);
}

Tuple Packet::tuple() const {
  const auto protocol = static_cast<Protocol>(number(Field::ip_proto));
  const auto [source, destination] = address_fields(family_);
  const auto [source_port, destination_port] = port_fields(protocol);
  return {address(source), address(destination), protocol, static_cast<uint16_t>(get(source_port)),
          static_cast<uint16_t>(get(destination_port))};
}

void Packet::set_tuple(const Tuple& tuple) {
  const auto [source, destination] = address_fields(family_);
  const auto [source_port, destination_port] = port_fields(tuple.protocol);
  set(source, tuple.source).set(destination, tuple.destination);
  set(Field::ip_proto, tuple.protocol);
  set(source_port, tuple.source_port).set(destination_port, tuple.destination_port);
}

Packet Packet::reply() const {
  Packet answer(tuple().reversed(), usual_ttl, size_);
  answer.is_reply_ = true;
  return answer;
}

bool Packet::may_open_connection() const {
  const Tuple own = tuple();
  return own.protocol == Protocol::tcp ? !is_reply_ : !own.is_echo_reply();
}

Packet Packet::on_the_wire() const {
  Packet bare = *this;
  bare.clear(Field::in_port, Field::xxreg3);
  bare.clear_conntrack();
  return bare;
}

void Packet::clear(Field first, Field last) {
  std::fill(fields_.begin() + place_of(first), fields_.begin() + place_of(last) + 1, 0);
}

std::string Packet::to_string() const {
  // A switch sees nothing beneath a label.
  const bool labelled = get(Field::eth_type) == std::to_underlying(EtherType::mpls);
  std::string text = fmt::format("in_port={}", number(Field::in_port));
  for (size_t i = place_of(Field::metadata); i < of::field_count; ++i) {
    const auto field = static_cast<Field>(i);
    if (labelled && field >= Field::ip_proto && field < Field::ct_state) continue;
    if (fields_[i] != 0) text += fmt::format(",{}={}", of::info(field).name, value_text(*this, field));
  }
  return text;
}

}  // namespace weft::trace
