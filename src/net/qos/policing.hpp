// Applies a QoS policy to the flows of a port, a floating IP or a gateway. Limits drop; nothing is queued.
#pragma once

#include "net/core/program.hpp"

namespace weft::net {

enum class Direction : uint8_t { egress, ingress };

/// The policy in force for one object on one host.
class Policing {
 public:
  /// These take the policy of the network where the object has none of its own.
  static Policing of_port(Derivation& d, const Uuid& id, const Binding& binding);
  static Policing of_floating_ip(Derivation& d, const Translation& translation);
  static Policing of_gateway(Derivation& d, const Gateway& gateway);

  /// Drops what exceeds the rates. Empty if there is no limit.
  Actions limit(Direction direction) const;
  /// For a flow that matches IP. Empty if the policy marks nothing.
  Actions mark_dscp() const;
  /// Both, for egress.
  Actions leave() const { return limit(Direction::egress).append(mark_dscp()); }

 private:
  Policing(Derivation& d, HostId host, const Ref& owner, std::optional<Uuid> own, const Uuid& network);

  Derivation* d_;
  HostId host_;
  const model::QosPolicy* policy_ = nullptr;
  /// Tells its meters from those of other objects.
  uint32_t number_ = 0;
};

}  // namespace weft::net
