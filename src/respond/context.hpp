// What the responder's parts share: the tables, a punted packet, and the ways back into the pipeline.
#pragma once

#include "base/time.hpp"
#include "net/core/layout.hpp"
#include "net/derivation.hpp"
#include "wire/openflow/messages.hpp"
#include "wire/packet/frame.hpp"

namespace weft::respond {

/// A network and an address on it.
using AddressKey = std::pair<Uuid, IpAddress>;

struct Punted {
  HostId host;
  const of::PacketIn& in;
  packet::Ethernet ethernet;
  std::optional<packet::Ip> ip;

  bool has(uint32_t flag) const { return (in.field(net::reg::flags) & flag) != 0; }
  net::InternalId id(of::Field field) const { return {static_cast<uint32_t>(in.field(field))}; }
};

/// All that the responder does to the world.
class Effects {
 public:
  virtual ~Effects() = default;

  virtual void packet_out(HostId host, ByteView frame, const of::Actions& actions) = 0;
  // These two change State::learnt, at once or when durable. The callee has the clock, and sets `created`.
  virtual void learn(const Uuid& network, const IpAddress& address, model::LearntAddress learnt) = 0;
  virtual void forget(const Uuid& network, const IpAddress& address) = 0;
};

struct Context {
  model::State& state;
  const net::Derivation& derived;
  Effects& effects;

  bool is_connected(HostId host) const { return state.connected_hosts.contains(host); }
  /// Null unless the packet came straight from a bound port.
  const Uuid* port_of(const Punted& punted) const;

  /// Back to where `punted` came from.
  void reply(const Punted& punted, ByteView frame) const;
  /// To every end of a network, starting from `host`.
  void flood(HostId host, net::InternalId network, ByteView frame) const;
  /// Only a subport needs a flow, so this also works for a port whose flows are still on their way.
  void send_to_ports(HostId host, std::span<const OfPort> ports, ByteView frame) const;
  /// To a network's hardware gateways, if `host` is the one that serves them.
  void send_to_devices(HostId host, const Uuid& network, ByteView frame) const;
};

/// Actions that give these registers the values that they had at the punt.
of::Actions restore(const Punted& punted, std::initializer_list<of::Field> registers);

}  // namespace weft::respond
