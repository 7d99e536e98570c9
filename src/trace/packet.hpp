// A packet as a switch's flows see it: the value of every field.
#pragma once

#include "wire/openflow/reader.hpp"

namespace weft::trace {

using of::Bits;
using of::Field;
using packet::EtherType;
using packet::Protocol;

constexpr uint8_t usual_ttl = 64;

constexpr uint8_t echo_request_of(IpFamily family) { return family == IpFamily::v4 ? 8 : 128; }

/// What conntrack knows a packet by. For ICMP the ports are the type and the code.
struct Tuple {
  IpAddress source;
  IpAddress destination;
  Protocol protocol = Protocol::icmp;
  uint16_t source_port = 0;
  uint16_t destination_port = 0;

  bool is_icmp() const { return packet::is_icmp(protocol); }
  bool is_echo_reply() const { return is_icmp() && source_port != echo_request_of(source.family()); }
  /// That of the answer. The only ICMP is ping.
  Tuple reversed() const;
  std::string to_string() const;
  bool operator==(const Tuple&) const = default;
};

class Packet {
 public:
  Packet() = default;
  /// `size` is that of the IP packet.
  Packet(const Tuple& tuple, uint8_t ttl, uint16_t size);

  Bits get(Field field) const;
  uint32_t number(Field field) const { return static_cast<uint32_t>(get(field)); }
  Mac mac(Field field) const;
  IpAddress address(Field field) const;
  Ipv4 ipv4(Field field) const { return Ipv4::from_number(number(field)); }
  bool has(Field field, uint32_t bits) const { return (number(field) & bits) == bits; }

  Packet& set(Field field, const of::Value& value);
  void set(const of::Masked& change);

  /// Under a label too.
  Tuple tuple() const;
  void set_tuple(const Tuple& tuple);
  uint16_t size() const { return size_; }
  /// What its receiver would send back, without an Ethernet header.
  Packet reply() const;
  /// False for a SYN-ACK and an echo reply.
  bool may_open_connection() const;

  /// What comes out of a wire or tunnel: the headers, without registers, tunnel fields or conntrack's.
  Packet on_the_wire() const;
  void clear_conntrack() { clear(Field::ct_state, Field::ct_tp_dst); }
  /// As ovs-appctl ofproto/trace takes it.
  std::string to_string() const;

 private:
  void clear(Field first, Field last);

  std::array<Bits, of::field_count> fields_{};
  IpFamily family_ = IpFamily::v4;
  uint16_t size_ = 0;
  bool is_reply_ = false;
};

IpAddress address_from(IpFamily family, Bits bits);

}  // namespace weft::trace
