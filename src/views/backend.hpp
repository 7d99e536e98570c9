// What the views and the API need from the daemon. All of it outlives the server.
#pragma once

#include <set>

#include "store/writer.hpp"

namespace weft::net {
class Derivation;
}
namespace weft::store {
class SharedStore;
}
namespace weft::south {
class Speaker;
class Switches;
}  // namespace weft::south

namespace weft::views {

struct Activity;

/// How far a comparison of all that is connected has got.
struct Comparison {
  std::set<HostId> hosts;
  /// The hardware gateways that still have changes to take.
  std::vector<std::string> busy_devices;
};

/// A host or hardware gateway that is left as it is, because the store does not match it.
struct Held {
  std::string kind;
  std::string id;
  std::string name;
  std::string why;
  /// A host's plugged ports, or a hardware gateway's networks.
  std::vector<Uuid> objects;
};

/// A neighbour solicitation that the operator asked for.
struct Solicitation {
  IpAddress target;
  /// As given: a Neutron port's UUID, or NetVirt's DPN:PHYSNET-PORT:VLAN for a provider network.
  std::string interface;
  IpAddress source;
  Mac source_mac;
};

struct Backend {
  const model::State& state;
  const model::Documents& documents;
  store::Writer& writer;
  const net::Derivation& derivation;
  const south::Switches& switches;
  south::Speaker& speaker;
  /// Runs the task once the derived tables have caught up with the state; at once if they have.
  std::function<void(std::function<void()> task)> when_settled;
  /// Runs the task once the published flows show all that was acknowledged before the call.
  std::function<void(std::function<void()> task)> when_published;
  /// Runs the task in a later turn of the loop.
  std::function<void(std::function<void()> task)> post;
  /// Calls back with true once every connected switch has confirmed all that was acknowledged before the
  /// call, or with false after the time-out.
  std::function<void(Duration timeout, std::function<void(bool)> done)> sync;
  /// Calls back, never at once, when the host has confirmed all that the state now asks of it. A host that is
  /// away is waited for. Dropping the result cancels.
  std::function<std::shared_ptr<void>(HostId, std::function<void()> task)> when_host_confirms;
  /// Drops a known host with its plugs. Fails if it is connected.
  std::function<Result<>(HostId)> forget_host;
  std::function<Result<>(const Solicitation&)> send_solicitation;
  /// Drops a known hardware gateway with its MACs. Fails if it is connected.
  std::function<Result<>(const std::string& name)> forget_vtep;
  /// Lets the MACs that were found to be duplicates move again.
  std::function<void()> clear_duplicate_macs;
  /// About the daemon's settings.
  std::vector<std::string> warnings;
  /// Null with SQLite.
  const store::SharedStore* cluster = nullptr;
  /// False while this member holds its advertisements back, for want of the leader's allocations.
  std::function<bool()> is_complete;
  std::function<std::vector<model::Record>()> all_records;
  /// Replaces all that is stored. Call it only through Writer::alone().
  std::function<void(std::vector<model::Record>, const store::Store::OnCommit&)> restore;
  std::function<std::vector<Held>()> held;
  /// Declares the store right, so that what is held is programmed from it.
  std::function<void(const store::Store::OnCommit&)> release;
  /// What is wrong with the daemon itself: each a kind, such as "store", and a message.
  std::function<std::vector<std::pair<std::string, std::string>>()> faults;
  /// Has every switch compared with what it should hold, and repaired. Calls back then, or after the
  /// time-out.
  std::function<void(Duration timeout, std::function<void(const Comparison&)> done)> compare;
  const Activity* activity = nullptr;
};

}  // namespace weft::views
