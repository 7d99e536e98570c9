// All hypervisors' Open vSwitches: manages their databases and keeps their tables equal to what is wanted.
#pragma once

#include <bitset>
#include "io/loop.hpp"
#include "model/observations.hpp"
#include "south/drift.hpp"
#include "south/leadership.hpp"
#include "south/programming.hpp"
#include "wire/openflow/messages.hpp"

namespace weft::io {
class Tls;
}

namespace weft::south {

class OvsdbServer;

/// Neutron ports, by where they are on one host's integration bridge.
using Plugs = std::map<Uuid, OfPort>;
using EntryVisitor = std::function<void(const of::Entry&)>;

/// Called from the loop, never from inside a call to Switches but take_over(). It may call Switches, but not
/// destroy it.
class SwitchObserver {
 public:
  virtual ~SwitchObserver() = default;

  /// The host that has joined with this id before, if any.
  virtual const model::Host* known_host(HostId /*id*/) const { return nullptr; }
  /// For the log: `host 'NAME'`, or its id in place of a name that is not known.
  std::string label(HostId id) const;
  /// Asked at each connection. A host that is not admitted is held: nothing of it is reported, nothing on it
  /// is changed, and the question is repeated.
  virtual bool admits(HostId /*id*/, const model::Host& /*host*/, const Programming& /*found*/) {
    return true;
  }
  virtual void held_host_left(HostId /*id*/) {}
  /// Comes first for a host, and again after each reconnection and change.
  virtual void host_seen(HostId id, const model::Host& host) = 0;
  /// Whether the host's bridge has an OpenFlow connection.
  virtual void host_connected(HostId id, bool connected) = 0;
  /// The host has not answered probe() in time; or it has spoken or gone since.
  virtual void host_silent(HostId /*id*/, bool /*silent*/) {}
  /// After each connection to the host's database. A lost connection unplugs nothing.
  virtual void plugs_replaced(HostId id, const Plugs& all) = 0;
  virtual void plug_changed(HostId id, const Uuid& port, std::optional<OfPort> ofport) = 0;
  /// A new session is first reported when it is up, or has had time to come up. An empty `up` withdraws the
  /// report, because the port or the connection has gone.
  virtual void bfd_changed(HostId id, Ipv4 peer, std::optional<bool> up) = 0;
  virtual void packet_in(HostId id, const of::PacketIn& packet) = 0;
  /// Someone else had changed the host's tables or database, and that is undone.
  virtual void repaired(HostId /*id*/, const Drift& /*drift*/) {}
  /// Some host's meter has dropped this many more packets. It is read at each audit.
  virtual void meter_dropped(uint32_t /*meter*/, uint64_t /*packets*/) {}

  /// Visits, in any order, the sum of all that update() has been given for the host; an entry need only live
  /// during its visit. Visits nothing and returns false while the host's state is not derived yet, and is
  /// then asked again soon. Before the first visit it may call update().
  virtual bool for_each_entry(HostId id, const EntryVisitor& visit) = 0;
  /// Empty while the host's state is not derived yet. Its tunnels then stay, and this is soon asked again.
  virtual std::optional<model::HostSetup> setup_of(HostId id) = 0;
};

struct SwitchOptions {
  Endpoint ovsdb;
  Endpoint openflow;
  std::chrono::milliseconds bfd_interval{100};
  /// A connection is probed after one such silence, and closed after six.
  Duration probe_interval = std::chrono::seconds(5);
  /// How often a switch's flows are counted. Every tenth time, all that it holds is compared; every time, if
  /// it cannot report changes as they happen.
  Duration audit_interval = std::chrono::seconds(60);
  /// Bytes that may wait for one switch. Beyond that it gets no more changes, and is reconciled later.
  size_t queue_limit = size_t{32} << 20;
  /// For each conntrack zone, on switches that can limit them. Zero for no limit.
  uint32_t connection_limit = 0;
  /// The tables whose size grows with the site. A large change reaches them last.
  std::bitset<256> route_tables;
  /// For both ports. It must ask for certificates.
  std::shared_ptr<const io::Tls> tls;
  /// While this member does not lead, switches are still read, but not written to.
  Leadership leadership;
};

struct SwitchStatus {
  HostId id;
  IpAddress address;
  bool ovsdb_connected = false;
  bool openflow_connected = false;
  /// It has confirmed everything, and refuses nothing.
  bool in_sync = false;
  bool held = false;
  size_t flows = 0;
  /// Stays after the cause has gone.
  std::string last_error;
  /// What is wrong now: with the host's set-up, and entries that it refuses.
  std::vector<std::string> problems;
};

class Switches {
 public:
  using Entries = std::span<const of::Entry* const>;
  /// Dropping it cancels the callback.
  using Wait = std::shared_ptr<void>;

  static Result<std::unique_ptr<Switches>> open(io::Loop& loop, const SwitchOptions& options,
                                                SwitchObserver& observer);
  virtual ~Switches() = default;

  /// One atomic change. The pointers need only live during the call. Ignored for a switch that is away.
  virtual void update(HostId id, Entries removed, Entries added) = 0;
  /// Calls `produce`, which may call update(), when there is room for a large change. Until then the switch
  /// has not confirmed. If the switch goes first, it is not called.
  virtual void update_in_turn(HostId id, std::function<void()> produce) = 0;
  /// Holds `token` until the switch has confirmed all given so far, or has gone.
  virtual void keep_until_confirmed(HostId id, std::shared_ptr<void> token) = 0;
  /// setup_of() has a new answer.
  virtual void setup_changed(HostId id) = 0;
  /// Reads what the switch holds and sends the difference.
  virtual void refresh(HostId id) = 0;
  /// Finds out whether the switch is alive, sooner than its keepalives would.
  virtual void probe(HostId id) = 0;
  /// Dropped if the switch is away or far behind.
  virtual void packet_out(HostId id, ByteView packet, const of::Actions& actions) = 0;
  /// While set, switches keep the groups and the learnt flows that they had. Clearing it reconciles all.
  virtual void hold_learnt(bool hold) = 0;
  /// A new term has begun. Reports every host and its plugs again, and reconciles all.
  virtual void take_over() = 0;
  /// Where bridges must connect: to each member of a cluster, in place of this process alone.
  virtual void set_controllers(std::vector<Endpoint> controllers) = 0;

  /// Calls back, never at once, when every connected switch has confirmed all given so far and its set-up is
  /// complete. A switch that refuses an entry has not confirmed it.
  [[nodiscard]] virtual Wait when_confirmed(std::function<void()> callback) = 0;
  /// The same for one switch, which is waited for if it is away. An entry that it refuses does not hold this
  /// up.
  [[nodiscard]] virtual Wait when_confirmed(HostId id, std::function<void()> callback) = 0;

  /// The hosts that have either connection, by id.
  virtual std::vector<SwitchStatus> status() const = 0;
  /// The hosts whose id another machine keeps dialling with, and what it is told.
  virtual std::vector<std::pair<HostId, std::string>> duplicate_ids() const = 0;
  virtual Endpoint openflow_endpoint() const = 0;
  /// For serving other databases on the same port.
  virtual OvsdbServer& ovsdb_server() = 0;
};

}  // namespace weft::south
