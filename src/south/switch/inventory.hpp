// What a host's database says about the host, its guests and its tunnels.
#pragma once

#include <set>

#include "model/observations.hpp"
#include "south/switch/database.hpp"

namespace weft::south::vswitch {

/// The pinned datapath id, or else the one that ovs-vswitchd reports.
std::optional<HostId> host_id(const Bridge& bridge);

struct ProviderMapping {
  enum class Kind : uint8_t { bridge, interface, existing_port };

  std::string network;
  std::string target;
  Kind kind = Kind::interface;

  /// The port on the integration bridge.
  std::string port_name() const { return kind == Kind::bridge ? "weft-to-" + target : target; }
};

/// The usable part of other_config:provider_mappings. What is wrong with the rest is added to `problems`.
std::vector<ProviderMapping> provider_mappings(const Database& database, const Bridge& bridge,
                                               std::vector<std::string>& problems);

model::Host describe_host(const Database& database, const Bridge& bridge, HostId id);

/// Follows the plugs and BFD sessions on one bridge.
class Attachments {
 public:
  struct Events {
    std::map<Uuid, std::optional<OfPort>> plugs;
    std::map<Ipv4, std::optional<bool>> bfd;
    /// A session has appeared that is not up, and is not reported until it is or end_waiting() is called.
    bool awaits_session = false;
  };

  /// Looks again at some interfaces, and returns what has changed.
  Events update(const Database& database, const Bridge& bridge, const HashSet<Uuid>& interfaces);
  std::map<Uuid, OfPort> plugs() const;
  /// Takes the sessions that have never been up to be down.
  Events end_waiting();
  /// Whether each session that has been reported is up.
  std::map<Ipv4, bool> sessions() const;
  /// The interfaces whose iface-id is no UUID.
  const std::map<Uuid, std::string>& malformed_ids() const { return malformed_ids_; }

 private:
  struct Plug {
    Uuid port;
    OfPort ofport;
    auto operator<=>(const Plug&) const = default;
  };
  struct Session {
    Ipv4 peer;
    bool up;
  };

  std::optional<OfPort> ofport_of(const Uuid& port) const;
  /// `row` is null if the interface is no longer on the bridge. `before` gets the ports' first known places.
  void update_plug(const Uuid& id, const Interface* row, std::map<Uuid, std::optional<OfPort>>& before);
  void update_session(const Uuid& id, const Interface* row, Events& events);

  HashMap<Uuid, Plug> plug_by_interface_;
  /// Two interfaces may claim one port. The higher number wins, as it is usually the later.
  std::multiset<Plug> plugs_;
  HashMap<Uuid, Session> session_by_interface_;
  HashMap<Uuid, Ipv4> awaited_by_interface_;
  std::map<Uuid, std::string> malformed_ids_;
};

}  // namespace weft::south::vswitch
