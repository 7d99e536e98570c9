// The packets that flows cannot make or understand: neighbour discovery, ICMP errors, learning and DHCP.
#pragma once

#include <memory>

#include "base/time.hpp"
#include "net/derivation.hpp"
#include "respond/effects.hpp"
#include "wire/openflow/messages.hpp"

namespace weft::respond {

using ServiceChange = engine::Output<HostId, net::Service>::Change;

class Responder {
 public:
  /// Takes up the services that are already published and the addresses that are already learnt.
  Responder(model::State& state, const net::Derivation& derivation, Effects& effects);
  ~Responder();

  void packet_in(HostId host, const of::PacketIn& packet, Time now);
  /// Sends nothing: what becomes due leaves at the next tick.
  void services_changed(std::span<const ServiceChange> changes, Time now);
  /// Does a bounded share of what is due. Call it after each publish, and about ten times a second.
  void tick(Time now);
  /// Sends one neighbour solicitation to a bound port, or else from a router's port to its network.
  Result<> solicit(const Uuid& port, const IpAddress& target, const IpAddress& source, Mac source_mac,
                   Time now);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace weft::respond
