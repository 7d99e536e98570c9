// Writes what switches and guests report into the state, and keeps the durable part of it.
#pragma once

#include "daemon/role.hpp"
#include "south/switch/switches.hpp"

namespace weft::daemon {

class Observer {
 public:
  /// What is durable is ignored unless `role` leads.
  Observer(model::State& state, Journal& journal, Settler& settler, const Role& role);

  /// Call on beginning to lead, before the switches report again.
  void take_over();

  void see_host(HostId id, const model::Host& host);
  void set_connected(HostId id, bool connected);
  void set_silent(HostId id, bool silent);
  void replace_plugs(HostId id, const south::Plugs& all);
  void set_plug(HostId id, const Uuid& port, std::optional<OfPort> ofport);
  void set_bfd(HostId id, Ipv4 peer, std::optional<bool> up);
  void set_learnt(const Uuid& network, const IpAddress& address, std::optional<model::LearntAddress> learnt);
  Result<> forget_host(HostId id);

  /// False between a host's joining and the first outputs that take it into account.
  bool is_derived(HostId id) const;

 private:
  model::State* state_;
  Journal* journal_;
  Settler* settler_;
  const Role* role_;
  Settler::Version leading_since_ = 0;
  HashMap<HostId, HashSet<Uuid>> plugged_;
  HashMap<HostId, Settler::Version> joined_;
  uint64_t last_serial_ = 0;
};

}  // namespace weft::daemon
