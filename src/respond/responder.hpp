// The packets that flows cannot make or understand: neighbour discovery, ICMP errors, learning and DHCP.
#pragma once

#include "respond/announcer.hpp"
#include "respond/fragmenter.hpp"
#include "respond/learner.hpp"

namespace weft::respond {

using ServiceChange = engine::Output<HostId, net::Service>::Change;

class Responder {
 public:
  /// Takes up the services that are already published and the addresses that are already learnt.
  Responder(model::State& state, const net::Derivation& derivation, Effects& effects);
  Responder(const Responder&) = delete;

  void packet_in(HostId host, const of::PacketIn& packet, Time now);
  /// Sends nothing: what becomes due leaves at the next tick.
  void services_changed(std::span<const ServiceChange> changes, Time now);
  /// Does a bounded share of what is due. Call it after each publish, and about ten times a second.
  void tick(Time now);
  /// Sends one neighbour solicitation to a bound port, or else from a router's port to its network.
  Result<> solicit(const Uuid& port, const IpAddress& target, const IpAddress& source, Mac source_mac,
                   Time now);

 private:
  void change(HostId host, const net::Service& service, bool added, Time now);

  Context context_;
  Announcer announcer_{context_};
  Fragmenter fragmenter_{context_};
  Prober prober_{context_};
  Learner learner_{context_, prober_};
};

}  // namespace weft::respond
